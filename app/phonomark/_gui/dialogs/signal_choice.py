"""Asking for the sample rate or the heart sound signal of files that leave them open."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QLineF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QDialogButtonBox, QRadioButton, QWidget

from phonomark._formats.audio.source import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from phonomark._formats.channels.arrays import Block
from phonomark._formats.signals import SignalAnswer, SignalQuestion
from phonomark._gui.dialogs.base import Dialog, RateField
from phonomark._gui.toolkit.widgets import STRETCH, Item, check_box, column, holder, label, row, scrolling

_PREVIEW = QSize(300, 40)
_TALLEST_PX = 320
_CLEAR_RADIO_BUTTONS = """
    QRadioButton::indicator { width: 12px; height: 12px; border: 1px solid palette(text); border-radius: 7px; }
    QRadioButton::indicator:checked { background: palette(text); }
"""
"""Qt's own are hard to see on a dark background."""


class SignalDialog(Dialog):
    """Asks only what is unclear. In blind mode the signals are numbered, since their names may be the file's."""

    def __init__(
        self,
        parent: QWidget,
        question: SignalQuestion,
        blind: bool,
        in_subfolder: bool,
        on_answered: Callable[[SignalAnswer, bool], None],
    ) -> None:
        super().__init__(parent, "Sample rate and signal", 520)
        self._question, self._on_answered = question, on_answered
        self.signals: dict[str, QRadioButton] = {}
        self.rate = RateField("Sample rate in Hz", question.suggested.rate_hz)
        self.length = label(kind="muted")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self._ok = buttons.button(QDialogButtonBox.StandardButton.Ok)
        items: list[Item] = []
        if question.previews:
            items += [label("This file holds several signals. Which is the heart sound?"), self._signal_buttons(blind)]
        if question.asks_rate:
            words = "This file gives no clear sample rate. At what rate was it recorded?"
            items += [label(words), row(self.rate, label("Hz"), self.length, STRETCH)]
        scope = f"Your answer holds for all such {question.path.suffix} files in this folder."
        items += [label(f"{scope}\nYou can change it later in the File menu.", "muted")]
        # A correction is more often for one device's folder than for the whole study.
        everywhere = "Use it for the study's other folders too"
        self.whole_study = check_box(everywhere, everywhere, not question.is_answered, lambda _: None)
        items += [self.whole_study, buttons] if in_subfolder else [buttons]
        self.setLayout(column(*items, margin=14))
        buttons.accepted.connect(self._finish)
        buttons.rejected.connect(self.reject)
        self.rate.textChanged.connect(self._refresh)
        self._refresh()

    def _signal_buttons(self, blind: bool) -> QWidget:
        """Make a radio button with a picture for each signal. None is chosen unless the user has chosen it before."""
        for number, (name, samples) in enumerate(self._question.previews.items(), 1):
            option = self.signals[name] = QRadioButton(f"Signal {number}" if blind else name.replace("&", "&&"))
            option.setIcon(QIcon(_preview(samples, self.palette().windowText().color())))
            option.setIconSize(_PREVIEW)
            option.setChecked(name == self._question.suggested.signal)
            option.toggled.connect(self._refresh)
        area = scrolling(content := holder(column(*self.signals.values())))
        content.setStyleSheet(_CLEAR_RADIO_BUTTONS)
        content.ensurePolished()
        area.setFixedHeight(min(content.sizeHint().height() + 2, _TALLEST_PX))
        return area

    def _signal(self) -> str | None:
        return next((name for name, option in self.signals.items() if option.isChecked()), None)

    def _refresh(self) -> None:
        rate_hz = self.rate.rate_hz or 0.0
        has_rate = LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ
        limits = f"From {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}"
        self.length.setText(
            f"The recording then lasts {self._question.frames / rate_hz:.1f} s." if has_rate else limits
        )
        has_signal = self._signal() is not None or not self._question.previews
        self._ok.setEnabled(has_signal and (has_rate or not self._question.asks_rate))

    def _finish(self) -> None:
        answer = SignalAnswer(self.rate.rate_hz if self._question.asks_rate else None, self._signal())
        self.accept()
        self._on_answered(answer, self.whole_study.isChecked())


def _preview(samples: Block, colour: QColor) -> QPixmap:
    """Draw a signal's start as the range of its samples in each column of pixels."""
    picture = QPixmap(_PREVIEW)
    picture.fill(Qt.GlobalColor.transparent)
    samples = samples[np.abs(samples) < 1e100]
    if len(samples) > 1:
        heights = (samples.max() - samples) / (np.ptp(samples) or 1.0) * (_PREVIEW.height() - 6) + 3
        starts = np.linspace(0, len(heights) - 1, _PREVIEW.width() + 1).astype(int)
        with QPainter(picture) as painter:
            painter.setPen(colour)
            for x in range(_PREVIEW.width()):
                part = heights[starts[x] : starts[x + 1] + 1]
                painter.drawLine(QLineF(x, part.min(), x, part.max() + 1))
    return picture
