"""Writing many files into a folder, so that they all appear or none does."""

import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from phonomark._formats.disk.atomic import rename_patiently, sync_folder, write_atomically
from phonomark._formats.disk.files import make_folder, plain_errors
from phonomark._formats.disk.lock import Lock
from phonomark._model.errors import FileError

_HIDDEN = ".phonomark-unfinished"
_JOURNAL = "moving.json"
"""Lists the new files while they are being moved into place, so that a move which was cut off can be undone."""


@dataclass(frozen=True)
class Stage:
    """Files on their way to `out`. Names are relative paths with `/`."""

    out: Path
    hidden: Path

    @property
    def folder(self) -> Path:
        """Where to write the files."""
        return self.hidden / "new"

    def names(self) -> list[str]:
        """List the files written so far."""
        return files_below(self.folder)

    def check(self, names: Collection[str], earlier: Collection[str]) -> None:
        """Raise FileError if one of these files would replace any but the `earlier` ones."""
        replaceable = {name.casefold() for name in earlier}
        for name in names:
            if os.path.lexists(self.out / name) and (name.casefold() not in replaceable or (self.out / name).is_dir()):
                raise FileError(
                    self.out / name, "Phonomark did not write this and will not replace it; choose another folder"
                )

    def commit(self, earlier: Collection[str] = (), outdated: Collection[str] = ()) -> None:
        """Put the files in place. They may replace the `earlier` files, and the `outdated` ones are removed."""
        names = self.names()
        self.check(names, earlier)
        if not self.out.exists():
            rename_patiently(self.folder, self.out)
            sync_folder(self.out.parent)
            return
        write_atomically(self.hidden / _JOURNAL, json.dumps(names).encode())
        # All old files leave before a new one comes, so that not even a crash mixes them.
        for name in (*inside(outdated), *names):
            if (self.out / name).is_file():
                _move(name, self.out, self.hidden / "old")
        for name in names:
            _move(name, self.folder, self.out)
        (self.hidden / _JOURNAL).unlink()
        _remove_emptied_folders(self.out, inside(outdated))

    def discard(self) -> None:
        """Undo a commit that did not end, and remove whatever is still hidden."""
        if (journal := self.hidden / _JOURNAL).exists():
            names = inside(json.loads(journal.read_bytes()))
            for name in names:
                if not (self.folder / name).exists() and (self.out / name).is_file():
                    _move(name, self.out, self.folder)
            for name in files_below(self.hidden / "old"):
                _move(name, self.hidden / "old", self.out)
            journal.unlink()
            _remove_emptied_folders(self.out, names)
        shutil.rmtree(self.hidden, ignore_errors=True)


@contextmanager
def staged(out: Path) -> Iterator[Stage]:
    """Yield a hidden folder to write into. Unless `commit` is called and ends, `out` stays as it was."""
    out = Path(os.path.realpath(out))
    lock = Lock(f"writing {out}")
    if not lock.acquire():
        raise FileError(out, "another Phonomark is writing into this folder; wait until it has finished")
    # A folder that exists may be a drive of its own, or lie in one that is closed to us.
    within, beside = Stage(out, out / _HIDDEN), Stage(out, out.parent / f"{_HIDDEN}-{out.name[:100]}")
    try:
        with plain_errors(out):
            stage = within if out.exists() else beside
            make_folder(stage.hidden.parent)
            for left_by_a_crash in (within, beside):
                left_by_a_crash.discard()
            try:
                stage.folder.mkdir(parents=True)
                yield stage
            except FileError as error:
                is_staged = error.path.is_relative_to(stage.folder)
                raise (
                    FileError(out / error.path.relative_to(stage.folder), error.cause) if is_staged else error
                ) from None
            finally:
                stage.discard()
    finally:
        lock.release()


def files_below(folder: Path) -> list[str]:
    """List the files at any depth, as sorted relative paths."""
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(path.relative_to(folder).as_posix() for path in found)


def inside(names: Collection[str]) -> list[str]:
    """Keep the names that stay inside their folder, since lists of files are read from the disk."""
    return [name for name in names if not PurePath(name).anchor and ".." not in PurePath(name).parts]


def _move(name: str, source: Path, target: Path) -> None:
    make_folder((target / name).parent)
    with plain_errors(source / name):
        rename_patiently(source / name, target / name)


def _remove_emptied_folders(out: Path, names: Collection[str]) -> None:
    for folder in sorted({parent for name in names for parent in PurePath(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (out / folder).rmdir()
