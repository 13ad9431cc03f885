"""Zip files that come from other people, and those that go to them."""

import os
import secrets
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

from phonomark._formats.disk.atomic import rename_patiently
from phonomark._formats.disk.files import make_folder, open_file, plain_errors
from phonomark._model.errors import FileError
from phonomark_algorithms import Control

_MOST_FILES = 200_000
_LARGEST_GB = 100
_SMALL_BYTES, _MOST_SWELLING = 2**26, 100
"""Sound packs to about a half and marks to a tenth, so a large zip that swells more than this holds neither."""


def is_zip(path: Path) -> bool:
    """Tell a zip by its name, so that a damaged one is called damaged."""
    return path.suffix.lower() == ".zip" and not path.is_dir()


@contextmanager
def opened_zip(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[PurePosixPath, zipfile.ZipInfo]]]:
    """Yield the zip and its files by name. Raise `FileError` if it is damaged or too large, or leads outside itself."""
    try:
        with plain_errors(path), open_file(path) as file, zipfile.ZipFile(file) as archive:
            yield archive, _checked_members(path, archive.infolist(), os.fstat(file.fileno()).st_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError) as error:
        raise FileError(path, "this zip file is damaged or cut short; ask for it again") from error


def check_whole(archive: zipfile.ZipFile, control: Control) -> None:
    """Read every file of an opened zip, so that any damage shows."""
    for done, member in enumerate(members := archive.infolist()):
        with archive.open(member) as file:
            while file.read(2**20):
                control.step(done / len(members))


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    """Write one file of an opened zip."""
    make_folder(target.parent)
    with plain_errors(target), archive.open(member) as source, target.open("wb") as file:
        shutil.copyfileobj(source, file)


def write_zip(path: Path, files: Mapping[str, Path | bytes], control: Control) -> None:
    """Write a zip file, whole or not at all."""
    make_folder(path.parent)
    unfinished = path.with_name(f".phonomark-{secrets.token_hex(6)}.tmp")
    try:
        with plain_errors(path):
            with zipfile.ZipFile(unfinished, "x", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                for done, (name, content) in enumerate(files.items()):
                    control.step(done / len(files))
                    archive.writestr(name, content) if isinstance(content, bytes) else archive.write(content, name)
            rename_patiently(unfinished, path)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def _checked_members(path: Path, members: list[zipfile.ZipInfo], size: int) -> dict[PurePosixPath, zipfile.ZipInfo]:
    total = sum(member.file_size for member in members)
    if len(members) > _MOST_FILES or total > min(max(_SMALL_BYTES, _MOST_SWELLING * size), _LARGEST_GB * 2**30):
        raise FileError(path, f"this zip file is too large: it unpacks to {len(members):,} files of {total >> 20:,} MB")
    files = {}
    for member in members:
        name = PureWindowsPath(member.filename)
        if name.anchor or any(not part.strip(". ") for part in name.parts) or stat.S_ISLNK(member.external_attr >> 16):
            raise FileError(path, f"{member.filename[:80]!r} in it leads outside its folder, so it was not read")
        # Only these two methods are unpacked piece by piece, within the size that a file states.
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FileError(path, "this zip file has a password or an unusual compression; unpack it first")
        is_hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts)
        if name.parts and not is_hidden and not member.filename.endswith(("/", "\\")):
            files[PurePosixPath(*name.parts)] = member
    return files
