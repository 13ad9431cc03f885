from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from phonomark._model.errors import FileError
from phonomark._services.study.index import index_in, read_index

PLAIN = "recording,person,age\na1,José,Child\nward/a1,7,Child\n"


def index_of(tmp_path, data):
    (tmp_path / "index.csv").write_bytes(data)
    return read_index(tmp_path / "index.csv")


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + PLAIN.replace(",", ";")).encode("cp1252"),
        'Recording list, 2026\n\n Age ,Patient ID,File\n"Child", José ,A1.WAV\n,,\nchild,7,.\\ward\\a1.wav,,'.encode(),
        (PLAIN + PLAIN).encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    index = index_of(tmp_path, data)
    paths = [Path("study/a1.wav"), Path("study/ward/a1.wav"), Path("study/b.wav")]
    assert [index.person(path) for path in paths] == ["José", "7", ""]
    assert [index.cells(path)["age"] for path in paths[:2]] == ["Child", "Child"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "column called 'recording'"),
        ("name,age\na,1\n", "column called 'recording'"),
        ("recording,age,Age\n", "two columns are headed 'age'"),
        ("recording,person\na,1\na,2\n", "line 3: 'a' is listed twice"),
        ("recording,person\na,Doe, Jo\n", "line 2 has more cells"),
        ('recording,person\na,"1\nb,2\n', "line 2: a quotation mark is never closed"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        index_of(tmp_path, text.encode())


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("Patient no.,Age,Site\n7,Child,A\n71,Adult,B\n", ["", ""]),
        ("Patient,Age,Aortic,Mitral file\n7,Child,007_AV.wav,x.wav\n71,Adult,,\n", ["Aortic", "Mitral"]),
        ("Subject,Age,Take,Site,Location\n7,Child,007_AV.wav,A,AV\n7,Child,x.wav,B,apex\n", ["Aortic", "Mitral"]),
    ],
)
def test_a_row_may_stand_for_a_person_and_a_site_may_be_a_hospital(tmp_path, text, sites):
    index = index_of(tmp_path, text.encode())
    paths = [Path("study/007_AV.wav"), Path("study/7/x.wav")]
    assert [(index.person(path), index.cells(path)["age"]) for path in paths] == [("7", "Child")] * 2
    assert [index.site(path) for path in paths] == sites
    assert index.person(Path("study/70_AV.wav")) == ""


def test_an_excel_sheet_is_read_as_people_keep_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes for the ward"])
    sheet = book.create_sheet("List")
    for row in (
        ["Valve study"],
        [],
        ["Patient ID", "File name", "Seen"],
        [1001.0, "a1", datetime(2026, 3, 4)],
        [None, "a2"],
    ):
        sheet.append(row)
    sheet.merge_cells("A1:C1")
    sheet.merge_cells("A4:A5")
    sheet["C1000000"].number_format = "0.0"
    book.save(tmp_path / "Index.xlsx")
    index = index_in(tmp_path)
    assert index.cells(Path("a1.wav")) == {"patient_id": "1001", "seen": "2026-03-04"}
    assert index.person(Path("a2.wav")) == "1001"
    (tmp_path / "Index.xlsx").write_bytes(b"\xd0\xcf\x11\xe0")
    with pytest.raises(FileError, match=r"Index\.xlsx: it is damaged"):
        index_in(tmp_path)


def test_a_whole_number_may_have_a_point(tmp_path):
    assert index_of(tmp_path, b"patient,age\n1001.0,4\n").cells(Path("1001_AV.wav"))["age"] == "4"
