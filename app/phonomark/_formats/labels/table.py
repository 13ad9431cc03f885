"""Rows and numbers, as spreadsheets and people write them."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.names import label_of
from phonomark._formats.tables.notation import BLANK_CELLS, parse_number

MOST_ROWS = 1_000_000
_DELIMITERS = "\t;|,"
_LOOK_AHEAD = 50
_MILLISECONDS = re.compile(r"(?<![a-z])ms\W*$", re.IGNORECASE)
_YES = "1|true|yes|y|x|wahr|ja|vrai|oui|verdadero|verdadeiro|vero|sí|sì|si|sim|waar"
_NO = "0|false|no|n|falsch|nein|faux|non|falso|não|onwaar|nee"


class Row(NamedTuple):
    """The cells of one row, with the number of its line."""

    line: int
    cells: list[str]
    """Trimmed, and without the empty cells at the end."""

    def cell(self, column: int | None) -> str:
        """Return a cell, or an empty one if the row has no such column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class TextTable:
    """A text file split into rows and cells."""

    rows: list[Row]
    delimiter: str
    is_part: bool = False
    """Other recordings' rows have been left out."""
    remarks: Sequence[Row] = ()

    def under(self, is_header: Callable[[Row], object]) -> tuple[Row, list[Row]] | None:
        """Return the header, which may stand below a title, and the rows under it."""
        for index, header in enumerate(self.rows[:_LOOK_AHEAD]):
            if is_header(header):
                return header, [row for row in self.rows[index + 1 :] if row.cells != header.cells]
        return None

    def body(self) -> list[Row]:
        """Return the rows of a table with no header. A first row with a faulty time must not pass for a title."""
        for index, (_, (first, *rest)) in enumerate(self.rows[:_LOOK_AHEAD]):
            only_numbers = len(rest) > 1 and all(map(is_number, rest)) and not label_of(first)
            if rest and (is_number(first) or only_numbers or (label_of(rest[-1]) and self.delimiter != " ")):
                return self.rows[index:]
        return []


def split_table(text: str) -> TextTable:
    """Split at whichever delimiter the text uses, leaving out empty rows and columns and `#` comments."""
    if text.count("\n") > MOST_ROWS:
        raise ContentError(f"it has more than the limit of {MOST_ROWS:,} lines")
    delimiter = _delimiter(text)
    rows, remarks = list[Row](), list[Row]()
    for line, raw in _split(text, delimiter):
        cells = [cell.strip().strip("\u200b") for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            (remarks if _is_remark(cells) else rows).append(Row(line, cells))
    margin = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    rows = [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows
    return TextTable(rows, delimiter, remarks=remarks)


def without_thousands(table: TextTable) -> TextTable:
    """Take the sign for thousands out of columns of milliseconds, where `1.160` could only lie in the first second."""
    headed = table.under(lambda row: any(map(_MILLISECONDS.search, row.cells)))
    header, rows = headed or (Row(0, []), [])
    columns = {at for at, cell in enumerate(header.cells) if _MILLISECONDS.search(cell)}
    cells = {row.cell(at) for row in rows for at in columns}
    whole: dict[str, str] = {}
    for sign in ",.":
        signed = [cell for cell in cells if sign in cell]
        if all(re.fullmatch(rf"[1-9]\d{{0,2}}([{sign}]\d{{3}})+([.,]\d+)?", cell) for cell in signed):
            whole |= {cell: cell.replace(sign, "") for cell in signed}
    if not whole:
        return table
    rows = [
        Row(line, [whole.get(cell, cell) if at in columns else cell for at, cell in enumerate(each)])
        for line, each in table.rows
    ]
    return replace(table, rows=rows)


def check_width(header: Row, rows: Sequence[Row]) -> None:
    """Refuse numbers under no heading, which is what decimal commas leave in a file split at commas."""
    for row in rows:
        if any(map(is_number, row.cells[len(header.cells) :])):
            raise ContentError("there are more cells than headings; write numbers with a dot, as in 1.25", row.line)


def is_yes(cell: str, heading: str, line: int) -> bool:
    """Read a flag, as spreadsheets in several languages write it. A blank cell means no."""
    key = re.sub(r"[.,]0+$", "", cell.casefold())
    if not re.fullmatch(f"{_YES}|{_NO}", key) and not is_blank(key):
        raise ContentError(f"{heading} is {shown(cell)}; write 1 or 0", line)
    return bool(re.fullmatch(_YES, key))


def is_blank(cell: str) -> bool:
    """Tell whether a cell is empty, or holds one of the usual signs for a missing value."""
    return cell.casefold() in BLANK_CELLS


def is_number(cell: str) -> bool:
    """Tell whether `number` would read a cell."""
    return _parsed(cell, whole=False) is not None


def number(cell: str, line: int, *, whole: bool = False) -> float:
    """Read a time. Only where `whole` numbers are expected does `1,234` mean over a thousand."""
    value = _parsed(cell, whole)
    if value is None:
        raise ContentError(f"{shown(cell)} is not a time" if cell else "a time is missing", line)
    return value


def _parsed(cell: str, whole: bool) -> float | None:
    if len(cell) > 60 or re.match(r"\d{4}-\d\d-", cell):  # A date is no time in a recording.
        return None
    value = parse_number(cell.lstrip("'").lower().removesuffix("s").strip(), whole=whole)
    return value if value is not None and math.isfinite(value) else None


def _is_remark(cells: list[str]) -> bool:
    """Tell a `#` comment from a header or a row of data that starts with #."""
    if not cells[0].startswith(("#", "sep=")):
        return False
    if any(cell.strip("# ").casefold() == "label" for cell in cells):
        return False
    return cells[0] == "#" or not any(is_number(cell) or label_of(cell) for cell in cells[1:])


def _delimiter(text: str) -> str:
    """Take the delimiter that leaves the most cells that are numbers; a space stands for any run of blanks."""
    if declared := re.match(r'"?sep=([\t;,|])', text):
        return declared[1]
    lines = [line for line in text[:20_000].split("\n") if line.strip()][: 2 * _LOOK_AHEAD]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [line.split(delimiter if delimiter != " " else None) for line in lines]
        rows = [[cell.strip().strip('"') for cell in row] for row in rows if len(row) > 1]
        # Decimal commas split into more numbers than there are, so rows are counted, not cells.
        return sum(any(map(is_number, row)) for row in rows), len(rows)

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS + " "}
    best = max(fits.values())
    if not best[0]:
        return max(_DELIMITERS, key=fits.__getitem__)
    good = [delimiter for delimiter, (numeric, _) in fits.items() if numeric > 0.6 * best[0]]
    spaced_numbers = " " in good and all(re.match(r"\s*\d+,\d+ +\d", line) for line in lines[-3:])
    return " " if spaced_numbers and good[0] == "," else good[0]


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter in "\t ":
        # Audacity does not quote, so a quotation mark in its text must not swallow the lines that follow.
        for line, content in enumerate(text.split("\n"), 1):
            yield line, [_unquoted(cell.strip()) for cell in content.split(None if delimiter == " " else "\t")]
        return
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # Label Studio puts all regions in one cell.
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > line and sum(cell.count(delimiter) for cell in cells if "\n" in cell) >= len(cells):
                raise ContentError("a quotation mark is opened and not closed", line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ContentError("a quotation mark is not closed", line) from error


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
