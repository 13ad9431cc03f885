"""The base class of all lanes, with their time scale, mouse gestures and drawing helpers."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsObject
from shiboken6 import VoidPtr

from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.theme import Theme, small_font
from phonomark._gui.toolkit.trace import Trace
from phonomark_algorithms._core import Signal

_Time = TypeVar("_Time", float, Signal)
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
REACH_PX = 5
_TICK_STEPS_S = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 3600)


@dataclass(frozen=True)
class Frame:
    """The plotting area of a lane in its own pixels, with the time that it spans and the colours to draw in."""

    rect: QRectF
    start_s: float
    end_s: float
    theme: Theme
    pixel_ratio: float = 1.0
    for_print: bool = False
    """Set for a picture file, which leaves out the selection and other aids to editing."""
    zero_s: float = 0.0
    """The time that the ticks count from."""

    @cached_property
    def seconds_per_px(self) -> float:
        return (self.end_s - self.start_s) / self.rect.width()

    def x(self, time_s: _Time) -> _Time:
        return self.rect.left() + (time_s - self.start_s) / self.seconds_per_px

    def time_s(self, x: float) -> float:
        return self.start_s + (x - self.rect.left()) * self.seconds_per_px

    def band(self, start_s: float, end_s: float, top: float, height: float, least_px: float = 1.0) -> QRectF:
        """Return a stretch of time as a rectangle, cut off just outside the view so that drawing stays cheap."""
        left, right = max(self.x(start_s), self.rect.left() - 9), min(self.x(end_s), self.rect.right() + 9)
        extra = max(least_px - (right - left), 0.0)
        return QRectF(left - extra / 2, top, right - left + extra, height)

    def ticks_s(self) -> tuple[Signal, float]:
        """Return round times, about 80 pixels apart, and their step."""
        step_s = next((step for step in _TICK_STEPS_S if step / self.seconds_per_px >= 64), _TICK_STEPS_S[-1])
        first, last = np.ceil((self.start_s - self.zero_s) / step_s), np.floor((self.end_s - self.zero_s) / step_s)
        return self.zero_s + np.arange(first, last + 1) * step_s, step_s


@dataclass(frozen=True)
class Pointer:
    """The mouse's position in a lane, in pixels and in time, and the modifier keys that are held."""

    x: float
    y: float
    time_s: float
    reach_s: float
    """The distance in time within which the mouse counts as being on a line."""
    shift: bool = False
    control: bool = False


@dataclass(frozen=True)
class Hover:
    """The mouse cursor and the status bar's hint for what lies under the mouse."""

    cursor: Qt.CursorShape = Qt.CursorShape.ArrowCursor
    hint: str = ""


class Gesture:
    """Handles one press of a mouse button: either `click` is called, or `move` repeatedly and then `drop`."""

    stretch: tuple[float, float] | None = None
    """The span that the drag is drawing or changing, whose length the calipers show."""

    def click(self) -> None:
        pass

    def move(self, pointer: Pointer) -> None:
        pass

    def drop(self, pointer: Pointer) -> None:
        pass

    def cancel(self) -> None:
        """Take back what the moves showed, because no drop will come."""


class SelectGesture(Gesture):
    """A click moves the playhead, and a drag selects a stretch of time."""

    def __init__(self, document: Document, pressed: Pointer) -> None:
        self.document, self.pressed = document, pressed

    def click(self) -> None:
        self.document.session.select()
        self.document.playback.seek(self.pressed.time_s)

    def move(self, pointer: Pointer) -> None:
        self.document.select_between(self.pressed.time_s, pointer.time_s)


class Lane(QGraphicsObject):
    """A horizontal strip with a title in its left gutter and a plot against time. Subclasses write `draw_plot`.

    A lane is a single scene item however much it shows, and Qt caches its picture until `redraw` is called.
    """

    least_height = 60.0
    stretch = 1.0
    shows_pitch = False
    """It is a spectrogram, so the pointer reads a frequency in it, and the contrast slider lies on it."""

    def __init__(self, document: Document, title: str, subtitle: str = "") -> None:
        super().__init__()
        self.document = document
        self.title, self.subtitle = title, subtitle
        self.bounds = QRectF(0, 0, 100, 10)
        self.gutter = 0.0
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)
        self.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def place(self, top: float, width: float, height: float, gutter: float) -> None:
        """Set the lane's position and size in the view, in pixels."""
        self.setPos(0, top)
        if (self.bounds, self.gutter) != (placed := (QRectF(0, 0, width, height), gutter)):
            self.prepareGeometryChange()
            self.bounds, self.gutter = placed
            self.update()

    def redraw(self, *_: object) -> None:
        self.update()

    def redraw_plot(self, *_: object) -> None:
        """Redraw the plot but not the gutter, whose text takes as long to draw as the curves."""
        self.update(self.bounds.adjusted(self.gutter, 0, 0, 0))

    def frame(self, theme: Theme | None = None, pixel_ratio: float = 1.0) -> Frame:
        """Return the plotting area with the time that is now in view."""
        viewport, rect = self.document.viewport, self.bounds.adjusted(self.gutter, 0, 0, -1)
        return Frame(rect, viewport.start_s, viewport.end_s, theme or self.document.services.theme, pixel_ratio)

    def boundingRect(self) -> QRectF:
        return self.bounds

    def paint(self, painter: QPainter, option: Any, _widget: object = None) -> None:
        frame = self.frame(pixel_ratio=painter.device().devicePixelRatioF())
        self.draw(painter, frame, with_gutter=option.exposedRect.left() < self.gutter - 3)

    def draw(self, painter: QPainter, frame: Frame, *, with_gutter: bool = True) -> None:
        """Draw on the screen, or into a picture file."""
        theme, rect = frame.theme, frame.rect
        painter.save()
        painter.setFont(small_font())
        painter.fillRect(self.bounds, QColor(theme.surface))
        painter.setPen(pen(theme.line))
        painter.drawLine(QLineF(0, rect.bottom() + 0.5, rect.right(), rect.bottom() + 0.5))
        painter.drawLine(QLineF(rect.left() - 0.5, 0, rect.left() - 0.5, rect.bottom()))
        if with_gutter:
            self.draw_gutter(painter, frame)
        painter.setClipRect(rect, Qt.ClipOperation.IntersectClip)
        painter.setPen(pen(theme.grid))
        painter.drawLines([QLineF(x, 0, x, rect.bottom()) for x in frame.x(frame.ticks_s()[0]).tolist()])
        painter.setFont(small_font())
        self.draw_plot(painter, frame)
        painter.restore()

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        line = painter.fontMetrics().height()
        top = max((frame.rect.height() - line * (2 if self.subtitle else 1)) / 2, 0)
        painter.setFont(small_font(bold=True))
        draw_text(painter, QRectF(8, top, self.gutter - 10, line), self.title, frame.theme.text)
        painter.setFont(small_font())
        draw_text(painter, QRectF(8, top + line, self.gutter - 10, line), self.subtitle, frame.theme.muted)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        raise NotImplementedError

    def hover(self, pointer: Pointer) -> Hover:
        return Hover(hint="Click to move the playhead; drag to select.")

    def press(self, pointer: Pointer) -> Gesture:
        """Return the gesture that a press of the left button starts here."""
        return SelectGesture(self.document, pointer) if pointer.x >= self.gutter else Gesture()

    def double_click(self, pointer: Pointer) -> None:
        pass

    def point_out(self, pointer: Pointer) -> None:
        """Select what a context menu at the pointer should act on."""


def pen(colour: str | QColor, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """Return a cached pen with flat ends."""
    return _pen(QColor(colour).rgba(), width, style)


@cache
def _pen(rgba: int, width: float, style: Qt.PenStyle) -> QPen:
    return QPen(QColor.fromRgba(rgba), width, style, Qt.PenCapStyle.FlatCap)


def draw_text(painter: QPainter, rect: QRectF, text: str, colour: str, align: Qt.AlignmentFlag = LEFT) -> None:
    """Draw one line of text, shortened with an ellipsis if it does not fit."""
    painter.setPen(QColor(colour))
    painter.drawText(
        rect, align, painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(rect.width()))
    )


def polygon(xs: Signal, ys: Signal) -> QPolygonF:
    """Return points as Qt draws them, written straight into its memory, since a Python object for each is too slow."""
    made = QPolygonF()
    made.resize(len(xs))
    if len(xs):
        memory: Any = VoidPtr(made.data(), 16 * len(xs), True)  # type: ignore[call-arg, arg-type]
        points = np.frombuffer(memory, np.float64)
        points[0::2], points[1::2] = xs, ys
    return made


def draw_trace(painter: QPainter, frame: Frame, trace: Trace, zero_y: float, px_per_unit: float, ink: QColor) -> None:
    """Draw the visible part of a signal as a line, with its zero at `zero_y`."""
    columns = max(round(frame.rect.width() * frame.pixel_ratio), 1)
    times_s, values, exact = trace.line(frame.start_s, frame.end_s, columns)
    if len(values) < 2:
        return
    rect = frame.rect
    ys = np.clip(zero_y - values * px_per_unit, rect.top() - 2, rect.bottom() + 2)
    # Only a pen of one device pixel takes Qt's fast path.
    thin = pen(ink, 1 / frame.pixel_ratio)
    painter.setPen(thin)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, exact)
    painter.drawPolyline(polygon(frame.x(times_s), ys))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
