"""The stack of lanes: it lays them out, hands them the mouse, and draws playhead and selection across them."""

from typing import Any

from PySide6.QtCore import QEvent, QLineF, QPoint, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QGraphicsScene, QGraphicsView

from phonomark._gui.document.document import Document
from phonomark._gui.document.viewport import Viewport
from phonomark._gui.lanes.lane import CENTRE, REACH_PX, Frame, Gesture, Lane, Pointer, draw_text, pen
from phonomark._gui.lanes.spectrogram import ContrastSlider
from phonomark._gui.toolkit.theme import small_font, tint

_DRAG_FROM_PX = 3
_HOVER_AGAIN_MS = 100
_TAG_ROOM_PX = 90
_NOTCH = 120
"""One step of a wheel, in Qt's eighths of a degree."""
_ZOOM_PER_NOTCH, _SCROLL_PER_NOTCH = 0.8, 0.1
_Modifier = Qt.KeyboardModifier


class _WheelNavigation:
    """Moves a viewport: a wheel or a pinch zooms, and two fingers on a trackpad scroll."""

    def __init__(self, viewport: Viewport) -> None:
        self._viewport = viewport
        self._is_sideways: bool | None = None
        """The direction in which the current swipe began. It keeps to that, since fingers never move straight."""

    def turn(self, event: QWheelEvent, time_s: float, width_px: float, lanes_overflow: bool) -> bool:
        """Act on a wheel event at `time_s` in a plot `width_px` wide. Return False if it should scroll the lanes."""
        angle, keys = event.angleDelta(), event.modifiers()
        is_sideways = abs(angle.x()) > abs(angle.y())
        # With Shift or Alt held, some systems report an upright wheel as a sideways one.
        notches = (angle.x() if is_sideways else angle.y()) / _NOTCH
        if keys & _Modifier.ControlModifier:
            self._viewport.magnify(_ZOOM_PER_NOTCH**-notches)
        elif keys & _Modifier.AltModifier:
            self._viewport.zoom(_ZOOM_PER_NOTCH**notches, time_s)
        elif event.phase() != Qt.ScrollPhase.NoScrollPhase:
            return self._swipe(event, width_px, lanes_overflow)
        elif keys & _Modifier.ShiftModifier or is_sideways:
            self._viewport.scroll(-notches * _SCROLL_PER_NOTCH)
        else:
            self._viewport.zoom(_ZOOM_PER_NOTCH**notches, time_s)
        return True

    def pinch(self, event: QNativeGestureEvent, time_s: float) -> None:
        """Zoom around `time_s` by as much as the fingers have spread."""
        if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self._viewport.zoom(1 / max(1 + event.value(), 0.1), time_s)

    def _swipe(self, event: QWheelEvent, width_px: float, lanes_overflow: bool) -> bool:
        """Move the sound with the fingers, pixel for pixel. Only trackpads give their events a phase."""
        moved = event.angleDelta() / 2 if event.pixelDelta().isNull() else event.pixelDelta()
        if event.phase() == Qt.ScrollPhase.ScrollBegin:
            self._is_sideways = None
        if moved.isNull():
            return True
        if self._is_sideways is None:
            self._is_sideways = abs(moved.x()) > abs(moved.y())
        if lanes_overflow and not self._is_sideways:
            return False
        self._viewport.scroll(-(moved.x() if self._is_sideways else moved.y()) / max(width_px, 1))
        return True


class _Panning(Gesture):
    """A drag with the right or middle button, which scrolls in time."""

    def __init__(self, viewport: Viewport, pressed: Pointer) -> None:
        self._viewport, self._pressed = viewport, pressed

    def move(self, pointer: Pointer) -> None:
        self._viewport.show(self._viewport.start_s + self._pressed.time_s - pointer.time_s)


class LaneView(QGraphicsView):
    """Shows a recording's lanes one above the other. Scene coordinates are pixels."""

    hinted = Signal(str)
    menu_wanted = Signal(QPoint)

    def __init__(self, document: Document, axis: Viewport | None = None) -> None:
        self.lanes: list[Lane] = []
        super().__init__()
        self.setScene(QGraphicsScene(self))
        self.setBackgroundBrush(QColor(document.services.theme.surface))
        self.setFrameShape(self.Shape.NoFrame)
        self.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setMouseTracking(True)
        self.document = document
        self.axis = axis or document.viewport
        """The time axis that the lanes share."""
        self._wheel = _WheelNavigation(self.axis)
        self._gutter = 0
        self._held: tuple[Lane, Gesture, QPointF] | None = None
        self._dragging = False
        self._mouse: QPointF | None = None
        self.setAccessibleName("Waveform and lanes")
        self.setAcceptDrops(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        # Lanes keep their pictures, so a whole repaint is cheap, and it leaves no trail at any scaling.
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        # Queued, so that the stack's lane has first learnt how many rows it needs.
        document.separator.stack_changed.connect(self._lay_out, Qt.ConnectionType.QueuedConnection)
        self.axis.changed.connect(self._redraw_lanes)
        document.session.edited.connect(self._cancel_gesture)
        document.session.cursor_moved.connect(self._repaint)
        document.session.selection_changed.connect(self._repaint)
        # What lies under a resting mouse changes too, and with it the hint and the pointer's shape.
        self._hover_again = QTimer(self, interval=_HOVER_AGAIN_MS, singleShot=True)
        self._hover_again.timeout.connect(self._hover)
        for source in (self.axis, document.proposer, document.tool, document.scores):
            source.changed.connect(self._hover_again.start)
        document.separator.separated.connect(self._hover_again.start)
        self.contrast = ContrastSlider(document.services)
        self.contrast.setParent(self)
        self.contrast.setCursor(Qt.CursorShape.ArrowCursor)
        document.services.contrast_changed.connect(self.contrast.refresh)

    def show_lanes(self, lanes: list[Lane], gutter: int) -> None:
        """Replace the lanes, leaving `gutter` pixels at the left for their titles."""
        self.clear_lanes()
        self.lanes, self._gutter = lanes, gutter
        for lane in self.lanes:
            self.scene().addItem(lane)
        self._lay_out()
        self._hover_again.start()

    def clear_lanes(self) -> None:
        self._cancel_gesture()
        for lane in self.lanes:
            self.scene().removeItem(lane)
            lane.deleteLater()
        self.lanes = []

    def pointer_time_s(self) -> float | None:
        """Return the time under the mouse, if it is over the lanes."""
        return None if self._mouse is None else self.lanes[0].frame().time_s(max(self._mouse.x(), self._gutter))

    def drawForeground(self, painter: QPainter, _rect: object) -> None:
        if not self.lanes:
            return
        session, frame, height = self.document.session, self.lanes[0].frame(), self.height()
        painter.save()
        painter.setClipRect(QRectF(frame.rect.left(), 0, frame.rect.width(), height))
        if session.time_range:
            painter.fillRect(frame.band(*session.time_range, 0, height), tint(frame.theme.accent, 0.13))
        if frame.start_s <= session.cursor_s <= frame.end_s:
            x = frame.x(session.cursor_s)
            painter.setPen(pen(frame.theme.error))
            painter.setBrush(QColor(frame.theme.error))
            painter.drawLine(QLineF(x, 0, x, height))
            painter.drawPolygon([QPointF(x - 4, 0), QPointF(x + 4, 0), QPointF(x, 6)])
        painter.restore()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Draw the calipers over the ruler: the selection's length, and the pointer's time and pitch."""
        super().paintEvent(event)
        if self.lanes:
            with QPainter(self.viewport()) as painter:
                for x, text in self.calipers():
                    _draw_tag(painter, self.lanes[0].frame(), x, text)

    def calipers(self) -> list[tuple[float, str]]:
        """Return each reading with its place. While a stretch is dragged, its length stands alone."""
        frame, mouse, readings = self.lanes[0].frame(), self._mouse, []
        is_recording_time = self.axis is self.document.viewport
        dragged = self._held[1].stretch if self._held and self._dragging else None
        if stretch := dragged or (is_recording_time and self.document.session.time_range):
            first_s, last_s = max(stretch[0], frame.start_s), min(stretch[1], frame.end_s)
            length_s = stretch[1] - stretch[0]
            text = f"{1000 * length_s:.0f} ms" if length_s < 2 else f"{length_s:.2f} s"
            readings += [(frame.x((first_s + last_s) / 2), f"↔ {text}")] * (first_s <= last_s)
        is_free = mouse is not None and all(abs(x - mouse.x()) > _TAG_ROOM_PX for x, _ in readings)
        if mouse is not None and is_free and mouse.x() >= self._gutter and (lane := self._lane_at(mouse)):
            time_s = frame.time_s(mouse.x())
            text = f"{time_s:.3f} s" if is_recording_time else f"{1000 * (time_s - frame.zero_s):.0f} ms"
            if lane.shows_pitch:
                share = 1 - (mouse.y() - lane.y()) / lane.frame().rect.height()
                text += f"  {self.document.spectrogram.frequency_hz(share):.0f} Hz"
            readings.append((mouse.x(), text))
        return readings

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setSceneRect(self.rect())
        super().resizeEvent(event)
        self._lay_out()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        if self._held or not (lane := self._lane_at(event.position())):
            return
        pointer = _pointer(lane, event.position(), event.modifiers())
        is_left = event.button() == Qt.MouseButton.LeftButton
        self._held = (lane, lane.press(pointer) if is_left else _Panning(self.axis, pointer), event.position())
        self._dragging = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._mouse = event.position()
        if self._held:
            lane, gesture, origin = self._held
            self._dragging |= (event.position() - origin).manhattanLength() >= _DRAG_FROM_PX
            if self._dragging:
                gesture.move(_pointer(lane, event.position(), event.modifiers()))
        self._hover()
        self._repaint()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._held:
            return
        (lane, gesture, _), self._held = self._held, None
        if self._dragging:
            gesture.drop(_pointer(lane, event.position(), event.modifiers()))
        elif event.button() == Qt.MouseButton.RightButton:
            lane.point_out(_pointer(lane, event.position(), event.modifiers()))
            self.menu_wanted.emit(event.globalPosition().toPoint())
        else:
            gesture.click()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (lane := self._lane_at(event.position())):
            lane.double_click(_pointer(lane, event.position(), event.modifiers()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        x, frame, parent = event.position().x(), self.lanes[0].frame(), self.parentWidget()
        overflow = parent is not None and self.height() > parent.height()
        event.setAccepted(x >= self._gutter and self._wheel.turn(event, frame.time_s(x), frame.rect.width(), overflow))

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent) and self.lanes:
            self._wheel.pinch(event, self.lanes[0].frame().time_s(max(event.position().x(), self._gutter)))
            event.accept()
            return True
        return super().viewportEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        # A dialog, a menu or another window will get the mouse's release.
        self._cancel_gesture()
        super().focusOutEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._mouse = None
        self.hinted.emit("")
        self._repaint()

    def keyPressEvent(self, event: Any) -> None:
        event.ignore()

    def _cancel_gesture(self) -> None:
        """End a drag that something interrupted, leaving no preview behind."""
        held, self._held = self._held, None
        if held:
            held[1].cancel()

    def _hover(self) -> None:
        if self._mouse is not None and not self._held and (lane := self._lane_at(self._mouse)):
            hover = lane.hover(_pointer(lane, self._mouse))
            self.viewport().setCursor(hover.cursor)
            self.hinted.emit(hover.hint)

    def _lane_at(self, position: QPointF) -> Lane | None:
        return next((lane for lane in reversed(self.lanes) if lane.y() <= position.y()), None)

    def _lay_out(self) -> None:
        """Give each lane its least height, and share the rest by their stretch."""
        least = sum(lane.least_height for lane in self.lanes)
        self.setMinimumHeight(round(least))
        spare = max(self.height() - least, 0)
        stretch, top = sum(lane.stretch for lane in self.lanes), 0.0
        for lane in self.lanes:
            bottom = top + lane.least_height + spare * lane.stretch / stretch
            lane.place(round(top), max(self.width(), self._gutter + 50), round(bottom) - round(top), self._gutter)
            top = bottom
        pitch = next((lane for lane in self.lanes if lane.shows_pitch), None)
        self.contrast.setVisible(pitch is not None)
        if pitch:
            self.contrast.setGeometry(4, round(pitch.y() + pitch.bounds.height()) - 18, self._gutter - 32, 16)

    def _redraw_lanes(self) -> None:
        for lane in self.lanes:
            lane.redraw_plot()

    def _repaint(self) -> None:
        self.viewport().update()


def _draw_tag(painter: QPainter, frame: Frame, x: float, text: str) -> None:
    painter.setFont(small_font(bold=True))
    width = painter.fontMetrics().horizontalAdvance(text) + 10
    tag = QRectF(min(max(x - width / 2, frame.rect.left()), frame.rect.right() - width), 1, width, 15)
    painter.fillRect(tag, QColor(frame.theme.accent))
    draw_text(painter, tag, text, frame.theme.on_colour, CENTRE)


def _pointer(lane: Lane, position: QPointF, keys: Qt.KeyboardModifier = _Modifier.NoModifier) -> Pointer:
    frame = lane.frame()
    return Pointer(
        position.x(),
        position.y() - lane.y(),
        frame.time_s(position.x()),
        REACH_PX * frame.seconds_per_px,
        shift=bool(keys & _Modifier.ShiftModifier),
        control=bool(keys & _Modifier.ControlModifier),
    )
