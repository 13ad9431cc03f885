"""Label files of other programs, and our own exports. The format of a file is told from its content."""

from phonomark._formats.labels.reading import Imported, UnitError, labels_beside, read_labels
from phonomark._formats.labels.writing import FORMATS, LabelFormat, write_labels

__all__ = ["FORMATS", "Imported", "LabelFormat", "UnitError", "labels_beside", "read_labels", "write_labels"]
