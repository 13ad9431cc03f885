"""Reading the sheets of an Excel workbook as text."""

import io
import warnings
import zipfile
from datetime import datetime, time
from pathlib import Path
from typing import Any

from phonomark._formats.disk.files import read_bytes
from phonomark._model.errors import FileError

_MOST_UNPACKED_MB = 200
_MOST_CELLS = 5_000_000


def read_sheets(path: Path) -> list[list[list[str]]]:
    """Return the rows of each visible sheet. A formula gives its last value, and a merged cell fills its rows."""
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_MB * 2**20:
                raise FileError(path, f"too large for this kind of file; the limit is {_MOST_UNPACKED_MB} MB unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
            book = openpyxl.load_workbook(data, data_only=True, keep_links=False)
        return [_rows(path, sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except FileError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        cause = "it is damaged, has a password, or is no .xlsx workbook; save it as .xlsx or CSV"
        raise FileError(path, cause) from error


def _rows(path: Path, sheet: Any) -> list[list[str]]:
    # Not `iter_rows`: one formatted cell far down would make it walk a million empty rows.
    texts = {place: _text(cell.value) for place, cell in sheet._cells.items() if cell.value is not None}
    height, width = (max((place[axis] for place in texts), default=0) for axis in (0, 1))
    for merged in sheet.merged_cells.ranges:
        inside = (place for place in merged.cells if place[0] <= height and place[1] == merged.min_col)
        texts |= dict.fromkeys(inside, texts.get((merged.min_row, merged.min_col), ""))
    if height * width > _MOST_CELLS:
        raise FileError(path, f"the sheet {sheet.title} has more than {_MOST_CELLS:,} cells")
    return [[texts.get((row, column), "") for column in range(1, width + 1)] for row in range(1, height + 1)]


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return f"{value:.15g}" if isinstance(value, float) else str(value)
