"""The Beats view: the time until it has opened, its frames with a long recording, and an edit of all beats."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from benchmarks.frames import FRAMES, MARKS, dragging_ms, frames_ms
from benchmarks.material import open_window, timed_s, write_sound
from phonomark._gui.beats.rows_lane import RowsLane
from phonomark._gui.beats.typical_lane import TypicalLane
from phonomark._model.marking.marks import accepted
from tests.gui.driver import NO_KEY, Driver

OPENINGS = 5


def measure(data: Path, scratch: Path) -> Iterator[tuple[str, str]]:
    app, times_s = open_window(method_lanes=set()), []
    for number in range(OPENINGS):
        app.open(write_sound(data, scratch / f"{number}.wav", 60, first=10 * number))
        times_s.append(_opening_s(app))
        app.keys("Ctrl+1")
    yield "60 s, from the key until the beats are drawn", f"first {times_s[0]:.2f} s, median {np.median(times_s):.2f} s"

    app.open(write_sound(data, scratch / "long.wav", 1800))
    marks = [accepted(event, "neural") for event in app.proposals[:MARKS]]
    app.session.edit(lambda editor: editor.add("Accept", marks))
    app.settle()
    opening_s = _opening_s(app)
    title = f"30 minutes, {app.window.recording_view.stacker.stack.count:,} beats"
    yield f"{title}, until they are drawn", f"{opening_s:.2f} s"
    figures = [f"{gesture.__name__[1:]} {gesture(app):.0f}" for gesture in (_scroll, _zoom, _edge, _play, _choose)]
    yield f"{title}, 95th percentile in ms", ", ".join(figures)
    yield f"{title}, a murmur until it shows in them all", f"{_murmur_s(app):.2f} s"
    app.close()


def _opening_s(app: Driver) -> float:
    """Nothing is computed before the key, so this includes the envelopes and the typical beat."""

    def open_view() -> None:
        app.keys("Ctrl+5")
        _wait_until_drawn(app)

    return timed_s(open_view)


def _wait_until_drawn(app: Driver) -> None:
    view = app.window.recording_view
    app.wait(lambda: view.stacker.is_current and not view.beat_edits.busy)
    app.window.repaint()


def _on_typical(app: Driver, label: str, edge: str) -> QPoint:
    mark = next(each.mark for each in app.window.recording_view.stacker.typical.marks if each.mark.label == label)
    return app.at(getattr(mark, edge), lane=app.lane(TypicalLane))


def _on_rows(app: Driver) -> QPoint:
    return app.at(0.3, lane=app.lane(RowsLane))


def _wheel(app: Driver, point: QPoint, turn: int) -> None:
    at, still = QPointF(point), Qt.MouseButton.NoButton
    event = QWheelEvent(at, at, QPoint(), QPoint(0, turn), still, NO_KEY, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(app.view.viewport(), event)


def _scroll(app: Driver) -> float:
    return frames_ms(app, lambda _: _wheel(app, _on_rows(app), -120))


def _zoom(app: Driver) -> float:
    point = _on_typical(app, "S2", "peak_s")
    figure = frames_ms(app, lambda index: _wheel(app, point, 15 if index < FRAMES / 2 else -15))
    app.keys("0")
    return figure


def _edge(app: Driver) -> float:
    return dragging_ms(app, _on_typical(app, "S1", "end_s"), QPoint(20, 0))


def _play(app: Driver) -> float:
    return frames_ms(app, lambda index: app.session.move_cursor(600 + index * 0.3))


def _choose(app: Driver) -> float:
    figure = dragging_ms(app, _on_rows(app), QPoint(0, 120))
    app.keys("Ctrl+A")
    _wait_until_drawn(app)
    return figure


def _murmur_s(app: Driver) -> float:
    app.keys("M")
    start, end = _on_typical(app, "S1", "end_s"), _on_typical(app, "S2", "start_s")
    app.hold(start, end)
    return timed_s(lambda: (app.release(end), _wait_until_drawn(app)))
