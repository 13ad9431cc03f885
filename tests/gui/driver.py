"""Uses the window as a person does: real mouse and key events, in the coordinates of the data."""

import threading
from contextlib import contextmanager

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLineEdit, QMessageBox

from phonomark._gui.dialogs.rater import RaterDialog
from phonomark._gui.lanes.waveform import WaveformLane
from phonomark._gui.shell.window import MainWindow

LEFT = Qt.MouseButton.LeftButton
NO_KEY = Qt.KeyboardModifier.NoModifier
PATIENCE_MS = 60_000


@contextmanager
def held(worker):
    """Keep a worker busy, so that the jobs given to it meanwhile finish late."""
    started, gate = threading.Event(), threading.Event()
    worker.submit("Holding", lambda _: (started.set(), gate.wait()), lambda _: None, urgent=True)
    started.wait()
    try:
        yield
    finally:
        gate.set()


class Driver:
    def __init__(self, wait_until, rater="ana", blind=False):
        self._wait_until = wait_until
        self.window = MainWindow(rater, blind)
        self.window.showNormal()
        self.window.resize(1366, 768)
        self.focus()

    services = property(lambda self: self.window.services)
    document = property(lambda self: self.window.workspace.document)
    session = property(lambda self: self.document.session)
    marks = property(lambda self: self.session.marks)
    proposals = property(lambda self: self.document.proposer.pending.items)
    view = property(lambda self: self.window.recording_view.view)
    panel = property(lambda self: self.window.recording_view.panels[self.services.view])
    notices = property(lambda self: "\n".join(self.window.notices.shown))

    def wait(self, condition):
        self._wait_until(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        """Wait until nothing that the user asked for is still running, and all is saved."""
        services = self.services
        workers = (services.files, services.analysis, services.study, services.live)
        self.wait(lambda: not any(worker.jobs for worker in workers) and self.window.status.saving.text() != "Saving…")
        QApplication.processEvents()

    def focus(self, window=None):
        """No window manager is there to hand the keyboard back after a dialog or a menu."""
        window = window or self.window
        window.activateWindow()
        self.wait(lambda: QApplication.activeWindow() is window)

    def open(self, *paths):
        self.window.workspace.open_paths(paths)
        self.settle()
        return self

    def close(self):
        self.window.close()
        if self.document and self.document.proposer.waiting.names:
            self.wait(lambda: not self.window.isVisible())

    def keys(self, *sequences):
        for sequence in sequences:
            combination = QKeySequence(sequence)[0]
            QTest.keyClick(
                QApplication.focusWidget() or self.window, combination.key(), combination.keyboardModifiers()
            )

    def type(self, field, text):
        self.press(field.viewport() if hasattr(field, "viewport") else field)
        self.focus(field.window())
        field.setFocus()
        self.keys("Ctrl+A")
        QTest.keyClicks(field, text)

    def press(self, widget):
        at = QPoint(8, widget.height() // 2) if isinstance(widget, QAbstractButton) else widget.rect().center()
        QTest.mouseClick(widget, LEFT, NO_KEY, at)

    def press_at(self, widget, x, y):
        QTest.mouseClick(widget, LEFT, NO_KEY, QPoint(x, y))

    def tab(self, tabs, text):
        bar = tabs.tabBar()
        QTest.mouseClick(
            bar, LEFT, NO_KEY, bar.tabRect([bar.tabText(i) for i in range(bar.count())].index(text)).center()
        )

    def button(self, text, within=None):
        buttons = (within or self.window).findChildren(QAbstractButton)
        self.press(next(each for each in buttons if each.isVisible() and each.text().replace("&", "").startswith(text)))

    def choose(self, box, text, opens_dialog=False):
        box.setFocus()
        QTest.keyClick(box, Qt.Key.Key_F4)
        target = box.model().index(box.findText(text), 0)
        assert target.isValid()
        box.view().setCurrentIndex(target)
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        if not opens_dialog:
            self.focus()

    def click_row(self, table, row):
        index = table.model().index(row, 0)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), LEFT, NO_KEY, table.visualRect(index).center())

    def menu(self, command):
        action = self.window.commands[command]
        menu = next(menu for menu in self.window.commands.menus.values() if action in menu.actions())
        menu.popup(self.window.pos())
        QTest.mouseClick(menu, LEFT, NO_KEY, menu.actionGeometry(action).center())

    def dialog(self, kind):
        def shown():
            return [each for each in self.window.findChildren(kind) if each.isVisible()]

        self.wait(shown)
        return shown()[0]

    def rate_as(self, rater):
        self.window.commands["rater"].trigger()
        dialog = self.dialog(RaterDialog)
        self.type(dialog.name, rater)
        self.button("OK", dialog)
        self.settle()
        self.focus()

    def question(self):
        """Return the message box that is open, if one is."""
        return next((box for box in self.window.findChildren(QMessageBox) if box.isVisible()), None)

    def answer(self, text):
        self.button(text, self.dialog(QMessageBox))
        self.settle()
        if self.window.isVisible() and not self.question():
            self.focus()

    def give_path(self, path):
        field = self.dialog(QFileDialog).findChild(QLineEdit, "fileNameEdit")
        field.setText(str(path))
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.settle()
        self.focus()

    def lane(self, kind=WaveformLane, index=0):
        return [lane for lane in self.view.lanes if isinstance(lane, kind)][index]

    def at(self, time_s, y=None, lane=None):
        """Return the point of a time; by default halfway down the waveform."""
        lane = lane or self.lane()
        return QPoint(round(lane.frame().x(time_s)), round(lane.y() + (lane.bounds.height() / 2 if y is None else y)))

    def flag(self, item):
        return self.at(item.peak_s, 12)

    def click(self, point, keys=NO_KEY):
        QTest.mouseClick(self.view.viewport(), LEFT, keys, point)

    def hold(self, start, *points, keys=NO_KEY):
        QTest.mousePress(self.view.viewport(), LEFT, keys, start)
        for point in points:
            QTest.mouseMove(self.view.viewport(), point)

    def release(self, point):
        QTest.mouseRelease(self.view.viewport(), LEFT, NO_KEY, point)

    def drag(self, start, end, keys=NO_KEY):
        self.hold(start, (start + end) / 2, end, keys=keys)
        self.release(end)
