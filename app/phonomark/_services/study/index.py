"""A study's `index.csv`: who each recording is of, and which groups it belongs to."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from phonomark._formats.disk.text import read_text, shown
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.tables.spreadsheet import unguarded
from phonomark._model.errors import FileError

INDEX_NAME = "index.csv"
RECORDING_HEADINGS = ("recording", "record", "file", "filename", "file_name", "path")
PERSON_HEADINGS = ("person", "person_id", "patient", "patient_id", "subject", "subject_id")
SITE_HEADINGS = ("site", "location", "auscultation_site", "recording_location", "position")

_Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class Index:
    """The table of `index.csv`: each recording's cells by column.

    Values that differ only in case or spacing are given one spelling.
    """

    columns: tuple[str, ...] = ()
    rows: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    path: Path | None = field(default=None, compare=False)

    def cells(self, path: Path) -> Mapping[str, str] | None:
        """Return the row that names the longest end of the path, with or without its suffix."""
        parts = [folded(_normalised(part)) for part in path.absolute().parts]
        for first in range(len(parts)):
            ending = "/".join(parts[first:])
            for key in (ending, ending.removesuffix(folded(path.suffix))):
                if key in self.rows:
                    return self.rows[key]
        return None

    def person(self, path: Path) -> str:
        """Return who the recording is of, or an empty string if that is not known."""
        return self._first_of(path, PERSON_HEADINGS)

    def site(self, path: Path) -> str:
        """Return where on the chest it was recorded, or an empty string if that is not known."""
        return self._first_of(path, SITE_HEADINGS)

    def _first_of(self, path: Path, headings: Sequence[str]) -> str:
        cells = self.cells(path) or {}
        return next((cells[heading] for heading in headings if heading in cells), "")


def index_in(folder: Path) -> Index:
    """Read a folder's index. Without one, nothing is known of any recording."""
    return read_index(folder / INDEX_NAME) if (folder / INDEX_NAME).is_file() else Index()


def column_key(heading: str) -> str:
    """Normalise a heading, so that `Patient ID` and `patient_id` are the same."""
    return re.sub(r"[\s_-]+", "_", folded(heading.strip()))


def read_index(path: Path) -> Index:
    """Read a table with a `recording` column, as any spreadsheet saves it."""
    (_, headings), *body = _table(path)
    columns = [column_key(heading) for heading in headings]
    if doubled := next((column for column in columns if column and columns.count(column) > 1), None):
        raise FileError(path, f"two columns are headed {shown(doubled)}")
    naming = next(heading for heading in RECORDING_HEADINGS if heading in columns)
    spellings: dict[tuple[str, str], str] = {}
    rows: dict[str, dict[str, str]] = {}
    for line, values in body:
        if any(values[len(columns) :]):
            raise FileError(path, f"line {line} has more cells than there are headings")
        padded = zip(columns, [*values, *[""] * len(columns)], strict=False)
        cells = {column: spellings.setdefault((column, folded(value)), value) for column, value in padded if column}
        name = cells.pop(naming)
        key = str(PurePosixPath(folded(name).replace("\\", "/")))
        if name and column_key(name) != naming and rows.setdefault(key, cells) != cells:
            raise FileError(path, f"line {line}: {shown(name)} is listed twice, with different values")
    return Index(tuple(column for column in columns if column not in ("", naming)), rows, path)


def _table(path: Path) -> list[_Row]:
    """Return the rows from the header on, split by whichever delimiter makes the widest header."""
    text = read_text(path)
    tables = []
    for delimiter in ",;\t|":
        try:
            rows = list(_rows(text, delimiter))
        except csv.Error:
            continue
        starts = [place for place, (_, cells) in enumerate(rows) if _is_header(cells)]
        if starts:
            tables.append(rows[starts[0] :])
    if not tables:
        raise FileError(path, "no row of headings with a column called 'recording' was found")
    table = max(tables, key=lambda rows: len(rows[0][1]))
    if unclosed := next((line for line, cells in table[-1:] if cells[-1].endswith("\0")), None):
        raise FileError(path, f"line {unclosed}: a quotation mark is never closed")
    return table


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """Yield the rows that are not empty, each with its line number."""
    # The added NUL ends up inside a cell only if a quotation mark is never closed.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for cells in reader:
        tidied = [unguarded(_normalised(cell)) for cell in cells]
        if any(tidied) and cells != ["\0"]:
            yield line, tidied
        line = reader.line_num + 1


def _normalised(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _is_header(cells: Sequence[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(column_key(cell) in RECORDING_HEADINGS for cell in cells)
