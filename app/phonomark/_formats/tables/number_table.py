"""Long columns of numbers in text, as lab recorders, serial monitors and spreadsheets write them."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from phonomark._formats.channels.arrays import Block
from phonomark._formats.channels.signal_names import names_rate
from phonomark._formats.disk.text import ContentError, shown

MOST_COLUMNS = 80
_LOOK_AHEAD = 400
_CHUNK_CHARACTERS = 2**18
_LONGEST_LINE = 20_000
_MOST_UNREADABLE_SHARE = 0.01
_LONGEST_ROWS = 2**26
_LONG_ROW = re.compile(r"^ *([-+.\deE]{1,30}[ \t,;|]+){40}", re.MULTILINE)
_DELIMITERS = "\t;|, "
_MONITOR_STAMP = re.compile(r"^\d\d:\d\d:\d\d[.:]\d{3} -> ?", re.MULTILINE)
"""Arduino's serial monitor stamps lines as they reach the computer, in bursts, so the stamps give no rate."""
_PLOTTER_NAME = re.compile(r">?\b([A-Za-z]\w{0,30}(?: [A-Za-z]\w{0,30}){0,3}) ?[:=] ?(?=[-+.\d])")
_QUOTED_DECIMAL = re.compile(r'"(\s*[-+]?\d+),(\d+(?:[eE][-+]?\d+)?\s*)"')
_CLOCK = re.compile(r"(?:\d{4}-\d\d-\d\d[T ])?(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d(?:\.\d*)?)Z?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' ’\u00a0\u202f])\d{3}(\1\d{3})*(?P<fraction>(?!\1)[.,]\d+)?")
BLANK_CELLS = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null")
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
"""A spreadsheet's error values, such as #DIV/0!, stand for a sample and are no comments."""
_UNIT = re.compile(
    r"[(\[]?(s|secs?|seconds?|[mµμu]s|msec|min|[mµμu]?v|volts?|m?pa|a\.?u\.?|adc|-)[)\]]?", re.IGNORECASE
)


@dataclass(frozen=True)
class NumberTable:
    """The columns of a text file that hold numbers. NaN stands for a missing value."""

    header: list[str]
    """The lines above the numbers."""
    headings: list[str]
    """One for each column; empty where the file has none."""
    columns: list[Block]
    clock_columns: list[int]
    """The columns that were written as h:mm:ss, and are now in seconds."""
    text_columns: int
    """How many of the columns that were left out hold varying words, as a table's names do and a unit does not."""
    warnings: list[str]


@dataclass
class _Layout:
    """How the rows of a file are written."""

    delimiter: str
    width: int = 0
    numeric: list[int] = field(default_factory=list)

    def cells(self, line: str) -> list[str]:
        if self.delimiter == ",":
            line = _QUOTED_DECIMAL.sub(r"\1.\2", line)
        cells = line.split(None if self.delimiter == " " else self.delimiter)
        return [cell.strip().strip("\"'\u200b").strip() for cell in cells]

    def row(self, line: str) -> list[float] | None:
        """Return a line's numbers, or None if it is not a row of this table."""
        cells = self.cells(line)
        if len(cells) <= self.numeric[-1] or any(parse_number(cell) is not None for cell in cells[self.width :]):
            return None
        values = [np.nan if cells[at].casefold() in BLANK_CELLS else parse_number(cells[at]) for at in self.numeric]
        return None if None in values else [value for value in values if value is not None]

    def is_blank(self, line: str) -> bool:
        return not line.strip(f' \t"{self.delimiter}')


def read_number_table(text: str) -> NumberTable | None:
    """Return the table, or None if the text is not mainly rows of numbers."""
    text = _MONITOR_STAMP.sub("", text) if " -> " in text[:_CHUNK_CHARACTERS] else text
    text = _joined_plotter_lines(_rows_as_columns(text))
    lines = [line[:_LONGEST_LINE] for line in text[:_CHUNK_CHARACTERS].split("\n", _LOOK_AHEAD)[:_LOOK_AHEAD]]
    sample = [line for line in lines[len(lines) // 2 :] if line.strip(' \t",;|') and not line.startswith("#")]
    names = _plotter_names(sample)
    if names:
        pattern = re.compile(rf">?\b({'|'.join(names)}) ?[:=] ?")
        text, lines, sample = pattern.sub("", text), *([pattern.sub("", x) for x in part] for part in (lines, sample))
    layout = _layout(sample) if sample else None
    if not layout:
        return None
    first = next((at for at, line in enumerate(lines) if _starts_rows(line, layout)), None)
    if first is None:
        return None
    if first and _is_garbled_row(lines[first - 1], layout):
        first -= 1
    header = [line for line in lines[:first] if not layout.is_blank(line)]
    headings = names if len(names) == layout.width else _headings(header, layout)
    values, notes = _read_rows(text, first, layout)
    cells = layout.cells(next((line for line in sample if layout.row(line)), lines[first]))
    clocks = [place for place, at in enumerate(layout.numeric) if ":" in cells[at]]
    rows = [layout.cells(line) for line in sample]
    words = sum(
        len({row[at] for row in rows if at < len(row)}) > 1 for at in set(range(len(cells))) - {*layout.numeric}
    )
    return NumberTable(header, [headings[at] for at in layout.numeric], list(values.T), clocks, words, notes)


def parse_number(cell: str, *, whole: bool = False) -> float | None:
    """Read a number or a clock time. Only where `whole` numbers are expected does `1,234` mean over a thousand."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    if (grouped := _GROUPED.fullmatch(text)) and (whole or grouped["fraction"] or grouped[2] or grouped[1] not in ".,"):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", ".")) if "_" not in text else None
    except ValueError:
        clock = _CLOCK.fullmatch(text.replace(",", "."))
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3]) if clock else None


def _rows_as_columns(text: str) -> str:
    """Turn a file of a few very long rows, as MATLAB writes a row vector, into columns."""
    if text.count("\n", 0, _CHUNK_CHARACTERS) > 10 or not _LONG_ROW.search(text[:2000]):
        return text
    lines = [line.strip() for line in text.split("\n", 20) if line.strip()]
    header = list(takewhile(lambda line: not _LONG_ROW.match(line), lines))
    delimiter = next((each for each in _DELIMITERS if lines[len(header) :] and each in lines[len(header)]), " ")
    if len(lines) > 10 or len(text) > _LONGEST_ROWS:
        raise ContentError("its rows are far too long; write one sample on each line")
    rows = [line.split(None if delimiter == " " else delimiter) for line in lines[len(header) :]]
    if len(set(map(len, rows))) != 1 or len(rows[0]) <= MOST_COLUMNS:
        return text
    return "\n".join([*header, *map(";".join, zip(*rows, strict=True))])


def _joined_plotter_lines(text: str) -> str:
    """Join lines such as `ECG:300` and `PCG:512`, which take turns, into rows."""
    found = [_PLOTTER_NAME.match(line) for line in text[:5000].split("\n")[10:-1][:60]]
    names = [each[1] for each in found if each and len(_PLOTTER_NAME.findall(each.string)) == 1]
    count = len(set(names))
    if len(names) < max(len(found), 20) or count < 2 or names[count:] != names[:-count]:
        return text
    first = min(set(names), key=lambda name: re.search(rf"^>?{name} ?[:=]", text, re.MULTILINE).start())  # type: ignore[union-attr]
    return re.sub(rf"\n(?=>?({'|'.join(set(names) - {first})}) ?[:=])", ";", text)


def _plotter_names(sample: list[str]) -> list[str]:
    """Return the names in rows such as `pcg:512,ecg:300`, which Arduino's serial plotter takes."""
    commonest = Counter(tuple(_PLOTTER_NAME.findall(line)) for line in sample).most_common(1)
    return list(commonest[0][0]) if commonest and 2 * commonest[0][1] > len(sample) else []


def _layout(sample: list[str]) -> _Layout | None:
    """Find the delimiter and the columns that hold numbers, from rows well below any header."""
    delimiter = next((each for each in _DELIMITERS if 2 * sum(each in x.strip(" ") for x in sample) > len(sample)), ";")
    if delimiter == "," and _has_decimal_commas(sample):
        delimiter = " "
    layout = _Layout(delimiter)
    rows = [layout.cells(line) for line in sample]
    layout.width = Counter(map(len, rows)).most_common(1)[0][0]
    if layout.width > MOST_COLUMNS:
        return None
    counts = Counter(
        at for row in rows for at, cell in enumerate(row[: layout.width]) if parse_number(cell) is not None
    )
    layout.numeric = sorted(at for at, count in counts.items() if 2 * count > len(rows))
    return layout if layout.numeric else None


def _has_decimal_commas(sample: list[str]) -> bool:
    """Tell `0,25` as one number from two whole ones, by leading zeros or by blanks between numbers."""
    number = r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?"
    if not all(re.fullmatch(rf" *{number}( +{number})* *", line) for line in sample):
        return False
    return any(re.search(r",0\d|[-−]0,|\d +[-+−\d]", line) for line in sample)


def _starts_rows(line: str, layout: _Layout) -> bool:
    """Tell a first row from a title, a heading or a line of units, which may hold only dashes."""
    cells = layout.cells(line)
    # pandas heads unnamed columns with their numbers.
    is_empty = all(cell in ("", "-", "–", "—") for cell in cells) or cells == ["", *map(str, range(len(cells) - 1))]
    return not _COMMENT.match(line) and not is_empty and layout.row(line) is not None


def _is_garbled_row(line: str, layout: _Layout) -> bool:
    """Tell a row with a faulty cell from a heading or a setting: half of its cells are decimal numbers."""
    cells = layout.cells(line)
    decimals = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", cell)) for cell in cells)
    is_setting = bool(_COMMENT.match(line) or re.search("[=:]|^Delta_X", line)) or any(map(names_rate, cells))
    return len(cells) == layout.width and 2 * decimals >= len(cells) and not is_setting


def _headings(header: list[str], layout: _Layout) -> list[str]:
    """Take the nearest line above the numbers that has a cell for each column, joined to any line of units."""
    units = [""] * layout.width
    for line in reversed(header[-4:]):
        line = re.sub(r"^[#% ]*((labels?|columns?|channels?) ?:=?\s*)?", "", line, flags=re.IGNORECASE)
        cells = layout.cells(re.sub(r" +(?=[(\[])", "", line) if layout.delimiter == " " else line)
        while len(cells) > layout.width and not cells[-1]:
            cells.pop()
        if len(cells) == layout.width - 1 and layout.delimiter != "," and layout.width > 1 and '"' in line:
            cells.insert(0, "index")  # R gives its row numbers no heading.
        if len(cells) <= layout.numeric[-1] and line == header[-1] and layout.delimiter == "," and len(cells) > 1:
            raise ContentError("there are more cells than headings; write numbers with a dot, as in 1.25")
        if not layout.numeric[-1] < len(cells) <= layout.width + 1 or any("=" in cell for cell in cells):
            continue
        if any(cells) and all(_UNIT.fullmatch(cell) or not cell for cell in cells) and line != header[0]:
            units = [*(cell.strip("-") for cell in cells), *units]
        elif not all(parse_number(cell) is not None for cell in cells if cell) and not re.search(
            r": *\d|\d *k?Hz", line
        ):
            return [f"{cell} {unit}".strip() for cell, unit in zip([*cells, *units], units, strict=False)]
    return units


def _read_rows(text: str, first: int, layout: _Layout) -> tuple[Block, list[str]]:
    """Return the rows from line `first` on. A garbled row keeps its place as missing values, so no time shifts."""
    parts: list[Block] = []
    unreadable: list[tuple[int, str]] = []
    count = trailing = 0
    for line_number, lines in _chunks(text, first):
        if (values := _read_quickly(lines, layout)) is None:
            rows = []
            for at, line in enumerate(lines, line_number):
                if layout.is_blank(line) or _COMMENT.match(line):
                    continue
                row = layout.row(line)
                trailing = 0 if row else trailing + 1
                unreadable += [] if row else [(at, line[:50])]
                rows.append(row or [np.nan] * len(layout.numeric))
            values = np.array(rows, float).reshape(-1, len(layout.numeric))
        elif len(values):
            trailing = 0
        parts.append(values)
        count += len(values)
        if len(unreadable) - trailing > max(_MOST_UNREADABLE_SHARE * count, 3) or trailing > _LOOK_AHEAD:
            raise ContentError(f"{shown(unreadable[0][1])} is not a row of numbers like the others", unreadable[0][0])
    notes = [f"Line {unreadable[0][0]} is not a row of numbers, and was left out."] if unreadable else []
    if len(unreadable) > 1:
        notes = [f"{len(unreadable)} lines, first line {unreadable[0][0]}, are not rows of numbers, and were left out."]
    return np.concatenate(parts)[: count - trailing], notes


def _chunks(text: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the lines from index `first` on in batches, each with the number of its first line."""
    position, line_number = 0, first + 1
    for _ in range(first):
        position = text.index("\n", position) + 1
    while position < len(text):
        end = text.find("\n", position + _CHUNK_CHARACTERS) + 1 or len(text)
        if end - position > 2 * _CHUNK_CHARACTERS:
            raise ContentError("a line is far too long; write one sample on each line")
        lines = text[position:end].removesuffix("\n").split("\n")
        yield line_number, lines
        position, line_number = end, line_number + len(lines)


def _read_quickly(lines: list[str], layout: _Layout) -> Block | None:
    """Let numpy parse a batch of plain rows; None if it has anything unusual."""
    rows = lines if layout.delimiter == "," else (line.replace(",", ".") for line in lines)
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(
                rows, delimiter=None if layout.delimiter == " " else layout.delimiter, comments=None, ndmin=2
            )
    except ValueError:
        return None
    return values[:, layout.numeric] if values.shape[1] == layout.width else None
