import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent, QImage, QKeySequence, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QHeaderView,
    QLabel,
    QTableView,
)

from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.context.preferences import load_preferences
from phonomark._gui.dialogs.details import DetailsDialog
from phonomark._gui.dialogs.help import KeySheet
from phonomark._gui.dialogs.record import RecordDialog
from phonomark._gui.lanes.pictures import EcgLane, RulerLane
from phonomark._gui.lihsd.stack_lane import SPEAKER_LEFT_PX, StackLane
from phonomark._gui.toolkit.theme import DARK
from phonomark._gui.toolkit.trace import Trace
from phonomark._model.marking.marks import Mark
from phonomark._services.sound.recorder import Recorder
from phonomark_algorithms import Track
from tests.gui.driver import LEFT, NO_KEY


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1).copy()


def count(image, colour):
    return int((pixels(image) == QColor(colour).rgb()).sum())


def test_the_plot_has_curve_pixels_in_both_themes(start, synthetic):
    """Some versions of Qt draw an empty plot without any error."""
    app = start(synthetic()[0], proposer="", theme="light")
    assert count(app.view.viewport().grab().toImage(), app.services.theme.wave) > 3000
    app.menu("theme_dark")
    assert count(app.view.viewport().grab().toImage(), DARK.wave) > 3000


def test_the_overview_follows_marks_and_doubtful_places(start, real):
    app = start(real("49618_MV"))

    def triangles_and_ticks():
        app.settle()
        app.keys("Home")  # Undo brings its change into view, which moves the view's box in the overview.
        app.settle()
        picture = pixels(app.window.recording_view.overview.grab().toImage())
        return int((picture[:11] == QColor(app.services.theme.doubt).rgb()).sum()), picture[-10:]

    triangles, no_ticks = triangles_and_ticks()
    assert triangles > 0
    app.keys("Shift+A")
    assert (triangles_and_ticks()[1] != no_ticks).any()
    app.keys("Ctrl+Z")
    app.choose(app.window.recording_view.heading.proposer, "None")
    triangles, ticks = triangles_and_ticks()
    assert triangles == 0
    np.testing.assert_array_equal(ticks, no_ticks)


def test_the_playhead_leaves_no_trail(start, synthetic, request):
    """At a fractional scale, a partial repaint leaves a trail behind the playhead."""
    if os.environ.get("QT_SCALE_FACTOR") != "1.25":
        command = [sys.executable, "-m", "pytest", "-q", "-n0", request.node.nodeid]
        run = subprocess.run(command, env=os.environ | {"QT_SCALE_FACTOR": "1.25"}, capture_output=True, text=True)
        assert "1 passed" in run.stdout, run.stdout
        return
    app = start(synthetic()[0], proposer="")

    def screen():
        QApplication.processEvents()
        return pixels(app.window.screen().grabWindow(app.window.winId()).toImage())

    before = screen()
    for _ in range(20):
        app.keys(".")
        moved = screen()
    app.keys("Home")
    assert (moved != before).any()
    np.testing.assert_array_equal(screen(), before)


def test_thousands_of_marks_add_no_scene_items(start, synthetic):
    """With one scene item for each mark, thousands of them make scrolling stutter."""
    app = start(synthetic(duration_s=200.0, rate_hz=1000)[0], proposer="")
    items = len(app.view.scene().items())
    app.session.edit(lambda editor: editor.add("Add", [Mark("S1", 0.04 * index) for index in range(5000)]))
    app.keys("0")
    assert count(app.view.viewport().grab().toImage(), app.services.theme.labels["S1"]) > 3000
    assert (len(app.marks), len(app.view.scene().items())) == (5000, items)


@pytest.mark.parametrize("length_s", [0.1, 3.0, 500.0])
def test_a_trace_keeps_a_lone_spike_in_few_points(length_s):
    samples = np.zeros(4_000_000, np.float32)
    samples[2_000_003] = 1
    times_s, values, _ = Trace(Track(samples, 4000)).line(500 - length_s / 2, 500 + length_s / 2, 800)
    assert len(values) <= 1610
    assert times_s[values.argmax()] == pytest.approx(500.00075, abs=length_s / 800)
    assert values.max() == 1


def test_the_wheel_zooms_at_the_pointer_and_views_keep_the_zoom(start, synthetic):
    app = start(synthetic()[0], proposer="")
    point = QPointF(app.at(4.0))
    time_s = app.lane().frame().time_s(point.x())
    turn = QWheelEvent(
        point, point, QPoint(), QPoint(0, 240), Qt.MouseButton.NoButton, NO_KEY, Qt.ScrollPhase(0), False
    )
    QApplication.sendEvent(app.view.viewport(), turn)
    assert app.lane().frame().time_s(point.x()) == pytest.approx(time_s)
    app.keys("Ctrl+3")
    assert app.document.viewport.length_s == pytest.approx(6 * 0.64)


def test_the_view_is_saved_in_three_kinds_of_picture(start, synthetic, tmp_path):
    app = start(synthetic("a & b;.wav")[0], theme="dark")
    for suffix in ("png", "svg", "pdf"):
        app.keys("Ctrl+Shift+P")
        app.give_path(tmp_path / f"figure.{suffix}")
    picture = QImage(str(tmp_path / "figure.png"))
    assert picture.width() == 3 * app.view.width()
    assert count(picture, "#ffffff") > picture.width() * picture.height() / 3
    assert "S1" in {(node.text or "").strip() for node in ElementTree.parse(tmp_path / "figure.svg").iter()}
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_parts_are_heard_saved_and_fitted(start, synthetic, tmp_path):
    app = start(synthetic(kind="systolic-murmur")[0], view="separate")
    lane = app.lane(StackLane)
    app.click(QPoint(SPEAKER_LEFT_PX + 8, round(lane.y() + lane.range_cell("murmur", 3).center().y())))
    assert (app.document.playback.source, bool(app.document.playback.playing)) == ("IMF 3", True)
    assert app.panel.tiles.captions["murmur_ms"].text() == "Systolic murmur"
    app.press(app.panel.fit)
    app.settle()
    assert (app.session.annotation.separation, bool(app.notices)) == (None, True)
    app.keys("A")
    app.settle()
    app.press(app.panel.fit)
    app.settle()
    assert app.session.annotation.separation.choices == app.document.separator.choices
    app.menu("export_parts")
    app.give_path(tmp_path)
    names = {file.stem for file in (tmp_path / "synthetic parts").iterdir()}
    assert names >= {"s1", "s2", "systole", "diastole", "fundamental", "murmur", "remainder", "imf-1"}
    app.keys("Ctrl+D")
    details = app.dialog(DetailsDialog)
    app.settle()
    assert [row[0] for row in details.table.rows] == [mark.label for mark in app.marks if mark.label != "murmur"]


def test_an_ecg_shows_and_the_diagnosis_hides_in_blind_mode(start, real):
    app = start(real("a0288", "adult-ecg"), proposer="")
    assert app.lane(EcgLane)
    assert "Abnormal" in app.window.recording_view.heading.facts.text()
    app.press(app.window.status.buttons["blind"])
    app.settle()
    assert "Abnormal" not in app.window.recording_view.heading.facts.text()
    assert "a0288" not in app.window.windowTitle()


def hum(recorder):
    """Stand in for the silent test device, which would count as a denied microphone."""
    while True:
        recorder._blocks.put(np.full(len(bytes((yield))) // 4, 0.1, np.float32).tobytes())


def test_a_take_is_recorded_into_the_study(start, synthetic, tmp_path, monkeypatch):
    monkeypatch.setattr(Recorder, "_callback", hum)
    app = start(synthetic()[0], proposer="")
    app.keys("Ctrl+R")
    dialog = app.dialog(RecordDialog)
    app.type(dialog.name, "bedside")
    app.press(dialog.start)
    app.wait(lambda: dialog.recorder.elapsed_s > 0.6 and len(dialog.curve.getData()[0]))
    app.press(dialog.start)
    app.settle()
    assert soundfile.info(tmp_path / "bedside.wav").duration > 0.5
    assert (app.document.title, len(app.window.workspace.entries)) == ("bedside.wav", 2)


def test_examples_drops_and_recent_files_open(start, synthetic):
    app = start(proposer="")
    app.button("Try the examples")
    app.settle()
    assert app.document.title.startswith("synthetic-")
    path, _ = synthetic()
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(path)])
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(app.window, kind(QPoint(9, 9), Qt.DropAction.CopyAction, mime, LEFT, NO_KEY))
    app.settle()
    app.keys("G")
    app.close()
    again = start()
    assert "spectrogram" not in again.services.preferences.shown
    again.click_row(again.window.welcome.recent, 0)
    again.settle()
    assert again.document.recording.path == path


def test_damaged_preferences_keep_their_good_values(home):
    (home / "settings").mkdir()
    (home / "settings" / "window.json").write_text('{"rater": "bo", "view": "sideways", "recent": 3}')
    preferences = load_preferences()
    assert (preferences.rater, preferences.view, preferences.recent) == ("bo", "annotate", [])


def test_every_key_is_unique_and_on_the_sheet_and_every_control_has_a_name(start, synthetic):
    keys = [QKeySequence(key).toString() for command in COMMANDS.values() for key in command.keys]
    assert all(keys)
    assert len(keys) == len(set(keys))
    app = start(synthetic()[0])
    app.keys("Ctrl+2", "Ctrl+3", "Ctrl+4", "?")
    app.settle()
    sheet = app.dialog(KeySheet).page.toPlainText()
    assert all(command.text.rstrip("…") in sheet for command in COMMANDS.values() if command.keys)
    for kind in (QAbstractButton, QComboBox, QAbstractSpinBox, QTableView):
        for control in app.window.findChildren(kind):
            inner = (
                isinstance(control.parent(), QTableView | QHeaderView)
                or control.focusPolicy() == Qt.FocusPolicy.NoFocus
            )
            assert inner or control.accessibleName() or (kind is QAbstractButton and control.text()), control


def test_every_view_stays_in_reach_on_a_full_hd_screen_at_200_percent(start, synthetic, tmp_path):
    synthetic("a.wav")
    synthetic("b.wav")
    app = start(tmp_path, proposer="")
    app.window.resize(960, 520)
    for view in ("Raters", "Compare", "Annotate"):
        QApplication.processEvents()
        app.button(view, app.window.toolbar)
        assert app.services.view == view.lower()
        assert app.window.size().toTuple() == (960, 520)


@pytest.mark.parametrize("width_px", [960, 1100, 1366])
def test_the_toolbar_makes_room_for_a_larger_font_and_takes_it_back(start, synthetic, tmp_path, width_px):
    synthetic("a.wav")
    app = start(tmp_path, proposer="")
    toolbar = app.window.toolbar
    toolbar.setStyleSheet("QToolButton { font-size: 14px; }")

    def shown_at(width_px):
        app.window.resize(width_px, 600)
        QApplication.processEvents()
        return {button.text() for button in toolbar.findChildren(QAbstractButton) if button.isVisible()}

    narrow = shown_at(width_px)
    assert narrow >= {"Play", "S1", "S2", "Murmur", "Unusable", "Annotate", "Separate", "Compare", "Raters"}
    assert shown_at(1900) >= narrow | {"Undo", "Export", "Loop", "S4"}


def test_a_narrow_window_still_tells_recordings_apart(start, synthetic, tmp_path):
    synthetic("49748_AV_1.wav")
    synthetic("49748_PV_1.wav")
    app = start(tmp_path, proposer="")
    app.window.resize(960, 520)
    QApplication.processEvents()
    listed = app.window.work_list.table.model()
    assert [listed.index(row, 0).data() for row in range(2)] == ["49748_AV_1", "49748_PV_1"]
    (title,) = (
        each for each in app.window.findChildren(QLabel) if each.text() == "49748_AV_1.wav" and each.isVisible()
    )
    assert title.width() >= title.fontMetrics().horizontalAdvance(title.text())


def test_doubtful_places_hide_no_time_on_the_ruler(start, real):
    app = start(real("49618_MV"), theme="light")
    ruler = app.lane(RulerLane)

    def picture():
        app.settle()
        return pixels(app.view.viewport().grab(ruler.sceneBoundingRect().toRect()).toImage())

    with_doubts = picture()
    app.choose(app.window.recording_view.heading.proposer, "None")
    without = picture()
    is_ink = (without & 0xFF) < 180
    assert is_ink.sum() > 100
    assert (with_doubts != without).any()
    np.testing.assert_array_equal(with_doubts[is_ink], without[is_ink])
