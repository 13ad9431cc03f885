"""The labels that a study defines for itself. They are kept in its plan or, without one, in a small file."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import msgspec

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.text import ContentError
from phonomark._formats.marks_file.codec import parse_json
from phonomark._formats.study.plan_file import PLAN_NAME, nearest_file, read_plan, write_plan
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.vocabulary import StudyLabel, check_label_name
from phonomark_algorithms._core import BUILT_IN_LABELS

FILE_NAME = "phonomark-labels.json"


class _LabelsDocument(msgspec.Struct):
    labels: tuple[StudyLabel, ...]


def read_study_labels(folder: Path) -> tuple[StudyLabel, ...]:
    """Return the labels that hold for the recordings in a folder. Raise `FileError` if their file is damaged."""
    if (path := nearest_file(folder, PLAN_NAME, FILE_NAME)) is None:
        return ()
    listing = read_plan(path.parent) or read_bytes(path)
    try:
        stored = msgspec.convert(parse_json(listing), _LabelsDocument) if isinstance(listing, bytes) else listing
        return checked_study_labels(stored.labels)
    except (ContentError, PhonomarkError, msgspec.ValidationError) as error:
        raise FileError(path, f"the list of labels cannot be used: {str(error).rstrip('.')}") from error


def write_study_labels(folder: Path, labels: Iterable[StudyLabel]) -> Path:
    """Write the study's labels into this folder, in its plan if it has one, and return the file."""
    if plan := read_plan(folder):
        return write_plan(folder, msgspec.structs.replace(plan, labels=checked_study_labels(labels)))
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
