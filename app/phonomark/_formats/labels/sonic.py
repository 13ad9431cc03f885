"""Sonic Visualiser CSV: instants are time and label; regions are time, value, duration and label."""

from collections.abc import Sequence

from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export, seconds
from phonomark._formats.labels.names import label_of
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row, TextTable, is_number, number
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._model.marking.vocabulary import labels_in
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._core import BUILT_IN_LABELS, SPAN_LABELS, extent_s

_LONGEST_SOUND_S = 0.4


def write(export: Export) -> bytes:
    """Write regions. The value sets the height at which a region is drawn, so each label gets its own."""
    rows: list[Sequence[object]] = [("TIME", "VALUE", "DURATION", "LABEL")]
    heights = list(dict.fromkeys([*BUILT_IN_LABELS, *labels_in(export.work.marks)]))
    for mark in sorted(export.work.marks, key=extent_s):
        start_s, end_s = extent_s(mark)
        rows.append((seconds(start_s), heights.index(mark.label) + 1, seconds(end_s - start_s), mark.label))
    return csv_bytes(rows)


def read_bare(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read instants, time values or regions that have no header, or return None if the rows are Audacity's."""
    rows = table.body()
    # Counts of leading numbers: Audacity has two, or one in its oldest files, which are split by tabs.
    shapes = [next((index for index, cell in enumerate(row.cells) if not is_number(cell)), 0) for row in rows[:50]]
    shape = max(shapes, key=lambda shape: shapes.count(shape) if shape else 0, default=0)
    has_values = shape == 2 and _has_values(rows, table.delimiter)
    if shape != 3 and not has_values and (shape != 1 or 2 in shapes or table.delimiter == "\t"):
        return None
    if shape == 3 and len(rows) > 1 and all(map(_has_rising_times, rows)):
        cause = "these look like starts, peaks and ends; add the headings start_s, peak_s, end_s and label"
        raise ContentError(cause, rows[0].line)
    collector = LabelCollector(target, None)
    times = [number(row.cells[0], row.line) for row in rows if is_number(row.cells[0])]
    if (
        not (target.options.unit or target.options.rate_hz)
        and all(time % 1 == 0 for time in times)
        and _only_frames_fit(max(times), target.audio)
    ):
        collector.unit = "samples"
        collector.warnings.append("The times are whole numbers too large for seconds, so they were read as samples.")
    if has_values:
        collector.warnings.append("The rows were read as time, value and label. If they are not, add headings.")
    for row in rows:
        label = " ".join(row.cells[shape:]) or ("" if is_number(row.cells[-1]) else row.cells[-1])
        if shape == 3 and len(row.cells) < 4 and label_of(label):
            raise ContentError("expected a time, a value, a duration and a label", row.line)
        collector.add(row.line, label, row.cells[0], duration=row.cell(2) if shape == 3 else None)
    return collector


def _has_values(rows: list[Row], delimiter: str) -> bool:
    """Tell whether the second of two numbers is Sonic Visualiser's value, and not the end of a sound."""
    rows = [row for row in rows if len(row.cells) > 2 and is_number(row.cells[0]) and is_number(row.cells[1])]
    rows = [row for row in rows if label_of(row.cells[2]) not in (None, *SPAN_LABELS)]
    pairs = [(number(row.cells[0], row.line), number(row.cells[1], row.line)) for row in rows]
    if all(first % 1 == 0 for first, _ in pairs):
        # Frames and values, or samples at both ends.
        return delimiter != "\t" and bool(pairs) and all(second < first for first, second in pairs)
    is_whole = all(row.cells[1].isdecimal() for row in rows)
    if 2 * sum(0 <= second - first <= _LONGEST_SOUND_S for first, second in pairs) > len(pairs):
        return is_whole and delimiter != "\t"
    if is_whole or (delimiter != "\t" and 2 * sum(second < first for first, second in pairs) >= len(pairs)):
        return True
    if delimiter != "\t":
        cause = "the second number may be an end or a value; add the headings start, end, label or time, value, label"
        raise ContentError(cause, rows[0].line)
    return False


def _has_rising_times(row: Row) -> bool:
    """Tell whether a row's three numbers rise, as a start, peak and end do and a region's need not."""
    times = [number(cell, row.line) for cell in row.cells[:3] if is_number(cell)]
    return len(times) == 3 and times[0] < times[1] < times[2]


def _only_frames_fit(last: float, audio: AudioIdentity) -> bool:
    """Tell whether the last time fits the recording as a sample number, but not as milliseconds."""
    return min(1000 * audio.duration_s, audio.frames - 1) < last <= audio.frames
