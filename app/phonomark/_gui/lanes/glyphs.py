"""How marks and events look: flags on the waveform, boxes in a strip, and ticks when there are too many."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QImage, QPainter

from phonomark._gui.lanes.lane import CENTRE, Frame, pen
from phonomark._gui.toolkit.theme import small_font, tint
from phonomark._model.marking.vocabulary import is_span, label_order
from phonomark_algorithms._core import LABELS, MAIN_LABELS, SOUND_LABELS, SPAN_LABELS, Label, Timed, extent_s
from phonomark_algorithms._intervals import Timeline, union, without

FLAG_STRIP_PX = 24
"""The height of the first row of flags: at the top for sounds, and at the bottom for spans."""
FLAG_WIDTH_PX = 22
_FLAG_PX, _DOT_PX = 16, 7
_MOST_ROWS = 5
_LONGEST_NAME = 9
_DIGIT_WIDTH_PX = 13
_SHORT_SOUND_S = 0.08
_STAMP_PX = 14
_STROKES: dict[str, list[list[tuple[float, float]]]] = {
    "hit": [[(-3, 0), (-1, 2.5), (3, -2.5)]],
    "false": [[(-4, -4), (4, 4)], [(-4, 4), (4, -4)]],
    "swapped": [[(-5, -1.5), (5, -1.5), (1.5, -5)], [(5, 1.5), (-5, 1.5), (-1.5, 5)]],
}
_HATCH = {
    "murmur": Qt.BrushStyle.BDiagPattern,
    "unusable": Qt.BrushStyle.DiagCrossPattern,
    "rub": Qt.BrushStyle.FDiagPattern,
}
_OWN_HATCH = Qt.BrushStyle.Dense7Pattern
_Item = TypeVar("_Item", bound=Timed)


@dataclass(frozen=True)
class GlyphStyle:
    """Marks are solid and proposals hollow. `crowding` counts all that is in view, so that both shrink together."""

    hollow: bool
    crowding: int
    selected: Collection[Any] = ()


def is_dense(frame: Frame, count: int) -> bool:
    """Tell whether this many items are too many to draw one by one."""
    return count * 9 > frame.rect.width()


def draw_ticks(painter: QPainter, frame: Frame, timeline: Timeline[Any], area: QRectF, opacity: float = 1.0) -> None:
    """Draw each item as a tick, at most one a pixel. S1 stands in the upper half and the other sounds in the lower."""
    shown = timeline.indices(frame.start_s, frame.end_s)
    for label in sorted(timeline.labels, key=lambda label: (label in MAIN_LABELS, label_order(label))):
        own, colour = shown[timeline.are(label)[shown]], tint(frame.theme.labels[label], opacity)
        if label in SOUND_LABELS:
            top = area.top() if label == "S1" else area.center().y()
            starts_s, ends_s, height = timeline.peaks_s, timeline.peaks_s, area.height() / 2
        else:
            top = area.bottom() - 3 if label in SPAN_LABELS else area.top()
            starts_s, ends_s, height = timeline.starts_s, timeline.ends_s, 3
        columns = np.round(frame.x(np.column_stack([starts_s[own], ends_s[own]]))) + np.array([0, 1])
        for left, right in union(columns).tolist():
            painter.fillRect(QRectF(left, top, right - left, height), colour)


def draw_extent(painter: QPainter, frame: Frame, item: Timed, look: GlyphStyle) -> None:
    """Shade the time that an item covers and mark its peak, behind the waveform."""
    # Edge grips on a whole run of selected sounds would hide the waveform.
    colour, selected = frame.theme.labels[item.label], len(look.selected) == 1 and item in look.selected
    start_s, end_s = extent_s(item)
    top = 0 if is_span(item) else FLAG_STRIP_PX
    band = frame.band(start_s, end_s, top, frame.rect.height() - top)
    if is_span(item):
        painter.fillRect(band, QBrush(tint(colour, 0.2 if look.hollow else 0.4), _HATCH.get(item.label, _OWN_HATCH)))
    elif start_s < end_s:
        painter.fillRect(band, tint(colour, 0.3 if selected else 0.07 if look.hollow else 0.19))
    if selected and start_s < end_s:
        painter.setPen(pen(colour))
        for x in (band.left(), band.right()):
            painter.drawLine(QLineF(x, band.top(), x, band.bottom()))
            painter.fillRect(QRectF(x - 2, band.top() + band.height() / 4 - 9, 4, 18), QColor(colour))
    if not is_span(item):
        x = frame.x(item.peak_s)
        painter.setPen(pen(tint(colour, 0.3 if look.hollow else 0.9)))
        painter.drawLine(QLineF(x, FLAG_STRIP_PX, x, frame.rect.bottom()))


def lay_out_flags(frame: Frame, items: Iterable[_Item], crowding: int = 1) -> dict[_Item, QRectF]:
    """Return each item's flag, for drawing and for the mouse: a sound's above its peak, a span's along the bottom.

    A flag takes the first row in which it hides no other, and S1, S2 and murmurs choose first. Crowded flags shrink to
    one character, and then to dots.
    """
    flags, width_px = {}, round(frame.rect.right()) + 1
    taken = {(kind, row): bytearray(width_px) for kind in (False, True) for row in range(_MOST_ROWS)}
    for item in sorted(items, key=lambda item: (item.label not in ("S1", "S2", "murmur"), item.peak_s, item.label)):
        of_span, text = is_span(item), _flag_text(frame, item, crowding)
        if of_span:
            bottom, least_px = frame.rect.bottom() - FLAG_STRIP_PX + 4, _DIGIT_WIDTH_PX + 2 if text else 4
            flag = frame.band(*extent_s(item), bottom, _FLAG_PX, least_px)
        else:
            width, height = (_flag_width_px(text), _FLAG_PX) if text else (_DOT_PX, _DOT_PX)
            flag = QRectF(frame.x(item.peak_s) - width / 2, 5, width, height)
        left, right = (min(max(round(x), 0), width_px) for x in (flag.left() + 1, flag.right() - 1))
        # Dots have no name, so S1 has the top row to itself.
        rows = range(0 if text or of_span or item.label == "S1" else 1, _MOST_ROWS)
        row = next((row for row in rows if taken[of_span, row].find(1, left, right) < 0), rows[-1])
        taken[of_span, row][left:right] = b"\1" * (right - left)
        flags[item] = flag.translated(0, row * (flag.height() + 2) * (-1 if of_span else 1))
    return flags


def _flag_text(frame: Frame, item: Timed, crowding: int) -> str:
    room_px = frame.rect.width() / max(crowding, 1)
    if room_px < _DIGIT_WIDTH_PX + 3:
        return ""
    if is_span(item):
        return item.label + _signs(item)
    name = item.label if len(item.label) <= _LONGEST_NAME else f"{item.label[: _LONGEST_NAME - 1]}…"
    return (name if room_px >= FLAG_WIDTH_PX + 6 else _short_name(item.label)) + _signs(item)


@cache
def _flag_width_px(text: str) -> int:
    return QFontMetrics(small_font(bold=True)).horizontalAdvance(text) + 6


def draw_flag(painter: QPainter, frame: Frame, item: Timed, look: GlyphStyle, flag: QRectF) -> None:
    """Name an item, in the place that `lay_out_flags` gave it."""
    colour, selected = frame.theme.labels[item.label], item in look.selected
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pen(frame.theme.text if selected else colour, 2 if selected else 1))
    painter.setBrush(QColor(frame.theme.surface if look.hollow else colour))
    painter.drawRoundedRect(flag, 4, 4)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    if text := _flag_text(frame, item, look.crowding):
        _name(painter, flag.intersected(frame.rect), text, item.label, colour if look.hollow else frame.theme.on_colour)


def draw_boxes(painter: QPainter, frame: Frame, timeline: Timeline[Any], area: QRectF) -> None:
    """Draw each item as a box from its start to its end. S1 is taller than the rest."""
    if is_dense(frame, len(timeline.indices(frame.start_s, frame.end_s))):
        draw_ticks(painter, frame, timeline, area)
        return
    painter.setFont(small_font(bold=True))
    digits_only = _SHORT_SOUND_S / frame.seconds_per_px < FLAG_WIDTH_PX - 4
    digit_px = _room_px(painter, "2")
    for item in sorted(timeline.touching(frame.start_s, frame.end_s), key=_drawing_order):
        colour, inset = frame.theme.labels[item.label], 0 if item.label == "S1" else 2
        box = frame.band(*extent_s(item), area.top() + inset, area.height() - 2 * inset, least_px=3)
        if is_span(item):
            painter.fillRect(box, tint(colour, 0.22))
            _name(painter, _name_box(frame, timeline, item, box), item.label, item.label, colour)
            continue
        if item.label not in SOUND_LABELS:
            _draw_small_box(painter, frame, item, box)
            continue
        painter.fillRect(box, QColor(colour))
        text = item.label[1] if digits_only else item.label
        if box.width() >= digit_px:
            _name(painter, _name_box(frame, timeline, item, box), text, item.label, frame.theme.on_colour)
        elif _SHORT_SOUND_S / frame.seconds_per_px > 6:
            _name(painter, QRectF(box.right(), box.top(), digit_px, box.height()), item.label[1], item.label, colour)


def _drawing_order(item: Timed) -> tuple[bool, bool]:
    """Spans lie at the back, and the further sounds in front, since they may lie inside an S1 or S2."""
    return not is_span(item), item.label not in SOUND_LABELS


def _name_box(frame: Frame, timeline: Timeline[Any], item: Timed, box: QRectF) -> QRectF:
    """Return the widest part of a box that nothing in front of it covers, where its name can be read."""
    if set(timeline.labels).issubset(MAIN_LABELS):
        return box.intersected(frame.rect)
    start_s, end_s = max(extent_s(item)[0], frame.start_s), min(extent_s(item)[1], frame.end_s)
    letter_s = _DIGIT_WIDTH_PX * frame.seconds_per_px
    covered = []
    for other in timeline.touching(start_s - letter_s, end_s + letter_s):
        first_s, last_s = extent_s(other)
        if other.label in SOUND_LABELS and is_span(item):
            covered.append((first_s, last_s))
        elif other.label not in SOUND_LABELS and not is_span(other) and _has_room_for_letters(frame):
            covered.append((first_s - letter_s, last_s) if other.label == "A2" else (first_s, last_s + letter_s))
    if not covered:
        return box.intersected(frame.rect)
    gaps = without(np.array([[start_s, end_s]]), union(covered)).tolist()
    first_s, last_s = max(gaps, key=lambda gap: gap[1] - gap[0], default=(start_s, start_s))
    return frame.band(first_s, last_s, box.top(), box.height())


def _has_room_for_letters(frame: Frame) -> bool:
    return _SHORT_SOUND_S / frame.seconds_per_px > 2 * _DIGIT_WIDTH_PX


def _draw_small_box(painter: QPainter, frame: Frame, item: Timed, box: QRectF) -> None:
    """Draw a further sound with its letter or, where that would hide the S1 or S2 around it, as a notch below."""
    colour, letter_px = frame.theme.labels[item.label], _room_px(painter, _short_name(item.label))
    has_room = _has_room_for_letters(frame)
    if not has_room:
        box = QRectF(box.left(), box.bottom() - 3, box.width(), 5)
    painter.fillRect(box.adjusted(-1, 0, 1, 0), QColor(frame.theme.surface))
    painter.fillRect(box, QColor(colour))
    if has_room and box.width() >= letter_px:
        _name(painter, box.intersected(frame.rect), item.label, item.label, frame.theme.on_colour)
    elif has_room:
        left = box.left() - letter_px if item.label == "A2" else box.right()
        beside = QRectF(left, box.top(), letter_px, box.height())
        painter.fillRect(beside, QColor(frame.theme.surface))
        _name(painter, beside, item.label, item.label, colour)


def _signs(item: Timed) -> str:
    """Return what follows the name on a flag: E for an ectopic beat, and a question mark for an unsure mark."""
    return " E" * getattr(item, "ectopic", False) + "?" * getattr(item, "unsure", False)


def _short_name(label: Label) -> str:
    return LABELS[label].letter if label in LABELS else label[0].upper()


def draw_outcome(painter: QPainter, frame: Frame, kind: str, xs: Sequence[float], y: float) -> None:
    """Stamp one kind of outcome at each place, since a thick smooth line is slow to draw again and again."""
    colour = frame.theme.muted if kind == "hit" else frame.theme.error
    stamp = _stamp(kind, colour, frame.pixel_ratio * (2 if frame.for_print else 1))
    for x in xs:
        painter.drawImage(QPointF(x - _STAMP_PX / 2, y - _STAMP_PX / 2), stamp)


@cache
def _stamp(kind: str, colour: str, pixel_ratio: float) -> QImage:
    """Draw a tick for a hit, a ring for a miss, a cross for a false mark, and two arrows for swapped names."""
    size = round(_STAMP_PX * pixel_ratio)
    stamp = QImage(size, size, QImage.Format.Format_ARGB32_Premultiplied)
    stamp.setDevicePixelRatio(pixel_ratio)
    stamp.fill(0)
    with QPainter(stamp) as painter:
        painter.translate(_STAMP_PX / 2, _STAMP_PX / 2)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(colour, 1.6))
        if kind == "miss":
            painter.drawEllipse(QPointF(), 4, 4)
        for stroke in _STROKES.get(kind, ()):
            painter.drawPolyline([QPointF(*corner) for corner in stroke])
    return stamp


def _room_px(painter: QPainter, text: str) -> int:
    return painter.fontMetrics().horizontalAdvance(text) + 1


def _name(painter: QPainter, box: QRectF, text: str, label: Label, colour: str) -> None:
    """Write the text if it fits, or else the one character that stands for its label."""
    for candidate in (text, _short_name(label)):
        if _room_px(painter, candidate) <= box.width():
            painter.setPen(QColor(colour))
            painter.drawText(box, CENTRE, candidate)
            return
