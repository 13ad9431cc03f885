"""Which recording's results go under which name, so that two with one stem never overwrite each other's.

The results themselves say whose they are, so this holds from run to run with no register to lose.
"""

import contextlib
import itertools
import os
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from phonomark._formats.files import names_in, plain_errors
from phonomark._formats.lock import Lock
from phonomark._model.errors import FileError
from phonomark._services.results import Target, audio_sha256, read_result, source_text
from phonomark_algorithms._methods import METHODS

_LONGEST_NAME_BYTES = 225
"""With a number, a method and a signal after it, a name stays within the 255 bytes that file systems allow."""


def results_lock(out: Path) -> Lock:
    """Create the folder, and return the lock that a run holds while it gives out names there."""
    with plain_errors(out):
        if out.exists() and not out.is_dir():
            raise FileError(out, "this is a file, but the results need a folder")
        out.mkdir(parents=True, exist_ok=True)
    if not os.access(out, os.W_OK):
        raise FileError(out, "this folder is read-only")
    return Lock(f"results in {os.path.realpath(out)}")


def named(paths: Sequence[Path], out: Path) -> list[Target]:
    """Give each recording the name it had before, else its stem, else `stem~folder`, `stem~folder~2` ..."""
    register = _Register(out)
    # All the old claims come first, or a newcomer could take the name of a recording that has been moved.
    names = [register.reclaim(path, moved=False) for path in paths]
    names = [name or register.reclaim(path, moved=True) for name, path in zip(names, paths, strict=True)]
    return [Target(path, name or register.claim(path)) for name, path in zip(names, paths, strict=True)]


class _Register:
    def __init__(self, out: Path) -> None:
        self._files: dict[str, list[Path]] = {}
        self._owners: dict[str, dict[str, str]] = {}
        self._given: set[str] = set()
        self._families: dict[str, list[str]] = {}
        """The names in use, by the part before any tilde."""
        for file in sorted(names_in(out)):
            name, _, method = file.removesuffix(".json").rpartition(".")
            if file.endswith(".json") and method in METHODS:
                if _folded(name) not in self._files:
                    self._families.setdefault(_family(name), []).append(name)
                self._files.setdefault(_folded(name), []).append(out / file)

    def reclaim(self, path: Path, *, moved: bool) -> str | None:
        """Find the results of this path or, if `moved`, of the same audio at a path that is gone."""
        source, stem = source_text(path), _shortened(path.stem)
        for name in self._families.get(_family(stem), ()):
            owner = self._owner(name)
            fits = name == stem or name.startswith(f"{stem}~")
            if fits and owner and _folded(name) not in self._given:
                if _has_moved(owner, path) if moved else owner["path"] == source:
                    self._given.add(_folded(name))
                    return name
        return None

    def claim(self, path: Path) -> str:
        name = next(name for name in _candidates(path) if _folded(name) not in self._given and not self._owner(name))
        self._given.add(_folded(name))
        return name

    def _owner(self, name: str) -> dict[str, str]:
        key = _folded(name)
        if key not in self._owners:
            results = (read_result(file) for file in self._files.get(key, ()))
            self._owners[key] = next((result["audio"] for result in results if result), {})
        return self._owners[key]


def _has_moved(owner: dict[str, str], path: Path) -> bool:
    with contextlib.suppress(FileError):
        return owner["sha256"] == audio_sha256(path) and not os.path.lexists(owner["path"])
    return False


def _candidates(path: Path) -> Iterator[str]:
    stem = _shortened(path.stem)
    yield stem
    folder = Path(os.path.realpath(path.parent)).name
    with_folder = f"{stem}~{folder}" if len(os.fsencode(stem + folder)) < _LONGEST_NAME_BYTES else stem
    yield with_folder
    yield from (f"{with_folder}~{number}" for number in itertools.count(2))


def _shortened(name: str) -> str:
    while len(os.fsencode(name)) > _LONGEST_NAME_BYTES:
        name = name[:-1]
    return name


def _family(name: str) -> str:
    return _folded(name).partition("~")[0]


def _folded(name: str) -> str:
    """Treat names as macOS and Windows do, on every system, since results get copied there."""
    return unicodedata.normalize("NFC", name).casefold()
