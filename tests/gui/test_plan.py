"""A planned study in one shared folder, on synthetic recordings."""

from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._formats.study.plan_file import read_plan, write_plan
from phonomark._gui.dialogs.plan import PlanDialog
from phonomark._gui.document import session
from phonomark._gui.document.checker import Checker
from phonomark._model.raters.plan import Assignment, Plan
from phonomark._services.study.reader import read_study
from tests.studies import BEATS, always_find, rate, record

NAMES = ("a_stenosis", "b_healthy", "c_stenosis", "d_healthy")
SWAPPED = tuple(replace(mark, label="S2" if mark.label == "S1" else "S1") for mark in BEATS)


@pytest.fixture
def study(tmp_path, monkeypatch):
    always_find(monkeypatch)
    monkeypatch.setattr(Checker, "unjudged", lambda _: ())  # The marks are not those of the synthetic sound.
    for seed, name in enumerate(NAMES):
        record(tmp_path / "study" / f"{name}.wav", seed)
    rows = zip(NAMES, ("Jo,AV,north", "Kim,AV,south", "Jo,apex,north", "Kim,MV,south"), strict=True)
    text = "recording,patient,location,ward\n" + "".join(f"{name},{cells}\n" for name, cells in rows)
    (tmp_path / "study" / "index.csv").write_text(text)
    return tmp_path / "study"


def cells(table, column=0):
    return [table.model().index(row, column).data().strip() for row in range(len(table.rows))]


def choose_from_menu(app, button, text):
    menu = button.menu()
    menu.popup(app.window.pos())
    action = next(each for each in menu.actions() if each.text() == text)
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())
    app.settle()
    app.focus()


def test_the_list_groups_by_person_finds_by_any_column_and_fills_in_the_site(start, study):
    app = start(study)
    work_list = app.window.work_list
    assert cells(work_list.table) == ["Jo", "a_stenosis", "c_stenosis", "Kim", "b_healthy", "d_healthy"]
    app.keys("Shift+X")
    app.settle()
    assert (app.document.title, app.session.annotation.site) == ("c_stenosis.wav", "Mitral")
    assert read_annotation(marks_path(study / "a_stenosis.wav", "ana")).site == "Aortic"
    app.type(work_list.search, "south aortic")
    assert cells(work_list.table) == ["Kim", "b_healthy"]


def test_namesakes_in_several_folders_are_told_apart(start, tmp_path):
    for seed, name in enumerate(f"ward/patient_000{n}/recording_{site}.wav" for n in (1, 2) for site in ("AV", "MV")):
        record(tmp_path / name, seed)
    table = start(tmp_path, proposer="").window.work_list.table
    assert cells(table)[2:5] == ["recording_MV", "ward/patient_0002", "recording_AV"]
    assert table.isColumnHidden(2)


def test_a_lead_plans_in_one_dialog_and_sees_the_progress(start, study):
    app = start(study, rater="lea", proposer="")
    app.menu("plan")
    dialog = app.dialog(PlanDialog)
    app.wait(dialog.save.isEnabled)
    app.type(dialog.raters, "ana")
    app.type(dialog.shares["double"].lineEdit(), "100")
    app.type(dialog.questions, "Valve = native, other")
    dialog.required.item(0).setCheckState(Qt.CheckState.Checked)
    app.press(dialog.hide_names)
    app.press(dialog.save)
    app.wait(lambda: "two raters" in dialog.problem.text())
    dialog.raters.appendPlainText("ben")
    rate(study / "a_stenosis.wav", "ana")
    app.press(dialog.save)
    app.wait(lambda: "Readings: ana 4, ben 4." in app.notices)
    app.settle()
    plan = read_plan(study)
    assert (plan.double, plan.hide_names, plan.required) == (1, True, ("own:Valve",))
    assert app.window.work_list.progress.text() == "1 of 4 final"
    app.focus()
    app.keys("Ctrl+4")
    assert [cells(app.panel.progress.recordings, column)[0] for column in range(4)] == [
        "a_stenosis",
        "so far",
        "✓",
        "○",
    ]


def test_a_rater_gets_their_part_and_cannot_switch_off_what_the_plan_hides(start, study, monkeypatch):
    assignments = (
        Assignment("c_stenosis.wav", "Ana"),
        Assignment("b_healthy.wav", "Ana", unaided=True),
        Assignment("c_stenosis.wav", "Ana", again=True),
        Assignment("c_stenosis.wav", "ben"),
    )
    write_plan(study, Plan(raters=("Ana", "ben"), hide_names=True, required=("murmur",), assignments=assignments))
    rate(study / "c_stenosis.wav", "ben")
    clock = [0.0]
    monkeypatch.setattr(session, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    app = start(study)
    commands = app.window.commands
    assert cells(app.window.work_list.table) == ["Recording 1", "Recording 2"]
    assert (commands["hide_names"].isEnabled(), len(app.proposals), app.document.others.raters) == (False, 8, {})
    assert not any(commands[name].isEnabled() for name in ("adjudicate", "take_back", "define_labels", "plan"))
    for pause_s, key in ((20, "A"), (3600, "F")):
        clock[0] += pause_s
        app.keys(key)
        app.settle()
    assert app.session.annotation.state == "begun"
    app.session.edit(lambda editor: editor.set_findings("Answer", {"murmur": "absent"}))
    app.window.commands["finish"].trigger()
    app.settle()
    assert (app.document.title, app.proposals, commands["hide_proposals"].isEnabled()) == ("Recording 2", (), False)
    app.focus()
    app.keys("Shift+X")
    app.button("Begin the second readings")
    app.settle()
    app.focus()
    assert app.marks == ()
    app.keys("A")
    app.settle()
    readings = {each.name: each.readings for each in read_study(study).each()}
    assert {str(name): each.role for name, each in readings["c_stenosis.wav"].items() if name != "ben"} == {
        "Ana": "rater",
        "Ana (again)": "again",
    }
    assert read_annotation(marks_path(study / "c_stenosis.wav", "ana")).active_s == 140
    assert [each.unaided for each in readings["b_healthy.wav"].values()] == [True]


def test_a_swap_is_one_dispute_and_the_adjudicator_chooses_the_voters(start, study):
    write_plan(study, Plan(raters=("ana", "ben", "cem"), trainees=("tom",)))
    for name in NAMES[1:3]:
        for rater, marks in (("ana", BEATS), ("ben", SWAPPED), ("cem", BEATS), ("tom", BEATS[:2])):
            rate(study / f"{name}.wav", rater, marks)
    app = start(study, rater="lea", proposer="")
    app.menu("adjudicate")
    app.settle()
    app.wait(lambda: app.document and app.document.adjudicator.open)
    app.focus()
    assert [path.stem for path in app.window.workspace.order] == ["c_stenosis", "b_healthy"]
    assert [text.splitlines()[0] for text in cells(app.panel.disputes.table, 1)] == ["8 named differently, to 3.5 s"]
    choose_from_menu(app, app.panel.disputes.voters, "ben")
    assert (len(app.marks), app.document.adjudicator.open) == (8, [])
    app.keys("Ctrl+Z")
    app.settle()
    assert app.marks == ()
    choose_from_menu(app, app.panel.disputes.settle_all, "Take the majority")
    app.keys("F")
    app.settle()
    app.focus()
    app.keys("N", "Alt+3", "F")
    app.settle()
    assert app.window.work_list.progress.text() == "2 of 4 final"
    finals = [each.final.reading.work for each in read_study(study).each() if each.final.reading]
    assert [(work.marks[0].origin.raters, work.adjudicators) for work in finals] == [
        (("cem",), ("lea",)),
        (("ana", "cem"), ("lea",)),
    ]


def test_a_rater_cannot_score_methods_against_an_unaided_reading_from_an_aided_one(start, study):
    assignments = (Assignment("a_stenosis.wav", "ana"), Assignment("b_healthy.wav", "ana", unaided=True))
    write_plan(study, Plan(raters=("ana",), assignments=assignments))
    commands = start(study, proposer="").window.commands
    assert not any(commands[name].isEnabled() for name in ("study_scores", "report_study", "export_study"))
