"""The study export's WAV files: one for each beat, or for each mark."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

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


def check_clips_folder(out: Path, study_folder: Path | None, recordings: Sequence[Path]) -> None:
    """Refuse a place where the clips would join the study as recordings, or could replace some of its own."""
    clips = Path(os.path.realpath(out / CLIPS_FOLDER))
    is_inside = study_folder is not None and clips.is_relative_to(os.path.realpath(study_folder))
    if is_inside or any(Path(os.path.realpath(path)).is_relative_to(clips) for path in recordings):
        raise FileError(out, "the WAV files would lie among the study's recordings; export to a folder outside it")


def write_clips(
    folder: Path, recording: Recording, beats: Sequence[BeatRow], marks: Sequence[Mark], control: Control
) -> Iterator[tuple[object, ...]]:
    """Write a clip of each beat and each mark. Yield its file's name, and its cells under the last five columns."""
    clips = [("beat", number, "", beat.span) for number, beat in enumerate(beats, 1)]
    clips += [("mark", n, mark.label, audible_span(mark, recording.duration_s)) for n, mark in enumerate(marks, 1)]
    for done, (kind, number, label, span) in enumerate(clips):
        control.step(done / len(clips))
        make_folder(folder)
        # A name that every system takes, whatever the label holds.
        name = f"{kind}-{number:04}{label and '-' + re.sub(r'[^A-Za-z0-9]+', '_', label)[:24]}.wav"
        first, last = (round(time_s * recording.rate_hz) for time_s in span)
        write_wav(folder / name, recording.samples[first:last], recording.rate_hz)
        yield name, kind, number, label or None, *(round(time_s, 6) for time_s in span)
