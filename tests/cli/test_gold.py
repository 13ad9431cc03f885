import json
from dataclasses import replace

import pytest

import phonomark
from phonomark import Mark
from phonomark._cli import main
from phonomark_algorithms import compare
from tests.services.study.test_reader import LONGER, adjudicate
from tests.studies import BEATS, always_find, label, rate, record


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


def murmur(start_s, end_s):
    return Mark("murmur", (start_s + end_s) / 2, start_s, end_s)


def test_murmurs_are_scored_by_recording_and_by_time(tmp_path, monkeypatch, capsys):
    always_find(monkeypatch, (*BEATS, murmur(0.2, 0.3)))
    works = [
        ((murmur(0.25, 0.35), murmur(1.2, 1.3)), {}),
        ((), {"murmur": "present"}),
        ((), {"murmur": "unknown"}),
        ((), {}),
    ]
    for seed, (murmurs, findings) in enumerate(works):
        rate(record(tmp_path / f"{seed}.wav", seed), "anna", (*BEATS, *murmurs), findings=findings)
    assert evaluate(tmp_path, "--gold", "--json") == 0
    (row,) = json.loads(capsys.readouterr().out)["murmurs"]
    assert [row[name] for name in ("present", "absent", "sensitivity", "specificity")] == [2, 1, 100, 0]
    # 0.05 s in common, of 0.2 s marked, and of 0.2 s found where the time of a murmur is known.
    assert [row[f"time_{name}"] for name in ("sensitivity", "precision", "f1")] == [25, 25, 25]


def test_a_gold_standard_without_murmurs_or_unaided_readings_gets_no_such_table(study, capsys):
    evaluate(study, "--gold", "--json")
    document = json.loads(capsys.readouterr().out)
    assert (document["murmurs"], document["unaided"]) == ([], [])


def test_a_method_is_scored_on_unaided_and_aided_readings_apart(tmp_path, monkeypatch, capsys):
    always_find(monkeypatch)
    for seed in range(6):
        rate(record(tmp_path / f"{seed}.wav", seed), "anna", BEATS[: min(4 + 2 * seed, 8)], saw_proposals=seed > 1)
    assert evaluate(tmp_path, "--gold", "--out", str(tmp_path / "out")) == 0
    assert "Unaided and aided readings:" in capsys.readouterr().out
    (row,) = json.loads((tmp_path / "out" / "evaluation.json").read_text())["unaided"]
    assert (row["unaided_readings"], row["aided_readings"], row["aided_f1"]) == (2, 4, 100)
    assert [row[f"difference{side}"] for side in ("", "_low", "_high")] == pytest.approx([23.077, 14.286, 33.333])
    assert row["aided_f1_low"] is None


@pytest.mark.parametrize("options", [[], ["--gold"]])
def test_one_split_of_a_release_is_scored(tmp_path, monkeypatch, capsys, options):
    always_find(monkeypatch)
    for seed, name in enumerate("ab"):
        label(record(tmp_path / f"{name}.wav", seed))
    for name in ("RECORDS", "croissant.json"):
        (tmp_path / name).touch()
    (tmp_path / "metadata.csv").write_text(
        "file_name,person,split,murmur\na.wav,1,train,absent\nb.wav,2,test,present\n"
    )
    assert evaluate(tmp_path, "--split", "test", "--json", *options) == 0
    document = json.loads(capsys.readouterr().out)
    assert [(row["recording"], row["f1"]) for row in document["recordings"]] == [("b.wav", 100)]
    assert (document["murmurs"][0]["sensitivity"], document["murmurs"][0]["time_f1"]) == (0, None)
    assert evaluate(tmp_path, "--split", "tset", *options) == 1
    assert "choose from test, train" in capsys.readouterr().err


def test_the_gap_that_a_dispute_leaves_is_no_slip(study, capsys):
    rate(study / "c.wav", "ben", (*BEATS[:3], replace(BEATS[3], end_s=1.6), *BEATS[4:]))
    adjudicate(study / "c.wav")
    main(["check", str(study), "--rater", "consensus", "--json"])
    assert [each["kind"] for each in json.loads(capsys.readouterr().out)["findings"]] == ["consensus"]
