"""A form for a built-in method's settings, generated from their specs."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QWidget

from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.results import settings_of
from phonomark._gui.toolkit.widgets import button, check_box, choice, column, label, pick, replaced, tooltip
from phonomark_algorithms._core import SettingValue, Spec, specs, values
from phonomark_algorithms._methods import PRESETS

_PRESET_TIP = "Robust mends what fails on real recordings. Paper keeps to the published rules."
_SpecsAndValues = tuple[dict[str, Spec], dict[str, SettingValue]]


class NumberBox(QDoubleSpinBox):
    """A spin box that reports a value only when typing ends, and takes the wheel only while it has the focus."""

    def __init__(self, name: str, limits: tuple[float, float], digits: int = 0, unit: str = "") -> None:
        super().__init__(decimals=digits)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(name)
        self.setRange(*limits)
        self.setSuffix(f" {unit}" if unit else "")
        self.setMinimumWidth(52)

    def show_value(self, value: float) -> None:
        self.blockSignals(True)
        self.setValue(value)
        self.blockSignals(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class SettingsForm(QWidget):
    """Shows one method's preset and settings, and calls `on_change` with the method and its new setup."""

    def __init__(self, services: AppServices, on_change: Callable[[str, MethodSetup], None]) -> None:
        super().__init__()
        self._services, self._on_change = services, on_change
        self._method, self._setup = "", MethodSetup()
        self._form = QWidget()
        self.fields: dict[str, QWidget] = {}
        self.reset = button("Reset", lambda: self._replace(MethodSetup(self._setup.preset)), "Back to the preset")
        self._layout = column(self._form, self.reset, None, margin=2)
        self.setLayout(self._layout)

    def show_method(self, method: str, setup: MethodSetup) -> None:
        """Show a method's settings. A worker reads them, since the method's module may take a second to import."""
        if (method, setup) == (self._method, self._setup):
            return
        self._method, self._setup = method, setup
        self._form.setEnabled(False)  # Its fields are still those of what was shown before.

        def describe() -> _SpecsAndValues:
            settings = settings_of(method, setup)
            return specs(settings), values(settings)

        self._services.live.drop(self)
        self._services.live.submit("Reading settings", lambda _: describe(), self._build, owner=self)

    def _build(self, described: _SpecsAndValues) -> None:
        form = QFormLayout()
        form.setContentsMargins(0, 4, 0, 0)
        form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        preset = choice(
            _PRESET_TIP, [(name, name) for name in PRESETS], lambda: self._replace(MethodSetup(preset.currentData()))
        )
        pick(preset, self._setup.preset)
        form.addRow(label("Preset", tip=_PRESET_TIP), preset)
        self.fields = {"preset": preset}
        for name, spec in described[0].items():
            field = self.fields[name] = _field(spec, described[1][name], partial(self._change, name))
            field.setToolTip(tooltip(spec.help))
            form.addRow(label(spec.label, tip=spec.help), field)
        self._form = replaced(self._layout, self._form, form)

    def _change(self, name: str, value: SettingValue) -> None:
        self._setup = MethodSetup(self._setup.preset, {**self._setup.changes, name: value})
        self._on_change(self._method, self._setup)

    def _replace(self, setup: MethodSetup) -> None:
        self.show_method(self._method, setup)
        self._on_change(self._method, setup)


def _field(spec: Spec, value: SettingValue, on_change: Callable[[SettingValue], None]) -> QWidget:
    """Make the check box, drop-down list or spin box for one setting."""
    if isinstance(value, bool):
        return check_box("", spec.label, value, on_change)
    if isinstance(value, str):
        box = choice(spec.label, [(name, name) for name in spec.choices], lambda: on_change(box.currentData()))
        pick(box, value)
        return box
    limits = spec.limits or (0, 1e9)
    needed = max(len(f"{number:.6f}".rstrip("0").partition(".")[2]) for number in (value, *limits))
    digits = 0 if isinstance(value, int) else max(needed, 1 if limits[1] > 5 else 2)
    number = NumberBox(spec.label, limits, digits, spec.unit)
    if digits:
        number.setSingleStep(10 ** max(math.floor(math.log10((limits[1] - limits[0]) / 20)), -digits))
    number.setValue(value)
    number.valueChanged.connect(lambda new: on_change(type(value)(new)))
    return number
