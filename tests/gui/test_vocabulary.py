import json

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from phonomark._formats.study.study_labels import FILE_NAME, read_study_labels, write_study_labels
from phonomark._gui.dialogs.study_labels import StudyLabelsDialog
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.vocabulary import StudyLabel
from tests.studies import BEATS, rate, record

SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def marked(start, synthetic):
    """A window without proposals, on a synthetic recording whose S1 and S2 are marked from the first S1 on."""
    path, truth = synthetic()
    app = start(path, proposer="")
    sounds = truth[[event.label for event in truth].index("S1") :]
    marks = [Mark(event.label, event.peak_s, event.start_s, event.end_s) for event in sounds]
    app.session.edit(lambda editor: editor.add("Mark", marks))
    return app


def labelled(app, label):
    return [mark for mark in app.marks if mark.label == label]


def stored(app):
    app.settle()
    return json.loads(app.session.work.path.read_text("utf-8"))


def on_side_flag(app, mark):
    centre = app.lane().flag_boxes()[mark].center()
    return QPoint(round(centre.x()), round(app.lane().y() + centre.y()))


def test_a2_and_p2_go_inside_a_selected_s2_and_give_the_split(marked):
    app, s2 = marked, labelled(marked, "S2")[1]
    app.click(app.flag(s2))
    app.keys("5")
    app.click(app.at(s2.peak_s), SHIFT)
    app.click(app.at(s2.peak_s + 0.03), SHIFT)
    (a2,), (p2,) = labelled(app, "A2"), labelled(app, "P2")
    assert s2 in app.marks
    split_ms = 1000 * (p2.peak_s - a2.peak_s)
    assert split_ms == pytest.approx(30, abs=9)
    app.wait(lambda: app.panel.tiles.values["split_ms"].text() == f"{split_ms:.0f} ms")
    assert stored(app)["version"] == 2

    app.keys("1")
    app.drag(on_side_flag(app, p2), on_side_flag(app, p2) + QPoint(12, 0))
    assert labelled(app, "P2")[0].peak_s > p2.peak_s + 0.03
    app.keys(*["Ctrl+Z"] * 3)
    assert stored(app)["version"] == 1


def test_a_click_lies_in_a_murmur_and_a_rub_over_both(marked):
    app, s1, s2 = marked, *marked.marks[:2]
    for key in ("M", "Shift+M"):
        app.keys(key)
        app.drag(app.at(s1.end_s), app.at(s2.start_s))
    app.keys("C")
    app.click(app.at((s1.end_s + s2.start_s) / 2), SHIFT)
    assert sorted(mark.label for mark in app.marks[:5]) == ["S1", "S2", "click", "murmur", "rub"]
    app.click(on_side_flag(app, labelled(app, "rub")[0]))
    app.keys("Del")
    assert (len(labelled(app, "rub")), len(labelled(app, "murmur"))) == (0, 1)


def test_a_proposal_renamed_as_a_click_is_not_proposed_again(start, synthetic):
    app = start(synthetic()[0])
    proposal = app.proposals[3]
    app.click(app.flag(proposal))
    app.keys("C")
    app.settle()
    assert [(mark.label, mark.origin.method) for mark in app.marks] == [("click", "neural")]
    assert all(abs(event.peak_s - proposal.peak_s) > 0.02 for event in app.proposals)
    app.keys("Ctrl+Z")
    assert (app.marks, app.session.annotation.rejected_s) == ((), ())


def test_any_sound_of_a_beat_flags_it_as_ectopic(marked):
    app, s1, s2 = marked, *marked.marks[2:4]
    app.click(app.flag(s2))
    app.keys("E")
    assert [(mark.peak_s, mark.origin) for mark in app.marks if mark.ectopic] == [(s1.peak_s, s1.origin)]
    app.keys("E")
    assert not any(mark.ectopic for mark in app.marks)
    app.keys("Ctrl+Z")
    assert [mark["peak_s"] for mark in stored(app)["marks"] if mark.get("ectopic")] == [s1.peak_s]


def test_suggestions_count_only_once_confirmed(marked):
    app, s1, s2 = marked, *marked.marks[:2]
    app.keys("M")
    app.drag(app.at(s1.end_s), app.at(s2.start_s))
    app.keys("D")
    form = app.window.recording_view.findings.form
    app.wait(lambda: form.boxes["systolic_timing"].currentText() == "Holo?")
    assert "findings" not in stored(app)

    app.choose(form.boxes["systolic_pitch"], "High")
    app.button("Confirm")
    findings = stored(app)["findings"]
    assert set(findings) == {"murmur", "systolic_timing", "systolic_shape", "systolic_pitch", "rhythm"}
    assert (findings["systolic_timing"], findings["systolic_pitch"]) == ("Holosystolic", "High")
    app.keys("Ctrl+Z")
    assert app.session.annotation.findings == {"murmur": "present", "systolic_pitch": "High"}
    assert form.boxes["systolic_timing"].currentData() is None


def test_a_study_defines_a_label_and_marks_with_it(marked, tmp_path):
    app = marked
    app.menu("define_labels")
    dialog = app.dialog(StudyLabelsDialog)
    app.wait(lambda: dialog.rows)
    for name, refusal in (("s1", "built-in"), ("Noise", "unusable")):
        app.type(dialog.rows[0].name, name)
        app.button("Save", dialog)
        assert refusal in dialog.problem.text()
    app.type(dialog.rows[0].name, "wheeze & <b>")
    QTest.keyClick(dialog.rows[0].kind, Qt.Key.Key_Down)
    app.button("Save", dialog)
    app.settle()
    assert read_study_labels(tmp_path) == (StudyLabel("wheeze & <b>", "span"),)

    app.focus()
    app.keys("K")
    QTest.keyClick(app.dialog(QMenu), Qt.Key.Key_Return)
    app.focus()
    app.drag(app.at(1.0), app.at(2.0))
    (mark,) = labelled(app, "wheeze & <b>")
    assert (mark.start_s, mark.end_s) == pytest.approx((1, 2), abs=0.01)


def test_a_damaged_labels_file_is_named_and_left_alone(marked, tmp_path):
    write_study_labels(tmp_path, [StudyLabel("knock")]).write_text("{")
    marked.keys("K")
    marked.wait(lambda: FILE_NAME in marked.notices)
    assert (tmp_path / FILE_NAME).read_text() == "{"


def test_the_adjudicator_settles_findings_and_agreed_ones_are_merged(start, tmp_path):
    path = record(tmp_path / "a.wav")
    for rater, grade in (("ana", "I/VI"), ("ben", "III/VI")):
        findings = {"murmur": "present", "systolic_grade": grade}
        rate(path, rater, [*BEATS, Mark("click", 3.7)], findings=findings)
    app = start(path, proposer="")
    app.keys("Ctrl+4")
    app.wait(lambda: [row.agreement for row in app.panel.further.rows] == ["F1 100.0", "1 of 1", "0 of 1"])
    app.button("Adjudicate")
    app.settle()
    disputed = app.panel.disputed_findings
    app.wait(disputed.isVisible)
    assert (app.session.annotation.findings, len(labelled(app, "click"))) == ({"murmur": "present"}, 1)
    app.choose(disputed.boxes["systolic_grade"], "III/VI (ben)")
    assert stored(app)["findings"] == {"murmur": "present", "systolic_grade": "III/VI"}
    app.keys("Ctrl+Z")
    assert disputed.heading.text() == "Findings to settle: 1"


def test_an_accepted_murmur_renamed_as_a_rub_is_turned_down_as_a_murmur(marked):
    app, murmur = marked, Mark("murmur", 2.0, 1.8, 2.2, origin=Origin("accepted", "neural"))
    app.session.edit(lambda editor: editor.add("Accept", [murmur]))
    app.click(app.at(2.0, app.lane().bounds.height() - 12))
    app.keys("Shift+M")
    assert (len(labelled(app, "rub")), app.session.annotation.rejected_s) == (1, (2.0,))
