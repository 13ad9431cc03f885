"""The recordings of the study, with how far each has come."""

import os
import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.workspace import DONE_STATES, Workspace
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import choice, column, label, pick, row, thin_bar
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._services.study.work_list import Entry
from phonomark._services.system.faults import one_line

_STATE_TEXTS = {"new": "new", "begun": "begun", "finished": "✓ done", "unusable": "× unusable"}
_FILTERS = ("All", "To do", "New", "Begun", "Finished", "Unusable", "Doubtful", "Two raters")
_TIGHT_NAME, _LONG_NAME = 12, 16


class WorkList(QWidget):
    """The table of recordings, with its filter. Its rows are paths, so that a changed entry needs only a repaint."""

    def __init__(self, services: AppServices, workspace: Workspace) -> None:
        super().__init__()
        self._services, self._workspace = services, workspace
        self._shared_start = self._shared_extension = ""
        self.progress = label(kind="heading")
        self._bar = thin_bar("Recordings done")
        self.search = QLineEdit(placeholderText="Find", clearButtonEnabled=True)
        self.search.setAccessibleName("Find recordings by name or site")
        self.filter = choice("Which recordings to list", [(text, text) for text in _FILTERS], self._fill)
        self.table = ListTable(
            "Work list",
            [
                Column[Path]("Recording", self._name),
                Column[Path]("State", self._state, colour=self._state_colour, widest="out of date"),
                Column[Path](
                    "?", self._doubts, 0, "Doubtful places; an estimate until the recording is opened", widest="999"
                ),
            ],
            "No recording matches.",
            sortable=True,
        )
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        layout = column(self.progress, self._bar, row(self.search, self.filter), self.table)
        layout.setContentsMargins(8, 8, 0, 4)
        self.setLayout(layout)
        self.search.textChanged.connect(self._fill)
        self.table.picked.connect(workspace.open_recording)
        self.table.sorted.connect(self._tell_order)
        workspace.listed.connect(self._show_study)
        workspace.entry_changed.connect(self._show_progress)
        workspace.opened.connect(self._show_current)

    def _name(self, path: Path) -> str:
        name = self._workspace.entries[path].name.removesuffix(self._shared_extension)
        return one_line(f"…{name.removeprefix(self._shared_start)}" if self._shared_start else name)

    def _state(self, path: Path) -> str:
        entry = self._workspace.entries[path]
        if entry.out_of_date:
            return "out of date"
        return "damaged" if entry.problem and not entry.mark_count else _STATE_TEXTS[entry.state]

    def _state_colour(self, path: Path) -> str:
        theme = self._services.theme
        return {"begun": theme.accent, "finished": theme.series[0]}.get(
            self._workspace.entries[path].state, theme.muted
        )

    def _doubts(self, path: Path) -> int | None:
        return None if self._workspace.entries[path].state in DONE_STATES else self._workspace.doubt_counts.get(path)

    def _show_study(self) -> None:
        """Fill the list anew. While adjudicating, it starts with the recordings that have two raters."""
        names = [entry.name for entry in self._workspace.entries.values()]
        self._shared_start, self._shared_extension = _shared_start(names), _shared_extension(names)
        self.table.set_rows([])
        self.search.clear()
        pick(self.filter, "Two raters" if self._services.adjudicating else "All")
        self._fill()

    def _passes(self, entry: Entry, kind: str) -> bool:
        if kind == "Two raters":
            return len(set(entry.raters) - {CONSENSUS}) > 1
        if kind == "Doubtful":
            return bool(self._doubts(entry.path))
        return kind == "All" or entry.state == kind.lower() or (kind == "To do" and entry.state not in DONE_STATES)

    def _fill(self, *_: object) -> None:
        text, kind = self.search.text().casefold(), self.filter.currentData()
        found = (entry for entry in self._workspace.entries.values() if text in f"{entry.name} {entry.site}".casefold())
        self.table.set_rows([entry.path for entry in found if self._passes(entry, kind)])
        self.table.setColumnHidden(2, self._services.blind.proposals or self._services.adjudicating)
        self._tell_order()
        self._show_progress()

    def _tell_order(self) -> None:
        self._workspace.order = list(self.table.rows)
        self._show_current()

    def _show_current(self, *_: object) -> None:
        order, current = self._workspace.order, self._workspace.current
        self.table.show_row(order.index(current) if current in order else None)

    def _show_progress(self) -> None:
        entries = self._workspace.entries
        done = sum(entry.state in DONE_STATES for entry in entries.values())
        self.progress.setText(f"{done:,} of {len(entries):,} done")
        self._bar.setRange(0, len(entries))
        self._bar.setValue(done)
        self.table.viewport().update()


def _shared_start(names: list[str]) -> str:
    """Return the words that all of some long names begin with, and that would hide what tells them apart."""
    words = re.match(r".*[-_ /]", os.path.commonprefix(names))  # noqa: RUF071 (letters are meant)
    return words[0] if words and max(map(len, names)) > _LONG_NAME else ""


def _shared_extension(names: list[str]) -> str:
    """Return the extension that all have, if it would crowd out the middle of a name."""
    extensions = {Path(name).suffix for name in names}
    return extensions.pop() if len(extensions) == 1 and max(map(len, names)) > _TIGHT_NAME else ""
