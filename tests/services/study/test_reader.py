from dataclasses import replace

import pytest

from phonomark._formats.marks_file import read_annotation
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.raters.consensus import Consensus
from phonomark._model.raters.names import RaterName
from phonomark._services.study.reader import read_study
from phonomark_algorithms import compare
from tests.studies import BEATS, rate, record

LONGER = (replace(BEATS[0], end_s=0.25), *BEATS[1:])


def reading_of(path):
    return read_study(path).recording(path)


def adjudicate(path, state="finished"):
    """Store the consensus as the window would, with every dispute left open."""
    recording = reading_of(path)
    empty = Annotation(recording.audio, "consensus")
    merged = Consensus(recording.votes(empty)).followed(empty)
    return rate(path, "consensus", merged.marks, state, basis=merged.basis)


@pytest.mark.parametrize(
    ("works", "kind", "marks"),
    [
        ({}, "unread", None),
        ({"anna": (BEATS, "begun")}, "unfinished", None),
        ({"anna": (BEATS, "finished"), "ben": (BEATS[:2], "begun")}, "single", 8),
        ({"anna": ((), "unusable")}, "single", 0),
        ({"anna": (BEATS, "finished"), "ben": (BEATS, "finished")}, "merged", 8),
        ({"anna": (BEATS, "finished"), "ben": (LONGER, "finished")}, "disputed", None),
        ({"anna": (BEATS, "finished"), "ben": ((), "unusable")}, "disputed", None),
        ({"anna": (BEATS, "finished"), "Anna (again)": (LONGER, "finished")}, "single", 8),
    ],
)
def test_each_recording_has_one_final_answer_or_a_reason(tmp_path, works, kind, marks):
    path = record(tmp_path / "a.wav")
    for rater, work in works.items():
        rate(path, rater, *work)
    final = reading_of(path).final
    assert (final.kind, final.reading and len(final.reading.gold.marks)) == (kind, marks)
    assert bool(final.reason) == (marks is None)


def test_findings_that_differ_are_a_dispute(tmp_path):
    rate(path := record(tmp_path / "a.wav"), "anna", findings={"murmur": "absent"})
    rate(path, "ben", findings={"murmur": "present"})
    assert reading_of(path).final.kind == "disputed"


def test_a_consensus_is_final_while_it_is_finished_and_current(tmp_path):
    rate(path := record(tmp_path / "a.wav"), "anna")
    rate(path, "ben", LONGER)
    adjudicate(path, "begun")
    assert reading_of(path).final.kind == "disputed"
    adjudicate(path)
    assert reading_of(path).final.kind == "consensus"
    rate(path, "ben", LONGER[:-1])
    assert reading_of(path).final.kind == "out of date"


def test_an_open_dispute_is_left_out_of_the_score_and_is_a_problem(tmp_path):
    rate(path := record(tmp_path / "a.wav"), "anna")
    rate(path, "ben", LONGER)
    adjudicate(path)
    reading = reading_of(path).final.reading
    assert (len(reading.gold.marks), len(reading.gold.disputes)) == (7, 1)
    assert compare(reading.gold.marks, BEATS, reading.gold.annotated).f1 == 100
    assert "open disputes: 1, over 0.2 s" in str(reading.problem)


def test_a_damaged_file_may_hold_the_other_opinion_but_marks_on_other_audio_do_not(tmp_path):
    rate(path := record(tmp_path / "a.wav"), "ben")
    rate(record(path, seed=1), "anna")
    recording = reading_of(path)
    assert (recording.final.kind, list(recording.readings)) == ("single", ["anna"])
    assert "other audio" in str(*recording.problems)
    rate(path, "cleo").write_text("{")
    assert reading_of(path).final.kind == "unreadable"


def test_two_spellings_of_a_name_are_one_rater(tmp_path):
    first, second = record(tmp_path / "a.wav"), record(tmp_path / "b.wav", 1)
    rate(first, "Anna")
    rate(first, "ben", LONGER)
    rate(second, "ANNA")
    adjudicate(first)
    assert read_annotation(rate(first, "anna")).rater == "anna"
    study = read_study(tmp_path)
    assert list(map(str, study.raters)) == ["anna", "ben", "consensus"]
    assert [each.final.kind for each in study.each()] == ["consensus", "single"]
    assert RaterName("Zoë") in {RaterName("ZOE\u0308")}
    study.check_raters(["Ben"])
    with pytest.raises(FileError, match="no marks by bob"):
        study.check_raters(["bob"])
