"""The time axis, which also shows the places that need a look."""

from collections.abc import Sequence
from typing import Protocol

from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import CENTRE, Frame, Hover, Lane, Pointer, draw_text, pen, small_font


class Place(Protocol):
    @property
    def start_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...


def places_to_check(document: Document) -> Sequence[Place]:
    return document.adjudicator.open if document.context.adjudicating else document.proposer.doubts


def clock_text(time_s: float, step_s: float, long: bool) -> str:
    digits = 0 if step_s >= 1 else 1 if step_s >= 0.1 else 2 if step_s >= 0.01 else 3
    if not long:
        return f"{time_s:.{digits}f} s"
    minutes, seconds = divmod(round(time_s, digits), 60)
    return f"{minutes:.0f}:{seconds:0{digits + 3 if digits else 2}.{digits}f}"


class RulerLane(Lane):
    least_height = 24.0
    stretch = 0.0

    def __init__(self, document: Document) -> None:
        super().__init__(document, "")
        document.proposer.changed.connect(self.redraw)
        document.adjudicator.changed.connect(self.redraw)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        ticks_s, step_s = frame.ticks_s()
        long, bottom = self.document.viewport.duration_s >= 120, frame.rect.bottom()
        for time_s in ticks_s.tolist():
            x = frame.x(time_s)
            painter.setPen(pen(frame.theme.line))
            painter.drawLine(QLineF(x, 4, x, bottom))
            text = clock_text(time_s, step_s, long)
            if x + painter.fontMetrics().horizontalAdvance(text) + 6 < frame.rect.right():
                draw_text(painter, QRectF(x + 4, 0, 70, bottom), text, frame.theme.muted)
        painter.setFont(small_font(bold=True))
        last_right = -1.0
        for place in () if frame.for_print else places_to_check(self.document):
            if place.end_s >= frame.start_s and place.start_s <= frame.end_s and frame.x(place.end_s) > last_right:
                box = frame.band(place.start_s, place.end_s, 5, bottom - 8, least_px=13)
                painter.fillRect(box, QColor(frame.theme.doubt))
                draw_text(painter, box.intersected(frame.rect), "?", frame.theme.on_colour, CENTRE)
                last_right = box.right()

    def hover(self, pointer: Pointer) -> Hover:
        for doubt in self.document.proposer.doubts:
            if doubt.start_s - pointer.reach_s <= pointer.time_s <= doubt.end_s + pointer.reach_s:
                return Hover(hint=f"To check: {doubt.reason}")
        return super().hover(pointer)
