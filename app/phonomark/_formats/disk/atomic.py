"""Writing a file so that a crash leaves the old version or the new one, never a part."""

import os
import secrets
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

from phonomark._formats.disk.files import names_in, plain_errors
from phonomark._model.errors import FileError

_PREFIX, _SUFFIX = ".phonomark-", ".tmp"
_ABANDONED_S = 3600


def write_atomically(path: Path | str, data: bytes) -> None:
    """Write `data` to `path`, whole or not at all, and return once it is on the disk. The folder must exist."""
    path = Path(path)
    with plain_errors(path):
        if path.exists() and not path.is_file():
            # Renaming over /dev/stdout or a pipe would replace it.
            path.write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise FileError(path, "its folder does not exist or cannot be reached")
        if target.exists() and not os.access(target, os.W_OK):
            raise FileError(path, "the file is read-only")
        _write_and_rename(target, data)


def remove_abandoned(folder: Path) -> None:
    """Clear away the half-written files of programs that were killed."""
    for name in names_in(folder):
        if name.startswith(_PREFIX) and name.endswith(_SUFFIX):
            with suppress(OSError):
                if time.time() - (folder / name).stat().st_mtime > _ABANDONED_S:
                    (folder / name).unlink()


def _write_and_rename(target: Path, data: bytes) -> None:
    temporary = target.with_name(f"{_PREFIX}{secrets.token_hex(6)}{_SUFFIX}")
    try:
        with temporary.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, temporary)
            file.write(data)
            file.flush()
            _sync(file.fileno())
        rename_patiently(temporary, target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    sync_folder(target.parent)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There, fsync stops at the drive's own cache. Network shares refuse this call.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def rename_patiently(temporary: Path, target: Path) -> None:
    """Rename a file or folder. On Windows a virus scanner or an indexer holds a new one for a moment."""
    for pause_s in (0.02, 0.1, 0.3) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause_s)
    temporary.replace(target)


def sync_folder(folder: Path) -> None:
    """Flush a folder, so that a new name in it survives a power cut. Windows and some shares cannot do this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
