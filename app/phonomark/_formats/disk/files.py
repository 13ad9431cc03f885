"""Reading files, and saying in plain words why that failed."""

import errno
import functools
import hashlib
import os
import re
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar

from phonomark._model.errors import FileError

T = TypeVar("T")

_CAUSES = {
    errno.ENOENT: "no such file or folder; it may have been moved or deleted",
    errno.EACCES: "permission denied",
    errno.EPERM: "permission denied",
    errno.EISDIR: "this is a folder, not a file",
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EROFS: "the disk is read-only",
    errno.ESTALE: "the network share is gone",
    errno.EIO: "the disk or network share does not answer",
}
# File systems stamp times as coarsely as this, so a younger file can change and keep its stamp.
_SETTLED_S = 2.0
_LONGEST_WINDOWS_PATH = 248
"""For a folder, and 260 for a file, unless long paths have been switched on."""


@contextmanager
def plain_errors(path: Path) -> Iterator[None]:
    """Turn the system's errors into a `FileError` about `path`."""
    try:
        yield
    except OSError as error:
        raise FileError(path, _cause(error)) from error


def _cause(error: OSError) -> str:
    if sys.platform == "win32":
        # Windows reports both of these as something else.
        longest = max(len(os.path.abspath(str(name or ""))) for name in (error.filename, error.filename2))  # noqa: PTH100
        if error.errno in (errno.ENOENT, errno.EINVAL) and longest >= _LONGEST_WINDOWS_PATH:
            return "it is missing, or its path is too long for Windows; move the folder nearer to the top of the drive"
        if error.errno == errno.EACCES:
            return "permission denied, or another program has it open"
    return _CAUSES.get(error.errno or 0) or (error.strerror or str(error)).lower()


def open_file(path: Path) -> BinaryIO:
    """Open an ordinary file; a pipe or a device could block for ever."""
    with plain_errors(path):
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise FileError(path, _CAUSES[errno.EISDIR] if stat.S_ISDIR(mode) else "this is not an ordinary file")
        return path.open("rb")


def read_bytes(path: Path, limit_mb: int = 32) -> bytes:
    """Read a whole file. Raise FileError if it is larger than the limit, before reading any of it."""
    with plain_errors(path), open_file(path) as file:
        if os.fstat(file.fileno()).st_size > limit_mb * 2**20:
            raise FileError(path, f"too large for this kind of file; the limit is {limit_mb} MB")
        return file.read()


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    with plain_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise FileError(folder, "this is a file, but a folder is needed")
        folder.mkdir(parents=True, exist_ok=True)


def names_in(folder: Path) -> list[str]:
    """List a folder; one that is missing or closed to us counts as empty."""
    try:
        return os.listdir(folder)  # noqa: PTH208 (thousands of Path objects cost more than the listing)
    except OSError:
        return []


def is_empty(folder: Path) -> bool:
    """Tell whether a folder has no entries. One that cannot be listed counts as empty."""
    try:
        with os.scandir(folder) as entries:
            return next(entries, None) is None
    except OSError:
        return True


def until_changed(read: Callable[[Path], T]) -> Callable[[Path], T]:
    """Decorate a function of a file so that its result is cached until the file changes."""

    @functools.lru_cache(maxsize=50_000)
    def remembered(path: Path, _stamp: tuple[int, ...]) -> T:
        return read(path)

    @functools.wraps(read)
    def wrapper(path: Path) -> T:
        with plain_errors(path):
            status = path.stat()
        if time.time() - max(status.st_mtime, status.st_ctime) < _SETTLED_S:
            return read(path)
        return remembered(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))

    return wrapper


@until_changed
def sha256_of(path: Path) -> str:
    """Return a file's SHA-256 in hexadecimal."""
    with plain_errors(path), open_file(path) as file:
        digest = hashlib.sha256()
        while block := file.read(2**20):
            digest.update(block)
        return digest.hexdigest()


def natural_key(text: str) -> list[str]:
    """Sort `a2` before `a10`, whatever the letter case."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text]
