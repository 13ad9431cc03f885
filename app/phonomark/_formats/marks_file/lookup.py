"""Which marks files belong to which recording.

A file belongs to the recording that it names, unless that one is gone or has changed and another has its audio.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path

from phonomark._formats.audio import audio_identity
from phonomark._formats.audio.finding import recordings_among
from phonomark._formats.audio.identity import identity_now
from phonomark._formats.audio.opening import samples_file
from phonomark._formats.disk.files import names_in, sha256_of
from phonomark._formats.marks_file import schema
from phonomark._formats.marks_file.codec import identity_of, read_annotation
from phonomark._formats.marks_file.headers import MarksFileHeader, read_marks_header, usual_name
from phonomark._formats.marks_file.naming import (
    SUFFIX,
    base_key,
    base_keys,
    cut_to_fit,
    folded,
    is_called_after,
    rescue_folder,
    split_name,
)
from phonomark._model.errors import FileError
from phonomark._model.marking.rescaling import how_audio_is_read_now
from phonomark._model.recording import AudioIdentity

_LARGEST_TAG_BYTES = 2**16


def annotations_of(audio_path: Path | str, marks_folder: Path | None = None) -> dict[str, Path]:
    """Return each rater's marks file for one recording."""
    return scan_annotations([Path(audio_path)], marks_folder)[Path(audio_path)]


def scan_annotations(audio_paths: Iterable[Path], marks_folder: Path | None = None) -> dict[Path, dict[str, Path]]:
    """Return each rater's marks file for each recording, listing every folder once."""
    real_folder = cache(os.path.realpath)
    paths = {path: located(path, real_folder) for path in audio_paths}
    found = _Search(paths.values(), marks_folder).run()
    return {
        path: {rater: files[0].path for rater, files in _versions(found[location]).items()}
        for path, location in paths.items()
    }


def files_of(audio_path: Path, rater: str, marks_folder: Path | None) -> list[MarksFileHeader]:
    """Return all of a rater's files for a recording, those in the preferred place first."""
    location = located(audio_path)
    return [
        read_marks_header(header.path, thorough=True)
        for _, header in _Search([location], marks_folder, rater).run()[location]
    ]


def stored_channel(audio_path: Path | str, rater: str, marks_folder: Path | None = None) -> int | None:
    """Return the channel that the rater worked on; None if that is not known."""
    for header in current(files_of(Path(audio_path), rater, marks_folder)):
        if header.audio and not header.audio.channel and header.audio.sha256 == hash_of(Path(audio_path)):
            return 0  # Every recording has one, so it need not be read.
        with suppress(FileError):
            if header.audio and (now := identity_now(Path(audio_path), identity_of(header.audio))):
                return now.channel
    return None


def stray_marks(folder: Path | None, audio_paths: Iterable[Path], marks_folder: Path | None = None) -> list[FileError]:
    """Report the marks files that are not used: other versions of a rater's work, and those that fit no recording.

    The latter are looked for in `folder` and below it, whose recordings must all be among `audio_paths`.
    """
    real_folder = cache(os.path.realpath)
    found = _Search([located(path, real_folder) for path in audio_paths], marks_folder).run()
    strays = []
    for _, (used, *others) in (each for files in found.values() for each in _versions(files).items()):
        for other in (other for other in others if other.path.parent != rescue_folder() and _differ(used, other)):
            advice = f"open the recording as {used.rater or 'its rater'} to choose"
            strays.append(FileError(other.path, f"this differs from {used.path.name}, which is used; {advice}"))
    owned = {header.path for files in found.values() for _, header in files}
    for path in _marks_files_below(Path(os.path.realpath(folder))) if folder else ():
        if path not in owned and ((header := read_marks_header(path)).rater or header.fault):
            strays.append(FileError(path, "these marks belong to no recording where they lie, and are not used"))
    return strays


def doubts_about(file: Path, audio: AudioIdentity) -> list[FileError]:
    """Report a marks file that was made when its recording was read at another length, as 1.1.0 read gaps in text."""
    marked = read_marks_header(file).audio
    remark = marked and marked.frames != audio.frames and how_audio_is_read_now(identity_of(marked), audio)
    return [FileError(file, remark)] if remark else []


def _differ(one: MarksFileHeader, other: MarksFileHeader) -> bool:
    try:
        return one.digest != other.digest and read_annotation(one.path) != read_annotation(other.path)
    except FileError:
        return True


def _marks_files_below(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        yield from (Path(parent, name) for name in sorted(names) if usual_name(name))


def current(headers: Sequence[MarksFileHeader]) -> list[MarksFileHeader]:
    """Return the files that no other supersedes, with copies and those that cannot be opened last."""
    if len(headers) < 2:
        return list(headers)
    superseded = {digest for header in headers for digest in header.supersedes}
    return sorted(
        (header for header in headers if header.digest not in superseded),
        key=lambda header: (header.is_copy, bool(header.fault)),
    )


def located(path: Path, real_folder: Callable[[str], str] = os.path.realpath) -> Path:
    """Return one spelling of a path. A link to a recording stays a link, since marks go beside the link."""
    folder, name = os.path.split(path)
    return path if real_folder(folder) == folder else Path(real_folder(folder), name)


def _versions(found: list[tuple[str, MarksFileHeader]]) -> dict[str, list[MarksFileHeader]]:
    """Return each rater's current files, the one in use first."""
    groups = defaultdict(list)
    for rater, header in found:
        groups[folded(rater)].append((rater, header))
    return {group[0][0]: current([header for _, header in group]) for _, group in sorted(groups.items())}


class _Search:
    """One pass over the places where marks may lie. Audio is hashed only where names and sizes leave a doubt."""

    def __init__(self, wanted: Iterable[Path], marks_folder: Path | None, rater: str = "") -> None:
        self._audio = _Neighbours(wanted)
        self._rater = rater
        chosen = [Path(os.path.realpath(marks_folder))] if marks_folder else []
        self._places = dict.fromkeys([*chosen, *self._audio.listings, rescue_folder()])

    def run(self) -> dict[Path, list[tuple[str, MarksFileHeader]]]:
        found: dict[Path, list[tuple[str, MarksFileHeader]]] = {path: [] for path in self._audio.wanted}
        for header in self._headers():
            name = header.path.name
            base, rater = split_name(usual_name(name) if header.is_copy else name, header.rater or self._rater)
            if base and (not self._rater or folded(rater) == folded(self._rater)):
                for owner in self._owners(header, base):
                    found.get(owner, []).append((rater, header))
        for path, files in found.items():
            # `Copy of a.ana.marks.json` must not win over `a.ana.marks.json`.
            if len({folded(rater) for rater, _ in files}) < len(files):
                files.sort(key=lambda each: not is_called_after(each[1].path, path, each[0]))
        return found

    def _headers(self) -> Iterator[MarksFileHeader]:
        ending = folded(f".{self._rater}{SUFFIX}") if self._rater else SUFFIX
        for place in self._places:
            names = self._audio.listings.get(place) or names_in(place)
            own = (name for name in names if (usual := usual_name(name)) and _ends(name, usual, ending))
            yield from (read_marks_header(place / name) for name in sorted(own) if self._may_be_wanted(place, name))

    def _may_be_wanted(self, place: Path, name: str) -> bool:
        """Tell cheaply whether a marks file could belong to a wanted recording."""
        if len(self._audio.wanted) != 1 or self._audio.may_be_called_after_wanted(name):
            return True
        (wanted,) = self._audio.wanted
        if (audio := _stated_audio(f"{place}{os.sep}{name}")) is None or audio.sha256 == self._audio.sha256(wanted):
            return audio is not None
        change = abs((audio.size_bytes or 0) - (self._audio.size(wanted) or 0))
        return 0 < change <= _LARGEST_TAG_BYTES and self._audio.has_samples_of(wanted, audio)

    def _owners(self, header: MarksFileHeader, base: str) -> list[Path]:
        """Return the recordings that a marks file belongs to."""
        named = self._named(header, base)
        if header.audio is None:
            return named
        sha256, size = header.audio.sha256, header.audio.size_bytes
        sized = [path for path in named if size in (None, self._audio.size(path))]
        if len(named) == len(sized) == 1 and not self._needs_proof(sized[0], size):
            return sized
        if same := [path for path in sized if self._audio.sha256(path) == sha256]:
            return same
        moved = [path for path in self._audio.of_size(size) if self._audio.sha256(path) == sha256]
        if not moved and header.audio.samples_sha256:
            same = [path for path in named if self._audio.has_samples_of(path, header.audio)]
            moved = same or self._retagged(header.audio, base)
        # Of two copies, the one with the old name gets the marks.
        return [path for path in moved if base_key(base) in base_keys(path)] or moved or named

    def _retagged(self, audio: schema.Audio, base: str) -> list[Path]:
        """Return the recordings with the marked samples, among those with the old stem or nearly the old size."""
        sizes = ((path, abs((self._audio.size(path) or 0) - (audio.size_bytes or 0))) for path in self._audio.wanted)
        near = (path for path, change in sizes if change <= _LARGEST_TAG_BYTES or base_key(base) in base_keys(path))
        return [path for path in near if self._audio.has_samples_of(path, audio)]

    def _needs_proof(self, audio_path: Path, size: int | None) -> bool:
        """Tell whether the audio must be hashed. That is slow, so name and size suffice unless names may be swapped.

        A file's times cannot tell: renaming changes none of them on Windows, and copying changes all.
        """
        is_only_one_wanted = len(self._audio.wanted) == 1
        return is_only_one_wanted or size is None or any(path != audio_path for path in self._audio.of_size(size))

    def _named(self, header: MarksFileHeader, base: str) -> list[Path]:
        """Return the recordings that the file is called after, or that it points to."""
        if header.audio and header.audio.path.rpartition(".")[0] == base:
            usual = self._audio.by_text.get(str(header.path)[: -len(header.path.name)] + header.audio.path)
            if usual:
                return [usual]
        folder = header.path.parent
        if header.audio is None:
            return self._audio.called(base, folder if folder in self._audio.listings else None)
        beside = self._audio.called(base, folder)
        recorded = Path(os.path.normpath(folder / header.audio.path))
        if not header.audio.path or base_key(base) not in base_keys(recorded):
            return beside
        if recorded.parent != folder and self._audio.size(recorded) is not None:
            return [recorded]
        # Opening a record by its header or by its WAV comes to the same.
        same = [path for path in beside if path.name == recorded.name or _same_sound(path, recorded)]
        return same or [path for path in beside if folded(path.name) == folded(recorded.name)]


def _ends(name: str, usual: str, ending: str) -> bool:
    return folded(usual).endswith(ending) or (name != usual and folded(name).endswith(ending))


def _stated_audio(marks_file: str) -> schema.Audio | None:
    """Return the audio that a marks file describes. It takes a string for speed, being called for a whole folder."""
    try:
        status = os.stat(marks_file)  # noqa: PTH116
    except OSError:
        return None
    return _audio_in(marks_file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=50_000)
def _audio_in(marks_file: str, *_stamp: int) -> schema.Audio | None:
    return read_marks_header(Path(marks_file)).audio


def _same_sound(one: Path, other: Path) -> bool:
    try:
        return samples_file(one) == samples_file(other)
    except FileError:
        return False


class _Neighbours:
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
