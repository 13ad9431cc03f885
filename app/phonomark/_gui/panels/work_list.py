"""The recordings of the study, grouped by person, with how far each has come."""

import os
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QStyledItemDelegate, QWidget

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.panels.progress import answer_text
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import button, choice, column, label, message_box, pick, row, thin_bar
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._services.study.final import DONE_STATES
from phonomark._services.study.planning import RecordingStatus
from phonomark._services.study.work_list import Entry
from phonomark._services.system.faults import one_line

_STATE_TEXTS = {"new": "new", "begun": "begun", "finished": "✓ done", "unusable": "× unusable"}
_FILTERS = ("All", "To do", "New", "Begun", "Finished", "Unusable", "Doubtful", "Two raters", "To settle")
_TIGHT_NAME, _LONG_NAME = 12, 16


class _Heading(NamedTuple):
    """The row above one person's recordings, or one folder's."""

    text: str
    first: Path


_Row = Path | _Heading


class WorkList(QWidget):
    """The table of recordings, with its filter. Its rows are paths, so that a changed entry needs only a repaint."""

    def __init__(self, services: AppServices, workspace: Workspace) -> None:
        super().__init__()
        self._services, self._workspace = services, workspace
        self._groups: dict[Path, str] = {}
        self._names: dict[Path, str] = {}
        self.progress, self.others = label(kind="heading"), label(kind="muted", wrap=True)
        self._bar = thin_bar("Recordings done")
        self.instructions = button("Instructions", self._show_instructions, "What the study's lead asks of you")
        self.search = QLineEdit(placeholderText="Find", clearButtonEnabled=True)
        self.search.setAccessibleName("Find recordings by name, site or any column of the index")
        self.filter = choice("Which recordings to list", [(text, text) for text in _FILTERS], self._fill)
        tip = "Doubtful places; an estimate until the recording is opened"
        self.table = ListTable(
            "Work list",
            [
                Column[_Row]("Recording", self._name),
                Column[_Row]("State", self._state, colour=self._state_colour, widest="✓ done"),
                Column[_Row]("?", self._doubts, 0, tip, widest="99"),
            ],
            "No recording matches.",
            sortable=True,
        )
        self.table.setItemDelegateForColumn(0, _BoldHeadings(self.table))
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.horizontalHeader().setSortIndicatorClearable(True)
        top = row(self.progress, self.instructions)
        top.setStretch(0, 1)
        layout = column(top, self._bar, self.others, row(self.search, self.filter), self.table)
        layout.setContentsMargins(8, 8, 0, 4)
        self.setLayout(layout)
        self.search.textChanged.connect(self._fill)
        self.table.picked.connect(self._open)
        self.table.sorted.connect(self._fill)
        workspace.listed.connect(self._show_study)
        workspace.entry_changed.connect(self._show_progress)
        workspace.overview.changed.connect(self._show_status)
        workspace.opened.connect(self._show_current)

    def _name(self, shown: _Row) -> str:
        return shown.text if isinstance(shown, _Heading) else self._names[shown]

    def _state(self, shown: _Row) -> str:
        if isinstance(shown, _Heading):
            return ""
        entry = self._workspace.entries[shown]
        if entry.out_of_date:
            return "out of date"
        if status := self._status_in_place_of(entry):
            return answer_text(status)
        return "damaged" if entry.problem and not entry.mark_count else _STATE_TEXTS[entry.state]

    def _status_in_place_of(self, entry: Entry) -> RecordingStatus | None:
        """Return the recording's status for a lead or an adjudicator who has no work of their own in it."""
        status = self._workspace.overview.status
        return status.recordings.get(entry.path) if status and self._is_leading() and entry.state == "new" else None

    def _is_leading(self) -> bool:
        return bool(self._workspace.listing.plan or self._services.adjudicating)

    def _state_colour(self, shown: _Row) -> str:
        theme, text = self._services.theme, self._state(shown)
        wants_work = text in ("begun", "out of date", "to settle", "damaged")
        return theme.series[0] if text.startswith("✓") else theme.accent if wants_work else theme.muted

    def _doubts(self, shown: _Row) -> int | None:
        entry = self._workspace.entries.get(shown) if isinstance(shown, Path) else None
        if entry is None or entry.state in DONE_STATES or entry.unaided:
            return None
        return self._workspace.doubt_counts.get(entry.path)

    def _show_study(self) -> None:
        """Fill the list anew. While adjudicating, it starts with what has two raters or, under a plan, a dispute."""
        entries, plan = self._workspace.entries.values(), self._services.plan
        groups = {entry.path: entry.person or entry.name.rpartition("/")[0] for entry in entries}
        are_grouped = all(groups.values()) or any(entry.person for entry in entries)
        self._groups = groups if are_grouped and 1 < len(set(groups.values())) < len(groups) else {}
        self.instructions.setVisible(bool(plan and plan.briefing))
        self.table.set_rows([])
        self.search.clear()
        is_planned = self._workspace.listing.plan and self._workspace.overview.is_wanted
        pick(self.filter, ("To settle" if is_planned else "Two raters") if self._services.adjudicating else "All")
        self._fill()

    def _show_status(self) -> None:
        """Follow the overview. What is to settle is listed once that is known, and stays listed while it is settled."""
        workspace = self._workspace
        if self.filter.currentData() == "To settle" and not workspace.order:
            self._fill()
            if workspace.order and workspace.current not in workspace.order:
                workspace.open_recording(workspace.order[0])
        self._show_progress()

    def _passes(self, entry: Entry, kind: str, words: Sequence[str]) -> bool:
        text = " ".join((entry.name, entry.site, entry.person, *entry.facts)).casefold()
        if not all(word in text for word in words):
            return False
        if kind == "Two raters":
            return sum(name != CONSENSUS for name in entry.raters) > 1
        if kind == "To settle":
            status = self._workspace.overview.status
            return bool(status and entry.path in status.recordings and status.recordings[entry.path].needs_adjudication)
        if kind == "Doubtful":
            return bool(self._doubts(entry.path))
        return kind == "All" or entry.state == kind.lower() or (kind == "To do" and entry.state not in DONE_STATES)

    def _fill(self, *_: object) -> None:
        words, kind = self.search.text().casefold().split(), self.filter.currentData()
        entries = self._workspace.entries
        groups = self._groups if self.table.horizontalHeader().sortIndicatorSection() < 0 else {}
        self._names = _short_names(list(entries.values()), groups)
        rows: list[_Row] = []
        for group, own in groupby((path for path in entries if self._passes(entries[path], kind, words)), groups.get):
            paths = list(own)
            rows += [_Heading(one_line(group or "Others"), paths[0]), *paths] if groups else paths
        self.table.set_rows(rows)
        self._workspace.order = [each for each in self.table.rows if isinstance(each, Path)]
        self._show_current()
        self._show_progress()

    def _open(self, picked: _Row) -> None:
        workspace = self._workspace
        if isinstance(picked, Path):
            workspace.open_recording(picked)
            return
        is_going_up = self.table.picked_by_key and picked.first == workspace.current
        workspace.open_recording((is_going_up and workspace.neighbour(-1)) or picked.first)
        self._show_current()

    def _show_current(self, *_: object) -> None:
        rows, current = self.table.rows, self._workspace.current
        self.table.show_row(rows.index(current) if current in rows else None)

    def _show_progress(self) -> None:
        workspace, services = self._workspace, self._services
        entries, status = workspace.entries, workspace.overview.status
        done, what = sum(entry.state in DONE_STATES for entry in entries.values()), "done"
        if status and self._is_leading():
            done, what = status.counts["final"], "final"
        self.progress.setText(f"{done:,} of {len(entries):,} {what}")
        self._bar.setRange(0, len(entries))
        self._bar.setValue(done)
        if status:
            finished = f"Finished readings: {sum(each.finished for each in status.raters.values()):,}."
            self.others.setText("\n".join([finished, *status.sentences()[what == "final" :][:2]]))
        self.others.setVisible(bool(status))
        self._fit_columns(hides_doubts=services.blind.proposals or services.adjudicating)
        self.table.viewport().update()

    def _fit_columns(self, *, hides_doubts: bool) -> None:
        """Leave the names all the room that the other columns do not need."""
        entries, width_of = self._workspace.entries.values(), self.table.fontMetrics().horizontalAdvance
        is_wide = any(entry.out_of_date or entry.problem or entry.state == "unusable" for entry in entries)
        widest = "out of date" if is_wide else "to settle" if self._is_leading() else "✓ done"
        self.table.horizontalHeader().resizeSection(1, width_of(widest) + 12)
        self.table.setColumnHidden(2, hides_doubts or not any(map(self._doubts, self._workspace.doubt_counts)))

    def _show_instructions(self) -> None:
        if plan := self._services.plan:
            message_box(self.window(), plan.briefing).open()


class _BoldHeadings(QStyledItemDelegate):
    def __init__(self, table: ListTable) -> None:
        super().__init__(table)
        self._table = table

    def initStyleOption(self, option: Any, index: Any) -> None:
        super().initStyleOption(option, index)
        option.font.setBold(isinstance(self._table.rows[index.row()], _Heading))


def _short_names(entries: Sequence[Entry], groups: dict[Path, str]) -> dict[Path, str]:
    """Return the names without what all of a group share, so that what tells them apart is not cut."""
    suffixes = {entry.path.suffix for entry in entries}
    is_tight = groups or any(len(entry.name) > _TIGHT_NAME for entry in entries)
    suffix = suffixes.pop() if len(suffixes) == 1 and is_tight else ""
    short: dict[Path, str] = {}
    for _, group in groupby(entries, lambda entry: groups.get(entry.path)):
        names = {entry.path: entry.name.removesuffix(suffix) for entry in group}
        start = _shared_start(list(names.values()))
        # The heading stands for a folder that is left out.
        mark = "…" if start and not (groups and start.endswith("/")) else ""
        short |= {path: "  " * bool(groups) + one_line(mark + name.removeprefix(start)) for path, name in names.items()}
    return short


def _shared_start(names: list[str]) -> str:
    """Return the folders that all these names begin with and, if they are still long, the words too."""
    shared = os.path.commonprefix(names)  # noqa: RUF071 (letters are meant)
    folders = shared[: shared.rfind("/") + 1]
    words = re.match(r".*[-_ /]", shared)
    return words[0] if words and len(names) > 1 and max(map(len, names)) - len(folders) > _LONG_NAME else folders
