"""The log of unexpected errors, which a user can attach to a bug report."""

import logging
import threading
from contextlib import closing
from logging.handlers import RotatingFileHandler
from pathlib import Path

from phonomark._formats.disk.home import data_folder

_LIMIT_BYTES = 1_000_000
_writing = threading.Lock()


class _Handler(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        raise  # The default prints a traceback, which users must never see.


def log_path() -> Path:
    return data_folder() / "errors.log"


def log_error(error: BaseException) -> bool:
    """Add an error's traceback to the log, from any thread, and tell whether that worked."""
    record = logging.makeLogRecord({"msg": "Unexpected error", "exc_info": (type(error), error, error.__traceback__)})
    try:
        log_path().parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Opened for each error, since Windows cannot rotate a file that another window holds open.
        handler = _Handler(log_path(), "a", _LIMIT_BYTES, 1, "utf-8", delay=True, errors="backslashreplace")
        handler.setFormatter(logging.Formatter("{asctime} {message}", style="{"))
        with _writing, closing(handler):
            handler.emit(record)
    except OSError:
        return False
    return True
