"""The label formats that can be written, and writing a file in one of them."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonomark._formats.audio import AUDIO_SUFFIXES
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.labels import (
    audacity,
    circor,
    own_csv,
    own_json,
    sonic,
    state_frames,
    state_onsets,
    textgrid,
    wfdb_annotations,
)
from phonomark._formats.labels.export import Export
from phonomark._formats.marks_file.headers import read_marks_header
from phonomark._formats.marks_file.naming import SUFFIX
from phonomark._formats.signals import SIGNAL_SUFFIXES, holds_recording
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import check_label_name
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._core import extent_s
from phonomark_algorithms._intervals import Span, union

_BEYOND_MARKS = ("findings", "site", "notes")
_MARK_FACTS = ("peaks", "ectopic flags", "unsure flags", "origins")


@dataclass(frozen=True)
class LabelFormat:
    """A format's title, the ending of its files, its writer, and what it holds beside labels and edges."""

    title: str
    suffix: str
    write: Callable[[Export], bytes]
    holds: tuple[str, ...] = ()


FORMATS = {
    "csv": LabelFormat("Phonomark CSV", ".csv", own_csv.write, (*_MARK_FACTS, "annotated time")),
    "json": LabelFormat("Phonomark JSON", ".json", own_json.write, (*_MARK_FACTS, "annotated time", *_BEYOND_MARKS)),
    "circor": LabelFormat("CirCor states", ".tsv", circor.write, ("annotated time",)),
    "audacity": LabelFormat("Audacity labels", ".txt", audacity.write),
    "textgrid": LabelFormat("Praat TextGrid", ".TextGrid", textgrid.write, ("peaks", "ectopic flags")),
    "wfdb": LabelFormat("WFDB annotations", ".pcg", wfdb_annotations.write, ("peaks", "ectopic flags")),
    "sonic": LabelFormat("Sonic Visualiser CSV", ".csv", sonic.write),
    "stateans": LabelFormat("PhysioNet 2016 StateAns", "_StateAns.mat", state_onsets.write, ("annotated time",)),
    "states": LabelFormat("A state for each sample, MATLAB", ".mat", state_frames.write_matlab, ("annotated time",)),
    "states-csv": LabelFormat("A state for each sample, CSV", ".csv", state_frames.write_column, ("annotated time",)),
}
WRITABLE = tuple(FORMATS)


def writer_of(format: str) -> Callable[[Export], bytes]:
    """Return a format's writer. Raise PhonomarkError if it has none."""
    if format not in FORMATS:
        raise PhonomarkError(f"Phonomark cannot write {format!r}; choose from {', '.join(FORMATS)}")
    return FORMATS[format].write


def write_labels(
    path: Path | str,
    marks: Sequence[Mark],
    format: str,
    audio: AudioIdentity,
    *,
    work: Annotation | None = None,
    annotated: Sequence[Span] | None = None,
    rate_hz: float | None = None,
) -> tuple[str, ...]:
    """Write the marks, and return what the format could not hold.

    `work` gives the state, site, notes and findings that go with them. `rate_hz` is the frame rate of a list of states.
    """
    write = writer_of(format)
    if rate_hz is not None:
        if not format.startswith("states") or not (math.isfinite(rate_hz) and 1 <= rate_hz <= 1e6):
            raise PhonomarkError("a frame rate must be 1 Hz to 1 MHz, and applies only to states and states-csv")
        audio = replace(audio, rate_hz=rate_hz, frames=max(round(audio.duration_s * rate_hz), 1))
    check_destination(Path(path))
    tidied = sorted((_within(mark, audio.duration_s) for mark in marks), key=lambda mark: (mark.peak_s, mark.label))
    work = work or Annotation(audio, "", state="begun" if marks else "new")
    spans = annotated and [(start, end) for start, end in union(np.round(annotated, 6)).tolist()]
    export = Export(replace(work, audio=audio, marks=tuple(tidied)), spans)
    write_atomically(path, write(export))
    lost = ", ".join(name for name in _contents(export) if name not in FORMATS[format].holds)
    lost = lost.replace("peaks", "peaks (the middle stands in on import)")
    return (*export.notes, *([f"Left out, because this format cannot hold them: {lost}."] if lost else []))


def _contents(export: Export) -> list[str]:
    """List what there is to write beside labels and edges."""
    marks = export.work.marks
    found = {
        "peaks": any(abs(sum(extent_s(mark)) / 2 - mark.peak_s) > 1e-6 for mark in marks),
        "unsure flags": any(mark.unsure for mark in marks),
        "ectopic flags": any(mark.ectopic for mark in marks),
        "origins": any(mark.origin.kind != "imported" for mark in marks),
        "annotated time": export.annotated not in (None, [(0.0, round(export.work.audio.duration_s, 6))]),
        **{name: getattr(export.work, name) for name in _BEYOND_MARKS},
    }
    return [name for name, is_there in found.items() if is_there]


def check_destination(path: Path) -> None:
    """Refuse to write where a recording or a rater's work would be replaced."""
    suffix = path.suffix.lower()
    may_be_recording = suffix in SIGNAL_SUFFIXES and os.path.isfile(path)  # noqa: PTH113 (never raises)
    if suffix in AUDIO_SUFFIXES | {".dat"} or (may_be_recording and holds_recording(path)):
        raise FileError(path, "labels cannot go under the name of a recording; choose another name")
    if path.name.endswith(SUFFIX) and ((head := read_marks_header(path)).rater or head.fault in ("damaged", "newer")):
        raise FileError(path, "this is a rater's marks file, and an export would replace it; choose another name")


def _within(mark: Mark, duration_s: float) -> Mark:
    """Return the mark inside the recording, with its times in order and rounded to the microsecond."""

    def tidy(time_s: float) -> float:
        return round(min(max(0.0, float(time_s)), duration_s), 6)

    return replace(
        mark,
        label=check_label_name(mark.label),
        peak_s=tidy(mark.peak_s),
        start_s=None if mark.start_s is None else tidy(min(mark.start_s, mark.peak_s)),
        end_s=None if mark.end_s is None else tidy(max(mark.end_s, mark.peak_s)),
    )
