"""The synthetic recordings behind `--demo`."""

import contextlib
import tempfile
from pathlib import Path

from phonomark._formats.audio import write_wav
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import plain_errors
from phonomark._formats.disk.home import data_folder
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._model.errors import FileError
from phonomark_algorithms import simulate
from phonomark_algorithms._synthetic import KINDS

_DURATION_S = 12.0


def write_examples() -> Path:
    """Write one synthetic recording of each kind, with its true labels as CSV, and return their folder.

    Existing examples are left alone, since the user may have marked them.
    """
    with contextlib.suppress(FileError):
        return _write_missing_examples(data_folder() / "examples")
    return _write_missing_examples(Path(tempfile.mkdtemp(prefix="phonomark-examples-")))


def _write_missing_examples(folder: Path) -> Path:
    with plain_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # Numbered, so that the work list opens on the normal heart.
        for number, kind in enumerate(KINDS, 1):
            audio = folder / f"synthetic-{number}-{kind}.wav"
            if not (audio.exists() and audio.with_suffix(".csv").exists()):
                _write_example(audio, kind, seed=number)
    return folder


def _write_example(audio: Path, kind: str, seed: int) -> None:
    simulation = simulate(kind, duration_s=_DURATION_S, seed=seed)
    rows = [
        (event.label, f"{event.start_s:.4f}", f"{event.peak_s:.4f}", f"{event.end_s:.4f}")
        for event in simulation.events
    ]
    write_wav(audio, simulation.samples, simulation.rate_hz)
    write_atomically(audio.with_suffix(".csv"), csv_bytes([("label", "start_s", "peak_s", "end_s"), *rows]))
