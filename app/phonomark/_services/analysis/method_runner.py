"""The child process in which a user's method is loaded and called, and its answer checked.

It sends one reply once the method is loaded, and one for each recording: a list of events, or a message as text.
"""

import contextlib
import faulthandler
import importlib.util
import math
import multiprocessing
import os
import signal
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterable, Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.text import read_text
from phonomark._model.errors import FileError
from phonomark_algorithms import Event
from phonomark_algorithms._core import BUILT_IN_LABELS

ENTRY_POINT_GROUP = "phonomark.methods"

_ROW = "(label, start_s, peak_s, end_s)"
_LABELS = {label.casefold(): label for label in BUILT_IN_LABELS}
_OVERSHOOT_S = 0.05
"""How far outside the recording a peak may lie, since filters pad and round."""
_LONGEST_MESSAGE = 300


class _MethodError(Exception):
    """The method is not written as Phonomark needs it."""


def is_python_file(source: str) -> bool:
    """Tell the path of a Python file from the name of a method."""
    return source.lower().endswith(".py")


def serve(pipe: Connection, source: str, log: Path) -> None:
    """Load the method, then run it on each recording that arrives, until the pipe closes."""
    _end_with_parent()
    _send_output_to(log)
    with contextlib.suppress(EOFError, ConnectionError):
        try:
            function = _load_file(Path(source)) if is_python_file(source) else _load_entry_point(source)
        except BaseException as error:
            pipe.send(_message(error, source))
            return
        pipe.send([])
        while True:
            samples, rate_hz = pipe.recv()
            reply: list[Event] | str
            try:
                reply = checked_events(function(samples, rate_hz), len(samples) / rate_hz)
            except BaseException as error:  # A script may call sys.exit.
                reply = _message(error, source)
            pipe.send(reply)


def checked_events(answer: Any, duration_s: float) -> list[Event]:
    """Turn what a method returned into events, sorted by peak. The peak stands in for a missing edge."""
    rows = getattr(answer, "events", answer)
    if not isinstance(rows, Iterable) or isinstance(rows, str | bytes | Mapping):
        returned = "nothing" if answer is None else f"a {type(answer).__name__}"
        raise _MethodError(f"segment returned {returned}, not a list of {_ROW} rows")
    events = []
    for number, row in enumerate(rows, 1):
        try:
            events.append(_event(row, duration_s))
        except _MethodError as error:
            raise _MethodError(f"row {number} of its answer {error}") from None
    return sorted(events, key=lambda event: event.peak_s)


def _event(row: Any, duration_s: float) -> Event:
    try:
        label, *times = (row.label, row.start_s, row.peak_s, row.end_s) if hasattr(row, "peak_s") else row
        start_s, peak_s, end_s = (math.nan if time is None else float(time) for time in times)
    except (AttributeError, TypeError, ValueError):
        raise _MethodError(f"is {row!r:.80}, not {_ROW}") from None
    if str(label).casefold() not in _LABELS:
        raise _MethodError(f"has the label {label!r:.40}; choose from {', '.join(BUILT_IN_LABELS)}")
    if math.isnan(peak_s):
        raise _MethodError("has no peak")
    if not -_OVERSHOOT_S <= peak_s <= duration_s + _OVERSHOOT_S:
        raise _MethodError(f"peaks at {peak_s:g}, outside the recording's {duration_s:.1f} s; times must be seconds")
    if math.isnan(start_s) or math.isnan(end_s):
        start_s = end_s = peak_s  # One edge gives no length.
    if not start_s <= peak_s <= end_s:
        raise _MethodError(f"has its times out of order ({start_s:g}, {peak_s:g}, {end_s:g}); a row is {_ROW}")
    start_s, peak_s, end_s = (min(max(time_s, 0.0), duration_s) for time_s in (start_s, peak_s, end_s))
    confidence, phase = getattr(row, "confidence", None), getattr(row, "phase", None)
    if confidence is not None and not 0 <= confidence <= 1:
        raise _MethodError(f"has the confidence {confidence}, which must lie between 0 and 1")
    confidence = None if confidence is None else float(confidence)
    phase = phase if phase in ("systole", "diastole") else None
    return Event(_LABELS[str(label).casefold()], start_s, peak_s, end_s, confidence, phase)


def _load_file(path: Path) -> Callable[..., Any]:
    """Run the file as a module, and return its `segment`."""
    is_free = path.stem.isidentifier() and path.stem not in sys.modules and not importlib.util.find_spec(path.stem)
    module = types.ModuleType(path.stem if is_free else "user_method")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Last on the path, so that it can import its neighbours but none of them can replace a library.
    sys.path.append(str(path.parent))
    # Cached bytecode would litter the folder, and can outlive an edit made within the same second.
    sys.dont_write_bytecode = True
    sys.argv = [str(path)]
    try:
        code = compile(read_bytes(path), path, "exec")
    except (SyntaxError, ValueError):  # Perhaps only because Notepad saved it as UTF-16 or in a code page.
        code = compile(read_text(path), path, "exec")
    exec(code, vars(module))
    return _segment_of(module)


def _load_entry_point(name: str) -> Callable[..., Any]:
    from importlib import metadata  # Late, because it is slow to import.

    for entry_point in metadata.entry_points(group=ENTRY_POINT_GROUP, name=name):
        loaded: Callable[..., Any] = entry_point.load()
        return loaded if callable(loaded) else _segment_of(loaded)
    raise _MethodError("no installed package offers a method of this name")


def _segment_of(module: object) -> Callable[..., Any]:
    function: Callable[..., Any] | None = getattr(module, "segment", None)
    if not callable(function):
        raise _MethodError("it defines no function segment(samples, rate_hz)")
    return function


def _message(error: BaseException, source: str) -> str:
    """Say in one line what went wrong, and on which line of the user's file. The traceback goes to the log."""
    if isinstance(error, _MethodError):
        return str(error)
    if isinstance(error, FileError) and error.path == Path(source):
        return error.cause
    traceback.print_exception(error)
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename == source:
        lines, text = [error.lineno], error.msg
    summary = f"{type(error).__name__}: {text}".splitlines()[0].removesuffix(": ")[:_LONGEST_MESSAGE]
    return f"line {lines[-1]}: {summary}" if lines else summary


def _send_output_to(log: Path) -> None:
    """Keep what the method prints out of Phonomark's own output, which may be JSON."""
    try:
        log.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = log.open("a", 1, "utf-8", "backslashreplace")
    except OSError:
        file = Path(os.devnull).open("w", encoding="utf-8", errors="replace")  # noqa: SIM115 (open until the end)
    for descriptor in (1, 2):
        os.dup2(file.fileno(), descriptor)
    sys.stdout = sys.stderr = file
    faulthandler.enable(file)


def _end_with_parent() -> None:
    """Lead a process group, so that programs which the method starts can be stopped too, and leave no orphans."""
    if sys.platform != "win32":
        os.setsid()

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            if sys.platform != "win32":
                os.killpg(os.getpid(), signal.SIGKILL)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
