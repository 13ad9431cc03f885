"""Phonomark: a workbench for annotating heart sounds. Only the names in `__all__` are public."""

from phonomark._api import open_study, read_marks, read_recording, write_marks
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.recording import Recording

__all__ = [
    "FileError",
    "Mark",
    "Origin",
    "PhonomarkError",
    "Recording",
    "open_study",
    "read_marks",
    "read_recording",
    "write_marks",
]
