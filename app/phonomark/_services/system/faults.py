"""Any failure as one line that is fit to show; the traceback of an unexpected one goes to a log."""

import contextlib
import os
import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path

from phonomark._formats.disk.error_log import log_error
from phonomark._formats.disk.error_log import log_path as log_path
from phonomark._model.errors import FileError, PhonomarkError

INTERRUPTED = 130
"""The exit status after Ctrl+C."""

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def explained(error: Exception, path: Path | None = None) -> PhonomarkError:
    """Turn any exception into a message. It will name `path`, the file that was being worked on."""
    if isinstance(error, OSError) and error.strerror:
        cause = error.strerror[0].lower() + error.strerror[1:]
        error = FileError(error.filename, cause) if isinstance(error.filename, str) else PhonomarkError(cause)
    if isinstance(error, PhonomarkError):
        if path is None or (isinstance(error, FileError) and error.path == path):
            return error
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory"
    else:
        summary = f"{type(error).__name__}: {error}".splitlines()[0]
        cause = f"unexpected error ({summary})" + (f"; details are in {log_path()}" if log_error(error) else "")
    return FileError(path, cause) if path else PhonomarkError(cause)


def one_line(message: object) -> str:
    """Escape the line breaks, terminal codes and undecodable bytes that a file's name may hold."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(message))


@contextlib.contextmanager
def without_warnings() -> Iterator[None]:
    """Keep libraries' warnings off stderr, unless Python's -W or PYTHONWARNINGS asks for them."""
    with warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("ignore")
        yield


@contextlib.contextmanager
def no_lost_interrupts() -> Iterator[None]:
    """Leave at once if a request to stop lands where it cannot be raised.

    In a callback from C, as while audio is decoded, Python would print it and go on, with the audio cut short.
    A stop can also leave a library's object half built. What that raises when it is freed goes to the log.
    """
    previous = sys.unraisablehook

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt | SystemExit):
            os._exit(INTERRUPTED)
        if isinstance(lost.exc_value, Exception):
            log_error(lost.exc_value)

    sys.unraisablehook = hook
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        traceback.clear_frames(stop.__traceback__)  # Frees those objects while the hook is in place.
        raise
    finally:
        sys.unraisablehook = previous
