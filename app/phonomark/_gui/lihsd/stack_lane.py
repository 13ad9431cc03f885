"""The IMF stack, with the fundamental and murmur ranges dragged in its gutter."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QLineF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import (
    CENTRE,
    RIGHT,
    Frame,
    Gesture,
    Hover,
    Lane,
    Pointer,
    draw_text,
    draw_trace,
    pen,
)
from phonomark._gui.lihsd import median_beats
from phonomark._gui.lihsd.median_beats import MedianBeats
from phonomark._gui.toolkit.theme import Theme, icon, small_font, tint
from phonomark._model.marking.imf_ranges import PartName, part_with, range_of, with_range
from phonomark_algorithms._methods.lihsd import ImfRange, ImfSelection

GUTTER_PX = median_beats.LEFT_PX + median_beats.WIDTH_PX + 7
SPEAKER_LEFT_PX = 176
_HEADER_PX = 17
_LEAST_ROW_PX = 19
_RANGE_COLUMNS: dict[PartName, float] = {"fundamental": 6, "murmur": 28}
_RANGE_WIDTH_PX = 19
# Heading and right edge of each column of figures.
_FIGURES = (("IMF", 72), ("Hz", 100), ("p", 131), ("Energy", 175))


def part_colour(theme: Theme, part: PartName) -> str:
    """Return the colour in which a part and its IMFs are drawn."""
    return theme.series[0] if part == "fundamental" else theme.labels["murmur"]


def draw_speaker(painter: QPainter, frame: Frame, middle_y: float, *, heard: bool) -> None:
    """Draw a row's speaker button in the gutter, lit while the row is being played."""
    if frame.for_print:
        return
    theme = frame.theme
    speaker = icon("speaker-on" if heard else "speaker", theme.accent if heard else theme.muted)
    speaker.paint(painter, QRect(SPEAKER_LEFT_PX + 2, round(middle_y) - 8, 16, 16))


def is_on_speaker(pointer: Pointer) -> bool:
    """Tell whether the pointer is in the column of speaker buttons."""
    return SPEAKER_LEFT_PX <= pointer.x < median_beats.LEFT_PX


class ListenGesture(Gesture):
    """A click on a speaker button."""

    def __init__(self, listen: Callable[[], None]) -> None:
        self._listen = listen

    def click(self) -> None:
        self._listen()


class ChoiceGesture(Gesture):
    """A drag that shows the choices at each move, and saves them at the drop as one step of undo."""

    def __init__(self, lane: Lane, name: str, choices_at: Callable[[Pointer], ImfSelection]) -> None:
        self._separator, self._name, self._choices_at = lane.document.separator, name, choices_at

    def move(self, pointer: Pointer) -> None:
        self._separator.preview(self._choices_at(pointer))

    def drop(self, pointer: Pointer) -> None:
        self._separator.commit(self._name, self._choices_at(pointer))

    def cancel(self) -> None:
        self._separator.cancel_preview()


class StackLane(Lane):
    """Draws a row for each IMF, with the two range bars, its figures and its median beat in the gutter."""

    stretch = 4.0

    def __init__(self, document: Document) -> None:
        super().__init__(document, "IMFs")
        self._separator = document.separator
        self._follow_stack()
        self._separator.stack_changed.connect(self._follow_stack)
        self._shown = self._separator.choices
        self._separator.choices_changed.connect(self._follow_ranges)
        for signal in (self._separator.stack_changed, document.playback.changed):
            signal.connect(self.redraw)
        self._beats = MedianBeats.of(document)
        for signal in (document.session.marks_changed, document.proposer.changed, self._separator.separated):
            signal.connect(self._follow_beats)

    @property
    def _count(self) -> int:
        return len(self._separator.stack.traces) if self._separator.stack else 0

    def rows(self, numbers: ImfRange, left: float, width: float) -> QRectF:
        """Return a rectangle as high as the rows of these IMFs."""
        height = (self.bounds.height() - 1 - _HEADER_PX) / max(self._count, 1)
        first, last = min(numbers[0], self._count), min(numbers[1], self._count)
        return QRectF(left, _HEADER_PX + (first - 1) * height, width, (last - first + 1) * height)

    def range_cell(self, part: PartName, number: int) -> QRectF:
        return self.rows((number, number), _RANGE_COLUMNS[part], _RANGE_WIDTH_PX)

    def number_at(self, y: float) -> int:
        """Return the number of the IMF whose row is nearest to `y`."""
        return min(max(int((y - _HEADER_PX) / self.rows((1, 1), 0, 1).height()) + 1, 1), self._count)

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        theme, drawn = frame.theme, self._separator.stack
        if not drawn:
            return
        stack, beats = drawn.stack, self._beats if drawn.envelopes else None
        for heading, right in _FIGURES:
            draw_text(painter, QRectF(right - 46, 1, 46, _HEADER_PX), heading, theme.muted, RIGHT)
        for number in self._rows_to_draw(painter):
            index, row = number - 1, self.rows((number, number), 0, 1)
            hz, share = stack.mean_frequencies_hz[index], stack.energy_shares[index]
            energy = f"{share:.0%}" if share >= 0.005 else "<1%"
            texts = (str(number), f"{hz:.0f}", f"{stack.pearson_distances[index]:.2f}", energy)
            for text, (_, right) in zip(texts[: 4 if share else 1], _FIGURES, strict=False):
                draw_text(painter, self.rows((number, number), right - 46, 46), text, theme.text, RIGHT)
            draw_speaker(painter, frame, row.center().y(), heard=self.document.playback.source == f"IMF {number}")
            if beats:
                quartiles = beats.quartiles(drawn.envelopes[index][0], drawn.envelopes[index])
                heights_px = (row.height() - 3) * quartiles / (quartiles.max() or 1.0)
                beats.draw(painter, heights_px, row.adjusted(0, 2, 0, -1), self._colour_of(number, theme))
        if beats:
            beats.draw_sounds(painter, theme, _HEADER_PX, frame.rect.bottom())
        for part in _RANGE_COLUMNS:
            self._draw_range(painter, theme, part)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        drawn, theme = self._separator.stack, frame.theme
        if not drawn:
            draw_text(painter, frame.rect, self._separator.note, theme.muted, CENTRE)
            return
        beside = f". At the left, the median of {self._beats.caption}" if self._beats and drawn.envelopes else ""
        note = f"IMFs, from fast to slow{beside}" if any(drawn.stack.energy_shares) else self._separator.note
        draw_text(painter, QRectF(frame.rect.left() + 6, 1, frame.rect.width(), _HEADER_PX), note, theme.muted)
        for number in self._rows_to_draw(painter):
            trace = drawn.traces[number - 1]
            row, colour = (
                self.rows((number, number), frame.rect.left(), frame.rect.width()),
                self._colour_of(number, theme),
            )
            if colour != theme.muted:
                painter.fillRect(row, tint(colour, 0.07))
            scale = self.document.viewport.gain * 0.5 * row.height() / trace.height
            within_row = replace(frame, rect=row.adjusted(0, 2, 0, -2))
            draw_trace(painter, within_row, trace, row.center().y(), scale, QColor(colour))

    def hover(self, pointer: Pointer) -> Hover:
        if not self._count or pointer.x >= self.gutter:
            return super().hover(pointer)
        if part := self._part_at(pointer):
            return Hover(Qt.CursorShape.SizeVerCursor, f"Drag up or down to choose the {part} IMFs.")
        if pointer.x >= median_beats.LEFT_PX:
            return Hover(hint=f"{median_beats.HINT} A flat block means that nothing in this IMF comes with the beat.")
        if is_on_speaker(pointer):
            return Hover(Qt.CursorShape.PointingHandCursor, f"Click to hear IMF {self.number_at(pointer.y)}.")
        return Hover(hint="Mean frequency, Pearson distance p (small means like the whole sound) and share of energy.")

    def press(self, pointer: Pointer) -> Gesture:
        choices = self._separator.choices
        if choices and (part := self._part_at(pointer)):
            return _RangeGesture(self, choices, part, self.number_at(pointer.y))
        if choices and is_on_speaker(pointer):
            return ListenGesture(lambda: self.document.playback.toggle_source(f"IMF {self.number_at(pointer.y)}"))
        return super().press(pointer)

    def _follow_stack(self) -> None:
        self.least_height = _HEADER_PX + _LEAST_ROW_PX * max(self._count, 8)

    def _follow_ranges(self) -> None:
        """Redraw the bars and the rows that changed their part. All rows would take longer than a frame."""
        before, self._shown = self._shown, self._separator.choices
        if not (before and self._shown):
            self.redraw()
            return
        for number in range(1, self._count + 1):
            if part_with(before, number) != part_with(self._shown, number):
                self.update(self.rows((number, number), 0, self.bounds.width()))
                self.update(self.rows((1, self._count), 0, _RANGE_COLUMNS["murmur"] + _RANGE_WIDTH_PX + 1))

    def _rows_to_draw(self, painter: QPainter) -> list[int]:
        """Return the numbers of the rows that the painter can reach, leaving aside the range bars."""
        rows = {n: self.rows((n, n), SPEAKER_LEFT_PX, self.bounds.width()) for n in range(1, self._count + 1)}
        clip = painter.clipRegion()
        return [n for n, row in rows.items() if not painter.hasClipping() or clip.intersects(row.toAlignedRect())]

    def _follow_beats(self) -> None:
        if not self._separator.dragging and self._beats != (beats := MedianBeats.of(self.document)):
            self._beats = beats
            self.redraw()

    def _colour_of(self, number: int, theme: Theme) -> str:
        part = self._separator.choices and part_with(self._separator.choices, number)
        return part_colour(theme, part) if part else theme.muted

    def _part_at(self, pointer: Pointer) -> PartName | None:
        for part, left in _RANGE_COLUMNS.items():
            if left - 2 <= pointer.x <= left + _RANGE_WIDTH_PX + 1:
                return part
        return None

    def _draw_range(self, painter: QPainter, theme: Theme, part: PartName) -> None:
        left, colour, letter = _RANGE_COLUMNS[part], part_colour(theme, part), part[0].upper()
        painter.setFont(small_font(bold=True))
        draw_text(painter, QRectF(left, 1, _RANGE_WIDTH_PX, _HEADER_PX), letter, colour, CENTRE)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(tint(colour, 0.13))
        painter.drawRoundedRect(self.rows((1, self._count), left, _RANGE_WIDTH_PX).adjusted(0, 1, 0, -2), 5, 5)
        if self._separator.choices and (numbers := range_of(self._separator.choices, part)):
            bar = self.rows(numbers, left, _RANGE_WIDTH_PX).adjusted(0, 1, 0, -2)
            painter.setBrush(QColor(colour))
            painter.drawRoundedRect(bar, 5, 5)
            painter.setPen(pen(theme.on_colour))
            if bar.height() > 30:
                painter.drawLines([QLineF(left + 5, y, left + 14, y) for y in (bar.top() + 5, bar.bottom() - 5)])
            draw_text(painter, bar, letter, theme.on_colour, CENTRE)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


class _RangeGesture(ChoiceGesture):
    """A drag in a range column. An end stretches the range, its middle slides it, and elsewhere it starts anew."""

    def __init__(self, lane: StackLane, choices: ImfSelection, part: PartName, number: int) -> None:
        super().__init__(lane, f"Change the {part} IMFs", self._dragged_to)
        self._lane, self._choices, self._part, self._number = lane, choices, part, number
        self._first, self._last = range_of(choices, part) or (number, number)

    def click(self) -> None:
        stretched = min(self._first, self._number), max(self._last, self._number)
        self._separator.commit(self._name, with_range(self._choices, self._part, stretched))

    def _dragged_to(self, pointer: Pointer) -> ImfSelection:
        first, last, number = self._first, self._last, self._lane.number_at(pointer.y)
        if first < self._number < last:
            shift = min(max(number - self._number, 1 - first), self._lane.number_at(1e9) - last)
            return with_range(self._choices, self._part, (first + shift, last + shift))
        anchor = {first: last, last: first}.get(self._number, self._number)
        return with_range(self._choices, self._part, (min(anchor, number), max(anchor, number)))
