"""One of LiHSD's parts, with its spline envelope, its median beat, its threshold, and what rises above that."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.glyphs import draw_boxes
from phonomark._gui.lanes.lane import CENTRE, Frame, Gesture, Hover, Lane, Pointer, draw_text, draw_trace, pen
from phonomark._gui.lihsd import median_beats
from phonomark._gui.lihsd.median_beats import MedianBeats
from phonomark._gui.lihsd.stack_lane import ChoiceGesture, ListenGesture, draw_speaker, is_on_speaker, part_colour
from phonomark._gui.toolkit.theme import tint
from phonomark._model.marking.imf_ranges import PartName, level_of, range_of, with_level
from phonomark_algorithms import Event
from phonomark_algorithms._core import SOUND_LABELS
from phonomark_algorithms._intervals import Spans, Timeline, union
from phonomark_algorithms._methods.lihsd import ImfSelection, Part

_BOXES_PX = 22
_GRIP_PX = 7
_HEADROOM = 1.2
_FINE_BELOW = 0.1
"""A lower line is set and shown to a tenth of a percent."""


class PartLane(Lane):
    """Draws the fundamental or the murmur part, and lets its threshold be dragged."""

    least_height = 84.0
    stretch = 1.2

    def __init__(self, document: Document, part: PartName) -> None:
        super().__init__(document, "Fundamental: S1 and S2" if part == "fundamental" else "Murmur")
        self.part = part
        self._separator = document.separator
        self._found: Timeline[Event] = Timeline(())
        self._set_aside: Mapping[str, Spans] = {}
        self._beats: MedianBeats | None = None
        self._own: Part | None = None
        for signal in (self._separator.stack_changed, self._separator.separated):
            signal.connect(self._show_events)
        for signal in (document.session.marks_changed, document.proposer.changed):
            signal.connect(self._follow_beats)
        self._level, self._gain = 0.0, document.viewport.gain
        self._separator.choices_changed.connect(self._follow_level)
        document.playback.changed.connect(self.redraw)
        document.viewport.changed.connect(self._follow_gain)
        self._show_events()

    def level_y(self, level: float) -> float:
        """Return the height in the lane at which a level lies."""
        room_px = self.bounds.height() - 5 - _BOXES_PX
        return self.bounds.height() - 3 - level * self.document.viewport.gain * room_px / _HEADROOM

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
            self._draw_median_beat(painter, frame, choices)
        super().draw_gutter(painter, frame)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        parts, choices, theme = self._separator.parts, self._separator.choices, frame.theme
        if not (parts and choices and self._own):
            return
        if not range_of(choices, self.part):
            draw_text(painter, frame.rect, "Drag in the M column to choose the murmur's IMFs.", theme.muted, CENTRE)
            return
        colour, zero_y = part_colour(theme, self.part), self.level_y(0)
        scale = (zero_y - self.level_y(1)) / (self._own.reference or 1.0)
        below_boxes = replace(frame, rect=frame.rect.adjusted(0, _BOXES_PX + 5, 0, 0))
        if painter.clipBoundingRect().bottom() > below_boxes.rect.top():
            draw_trace(painter, below_boxes, parts.signals[self.part], zero_y, scale, tint(colour, 0.3))
            draw_trace(painter, below_boxes, parts.envelopes[self.part], zero_y, scale, QColor(colour))
        self._draw_set_aside(painter, frame)
        draw_boxes(painter, frame, self._found, QRectF(0, 3, 1, _BOXES_PX - 5))
        level, y = level_of(choices, self.part), self._line_y(choices)
        painter.setPen(pen(theme.text, 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(frame.rect.left(), y, frame.rect.right(), y))
        grip = QRectF(frame.rect.right() - 42, min(y - 8, frame.rect.bottom() - 16), 39, 16)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(theme.text))
        painter.setBrush(QColor(theme.surface))
        painter.drawRoundedRect(grip, 8, 8)
        draw_text(painter, grip, f"{level:.0%}" if level >= _FINE_BELOW else f"{level:.1%}", theme.text, CENTRE)

    def hover(self, pointer: Pointer) -> Hover:
        reason = self._why_set_aside(pointer)
        if self._on_line(pointer):
            hint = "Drag the threshold. What rises above it is detected, or shown in grey as set aside."
            return Hover(Qt.CursorShape.SplitVCursor, reason or hint)
        if reason:
            return Hover(hint=reason)
        if median_beats.LEFT_PX <= pointer.x < self.gutter:
            return Hover(hint=median_beats.HINT)
        if is_on_speaker(pointer):
            return Hover(Qt.CursorShape.PointingHandCursor, f"Click to hear the {self.part} part.")
        return super().hover(pointer)

    def press(self, pointer: Pointer) -> Gesture:
        if self._separator.choices and self._on_line(pointer):
            return self._threshold_gesture(self._separator.choices, pointer)
        if self._separator.parts and is_on_speaker(pointer):
            return ListenGesture(lambda: self.document.playback.toggle_source(self.part.capitalize()))
        return super().press(pointer)

    def _threshold_gesture(self, choices: ImfSelection, pressed: Pointer) -> Gesture:
        offset = min(level_of(choices, self.part), self.level_at(_BOXES_PX)) - self.level_at(pressed.y)

        def dragged_to(pointer: Pointer) -> ImfSelection:
            level = self.level_at(pointer.y) + offset
            return with_level(choices, self.part, level if level < _FINE_BELOW else round(level, 2))

        return ChoiceGesture(self, f"Change the {self.part} threshold", dragged_to)

    def _on_line(self, pointer: Pointer) -> bool:
        choices = self._separator.choices
        if not choices or not range_of(choices, self.part) or pointer.x < median_beats.LEFT_PX:
            return False
        return abs(pointer.y - self._line_y(choices)) <= _GRIP_PX

    def _line_y(self, choices: ImfSelection) -> float:
        """Return where the line is drawn. It stays within reach however much the lane is magnified."""
        return max(round(self.level_y(level_of(choices, self.part))), _BOXES_PX + 2) + 0.5

    def _why_set_aside(self, pointer: Pointer) -> str:
        """Give the reason for the stretch under the pointer, or else for the nearest within reach."""
        if pointer.x < self.gutter or any(self._found.touching(pointer.time_s, pointer.time_s)):
            return ""
        distances_s = {
            reason: np.abs(np.clip(pointer.time_s, *spans.T) - pointer.time_s).min(initial=np.inf)
            for reason, spans in self._set_aside.items()
        }
        reason = min(distances_s, key=distances_s.__getitem__, default="")
        return f"Above the line, but set aside: {reason}." if reason and distances_s[reason] <= pointer.reach_s else ""

    def _draw_set_aside(self, painter: QPainter, frame: Frame) -> None:
        """Draw a thin grey bar for each stretch, joined by pixel column so that a long recording costs no more."""
        spans = np.vstack([np.zeros((0, 2)), *self._set_aside.values()])
        in_view = spans[(spans[:, 1] > frame.start_s) & (spans[:, 0] < frame.end_s)].clip(frame.start_s, frame.end_s)
        grey = tint(frame.theme.muted, 0.8)
        for left, right in union(np.round(frame.x(in_view))).tolist():
            painter.fillRect(QRectF(left, _BOXES_PX - 1, max(right - left, 2), 4), grey)

    def _draw_median_beat(self, painter: QPainter, frame: Frame, choices: ImfSelection) -> None:
        """Draw it to the lane's own scale, so that the threshold runs on through it."""
        own, drawn, imfs = self._own, self._separator.stack, range_of(choices, self.part)
        if not (own and drawn and drawn.envelopes and imfs and self._beats):
            return
        middle = min(sum(imfs) // 2, len(drawn.envelopes))
        zero_y, line_y = self.level_y(0), self._line_y(choices)
        levels = self._beats.quartiles(own.envelope, drawn.envelopes[middle - 1]) / (own.reference or 1.0)
        area, colour = QRectF(0, _BOXES_PX, 1, zero_y - _BOXES_PX), part_colour(frame.theme, self.part)
        self._beats.draw(painter, levels * (zero_y - self.level_y(1)), area, colour)
        self._beats.draw_sounds(painter, frame.theme, _BOXES_PX - 4, zero_y)
        painter.setPen(pen(frame.theme.text, 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(median_beats.LEFT_PX, line_y, self.gutter, line_y))

    def _follow_level(self) -> None:
        """Move the line at once. A change of range has nothing to show until it is separated."""
        if (choices := self._separator.choices) and self._level != level_of(choices, self.part):
            self._level = level_of(choices, self.part)
            self.redraw()

    def _follow_gain(self) -> None:
        if self._gain != self.document.viewport.gain:
            self._gain = self.document.viewport.gain
            self.redraw()

    def _follow_beats(self) -> None:
        if self._beats != (beats := MedianBeats.of(self.document)):
            self._beats = beats
            self.redraw()

    def _show_events(self) -> None:
        """Take over the newest result, and redraw as little as it has changed."""
        parts, is_murmur = self._separator.parts, self.part == "murmur"
        result, labels = parts.separation if parts else None, ("murmur",) if is_murmur else SOUND_LABELS
        self._found = Timeline([e for e in result.segmentation.events if e.label in labels] if result else ())
        self._set_aside = (result.murmurs_set_aside if is_murmur else result.sounds_set_aside) if result else {}
        before, self._own = self._own, getattr(result, self.part, None)
        if self._own is before and self._separator.dragging:
            self.update(QRectF(self.gutter, 0, self.bounds.width(), _BOXES_PX + 3))
        else:
            self._beats = self._beats if self._separator.dragging else MedianBeats.of(self.document)
            self.redraw()
