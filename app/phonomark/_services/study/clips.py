"""The study export's WAV files: one for each beat, or for each mark."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from phonomark._formats.audio import write_wav
from phonomark._formats.disk.files import make_folder
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import Recording
from phonomark._services.study.beat_table import BeatRow, audible_span
from phonomark_algorithms import Control

ClipKind = Literal["beats", "marks"]
CLIP_KINDS: tuple[ClipKind, ...] = ("beats", "marks")
CLIPS_FOLDER = "clips"
CLIP_COLUMNS = ("file", "recording", "rater", "kind", "number", "label", "start_s", "end_s")
CLIP_PATH = re.compile(r"clips/.+/(beat|mark)-\d{4,}(-[\w-]*)?\.wav")


class Clip(NamedTuple):
    """A stretch of a recording to write. Beats and marks are each numbered from 1, in order of time."""

    kind: Literal["beat", "mark"]
    number: int
    label: str | None
    start_s: float
    end_s: float

    @property
    def file_name(self) -> str:
        """A name that every system takes, whatever the label holds."""
        label = "" if self.label is None else "-" + re.sub(r"[^A-Za-z0-9]+", "_", self.label)[:24]
        return f"{self.kind}-{self.number:04}{label}.wav"

    @property
    def cells(self) -> tuple[object, ...]:
        """The clip's cells under the last five of `CLIP_COLUMNS`."""
        return self.kind, self.number, self.label, round(self.start_s, 6), round(self.end_s, 6)


def beat_clips(rows: Sequence[BeatRow]) -> list[Clip]:
    """Return a clip for each row of the table of beats."""
    return [Clip("beat", number, None, *row.span) for number, row in enumerate(rows, 1)]


def mark_clips(marks: Sequence[Mark], duration_s: float) -> list[Clip]:
    """Return a clip for each mark."""
    return [Clip("mark", number, mark.label, *audible_span(mark, duration_s)) for number, mark in enumerate(marks, 1)]


def check_clips_folder(out: Path, study_folder: Path | None, recordings: Sequence[Path]) -> None:
    """Refuse a place where the clips would join the study as recordings, or could replace some of its own."""
    clips = Path(os.path.realpath(out / CLIPS_FOLDER))
    is_inside = study_folder is not None and clips.is_relative_to(os.path.realpath(study_folder))
    if is_inside or any(Path(os.path.realpath(path)).is_relative_to(clips) for path in recordings):
        raise FileError(out, "the WAV files would lie among the study's recordings; export to a folder outside it")


def write_clips(folder: Path, recording: Recording, clips: Sequence[Clip], control: Control) -> None:
    """Write the clips of one rater and recording."""
    if clips:
        make_folder(folder)
    for done, clip in enumerate(clips):
        control.step(done / len(clips))
        first, last = (round(time_s * recording.rate_hz) for time_s in (clip.start_s, clip.end_s))
        write_wav(folder / clip.file_name, recording.samples[first:last], recording.rate_hz)
