"""Naming the result files, so that two recordings with the same stem never overwrite each other's.

Each result's JSON says which recording it is of, so the names stay the same from run to run.
"""

import contextlib
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from phonomark._formats.disk.files import make_folder, names_in
from phonomark._formats.disk.lock import Lock
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._services.batch.results import NamedRecording, audio_sha256, place_of, result_of

_LONGEST_NAME_BYTES = 225
"""With a number, a method and a signal after it, a name stays within the 255 bytes that file systems allow."""


def results_lock(out: Path) -> Lock:
    """Create the folder, and return the lock that a run holds while it gives out names there."""
    make_folder(out)
    if not os.access(out, os.W_OK):
        raise FileError(out, "this folder is read-only")
    return Lock(f"results in {os.path.realpath(out)}")


def named(paths: Sequence[Path], out: Path, present: Iterable[Path] = ()) -> list[NamedRecording]:
    """Give each recording the name it had before, else its stem, else `stem~folder`, `stem~folder~2` ...

    A recording with the stem and content of an earlier one is taken to have moved, unless that one is among `paths`
    or `present`.
    """
    stems = {_base_stem(_shortened(path.stem)) for path in paths}
    places = {place_of(path) for path in (*paths, *present) if _base_stem(_shortened(path.stem)) in stems}
    in_use = _NamesInUse(out, stems, places)
    names = [in_use.former_name(path) or in_use.name_before_moving(path) for path in paths]
    chosen = [name or in_use.new_name(path) for name, path in zip(names, paths, strict=True)]
    return [NamedRecording(path, name, tuple(in_use.methods[name])) for name, path in zip(chosen, paths, strict=True)]


class _NamesInUse:
    """The names that the results in a folder have taken. Only those whose base stem is among `stems` are read."""

    def __init__(self, out: Path, stems: set[str], places: set[str]) -> None:
        self._taken: set[str] = set()
        self._by_place: dict[str, str] = {}
        self._unclaimed: dict[str, dict[str, list[str]]] = {}
        """The names whose recordings are at none of `places`, by base stem and hash."""
        self._numbers: dict[str, Iterator[int]] = {}
        self.methods: dict[str, list[str]] = defaultdict(list)
        """The methods that seem to have results under each name, judging by the files' names alone."""
        for name, method in _names_and_methods(out):
            if _base_stem(name) not in stems:
                continue
            self.methods[name].append(method)
            if folded(name) not in self._taken and (result := result_of(out, name, method)):
                self._taken.add(folded(name))
                place, sha256 = result["audio"]["place"], result["audio"]["sha256"]
                if place in places:
                    self._by_place.setdefault(place, name)
                else:
                    self._unclaimed.setdefault(_base_stem(name), {}).setdefault(sha256, []).append(name)

    def former_name(self, path: Path) -> str | None:
        return self._by_place.pop(place_of(path), None)

    def name_before_moving(self, path: Path) -> str | None:
        stem = _shortened(path.stem)
        if not (by_hash := self._unclaimed.get(_base_stem(stem))):
            return None
        with contextlib.suppress(FileError):
            names = by_hash.get(audio_sha256(path), [])
            for name in names:
                if name == stem or name.startswith(f"{stem}~"):
                    names.remove(name)
                    return name
        return None

    def new_name(self, path: Path) -> str:
        name = next(name for name in self._candidates(path) if folded(name) not in self._taken)
        self._taken.add(folded(name))
        return name

    def _candidates(self, path: Path) -> Iterator[str]:
        stem, folder = _shortened(path.stem), Path(os.path.realpath(path.parent)).name
        longer = f"{stem}~{folder}" if len(os.fsencode(stem + folder)) < _LONGEST_NAME_BYTES else stem
        yield from (stem, longer)
        yield from (f"{longer}~{number}" for number in self._numbers.setdefault(longer, itertools.count(2)))


def _names_and_methods(out: Path) -> Iterator[tuple[str, str]]:
    """Yield each way to read the folder's files as `<name>.<method>.json`, since either part may hold dots."""
    for file in sorted(names_in(out)):
        *parts, suffix = file.split(".")
        for count in range(1, len(parts) if suffix == "json" else 0):
            yield ".".join(parts[:count]), ".".join(parts[count:])


def _shortened(name: str) -> str:
    while len(os.fsencode(name)) > _LONGEST_NAME_BYTES:
        name = name[:-1]
    return name


def _base_stem(name: str) -> str:
    """Return a name without the `~folder` that was added to it."""
    return folded(name).partition("~")[0]
