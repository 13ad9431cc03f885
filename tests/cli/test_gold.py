import json

import pytest

import phonomark
from phonomark._cli import main
from phonomark_algorithms import compare
from tests.services.study.test_reader import LONGER, adjudicate
from tests.studies import BEATS, always_find, rate, record


@pytest.fixture
def study(tmp_path, monkeypatch):
    """One recording read once, one twice alike, one in dispute, and one not at all."""
    always_find(monkeypatch)
    paths = [record(tmp_path / f"{name}.wav", seed) for seed, name in enumerate("abcd")]
    for path in paths[:3]:
        rate(path, "anna")
    rate(paths[1], "ben")
    rate(paths[2], "ben", LONGER)
    return tmp_path


def evaluate(study, *options):
    return main(["evaluate", str(study), "--jobs", "1", *options])


def test_evaluate_scores_the_final_answers_and_nothing_else(study, capsys):
    assert evaluate(study, "--gold", "--json") == 0
    printed = capsys.readouterr()
    assert [(row["recording"], row["f1"]) for row in json.loads(printed.out)["recordings"]] == [
        ("a.wav", 100),
        ("b.wav", 100),
    ]
    assert "2 of 4 recordings are left out for lack of a final answer" in printed.err


@pytest.mark.parametrize("options", [["--gold"], ["--rater", "consensus"]])
def test_disputed_time_is_left_out_of_the_score_and_said(study, capsys, options):
    adjudicate(study / "c.wav")
    assert evaluate(study, *options) == 1
    printed = capsys.readouterr()
    assert printed.out.splitlines()[1].split()[4] == "100.0"
    assert "Not scored: open disputes, 1 over 0.2 s" in printed.out
    assert "c.consensus.marks.json: open disputes: 1" in printed.err


@pytest.mark.parametrize("options", [["--rater", "ben"], ["--gold"]])
def test_evaluate_takes_one_gold_standard(study, capsys, options):
    assert evaluate(study, "--rater", "anna", *options) == 2
    assert "--rater" in capsys.readouterr().err


def test_marks_that_were_read_keep_their_annotated_time(tmp_path):
    recording = phonomark.read_recording(record(tmp_path / "a.wav"))
    rows = "0\t0.05\t0\n0.05\t0.15\t1\n0.15\t0.35\t2\n0.35\t0.45\t3\n0.45\t4\t0\n"
    (tmp_path / "a.tsv").write_text(rows)
    for file in (tmp_path / "a.tsv", rate(recording.path, "anna", BEATS[:2], "begun")):
        marks = phonomark.read_marks(file, recording)
        assert (compare(marks, BEATS).f1, compare(tuple(marks), BEATS).f1) == (100, 40)
    finished = phonomark.read_marks(rate(recording.path, "ben", BEATS[:2]), recording)
    assert (finished.annotated, compare(finished, BEATS).f1) == (((0, 4),), 40)
