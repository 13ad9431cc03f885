"""Audacity labels: start, end and text, split by tabs, in seconds."""

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export, seconds
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import TextTable, is_number
from phonomark_algorithms._core import extent_s


def write(export: Export) -> bytes:
    """Write a line for each mark. A bare peak is a point label."""
    marks = sorted(export.work.marks, key=extent_s)
    return "".join("\t".join([*map(seconds, extent_s(mark)), mark.label]) + "\n" for mark in marks).encode()


def read(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read regions and points, or return None if no row starts with a time."""
    rows = table.body()
    if table.rows and not rows:
        return None
    collector = LabelCollector(target)
    for row in rows:
        if row.cells[0].startswith("\\"):
            continue  # The frequencies of the label above.
        if len(row.cells) > 2 and not is_number(row.cells[1]) and not row.cells[1][:1].isalpha():
            raise ContentError(f"{shown(row.cells[1])} is not a time", row.line)
        if is_number(row.cell(1)):
            collector.add(row.line, " ".join(row.cells[2:]), row.cells[0], None, row.cells[1])
        else:
            collector.add(row.line, " ".join(row.cells[1:]) or row.cells[0], peak=row.cells[0])
    return collector
