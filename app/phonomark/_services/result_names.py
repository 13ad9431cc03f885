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
    register = _Register(out, {_family(_shortened(path.stem)) for path in paths})
    names = [register.former_name(path) for path in paths]
    names = [name or register.name_before_moving(path) for name, path in zip(names, paths, strict=True)]
    return [Target(path, name or register.new_name(path)) for name, path in zip(names, paths, strict=True)]


class _Register:
    """The names in use. A family is a stem and all that begins with it and a tilde; other families are not read."""

    def __init__(self, out: Path, families: set[str]) -> None:
        self._taken: set[str] = set()
        self._by_source: dict[str, str] = {}
        self._orphans: dict[str, dict[str, list[str]]] = {}
        """The names whose recordings are gone, by family and hash."""
        self._numbers: dict[str, Iterator[int]] = {}
        for file in sorted(names_in(out)):
            name, _, method = file.removesuffix(".json").rpartition(".")
            is_wanted = file.endswith(".json") and method in METHODS and _family(name) in families
            if is_wanted and _folded(name) not in self._taken and (result := read_result(out / file)):
                self._enter(name, result["audio"]["path"], result["audio"]["sha256"])

    def former_name(self, path: Path) -> str | None:
        name = self._by_source.pop(source_text(path), None)
        if name:  # A path with undecodable bytes is written in escapes, and only seems to be gone.
            for names in self._orphans.get(_family(name), {}).values():
                names[:] = [orphan for orphan in names if orphan != name]
        return name

    def name_before_moving(self, path: Path) -> str | None:
        stem = _shortened(path.stem)
        if not (by_hash := self._orphans.get(_family(stem))):
            return None
        with contextlib.suppress(FileError):
            names = by_hash.get(audio_sha256(path), [])
            for name in names:
                if name == stem or name.startswith(f"{stem}~"):
                    names.remove(name)
                    return name
        return None

    def new_name(self, path: Path) -> str:
        name = next(name for name in self._candidates(path) if _folded(name) not in self._taken)
        self._taken.add(_folded(name))
        return name

    def _enter(self, name: str, source: str, sha256: str) -> None:
        self._taken.add(_folded(name))
        self._by_source.setdefault(source, name)
        if not os.path.lexists(source):
            self._orphans.setdefault(_family(name), {}).setdefault(sha256, []).append(name)

    def _candidates(self, path: Path) -> Iterator[str]:
        stem, folder = _shortened(path.stem), Path(os.path.realpath(path.parent)).name
        longer = f"{stem}~{folder}" if len(os.fsencode(stem + folder)) < _LONGEST_NAME_BYTES else stem
        yield from (stem, longer)
        yield from (f"{longer}~{number}" for number in self._numbers.setdefault(longer, itertools.count(2)))


def _shortened(name: str) -> str:
    while len(os.fsencode(name)) > _LONGEST_NAME_BYTES:
        name = name[:-1]
    return name


def _family(name: str) -> str:
    return _folded(name).partition("~")[0]


def _folded(name: str) -> str:
    """Treat names as macOS and Windows do, on every system, since results get copied there."""
    return unicodedata.normalize("NFC", name).casefold()
