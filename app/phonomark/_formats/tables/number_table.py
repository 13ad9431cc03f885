"""Long columns of numbers in text, as lab recorders, serial monitors and spreadsheets write them."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonomark._formats.channels.arrays import Block
from phonomark._formats.channels.signal_names import names_rate
from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.tables.notation import BLANK_CELLS, check_commas, parse_number, splits_numbers, thousands_sign

MOST_COLUMNS = 80
_LOOK_AHEAD = 400
_CHUNK_CHARACTERS = 2**18
_LONGEST_LINE = 20_000
_MOST_UNREADABLE_SHARE = 0.01
_MOST_STRAY_BLANKS = 3
"""So few blank lines are layout or slips. Were they samples, leaving them out would move a sound by a millisecond."""
_LONGEST_ROWS = 2**26
_LONG_ROW = re.compile(r"^ *([-+.\deE]{1,30}[ \t,;|]+){40}", re.MULTILINE)
_DELIMITERS = "\t;|, "
_MONITOR_STAMP = re.compile(r"^\d\d:\d\d:\d\d[.:]\d{3} -> ?", re.MULTILINE)
"""Arduino's serial monitor stamps lines as they reach the computer, in bursts, so the stamps give no rate."""
_PLOTTER_NAME = re.compile(r">?\b([A-Za-z]\w{0,30}(?: [A-Za-z]\w{0,30}){0,3}) ?[:=] ?(?=[-+.\d])")
_EVENT = re.compile(r"\W*(beat|event|mark(er)?|trigger|peak|s[12])\W*", re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r" *[-+−]?\d[\d,.eE+-]*(?<=\d) +[-+−]?\d")
_COMMA_OUTSIDE_QUOTES = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|(NV|##+)\s*($|[;,|]))")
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
    thousands: dict[int, str] = field(default_factory=dict)
    """The sign that sets off thousands, for each column that has one."""
    usual: dict[int, str] = field(default_factory=dict)
    """The cell of each column that hardly ever has another."""

    def cells(self, line: str) -> list[str]:
        if self.delimiter == "," and '"' in line and line.count(",") <= 2 * MOST_COLUMNS:
            cells = _COMMA_OUTSIDE_QUOTES.split(line)
        else:
            cells = line.split(None if self.delimiter == " " else self.delimiter)
        return [cell.strip().strip("\"'\u200b").strip() for cell in cells]

    def row(self, line: str) -> list[float] | None:
        """Return a line's numbers, or None if it is not a row of this table."""
        cells = self.cells(line)
        if len(cells) <= self.numeric[-1] or any(parse_number(cell) is not None for cell in cells[self.width :]):
            return None
        for at, sign in self.thousands.items():
            cells[at] = cells[at].replace(sign, "")
        values = [np.nan if cells[at].casefold() in BLANK_CELLS else parse_number(cells[at]) for at in self.numeric]
        return None if None in values else [value for value in values if value is not None]

    def is_flagged(self, line: str) -> bool:
        """Tell whether a line has something in a column that is usually empty or the same."""
        return any(cell not in ("", self.usual.get(at, cell)) for at, cell in enumerate(self.cells(line)))

    def is_blank(self, line: str) -> bool:
        return not line.strip(f' \t"{self.delimiter}')


class _Rows(NamedTuple):
    """A row of values for each line that may hold samples, and the places of those that hold none."""

    values: Block
    empty: dict[int, int]
    """The line's number, by row."""
    unreadable: dict[int, int]
    bare: list[int]
    """The empty rows that have not even a quotation mark or delimiter."""
    events: list[int]


def read_number_table(text: str) -> NumberTable | None:
    """Return the table, or None if the text is not mainly rows of numbers."""
    text = _MONITOR_STAMP.sub("", text) if " -> " in text[:_CHUNK_CHARACTERS] else text
    text = _joined_plotter_lines(_rows_as_columns(text))
    lines = [line[:_LONGEST_LINE] for line in text[:_CHUNK_CHARACTERS].split("\n")]
    filled = [line for line in lines if line.strip(' \t",;|') and not line.startswith("#")]
    below_header = filled[min(len(filled), _LOOK_AHEAD) // 2 :]
    sample = below_header[:: 2 * len(below_header) // _LOOK_AHEAD | 1]
    names = _plotter_names(sample)
    if names:
        pattern = re.compile(rf">?\b({'|'.join(names)}) ?[:=] ?")
        text, lines, sample = pattern.sub("", text), *([pattern.sub("", x) for x in part] for part in (lines, sample))
    layout = _layout(sample, text) if sample else None
    if not layout:
        return None
    first = next((at for at, line in enumerate(lines) if _starts_rows(line, layout)), None)
    if first is None:
        return None
    if first and _is_garbled_row(lines[first - 1], lines[first - 2] if first > 1 else "", layout):
        first -= 1
    header = [line for line in lines[:first] if not layout.is_blank(line)]
    headings = names if len(names) == layout.width else _headings(header, layout)
    blank = len(list(takewhile(layout.is_blank, reversed(lines[:first]))))
    if layout.width == 1 and (blank > _MOST_STRAY_BLANKS or (blank and '"' in lines[first - 1])):
        first -= blank
    rows = _read_rows(text, first, layout)
    if found := _thousands_signs(text, first, layout, rows.values):
        layout.thousands = found
        rows = _read_rows(text, first, layout)
    values, notes = _samples_among(rows)
    notes += ["Dots were read as setting off thousands."] if "." in layout.thousands.values() else []
    cells = layout.cells(next((line for line in sample if layout.row(line)), lines[first]))
    clocks = [place for place, at in enumerate(layout.numeric) if ":" in cells[at]]
    split = [layout.cells(line) for line in sample]
    words = sum(
        len({row[at] for row in split if at < len(row)}) > 1 for at in set(range(len(cells))) - {*layout.numeric}
    )
    return NumberTable(header, [headings[at] for at in layout.numeric], list(values.T), clocks, words, notes)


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


def _layout(sample: list[str], text: str) -> _Layout | None:
    """Find the delimiter and the columns that hold numbers, from rows well below any header."""
    delimiter = next((each for each in _DELIMITERS if 2 * sum(each in x.strip(" ") for x in sample) > len(sample)), ";")
    is_quoted = 2 * sum(bool(re.fullmatch(r' *"[^"]*" *', line)) for line in sample) > len(sample)
    if delimiter == "," and _has_headings_for(sample, text):
        pass
    elif delimiter in ", " and (is_quoted or splits_numbers(delimiter, sample, text)):
        delimiter = ";"
    elif delimiter == "," and 2 * sum(bool(_SPACED_NUMBERS.match(line)) for line in sample) > len(sample):
        delimiter = ";" if splits_numbers(" ", sample, text) else " "
    elif delimiter == ",":
        check_commas(sample, text)
    layout = _Layout(delimiter)
    rows = [layout.cells(line) for line in sample]
    layout.width = Counter(map(len, rows)).most_common(1)[0][0]
    if layout.width > MOST_COLUMNS:
        return None
    counts = Counter(
        at for row in rows for at, cell in enumerate(row[: layout.width]) if parse_number(cell) is not None
    )
    layout.numeric = sorted(at for at, count in counts.items() if 2 * count > len(rows))
    for at in range(layout.width):
        cell, count = Counter(row[at] for row in rows if at < len(row)).most_common(1)[0]
        layout.usual |= {at: cell} if count > 0.9 * len(rows) else {}
    return layout if layout.numeric else None


def _has_headings_for(sample: list[str], text: str) -> bool:
    """Tell whether the line above the numbers has a heading between each two of their commas."""
    found = re.search(r"^(?![-+−]?\d)(.*[^\W\d].*)\n\s*[-+]?\d", text[:_LONGEST_LINE], re.MULTILINE)
    headings = found[1].split(",") if found else []
    is_one_name = any(_UNIT.fullmatch(cell.strip()) or cell.count("(") != cell.count(")") for cell in headings[1:])
    return not is_one_name and 2 * sum(line.count(",") + 1 == len(headings) for line in sample) > len(sample)


def _starts_rows(line: str, layout: _Layout) -> bool:
    """Tell a first row from a title, a heading or a line of units, which may hold only dashes."""
    cells = layout.cells(line)
    # pandas heads unnamed columns with their numbers.
    is_empty = all(cell in ("", "-", "–", "—") for cell in cells) or cells == ["", *map(str, range(len(cells) - 1))]
    return not _COMMENT.match(line) and not is_empty and layout.row(line) is not None


def _is_garbled_row(line: str, above: str, layout: _Layout) -> bool:
    """Tell a row with a faulty cell from a heading or a setting: half of its cells are decimal numbers.

    Right below the headings, whole numbers, a spreadsheet's errors and numbers after a word count too.
    """
    cells, headings = layout.cells(line), layout.cells(above)
    is_headed = len(headings) == layout.width and all(re.fullmatch(r"[^\W\d]\w*", cell) for cell in headings)
    number = r"(\w+ )?-?\d+[.,]\d+|-?\d+|#[A-Z/0#]+[!?]?" if is_headed else r"-?\d+[.,]\d+"
    decimals = sum(bool(re.fullmatch(number, cell)) for cell in cells)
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


def _read_rows(text: str, first: int, layout: _Layout) -> _Rows:
    """Return the rows from line `first` on. Empty and garbled ones hold missing values."""
    parts: list[Block] = []
    empty, unreadable, bare = dict[int, int](), dict[int, int](), list[int]()
    events: list[int] = []
    count, trailing, example = 0, 0, ""
    for line_number, lines in _chunks(text, first):
        if layout.thousands or (values := _read_quickly(lines, layout)) is None:
            rows: list[list[float]] = []
            for at, line in enumerate(lines, line_number):
                if _COMMENT.match(line):
                    continue
                if (row := None if layout.is_blank(line) else layout.row(line)) is not None:
                    trailing = 0
                    events += [count + len(rows)] if np.isnan(row).any() and layout.is_flagged(line) else []
                elif layout.is_blank(line):
                    empty[count + len(rows)] = at
                    bare += [] if line.strip() else [count + len(rows)]
                elif _EVENT.fullmatch(line) and layout.width == 1:
                    events.append(count + len(rows))
                else:
                    unreadable[count + len(rows)], example, trailing = at, example or line[:50], trailing + 1
                rows.append(row or [np.nan] * len(layout.numeric))
            values = np.array(rows, float).reshape(-1, len(layout.numeric))
        else:
            trailing = 0
        parts.append(values)
        count += len(values)
        most = max(_MOST_UNREADABLE_SHARE * (count - len(empty)), 3)
        if len(unreadable) - trailing > most or trailing > _LOOK_AHEAD:
            raise ContentError(f"{shown(example)} is not a row of numbers like the others", min(unreadable.values()))
    return _Rows(np.concatenate(parts), empty, unreadable, bare, events)


def _thousands_signs(text: str, first: int, layout: _Layout, values: Block) -> dict[int, str]:
    """Decide from all of each column whether what was read as its decimal sign sets off thousands."""
    start = len(text) - len(text.split("\n", first)[-1]) if first else 0
    signs = [sign for sign in ",." if text.find('"' if sign == layout.delimiter else sign, start) >= 0]

    def cells(at: int) -> Iterator[str]:
        rows = (layout.cells(line) for _, lines in _chunks(text, first) for line in lines)
        return (row[at] for row in rows if at < len(row) <= layout.width + 1)

    with np.errstate(invalid="ignore"):
        fractional = [at for at, column in zip(layout.numeric, values.T, strict=True) if (column % 1 > 0).any()]
    return {at: sign for at in fractional if (sign := thousands_sign(cells(at), signs))}


def _samples_among(rows: _Rows) -> tuple[Block, list[str]]:
    """Return the rows that take a sample's place, and any warnings. A missing sample keeps its, so no time shifts."""
    values = rows.values
    is_filled = np.ones(len(values), bool)
    is_filled[[*rows.empty, *rows.unreadable]] = False
    is_kept = np.arange(len(values)) <= np.flatnonzero(is_filled).max(initial=-1)
    empty = [at for at in rows.empty if is_kept[at]]
    if len(empty) > 2 and len(steps := set(np.diff(empty).tolist())) == 1 and min(steps) > 1:
        is_kept[empty] = False  # Double spacing, or a blank line after each packet.
    notes = []
    is_event = _between_samples(values)
    is_event[rows.events] = True
    is_kept &= ~is_event
    if count := np.count_nonzero(is_event & is_filled):
        notes.append(f"Rows with no sample were passed over as events: {count}.")
    if 0 < len(stray := [at for at in rows.bare if is_kept[at]]) <= _MOST_STRAY_BLANKS:
        is_kept[stray] = False
        notes.append(f"Blank lines were passed over: {len(stray)}, first line {rows.empty[stray[0]]}.")
    if lines := [line for at, line in rows.empty.items() if is_kept[at]]:
        notes.append(f"Empty rows leave a gap, and count as missing samples: {len(lines)}, first on line {lines[0]}.")
    if lines := list(rows.unreadable.values()):
        several = f"{len(lines)} lines, first line {lines[0]}, are not rows of numbers, and give no samples."
        notes.append(several if len(lines) > 1 else f"Line {lines[0]} is not a row of numbers, and gives no sample.")
    return values if is_kept.all() else values[is_kept], notes


def _between_samples(values: Block) -> NDArray[np.bool_]:
    """Tell the rows with a missing value for which a column of times leaves no room, such as a logger's events."""
    is_whole = np.isfinite(values).all(axis=1)
    is_between = np.zeros(len(values), bool)
    whole, partial = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
    if not 0 < len(partial) < len(whole) - 1:
        return is_between
    after = np.searchsorted(whole, partial)
    partial, after = (each[(after > 0) & (after < len(whole))] for each in (partial, after))
    for column in values.T:
        with np.errstate(over="ignore"):
            steps = np.diff(column[whole])
        neighbours = steps[np.diff(whole) == 1]
        if len(neighbours) and np.mean(neighbours > 0) > 0.99:
            is_between[partial[steps[after - 1] < 1.5 * np.median(neighbours)]] = True
    return is_between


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
    # numpy skips blank lines, which may stand for samples.
    return values[:, layout.numeric] if values.shape == (len(lines), layout.width) else None
