"""The dialog in which a lead makes or changes a study's plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialogButtonBox,
    QFormLayout,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QSpinBox,
    QWidget,
)

from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_file
from phonomark._gui.dialogs.study_labels import StudyLabelsDialog
from phonomark._gui.toolkit.widgets import (
    STRETCH,
    ElidedLabel,
    button,
    check_box,
    choice,
    column,
    label,
    pick,
    row,
    tooltip,
)
from phonomark._model.raters.plan import SHARES, Plan, question_from
from phonomark._model.review.findings import FINDINGS
from phonomark._services.study.index import Index, index_in, index_name
from phonomark._services.study.planning import make_plan, plan_warnings, present_plan
from phonomark._services.study.reader import read_study
from phonomark_algorithms import Control

_TITLES = {"double": "Read twice", "unaided": "Read unaided", "reread": "Read again"}
_EDGES = (("Raters set them as they see fit", "free"), ("Fitted to the sound", "fitted"))
_NOTE = "Every recording is read once, and a person's recordings stay together. Once work begins, no assignment moves."


class PlanDialog(Dialog):
    """Edits the plan, and on saving assigns the recordings that have no rater yet."""

    def __init__(self, parent: QWidget, services: AppServices, folder: Path, on_saved: Callable[[str], None]) -> None:
        super().__init__(parent, "The study's plan", 820, 500)
        self._services, self._folder, self._on_saved = services, folder, on_saved
        self._index_name = ""
        self._shown_shares: dict[str, float] = {}
        self.raters, self.trainees = _lines("Raters", "One name to a line"), _lines("Trainees", "They have no vote")
        self.instructions = _lines("Instructions", "What every rater is shown")
        self.questions = _lines("The study's own questions", "One to a line, as in   Valve = native, prosthetic")
        self.shares = {name: QSpinBox(suffix=" %", maximum=100, singleStep=5) for name in SHARES}
        self.hide_names = check_box("Hide names and diagnoses", "Raters cannot switch this off", False, bool)
        self.hide_proposals = check_box("Hide all proposals", "Every reading is then unaided", False, bool)
        self.edges = choice("The rule for the edges of marks", _EDGES, lambda: None)
        self.required = QListWidget()
        self.required.setAccessibleName("Findings that are required before Finish")
        self.people = ElidedLabel(kind="muted")
        self.problem = label(kind="problem", wrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save = buttons.addButton("Save", QDialogButtonBox.ButtonRole.AcceptRole)
        self.save.setEnabled(False)
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        sides = row(self._who_reads(), self._what_is_asked())
        sides.insertSpacing(1, 18)
        sides.setStretch(0, 2)
        sides.setStretch(2, 3)
        self.setLayout(column(sides, label(_NOTE, "muted", wrap=True), self.problem, buttons, margin=14))
        self.problem.hide()
        self.questions.textChanged.connect(lambda: self._list_findings(self._ticked()))
        read = lambda _: present_plan(folder)  # noqa: E731
        services.files.submit("Reading the plan", read, self._show, on_stopped=self._show_problem, owner=self)

    def _who_reads(self) -> QFormLayout:
        form = QFormLayout()
        form.addRow(label("Who reads what", "heading"))
        form.addRow("Raters", self.raters)
        form.addRow("Trainees", self.trainees)
        self.trainees.setMaximumHeight(60)
        for name, meaning in SHARES.items():
            self.shares[name].setToolTip(tooltip(f"The share of the recordings that is {meaning}"))
            form.addRow(_TITLES[name], self.shares[name])
        tip = "A CSV or Excel table with a row for each recording or person"
        form.addRow("People", row(self.people, button("Choose…", self._choose_index, tip)))
        form.addRow(self.hide_names)
        form.addRow(self.hide_proposals)
        return form

    def _what_is_asked(self) -> QFormLayout:
        form = QFormLayout()
        form.addRow(label("What raters are asked", "heading"))
        form.addRow("Instructions", self.instructions)
        form.addRow("Questions", self.questions)
        self.questions.setMaximumHeight(60)
        form.addRow("Needed to\nfinish", self.required)
        labels = button("Define labels…", lambda: StudyLabelsDialog(self, self._services, self._folder).open())
        form.addRow("Edges", self.edges)
        form.addRow("Labels", row(labels, STRETCH))
        return form

    def _show(self, plan: Plan) -> None:
        self.raters.setPlainText("\n".join(plan.raters))
        self.trainees.setPlainText("\n".join(plan.trainees))
        self.instructions.setPlainText(plan.instructions)
        self.questions.setPlainText("\n".join(f"{each.title} = {', '.join(each.choices)}" for each in plan.questions))
        self._shown_shares = {name: getattr(plan, name) for name in SHARES}
        for name, share in self._shown_shares.items():
            self.shares[name].setValue(round(100 * share))
        self.hide_names.setChecked(plan.hide_names)
        self.hide_proposals.setChecked(plan.hide_proposals)
        pick(self.edges, plan.edges)
        self._list_findings(plan.required)
        self._index_name = plan.index
        self._use_index(plan.index)
        self.save.setEnabled(True)

    def _list_findings(self, ticked: tuple[str, ...]) -> None:
        self.required.clear()
        own = Plan(questions=tuple(map(question_from, _entered(self.questions)))).question_fields
        for name, finding in (own | FINDINGS).items():
            item = QListWidgetItem(finding.title, self.required)
            item.setData(Qt.ItemDataRole.UserRole, name)
            item.setCheckState(Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked)

    def _ticked(self) -> tuple[str, ...]:
        items = map(self.required.item, range(self.required.count()))
        return tuple(
            item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked
        )

    def _choose_index(self) -> None:
        def use(path: Path) -> None:
            self._use_index(index_name(path, self._folder))

        ask_file(self, "Choose the table of people", self._folder, use)

    def _use_index(self, name: str) -> None:
        def show(index: Index) -> None:
            self._index_name = name
            self.people.setText(index.path.name if index.path else "no table")
            self._show_problem("")

        read = lambda _: index_in(self._folder, name)  # noqa: E731
        self._services.files.submit("Reading the index", read, show, on_stopped=self._show_problem, owner=self)

    def _save(self) -> None:
        changes: dict[str, Any] = {
            "raters": _entered(self.raters),
            "trainees": _entered(self.trainees),
            "instructions": self.instructions.toPlainText().strip(),
            "questions": tuple(map(question_from, _entered(self.questions))),
            "required": self._ticked(),
            "edges": self.edges.currentData(),
            "hide_names": self.hide_names.isChecked(),
            "hide_proposals": self.hide_proposals.isChecked(),
            "index": self._index_name,
        }
        for name, share in self._shown_shares.items():
            # A share such as 1/3 must not count as changed, since it is shown rounded.
            changes[name] = (
                share if round(100 * share) == self.shares[name].value() else self.shares[name].value() / 100
            )
        work = partial(_saved, self._folder, changes, self._services.marks_folder)
        self._services.files.submit("Planning", work, self._finish, on_stopped=self._show_problem, owner=self)

    def _finish(self, summary: str) -> None:
        self.accept()
        self._on_saved(summary)

    def _show_problem(self, problem: str) -> None:
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))


def _saved(folder: Path, changes: dict[str, Any], marks_folder: Path | None, _: Control) -> str:
    """Write the plan, and say what it gives each rater."""
    plan = make_plan(folder, replace(present_plan(folder), **changes), marks_folder)
    counts = ", ".join(f"{name} {len(plan.of(name)):,}" for name in plan.readers)
    return " ".join([f"The plan is saved. Readings: {counts}.", *plan_warnings(read_study(folder, marks_folder))])


def _lines(name: str, hint: str) -> QPlainTextEdit:
    field = QPlainTextEdit(placeholderText=hint, tabChangesFocus=True)
    field.setAccessibleName(name)
    return field


def _entered(field: QPlainTextEdit) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, field.toPlainText().splitlines())))
