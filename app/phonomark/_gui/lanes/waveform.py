"""The waveform, with marks, proposals and the methods' boundaries over it."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import accept
from phonomark._gui.lanes.glyphs import (
    FLAG_STRIP_PX,
    GlyphStyle,
    draw_extent,
    draw_flag,
    draw_ticks,
    is_dense,
    lay_out_flags,
)
from phonomark._gui.lanes.lane import CENTRE, Frame, Gesture, Hover, Lane, Pointer, draw_text, draw_trace, pen
from phonomark._gui.lanes.marking import DragGesture, PlaceGesture, describe, placing_hint, target_at
from phonomark._gui.toolkit.theme import small_font, tint
from phonomark._model.marking.marks import Mark
from phonomark_algorithms import Event
from phonomark_algorithms._core import SOUND_LABELS, Timed
from phonomark_algorithms._display import FORM_TITLES
from phonomark_algorithms._intervals import Timeline

Overlays = Mapping[str, Timeline[Event]]
"""The sounds of each overlaid lane, by its title."""

_ROW_PX = 15
_MOST_DRAWN = 300
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)


class WaveformLane(Lane):
    """The lane on which marks are placed and dragged. With `overlays`, it also shows the chosen lanes' boundaries."""

    least_height = 110.0

    def __init__(self, document: Document, stretch: float, *, overlays: bool) -> None:
        super().__init__(document, "Sound")
        document.form_changed.connect(self.redraw)
        self.stretch = stretch
        self._held: Timed | None = None
        self._preview: Mark | None = None
        self._overlays: dict[str, Timeline[Event]] = {}
        session = document.session
        for signal in (session.marks_changed, session.selection_changed, document.proposer.changed):
            signal.connect(self.redraw_plot)
        lanes = document.services.lanes
        titles = lanes.titles() if overlays else {}
        self._overlaid = {key: titles[key] for key in lanes.switched_on("overlay") if overlays}
        self.least_height += _ROW_PX * len(self._overlaid)
        document.results.changed.connect(self._update_overlays)
        for key in self._overlaid:
            self._update_overlays(key)

    def show_preview(self, held: Timed | None, preview: Mark | None) -> None:
        """Draw `preview` in the place of `held` during a drag."""
        self._held, self._preview = held, preview
        self.redraw_plot()

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        self.subtitle = FORM_TITLES[self.document.form]
        super().draw_gutter(painter, frame)
        _draw_overlay_names(painter, frame, self._overlays)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        document, crowding = self.document, self._crowding(frame)
        items = self._items(frame, crowding)
        for item, look in items:
            draw_extent(painter, frame, item, look)
        half = (frame.rect.height() - FLAG_STRIP_PX) / 2
        scale = document.viewport.gain * 0.92 * half / document.trace.height
        below_flags = replace(frame, rect=frame.rect.adjusted(0, FLAG_STRIP_PX + 2, 0, 0))
        draw_trace(painter, below_flags, document.trace, FLAG_STRIP_PX + half, scale, QColor(frame.theme.wave))
        _draw_overlays(painter, frame, self._overlays)
        if is_dense(frame, crowding):
            for timeline, hollow in ((document.proposer.pending, True), (document.marks, False)):
                draw_ticks(painter, frame, timeline, QRectF(0, 3, 1, FLAG_STRIP_PX - 6), 0.4 if hollow else 1.0)
        painter.setFont(small_font(bold=True))
        flags = lay_out_flags(frame, (item for item, _ in items), crowding)
        for item, look in items:
            draw_flag(painter, frame, item, look, flags[item])
        if document.trace.silent:
            upper = frame.rect.adjusted(0, 0, 0, -frame.rect.height() / 3)
            draw_text(
                painter, upper, "The recording is silent, so there is nothing to mark.", frame.theme.muted, CENTRE
            )

    def hover(self, pointer: Pointer) -> Hover:
        if pointer.x < self.gutter:
            return Hover()
        if target := target_at(self, self.flag_boxes(), pointer):
            on_edge = target.handle != "peak"
            return Hover(Qt.CursorShape.SplitHCursor if on_edge else Qt.CursorShape.OpenHandCursor, describe(target))
        return Hover(Qt.CursorShape.CrossCursor, placing_hint(self.document, pointer.time_s))

    def press(self, pointer: Pointer) -> Gesture:
        if pointer.x < self.gutter:
            return Gesture()
        if target := target_at(self, self.flag_boxes(), pointer):
            return DragGesture(self.document, target, pointer, self.show_preview)
        return PlaceGesture(self.document, pointer, self.show_preview)

    def double_click(self, pointer: Pointer) -> None:
        if (target := target_at(self, self.flag_boxes(), pointer)) and isinstance(target.item, Event):
            accept(self.document, [target.item])

    def point_out(self, pointer: Pointer) -> None:
        session, target = self.document.session, target_at(self, self.flag_boxes(), pointer)
        if target and target.item not in session.selected_marks | session.selected_proposals:
            self.press(pointer).click()

    def flag_boxes(self) -> dict[Mark | Event, QRectF]:
        """Return the flags as they are drawn now."""
        crowding = self._crowding(frame := self.frame())
        return lay_out_flags(frame, (item for item, _ in self._items(frame, crowding)), crowding)

    def _crowding(self, frame: Frame) -> int:
        timelines = (self.document.proposer.pending, self.document.marks)
        return sum(len(timeline.indices(frame.start_s, frame.end_s)) for timeline in timelines)

    def _items(self, frame: Frame, crowding: int) -> list[tuple[Mark | Event, GlyphStyle]]:
        """Return the marks and proposals to draw one by one. In a dense view, those are only a few selected ones."""
        document, session = self.document, self.document.session
        hollow = GlyphStyle(True, crowding, () if frame.for_print else session.selected_proposals)
        solid = GlyphStyle(False, crowding, () if frame.for_print else session.selected_marks)
        items: list[tuple[Mark | Event, GlyphStyle]] = []
        if not is_dense(frame, crowding):
            items += [(event, hollow) for event in document.proposer.pending.touching(frame.start_s, frame.end_s)]
            items += [(mark, solid) for mark in document.marks.touching(frame.start_s, frame.end_s)]
        elif session.time_range is None:
            items += [(event, hollow) for event in list(session.selected_proposals)[:20]]
            items += [(mark, solid) for mark in list(session.selected_marks)[:20]]
        if self._preview:
            items = [pair for pair in items if pair[0] != self._held]
            items.append((self._preview, GlyphStyle(False, crowding, (self._preview,))))
        return items

    def _update_overlays(self, key: str) -> None:
        if key in self._overlaid:
            found = self.document.results.by_lane.get(key)
            sounds = [event for event in found.events if event.label in SOUND_LABELS] if found else []
            self._overlays[self._overlaid[key]] = Timeline(sounds)
            self.redraw_plot()


def _draw_overlays(painter: QPainter, frame: Frame, overlays: Overlays) -> None:
    """Draw the first overlay from above and the second from below, and further pairs inside those with other dashes.

    Each has a side, a row and a dash of its own, so colour is never all that tells two apart. The bar of a bracket
    spans the sound, and its legs run to the waveform's zero line, where they meet those from the other side.
    """
    zero_y = (frame.rect.height() + FLAG_STRIP_PX) / 2
    for number, timeline in enumerate(overlays.values()):
        colour, y = _colour(frame, number), _row_y(frame, number)
        shown = timeline.indices(frame.start_s, frame.end_s)
        shown = shown[:: max(len(shown) // _MOST_DRAWN, 1)]
        starts, ends = (frame.x(edges_s[shown]).round().tolist() for edges_s in (timeline.starts_s, timeline.ends_s))
        if not is_dense(frame, 2 * len(shown)):
            legs = [QLineF(x, y, x, zero_y) for x in starts + ends]
            width = 1 if is_dense(frame, 8 * len(shown)) else 2
            if not is_dense(frame, 3 * len(shown)):  # A rim keeps a leg visible where the waveform is solid ink.
                painter.setPen(pen(tint(frame.theme.surface, 0.6), width + 2))
                painter.drawLines(legs)
            painter.setPen(pen(colour, width, _DASHES[number // 2 % len(_DASHES)]))
            painter.drawLines(legs)
        for start, end in zip(starts, ends, strict=True):
            painter.fillRect(QRectF(start, y - 2, end - start + 1, 4), QColor(colour))


def _draw_overlay_names(painter: QPainter, frame: Frame, overlays: Overlays) -> None:
    """Name each overlay in the gutter, level with its bars."""
    painter.setFont(small_font(bold=True))
    for number, title in enumerate(overlays):
        width = min(painter.fontMetrics().horizontalAdvance(title) + 10, frame.rect.left() - 6)
        tag = QRectF(frame.rect.left() - 1 - width, _row_y(frame, number) - 7, width, 14)
        painter.fillRect(tag, QColor(_colour(frame, number)))
        draw_text(painter, tag.adjusted(2, 0, -2, 0), title, frame.theme.on_colour, CENTRE)


def _colour(frame: Frame, number: int) -> str:
    return frame.theme.series[number % len(frame.theme.series)]


def _row_y(frame: Frame, number: int) -> float:
    inset = _ROW_PX * (number // 2) + 8
    return FLAG_STRIP_PX + inset if number % 2 == 0 else round(frame.rect.height()) - FLAG_STRIP_PX - inset + 8
