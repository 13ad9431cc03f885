"""The recordings that may lay claim to a marks file, looked at no more closely than is needed."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path

from phonomark._formats.audio import audio_identity
from phonomark._formats.audio.finding import recordings_among
from phonomark._formats.audio.opening import samples_file
from phonomark._formats.disk.files import names_in, sha256_of
from phonomark._formats.marks_file import schema
from phonomark._formats.marks_file.naming import base_key, base_keys, cut_to_fit, folded
from phonomark._model.errors import FileError


class Neighbours:
    """The wanted recordings and all others in their folders. Sizes and hashes are found once, when asked for."""

    def __init__(self, wanted: Iterable[Path]) -> None:
        self.wanted = dict.fromkeys(wanted)
        self.listings = {folder: names_in(folder) for folder in sorted({path.parent for path in self.wanted})}
        self._sizes: dict[Path, int | None] = {}
        self._hashes: dict[Path, str] = {}
        self._samples_hash = cache(_samples_hash)
        self.by_text = {str(path): path for path in self.wanted}

    def size(self, path: Path) -> int | None:
        """Return the size in bytes of the file that holds the sound, or None if it is missing."""
        if path not in self._sizes:
            self._sizes[path] = size_of(path)
        return self._sizes[path]

    def sha256(self, path: Path) -> str:
        """Return the hash of the file that holds the sound, or "" if it cannot be read."""
        if path not in self._hashes:
            self._hashes[path] = hash_of(path)
        return self._hashes[path]

    def has_samples_of(self, path: Path, audio: schema.Audio) -> bool:
        """Tell whether a recording has the samples that a marks file describes, whatever its tags."""
        return bool(audio.samples_sha256) and self._samples_hash(path, audio.channel) == audio.samples_sha256

    def of_size(self, size: int | None) -> Iterable[Path]:
        """Return the recordings of this size; for None, all the wanted ones."""
        return self.wanted if size is None else self._by_size.get(size, ())

    def may_be_called_after_wanted(self, name: str) -> bool:
        """Tell whether a marks file's name starts like that of a wanted recording."""
        return _prefix(name) in self._wanted_by_prefix

    def called(self, base: str, folder: Path | None = None) -> list[Path]:
        """Return the recordings whose marks file may start with `base`: those in a folder, or else the wanted ones."""
        paths = [path for path in self._wanted_by_prefix.get(_prefix(base), ()) if folder in (None, path.parent)]
        if folder in self.listings:
            names = recordings_among(folder, self._names_by_prefix[folder].get(_prefix(base), ()))
            known = {path.name for path in paths}
            paths += (folder / name for name in names if name not in known)
        key = base_key(base)
        return [path for path in paths if key in base_keys(path)]

    @cached_property
    def _wanted_by_prefix(self) -> dict[str, list[Path]]:
        index = defaultdict(list)
        for path in self.wanted:
            index[_prefix(path.name)].append(path)
        return index

    @cached_property
    def _names_by_prefix(self) -> dict[Path, dict[str, list[str]]]:
        index: dict[Path, dict[str, list[str]]] = {folder: defaultdict(list) for folder in self.listings}
        for folder, names in self.listings.items():
            by_prefix = index[folder]
            for name in names:
                by_prefix[_prefix(name)].append(name)
        return index

    @cached_property
    def _by_size(self) -> dict[int | None, list[Path]]:
        listed = (folder / name for folder, names in self.listings.items() for name in recordings_among(folder, names))
        index = defaultdict(list)
        for path in dict.fromkeys([*self.wanted, *listed]):
            index[self.size(path)].append(path)
        return index


def size_of(audio_path: Path) -> int | None:
    """Return the size in bytes of the file that holds the sound, or None if it is missing."""
    try:
        return samples_file(audio_path).stat().st_size
    except (OSError, FileError):
        return None


def hash_of(audio_path: Path) -> str:
    """Return the hash of the file that holds the sound, or "" if it cannot be read."""
    try:
        return sha256_of(samples_file(audio_path))
    except FileError:
        return ""


def _samples_hash(audio_path: Path, channel: int) -> str:
    try:
        return audio_identity(audio_path, channel).samples_sha256
    except FileError:
        return ""


def _prefix(name: str) -> str:
    """Return a key that a recording shares with its marks files, even where its stem was cut."""
    return folded(cut_to_fit(name.partition(".")[0]))
