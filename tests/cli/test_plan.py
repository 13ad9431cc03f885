import json

import pytest

from phonomark._cli import main
from phonomark._formats.study.plan_file import PLAN_NAME, read_plan
from phonomark._formats.study.study_labels import read_study_labels, write_study_labels
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._services.study.reader import read_study
from tests.services.study.test_reader import LONGER
from tests.studies import BEATS, rate, record


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(("1_AV", "1_MV", "ward/2_AV")):
        record(tmp_path / f"{name}.wav", seed)
    (tmp_path / "index.csv").write_text("Patient ID,Age\n1,4\n2,60\n")
    return tmp_path


def plan(study, options):
    return main(["plan", str(study), *options.split()])


def status(study, capsys):
    capsys.readouterr()
    assert main(["status", str(study), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_status_counts_each_raters_readings_and_the_final_answers(study, capsys):
    assert plan(study, "--rater Anna --rater ben --trainee tom --double 1") == 0
    for name, marks in (("1_AV", BEATS), ("1_MV", LONGER)):
        rate(study / f"{name}.wav", "anna", active_s=30)
        rate(study / f"{name}.wav", "ben", marks)
    rate(study / "1_AV.wav", "tom", LONGER)
    rate(study / "ward/2_AV.wav", "ben", state="begun")
    record(study / "3_AV.wav", 3)
    found = status(study, capsys)
    assert found["raters"] == {
        "Anna": {"assigned": 3, "finished": 2, "begun": 0, "left": 1, "active_s": 60},
        "ben": {"assigned": 3, "finished": 2, "begun": 1, "left": 1, "active_s": 0},
        "tom": {"assigned": 3, "finished": 1, "begun": 0, "left": 2, "active_s": 0},
    }
    assert [found[name] for name in ("recordings", "final", "to_adjudicate", "unassigned")] == [4, 1, 1, 1]
    assert [each["answer"] for each in found["by_recording"].values()] == ["merged", "disputed", "unread", "unfinished"]
    assert status(study / "ward", capsys)["raters"]["ben"]["assigned"] == 1
    rate(study / "ward/2_AV.wav", "anna")
    assert main(["status", str(study), "--recordings"]) == 0
    assert "Final answers: 2 of 4. To adjudicate: 1. Answered only so far: 1." in capsys.readouterr().out


def test_a_plan_is_added_to_and_holds_the_studys_labels(study, capsys):
    write_study_labels(study, [StudyLabel("knock")])
    assert plan(study, "--rater anna --reread 1 --hide-names --question Valve=native,other --require Valve") == 0
    first = read_plan(study)
    assert (first.required, first.labels) == (("own:Valve",), (StudyLabel("knock"),))
    assert plan(study, "--rater ben") == 0
    write_study_labels(study, [StudyLabel("plop")])
    second = read_plan(study)
    assert (second.raters, second.hide_names, second.assignments) == (("anna", "ben"), True, first.assignments)
    assert read_study_labels(study / "ward") == second.labels == (StudyLabel("plop"),)
    assert [each["assigned"] for each in status(study, capsys)["raters"].values()] == [6, 0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "at least one rater"),
        ("--rater a --double 20", "from 0 to 1"),
        ("--rater Consensus", "meaning of its own"),
        ("--rater a --trainee A", "listed twice"),
        ("--rater a --require colour", "No finding is called “colour”"),
        ("--rater a --question Valve=yes", "two or more"),
        ("--rater a --index nowhere.xlsx", "nowhere.xlsx: no such file"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(study, capsys, options, cause):
    assert plan(study, options) != 0
    assert cause in capsys.readouterr().err
    assert read_plan(study) is None


@pytest.mark.parametrize(
    ("old", "new"), [('"version": 1', '"version": 2'), ("hide_names", "hide_name"), ('"rater": "a"', '"rater": "../a"')]
)
def test_a_plan_that_cannot_be_read_is_never_replaced(study, capsys, old, new):
    plan(study, "--rater a")
    (study / PLAN_NAME).write_text(text := (study / PLAN_NAME).read_text().replace(old, new))
    assert (plan(study, "--rater b"), main(["status", str(study)])) == (1, 1)
    assert capsys.readouterr().err.count(f"{PLAN_NAME}: the plan cannot be used") == 2
    assert (study / PLAN_NAME).read_text() == text


@pytest.mark.parametrize(
    ("options", "answers", "end_s"),
    [
        ("--majority", ["consensus", "disputed"], 0.15),
        ("--take Cleo", ["consensus", "consensus"], 0.25),
        ("--majority --voter anna --voter cleo", ["disputed", "disputed"], None),
        ("--take cleo --voter anna --voter ben", ["disputed", "disputed"], None),
        ("--take anna --voter anna --voter ben", ["consensus", "disputed"], 0.15),
    ],
)
def test_one_rule_settles_a_study_and_records_who_adjudicated(study, options, answers, end_s):
    plan(study, "--rater anna --rater ben --rater cleo --trainee tom")
    for rater, marks in (("anna", BEATS), ("cleo", LONGER), ("tom", LONGER), ("cleo (again)", LONGER)):
        rate(study / "1_AV.wav", rater, marks)
        rate(study / "1_MV.wav", rater, marks)
    rate(study / "1_AV.wav", "ben")
    assert main(["adjudicate", str(study), "--by", "Lea", *options.split()]) == 0
    finals = [each.final for each in read_study(study).each()][:2]
    assert [each.kind for each in finals] == answers
    if end_s:
        work = finals[0].reading.work
        assert (work.marks[0].end_s, len(work.marks), work.adjudicators) == (end_s, 8, ("Lea",))
    assert len(list(study.glob("*.consensus.marks.json"))) == answers.count("consensus")


def test_a_share_that_was_too_high_is_drawn_afresh_until_work_begins(study):
    counts = []
    for share in (1, 0, 1):
        plan(study, f"--rater anna --rater ben --double {share}")
        counts.append(len(read_plan(study).assignments))
    rate(study / "1_AV.wav", "anna")
    plan(study, "--double 0")
    assert [*counts, len(read_plan(study).assignments)] == [6, 3, 6, 6]


def test_the_lead_is_told_of_work_that_is_out_of_sites_that_are_lacking_and_of_a_renamed_file(study, capsys):
    (study / "index.csv").write_text("recording,person,site\n1_AV,1,apex\n1_MV,1,left side\n2_AV,2,chest\n")
    plan(study, "--rater ben")
    assert "no site on the chest for 2 of 3" in capsys.readouterr().err
    main(["hand-out", str(study), "--rater", "ben", "--out", f"{study}-out"])
    plan(study, "--remove ben --rater cy")
    assert "3 recordings were handed out to ben" in capsys.readouterr().err
    rate((study / "1_AV.wav").rename(study / "new.wav"), "cy")
    found = status(study, capsys)
    assert (found["raters"]["cy"]["finished"], found["missing"], found["final"]) == (0, ["1_AV.wav"], 1)
