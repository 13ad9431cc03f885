import json
from dataclasses import replace

from phonomark._cli import main
from phonomark._formats.marks_file import read_annotation
from phonomark._model.review.checks import check_marks
from tests.studies import BEATS, rate, record


def test_slips_are_listed_by_recording_and_rater_unless_meant(tmp_path, capsys):
    first, second = record(tmp_path / "a.wav"), record(tmp_path / "sub" / "b.wav", 1)
    slip = BEATS[:2] + BEATS[3:]
    rate(first, "ana")
    (concern,) = check_marks(read_annotation(rate(second, "ana", slip)))
    rate(second, "ben", slip, dismissed_checks=(concern.as_place(),))
    assert main(["check", str(tmp_path), "--json"]) == 0
    (finding,) = json.loads(capsys.readouterr().out)["findings"]
    assert (finding["recording"], finding["rater"], finding["time_s"]) == ("sub/b.wav", "ana", 0.9)
    assert finding["reason"].startswith("Two S2 in a row")
    assert main(["check", str(tmp_path), "--rater", "ben"]) == 0
    assert capsys.readouterr().out == "0 to check. Recordings with marks: 2 of 2.\n"


def test_a_lagging_consensus_is_a_finding_and_a_damaged_file_costs_only_itself(tmp_path, capsys):
    path = record(tmp_path / "a.wav")
    for rater in ("ana", "ben"):
        rate(path, rater)
    rate(path, "consensus", [replace(mark, origin=replace(mark.origin, raters=("ana", "ben"))) for mark in BEATS[:6]])
    (tmp_path / "a.cem.marks.json").write_text("{")
    assert main(["check", str(tmp_path)]) == 1
    printed = capsys.readouterr()
    assert "a.wav, consensus, at 0.00 s: The consensus is out of date" in printed.out
    assert "a.cem.marks.json" in printed.err
