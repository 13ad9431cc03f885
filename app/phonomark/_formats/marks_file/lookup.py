"""Which marks files belong to which recording.

A file belongs to the recording that it names, unless that one is gone or has changed and another has its hash.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

from phonomark._formats.audio.finding import recordings_among
from phonomark._formats.audio.opening import samples_file
from phonomark._formats.files import names_in, sha256_of
from phonomark._formats.marks_file.heads import Head, read_head
from phonomark._formats.marks_file.naming import SUFFIX, base_key, base_keys, folded, rescue_folder, split_name
from phonomark._model.errors import FileError


def annotations_of(audio_path: Path | str, marks_folder: Path | None = None) -> dict[str, Path]:
    """Return each rater's marks file for one recording."""
    return scan_annotations([Path(audio_path)], marks_folder)[Path(audio_path)]


def scan_annotations(audio_paths: Iterable[Path], marks_folder: Path | None = None) -> dict[Path, dict[str, Path]]:
    """Return each rater's marks file for each recording, listing every folder once."""
    paths = {path: located(path) for path in audio_paths}
    found = _Search(paths.values(), marks_folder).run()
    return {path: _by_rater(found[location]) for path, location in paths.items()}


def files_of(audio_path: Path, rater: str, marks_folder: Path | None) -> list[Head]:
    """Return all of a rater's files for a recording, those in the preferred place first."""
    location = located(audio_path)
    return [head for _, head in _Search([location], marks_folder, rater).run()[location]]


def stored_channel(audio_path: Path | str, rater: str, marks_folder: Path | None = None) -> int | None:
    """Return the channel that the rater worked on, without decoding the audio; None if that is not known."""
    for head in current(files_of(Path(audio_path), rater, marks_folder)):
        if head.audio and head.audio.sha256 == _hash(Path(audio_path)):
            return head.audio.channel
    return None


def current(heads: Sequence[Head]) -> list[Head]:
    """Leave out the versions that another carries on from, and put those that cannot be opened last."""
    superseded = {digest for head in heads for digest in head.supersedes}
    return sorted((head for head in heads if head.digest not in superseded), key=lambda head: bool(head.fault))


def located(path: Path) -> Path:
    """Return one spelling of a path. A link to a recording stays a link, since marks go beside the link."""
    return Path(os.path.realpath(path.parent), path.name)


def size_of(audio_path: Path) -> int | None:
    try:
        return samples_file(audio_path).stat().st_size
    except (OSError, FileError):
        return None


def _hash(audio_path: Path) -> str:
    try:
        return sha256_of(samples_file(audio_path))
    except FileError:
        return ""


def _by_rater(found: list[tuple[str, Head]]) -> dict[str, Path]:
    groups = defaultdict(list)
    for rater, head in found:
        groups[folded(rater)].append((rater, head))
    return {group[0][0]: current([head for _, head in group])[0].path for _, group in sorted(groups.items())}


class _Search:
    """One pass over the places where marks may lie. Audio is hashed only where names and sizes leave a doubt."""

    def __init__(self, wanted: Iterable[Path], marks_folder: Path | None, rater: str = "") -> None:
        self._wanted = dict.fromkeys(wanted)
        self._rater = rater
        self._listings = {folder: names_in(folder) for folder in {path.parent for path in self._wanted}}
        chosen = [Path(os.path.realpath(marks_folder))] if marks_folder else []
        self._places = dict.fromkeys([*chosen, *sorted(self._listings), rescue_folder()])
        self._hashes: dict[Path, str] = {}
        self._sizes = {path: size_of(path) for path in self._wanted}

    def run(self) -> dict[Path, list[tuple[str, Head]]]:
        found: dict[Path, list[tuple[str, Head]]] = {path: [] for path in self._wanted}
        ending = folded(f".{self._rater}{SUFFIX}") if self._rater else SUFFIX
        for place in self._places:
            for name in sorted(self._listings.get(place) or names_in(place)):
                if name.endswith(SUFFIX) and not name.startswith("._") and folded(name).endswith(ending):
                    self._assign(read_head(place / name), found)
        return found

    def _assign(self, head: Head, found: dict[Path, list[tuple[str, Head]]]) -> None:
        base, rater = split_name(head.path.name, head.rater or self._rater)
        if not base or (self._rater and folded(rater) != folded(self._rater)):
            return
        if not self._may_be_wanted(head, base):
            return
        owners = [owner for owner in self._owners(head, base) if owner in found]
        for owner in owners:
            found[owner].append((rater, head))

    def _may_be_wanted(self, head: Head, base: str) -> bool:
        if head.audio is None or head.audio.size_bytes is None or head.audio.size_bytes in self._wanted_sizes:
            return True
        return base_key(base) in self._wanted_bases

    def _owners(self, head: Head, base: str) -> list[Path]:
        named = self._named(head, base)
        if head.audio is None:
            return named
        sha256, size = head.audio.sha256, head.audio.size_bytes
        sized = [path for path in named if size in (None, self._size(path))]
        if size is not None and len(named) == len(sized) == 1 and not self._needs_proof(sized[0], head):
            return sized
        if same := [path for path in sized if self._is(path, sha256)]:
            return same
        # Names are compared first, so that of two copies the one with the old name gets the marks.
        moved = [path for path in self._of_size(size) if self._is(path, sha256)]
        return [path for path in moved if base_key(base) in base_keys(path)] or moved or named

    def _needs_proof(self, audio_path: Path, head: Head) -> bool:
        """Hashing a whole study is slow, so a name and a size are trusted unless names may have been swapped."""
        if len(self._wanted) == 1:
            return True
        try:
            renamed_since = audio_path.stat().st_ctime >= head.path.stat().st_mtime
        except OSError:
            return True
        return renamed_since and len(self._by_size.get(self._size(audio_path), ())) > 1

    def _named(self, head: Head, base: str) -> list[Path]:
        """Return the recordings that the file is called after, or that it points to."""
        folder = head.path.parent
        beside = [path for path in self._by_base.get(base_key(base), ()) if path.parent == folder]
        recorded = Path(os.path.normpath(folder / head.audio.path)) if head.audio and head.audio.path else None
        if head.audio is None and folder not in self._listings:
            return self._by_base.get(base_key(base), [])
        if recorded is None or base_key(base) not in base_keys(recorded):
            return beside
        if recorded.parent != folder and self._size(recorded) is not None:
            return [recorded]
        # Opening a record by its header or by its WAV comes to the same.
        same = [path for path in beside if path.name == recorded.name or _same_sound(path, recorded)]
        return same or [path for path in beside if folded(path.name) == folded(recorded.name)]

    def _is(self, path: Path, sha256: str) -> bool:
        if path not in self._hashes:
            self._hashes[path] = _hash(path)
        return self._hashes[path] == sha256

    def _size(self, path: Path) -> int | None:
        if path not in self._sizes:
            self._sizes[path] = size_of(path)
        return self._sizes[path]

    def _of_size(self, size: int | None) -> Iterable[Path]:
        return self._wanted if size is None else self._by_size.get(size, ())

    @cached_property
    def _wanted_sizes(self) -> set[int | None]:
        return {self._size(path) for path in self._wanted}

    @cached_property
    def _wanted_bases(self) -> set[str]:
        return {key for path in self._wanted for key in base_keys(path)}

    @cached_property
    def _recordings(self) -> list[Path]:
        """The wanted recordings and their neighbours, which may have the better claim."""
        listed = (folder / name for folder, names in self._listings.items() for name in recordings_among(folder, names))
        return list(dict.fromkeys([*self._wanted, *listed]))

    @cached_property
    def _by_base(self) -> dict[str, list[Path]]:
        index = defaultdict(list)
        for path in self._recordings:
            for key in base_keys(path):
                index[key].append(path)
        return index

    @cached_property
    def _by_size(self) -> dict[int | None, list[Path]]:
        index = defaultdict(list)
        for path in self._recordings:
            index[self._size(path)].append(path)
        return index


def _same_sound(one: Path, other: Path) -> bool:
    try:
        return samples_file(one) == samples_file(other)
    except FileError:
        return False
