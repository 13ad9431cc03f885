"""Tables as an Excel workbook. Excel guesses at the encoding and the types in a CSV file, but not in a workbook."""

import io
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from phonomark._model.errors import PhonomarkError

_SHEET_ROWS = 1_048_576
_LONGEST_TEXT = 32_767


def workbook_bytes(tables: Mapping[str, Iterable[Sequence[object]]], numbers: Collection[str] = ()) -> bytes:
    """Return an `.xlsx` file with a sheet for each table, whose first row holds the headings.

    A string stays text, and never becomes a formula, link, date or number, unless its column's heading is in `numbers`.
    None is an empty cell. A table too long for one sheet goes on in further ones.
    """
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, table in tables.items():
            rows = iter(table)
            headings = [str(heading) for heading in next(rows, ())]
            sheet = _add_sheet(book, name, headings, bold)
            for count, row in enumerate(rows):
                page, place = divmod(count, _SHEET_ROWS - 1)
                if page and not place:
                    sheet = _add_sheet(book, f"{name} {page + 1}", headings, bold)
                for column, cell in enumerate(row):
                    is_numeric = column < len(headings) and headings[column] in numbers
                    _write_cell(sheet, place + 1, column, _as_number(cell) if is_numeric else cell, text)
    return data.getvalue()


def _add_sheet(book: Any, name: str, headings: list[str], style: Any) -> Any:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(headings):
        sheet.write_string(0, column, heading, style)
        sheet.set_column(column, column, max(len(heading) + 2, 12))
    return sheet


def _as_number(cell: object) -> object:
    try:
        return float(cell) if isinstance(cell, str) else cell
    except ValueError:
        return cell


def _write_cell(sheet: Any, row: int, column: int, cell: object, text_style: Any) -> None:
    if isinstance(cell, int | float):
        if math.isfinite(cell):
            sheet.write_number(row, column, float(cell))
    elif cell is not None and (text := str(cell).encode("utf-8", "replace").decode()):
        if len(text) > _LONGEST_TEXT:
            raise PhonomarkError(f"a text of {len(text):,} characters is too long for a cell in Excel")
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the file as XML. As two runs of rich text, it is escaped.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], text_style)
        else:
            sheet.write_string(row, column, text, text_style)
