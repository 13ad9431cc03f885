import json

import pytest

import phonomark
from phonomark import Mark, PhonomarkError
from phonomark_algorithms import compare
from tests.services.study.test_reader import LONGER, adjudicate
from tests.studies import BEATS, rate, record


@pytest.fixture
def folder(tmp_path):
    paths = [record(tmp_path / f"{name}.wav", seed) for seed, name in enumerate("abc")]
    (tmp_path / "index.csv").write_text("recording,person,murmur\na,7,present\nb,7,present\n")
    rate(paths[0], "Anna", findings={"murmur": "absent"})
    rate(paths[1], "anna")
    rate(paths[1], "ben", LONGER)
    return tmp_path


def test_a_study_gives_its_people_readings_and_gold_standard(folder):
    study = phonomark.open_study(str(folder))
    assert {person: len(own) for person, own in study.people.items()} == {"7": 2, "c.wav": 1}
    assert (set(study.raters), set(study["b.wav"].readings)) == ({"Anna", "ben"}, {"Anna", "ben"})
    assert [each.gold and each.gold.marks for each in study] == [BEATS, None, None]
    assert "differ" in study["b.wav"].reason
    assert study.agreement()["f1"] == 100
    rows = json.loads(json.dumps(study.table()))
    assert [row["final_answer"] for row in rows] == ["single", "disputed", "unread"]
    assert (rows[0]["murmur"], rows[0]["index_murmur"], rows[0]["heart_rate_bpm"]) == ("absent", "present", 60)
    assert (len(study.table("marks")), len(study.table("marks", gold=False)), len(study.table("beats"))) == (8, 24, 4)


def test_disputed_time_is_neither_scored_nor_given_a_state(folder):
    adjudicate(folder / "b.wav")
    recording = phonomark.open_study(folder)["b.wav"]
    assert compare(recording.gold.marks, BEATS).f1 == 100
    states = recording.gold.states(100)
    assert (len(states), *states[[10, 40, 80, 110, 125]]) == (400, 0, 3, 4, 1, 2)
    assert "open disputes" in str(*recording.problems)


def test_a_script_stores_work_and_what_was_not_annotated_stays_so(folder):
    recording = phonomark.open_study(folder)["c.wav"]
    (folder / "c.tsv").write_text("0.05\t0.15\t1\n0.15\t0.35\t2\n0.35\t0.45\t3\n0.45\t4\t0\n")
    marks = phonomark.read_marks(folder / "c.tsv", recording.read())
    recording.store("CirCor", marks)
    assert (recording.gold.rater, recording.gold.annotated, marks.annotated) == ("CirCor", *[((0.05, 0.45),)] * 2)
    assert compare(phonomark.open_study(folder)["c.wav"].gold.marks, BEATS).f1 == 100
    phonomark.write_marks(folder / "out.csv", marks, recording.read())
    assert compare(phonomark.read_marks(folder / "out.csv", recording.read()), BEATS).f1 == 100


@pytest.mark.parametrize(
    ("rater", "marks", "options", "cause"),
    [
        ("ANNA", BEATS, {}, "overwrite=True"),
        ("consensus", BEATS, {}, "only a rater's work"),
        ("cleo", [Mark("S1", 9.0)], {}, "impossible times"),
        ("cleo", [Mark("S1", float("nan"))], {}, "impossible times"),
        ("cleo", [*BEATS, Mark("S2", 0.11)], {}, "lies in another mark"),
        ("cleo", BEATS, {"findings": {"murmur": "loud"}}, "no answer"),
    ],
)
def test_work_that_cannot_be_stored_changes_nothing(folder, rater, marks, options, cause):
    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    with pytest.raises(PhonomarkError, match=cause):
        phonomark.open_study(folder)["a.wav"].store(rater, marks, **options)
    assert {path: path.read_bytes() for path in folder.iterdir() if path.is_file()} == before


def test_work_done_since_the_study_was_opened_is_not_replaced(folder):
    study = phonomark.open_study(folder)
    assert "ANNA" in study["a.wav"].readings
    assert study["a.wav"].readings["anna"].rater == "Anna"
    rate(folder / "c.wav", "anna")
    with pytest.raises(PhonomarkError, match="overwrite=True"):
        study["c.wav"].store("anna", BEATS[:1])
    study["c.wav"].store("anna", [Mark("S1", 0.1, float("nan"), float("nan"))], overwrite=True)
    assert phonomark.open_study(folder)["c.wav"].gold.marks == (Mark("S1", 0.1),)


def test_a2_and_p2_alone_stand_for_their_s2(folder):
    parts = [Mark(label, beat + at_s) for beat in range(4) for label, at_s in (("A2", 0.39), ("P2", 0.42))]
    rate(folder / "c.wav", "anna", sorted([*BEATS[::2], *parts], key=lambda mark: mark.peak_s))
    rate(folder / "c.wav", "ben", state="begun")
    study = phonomark.open_study(folder)
    assert compare(study["c.wav"].gold.marks, BEATS).f1 == study.agreement(["anna", "ben"])["f1"] == 100
    assert list(study["c.wav"].gold.states(100)[[10, 25, 40, 80]]) == [1, 2, 3, 4]
