"""The time from a mouse event until the window has drawn it, with whatever else is due on the window's thread."""

import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.material import open_window, timed_s, write_sound
from phonomark._gui.lihsd.part_lane import PartLane
from phonomark._gui.lihsd.stack_lane import StackLane
from phonomark._model.marking.marks import Mark, accepted
from tests.gui.driver import NO_KEY, Driver

FRAMES = 150
FRAME_S = 1 / 60
MARKS = 5000
CORRECTED_EVERY = 75
"""About as often as the simulated annotator has to mend a proposal."""


def measure(data: Path, scratch: Path) -> Iterator[tuple[str, str]]:
    for duration_s, title in ((60, "60 s"), (1800, f"30 minutes, {MARKS:,} marks")):
        app = open_window(view="separate").open(write_sound(data, scratch / f"{duration_s}.wav", duration_s))
        yield f"{duration_s} s, relabel after scattered corrections", f"{1000 * _late_correction_s(app):.0f} ms"
        marks = [accepted(event, "neural") for event in app.proposals[: MARKS if duration_s > 60 else 100]]
        app.session.edit(lambda editor, marks=marks: editor.add("Accept", marks))
        app.settle()
        title = title.replace(f"{MARKS:,}", f"{len(app.marks):,}")
        for key, view in (("Ctrl+2", "Separate"), ("Ctrl+1", "Annotate"), ("Ctrl+3", "Compare")):
            app.keys(key)
            app.settle()
            gestures = _GESTURES if view == "Separate" else _GESTURES[:3]
            figures = [f"{gesture.__name__[1:]} {gesture(app):.0f}" for gesture in gestures]
            yield f"{title}, {view}, 95th percentile in ms", ", ".join(figures)
        yield f"{title}, relabel until the new proposals show", f"{1000 * _correction_s(app):.0f} ms"
        app.close()


def frames_ms(app: Driver, move: Callable[[int], None]) -> float:
    def frame(index: int) -> None:
        move(index)
        # The first pass handles the event, and the second paints what it changed.
        QApplication.processEvents()
        QApplication.processEvents()

    times_s = []
    for index in range(FRAMES):
        times_s.append(timed_s(lambda index=index: frame(index)))
        time.sleep(max(FRAME_S - times_s[-1], 0))
    return 1000 * float(np.percentile(times_s, 95))


def _wheel(app: Driver, x: int, y: int) -> None:
    at, still = QPointF(app.view.width() * 0.6, 80), Qt.MouseButton.NoButton
    event = QWheelEvent(at, at, QPoint(), QPoint(x, y), still, NO_KEY, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(app.view.viewport(), event)


def dragging_ms(app: Driver, start: QPoint, swing: QPoint) -> float:
    app.hold(start)
    figure = frames_ms(app, lambda index: QTest.mouseMove(app.view.viewport(), start + swing * math.sin(index / 6)))
    app.release(start)
    app.settle()
    return figure


def _pan(app: Driver) -> float:
    app.document.viewport.show(0, 6)
    return frames_ms(app, lambda _: _wheel(app, -40, 0))


def _zoom(app: Driver) -> float:
    """Time each step of zooming out from half a second to the whole recording, and in again."""
    app.document.viewport.show(20, 0.5)
    turn = math.ceil(120 * math.log(app.document.viewport.duration_s / 0.5, 1.25) / (FRAMES / 2))
    return frames_ms(app, lambda index: _wheel(app, 0, -turn if index < FRAMES / 2 else turn))


def _mark(app: Driver) -> float:
    mark = next(mark for mark in app.marks[20:] if mark.label == "S1")
    app.document.viewport.show(mark.peak_s - 3, 6)
    return dragging_ms(app, app.flag(mark), QPoint(12, 0))


def _threshold(app: Driver) -> float:
    lane = app.lane(PartLane)
    y = lane.level_y(app.document.separator.choices.fundamental_level)
    return dragging_ms(app, app.at(app.document.viewport.start_s + 2, y, lane), QPoint(0, 25))


def _range(app: Driver) -> float:
    lane = app.lane(StackLane)
    cell = lane.range_cell("fundamental", app.document.separator.choices.fundamental[1]).center().toPoint()
    return dragging_ms(app, cell + QPoint(0, round(lane.y())), QPoint(0, 70))


_GESTURES = (_pan, _zoom, _mark, _threshold, _range)


def _late_correction_s(app: Driver) -> float:
    """Time relabels once sounds all over the recording have been moved, and then take everything back."""
    events = app.proposals[CORRECTED_EVERY::CORRECTED_EVERY]
    moved = [Mark(event.label, event.peak_s + 0.12) for event in events if event.label != "unusable"]
    app.session.edit(lambda editor: editor.add("Place", moved))
    app.settle()
    figure = _correction_s(app)
    while app.marks:
        app.keys("Ctrl+Z")
    app.settle()
    return figure


def _correction_s(app: Driver) -> float:
    """Return the median time from relabelling a proposal until the others have followed, over 15 of them."""
    app.keys("Ctrl+1")
    times_s = []
    for _ in range(15):
        event = next(event for event in app.proposals[10:] if event.label == "S1")
        app.document.go_to(event.peak_s)
        app.session.select(proposals=[event])
        app.settle()
        times_s.append(timed_s(lambda: (app.keys("2"), app.wait(lambda: app.document.proposer.settled))))
    return float(np.median(times_s))
