"""One of LiHSD's parts, with its spline envelope, its threshold line and what was detected in it."""

from dataclasses import replace

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.glyphs import draw_boxes
from phonomark._gui.lanes.lane import CENTRE, Frame, Gesture, Hover, Lane, Pointer, draw_text, draw_trace, pen
from phonomark._gui.lihsd.stack_lane import SPEAKER_LEFT_PX, ListenGesture, draw_speaker, part_colour
from phonomark._gui.toolkit.theme import tint
from phonomark._model.marking.imf_ranges import PartName, level_of, range_of, with_level
from phonomark_algorithms import Event
from phonomark_algorithms._core import SOUND_LABELS
from phonomark_algorithms._intervals import Timeline
from phonomark_algorithms._methods.lihsd import ImfSelection

_BOXES_PX = 22
_GRIP_PX = 7
_HEADROOM = 1.2


class PartLane(Lane):
    """Draws the fundamental or the murmur part, and lets its threshold be dragged."""

    least_height = 84.0
    stretch = 1.2

    def __init__(self, document: Document, part: PartName) -> None:
        super().__init__(document, "Fundamental: S1 and S2" if part == "fundamental" else "Murmur")
        self.part = part
        self._separator = document.separator
        self._found: Timeline[Event] = Timeline(())
        for signal in (self._separator.stack_changed, self._separator.separated):
            signal.connect(self._show_events)
        for signal in (self._separator.choices_changed, document.playback.changed):
            signal.connect(self.redraw)
        self._show_events()

    def level_y(self, level: float) -> float:
        """Return the height in the lane at which a level lies."""
        return self.bounds.height() - 3 - level * (self.bounds.height() - 5 - _BOXES_PX) / _HEADROOM

    def level_at(self, y: float) -> float:
        return (self.level_y(0) - y) / (self.level_y(0) - self.level_y(1))

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        if choices := self._separator.choices:
            first, last = range_of(choices, self.part) or (0, 0)
            self.subtitle = (
                "no IMFs chosen" if not first else f"IMF {first}" if first == last else f"IMFs {first}–{last}"
            )
            heard = self.document.playback.source == self.part.capitalize()
            draw_speaker(painter, frame, frame.rect.center().y(), heard=heard)
        super().draw_gutter(painter, frame)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        parts, choices, theme = self._separator.parts, self._separator.choices, frame.theme
        if not parts or not choices:
            return
        if not range_of(choices, self.part):
            draw_text(painter, frame.rect, "Drag in the M column to choose the murmur's IMFs.", theme.muted, CENTRE)
            return
        colour, zero_y = part_colour(theme, self.part), self.level_y(0)
        scale = (zero_y - self.level_y(1)) / (getattr(parts.separation, self.part).reference or 1.0)
        below_boxes = replace(frame, rect=frame.rect.adjusted(0, _BOXES_PX + 2, 0, 0))
        draw_trace(painter, below_boxes, parts.signals[self.part], zero_y, scale, tint(colour, 0.3))
        draw_trace(painter, below_boxes, parts.envelopes[self.part], zero_y, scale, QColor(colour))
        draw_boxes(painter, frame, self._found, QRectF(0, 3, 1, _BOXES_PX - 5))
        level = level_of(choices, self.part)
        y = round(self.level_y(level)) + 0.5
        painter.setPen(pen(theme.text, 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(frame.rect.left(), y, frame.rect.right(), y))
        grip = QRectF(frame.rect.right() - 42, min(y - 8, frame.rect.bottom() - 16), 39, 16)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(theme.text))
        painter.setBrush(QColor(theme.surface))
        painter.drawRoundedRect(grip, 8, 8)
        draw_text(painter, grip, f"{level:.0%}", theme.text, CENTRE)

    def hover(self, pointer: Pointer) -> Hover:
        if self._on_line(pointer):
            return Hover(Qt.CursorShape.SplitVCursor, "Drag the threshold: what rises above it is detected.")
        if SPEAKER_LEFT_PX <= pointer.x < self.gutter:
            return Hover(Qt.CursorShape.PointingHandCursor, f"Click to hear the {self.part} part.")
        return super().hover(pointer)

    def press(self, pointer: Pointer) -> Gesture:
        if self._separator.choices and self._on_line(pointer):
            return _ThresholdGesture(self, self._separator.choices, pointer)
        if self._separator.parts and SPEAKER_LEFT_PX <= pointer.x < self.gutter:
            return ListenGesture(lambda: self.document.playback.toggle_source(self.part.capitalize()))
        return super().press(pointer)

    def _on_line(self, pointer: Pointer) -> bool:
        choices = self._separator.choices
        if not choices or not range_of(choices, self.part) or pointer.x < self.gutter:
            return False
        return abs(pointer.y - self.level_y(level_of(choices, self.part))) <= _GRIP_PX

    def _show_events(self) -> None:
        parts, labels = self._separator.parts, SOUND_LABELS if self.part == "fundamental" else ("murmur",)
        events = parts.separation.segmentation.events if parts else ()
        self._found = Timeline([event for event in events if event.label in labels])
        self.redraw_plot()


class _ThresholdGesture(Gesture):
    """A drag of the threshold line."""

    def __init__(self, lane: PartLane, choices: ImfSelection, pressed: Pointer) -> None:
        self._lane, self._choices = lane, choices
        self._offset = level_of(choices, lane.part) - lane.level_at(pressed.y)

    def move(self, pointer: Pointer) -> None:
        self._lane.document.separator.preview(self._dragged_to(pointer))

    def drop(self, pointer: Pointer) -> None:
        self._lane.document.separator.commit(f"Change the {self._lane.part} threshold", self._dragged_to(pointer))

    def cancel(self) -> None:
        self._lane.document.separator.cancel_preview()

    def _dragged_to(self, pointer: Pointer) -> ImfSelection:
        return with_level(self._choices, self._lane.part, round(self._lane.level_at(pointer.y) + self._offset, 2))
