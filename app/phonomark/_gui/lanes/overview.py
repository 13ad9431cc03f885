"""The whole recording in one line, with the visible stretch and the places to check."""

from typing import Any

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.glyphs import draw_ticks
from phonomark._gui.lanes.lane import Frame, draw_trace, pen
from phonomark._gui.toolkit.theme import tint


class Overview(QWidget):
    """The strip above the lanes. Its waveform and marks are cached apart from the places to check."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._background: QPixmap | None = None
        self._picture: QPixmap | None = None
        self._drag_offset_s = 0.0
        self.setFixedHeight(44)
        self.setAccessibleName("Overview of the whole recording")
        self.setToolTip("The whole recording. Click or drag to move; triangles are places to check.")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        document.session.marks_changed.connect(self._redraw)
        document.form_changed.connect(self._redraw)
        document.places_changed.connect(self._redraw_places)
        document.viewport.changed.connect(self.update)
        document.session.cursor_moved.connect(self.update)

    def paintEvent(self, _event: Any) -> None:
        frame, viewport = self._frame(), self._document.viewport
        self._picture = self._picture or self._draw_picture(frame)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            painter.setPen(pen(frame.theme.accent))
            painter.setBrush(tint(frame.theme.accent, 0.1))
            painter.drawRect(frame.band(viewport.start_s, viewport.end_s, 0, frame.rect.height(), least_px=3))
            x = frame.x(self._document.session.cursor_s)
            painter.setPen(pen(frame.theme.error))
            painter.drawLine(QLineF(x, 0, x, self.height()))

    def resizeEvent(self, _event: Any) -> None:
        self._redraw()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        viewport, time_s = self._document.viewport, self._frame().time_s(event.position().x())
        inside = viewport.start_s <= time_s <= viewport.end_s
        self._drag_offset_s = time_s - viewport.start_s if inside else viewport.length_s / 2
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._document.viewport.show(self._frame().time_s(event.position().x()) - self._drag_offset_s)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._document.viewport.scroll(-(event.angleDelta().x() or event.angleDelta().y()) / 600)

    def _frame(self) -> Frame:
        rect, document = QRectF(0, 0, self.width() - 1, self.height() - 1), self._document
        return Frame(rect, 0.0, document.viewport.duration_s, document.services.theme, self.devicePixelRatioF())

    def _redraw(self) -> None:
        self._background = None
        self._redraw_places()

    def _redraw_places(self) -> None:
        self._picture = None
        self.update()

    def _draw_background(self, frame: Frame) -> QPixmap:
        document, theme = self._document, frame.theme
        picture = QPixmap(self.size() * frame.pixel_ratio)
        picture.setDevicePixelRatio(frame.pixel_ratio)
        picture.fill(QColor(theme.surface))
        with QPainter(picture) as painter:
            draw_trace(painter, frame, document.trace, 19, 14 / document.trace.height, tint(theme.muted, 0.75))
            draw_ticks(painter, frame, document.marks, QRectF(0, self.height() - 10, 1, 8))
        return picture

    def _draw_picture(self, frame: Frame) -> QPixmap:
        document, theme = self._document, frame.theme
        self._background = self._background or self._draw_background(frame)
        picture = self._background.copy()
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(theme.surface))
            painter.setBrush(QColor(theme.doubt))
            for x in {round(frame.x((place.start_s + place.end_s) / 2)) for place in document.places_to_check}:
                painter.drawPolygon([QPointF(x - 6, 0), QPointF(x + 6, 0), QPointF(x, 11)])
        return picture
