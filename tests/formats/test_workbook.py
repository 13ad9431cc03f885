import io

import openpyxl

from phonomark._formats.tables.workbook import workbook_bytes


def test_text_stays_text_and_numbers_are_numbers():
    texts = ["José 心", "=1+1", "007", "1-2", "https://a.example", "<r>&</r>", " a\nb"]
    rows = [("rater", "peak_s", "count"), *((text, "0.500000", 3) for text in texts), (None, "", float("nan"))]
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"marks": rows, "empty": []}, numbers={"peak_s"})))
    assert book.sheetnames == ["marks", "empty"]
    assert list(book["marks"].values) == [rows[0], *((text, 0.5, 3) for text in texts)]
    assert {cell.data_type for cell in book["marks"]["A"]} == {"s"}


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr("phonomark._formats.tables.workbook._SHEET_ROWS", 3)
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"marks": [["n"], [1], [2], [3]]})))
    assert [list(sheet.values) for sheet in book] == [[("n",), (1,), (2,)], [("n",), (3,)]]
