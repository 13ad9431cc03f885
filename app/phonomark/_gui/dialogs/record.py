"""Recording from a digital stethoscope, or any other audio input, into the study."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.toolkit.charts import Chart
from phonomark._gui.toolkit.trace import Trace
from phonomark._gui.toolkit.widgets import STRETCH, button, choice, column, label, pick, row, thin_bar
from phonomark._model.errors import PhonomarkError
from phonomark._services.sound import devices
from phonomark._services.sound.recorder import Recorder, silence_advice, take_path

_SHOWN_S = 5.0
_METER_RANGE_DB = 60
_LOUD, _QUIET = 0.98, 0.01


class RecordDialog(Dialog):
    """File > Record: chooses an input and a name, and shows the sound while it is recorded."""

    def __init__(
        self, parent: QWidget, services: AppServices, folder: Path, on_recorded: Callable[[Path], None]
    ) -> None:
        super().__init__(parent, "Record", 680, 400)
        self._services, self._folder, self._on_recorded = services, folder, on_recorded
        self.recorder: Recorder | None = None
        self.device = choice("The input that the stethoscope is plugged into", (), lambda: None)
        self.name = QLineEdit(time.strftime("recording-%Y-%m-%d-%H%M%S"))
        self.name.setAccessibleName("Name of the recording")
        form = QFormLayout()
        inputs = row(self.device, button("Look again", self._find_devices, "After plugging one in"))
        inputs.setStretch(0, 1)
        form.addRow("Input", inputs)
        form.addRow("Name", self.name)
        self.chart = Chart(services.theme, "Live trace", "Seconds", "")
        self.chart.y_axis.hide()
        self.chart.show_range((0, _SHOWN_S), (-1, 1))
        self.curve = pg.PlotCurveItem(pen=services.theme.wave)
        self.chart.box.addItem(self.curve)
        self.meter = thin_bar("Level")
        self.meter.setRange(0, _METER_RANGE_DB)
        self.message = label(kind="muted", wrap=True)
        self.start = button("Start recording", self._start_or_keep, primary=True)
        self.start.setDefault(True)
        self.discard = button("Discard", self._discard, "Throw this take away")
        self._close = self.close_button()
        buttons = row(STRETCH, self.discard, self._close, self.start)
        self.setLayout(column(form, self.chart, row(label("Level"), self.meter), self.message, buttons, margin=14))
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._show_sound)
        self._find_devices()

    def done(self, result: int) -> None:
        """Closing the dialog keeps a take; only Discard throws it away."""
        self._timer.stop()
        recorder, self.recorder = self.recorder, None
        if recorder:
            self._services.files.submit("Saving", lambda _: recorder.stop(), self._on_recorded)
            self._services.notify(recorder.problem)
        super().done(result)

    def _find_devices(self) -> None:
        """List the inputs. The one that was chosen stays chosen, and at first that is the system's default."""
        chosen, names = self.device.currentData(), devices.input_names()
        found = bool(names)
        self.device.clear()
        if found and devices.default_input_name() is None:
            self.device.addItem("The system's default input", None)
        for name in names:
            self.device.addItem(name, name)
        pick(self.device, chosen)
        self.start.setEnabled(found or self.recorder is not None)
        self._say(f"Saved in “{self._folder.name}”." if found else "No input found. Plug one in and look again.")
        self._show_state()

    def _start_or_keep(self) -> None:
        if self.recorder:
            self.accept()
            return
        try:
            recorder = Recorder(take_path(self._folder, self.name.text()), self.device.currentData())
            recorder.start()
        except PhonomarkError as error:
            self._say(str(error), is_problem=True)
        else:
            self.recorder = recorder
            self._timer.start()
            self._show_state()

    def _discard(self) -> None:
        if self.recorder:
            self._timer.stop()
            self.recorder.discard()
            self.recorder = None
            self.curve.clear()
            self.meter.setValue(0)
            self._find_devices()

    def _show_state(self) -> None:
        recording = self.recorder is not None
        self.start.setText("Stop and keep" if recording else "Start recording")
        self.discard.setEnabled(recording)
        self._close.setToolTip("Stop, and keep this take" if recording else "")
        self.start.setFocus()
        for field in (self.device, self.name):
            field.setEnabled(not recording)

    def _show_sound(self) -> None:
        if not (recorder := self.recorder):
            return
        track = recorder.recent(_SHOWN_S)
        loudest, start_s = float(np.abs(track.samples).max(initial=0)), max(recorder.elapsed_s - _SHOWN_S, 0)
        times_s, values, _ = Trace(track).line(0, _SHOWN_S, max(self.chart.width(), 1))
        self.curve.setData(start_s + times_s, values)
        self.chart.show_range((start_s, start_s + _SHOWN_S), (-loudest - 0.01, loudest + 0.01))
        self.meter.setValue(max(round(_METER_RANGE_DB + 20 * math.log10(recorder.level + 1e-9)), 0))
        advice = "Too loud: turn the input down." if loudest > _LOUD else "Very quiet." if loudest < _QUIET else ""
        if recorder.is_silent:
            advice = f"The input gives only silence. {silence_advice()}"
        status = recorder.problem or f"Recording, {recorder.elapsed_s:.0f} s. {advice}"
        self._say(status, is_problem=recorder.is_silent or bool(recorder.problem))

    def _say(self, text: str, *, is_problem: bool = False) -> None:
        self.message.setText(text)
        self.message.setProperty("kind", "problem" if is_problem else "muted")
        self.message.style().polish(self.message)
