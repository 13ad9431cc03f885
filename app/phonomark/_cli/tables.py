"""Printing tables as aligned columns, and writing them as CSV, Markdown and JSON."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from phonomark._cli.common import say
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._services.evaluation.tables import ScoreTable, cell_text


def print_table(headings: Sequence[str], rows: Sequence[Sequence[object]], text_columns: int = 1) -> None:
    """Print aligned columns: the first `text_columns` to the left, the figures to the right."""
    table = [[cell_text(heading) for heading in headings], *([cell_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        aligned = (
            cell.ljust(width) if place < text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        say("  ".join(aligned))


def print_scores(table: ScoreTable) -> None:
    """Print a table with its notes beneath it."""
    print_table(table.headings, table.rows, table.text_columns)
    for line in ("", *table.notes) if table.notes else ():
        say(line)


def write_markdown(path: Path, tables: Sequence[ScoreTable]) -> None:
    write_atomically(path, "\n".join(table.as_markdown() for table in tables).encode())


def print_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def write_json(path: Path, document: Mapping[str, object]) -> None:
    write_atomically(path, (json.dumps(document, indent=2, allow_nan=False) + "\n").encode())


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    write_atomically(path, csv_bytes([list(rows[0]), *(list(row.values()) for row in rows)]))
