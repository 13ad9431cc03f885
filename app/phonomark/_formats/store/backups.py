"""The copies that are kept against loss."""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import plain_errors, read_bytes
from phonomark._formats.disk.home import data_folder
from phonomark._formats.marks_file.headers import digest_of
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._model.recording import Recording

DAMAGED = "damaged"


def last_good_path(recording: Recording, rater: str) -> Path:
    """Return where a second copy of every save goes, away from whatever may damage the first."""
    name = digest_of(os.fsencode(folded(recording.path.name)))[:8]
    return data_folder() / "last-good" / f"{recording.identity.sha256[:24]}-{name}.{folded(rater)}.json"


def aside_path(path: Path, reason: str) -> Path:
    """Return a free name that says why a file was kept, and that no longer ends like a marks file."""
    paths = (path.with_name(f"{path.name}.{reason}{f'-{number}' if number > 1 else ''}") for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def move_aside(path: Path, reason: str) -> Path:
    """Rename a file so that it is kept but no longer loaded, and return its new path."""
    with plain_errors(path):
        return path.rename(aside_path(path, reason))


def copy_aside(path: Path, reason: str) -> None:
    if os.path.lexists(path):
        write_atomically(aside_path(path, reason), read_bytes(path))


def digest_on_disk(path: Path) -> str | None:
    """Return the SHA-256 of a file, or None if there is no such file."""
    return digest_of(read_bytes(path)) if os.path.lexists(path) else None


def remove_unchanged(path: Path, digest: str) -> None:
    """Remove a version that a save has made needless, unless someone has written to it since."""
    with suppress(OSError, FileError):
        if digest_on_disk(path) == digest:
            path.unlink()
