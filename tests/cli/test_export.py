import csv
import json

import pytest

from phonomark._cli import main
from tests.studies import BEATS, always_find, label, rate, record


@pytest.fixture(autouse=True)
def _study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = record(tmp_path / "study" / "a.wav")
    rate(path, "ana", findings={"murmur": "absent"})
    rate(path, "ben", BEATS[:2], findings={"murmur": "unknown"})


def test_the_command_writes_what_the_window_does(tmp_path, capsys):
    assert main(["export", "study", "--out", "out", "--rater", "ANA", "--to", "audacity", "--clips", "beats"]) == 0
    assert capsys.readouterr().out.startswith(
        "Exported 1 label file, 4 WAV files and the tables, with 4 beats, to out."
    )
    tables = {"all-marks.csv", "beats.csv", "clips.csv", "columns.csv", "manifest.csv", "manifest.json", "study.xlsx"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"a.ana.txt", "clips", *tables}
    with (tmp_path / "out" / "all-marks.csv").open() as file:
        assert [row["rater"] for row in csv.DictReader(file)] == ["ana"] * 8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["nowhere"], "nowhere"), (["study", "--rater", "anna"], "no marks by anna"), (["empty"], "no recordings")],
)
def test_a_slip_in_a_name_writes_nothing(tmp_path, capsys, arguments, cause):
    (tmp_path / "empty").mkdir()
    assert main(["export", *arguments, "--out", "out"]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_bad_file_gets_a_line_and_the_rest_is_exported(tmp_path, capsys):
    (tmp_path / "study" / "a.ben.marks.json").write_text("{")
    assert main(["export", "study", "--out", "out"]) == 1
    assert "a.ben.marks.json" in capsys.readouterr().err
    assert (tmp_path / "out" / "a.ana.csv").exists()


def test_agree_gives_the_findings(capsys):
    assert main(["agree", "study", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["findings"] == {"murmur": {"count": 1, "agreed": 0, "kappa": None}}
    assert main(["agree", "study"]) == 0
    assert "All agree" in capsys.readouterr().out


def test_json_files_hold_the_findings(tmp_path):
    assert main(["export", "study", "--out", "out", "--to", "json"]) == 0
    assert json.loads((tmp_path / "out" / "a.ana.json").read_bytes())["findings"] == {"murmur": "absent"}


def test_the_report_scores_results_made_elsewhere(tmp_path, monkeypatch):
    always_find(monkeypatch)
    (tmp_path / "theirs").mkdir()
    label(tmp_path / "theirs" / "a.wav", BEATS[:4])
    assert main(["report", "study", "--out", "r.html", "--rater", "ana", "--results", "<matlab>=theirs"]) == 0
    assert "&lt;matlab&gt;</td><td>66.7</td>" in (tmp_path / "r.html").read_text("utf-8")
