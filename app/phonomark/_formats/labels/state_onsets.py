"""State onsets: PhysioNet 2016's `_StateAns.mat`, and the same two columns as text."""

import io
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from phonomark._formats.channels.arrays import StoredArray
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.circor import state_rows
from phonomark._formats.labels.collector import FileUnit, LabelCollector
from phonomark._formats.labels.export import Export
from phonomark._formats.labels.names import label_of
from phonomark._formats.labels.onsets import (
    CHALLENGE_RATE_HZ,
    NOISE_END,
    NOISE_START,
    STATES,
    UNANNOTATED,
    onset_rate_hz,
    silent_state,
)
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row, TextTable, is_number, number
from phonomark._formats.labels.tiers import chosen_tiers
from phonomark._formats.matlab import Cells, Value
from phonomark_algorithms._core import extent_s

_UNITS: dict[FileUnit, str] = {"milliseconds": ".*ms", "samples": ".*(samples?|index|idx)", "seconds": ".*(s|sec)"}


def read_matlab_cells(
    values: Mapping[str, Value], rates_hz: list[float], target: LabelledAudio
) -> LabelCollector | None:
    """Read a cell array with a row for each state: its first sample, counted from 1, and its name."""
    tables = {name: rows for name, value in values.items() if (rows := _cell_rows(name, value)) is not None}
    if not tables:
        return None
    chosen, warnings = chosen_tiers(
        {name: ["any"] * len(rows) for name, rows in tables.items()}, target, are_raters=True
    )
    rows = [row for name in tables if name in chosen for row in tables[name]]
    collector = LabelCollector(target, is_unit_certain=True, warnings=warnings)
    if not rows:
        return collector
    if any(sample % 1 for sample, _ in rows):
        raise ContentError("its states start at fractions of a sample; a StateAns file counts whole samples")
    rate_hz = target.options.rate_hz or (rates_hz[0] if len(rates_hz) == 1 else None)
    rate_hz = rate_hz or onset_rate_hz(max(sample for sample, _ in rows), target, is_challenge_file=True)
    for sample, text in rows:
        collector.add_onset(None, _state(text, None), max(sample - 1, min(sample, 0)) / rate_hz)
    return collector


def _cell_rows(name: str, value: Value) -> list[tuple[float, str]] | None:
    if not isinstance(value, Cells) or len(value.shape) != 2 or value.shape[1] != 2 or "{" in name:
        return None
    rows = []
    for first, second in zip(value.items[: value.shape[0]], value.items[value.shape[0] :], strict=True):
        sample, text = _unwrapped(first), _unwrapped(second)
        if isinstance(sample, StoredArray) and sample.size == 1 and isinstance(text, str):
            rows.append((float(sample.values()[0]), text))
        elif not all(cell == "" or (isinstance(cell, StoredArray) and not cell.size) for cell in (sample, text)):
            if name.startswith("state_ans"):
                raise ContentError(f"row {len(rows) + 1} of {name} is not a sample number and a state")
            return None
    if not all(abs(sample) < 1e12 for sample, _ in rows):
        raise ContentError(f"{name} holds a start that is not a sample number")
    return rows if name.startswith("state_ans") or any(silent_state(text) for _, text in rows) else None


def _unwrapped(value: Value) -> Value:
    """Take a value out of the cells of one item that the challenge's files wrap it in."""
    return _unwrapped(value.items[0]) if isinstance(value, Cells) and len(value.items) == 1 else value


def _state(text: str, line: int | None) -> str:
    if state := silent_state(text) or (label_of(text) if label_of(text) in ("S1", "S2") else None):
        return state
    raise ContentError(f"{shown(text)} is none of the states S1, systole, S2, diastole, (N and N)", line)


def read_text(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read two columns, in either order: a time, and a state's name or number."""
    rows = [
        row for row in table.rows if any(map(is_number, row.cells)) and (len(row.cells) > 1 or row != table.rows[0])
    ]
    if not rows or 2 * sum(len(row.cells) == 2 for row in rows) <= len(rows):
        return None
    column = next((column for column in (1, 0) if _holds_states(rows[:200], column)), None)
    if column is None:
        return None
    above = [row for row in table.rows if row.line < rows[0].line and len(row.cells) == 2]
    if above and (silent_state(above[-1].cells[column]) or label_of(above[-1].cells[column])):
        raise ContentError(f"{shown(above[-1].cells[1 - column])} is not a time", above[-1].line)
    heading = squeezed(above[-1].cells[1 - column]) if above else ""
    if "peak" in heading:
        return None
    units = (unit for unit, words in _UNITS.items() if re.fullmatch(words, heading))
    unit = None if heading in ("onsets", "starts", "times", "locations", "positions", "pos") else next(units, None)
    if _has_thousands([row.cell(1 - column) for row in rows], target):
        unit = unit or "samples"
    collector = LabelCollector(target, unit)
    body = [row for row in table.rows if row.line >= rows[0].line and (not above or row.cells != above[-1].cells)]
    for row in body:
        text, time = row.cell(column), row.cell(1 - column)
        if is_number(text) and number(text, row.line) in range(5):
            text = STATES[int(number(text, row.line))]
        if len(row.cells) > 2:
            raise ContentError("expected only a time and a state; write numbers with a dot, as in 1.25", row.line)
        if silent_state(text) or is_number(time) or label_of(text):
            collector.add(row.line, text, peak=time)
        if is_number(time) and not silent_state(text) and not target.label(text):
            collector.add(row.line, UNANNOTATED, peak=time)  # An unknown state still ends the one before it.
    return collector


def _has_thousands(cells: list[str], target: LabelledAudio) -> bool:
    """Tell whether `1,161` is a sample number: it stands among whole numbers that are too large for seconds."""
    if not all(re.fullmatch(r"[0-9]{1,3}([.,][0-9]{3})*", cell) for cell in cells) or all(map(str.isdecimal, cells)):
        return False
    return any(cell.isdecimal() and int(cell) > target.audio.duration_s + 1 for cell in cells)


def _holds_states(rows: list[Row], column: int) -> bool:
    """Tell a column that names systole or diastole, or that counts 1, 2, 3, 4 over and over."""
    cells = [row.cell(column) for row in rows]
    if 4 * sum(silent_state(cell) is not None for cell in cells) >= len(cells) - 3 and any(map(silent_state, cells)):
        return True
    steps = [a + b in ("12", "23", "34", "41") for a, b in pairwise(cells) if "0" not in (a, b)]
    return len(steps) > 4 and set(cells) <= set("01234") and sum(steps) > 0.8 * len(steps)


def write(export: Export) -> bytes:
    """Write `state_ans`. Time without states goes in noise brackets, which is the format's only way to say so."""
    rows = state_rows(export, "StateAns", "went into noise brackets")
    unusable = [extent_s(mark) for mark in export.work.marks if mark.label == "unusable"]
    onsets: list[tuple[float, str]] = []
    bracketed = False
    for row in rows:
        noisy = [span for span in unusable if span[0] < row.end_s and span[1] > row.start_s]
        if row.state:
            onsets.append((row.start_s, STATES[row.state]))
        elif onsets and row is rows[-1] and not noisy:
            # A last state has no end, so it is not taken for annotated.
            onsets.append((row.start_s, "systole" if onsets[-1][1] == "S1" else "diastole"))
        elif onsets or noisy:
            start_s = row.start_s if onsets else min(start_s for start_s, _ in noisy)
            end_s = max(end_s for _, end_s in noisy) if row is rows[-1] else row.end_s
            onsets += [(start_s, NOISE_START), (end_s, NOISE_END)]
            bracketed = bracketed or (start_s, end_s) not in noisy
    cells = np.empty((len(onsets), 2), object)
    for at, (time_s, state) in enumerate(onsets):
        cells[at] = float(round(time_s * CHALLENGE_RATE_HZ) + 1), state
    if bracketed:
        export.notes.append("Unmarked time between sounds went into noise brackets, and will import as unusable.")
    # At another rate than the challenge's, a reader could not tell which of the two the samples are counted at.
    rate = {} if export.work.audio.rate_hz == CHALLENGE_RATE_HZ else {"fs": CHALLENGE_RATE_HZ}
    return matlab_bytes({"state_ans": cells, **rate})


def matlab_bytes(variables: dict[str, object]) -> bytes:
    """Return a MATLAB 7 file. SciPy's header has the date in it, so a fixed one takes its place."""
    from scipy.io import savemat

    data: Any = io.BytesIO()
    savemat(data, variables, do_compression=True, oned_as="column")
    return b"MATLAB 5.0 MAT-file, written by Phonomark".ljust(116) + bytes(data.getvalue()[116:])
