"""The Compare panel's tabs about one lane: its settings, and how it reached its result."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLayout, QLineEdit, QSizePolicy, QWidget

from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.panels.settings_form import NumberBox, SettingsForm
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
from phonomark_algorithms._core import ResultTable, SettingValue

_UNITS = (("What the file says", ""), ("Seconds", "seconds"), ("Samples", "samples"))
_TIMEOUT_LIMITS_S = (1, 86_400)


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
