"""The recordings in a folder."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from phonomark._formats.audio.opening import SOUND_FILE_SUFFIXES, samples_file
from phonomark._formats.disk.files import natural_key, plain_errors
from phonomark._formats.signals import SIGNAL_SUFFIXES, holds_recording
from phonomark._model.errors import FileError

AUDIO_SUFFIXES = SOUND_FILE_SUFFIXES | {".hea", ".edf", ".bdf"}
"""Suffixes that only recordings have."""
RECORDING_SUFFIXES = AUDIO_SUFFIXES | SIGNAL_SUFFIXES
"""Also those that recordings share with label files and tables."""


def find_recordings(folder: Path | str) -> list[Path]:
    """List recordings at any depth, in natural order, without hidden ones. Links to folders are not followed."""
    folder = Path(folder)
    with plain_errors(folder):
        os.scandir(folder).close()
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted((name for name in folders if not name.startswith((".", "__MACOSX"))), key=natural_key)
        here = Path(parent)
        found += (here / name for name in sorted(recordings_among(here, names), key=natural_key))
    return found


def recordings_among(folder: Path, names: Iterable[str]) -> list[str]:
    """Pick the recordings from a folder's file names. A WFDB record counts once, by its WAV if it has one.

    A text, MATLAB or NumPy file counts if it holds a signal, and is not named after an audio file or a WFDB header.
    """
    parts = [(name, *name.rpartition(".")[::2]) for name in names if not name.startswith(".")]
    sounds = {name: stem for name, stem, suffix in parts if stem and f".{suffix.lower()}" in SOUND_FILE_SUFFIXES}
    stems = set(sounds.values())
    headers = [name for name, stem, suffix in parts if stem and suffix.lower() == "hea" and stem not in stems]
    stems.update(name.rpartition(".")[0] for name in headers)
    others = [name for name, stem, suffix in parts if stem and f".{suffix.lower()}" in SIGNAL_SUFFIXES]
    others = [name for name in others if not _is_sidecar(name, stems) or name[-4:].lower() in AUDIO_SUFFIXES]
    records = [name for name in headers if _samples_name(folder / name) not in sounds]
    return [*sounds, *records, *(name for name in others if holds_recording(folder / name))]


def _is_sidecar(name: str, stems: set[str]) -> bool:
    """Tell whether a file is named after a recording, as `a.csv` and `a_envelope.npy` are after `a.wav`."""
    stem = name.rpartition(".")[0]
    return stem in stems or any(stem[: found.start()] in stems for found in re.finditer(r"[._-][^\W\d_]", stem))


def _samples_name(header: Path) -> str:
    try:
        return samples_file(header).name
    except FileError:
        return header.name  # Listed, so that opening it says what is wrong.
