"""The label formats that can be written, and writing a file in one of them."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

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
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import check_label_name
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import Findings

_Writer = Callable[[Sequence[Mark], AudioIdentity], Export]


@dataclass(frozen=True)
class LabelFormat:
    """A format's name on the command line, its title in the window, the ending of its files, and its writer."""

    name: str
    title: str
    suffix: str
    write: _Writer | None = None

    @property
    def can_write(self) -> bool:
        return self.write is not None


FORMATS: Mapping[str, LabelFormat] = {
    entry.name: entry
    for entry in (
        LabelFormat("csv", "Phonomark CSV", ".csv", own_csv.write),
        LabelFormat("json", "Phonomark JSON", ".json", own_json.write),
        LabelFormat("circor", "CirCor states", ".tsv", circor.write),
        LabelFormat("audacity", "Audacity labels", ".txt", audacity.write),
        LabelFormat("textgrid", "Praat TextGrid", ".TextGrid", textgrid.write),
        LabelFormat("wfdb", "WFDB annotations", ".pcg", wfdb_annotations.write),
        LabelFormat("sonic", "Sonic Visualiser CSV", ".csv", sonic.write),
        LabelFormat("stateans", "PhysioNet 2016 StateAns", "_StateAns.mat", state_onsets.write),
        LabelFormat("states", "A state for each sample, MATLAB", ".mat", state_frames.write_matlab),
        LabelFormat("states-csv", "A state for each sample, CSV", ".csv", state_frames.write_column),
        LabelFormat("pascal", "PASCAL timing", ".csv"),
        LabelFormat("pypcg", "pyPCG annotations", ".csv"),
    )
}
WRITABLE = tuple(name for name, entry in FORMATS.items() if entry.can_write)


def writer_of(format: str) -> _Writer:
    """Return a format's writer. Raise PhonomarkError if it has none."""
    if format in FORMATS and (write := FORMATS[format].write):
        return write
    raise PhonomarkError(f"Phonomark cannot write {format!r}; choose from {', '.join(WRITABLE)}")


def write_labels(
    path: Path | str,
    marks: Sequence[Mark],
    format: str,
    audio: AudioIdentity,
    *,
    findings: Findings | None = None,
    rate_hz: float | None = None,
) -> tuple[str, ...]:
    """Write the marks, and return what the format could not hold. `rate_hz` is the frame rate of a list of states."""
    write = writer_of(format)
    if rate_hz is not None:
        if not format.startswith("states") or not (math.isfinite(rate_hz) and 1 <= rate_hz <= 1e6):
            raise PhonomarkError("a frame rate must be 1 Hz to 1 MHz, and applies only to states and states-csv")
        audio = replace(audio, rate_hz=rate_hz, frames=max(round(audio.duration_s * rate_hz), 1))
    check_destination(Path(path))
    tidied = sorted((_within(mark, audio.duration_s) for mark in marks), key=lambda mark: (mark.peak_s, mark.label))
    export = own_json.write(tidied, audio, findings) if format == "json" else write(tidied, audio)
    write_atomically(path, export.data)
    is_lost = findings and format != "json"
    return (*export.notes, *(["The findings were left out, because only JSON can hold them."] if is_lost else []))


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
