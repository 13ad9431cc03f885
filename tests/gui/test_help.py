import sys

import pytest
from PySide6.QtCore import QProcess, Qt, QUrl
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest

from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.dialogs import self_test
from phonomark._gui.dialogs.help import KeySheet
from phonomark._gui.dialogs.manual import ManualDialog
from phonomark._gui.dialogs.self_test import SelfTestDialog
from phonomark._gui.shell.launch import draw_window
from phonomark._services.self_test.program_files import import_all


def test_the_key_sheet_leaves_no_menu_out(start):
    app = start(proposer="")
    app.menu("keys")
    sheet = app.dialog(KeySheet).page.toPlainText()
    assert not [each.text for each in COMMANDS.values() if each.keys and each.text.rstrip("…") not in sheet]


def test_the_manual_opens_on_the_physicians_page_follows_links_and_searches(start):
    app = start(proposer="")
    app.menu("manual")
    manual = app.dialog(ManualDialog)
    assert manual.page.path.name == "physicians.md"
    assert "<img" in manual.page.toHtml()
    manual.page.anchorClicked.emit(QUrl("bedside.md#uploading"))
    assert manual.contents.currentItem().text() == "At the bedside"
    assert manual.page.textCursor().block().text() == "Uploading"
    assert manual.page.viewport().rect().contains(manual.page.cursorRect())
    app.button("Back", manual)
    assert manual.page.path.name == "physicians.md"
    app.type(manual.search, "if-none-match")
    QTest.keyClick(manual.search, Qt.Key.Key_Return)
    assert (manual.page.path.name, manual.page.textCursor().selectedText()) == ("bedside.md", "If-None-Match")
    app.menu("manual")
    assert app.window.findChildren(ManualDialog) == [manual]


def checking(start, monkeypatch, script):
    """Open the dialog on a stand-in for `phonomark self-test`."""
    monkeypatch.setattr(self_test, "own_command", lambda: [sys.executable, "-u", "-c", script])
    app = start(proposer="")
    app.menu("self_test")
    return app, app.dialog(SelfTestDialog)


@pytest.mark.parametrize(
    ("script", "verdict"),
    [
        ("print('1/2 OK a\\n2/2 OK b\\n\\nEverything works.')", "Everything works."),
        ("import os; print('1/2 OK a'); os._exit(3)", "The check stopped unexpectedly (status 3). Please report this."),
    ],
)
def test_the_check_shows_its_report_to_be_copied_even_if_it_crashes(start, monkeypatch, script, verdict):
    app, dialog = checking(start, monkeypatch, script)
    app.wait(lambda: dialog.verdict.text() == verdict)
    app.button("Copy", dialog)
    assert QGuiApplication.clipboard().text().startswith("1/2 OK a\n")
    app.button("Close", dialog)


def test_closing_the_dialog_stops_the_check(start, monkeypatch):
    app, dialog = checking(start, monkeypatch, "import time; print('1/2 OK a'); time.sleep(600)")
    app.wait(lambda: dialog.progress.value() == 1)
    dialog.reject()
    app.wait(
        lambda: not app.window.findChildren(QProcess) or dialog.process.state() == QProcess.ProcessState.NotRunning
    )


def test_the_windows_part_of_the_self_test_passes(start):
    assert import_all(of_window=True) > 50
    draw_window()
