"""A lock that other windows on this computer can see, and that ends with the process however it dies."""

import hashlib
import os

from filelock import FileLock, Timeout

from phonomark._formats.disk.home import data_folder


class Lock:
    """A named lock. Its file lives in the data folder, so that opening a recording leaves nothing beside it."""

    def __init__(self, key: str) -> None:
        path = data_folder() / "locks" / hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
        # A soft lock would outlive a crash.
        self._lock = FileLock(path, blocking=False, thread_local=False, fallback_to_soft=False)

    def acquire(self) -> bool:
        """Take the lock, or return False if another has it. Where locking is impossible, the work goes on unlocked."""
        try:
            if not self._lock.is_locked:
                self._lock.acquire()
        except Timeout:
            return False
        except (OSError, NotImplementedError):
            pass
        return True

    def release(self) -> None:
        self._lock.release()
