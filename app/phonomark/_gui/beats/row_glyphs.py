"""How the sound and the marks look in a row, which may be only a few pixels tall."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter

from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.lanes.lane import Frame, pen
from phonomark._gui.lanes.pictures import colour_ramp
from phonomark._gui.toolkit.theme import Theme, tint
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._beats import values_at
from phonomark_algorithms._core import Label, Signal, Timed, extent_s

HEADER_PX = 19
TICK_BOX_PX = 20
_STAMP_PX = 12
_SHADE_POWER = 0.4
_CORNERS = {
    "S2": [(0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)],
    "A2": [(-1.2, 0), (0.9, -1.1), (0.9, 1.1)],
    "P2": [(1.2, 0), (-0.9, -1.1), (-0.9, 1.1)],
    "S3": [(0, -1.2), (1.2, 1), (-1.2, 1)],
    "S4": [(0, 1.2), (1.2, -1), (-1.2, -1)],
}
_SQUARE = [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)]
"""For every sound but S1, which is round, and those that have a shape above."""


def draw_sound(painter: QPainter, frame: Frame, stacker: Stacker, shown: slice, top: float, row_px: float) -> None:
    """Draw the envelopes of some rows as one picture, from the background's colour to the text's."""
    rows, theme = stacker.rows, frame.theme
    assert rows is not None
    envelope = rows.stack.signals.envelopes[stacker.band]
    count = max(round(min(frame.rect.width(), (frame.end_s - frame.start_s) * envelope.rate_hz)), 1)
    edges_s = np.linspace(frame.start_s, frame.end_s, count + 1)
    times_s = rows.origins_s[shown, None] + (edges_s[:-1] + edges_s[1:]) / 2
    usual = (
        stacker.typical.sound.envelope if stacker.typical else envelope.samples[:: len(envelope.samples) // 5000 + 1]
    )
    quiet, loud = np.quantile(usual, (0.05, 0.99)) ** _SHADE_POWER
    # In pure noise the two are close, and stretching them apart would paint a pattern that is not there.
    span = max(1.1 * loud - 0.9 * quiet, 0.6 * quiet) or 1.0
    shades = ((stacker.axis.gain * values_at(envelope, times_s)) ** _SHADE_POWER - 0.75 * quiet) / (span + 0.15 * quiet)
    pixels = colour_ramp(theme.surface, theme.muted, theme.text)[(shades.clip(0, 1) ** 0.8 * 255).astype(np.uint8)]
    pixels[(times_s < rows.starts_s[shown, None]) | (times_s > rows.ends_s[shown, None])] = QColor(theme.window).rgb()
    image = QImage(pixels.data, count, len(pixels), 4 * count, QImage.Format.Format_RGB32)
    painter.drawImage(QRectF(frame.rect.left(), top, frame.rect.width(), row_px * len(pixels)), image)


class RowMarks:
    """Collects the marks and proposals of many rows, and draws them label by label, which is far quicker.

    A span is a bar along its row's foot, and a sound a symbol between two ticks. Proposals are dotted or hollow.
    """

    def __init__(self, frame: Frame, row_px: float) -> None:
        self._frame, self._height = frame, row_px - 1
        self._places: defaultdict[tuple[Label, bool, bool], list[tuple[float, ...]]] = defaultdict(list)

    def add(self, items: Iterable[Timed], origin_s: float, top: float, first_s: float, last_s: float) -> None:
        """Add a row that shows the recording from `first_s` to `last_s`."""
        for item in items:
            times_s = (*extent_s(item), item.peak_s, first_s, last_s)
            self._places[item.label, is_span(item), not isinstance(item, Mark)].append((top, origin_s, *times_s))

    def draw(self, painter: QPainter) -> None:
        frame, height = self._frame, self._height
        for (label, span, is_proposal), places in sorted(self._places.items(), key=lambda each: not each[0][1]):
            colour, columns = frame.theme.labels[label], np.array(places).T
            tops, (starts, ends, peaks, firsts, lasts) = columns[0], np.round(frame.x(columns[2:] - columns[1]))
            lefts, rights = np.maximum(starts, firsts), np.minimum(ends, lasts)
            ink, tick_px = tint(colour, 0.6 if is_proposal else 1.0), 2 if span else 1
            if label == "unusable":
                for brush in (QBrush(tint(frame.theme.surface, 0.5)), QBrush(ink, Qt.BrushStyle.DiagCrossPattern)):
                    _fill(painter, brush, lefts, tops, rights - lefts, height)
                continue
            for edges, inset in ((starts, 0), (ends, tick_px)):
                drawn = (starts < ends) & (firsts <= edges) & (edges <= lasts)
                _fill(painter, QBrush(ink), edges[drawn] - inset, tops[drawn], tick_px, height)
            if span:
                _fill(painter, QBrush(tint(colour, 0.05 if is_proposal else 0.16)), lefts, tops, rights - lefts, height)
                bar = QBrush(QColor(colour), Qt.BrushStyle.Dense4Pattern if is_proposal else Qt.BrushStyle.SolidPattern)
                _fill(painter, bar, lefts, tops + height - 1.5, rights - lefts, 1.5)
            else:
                drawn = (firsts <= peaks) & (peaks <= lasts)
                self._stamp_all(painter, label, is_proposal, peaks[drawn], tops[drawn] + height / 2)

    def _stamp_all(self, painter: QPainter, label: Label, hollow: bool, xs: Signal, ys: Signal) -> None:
        frame, radius_px = self._frame, min(max(round((self._height + 1) * 0.7) / 2, 2.0), 3.5)
        ratio = frame.pixel_ratio * (2 if frame.for_print else 1)
        stamp = _stamp(label, frame.theme.labels[label], frame.theme.surface, hollow, radius_px, ratio)
        for x, y in zip((xs - _STAMP_PX / 2).tolist(), (ys - _STAMP_PX / 2).tolist(), strict=True):
            painter.drawImage(QPointF(x, y), stamp)


def _fill(painter: QPainter, brush: QBrush, *sides: Signal | float) -> None:
    """Fill many rectangles, given as columns of left, top, width and height."""
    if rectangles := [QRectF(*each) for each in np.column_stack(np.broadcast_arrays(*sides)).tolist()]:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(brush)
        painter.drawRects(rectangles)


def draw_tick_box(painter: QPainter, theme: Theme, area: QRectF, ticked: bool) -> None:
    """Draw the box that chooses a beat. In a low row it is only filled or empty."""
    side = min(area.height() - 2, 10)
    box = QRectF(round(area.center().x() - side / 2), round(area.center().y() - side / 2), side, side)
    if not ticked:
        painter.setPen(pen(theme.muted))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box.adjusted(0, 0, -1, -1))
        return
    painter.fillRect(box, QColor(theme.accent))
    if side >= 7:
        left, low, right = (box.topLeft() + QPointF(*at) * side for at in ((0.2, 0.5), (0.42, 0.74), (0.82, 0.26)))
        painter.setPen(pen(theme.on_colour))
        painter.drawLines([QLineF(left, low), QLineF(low, right)])


@cache
def _stamp(label: str, colour: str, background: str, hollow: bool, radius_px: float, pixel_ratio: float) -> QImage:
    """Each label has a shape as well as a colour. A rim in the background's colour sets it off from a loud sound."""
    size = round(_STAMP_PX * pixel_ratio)
    stamp = QImage(size, size, QImage.Format.Format_ARGB32_Premultiplied)
    stamp.setDevicePixelRatio(pixel_ratio)
    stamp.fill(0)
    with QPainter(stamp) as painter:
        painter.translate(_STAMP_PX / 2, _STAMP_PX / 2)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(colour if hollow else background, 1.3 if hollow else 0.9))
        painter.setBrush(QColor(background if hollow else colour))
        radius_px += 0 if hollow else 0.5
        if label == "S1":
            painter.drawEllipse(QPointF(), radius_px, radius_px)
        else:
            painter.drawPolygon([QPointF(x, y) * radius_px for x, y in _CORNERS.get(label, _SQUARE)])
    return stamp
