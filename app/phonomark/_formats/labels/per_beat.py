"""Tables with one row a beat, under headings such as `S1_start`, `S2 peak (ms)` or just `S1`. Import only."""

import re
from functools import lru_cache
from typing import NamedTuple

from phonomark._formats.audio import AUDIO_SUFFIXES
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import FileUnit, LabelCollector
from phonomark._formats.labels.headings import TIMES, UNITS, common_unit, meaning, wanted_rows
from phonomark._formats.labels.names import label_of
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row, TextTable, check_width, is_blank, is_number, is_yes, number

_PLACE = "time|t|location|loc|position|pos|"
_ENDED_BY = {"systole": "S1", "diastole": "S2"}


class _Column(NamedTuple):
    label: str
    part: str
    """A name in `TIMES`."""
    unit: FileUnit | None


def read(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read the table, or return None if it is laid out otherwise."""
    headed = table.under(_is_header)
    if not headed or _is_pascal(*headed):
        return None
    header, rows = headed
    check_width(header, rows)
    found = {at: column for at, cell in enumerate(header.cells) if (column := _column(cell))}
    places = _places(found, header.line)
    others = {name: at for at, cell in reversed(list(enumerate(header.cells))) if (name := meaning(cell)[0])}
    rows, warnings = wanted_rows(rows, others, target)
    unit = common_unit((found[at].unit for parts in places.values() for at in parts.values()), header.line)
    collector = LabelCollector(target, unit, has_true_starts=True, warnings=warnings)
    for row in rows:
        ectopic = is_yes(row.cell(others.get("ectopic")), "ectopic", row.line)
        for label, parts in places.items():
            start, peak, end, duration = (_time(row, parts.get(part), row is rows[0]) for part in TIMES)
            if not all(is_blank(cell or "") for cell in (start, peak, end)):
                collector.add(row.line, label, start, peak, end, duration=duration, ectopic=ectopic)
    return collector


def _time(row: Row, column: int | None, is_first: bool) -> str | None:
    """Return a cell, or a blank for the -1 or 0 with which programs fill the place of a missing sound."""
    if column is None:
        return None
    value = number(row.cell(column), row.line) if is_number(row.cell(column)) else None
    return "" if value == -1 or (value == 0 and not is_first) else row.cell(column)


@lru_cache(maxsize=1000)
def _column(heading: str) -> _Column | None:
    """Split a heading into a label and a time, in either order, and perhaps a unit."""
    key = squeezed(heading) if len(heading) < 60 else ""
    for unit, endings in UNITS.items():
        for part, words in (*TIMES.items(), ("start", "on"), ("end", "off"), ("peak", _PLACE)):
            for pattern in (f"(?P<label>.+?)({words})(time)?({endings})", f"({words})(of)?(?P<label>.+?)({endings})"):
                text = found["label"] if (found := re.fullmatch(pattern, key)) else ""
                if label := label_of(text) or (text if text in _ENDED_BY and part == "start" else None):
                    # `S1 (ms)` beside `S1 start` would be a length, so a bare label is set apart.
                    return _Column(label, part if words != _PLACE else "place", unit)
    return None


def _is_header(row: Row) -> bool:
    if len(row.cells) > 200 or any(map(is_number, row.cells)):
        return False
    timed = [column for cell in row.cells if (column := _column(cell)) and column.part != "duration"]
    return len(timed) > 1 and any(column.label in ("S1", "S2") for column in timed)


def _is_pascal(header: Row, rows: list[Row]) -> bool:
    """Tell PASCAL's table, which repeats the headings S1 and S2 and has a row for each recording."""
    bare = [label for cell in header.cells if (label := label_of(cell))]
    if len(set(bare)) < len(bare):
        return True
    unheaded = [
        cell
        for row in rows[:50]
        for at, cell in enumerate(row.cells)
        if not header.cell(at) or label_of(header.cell(at))
    ]
    return bool(bare) and any(f".{cell.rpartition('.')[2].lower()}" in AUDIO_SUFFIXES for cell in unheaded)


def _places(found: dict[int, _Column], line: int) -> dict[str, dict[str, int]]:
    """Return, for each label, the column of each of its times."""
    places: dict[str, dict[str, int]] = {}
    for at, column in found.items():
        if places.setdefault(column.label, {}).setdefault(column.part, at) != at:
            raise ContentError(f"two columns give the same time of {column.label}; remove one", line)
    for state, label in _ENDED_BY.items():
        if (parts := places.pop(state, None)) and label in places:
            places[label].setdefault("end", parts["start"])
    has_named_times = any(parts.keys() & {"start", "peak"} for parts in places.values())
    for parts in places.values():
        place = parts.pop("place", None)
        is_length = place is not None and has_named_times and found[place].unit == "milliseconds"
        if place is not None and not is_length:
            parts.setdefault("peak", place)
        if "end" in parts or "start" not in parts:
            parts.pop("duration", None)
    return {label: parts for label, parts in places.items() if parts.keys() & {"start", "peak"}}
