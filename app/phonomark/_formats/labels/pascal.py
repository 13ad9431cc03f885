"""The PASCAL challenge's timing files in their wide form: positions in samples, for many recordings at once."""

from itertools import chain, cycle

from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.names import label_of
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.ownership import own_entries
from phonomark._formats.labels.table import Row, TextTable, is_blank, is_number


def read_wide(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read the form with a row for each recording, under repeated S1 and S2 headings."""
    headed = table.under(_is_wide_header)
    if not headed:
        return None
    header, rows = headed
    column = _name_column(header, rows)
    headings = header.cells.copy()
    if column >= len(headings) or label_of(headings[column]):
        headings.insert(column, "")
    sounds = [heading for heading in headings if label_of(heading)]
    wanted = own_entries((row.cell(column) for row in rows), target)
    collector = LabelCollector(target, "samples")
    for row in (row for row in rows if row.cell(column) in wanted):
        # A row may be longer than the header, whose pattern then goes on.
        for heading, cell in zip(chain(headings, cycle(sounds[-2:])), row.cells, strict=False):
            if label_of(heading) and not is_blank(cell):
                collector.add(row.line, heading, peak=cell)
    return collector


def _is_wide_header(row: Row) -> bool:
    labels = [label_of(cell) for cell in row.cells]
    mostly_sounds = 2 * labels.count(None) <= len(labels)
    return {"S1", "S2"} <= set(labels) and mostly_sounds and not any(map(is_number, row.cells))


def _name_column(header: Row, rows: list[Row]) -> int:
    """Return the column of recording names: the first not headed by a sound, or else the first or the last."""
    headed = [index for index, cell in enumerate(header.cells) if not label_of(cell)]
    names_last = any(row.cell(len(header.cells)) and not is_number(row.cell(len(header.cells))) for row in rows)
    return headed[0] if headed else len(header.cells) * names_last
