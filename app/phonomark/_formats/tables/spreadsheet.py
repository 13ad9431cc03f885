"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[-+]?\d+)?|[-+]+")
"""Also a grade of signs alone, such as `++`, which cannot run."""


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """Return UTF-8 CSV. None is an empty cell, and text that would run as a formula gets a leading apostrophe."""
    lines = []
    for row in rows:
        line = io.StringIO()
        # The writer quotes only the line breaks that are in its own line ending.
        csv.writer(line, lineterminator="\r\n").writerow(_guarded(cell) for cell in row)
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines).encode("utf-8", "replace")


def unguarded(cell: str) -> str:
    """Take off the apostrophe that `csv_bytes` put on."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guarded(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
