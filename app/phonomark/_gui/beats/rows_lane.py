"""The stack of rows: each beat's sound with its marks, a tick box to choose it, and what is wrong with it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.lanes import BeatLane
from phonomark._gui.beats.row_glyphs import HEADER_PX, TICK_BOX_PX, RowMarks, draw_sound, draw_tick_box
from phonomark._gui.beats.stacker import ALL_TIME, Stacker
from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import CENTRE, RIGHT, Frame, Gesture, Hover, Pointer, draw_text, pen
from phonomark._gui.lanes.marking import DragGesture, PointerTarget
from phonomark._gui.toolkit.theme import Theme, small_font, tint
from phonomark._model.beats.plan import LeftOut
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import Handle, handle_s, span
from phonomark._model.marking.vocabulary import is_span, labels_in
from phonomark._model.raters.adjudication import Dispute
from phonomark._model.review.checks import Concern
from phonomark._model.review.ectopic import ectopic_s1_peaks_s
from phonomark_algorithms._core import Timed
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._intervals import NONE, Spans, around, covered_s, union

GUTTER_PX = 132
_TIME_RIGHT_PX, _CYCLE_RIGHT_PX = 58, 116
_LOWEST_FITTED_PX, _SCROLLED_PX, _TALLEST_PX = 5, 9, 26
_TEXT_PX = 12
_INSTANT_S = 0.001
_EDGES: tuple[Handle, ...] = ("start", "end")
_PEAK: tuple[Handle, ...] = ("peak",)


class RowsLane(BeatLane):
    """Only the rows in view are drawn, so the length of the recording does not matter."""

    least_height = 130.0
    stretch = 3.2

    def __init__(self, document: Document, stacker: Stacker, edits: BeatEdits) -> None:
        super().__init__(document, stacker, "")
        self._edits = edits
        self.first_row = 0
        self._dragged: tuple[Timed | None, Mark | None] = None, None
        """The item that is being dragged in its row, and where it would go."""
        self._left_out: dict[int, LeftOut] = {}
        self._doubted, self._ectopic = np.zeros(0, bool), set[int]()
        for signal in (edits.changed, stacker.changed, document.places_changed):
            signal.connect(self._index_remarks)
        stacker.choice_changed.connect(self.redraw)
        self._index_remarks()

    @property
    def row_px(self) -> int:
        """The height of a row. All rows show at once if they can still be told apart."""
        fitted_px = int((self.bounds.height() - HEADER_PX - 1) / max(len(self.stacker.rows or ()), 1))
        return min(fitted_px, _TALLEST_PX) if fitted_px >= _LOWEST_FITTED_PX else _SCROLLED_PX

    @property
    def page_rows(self) -> int:
        """How many rows there is room for."""
        return max(int((self.bounds.height() - HEADER_PX - 1) / self.row_px), 1)

    @property
    def shown(self) -> range:
        count = len(self.stacker.rows or ())
        first = max(min(self.first_row, count - self.page_rows), 0)
        return range(first, min(first + self.page_rows, count))

    def scroll_to(self, first_row: int) -> None:
        self.first_row = first_row
        self.redraw()

    def row_rect(self, row: int) -> QRectF:
        """Return a row's place in the lane, from its left edge to its right one."""
        return QRectF(0, HEADER_PX + (row - self.shown.start) * self.row_px, self.frame().rect.right(), self.row_px)

    def row_under(self, y: float, *, nearest: bool = False) -> int | None:
        shown = self.shown
        row = shown.start + math.floor((y - HEADER_PX) / self.row_px)
        return min(max(row, shown.start), shown.stop - 1) if nearest and shown else row if row in shown else None

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        stacker, theme = self.stacker, frame.theme
        if (stack := stacker.stack) is None or (rows := stacker.rows) is None:
            return
        draw_text(painter, QRectF(0, 0, _TIME_RIGHT_PX, HEADER_PX), "At s", theme.muted, RIGHT)
        draw_text(painter, QRectF(0, 0, _CYCLE_RIGHT_PX, HEADER_PX), "Cycle ms", theme.muted, RIGHT)
        if stack.count:
            draw_tick_box(painter, theme, QRectF(0, 0, TICK_BOX_PX, HEADER_PX), bool(stacker.is_chosen.all()))
        worded = self._worded_rows()
        for row, beat, box in self._rows():
            if beat == NONE:
                painter.fillRect(QRectF(0, box.top(), self.gutter - 1, box.height()), tint(theme.doubt, 0.22))
            else:
                draw_tick_box(painter, theme, QRectF(0, box.top(), TICK_BOX_PX, box.height()), stacker.is_chosen[beat])
            if row in worded:
                top, cycle_s = box.center().y() - _TEXT_PX / 2, np.nan if beat == NONE else stack.cycles_s[beat]
                time_s = rows.starts_s[row] if beat == NONE else stack.warp.s1_s[beat]
                cycle = "no beat" if beat == NONE else "" if np.isnan(cycle_s) else f"{1000 * cycle_s:.0f}"
                draw_text(painter, QRectF(0, top, _TIME_RIGHT_PX, _TEXT_PX), f"{max(time_s, 0):.1f}", theme.text, RIGHT)
                draw_text(painter, QRectF(0, top, _CYCLE_RIGHT_PX, _TEXT_PX), cycle, theme.muted, RIGHT)
        if not frame.for_print:
            self._draw_remarks(painter, theme)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        stacker, theme, shown = self.stacker, frame.theme, self.shown
        if (stack := stacker.stack) is None or (rows := stacker.rows) is None or not shown:
            return
        painter.fillRect(frame.rect, QColor(theme.surface))
        self._draw_header(painter, frame)
        painter.setClipRect(frame.rect.adjusted(0, HEADER_PX, 0, 0), Qt.ClipOperation.IntersectClip)
        draw_sound(painter, frame, stacker, slice(shown.start, shown.stop), HEADER_PX, self.row_px)
        marks, line, veil = RowMarks(frame, self.row_px), tint(theme.surface, 0.55), tint(theme.surface, 0.72)
        held, moved = self._dragged
        for row, beat, box in self._rows():
            origin_s, start_s, end_s = (float(each_s[row]) for each_s in (rows.origins_s, rows.starts_s, rows.ends_s))
            items = [moved if moved and item == held else item for item in stack.items.touching(start_s, end_s)]
            marks.add(items, origin_s, box.top(), start_s, end_s)
            if box.height() > 6:
                painter.fillRect(QRectF(box.left(), box.bottom() - 1, box.width(), 1), line)
            if beat != NONE and not math.isnan(r_s := stacker.r_times_s[beat] - origin_s):
                painter.fillRect(frame.band(r_s, r_s, box.top(), box.height() - 1, 2), theme.series[0])
        marks.draw(painter)
        for _, beat, box in () if stacker.is_chosen.all() else self._rows():
            if beat != NONE and not stacker.is_chosen[beat]:
                painter.fillRect(box, veil)
        if not frame.for_print:
            self._draw_left_out(painter, frame)

    def hover(self, pointer: Pointer) -> Hover:
        stack, rows, row = self.stacker.stack, self.stacker.rows, self.row_under(pointer.y)
        if stack is None or rows is None or row is None:
            return Hover(hint="Choose all beats, or none." if pointer.x < TICK_BOX_PX else "")
        beat = int(rows.beats[row])
        what = f"No beat from {rows.starts_s[row]:.1f} to {rows.ends_s[row]:.1f} s."
        if beat != NONE:
            what = f"Beat {beat + 1} at {max(stack.warp.s1_s[beat], 0):.1f} s."
        how = "Click to hear it; drag up or down to choose beats."
        if pointer.x < TICK_BOX_PX and beat != NONE:
            how = "Only ticked beats make up the typical beat, and are edited with it."
        if target := self.target_at(pointer):
            return Hover(Qt.CursorShape.OpenHandCursor, f"{what} Drag sideways to move its {target.item.label} alone.")
        remark = self._remark(row, beat)
        return Hover(Qt.CursorShape.PointingHandCursor, f"{what} {remark[1] if remark else how}")

    def press(self, pointer: Pointer) -> Gesture:
        self._edits.select(None)
        self.document.session.select()
        return RowGesture(self, pointer)

    def double_click(self, pointer: Pointer) -> None:
        if pointer.x < TICK_BOX_PX:
            self.press(pointer).click()
        elif (row := self.row_under(pointer.y)) is not None:
            self.stacker.open_in_annotate(row)

    def target_at(self, pointer: Pointer) -> PointerTarget | None:
        """Return the sound's symbol, or the end of a span's bar, that the mouse is on."""
        stack, rows, row = self.stacker.stack, self.stacker.rows, self.row_under(pointer.y)
        if stack is None or rows is None or row is None or pointer.x < self.gutter:
            return None
        time_s = pointer.time_s + float(rows.origins_s[row])
        targets = [
            (abs(handle_s(item, handle) - time_s), PointerTarget(item, handle))
            for item in stack.items.touching(time_s - pointer.reach_s, time_s + pointer.reach_s)
            for handle in (_EDGES if is_span(item) else _PEAK)
        ]
        distance_s, target = min(targets, key=lambda each: each[0], default=(math.inf, None))
        return target if distance_s <= pointer.reach_s and rows.starts_s[row] <= time_s <= rows.ends_s[row] else None

    def show_dragged(self, held: Timed | None, moved: Mark | None) -> None:
        self._dragged = held, moved
        self.redraw_plot()

    def point_out(self, pointer: Pointer) -> None:
        self._edits.select(None)

    def _rows(self) -> Iterator[tuple[int, int, QRectF]]:
        """Yield the number, the beat and the place of each row in view."""
        if (rows := self.stacker.rows) and (shown := self.shown):
            first, row_px = self.row_rect(shown.start), self.row_px
            for place, beat in enumerate(rows.beats[shown.start : shown.stop].tolist()):
                yield shown.start + place, beat, first.translated(0, place * row_px)

    def _worded_rows(self) -> set[int]:
        """Pick rows far enough apart for their text. Those with no beat come first, since they need a word most."""
        apart, worded = math.ceil((_TEXT_PX - 1) / self.row_px), set[int]()
        for row, beat, _ in sorted(self._rows(), key=lambda each: each[1] != NONE):
            if (beat == NONE or row % apart == 0) and worded.isdisjoint(range(row - apart + 1, row + apart)):
                worded.add(row)
        return worded

    def _remark(self, row: int, beat: int) -> tuple[str, str] | None:
        """Return the sign beside a row that needs a look, and its meaning."""
        if beat in self._left_out:
            return "×", f"Left out of the last edit: {self._left_out[beat].reason}."
        if self._doubted[row]:
            return "?", "There is a place to check in it. Double-click to look closer."
        if beat in self._ectopic:
            return "E", "It is flagged as ectopic."
        return None

    def _index_remarks(self) -> None:
        stack, rows, outcome = self.stacker.stack, self.stacker.rows, self._edits.outcome
        if stack and rows:
            left_out = list(outcome.left_out.values()) if outcome else []
            beats = stack.beats_at(np.array([each.s1_s for each in left_out])).tolist()
            self._left_out = {beat: each for beat, each in zip(beats, left_out, strict=True) if beat != NONE}
            self._ectopic = set(stack.beats_at(np.array(list(ectopic_s1_peaks_s(stack.marks)))).tolist()) - {NONE}
            doubts = union(each for place in self.document.places_to_check for each in _stretches_in_doubt(place))
            own = np.r_[stack.spans, [[0, 0]]][rows.beats]
            starts_s, ends_s = np.where(rows.beats == NONE, (rows.starts_s, rows.ends_s), own.T)
            self._doubted = covered_s(doubts, starts_s, ends_s) > 0
        self.redraw()

    def _draw_header(self, painter: QPainter, frame: Frame) -> None:
        """Say what the rows are, and name their symbols."""
        stack, theme, right = self.stacker.stack, frame.theme, frame.rect.right() - 2
        if self._left_out and not frame.for_print:
            width = painter.fontMetrics().horizontalAdvance("left out") + 2
            draw_text(painter, QRectF(right - width, 0, width, HEADER_PX), "left out", theme.error)
            _outline(painter, theme, QRectF(right - width - 18, 5, 14, 8))
            right -= width + 26
        typical_marks = [each.mark for each in self.stacker.typical.marks] if self.stacker.typical else []
        labels, symbols = labels_in(typical_marks), RowMarks(frame, 10)
        for label in [*([] if np.isnan(self.stacker.r_times_s).all() else ["R"]), *labels][::-1]:
            width = painter.fontMetrics().horizontalAdvance(label) + 2
            draw_text(painter, QRectF(right - width, 0, width, HEADER_PX), label, theme.muted)
            x = right - width - 7
            if label == "R":
                painter.fillRect(QRectF(x + 1, 4, 2, HEADER_PX - 8), theme.series[0])
            elif any(mark.label == label and is_span(mark) for mark in typical_marks):
                symbols.add([span(label, frame.time_s(x - 7), frame.time_s(x + 5))], 0.0, 5, frame.start_s, frame.end_s)
            else:
                symbols.add([Mark(label, frame.time_s(x))], 0.0, 5, frame.start_s, frame.end_s)
            right = x - 14
        symbols.draw(painter)
        caption = "One row a beat" if stack and stack.count else "The recording, row after row"
        header = QRectF(frame.rect.left() + 6, 0, max(right - frame.rect.left(), 0), HEADER_PX)
        draw_text(painter, header, f"{caption}. Click to hear it; double-click to open it.", theme.muted)

    def _draw_remarks(self, painter: QPainter, theme: Theme) -> None:
        """Flag rows with a coloured box, which holds its sign wherever the one above leaves room."""
        painter.setFont(small_font(bold=True))
        colours, signs = {"×": theme.error, "?": theme.doubt, "E": theme.accent}, []
        for row, beat, box in self._rows():
            if remark := self._remark(row, beat):
                place = QRectF(_CYCLE_RIGHT_PX + 3, box.top(), 12, box.height())
                painter.fillRect(place, tint(colours[remark[0]], 0.4))
                signs.append((place, remark[0]))
        free_from = -math.inf
        for place, sign in signs:
            if place.top() >= free_from:
                middle = QRectF(place.left(), place.center().y() - _TEXT_PX / 2, place.width(), _TEXT_PX)
                draw_text(painter, middle, sign, theme.text, CENTRE)
                free_from = place.top() + _TEXT_PX - 2

    def _draw_left_out(self, painter: QPainter, frame: Frame) -> None:
        """Outline where the last edit's mark would have gone."""
        for row, beat, box in self._rows():
            if (rows := self.stacker.rows) and (left_out := self._left_out.get(beat)):
                start_s, end_s = (time_s - rows.origins_s[row] for time_s in (left_out.start_s, left_out.end_s))
                _outline(painter, frame.theme, frame.band(start_s, end_s, box.top(), box.height() - 1, least_px=14))


class RowGesture(Gesture):
    """A click plays a row or ticks its box, and a drag chooses the rows that it passes.

    A plain drag chooses those rows alone. On the tick boxes, or with Ctrl, the rest of the choice stays. On a mark, a
    click also selects it, and a drag that sets out sideways moves it.
    """

    def __init__(self, lane: RowsLane, pressed: Pointer) -> None:
        self._lane, self._stacker, self._pressed = lane, lane.stacker, pressed
        self._row, self._rows, self._before = lane.row_under(pressed.y), lane.stacker.rows, lane.stacker.chosen_time
        self._toggles = pressed.control or pressed.x < TICK_BOX_PX
        beat = NONE if self._rows is None or self._row is None else self._rows.beats[self._row]
        self._ticks = not (self._toggles and beat != NONE and self._stacker.is_chosen[beat])
        target = None if self._toggles else lane.target_at(pressed)
        self._drag = DragGesture(lane.document, target, self._in_row(pressed), lane.show_dragged) if target else None
        self._has_set_out = False

    def click(self) -> None:
        stacker = self._stacker
        if self._row is None:
            if self._pressed.x < TICK_BOX_PX and self._pressed.y < HEADER_PX:
                stacker.set_chosen_time(union(()) if stacker.is_chosen.all() else ALL_TIME)
        elif self._toggles:
            self._choose(self._row)
        elif self._row < len(stacker.rows or ()):
            stacker.play_row(self._row)
            if self._drag:
                self._drag.click()

    def move(self, pointer: Pointer) -> None:
        if not self._has_set_out and abs(pointer.y - self._pressed.y) > abs(pointer.x - self._pressed.x):
            self._drag = None
        self._has_set_out = True
        if self._drag:
            self._drag.move(self._in_row(pointer))
        elif self._is_choosing(pointer):
            self._choose(self._lane.row_under(pointer.y, nearest=True))

    def drop(self, pointer: Pointer) -> None:
        if self._drag:
            self._drag.drop(pointer)
        elif not self._is_choosing(pointer):
            self.cancel()
            self.click()

    def cancel(self) -> None:
        self._lane.show_dragged(None, None)
        self._stacker.set_chosen_time(self._before)

    def _in_row(self, pointer: Pointer) -> Pointer:
        """Return the pointer in the recording's time."""
        assert self._rows is not None
        return replace(pointer, time_s=pointer.time_s + float(self._rows.origins_s[self._row]))

    def _is_choosing(self, pointer: Pointer) -> bool:
        """A hand that slips during a click must not change the choice."""
        return abs(pointer.y - self._pressed.y) >= min(self._lane.row_px, 8)

    def _choose(self, last_row: int | None) -> None:
        if self._rows and (stack := self._stacker.stack) and self._row is not None and last_row is not None:
            first, last = sorted((self._row, last_row))
            beats = self._rows.beats[first : last + 1]
            self._stacker.choose(beats[beats < stack.count], self._ticks, self._before if self._toggles else union(()))


def _stretches_in_doubt(place: Doubt | Concern | Dispute) -> Spans:
    """Return the very sounds that a doubt names, or else its whole place. A single instant is given some length."""
    if isinstance(place, Doubt) and place.sounds_s:
        return around(place.sounds_s, _INSTANT_S)
    return np.array([[place.start_s, max(place.end_s, place.start_s + _INSTANT_S)]])


def _outline(painter: QPainter, theme: Theme, box: QRectF) -> None:
    painter.setPen(pen(theme.error, 1, Qt.PenStyle.DashLine))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box)
