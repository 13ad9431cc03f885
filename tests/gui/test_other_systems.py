"""What differs on a Mac or on Windows, with that system's behaviour simulated."""

from types import SimpleNamespace

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QAction, QKeySequence, QNativeGestureEvent, QPointingDevice, QShortcut, QWheelEvent
from PySide6.QtWidgets import QApplication

from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.dialogs import help as help_menu
from phonomark._gui.dialogs.details import DetailsDialog
from phonomark._gui.dialogs.help import KeySheet
from phonomark._gui.dialogs.record import RecordDialog
from phonomark._gui.toolkit import keys
from phonomark._services.sound import devices

Phase, Modifier = Qt.ScrollPhase, Qt.KeyboardModifier


@pytest.fixture
def mac_keys(monkeypatch):
    for module in (keys, help_menu):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="darwin"))


@pytest.fixture
def zoomed(start, synthetic):
    app = start(synthetic()[0], proposer="")
    app.document.viewport.show(2.0, 2.0)
    return app


def swipe(app, *moves, held=Modifier.NoModifier):
    """Send what macOS sends for two fingers, and return whether the lanes took the last movement."""
    at, taken = QPointF(app.at(3.0)), None
    steps = [(Phase.ScrollBegin, (0, 0)), *((Phase.ScrollUpdate, move) for move in moves), (Phase.ScrollEnd, (0, 0))]
    for phase, move in steps:
        event = QWheelEvent(at, at, QPoint(*move), 2 * QPoint(*move), Qt.MouseButton.NoButton, held, phase, False)
        app.view.wheelEvent(event)
        taken = event.isAccepted() if phase == Phase.ScrollUpdate else taken
    return taken


@pytest.mark.parametrize(
    ("text", "on_a_mac"),
    [
        ("Ctrl+Z undoes, Ctrl+Shift+Z redoes", "⌘Z undoes, ⇧⌘Z redoes"),
        ("Take it  (Alt+1) or Alt+Left", "Take it  (⌥1) or ⌥←"),
        ("Ctrl adds; Ctrl+click; Shift+drag; Shift+X", "⌘ adds; ⌘+click; Shift+drag; Shift+X"),
        ("Although Ctrl+C stops a command", "Although Ctrl+C stops a command"),
    ],
)
def test_keys_in_a_sentence_are_named_for_the_system(monkeypatch, text, on_a_mac):
    for system, expected in (("darwin", on_a_mac), ("win32", text)):
        monkeypatch.setattr(keys, "sys", SimpleNamespace(platform=system))
        assert keys.native_keys(text) == expected


def test_a_mac_sees_its_own_keys_and_keeps_its_menus(mac_keys, start):
    app = start(proposer="")
    app.keys("?")
    sheet = app.dialog(KeySheet).page.toPlainText()
    assert all(key in sheet for key in ("⇧⌘Z", "⌥←", "⌫", "Fn ↓", "⌘ magnifies", "a pinch or ⌥"))
    actions = {name: app.window.commands[name] for name in COMMANDS}
    for text in (sheet, *(action.toolTip() for action in actions.values())):
        assert "Ctrl" not in text
        assert "Alt" not in text
    assert {name for name, action in actions.items() if action.menuRole() != QAction.MenuRole.NoRole} == {
        "quit",
        "about",
    }


@pytest.mark.parametrize(("command", "kind"), [("details", DetailsDialog), ("record", RecordDialog)])
def test_a_dialog_is_no_sheet_and_has_a_close_button(zoomed, command, kind):
    zoomed.menu(command)
    dialog, closed = zoomed.dialog(kind), []
    # macOS makes a sheet of exactly those dialogs that are window-modal.
    assert dialog.windowModality() == Qt.WindowModality.ApplicationModal
    dialog.finished.connect(closed.append)
    zoomed.button("Close", dialog)
    assert closed


def test_keys_typed_in_the_key_sheet_do_not_reach_menus_that_all_windows_share_as_on_a_mac(start):
    app, triggered = start(proposer=""), []
    shared = QShortcut(QKeySequence("F"), app.window, lambda: triggered.append("F"))
    shared.setContext(Qt.ShortcutContext.ApplicationShortcut)
    app.keys("F")
    assert triggered == ["F"]
    app.keys("?")
    app.focus(app.dialog(KeySheet))
    app.keys("F")
    assert triggered == ["F"]


def test_two_fingers_move_the_sound_with_them_and_a_wobble_does_not_zoom(zoomed):
    viewport, seconds_per_px = zoomed.document.viewport, zoomed.lane().frame().seconds_per_px
    assert swipe(zoomed, (-40, 3), (-2, 9), (-58, 0))
    assert (viewport.start_s, viewport.length_s) == pytest.approx((2.0 + 100 * seconds_per_px, 2.0))
    assert swipe(zoomed, (0, 100))
    assert (viewport.start_s, viewport.length_s) == pytest.approx((2.0, 2.0))
    swipe(zoomed, (0, 60), held=Modifier.AltModifier)
    assert viewport.length_s == pytest.approx(1.6)


def test_two_fingers_up_or_down_are_left_to_lanes_that_do_not_fit(zoomed):
    zoomed.view.setMinimumHeight(2000)
    zoomed.wait(lambda: zoomed.view.height() > zoomed.view.parentWidget().height())
    assert not swipe(zoomed, (2, -50))
    assert zoomed.document.viewport.start_s == 2.0


def test_a_pinch_zooms_around_the_fingers(zoomed):
    at, device = QPointF(zoomed.at(2.5)), QPointingDevice.primaryPointingDevice()
    pinch = QNativeGestureEvent(Qt.NativeGestureType.ZoomNativeGesture, device, 2, at, at, at, 0.25, QPointF())
    QApplication.sendEvent(zoomed.view.viewport(), pinch)
    assert zoomed.document.viewport.length_s == pytest.approx(1.6)
    assert zoomed.at(2.5).x() == pytest.approx(at.x(), abs=1)


@pytest.mark.parametrize(("default", "first"), [("USB", "USB"), (None, None)])
def test_record_starts_on_the_default_input_and_keeps_a_choice(zoomed, monkeypatch, default, first):
    monkeypatch.setattr(devices, "input_names", lambda: ["USB", "Webcam"])
    monkeypatch.setattr(devices, "default_input_name", lambda: default)
    zoomed.menu("record")
    dialog = zoomed.dialog(RecordDialog)
    assert dialog.device.currentData() == first
    dialog.device.setCurrentText("Webcam")
    zoomed.button("Look again", dialog)
    assert dialog.device.currentData() == "Webcam"
    dialog.reject()


def test_record_refuses_a_device_name_and_keeps_no_silent_take(zoomed, tmp_path):
    zoomed.menu("record")
    dialog = zoomed.dialog(RecordDialog)
    zoomed.type(dialog.name, "con")
    zoomed.press(dialog.start)
    assert (dialog.recorder, "keeps the name CON" in dialog.message.text()) == (None, True)
    zoomed.type(dialog.name, "denied")
    zoomed.press(dialog.start)  # The silent test device delivers zeros, as a denied microphone does on macOS.
    zoomed.wait(lambda: "only silence" in dialog.message.text())
    zoomed.press(dialog.start)
    zoomed.wait(lambda: "denied.wav: not kept" in zoomed.notices)
    assert not (tmp_path / "denied.wav").exists()
