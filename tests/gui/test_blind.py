"""Blind mode over a folder whose names are diagnoses, with every storage fault provoked."""

import errno
import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QDialog, QFileDialog, QMenu, QWidget

from phonomark._formats.audio import read_recording
from phonomark._formats.marks_file.naming import rescue_folder
from phonomark._formats.store import open_store
from phonomark._formats.study.plan_file import write_plan
from phonomark._model.blind import Blinding
from phonomark._model.raters.plan import Assignment, Plan
from tests.studies import BEATS, label, rate, record

DIAGNOSES = re.compile("valv|disease|aortic-|stenosis|tetralogy|fallot|mitral r|regurg", re.IGNORECASE)
PROPERTIES = ("text", "toolTip", "statusTip", "windowTitle", "accessibleName", "plainText", "placeholderText", "title")
ROLES = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole)


def texts(window):
    """Yield all that the window, its menus and its dialogs could show."""
    for menu in window.findChildren(QMenu):
        menu.aboutToShow.emit()
    for each in (window, *window.findChildren(QWidget), *window.findChildren(QAction)):
        if isinstance(each, QFileDialog):
            yield each.directory().path()
        if not (isinstance(each, QWidget) and isinstance(each.window(), QFileDialog)):
            yield from (str(each.property(name) or "") for name in PROPERTIES)
            if isinstance(each, QAbstractItemView | QComboBox) and (model := each.model()):
                cells = (model.index(row, column) for row in range(model.rowCount()) for column in range(5))
                yield from (str(cell.data(role)) for cell in cells for role in ROLES)


def leaks(app):
    return sorted({text for text in texts(app.window) if DIAGNOSES.search(text)})


def refuse(monkeypatch, *spared):
    """Make every folder but those spared refuse new files."""
    replace = Path.replace

    def guarded(source, target):
        if not any(Path(target).is_relative_to(folder) for folder in spared):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", guarded)


def rewritten(file, **fields):
    file.write_text(json.dumps(json.loads(file.read_text()) | fields))


def two_versions(path):
    shutil.copy(file := rate(path, "ana"), spare := rescue_folder() / file.name)
    rewritten(spare, notes="other")


def renamed(path):
    rate(path.rename(former := path.with_name("mitral regurgitation of old.wav")), "ana")
    former.rename(path)


BEFORE = {
    "damaged": lambda path: rate(path, "ana").write_text("{"),
    "newer": lambda path: rewritten(rate(path, "ana"), version=99),
    "unreadable": lambda path: path.with_suffix(".ana.marks.json").mkdir(),
    "two versions": two_versions,
    "renamed": renamed,
    "audio changed": lambda path: (rate(path, "ana"), record(path, seed=9)),
    "converted": lambda path: (rate(old := record(path.with_suffix(".aif"), 5), "ana"), old.unlink()),
    "second window": lambda path: open_store(read_recording(path), "ana"),
    "bad audio": lambda path: path.write_bytes(b"RIFF" + bytes(60)),
}


@pytest.fixture
def path(tmp_path):
    rescue_folder().mkdir(parents=True)
    return record(tmp_path / "valvular" / "aortic-stenosis" / "tetralogy of fallot 01.wav")


@pytest.mark.parametrize("fault", BEFORE)
def test_a_fault_at_opening_names_nothing(start, path, fault):
    _kept_open = BEFORE[fault](path)
    app = start(path.parents[1], blind=True)
    assert app.notices
    assert leaks(app) == []
    if app.document:
        app.click(app.at(3.8))
        app.settle()
        assert leaks(app) == []


@pytest.mark.parametrize("fault", ["rescued", "temporary", "nowhere", "changed", "gone"])
def test_a_failing_save_names_nothing(start, path, home, tmp_path, monkeypatch, fault):
    (temporary := tmp_path / "temp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    rate(path, "ana", state="begun")
    app = start(path.parents[1], blind=True)
    if fault == "changed":
        rewritten(path.with_suffix(".ana.marks.json"), notes="from elsewhere")
    elif fault == "gone":
        shutil.rmtree(path.parent)
    else:
        refuse(monkeypatch, *{"rescued": [home], "temporary": [temporary], "nowhere": []}[fault])
    app.click(app.at(3.8))
    app.wait(lambda: app.notices)
    assert leaks(app) == []
    assert not any("] hidden]" in text for text in texts(app.window))
    if fault in ("temporary", "nowhere"):
        app.window.close()
        assert app.question()
        assert leaks(app) == []
        app.button("Quit and lose them", app.question())


def test_no_dialog_menu_or_earlier_step_names_anything(start, path, tmp_path):
    label(path, BEATS)
    (marks_folder := tmp_path / "stenosis marks").mkdir()
    app = start(path.parents[1], marks_folder=str(marks_folder), recent=[str(tmp_path / "mitral regurgitation")])
    app.keys("Ctrl+I")
    app.give_path(path.with_suffix(".csv"))
    app.window.commands["study_scores"].trigger()
    assert leaks(app)
    app.window.commands["blind"].trigger()
    app.settle()
    for command in [
        "open_files",
        "open_folder",
        "record",
        "marks_folder",
        "export_marks",
        "export_parts",
        "export_figure",
        "undo",
    ]:
        app.window.commands[command].trigger()
        app.settle()
        assert (command, leaks(app)) == (command, [])
        for dialog in app.window.findChildren(QDialog):
            dialog.close()
    app.open(tmp_path / "mitral regurgitation")
    assert app.notices
    assert leaks(app) == []


@pytest.mark.parametrize(("proposer", "saw_proposals"), [("", False), ("neural", True)])
def test_having_looked_counts_even_after_a_restart(start, path, proposer, saw_proposals):
    record(path.with_name("unseen.wav"), seed=3)
    start(path, proposer=proposer).close()
    assert not list(path.parent.glob("*.json"))
    seen = {}
    app = start(blind=True)
    for each in (path, path.with_name("unseen.wav")):
        app.open(each).click(app.at(3.8))
        work = app.session.annotation
        seen[each == path] = (work.blind, work.sighted, work.saw_proposals)
    assert seen == {True: (True, True, saw_proposals), False: (True, False, False)}


def test_names_and_proposals_are_hidden_apart_and_a_plan_fixes_either(start, path):
    app = start(path.parents[1], hide_names=True)
    assert (leaks(app), bool(app.proposals)) == ([], True)
    reading = Assignment(path.relative_to(path.parents[1]).as_posix(), "ana")
    write_plan(path.parents[1], Plan(raters=("ana",), hide_proposals=True, assignments=(reading,)))
    app.menu("hide_names")
    app.settle()
    assert (bool(leaks(app)), app.proposals) == (True, ())
    switch = app.window.commands["hide_proposals"]
    assert (switch.isChecked(), switch.isEnabled()) == (True, False)
    for names in (True, False):
        app.menu("blind")
        app.settle()
        assert app.services.blind == Blinding(names, True)


@pytest.mark.skipif(sys.platform == "win32", reason="makes a symbolic link")
def test_a_failing_save_behind_a_link_names_no_part_of_the_real_folder(start, tmp_path, home, monkeypatch):
    path = record(tmp_path / "patients with stenosis of old" / "1.wav")
    (link := tmp_path / "study").symlink_to(path.parent)
    app = start(link, blind=True)
    refuse(monkeypatch, home)
    app.click(app.at(3.8))
    app.wait(lambda: app.notices)
    app.services.notify(f"{path} is gone")
    assert leaks(app) == []


def test_the_file_dialog_lists_no_earlier_folder(start, path):
    app = start(path.parents[1], proposer="")
    app.keys("Ctrl+E")
    app.give_path(path.with_name("out.csv"))
    app.keys("Ctrl+O")
    dialog = app.dialog(QFileDialog)
    assert any(map(DIAGNOSES.search, dialog.history()))
    dialog.reject()
    app.window.commands["blind"].trigger()
    app.settle()
    app.window.commands["open_files"].trigger()
    places = app.dialog(QFileDialog).findChild(QComboBox, "lookInCombo")
    places.showPopup()
    shown = [str(places.itemData(at, role)) for at in range(places.count()) for role in ROLES]
    places.hidePopup()
    assert shown
    assert not any(map(DIAGNOSES.search, shown))
