"""Blind mode over a folder whose names are diagnoses, with every storage fault provoked."""

import errno
import json
import os
import re
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QDialog, QFileDialog, QMenu, QWidget

from phonomark._formats.audio import read_recording
from phonomark._formats.marks_file.naming import rescue_folder
from phonomark._formats.store import open_store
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
