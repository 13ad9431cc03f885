"""The small file in a study's folder that lists the labels which the study defines for itself."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import msgspec

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.text import ContentError
from phonomark._formats.marks_file.codec import parse_json
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.vocabulary import StudyLabel, check_label_name
from phonomark_algorithms._core import BUILT_IN_LABELS

FILE_NAME = "phonomark-labels.json"


class _LabelsDocument(msgspec.Struct):
    labels: tuple[StudyLabel, ...]


def labels_file_for(folder: Path) -> Path | None:
    """Return the labels file in this folder or the nearest one above it, since a study may have subfolders."""
    folder = folder.absolute()
    return next((path for each in (folder, *folder.parents) if os.path.isfile(path := each / FILE_NAME)), None)  # noqa: PTH113


def read_study_labels(folder: Path) -> tuple[StudyLabel, ...]:
    """Return the labels that hold for the recordings in a folder. Raise `FileError` if their file is damaged."""
    if (path := labels_file_for(folder)) is None:
        return ()
    data = read_bytes(path)
    try:
        return checked_study_labels(msgspec.convert(parse_json(data), _LabelsDocument).labels)
    except (ContentError, PhonomarkError, msgspec.ValidationError) as error:
        raise FileError(path, f"the list of labels cannot be used: {str(error).rstrip('.')}") from error


def write_study_labels(folder: Path, labels: Iterable[StudyLabel]) -> Path:
    """Write the study's labels into this folder, and return the file."""
    content = {"labels": [asdict(label) for label in checked_study_labels(labels)]}
    write_atomically(folder / FILE_NAME, f"{json.dumps(content, ensure_ascii=False, indent=2)}\n".encode())
    return folder / FILE_NAME


def checked_study_labels(labels: Iterable[StudyLabel]) -> tuple[StudyLabel, ...]:
    """Return the labels with tidied names, or raise `PhonomarkError` for a name that is unfit, built in or repeated."""
    checked: dict[str, StudyLabel] = {}
    for label in labels:
        name = check_label_name(label.name)
        if name in BUILT_IN_LABELS:
            raise PhonomarkError(f"“{name}” is a built-in label already.")
        if name.casefold() in checked:
            raise PhonomarkError(f"“{name}” is listed twice.")
        checked[name.casefold()] = replace(label, name=name)
    return tuple(checked.values())
