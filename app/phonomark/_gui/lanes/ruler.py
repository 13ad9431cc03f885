"""The time axis, which also shows the places that need a look."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import CENTRE, Frame, Hover, Lane, Pointer, draw_text, pen
from phonomark._gui.theme import small_font, tint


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
        boxes = [] if frame.for_print else self._draw_places(painter, frame)
        ticks_s, step_s = frame.ticks_s()
        long, bottom = self.document.viewport.duration_s >= 120, frame.rect.bottom()
        painter.setFont(small_font())
        for time_s in ticks_s.tolist():
            text = clock_text(time_s, step_s, long)
            room = QRectF(frame.x(time_s), 4, painter.fontMetrics().horizontalAdvance(text) + 6, bottom - 4)
            if room.right() < frame.rect.right() and not any(map(room.intersects, boxes)):
                painter.setPen(pen(frame.theme.line))
                painter.drawLine(room.topLeft(), room.bottomLeft())
                draw_text(painter, room.adjusted(4, -4, 4, 0), text, frame.theme.muted)

    def _draw_places(self, painter: QPainter, frame: Frame) -> list[QRectF]:
        painter.setFont(small_font(bold=True))
        boxes: list[QRectF] = []
        for place in self.document.places_to_check:
            in_view = place.end_s >= frame.start_s and place.start_s <= frame.end_s
            if in_view and (not boxes or frame.x(place.end_s) > boxes[-1].right()):
                box = frame.band(place.start_s, place.end_s, 5, frame.rect.bottom() - 8, least_px=13)
                # The places of a long doubt share a sound, and a darker patch there would look like a worse doubt.
                if boxes and box.right() - boxes[-1].right() > 15:
                    box.setLeft(max(box.left(), boxes[-1].right() + 2))
                boxes.append(box)
                painter.fillRect(boxes[-1], tint(frame.theme.doubt, 0.3))
                draw_text(painter, boxes[-1].intersected(frame.rect), "?", frame.theme.text, CENTRE)
        return boxes

    def hover(self, pointer: Pointer) -> Hover:
        for doubt in self.document.proposer.doubts:
            if doubt.start_s - pointer.reach_s <= pointer.time_s <= doubt.end_s + pointer.reach_s:
                return Hover(hint=f"To check: {doubt.reason}")
        return super().hover(pointer)
