"""The typical beat's envelope with its marks, where one gesture edits every chosen beat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.gestures import DrawGesture, MoveGesture, drawing_hint
from phonomark._gui.beats.lanes import BeatLane
from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import visit
from phonomark._gui.document.proposer import MARK_ONE_BEAT
from phonomark._gui.lanes.glyphs import FLAG_STRIP_PX, FLAG_WIDTH_PX, GlyphStyle, draw_extent, draw_flag, lay_out_flags
from phonomark._gui.lanes.lane import CENTRE, REACH_PX, Frame, Gesture, Hover, Pointer, draw_text, pen, polygon
from phonomark._gui.toolkit.theme import small_font, tint
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.beats.typical_beat import TypicalMark, usual_place
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import OTHER_SOUND, Handle, handle_s, shifted
from phonomark._model.marking.vocabulary import is_span
from phonomark._model.review.checks import UnmarkedSound
from phonomark_algorithms._beats import TypicalSound
from phonomark_algorithms._core import Signal, extent_s

_HEIGHT_POWER = 0.85
"""Heights are compressed a little, so that a soft murmur has a shape beside a loud S1."""
_GRIP_PX = 14
_BAND_TITLES = {"all": "Clear", "low": "Bell", "high": "Diaphragm"}


@dataclass(frozen=True)
class _Copy:
    """A typical mark where it is drawn. The beat repeats, so a mark near S1 shows at both ends of the axis."""

    typical: TypicalMark
    wrap_s: float

    @property
    def mark(self) -> Mark:
        return shifted(self.typical.mark, self.wrap_s)


class TypicalLane(BeatLane):
    """Draws the envelope mirrored about its axis, as a murmur's shape is drawn in textbooks."""

    least_height = 112.0
    stretch = 1.0

    def __init__(self, document: Document, stacker: Stacker, edits: BeatEdits) -> None:
        super().__init__(document, stacker, "Typical beat")
        self._edits = edits
        edits.pointed.connect(self.redraw_plot)
        for signal in (document.results.changed, document.checker.changed, document.session.selection_changed):
            signal.connect(self.redraw_plot)

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        typical = self.stacker.typical
        self.subtitle = f"{counted(len(typical.beats), 'beat')}, {_BAND_TITLES[self.stacker.band]}" if typical else ""
        super().draw_gutter(painter, frame)
        left = 8
        for text, opacity in (("median", 0.75), ("spread", 0.2)) if typical else ():
            top, width = frame.rect.bottom() - 18, painter.fontMetrics().horizontalAdvance(text) + 2
            painter.fillRect(QRectF(left, top + 3, 8, 8), tint(frame.theme.wave, opacity))
            draw_text(painter, QRectF(left + 11, top, width, 14), text, frame.theme.muted)
            left += width + 16

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        if (typical := self.stacker.typical) is None:
            draw_text(painter, frame.rect, self._why_empty(), frame.theme.muted, CENTRE)
            return
        edits, selected = self._edits, None if frame.for_print else self._edits.selected
        looks = [
            (copy.mark, GlyphStyle(copy.typical.is_proposed, 1, (copy.mark,) if copy.typical is selected else ()))
            for copy in self._copies()
            if copy.mark != edits.held
        ]
        if edits.preview:
            looks.append((edits.preview, GlyphStyle(False, 1, (edits.preview,))))
        for mark, look in looks:
            draw_extent(painter, frame, mark, look)
        self._draw_envelope(painter, frame, typical.sound)
        self._name_phases(painter, frame, [mark for mark, _ in looks])
        painter.setFont(small_font(bold=True))
        for mark, _ in looks:
            self._draw_lines(painter, frame, mark)
        flags = lay_out_flags(frame, (mark for mark, _ in looks))
        for mark, look in looks:
            draw_flag(painter, frame, mark, look, flags[mark])
        for sound, mark in () if frame.for_print else self._unmarked():
            self._draw_unmarked(painter, frame, sound, mark)

    def hover(self, pointer: Pointer) -> Hover:
        if pointer.x < self.gutter or not (beat := self.stacker.typical):
            return Hover(hint="The dark shape is the median of the chosen beats; nine in ten stay within the pale one.")
        if sound := self._unmarked_at(pointer):
            return Hover(Qt.CursorShape.PointingHandCursor, f"{sound.sentence} Click to hear it. Then {sound.advice}")
        if (target := self._target_at(pointer)) is None:
            return Hover(Qt.CursorShape.CrossCursor, drawing_hint(self.document, beat))
        (copy, handle), label = target, target[0].typical.mark.label
        beats = counted(len(copy.typical.beats), "beat")
        if handle != "peak":
            return Hover(Qt.CursorShape.SplitHCursor, f"Drag to move the {handle} of {label} in {beats}.")
        more = "" if is_span(copy.mark) else "; Shift+drag to draw an edge"
        return Hover(Qt.CursorShape.OpenHandCursor, f"Drag to move {label} in {beats}{more}.")

    def press(self, pointer: Pointer) -> Gesture:
        if pointer.x < self.gutter or not (beat := self.stacker.typical):
            return Gesture()
        if sound := self._unmarked_at(pointer):
            self._edits.select(None)
            visit(self.document, sound)
            return Gesture()
        self.document.session.select()
        if target := self._target_at(pointer):
            return MoveGesture(self._edits, beat, target[0].typical.mark, target[0].wrap_s, target[1], pointer)
        return DrawGesture(self.document, self._edits, beat, [copy.mark for copy in self._copies()], pointer)

    def point_out(self, pointer: Pointer) -> None:
        target = self._target_at(pointer)
        self._edits.select(target[0].typical.mark if target else None)

    def _why_empty(self) -> str:
        document, method = self.document, self.document.proposer.method
        if self.stacker.stack is None:
            return "Stacking the beats…"
        if method and method not in document.results.by_lane and not document.results.is_stopped(method):
            return "Waiting for the proposals…"
        return f"No beats yet. {MARK_ONE_BEAT}"

    def _copies(self) -> Iterator[_Copy]:
        stack, beat = self.stacker.stack, self.stacker.typical
        if stack and beat:
            first_s, last_s = beat.sound.times_s[[0, -1]].tolist()
            for typical in beat.marks:
                for wrap_s in (0.0, stack.warp.cycle_s, -stack.warp.cycle_s):
                    if not wrap_s or first_s < typical.mark.peak_s + wrap_s < last_s:
                        yield _Copy(typical, wrap_s)

    def _unmarked(self) -> Iterator[tuple[UnmarkedSound, Mark]]:
        """Yield each sound that recurs unmarked, with its place on the typical beat."""
        for sound in self.document.checker.unmarked:
            if (stack := self.stacker.stack) and (mark := usual_place(stack, sound.events)):
                yield sound, mark

    def _question_box(self, frame: Frame, mark: Mark) -> QRectF:
        width = QFontMetricsF(small_font(bold=True)).horizontalAdvance(f"{mark.label}?") + 10
        return QRectF(frame.x(mark.peak_s) - width / 2, FLAG_STRIP_PX + _GRIP_PX + 2, width, 16)

    def _unmarked_at(self, pointer: Pointer) -> UnmarkedSound | None:
        boxes = ((sound, self._question_box(self.frame(), mark)) for sound, mark in self._unmarked())
        return next((sound for sound, box in boxes if box.contains(pointer.x, pointer.y)), None)

    def _draw_unmarked(self, painter: QPainter, frame: Frame, sound: UnmarkedSound, mark: Mark) -> None:
        theme, box = frame.theme, self._question_box(frame, mark)
        is_selected = self.document.session.time_range == (sound.start_s, sound.end_s)
        painter.setPen(pen(theme.doubt, 2 if is_selected else 1, Qt.PenStyle.DashLine))
        painter.setBrush(tint(theme.doubt, 0.3 if is_selected else 0.15))
        painter.drawRect(frame.band(*extent_s(mark), box.bottom(), frame.rect.bottom() - box.bottom() - 4, least_px=8))
        painter.setPen(pen(theme.doubt, 2))
        painter.setBrush(QColor(theme.surface))
        painter.drawRoundedRect(box, 3, 3)
        draw_text(painter, box, f"{mark.label}?", theme.text, CENTRE)

    def _target_at(self, pointer: Pointer) -> tuple[_Copy, Handle] | None:
        """Flags and grips are always caught. Lines are too, unless the chosen label would be placed among them."""
        on_flags = pointer.y < FLAG_STRIP_PX
        tool_label, hits = self.document.tool.label, []
        for copy in self._copies():
            mark = copy.mark
            start_s, end_s = extent_s(mark)
            flag, on_grips = self._low_flag(mark), 0 <= pointer.y - self._grip_top(mark) <= _GRIP_PX
            if flag and flag.top() - 2 <= pointer.y <= flag.bottom() + 2:
                margin_px, on_grips = REACH_PX * is_span(mark), on_grips or is_span(mark)
                if flag.left() + margin_px < pointer.x < flag.right() - margin_px:
                    return copy, "peak"
            reaches_s: dict[Handle, float] = {}
            if on_flags and not is_span(mark):
                reaches_s["peak"] = pointer.reach_s * FLAG_WIDTH_PX / 2 / REACH_PX
            elif tool_label in (*OTHER_SOUND, mark.label) or on_grips:
                reaches_s = dict.fromkeys(_handles(mark), pointer.reach_s)
            for handle, reach_s in reaches_s.items():
                if (distance_s := abs(handle_s(mark, handle) - pointer.time_s)) <= reach_s:
                    # Where a murmur meets a sound, the grip decides, or else the side that the mouse is on.
                    hits.append((not on_grips, not start_s <= pointer.time_s <= end_s, distance_s, copy, handle))
        return min(hits, key=lambda hit: hit[:3])[3:] if hits else None

    def _low_flag(self, mark: Mark) -> QRectF | None:
        """Return the place of a flag that is not in the top strip: that of a span, or of a sound close to another."""
        shown = {mark, *(copy.mark for copy in self._copies() if copy.mark != self._edits.held)}
        flag = lay_out_flags(self.frame(), shown)[mark]
        return flag if flag.bottom() > FLAG_STRIP_PX else None

    def _grip_top(self, mark: Mark) -> float:
        """A sound's grips lie at the top and a span's just above its flag, so the two never meet."""
        return flag.top() - _GRIP_PX - 3 if is_span(mark) and (flag := self._low_flag(mark)) else FLAG_STRIP_PX

    def _draw_envelope(self, painter: QPainter, frame: Frame, sound: TypicalSound) -> None:
        theme, half = frame.theme, (frame.rect.height() - FLAG_STRIP_PX - 8) / 2
        middle, xs = FLAG_STRIP_PX + 2 + half, frame.x(sound.times_s)
        tallest = min(float(sound.spread[1].max()), 1.35 * float(sound.envelope.max())) or 1.0

        def fill(envelope: Signal, colour: QColor) -> None:
            heights = half * np.minimum(self.stacker.axis.gain * envelope / tallest, 1.0) ** _HEIGHT_POWER
            painter.setBrush(colour)
            painter.drawPolygon(polygon(np.r_[xs, xs[::-1]], middle + np.r_[-heights, heights[::-1]]))

        painter.setPen(Qt.PenStyle.NoPen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        fill(sound.spread[1], tint(theme.wave, 0.2))
        fill(sound.envelope, tint(theme.wave, 0.62))
        fill(sound.spread[0], tint(theme.wave, 0.5))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _name_phases(self, painter: QPainter, frame: Frame, marks: list[Mark]) -> None:
        """Write "systole" and "diastole" between the flags, where no other flag stands."""
        if (stack := self.stacker.stack) and stack.has_s2.any():
            flags_x = [frame.x(mark.peak_s) for mark in marks if not is_span(mark)]
            systole_s, cycle_s = stack.warp.systole_s, stack.warp.cycle_s
            for text, middle_s in (("systole", systole_s / 2), ("diastole", (systole_s + cycle_s) / 2)):
                x, width = frame.x(middle_s), painter.fontMetrics().horizontalAdvance(text) + 6
                if all(abs(flag_x - x) > width / 2 + FLAG_WIDTH_PX for flag_x in flags_x):
                    painter.fillRect(box := QRectF(x - width / 2, 6, width, 14), QColor(frame.theme.surface))
                    draw_text(painter, box, text, frame.theme.muted, CENTRE)

    def _draw_lines(self, painter: QPainter, frame: Frame, mark: Mark) -> None:
        """Draw over the envelope the lines that can be dragged, with a grip on each edge."""
        for handle in _handles(mark):
            x = round(frame.x(handle_s(mark, handle)))
            painter.setPen(pen(tint(frame.theme.labels[mark.label], 0.9 if handle == "peak" else 0.55)))
            painter.drawLine(QLineF(x, FLAG_STRIP_PX, x, frame.rect.bottom()))
            if handle != "peak" and not frame.for_print:
                grip = QRectF(x if handle == "start" else x - 3, self._grip_top(mark), 4, _GRIP_PX)
                painter.fillRect(grip, QColor(frame.theme.labels[mark.label]))


def _handles(mark: Mark) -> list[Handle]:
    """Return the handles that have a line: a span's edges, or a sound's peak and the edges that it has."""
    edges: list[Handle] = ["start", "end"]
    return edges if is_span(mark) else ["peak", *(edge for edge in edges if handle_s(mark, edge) != mark.peak_s)]
