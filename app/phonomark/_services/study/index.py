"""A study's index, as CSV or an Excel sheet: who each recording is of, and what else is known of them."""

import contextlib
import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from phonomark._formats.audio import AUDIO_SUFFIXES
from phonomark._formats.disk.files import names_in
from phonomark._formats.disk.text import read_text, shown
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.tables.sheets import read_sheets
from phonomark._formats.tables.spreadsheet import unguarded
from phonomark._model.errors import FileError
from phonomark._model.review.sites import site_named

INDEX_NAME = "index.csv"
_USUAL_NAMES = (INDEX_NAME, "index.xlsx", "metadata.csv")
"""The last is what a release has."""
_RECORDING = re.compile(r"((recording|record|audio|sound|wav)_?)?(file|path)(_?name)?|recording(_?(id|name))?|record")
_PERSON = re.compile(r"(person|patient|subject|participant)(_?(id|no|nr|number|code))?")
_SITE = re.compile(r"(\w+_)?(site|location|position|area|valve)")

_Row = tuple[int, list[str]]
"""A line's number and its cells."""
Cells = Mapping[str, str]


@dataclass(frozen=True)
class Index:
    """Each recording's cells by column. Values that differ only in case or spacing are given one spelling."""

    columns: tuple[str, ...] = ()
    rows: Mapping[str, Cells] = field(default_factory=dict)
    path: Path | None = field(default=None, compare=False)
    lists_people: bool = False
    """A row stands for a person, whose recordings are in a folder of that name or have names that start with it."""

    def cells(self, path: Path) -> Cells | None:
        """Return the row that names the longest end of the path, with or without its suffix, or else its person."""
        if not self.rows:
            return None
        parts = folded(_normalised(path.absolute().as_posix())).split("/")
        if self.lists_people:
            stem = PurePosixPath(parts[-1]).stem
            starts = [stem[: each.start()] for each in re.finditer(r"[\W_]|$", stem)]
            keys = [*reversed(starts), *parts[-2:-4:-1]]
        else:
            endings = ("/".join(parts[first:]) for first in range(len(parts)))
            keys = [key for ending in endings for key in (ending, ending.removesuffix(folded(path.suffix)))]
        # Excel drops the zeros with which a number starts.
        keys += [key.lstrip("0") for key in keys if key.isdecimal()]
        return next((self.rows[key] for key in keys if key in self.rows), None)

    @cached_property
    def person_column(self) -> str:
        return _first(_PERSON, self.columns)

    def person(self, path: Path) -> str:
        """Return who the recording is of, or an empty string if that is not known."""
        return (self.cells(path) or {}).get(self.person_column, "") if self.person_column else ""

    def site(self, path: Path) -> str:
        """Return where on the chest it was recorded, or an empty string if that is not known."""
        return site_named((self.cells(path) or {}).get(self.site_column, "")) if self.site_column else ""

    @cached_property
    def site_column(self) -> str:
        """The column whose values are places on the chest. A `site` may as well be hospital A or B."""
        for column in filter(_SITE.fullmatch, self.columns):
            values = [cells[column] for cells in self.rows.values() if cells.get(column)]
            named = list(filter(site_named, values))
            are_initials = len(named) > len(values) / 2 and len(set(named)) > 1
            if are_initials or any(len(value) > 1 for value in named):
                return column
        return ""


def index_in(folder: Path, name: str = "") -> Index:
    """Read the index that is called `name`, or else by a usual name. Without one, nothing is known of anyone."""
    if name:
        return read_index(Path(os.path.normpath(folder / name)))
    present = {folded(each): folder / each for each in names_in(folder)}
    for usual in (each for each in _USUAL_NAMES if each in present):
        try:
            return read_index(present[usual])
        except FileError:
            if usual != _USUAL_NAMES[-1]:  # Many data sets have a metadata.csv about something else.
                raise
    return Index()


def index_name(path: Path, folder: Path) -> str:
    """Return how a plan in this folder names an index, so that the two can be moved together."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # Another drive.
        return path.absolute().as_posix()


def column_key(heading: str) -> str:
    """Normalise a heading, so that `Patient ID` and `patient_id` are the same."""
    return re.sub(r"[\s_-]+", "_", folded(heading.strip()))


def read_index(path: Path) -> Index:
    """Read a table with a row for each recording or each person, as any spreadsheet saves it."""
    (_, headings), *body = _table(path)
    columns = [column_key(heading) for heading in headings]
    if doubled := next((column for column in columns if column and columns.count(column) > 1), None):
        raise FileError(path, f"two columns are headed {shown(doubled)}")
    lines = list(_lines(path, columns, body))
    files = [column for column in columns if any(_is_audio(cells.get(column, "")) for _, cells in lines)]
    # A person's row may name a file under each site.
    by_site = [column for column in files if site_named(column.replace("file", "").replace("_", ""))]
    headed = _first(_RECORDING, columns)
    naming = by_site or [each for each in (headed * (headed == "recording"), *files, headed) if each][:1]
    rows: dict[str, Cells] = {}
    for line, cells in lines:
        facts = {column: value for column, value in cells.items() if column not in naming}
        for column in naming or [_first(_PERSON, columns)]:
            name, own = cells[column], facts | ({"site": column.replace("file", "").strip("_")} if by_site else {})
            key = str(PurePosixPath(folded(name).replace("\\", "/")))
            key = re.sub(r"^(\d+)\.0$", r"\1", key)  # As pandas writes whole numbers beside an empty cell.
            if name and column_key(name) != column and rows.setdefault(key, own) != own:
                raise FileError(path, f"line {line}: {shown(name)} is listed twice, with different values")
    kept = [column for column in columns if column and column not in naming] + ["site"] * bool(by_site)
    return Index(tuple(dict.fromkeys(kept)), rows, path, lists_people=not naming)


def _lines(path: Path, columns: Sequence[str], body: Iterable[_Row]) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each line's number and its cells by column."""
    spellings: dict[tuple[str, str], str] = {}
    for line, values in body:
        if any(values[len(columns) :]):
            raise FileError(path, f"line {line} has more cells than there are headings")
        padded = zip(columns, [*values, *[""] * len(columns)], strict=False)
        yield line, {column: spellings.setdefault((column, folded(value)), value) for column, value in padded if column}


def _table(path: Path) -> list[_Row]:
    """Return the rows from the header on: of the first sheet that has one, or split as makes the widest header."""
    if is_workbook := path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers"):
        tidied = ([[_normalised(cell) for cell in row] for row in sheet] for sheet in read_sheets(path))
        candidates = [[(line, cells) for line, cells in enumerate(sheet, 1) if any(cells)] for sheet in tidied]
    else:
        text, candidates = read_text(path), []
        for delimiter in ",;\t|":
            with contextlib.suppress(csv.Error):
                candidates.append(list(_rows(text, delimiter)))
    # Without a column of recordings, one of people will do.
    for heading in (_RECORDING, _PERSON):
        starts = ((rows, _header_of(rows, heading)) for rows in candidates)
        if tables := [rows[start:] for rows, start in starts if start is not None]:
            break
    else:
        raise FileError(path, "no row of headings with a column called 'recording' or 'person' was found")
    table = tables[0] if is_workbook else max(tables, key=lambda rows: len(rows[0][1]))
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


def _header_of(rows: Sequence[_Row], heading: re.Pattern[str]) -> int | None:
    """Return the place of the first row that has this heading among others."""
    wide = (place for place, (_, cells) in enumerate(rows) if len(set(filter(None, cells))) > 1)
    return next((place for place in wide if _first(heading, map(column_key, rows[place][1]))), None)


def _first(heading: re.Pattern[str], columns: Iterable[str]) -> str:
    """Return the column with this heading, also if written as `Patient no.`. Our own name or an ID goes first."""
    matching = (column for column in columns if heading.fullmatch(column.rstrip(".:#_")))
    return min(matching, key=lambda each: (each not in ("recording", "person"), not each.endswith("id")), default="")


def _is_audio(name: str) -> bool:
    return f".{name.rpartition('.')[2].lower()}" in AUDIO_SUFFIXES and "." in name
