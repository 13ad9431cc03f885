"""Label files of other programs, and our own exports. The format of a file is told from its content."""

from phonomark._formats.labels.options import ImportOptions, LabelQuestionError, UnitError
from phonomark._formats.labels.reading import Imported, labels_beside, read_labels
from phonomark._formats.labels.writing import FORMATS, write_labels

__all__ = [
    "FORMATS",
    "ImportOptions",
    "Imported",
    "LabelQuestionError",
    "UnitError",
    "labels_beside",
    "read_labels",
    "write_labels",
]
