"""The lock, findings by keyboard, the site, the menus, and questions that must not outlive their recording."""

import pytest
import soundfile
from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel, QMenu

from phonomark._formats.labels import read_labels
from phonomark._formats.study.study_labels import write_study_labels
from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.dialogs.details import DetailsDialog
from phonomark._gui.dialogs.help import KeySheet
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.review.findings import FindingField
from phonomark_algorithms import simulate
from tests.gui.driver import held
from tests.gui.test_blind import refuse
from tests.studies import BEATS, label, rate, record


def test_a_finished_recording_is_locked_until_it_is_reopened(start, tmp_path):
    file = rate(path := record(tmp_path / "a.wav"), "ana")
    app, saved = start(path, proposer=""), file.read_bytes()
    app.click(app.at(3.8))
    assert "locked" in app.window.status.message.text()
    app.drag(app.flag(BEATS[2]), app.at(BEATS[2].peak_s + 0.1, 12))
    app.click(app.flag(BEATS[2]))
    app.keys("2", "U", "Right", "Del", "P", "M", "Shift+X", "Y", "D", "1", "Esc", "F")
    app.drag(app.at(0.1), app.at(0.3))
    app.type(app.panel.notes, "late")
    app.settle()
    assert file.read_bytes() == saved
    assert "Every recording is done" in app.notices
    app.keys("Esc", "Shift+F", "1")
    assert not app.notices
    app.click(app.at(3.8))
    assert (app.session.annotation.state, len(app.marks)) == ("begun", len(BEATS) + 1)


def test_findings_are_answered_by_keyboard_without_leaving_beats(start, synthetic):
    path, truth = synthetic("7_AV.wav", "systolic-murmur", 8.0)
    app = start(path, proposer="", view="beats")
    app.services.questions = {"own:Wheeze": FindingField("Wheeze", ("no", "yes"))}
    marks = [Mark(event.label, event.peak_s, event.start_s, event.end_s) for event in truth]
    with held(app.services.live):
        app.session.edit(lambda editor: editor.add("Mark", marks))
        app.keys("Y", "D", "3", "2", "1", "4", "9", "3", "Up", "2", "1", "2")
    work = app.session.annotation
    assert work.findings.items() >= {
        ("murmur", "present"),
        ("rhythm", "regular"),
        ("systolic_grade", "III/VI"),
        ("systolic_quality", "Harsh"),
        ("s1_loudness", "normal"),
        ("s2_loudness", "absent"),
        ("s2_split", "physiological"),
        ("recording_quality", "good"),
        ("own:Wheeze", "yes"),
    }
    assert (work.site, len(work.marks), app.services.view) == ("Aortic", len(marks), "beats")
    assert app.view.hasFocus()
    assert not app.window.recording_view.findings.form.isVisible()


def test_keys_after_a_choice_of_site_are_commands(start, tmp_path):
    app = start(record(tmp_path / "a.wav"), proposer="")
    app.choose(app.panel.site, "Aortic")
    app.keys("N", "M")
    assert (app.session.annotation.site, app.document.tool.label) == ("Aortic", "murmur")
    app.type(app.panel.site.field, "Left axilla")
    app.keys("Return", "X")
    assert (app.session.annotation.site, app.document.tool.label) == ("Left axilla", "unusable")


def test_the_menus_are_short_and_every_command_can_be_reached(start):
    app = start()
    entries = [action for menu in app.window.commands.menus.values() for action in menu.actions() if action.text()]
    assert len(entries) <= 66
    assert [name for name, each in COMMANDS.items() if not each.keys and app.window.commands[name] not in entries] == []
    keys = [key for each in COMMANDS.values() for key in each.keys]
    assert len(keys) == len(set(keys))
    app.keys("?")
    assert "B, Ctrl+5" in app.dialog(KeySheet).page.toPlainText()


def test_a_remark_on_the_format_is_in_the_details_only(start, tmp_path):
    soundfile.write(path := tmp_path / "a.mp3", simulate(duration_s=3, rate_hz=8000).samples, 8000)
    path.write_bytes(path.read_bytes().replace(b"Xing", b"None").replace(b"Info", b"None"))
    app = start(path, proposer="")
    assert not app.notices
    app.keys("Ctrl+D")
    assert any("Xing" in each.text() for each in app.dialog(DetailsDialog).findChildren(QLabel))


@pytest.fixture
def two(start, tmp_path):
    rate(record(tmp_path / "a.wav"), "ana", BEATS[:2], "begun")
    rate(record(tmp_path / "b.wav", seed=2), "ana", BEATS[:4], "begun")
    return start(tmp_path, proposer="")


def test_export_and_import_wait_for_the_recording_that_is_on_its_way(two, tmp_path):
    two.keys("PgDown", "Ctrl+E")
    two.give_path(out := tmp_path / "out.csv")
    assert len(read_labels(out, two.document.recording.identity, two.document.recording.path).marks) == 4
    label(other := tmp_path / "other.wav", BEATS[4:])
    two.keys("PgUp", "Ctrl+I")
    two.give_path(other.with_suffix(".csv"))
    assert (two.document.title, len(two.marks)) == ("a.wav", len(BEATS) - 2)


@pytest.mark.parametrize(("key", "kind"), [("K", QMenu), ("Ctrl+E", QFileDialog), ("Ctrl+D", DetailsDialog)])
def test_a_menu_or_dialog_closes_with_its_recording(two, tmp_path, key, kind):
    write_study_labels(tmp_path, [StudyLabel("knock")])
    two.keys(key)
    two.dialog(kind)
    two.window.commands["next_recording"].trigger()
    two.settle()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert two.document.title == "b.wav"
    assert not [each for each in two.window.findChildren(kind) if each.isVisible()]


def test_a_choice_from_the_studys_labels_goes_to_the_next_recording(two, tmp_path):
    write_study_labels(tmp_path, [StudyLabel("knock")])
    two.keys("PgDown", "K")
    QTest.keyClick(two.dialog(QMenu), Qt.Key.Key_Return)
    assert (two.document.title, two.document.tool.label) == ("b.wav", "knock")


def test_the_notice_of_a_failed_save_goes_when_a_retry_succeeds(two, monkeypatch):
    with monkeypatch.context() as full:
        refuse(full)
        two.click(two.at(3.8))
        two.wait(lambda: "could not be saved" in two.notices)
    two.keys("Ctrl+S")
    two.wait(lambda: not two.notices)


def test_another_version_is_offered_in_one_notice(start, tmp_path):
    file = rate(path := record(tmp_path / "a.wav"), "ana")
    copy = file.rename(tmp_path / "copy")
    rate(path, "ana", BEATS[:2], "begun")
    copy.rename(tmp_path / "a.ana.marks (1).json")
    app = start(path, proposer="")
    assert app.notices.count("Another version") == app.notices.count("finished") == 1
    app.button("Restore it")
    assert ("Another version" in app.notices, len(app.marks)) == (False, len(BEATS))


def test_the_findings_fit_a_laptop_at_150_percent(start, tmp_path):
    app = start(record(tmp_path / "a.wav"), proposer="")
    app.keys("D")
    app.settle()
    assert app.window.minimumSizeHint().height() <= 480
