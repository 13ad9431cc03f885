"""The base of the Beats view's lanes, and those that only show something: the ruler, the spectrogram and the ECG."""

from dataclasses import replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import CENTRE, Frame, Gesture, Hover, Lane, Pointer, draw_text, pen, polygon
from phonomark._gui.lanes.spectrogram import draw_levels, draw_pitch_scale
from phonomark._gui.toolkit.theme import Theme, tint
from phonomark._model.marking.vocabulary import is_span

SCROLL_BAR_PX = 14
"""Kept free at the right of every lane, so that all share the rows' time scale."""


class BeatLane(Lane):
    """A lane whose time is that of the typical beat."""

    stretch = 0.0
    hint = ""

    def __init__(self, document: Document, stacker: Stacker, title: str, subtitle: str = "") -> None:
        super().__init__(document, title, subtitle)
        self.stacker = stacker
        stacker.changed.connect(self.redraw)

    def frame(self, theme: Theme | None = None, pixel_ratio: float = 1.0) -> Frame:
        frame, axis, rows = super().frame(theme, pixel_ratio), self.stacker.axis, self.stacker.rows
        rect = frame.rect.adjusted(0, 0, -SCROLL_BAR_PX, 0)
        return replace(frame, rect=rect, start_s=axis.start_s, end_s=axis.end_s, zero_s=rows.zero_s if rows else 0.0)

    def hover(self, pointer: Pointer) -> Hover:
        return Hover(hint=self.hint)

    def press(self, pointer: Pointer) -> Gesture:
        return Gesture()


class BeatRulerLane(BeatLane):
    """Milliseconds from the point that the beats are aligned on."""

    least_height = 19.0
    hint = "The wheel zooms in time."

    def __init__(self, document: Document, stacker: Stacker) -> None:
        super().__init__(document, stacker, "")

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        if (rows := self.stacker.rows) and self.stacker.typical:
            box = QRectF(8, 0, self.gutter - 10, frame.rect.height())
            draw_text(painter, box, f"ms from {rows.alignment}", frame.theme.muted)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        for time_s in frame.ticks_s()[0].tolist() if self.stacker.typical else ():
            text = str(round(1000 * (time_s - frame.zero_s))).replace("-", "−")
            box = QRectF(frame.x(time_s) - 20, 1, 40, frame.rect.height() - 4)
            if frame.rect.contains(box.adjusted(6, 0, -6, 0)):
                painter.fillRect(box, frame.theme.surface)
                draw_text(painter, box, text, frame.theme.muted, CENTRE)


class TypicalSpectrogramLane(BeatLane):
    """The median spectrogram of the chosen beats."""

    least_height = 62.0
    stretch = 0.45
    shows_pitch = True
    hint = "The pitch of the typical beat: murmurs and clicks reach high, S3 and S4 stay low."

    def __init__(self, document: Document, stacker: Stacker) -> None:
        super().__init__(document, stacker, "Pitch", "Hz")
        document.services.contrast_changed.connect(self.redraw_plot)

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        super().draw_gutter(painter, frame)
        draw_pitch_scale(painter, frame, self.document)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        if typical := self.stacker.typical:
            draw_levels(painter, frame, self.document, typical.sound.levels_db, *typical.sound.times_s[[0, -1]])


class TypicalEcgLane(BeatLane):
    """The median ECG of the chosen beats."""

    least_height = 42.0
    stretch = 0.2
    hint = "The typical ECG. S1 follows the R peak, and S2 lies near the end of the T wave."

    def __init__(self, document: Document, stacker: Stacker) -> None:
        super().__init__(document, stacker, "ECG")

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        typical = self.stacker.typical
        if typical is None or (ecg := typical.sound.ecg) is None:
            return
        for sound in (each.mark for each in typical.marks if not is_span(each.mark)):
            painter.fillRect(
                frame.band(sound.peak_s, sound.peak_s, 0, self.bounds.height()),
                tint(frame.theme.labels[sound.label], 0.6),
            )
        low, high = float(ecg.min()), float(ecg.max())
        ys = 4 + (high - ecg) * (frame.rect.height() - 8) / (high - low or 1.0)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(frame.theme.series[0]))
        painter.drawPolyline(polygon(frame.x(typical.sound.times_s), ys))
