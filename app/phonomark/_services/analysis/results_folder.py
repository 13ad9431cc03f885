"""Results made elsewhere: a folder with a label file for each recording."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

import msgspec

from phonomark._formats.audio import AUDIO_SUFFIXES
from phonomark._formats.disk.files import plain_errors, until_changed
from phonomark._formats.labels import labels_beside, read_labels
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import Recording
from phonomark._services.analysis.analyzer import Analyzer
from phonomark_algorithms import Control, Event, Segmentation, measure
from phonomark_algorithms._core import ResultTable

_PREFERRED_SUFFIXES = ("csv", "tsv", "textgrid", "mat", "json", "txt")
_NOT_LABELS = {suffix[1:] for suffix in AUDIO_SUFFIXES} | {
    *("dat", "png", "jpg", "jpeg", "svg", "pdf", "fig", "html", "log", "m", "py", "npy", "npz", "bak", "tmp")
}
_STATES_ENDING = re.compile(r"_stateans0?$")


class _Candidate(NamedTuple):
    """A file whose name begins with a recording's stem: `<stem>[~<folder>][.<tag>].<suffix>`."""

    path: Path
    tag: str
    folder: str
    """The name of its recording's folder, which `analyze` adds where two recordings share a stem."""


class ResultsFolder(msgspec.Struct, frozen=True, tag="results"):
    """Reads each recording's result from a label file in any format, found by the recording's stem."""

    folder: str
    title: str
    unit: Literal["seconds", "samples"] | None = None
    """What the times are in, for files that leave it open."""
    namesakes: dict[str, str] = {}
    """The recordings that share their stem with another, each with its folder within the study."""

    @property
    def summary(self) -> str:
        return f"The label files in {self.folder}"

    def parameters(self) -> dict[str, object]:
        return {"results": Path(self.folder).name, "unit": self.unit}

    def for_study(self, names: Mapping[Path, str]) -> "ResultsFolder":
        """Return a copy that knows which recordings share a stem, given each one's path within the study."""
        counts = Counter(folded(path.stem) for path in names)
        namesakes = {
            str(path): folded(str(PurePosixPath(name).parent))
            for path, name in names.items()
            if counts[folded(path.stem)] > 1
        }
        return msgspec.structs.replace(self, namesakes=namesakes)

    def segment(self, recording: Recording, _analyzer: Analyzer, _control: Control) -> Segmentation:
        file = self.file_for(recording.path)
        imported = read_labels(file, recording.identity, recording.path, unit=self.unit)
        events = tuple(map(_as_event, imported.marks))
        is_reference = any(map(file.samefile, labels_beside(recording.path)))
        notes = [f"{file.name} is also this recording's reference."] * is_reference + list(imported.warnings)
        read_from = ResultTable("Read from", ("File", "Format"), ((file.name, imported.format),))
        return Segmentation(events, measure(events), " ".join(notes), tables=(read_from,))

    def file_for(self, recording: Path) -> Path:
        """Return the recording's label file. Raise FileError if there is none, or if it is unclear which it is."""
        root, stem, parent = Path(self.folder), folded(recording.stem), folded(recording.absolute().parent.name)
        found = [each for each in _candidates(root, stem) if not _is_for_another(each.path, recording, root)]
        named = [each for each in found if each.folder == parent]
        found = [each for each in found if not each.folder]
        if (subfolder := self.namesakes.get(str(recording))) is None:
            found = named or [each for each in found if folded(each.path.parent.name) == parent] or found
        else:
            found = named or [e for e in found if folded(e.path.parent.relative_to(root).as_posix()) == subfolder]
            if not found:
                advice = f"several recordings are called {recording.stem}, so its label file must lie in {subfolder}/"
                raise FileError(root, advice)
        if _has_tag(root, folded(self.title)):
            # Where files bear this name, a recording without one must not borrow another method's.
            found = [each for each in found if each.tag == folded(self.title)]
        if not found:
            if (other := next(_candidates(root, stem), None)) and _is_for_another(other.path, recording, root):
                name = other.path.relative_to(root).as_posix()
                raise FileError(root, f"there is no label file for {recording.stem}; {name} seems to be another's")
            raise FileError(root, f"there is no label file for {recording.stem}")
        # One result may be there in several formats, as `analyze` writes it.
        found.sort(key=lambda each: (_suffix_rank(each.path), each.path))
        first, *others = {(each.path.parent, each.tag): each for each in reversed(found)}.values()
        if others:
            names = " and ".join(sorted(each.path.relative_to(root).as_posix() for each in (first, others[0])))
            advice = "keep one method a folder, or give the results their files' name, as NAME in a01.NAME.csv"
            raise FileError(root, f"both {names} could be the result for {recording.stem}; {advice}")
        return first.path


def _as_event(mark: Mark) -> Event:
    """Return a mark as a method's event. One edge gives no length, so it counts as none."""
    if mark.start_s is None or mark.end_s is None:
        return Event(mark.label, mark.peak_s, mark.peak_s, mark.peak_s)
    return Event(mark.label, mark.start_s, mark.peak_s, mark.end_s)


def _has_tag(folder: Path, tag: str) -> bool:
    by_stem, subfolders = _listing(folder)
    here = (each.tag == tag for found in by_stem.values() for each in found)
    return any(here) or any(_has_tag(subfolder, tag) for subfolder in subfolders)


def _candidates(folder: Path, stem: str) -> Iterator[_Candidate]:
    by_stem, subfolders = _listing(folder)
    yield from by_stem.get(stem, ())
    for subfolder in subfolders:
        yield from _candidates(subfolder, stem)


@until_changed
def _listing(folder: Path) -> tuple[Mapping[str, list[_Candidate]], list[Path]]:
    """Return a folder's files under every stem that their names could begin with, and its subfolders."""
    by_stem, subfolders = defaultdict(list), []
    with plain_errors(folder), os.scandir(folder) as entries:
        for entry in entries:
            base, _, suffix = folded(entry.name).rpartition(".")
            if entry.name.startswith((".", "__MACOSX")):
                continue
            if entry.is_dir(follow_symlinks=False):
                subfolders.append(Path(entry.path))
            elif base and suffix not in _NOT_LABELS:
                for stem, tag, named_folder in _readings(base):
                    by_stem[stem].append(_Candidate(Path(entry.path), tag, named_folder))
    return dict(by_stem), subfolders


def _readings(base: str) -> Iterator[tuple[str, str, str]]:
    """Yield each way to read a file name without its suffix as stem, tag and folder."""
    if ending := _STATES_ENDING.search(base):
        yield base[: ending.start()], ending[0], ""
    parts = base.split(".")
    for count in range(1, len(parts) + 1):
        name, tag = ".".join(parts[:count]), ".".join(parts[count:])
        yield name, tag, ""
        if "~" in name:
            stem, _, named_folder = name.partition("~")
            yield stem, tag, named_folder


def _is_for_another(file: Path, recording: Path, root: Path) -> bool:
    """Tell whether the file is another recording's: `a.2.csv` of `a.2.wav`, or `ann/a.csv` of `../ann/a.wav`."""
    parts, place = file.name.split("."), recording.absolute().parent
    names = [".".join(parts[:count]) + recording.suffix for count in range(1, len(parts))]
    others = [place / name for name in names if len(name) > len(recording.name)]
    if file.parent != root and folded(file.parent.name) != folded(place.name):
        others.append(place.parent / file.parent.name / recording.name)
    return any(map(os.path.isfile, others))


def _suffix_rank(path: Path) -> int:
    suffix = path.suffix[1:].lower()
    return _PREFERRED_SUFFIXES.index(suffix) if suffix in _PREFERRED_SUFFIXES else len(_PREFERRED_SUFFIXES)
