"""A study across three computers, each with a home folder of its own, on synthetic recordings."""

import errno
import shutil

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from phonomark._formats.disk import atomic
from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._formats.store import autosave
from phonomark._gui.dialogs.plan import PlanDialog
from phonomark._gui.document.checker import Checker
from phonomark._gui.handlers.out_and_back import HandOutDialog
from phonomark._services.study.reader import read_study
from tests.gui.test_plan import choose_from_menu
from tests.studies import BEATS, always_find, rate, record


@pytest.fixture
def study(tmp_path, monkeypatch):
    always_find(monkeypatch)
    monkeypatch.setattr(Checker, "at_finishing", lambda _: ())  # The marks are not those of the synthetic sound.
    for seed, name in enumerate(("Kowalski_stenosis", "Okafor_healthy")):
        record(tmp_path / "study" / f"{name}.wav", seed)
    return tmp_path / "study"


def drop(app, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    details = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(app.window, QDragEnterEvent(app.window.rect().center(), *details))
    QApplication.sendEvent(app.window, QDropEvent(QPointF(9, 9), *details))
    app.settle()


def read_box(app):
    text = (box := app.dialog(QMessageBox)).text()
    QTest.keyClick(box, Qt.Key.Key_Return)
    app.settle()
    app.focus()
    return text


def finish(app):
    app.keys("A")
    app.settle()
    app.keys("F")
    app.settle()


def test_a_whole_study_goes_out_and_comes_back_to_a_final_answer(start, study, tmp_path, monkeypatch):
    def computer_of(name, *paths):
        monkeypatch.setenv("PHONOMARK_HOME", str(tmp_path / f"home of {name}"))
        return start(*paths, rater=f"login of {name}", hint_seen=True)

    lead = computer_of("lea", study)
    lead.menu("plan")
    dialog = lead.dialog(PlanDialog)
    lead.wait(dialog.save.isEnabled)
    lead.type(dialog.raters, "ana")
    dialog.raters.appendPlainText("ben")
    lead.type(dialog.shares["double"].lineEdit(), "100")
    lead.press(dialog.save)
    lead.wait(lambda: "Readings: ana 2, ben 2." in lead.notices)
    lead.settle()
    for name in ("ana", "ben"):
        lead.focus()
        lead.menu("hand_out")
        lead.choose((dialog := lead.dialog(HandOutDialog)).rater, f"{name}: 2 readings", opens_dialog=True)
        lead.button("Save", dialog)
        lead.give_path(tmp_path / f"{name}.zip")
    lead.close()

    ana = computer_of("ana")
    drop(ana, tmp_path / "ana.zip")
    assert (ana.services.rater, "Kowalski" in ana.document.title + ana.notices) == ("ana", False)
    finish(ana)
    ana.menu("send_back")
    ana.give_path(tmp_path / "ana 1.zip")
    ana.close()
    ana = computer_of("ana", tmp_path / "ana.zip")
    finish(ana)
    ana.button("Send back")
    ana.give_path(tmp_path / "ana 2.zip")
    assert "holds 2 readings, 2 of them finished" in ana.notices
    ana.close()

    ben = computer_of("ben", tmp_path / "ben.zip")
    finish(ben)
    ben.keys("Shift+X")
    ben.settle()
    ben.button("Send back")
    ben.give_path(tmp_path / "ben 1.zip")
    ben.close()

    lead = computer_of("lea", study)
    drop(lead, tmp_path / "ana 1.zip", tmp_path / "ben 1.zip")
    assert "3 new, 0 changed" in read_box(lead)
    drop(lead, tmp_path / "ana 2.zip")
    assert "1 new, 0 changed, 1 already here" in read_box(lead)
    assert sorted(each.final.kind for each in read_study(study).each()) == ["disputed", "merged"]
    lead.menu("adjudicate")
    lead.settle()
    lead.window.workspace.open_recording(next(each.path for each in read_study(study).each() if not each.final.reading))
    lead.settle()
    lead.focus()
    choose_from_menu(lead, lead.panel.disputes.settle_all, "Take ana's throughout")
    lead.keys("F")
    lead.settle()
    assert [len(each.final.reading.work.marks) for each in read_study(study).each()] == [len(BEATS)] * 2


def test_a_damaged_zip_is_refused_in_words(start, study, tmp_path):
    (tmp_path / "marks.zip").write_bytes(b"PK\3\4 and no more")
    drop(app := start(study, proposer=""), tmp_path / "marks.zip")
    assert ("damaged or cut short" in app.notices, app.document.title) == (True, "Kowalski_stenosis.wav")


def test_marks_files_that_nothing_uses_are_told_of(start, study):
    (study / "mail").mkdir()
    shutil.move(rate(study / "Okafor_healthy.wav", "ben"), study / "mail")
    (app := start(study, proposer="")).button("Show which")
    assert "Okafor_healthy.ben.marks.json: these marks belong to no recording" in read_box(app)


def test_work_that_was_left_on_a_full_disk_is_saved_when_there_is_room(start, study, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(autosave, "RETRY_S", 0.05)
    app = start(study)
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "_write_and_rename", refuse)
        app.keys("A", "PgDown")
        app.wait(lambda: "Kowalski_stenosis.wav: Your marks could not be saved" in app.notices)
    app.wait(lambda: "could not be saved" not in app.notices)
    assert len(read_annotation(marks_path(study / "Kowalski_stenosis.wav", "ana")).marks) == len(BEATS)
