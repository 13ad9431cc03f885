"""The column of median beats in the gutter of the Separate view, which the IMF stack and both parts share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import CENTRE, draw_text, pen
from phonomark._gui.toolkit.theme import Theme, small_font, tint
from phonomark._gui.toolkit.widgets import counted
from phonomark_algorithms import Track
from phonomark_algorithms._core import Signal, Timed, memoise
from phonomark_algorithms._methods.lihsd import BeatFold

LEFT_PX, WIDTH_PX = 200, 132
HINT = "The median beat, lined up on S1. The darker shape is what three beats in four reach."
_FEWEST_MARKED = 3


@dataclass(frozen=True)
class MedianBeats:
    """The beats that are laid over one another, and whose they are."""

    fold: BeatFold
    source: str

    @classmethod
    def of(cls, document: Document) -> "MedianBeats | None":
        """Take the user's marks, else the proposals, else the sounds that LiHSD found."""
        marked, parts = _fold_of(document.session.marks), document.separator.parts
        if marked and marked.count >= _FEWEST_MARKED:
            return cls(marked, "marked")
        if proposed := _fold_of(document.proposer.pending.items):
            return cls(proposed, "proposed")
        if marked:
            return cls(marked, "marked")
        found = _fold_of(parts.separation.segmentation.events) if parts else None
        return cls(found, "found") if found else None

    @property
    def caption(self) -> str:
        return counted(self.fold.count, f"{self.source} beat")

    def quartiles(self, envelope: Track, like: tuple[Track, Track]) -> Signal:
        """Return the lower quartile and the median of an envelope, lined up like one of `DrawnStack.envelopes`."""
        return _quartiles(envelope, like, self.fold)

    def draw(self, painter: QPainter, heights_px: Signal, area: QRectF, colour: str) -> None:
        """Fill both quartiles up from the bottom of `area`."""
        xs = self._x(self.fold.offsets_s)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        for heights, opacity in zip(heights_px[::-1], (0.45, 0.9), strict=True):
            ys = area.bottom() - np.r_[0, heights.clip(0, area.height()), 0]
            painter.setBrush(tint(colour, opacity))
            painter.drawPolygon(pg.functions.arrayToQPolygonF(np.r_[xs[0], xs, xs[-1]], ys))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def draw_sounds(self, painter: QPainter, theme: Theme, names_px: float, bottom: float) -> None:
        """Name S1 and S2 at the top, and rule their usual places. A band holds eight in ten of the S2."""
        places = {"S1": self._x(np.zeros(3))}
        if self.fold.s2_s is not None:
            places["S2"] = self._x(self.fold.s2_s).clip(max=LEFT_PX + WIDTH_PX)
        painter.setFont(small_font(bold=True))
        for name, (left, x, right) in places.items():
            colour = theme.labels[name]
            painter.fillRect(QRectF(left, names_px, right - left, bottom - names_px), tint(colour, 0.15))
            painter.setPen(pen(colour))
            painter.drawLine(QLineF(x, names_px, x, bottom))
            draw_text(painter, QRectF(x - 12, 1, 24, names_px), name, colour, CENTRE)
        painter.setFont(small_font())

    def _x(self, offsets_s: Signal) -> Signal:
        first_s, last_s = self.fold.offsets_s[[0, -1]]
        return np.asarray(LEFT_PX + WIDTH_PX * (offsets_s - first_s) / (last_s - first_s))


@memoise(kept=3)
def _fold_of(items: Sequence[Timed]) -> BeatFold | None:
    return BeatFold.of(items)


@memoise(kept=24)
def _quartiles(envelope: Track, like: tuple[Track, Track], fold: BeatFold) -> Signal:
    return fold.quartiles(envelope, _cuts_s(*like, fold))


@memoise(kept=16)
def _cuts_s(envelope: Track, other: Track, fold: BeatFold) -> Signal:
    return fold.cuts_s(envelope, other)
