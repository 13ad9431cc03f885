"""The PASCAL challenge's timing files: positions in samples, for many recordings at once."""

from phonomark._formats.labels.findings import Findings, Target
from phonomark._formats.labels.names import entries_for, label_of
from phonomark._formats.labels.table import Row, Table, is_blank


def read_long(table: Table, target: Target) -> Findings | None:
    """Read the form with a row for each sound."""
    rows = table.columns("fname", "sound", "location")
    if rows is None:
        return None
    wanted = entries_for(target.name, (row.cells[0] for row in rows))
    findings = Findings(target, "samples")
    for line, (name, sound, location) in rows:
        if name in wanted:
            findings.add(line, sound, peak=location)
    return findings


def read_wide(table: Table, target: Target) -> Findings | None:
    """Read the form with a row for each recording, under repeated S1 and S2 headings."""
    headed = table.under(_is_wide_header)
    if not headed:
        return None
    header, rows = headed
    wanted = entries_for(target.name, (row.cells[0] for row in rows))
    labels = header.cells if label_of(header.cells[0]) else header.cells[1:]
    findings = Findings(target, "samples")
    for row in rows:
        for index, cell in enumerate(row.cells[1:] if row.cells[0] in wanted else ()):
            if not is_blank(cell):
                # A row may be longer than the header, whose pattern then goes on.
                findings.add(row.line, labels[index if index < len(labels) else index % 2], peak=cell)
    return findings


def _is_wide_header(row: Row) -> bool:
    labels = [label_of(cell) for cell in row.cells[:3]]
    return labels[:2] == ["S1", "S2"] or labels == [None, "S1", "S2"]
