import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from phonomark._cli import main
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.raters.agreement import Agreement, agreement
from phonomark._model.raters.kappa import alpha
from phonomark._services.study.agreement_tables import agreement_tables
from phonomark._services.study.study_agreement import RecordingAgreement, StudyAgreement
from tests.studies import BEATS, rate, record

GRADES = ("I/VI", "II/VI", "III/VI", "IV/VI", "V/VI", "VI/VI")
OBSERVERS = {"A": "123321412...", "B": "1233224125.3", "C": ".3332342251.", "D": "12332441251."}
"""Krippendorff's example of four observers and twelve units. Its alpha is 0.743, or 0.815 for ordinal values."""


def graded(observers, name="systolic_grade"):
    return Agreement.pooled(
        agreement(
            {}, findings={who: {name: GRADES[int(n) - 1]} for who, n in zip(observers, unit, strict=True) if n != "."}
        )
        for unit in zip(*observers.values(), strict=True)
    )


def accepted(marks, method="neural", kind="accepted"):
    return [replace(mark, origin=Origin(kind, method)) for mark in marks]


def test_alpha_is_krippendorffs_and_counts_are_of_recordings():
    nominal, ordinal = graded(OBSERVERS, "own:Loud"), graded(OBSERVERS)
    assert nominal.figure("own:Loud alpha") == pytest.approx(0.743, abs=5e-4)
    assert ordinal.figure("systolic_grade alpha") == pytest.approx(0.815, abs=5e-4)
    assert (nominal.answers["own:Loud"].count, nominal.answers["own:Loud"].agreed, nominal.recordings) == (11, 8, 11)


def test_weighted_kappa_is_the_concordance_correlation():
    # With quadratic weights the two are one figure, here on a scale with a grade that nobody used.
    one, other = np.array([1, 2, 2, 3, 5, 6, 3, 1, 2]), np.array([1, 3, 2, 2, 6, 3, 3, 2, 2])
    concordance = 2 * np.cov(one, other, bias=True)[0, 1] / (one.var() + other.var() + (one.mean() - other.mean()) ** 2)
    assert graded({"A": one, "B": other}).figure("systolic_grade weighted_kappa") == pytest.approx(concordance)


def test_alpha_of_sounds_knows_no_mark_from_no_answer():
    raters = {
        "a": [*BEATS[:4], Mark("S3", 0.6)],
        "b": [BEATS[0], replace(BEATS[1], label="S1"), *BEATS[2:4]],
        "c": BEATS[:2],
    }
    units = Counter([("S1",) * 3, ("S2", "S1", "S2"), ("S3", None, None), ("S1", "S1"), ("S2", "S2")])
    assert agreement(raters, {"c": [(0, 1)]}).figure("alpha") == pytest.approx(alpha(units))


def test_same_proposal_is_what_both_accepted_unchanged_from_one_method():
    other = [*accepted(BEATS[:3]), *accepted(BEATS[3:4], "hha"), *accepted(BEATS[4:5], kind="adjusted"), BEATS[5]]
    assert agreement({"a": accepted(BEATS), "b": other}).same_proposal == 50
    assert (agreement({"a": BEATS, "b": BEATS}).same_proposal, agreement({"a": BEATS, "b": []}).same_proposal) == (
        0,
        None,
    )


def test_timing_murmurs_and_repeated_beats_say_how_much_is_the_programs_own():
    murmurs = [Mark("murmur", 0.25, 0.2, 0.3), Mark("murmur", 1.25, 1.15, 1.45)]
    marks = [*accepted([*BEATS[:2], murmurs[0]]), *accepted(BEATS[2:6], "", "example"), *BEATS[6:], murmurs[1]]
    parts = [agreement({"a": own, "b": own}) for own in (marks, BEATS)]
    study = StudyAgreement([RecordingAgreement(str(at), part) for at, part in enumerate(parts)])
    between, *_, timing = agreement_tables(study)
    assert (between.headings[4], between.rows[0][3:5], timing.rows[0][-1]) == ("Both repeated %", (12.5, 25), 12.5)
    assert "The murmurs overlap by 100.0%, of which 25.0% is the same proposal." in between.notes
    assert ("f1" in study.overall.intervals, "murmur_overlap" in study.overall.intervals) == (True, False)


def test_intervals_resample_people_as_scipy_does():
    kept = np.random.default_rng(1).integers(2, 9, 30)
    parts = [agreement({"a": BEATS, "b": BEATS[:count]}) for count in kept]
    # A person's four recordings are alike, so they say no more than one does.
    study = StudyAgreement(
        [RecordingAgreement(f"{n}{site}", part, f"p{n}") for n, part in enumerate(parts) for site in "APTM"]
    )
    theirs = stats.bootstrap(
        (kept,), lambda n, axis: 200 * n.sum(axis) / (n + 8).sum(axis), method="percentile", random_state=0
    )
    assert study.overall.intervals["f1"] == pytest.approx(tuple(theirs.confidence_interval), abs=0.6)
    assert (study.pooled.recordings, len(study.overall.people)) == (120, 30)
    assert StudyAgreement(study.recordings[:4]).overall.intervals == {}


@pytest.fixture
def study(tmp_path):
    """Three people. Each has one recording that both raters accepted, and one that they read unaided."""
    rows = ["recording,person,ward"]
    for person in range(3):
        aided, unaided = (record(tmp_path / f"{person}{n}.wav", 2 * person + n) for n in range(2))
        rows += [f"{person}{n},p{person},{'north' if person else 'south'}" for n in range(2)]
        for rater, marks in (("Anna", BEATS), ("Ben", BEATS[: 4 + person])):
            rate(aided, rater, accepted(BEATS))
            rate(unaided, rater, marks, saw_proposals=False)
    (tmp_path / "index.csv").write_text("\n".join(rows))
    return tmp_path


def printed(capsys, *arguments):
    assert main(["agree", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def test_aided_and_unaided_readings_are_reported_apart(study, capsys):
    found = json.loads(printed(capsys, study, "--json", "--group", "Ward"))
    assert (found["same_proposal"], found["recording_count"], found["people"]) == (pytest.approx(2400 / 39), 6, 3)
    assert [(found[aid]["f1"], found[aid]["same_proposal"]) for aid in ("aided", "unaided")] == [
        (100, 100),
        (3000 / 39, 0),
    ]
    # At the limits, the same person was drawn three times.
    assert found["aided_less_unaided"]["f1"] == pytest.approx({"value": 900 / 39, "low": 200 / 14, "high": 400 / 12})
    assert [(each["value"], each["recording_count"]) for each in found["groups"]] == [("north", 4), ("south", 2)]
    assert re.search(r"aided less unaided +23.1 \(14.3 to 33.3\)", printed(capsys, study, "--out", study / "out"))
    assert (
        (study / "out" / "agreement-between-raters.csv").read_text().startswith("Raters,F1 %,F1 % low,F1 % high,Kappa,")
    )
    assert json.loads((study / "out" / "agreement.json").read_bytes())["f1"] == found["f1"]
    assert main(["agree", str(study), "--group", "age"]) == 1


def test_a_second_reading_is_compared_with_the_first_and_with_no_other(study, capsys):
    rate(study / "01.wav", "anna (again)", BEATS[:6])
    found = json.loads(printed(capsys, study, "--json"))
    assert (found["raters"], found["self"]["Anna"]["f1"]) == (["Anna", "Ben"], 1200 / 14)


def test_a_trainee_is_compared_with_the_final_answer_and_with_no_rater(study, capsys):
    assert main(["plan", str(study), "--rater", "Anna", "--rater", "Ben", "--trainee", "Tom"]) == 0
    capsys.readouterr()
    for name in ("00", "01"):  # The second has no final answer.
        rate(study / f"{name}.wav", "Tom", BEATS[:6])
    found = json.loads(printed(capsys, study, "--json"))
    tom = found["trainees"]["Tom"]
    assert (found["raters"], tom["f1"], tom["recording_count"]) == (["Anna", "Ben"], 1200 / 14, 1)


def test_a_damaged_index_costs_only_the_people(study, capsys):
    (study / "index.csv").write_text("no,such\n1,2")
    assert "index.csv cannot be used" in printed(capsys, study)
