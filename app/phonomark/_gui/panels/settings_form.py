"""The Compare panel's tabs about one lane: its settings, and how it reached its result."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QLayout, QLineEdit, QSizePolicy, QWidget

from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.document.results import settings_of
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.theme import small_font
from phonomark._gui.toolkit.widgets import (
    STRETCH,
    button,
    check_box,
    choice,
    column,
    label,
    pick,
    replaced,
    row,
    tooltip,
)
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.segmenters import BuiltIn, Segmenter
from phonomark._services.analysis.user_method import UserMethod
from phonomark_algorithms._core import ResultTable, SettingValue, Spec, specs, values
from phonomark_algorithms._methods import PRESETS

_PRESET_TIP = "Robust mends what fails on real recordings. Paper keeps to the published rules."
_SpecsAndValues = tuple[dict[str, Spec], dict[str, SettingValue]]
_UNITS = (("What the file says", ""), ("Seconds", "seconds"), ("Samples", "samples"))
_TIMEOUT_LIMITS_S = (1, 86_400)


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


class LaneSettings(QWidget):
    """Shows a built-in method's form, or the few settings of another lane, and calls `on_change` with the new lane."""

    def __init__(self, services: AppServices, on_change: Callable[[Segmenter], None]) -> None:
        super().__init__()
        self._services, self._on_change = services, on_change
        self._shown: Segmenter | None = None
        self.form = SettingsForm(services, lambda method, new: on_change(BuiltIn(method, new.preset, new.changes)))
        self._others = QWidget()
        self._layout = column(self.form, self._others)
        self.setLayout(self._layout)

    def show_lane(self, segmenter: Segmenter) -> None:
        if segmenter == self._shown:
            return
        self._shown = segmenter
        self.form.setVisible(isinstance(segmenter, BuiltIn))
        if isinstance(segmenter, BuiltIn):
            self._others.hide()
            self.form.show_method(segmenter.method, MethodSetup(segmenter.preset, segmenter.changes))
            return
        summary = label(f"{segmenter.summary}.", "muted", wrap=True, tip=segmenter.summary)
        summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        content = column(summary, *self._fields(segmenter), STRETCH, margin=2)
        self._others = replaced(self._layout, self._others, content)

    def _fields(self, segmenter: Segmenter) -> list[QLayout]:
        if isinstance(segmenter, UserMethod):
            limit = NumberBox("Time limit for one recording", _TIMEOUT_LIMITS_S, unit="s")
            limit.setValue(segmenter.timeout_s)
            limit.valueChanged.connect(lambda new: self._change(replace(segmenter, timeout_s=new)))
            log = QUrl.fromLocalFile(segmenter.log)
            show_log = button("Open its log", lambda: QDesktopServices.openUrl(log), "What it printed, and tracebacks")
            return [row(label("Time limit"), limit, STRETCH), row(show_log, STRETCH)]
        if isinstance(segmenter, ResultsFolder):
            name = QLineEdit(segmenter.title)
            name.setAccessibleName("Name of these results")
            name.setToolTip(tooltip("Where the folder holds several methods, this picks the files a01.NAME.csv"))

            def change() -> None:
                title = name.text().strip() or segmenter.title
                if (changed := replace(segmenter, title=title, unit=unit.currentData() or None)) != self._shown:
                    self._change(changed)

            unit = choice("What the times in the label files are in", _UNITS, change)
            unit.setMinimumContentsLength(len(_UNITS[0][0]))
            pick(unit, segmenter.unit or "")
            name.editingFinished.connect(change)
            return [row(label("Name"), name), row(label("Times are in"), unit, STRETCH)]
        return []

    def _change(self, segmenter: Segmenter) -> None:
        self._shown = segmenter  # So that the field being edited is not made anew.
        self._on_change(segmenter)


class WorkingPage(QWidget):
    """The Working tab of the Compare panel."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._key = ""
        self._shown: Sequence[ResultTable] = ()
        self.tables: list[ListTable] = []
        self.switch = check_box("Show its working as lanes", "Show the curves behind the result", False, self._switch)
        self._content = QWidget()
        self._layout = column(self.switch, self._content, margin=2)
        self._layout.setStretch(1, 1)
        self.setLayout(self._layout)

    def show_lane(self, key: str) -> None:
        self._key = key
        self.switch.setChecked(key in self._document.services.lanes.switched_on("working"))
        found = self._document.results.by_lane.get(key)
        self.switch.setEnabled(self.switch.isChecked() or not found or bool(found.working))
        if (tables := found.tables if found else ()) != self._shown:
            self._shown, self.tables = tables, [_table(facts) for facts in tables]
            pairs = zip(tables, self.tables, strict=True)
            content = column(*(column(label(facts.title, "muted", wrap=True), table) for facts, table in pairs))
            self._content = replaced(self._layout, self._content, content)

    def _switch(self, on: bool) -> None:
        services = self._document.services
        services.lanes.set_switch("working", self._key, on)
        services.lanes_changed.emit()


def _table(facts: ResultTable) -> ListTable:
    """Make the widget for a method's table. A short, wide one is transposed, so that it fits the narrow panel."""
    lines = [facts.columns, *(tuple(map(_cell, row)) for row in facts.rows)]
    heads, *rows = zip(*lines, strict=True) if len(lines) <= len(facts.columns) + 1 else lines
    widest = [max(texts, key=len) for texts in zip(heads, *rows, strict=True)]
    columns = [
        Column[Any](head, itemgetter(index), 0 if index else None, widest=widest[index] if index else "")
        for index, head in enumerate(heads)
    ]
    table = ListTable(facts.title, columns, font=small_font())
    table.set_rows(rows)
    return table


def _cell(value: SettingValue) -> str:
    if isinstance(value, bool):
        return "✓" if value else "–"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 9.95 else f"{value:.1f}" if abs(value) >= 1.1 else f"{value:.2f}"
    return str(value)
