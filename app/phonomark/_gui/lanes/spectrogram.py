"""The spectrogram's lane, with the scale, the shading and the contrast that the Beats view shares."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QSlider

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import RIGHT, Frame, Lane, draw_text, pen
from phonomark._gui.lanes.pictures import draw_shades
from phonomark_algorithms._core import Signal
from phonomark_algorithms._display import shades

_TICK_PX = 13
_CONTRAST_STEPS, _STEPS_TO_DOUBLE = 10, 6


class SpectrogramLane(Lane):
    """A spectrogram of the time in view. Only those columns are computed, so a long recording costs no more."""

    stretch = 1.6
    shows_pitch = True

    def __init__(self, document: Document) -> None:
        super().__init__(document, "Pitch", "Hz")
        document.services.contrast_changed.connect(self.redraw_plot)

    def draw_gutter(self, painter: QPainter, frame: Frame) -> None:
        super().draw_gutter(painter, frame)
        draw_pitch_scale(painter, frame, self.document)

    def draw_plot(self, painter: QPainter, frame: Frame) -> None:
        step_s = max(2 * frame.seconds_per_px, 0.001)
        columns = np.arange(np.floor(frame.start_s / step_s) - 1, np.ceil(frame.end_s / step_s) + 1)
        levels_db = self.document.spectrogram.levels_db((columns + 0.5) * step_s)
        draw_levels(painter, frame, self.document, levels_db, columns[0] * step_s, (columns[-1] + 1) * step_s)


class ContrastSlider(QSlider):
    """The one control of every spectrogram."""

    def __init__(self, services: AppServices) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setPageStep(2)
        self._services = services
        self.setAccessibleName("Contrast of the spectrogram")
        self.setToolTip("Contrast: to the right, faint sounds grow darker")
        self.setRange(-_CONTRAST_STEPS, _CONTRAST_STEPS)
        self.refresh()
        self.valueChanged.connect(self._keep)

    def refresh(self) -> None:
        self.setValue(round(_STEPS_TO_DOUBLE * math.log2(min(max(self._services.preferences.contrast, 0.1), 10))))

    def _keep(self, step: int) -> None:
        self._services.preferences.contrast = 2 ** (step / _STEPS_TO_DOUBLE)
        self._services.contrast_changed.emit()


def draw_pitch_scale(painter: QPainter, frame: Frame, document: Document) -> None:
    """Write as many of the octaves into the gutter as there is room for."""
    left, height, last_y = frame.rect.left(), frame.rect.height(), math.inf
    for hz, share in document.spectrogram.ticks():
        if last_y - (y := height * (1 - share)) >= _TICK_PX + 2:
            last_y, top = y, min(max(y - _TICK_PX / 2, 0), height - _TICK_PX)
            draw_text(painter, QRectF(0, top, left - 6, _TICK_PX), str(hz), frame.theme.muted, RIGHT)
            painter.setPen(pen(frame.theme.line))
            painter.drawLine(QLineF(left - 4, y, left - 1, y))


def draw_levels(
    painter: QPainter, frame: Frame, document: Document, levels_db: Signal, start_s: float, end_s: float
) -> None:
    """Draw [band, time] levels above each band's floor, at the user's contrast."""
    contrast = document.services.preferences.contrast
    draw_shades(painter, frame, shades(levels_db, document.spectrogram.top_db, contrast), start_s, end_s)
