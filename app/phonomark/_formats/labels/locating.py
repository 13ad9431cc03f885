"""Finding the label files that belong to a recording."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from phonomark._formats.channels.signal_names import names_states
from phonomark._formats.disk.files import open_file
from phonomark._formats.labels.reading import holds_labels
from phonomark._formats.signals import SIGNAL_SUFFIXES, holds_recording
from phonomark._model.errors import FileError

_CERTAIN = (".tsv", ".csv", ".TextGrid", ".textgrid", ".pcg", "_StateAns.mat", ".eaf", ".Table.1.selections.txt")
"""A file with such an ending counts even if it is faulty, so that the fault gets reported."""
_POSSIBLE = (".txt", ".json", ".mat", ".vtt", ".srt")
"""Notes, metadata and subtitles have these suffixes too."""


def labels_beside(audio_path: Path | str) -> list[Path]:
    """Return the files that hold a recording's reference labels: those with its stem, then PhysioNet 2016's."""
    audio_path = Path(audio_path)
    found: dict[str, Path] = {}
    for ending in (*_CERTAIN, *_POSSIBLE):
        path = audio_path.parent / f"{audio_path.stem}{ending}"
        # Where letter case does not count, two of the endings find one file.
        if ending.lower() not in found and os.path.isfile(path) and _is_label_file(path, ending, audio_path):  # noqa: PTH113 (never raises)
            found[ending.lower()] = path
    if (
        "_stateans.mat" not in found
        and (path := next(filter(os.path.isfile, _challenge_paths(audio_path)), audio_path)) != audio_path
    ):
        found["challenge"] = path
    return list(found.values())


def _is_label_file(path: Path, ending: str, audio_path: Path) -> bool:
    is_recording = path == audio_path or (ending in SIGNAL_SUFFIXES - {".tsv"} and holds_recording(path))
    if is_recording and ending != ".mat" and not _has_heading_for_states(path):
        return False
    return (ending in _CERTAIN and not is_recording) or holds_labels(path, audio_path)


def _has_heading_for_states(path: Path) -> bool:
    """Tell whether a recording in text also has a column of states, without parsing all of it."""
    try:
        with open_file(path) as file:
            start = file.read(4096).replace(b"\0", b"").decode("latin-1")
    except (OSError, FileError):
        return False
    return any(map(names_states, re.findall(r"(\w+)\"? *[,;\t\r\n]", start)))


def _challenge_paths(audio_path: Path) -> Iterator[Path]:
    """Yield the places where PhysioNet 2016's download keeps a recording's corrected states.

    `training-a/a0001.wav` goes with `annotations/hand_corrected/training-a_StateAns/a0001_StateAns.mat`. The states of
    Springer's segmenter lie nearby, but are a method's result and no reference.
    """
    stem, folders = audio_path.stem, Path(os.path.abspath(audio_path)).parents  # noqa: PTH100 (links are not followed)
    if re.fullmatch(r"[a-f]\d{4,5}", stem):
        for folder in folders[:3]:
            for between in ("annotations/hand_corrected", "hand_corrected", ""):
                yield folder / between / f"training-{stem[0]}_StateAns" / f"{stem}_StateAns.mat"
