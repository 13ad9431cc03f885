"""Lanes that only show something: the time axis, the ECG, a method's working, and the shades of a picture."""

import math
from functools import cache

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import CENTRE, RIGHT, Frame, Hover, Lane, Pointer, draw_text, draw_trace, pen
from phonomark._gui.toolkit.theme import small_font, tint
from phonomark._gui.toolkit.trace import Trace
from phonomark_algorithms._core import IntermediateResult, Signal

_MOST_OUTLINES = 250
_TEXT_PX = 14.0
_R_SPACING_PX = 14
_TIMES_PX = 16.0
_PLACES_PX = 13.0


def clock_text(time_s: float, step_s: float, long: bool) -> str:
    """Format a tick's time with the digits that its step needs; in minutes and seconds if the recording is `long`."""
    digits = 0 if step_s >= 1 else 1 if step_s >= 0.1 else 2 if step_s >= 0.01 else 3
    if not long:
        return f"{time_s:.{digits}f} s"
    minutes, seconds = divmod(round(time_s, digits), 60)
    return f"{minutes:.0f}:{seconds:0{digits + 3 if digits else 2}.{digits}f}"


class RulerLane(Lane):
    """The times, and under them a band with a question mark over each doubt."""

    least_height = _TIMES_PX + _PLACES_PX + 2
    stretch = 0.0

    def __init__(self, document: Document) -> None:
        super().__init__(document, "")
        document.places_changed.connect(self.redraw)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        ticks_s, step_s = frame.ticks_s()
        long, bottom = self.document.viewport.duration_s >= 120, frame.rect.bottom()
        painter.setFont(small_font())
        for time_s in ticks_s.tolist():
            text = clock_text(time_s, step_s, long)
            x, width = frame.x(time_s), painter.fontMetrics().horizontalAdvance(text) + 6
            if x + width < frame.rect.right():
                painter.setPen(pen(frame.theme.line))
                painter.drawLine(QLineF(x, 3, x, bottom))
                draw_text(painter, QRectF(x + 4, 1, width, _TIMES_PX - 1), text, frame.theme.muted)
        if not frame.for_print:
            self._draw_places(painter, frame)

    def _draw_places(self, painter: QPainter, frame: Frame) -> None:
        painter.setFont(small_font(bold=True))
        drawn_to = -math.inf
        for place in self.document.places_to_check:
            in_view = place.end_s >= frame.start_s and place.start_s <= frame.end_s
            if in_view and frame.x(place.end_s) > drawn_to:
                box = frame.band(place.start_s, place.end_s, _TIMES_PX, _PLACES_PX, least_px=13)
                # The places of a long doubt share a sound, and a darker patch there would look like a worse doubt.
                if box.right() - drawn_to > 15:
                    box.setLeft(max(box.left(), drawn_to + 2))
                drawn_to = box.right()
                painter.fillRect(box, tint(frame.theme.doubt, 0.3))
                if (shown := box.intersected(frame.rect)).width() >= painter.fontMetrics().horizontalAdvance("?"):
                    draw_text(painter, shown, "?", frame.theme.text, CENTRE)

    def hover(self, pointer: Pointer) -> Hover:
        for doubt in self.document.doubts:
            if doubt.start_s - pointer.reach_s <= pointer.time_s <= doubt.end_s + pointer.reach_s:
                return Hover(hint=f"To check: {doubt.reason}")
        return super().hover(pointer)


class EcgLane(Lane):
    """The simultaneous ECG, with a line at each R peak and a note on whether the proposals follow them."""

    least_height = 70.0

    def __init__(self, document: Document, ecg: Trace) -> None:
        super().__init__(document, "ECG")
        self._ecg = ecg
        self._note = ""
        document.r_peaks.changed.connect(self.redraw)
        document.proposer.changed.connect(self._follow_proposals)

    @property
    def note(self) -> str:
        document = self.document
        if document.r_peaks.is_unreadable:
            return "No R peaks can be read in this ECG"
        result = document.results.by_lane.get(document.proposer.method)
        if not (result and len(document.r_peaks.peaks_s)):
            return ""
        return "The R peaks settle S1 and the names" if result.used_ecg else "The proposals do not use the ECG"

    def _follow_proposals(self) -> None:
        if self._note != self.note:
            self._note = self.note
            self.redraw()

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        _, values, _ = self._ecg.line(frame.start_s, frame.end_s, 100)
        if len(values):
            low, high = float(values.min()), float(values.max())
            scale = (frame.rect.height() - 2 * _TEXT_PX) / (high - low or 1.0)
            draw_trace(painter, frame, self._ecg, _TEXT_PX + high * scale, scale, QColor(frame.theme.series[0]))
        self._draw_r_peaks(painter, frame)
        note_box = frame.rect.adjusted(0, frame.rect.height() - _TEXT_PX, -6, 0)
        draw_text(painter, note_box, "" if frame.for_print else self.note, frame.theme.muted, RIGHT)

    def _draw_r_peaks(self, painter: QPainter, frame: Frame) -> None:
        """Draw nothing once the lines would lie so close that they hide the trace."""
        peaks_s = self.document.r_peaks.peaks_s
        xs = frame.x(peaks_s[slice(*np.searchsorted(peaks_s, (frame.start_s, frame.end_s)))]).tolist()
        if len(xs) * _R_SPACING_PX <= frame.rect.width():
            painter.setPen(pen(tint(frame.theme.text, 0.45), style=Qt.PenStyle.DashLine))
            painter.drawLines([QLineF(x, _TEXT_PX - 1, x, frame.rect.bottom() - _TEXT_PX) for x in xs])
            for x in xs:
                draw_text(painter, QRectF(x - 8, 0, 16, _TEXT_PX), "R", frame.theme.text, CENTRE)


class WorkingLane(Lane):
    """The curves, outlines and image from which a method took its events."""

    least_height = 76.0

    def __init__(self, document: Document, method_title: str, working: IntermediateResult) -> None:
        super().__init__(document, method_title, "working")
        self._working = working
        self._traces = {name: Trace(track) for name, track in working.curves.items()}
        self._high = max((trace.height for trace in self._traces.values()), default=1.0)
        lowest = min((float(track.samples.min(initial=0)) for track in working.curves.values()), default=0.0)
        self._low = max(lowest, -self._high)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        theme, image = frame.theme, self._working.image
        if image is not None:
            step_s = self.document.recording.duration_s / image.shape[1]
            first, last = int(frame.start_s / step_s), min(int(frame.end_s / step_s) + 2, image.shape[1])
            stride = max((last - first) // round(frame.rect.width()), 1)
            draw_shades(painter, frame, 0.7 * image[:, first:last:stride], first * step_s, last * step_s)
        scale = (frame.rect.height() - 20) / (self._high - self._low)
        zero_y = frame.rect.bottom() - 3 + self._low * scale
        self._draw_outlines(painter, frame, zero_y, scale)
        legend = [(self._title_text(), theme.muted)]
        for (name, trace), colour in zip(self._traces.items(), (theme.wave, *theme.series), strict=False):
            draw_trace(painter, frame, trace, zero_y, scale, QColor(colour))
            legend.append((f"— {name}", colour))
        x = frame.rect.left() + 4
        for text, colour in legend:
            box = QRectF(x, 1, painter.fontMetrics().horizontalAdvance(text) + 12, 14)
            painter.fillRect(box, tint(theme.surface, 0.85))
            draw_text(painter, box, text, colour)
            x = box.right()

    def _title_text(self) -> str:
        low_hz, high_hz = self._working.image_band_hz
        return self._working.title + (f", {low_hz:.0f}–{high_hz:.0f} Hz" if high_hz else "")

    def _draw_outlines(self, painter: QPainter, frame: Frame, zero_y: float, scale: float) -> None:
        if (outlines := self._working.outlines) is None:
            return
        shown = outlines[(outlines[:, -1, 0] >= frame.start_s) & (outlines[:, 0, 0] <= frame.end_s)]
        if len(shown) <= _MOST_OUTLINES:
            painter.setPen(pen(tint(frame.theme.accent, 0.7)))
            painter.setBrush(tint(frame.theme.accent, 0.18))
            for corners in shown.tolist():
                painter.drawPolygon([QPointF(frame.x(time_s), zero_y - value * scale) for time_s, value in corners])


def draw_shades(painter: QPainter, frame: Frame, shades: Signal, start_s: float, end_s: float) -> None:
    """Draw (frequency, time) shades from 0 to 1, with low frequencies at the bottom."""
    ramp = colour_ramp(frame.theme.surface, frame.theme.accent, frame.theme.text)
    pixels = np.ascontiguousarray(ramp[(np.clip(shades[::-1], 0, 1) * 255).astype(np.uint8)])
    image = QImage(pixels.data, pixels.shape[1], pixels.shape[0], 4 * pixels.shape[1], QImage.Format.Format_RGB32)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    left = frame.x(start_s)
    painter.drawImage(QRectF(left, 0, frame.x(end_s) - left, frame.rect.height()), image)


@cache
def colour_ramp(quiet: str, middle: str, loud: str) -> np.typing.NDArray[np.uint32]:
    """Return 256 pixel values that run through three colours."""
    stops = np.array([[colour.red(), colour.green(), colour.blue()] for colour in map(QColor, (quiet, middle, loud))])
    shade = np.linspace(0, 1, 256) ** 1.6
    red, green, blue = (np.interp(shade, (0, 0.65, 1), channel).astype(np.uint32) for channel in stops.T)
    return np.asarray(0xFF000000 | red << 16 | green << 8 | blue, np.uint32)
