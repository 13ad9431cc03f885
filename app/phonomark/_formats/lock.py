"""A claim that other windows on this computer can see, and that ends with the process however it dies."""

import hashlib
import os
import sys
from contextlib import suppress
from typing import BinaryIO

from phonomark._formats.home import data_folder


class Lock:
    """The lock files live in the data folder, so that opening a recording leaves nothing beside it."""

    def __init__(self, key: str) -> None:
        self._path = data_folder() / "locks" / hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
        self._file: BinaryIO | None = None

    def acquire(self) -> bool:
        """Return False if another has the lock. Where locking is impossible, that must not stop the work."""
        while not self._file:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                file = self._path.open("ab")
            except OSError:
                return True
            try:
                _lock(file)
                # The last holder may have removed the file between our opening and locking it.
                if os.path.samestat(os.fstat(file.fileno()), self._path.stat()):
                    self._file = file
            except FileNotFoundError:
                continue
            except OSError as error:
                return not isinstance(error, BlockingIOError | PermissionError)
            finally:
                if not self._file:
                    file.close()
        return True

    def release(self) -> None:
        if self._file:
            if sys.platform == "win32":
                self._file.close()  # Windows removes no open file.
            with suppress(OSError):
                self._path.unlink()
            self._file.close()
            self._file = None


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
