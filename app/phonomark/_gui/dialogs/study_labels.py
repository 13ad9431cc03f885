"""The dialog in which a study defines labels of its own."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QWidget

from phonomark._formats.labels.names import label_of
from phonomark._formats.study.study_labels import checked_study_labels, read_study_labels, write_study_labels
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.toolkit.widgets import button, choice, column, counted, holder, label, pick, row, scrolling
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.vocabulary import LONGEST_LABEL, StudyLabel

_KINDS = (("Sound: a click", "sound"), ("Span: a drag", "span"))
_INTRODUCTION = (
    "Labels for what the built-in ones do not cover. They are saved in the study's folder, so every "
    "rater gets them with K. Renaming or removing one leaves the marks that were made with it as they are."
)


class LabelRow(QWidget):
    """The fields of one label."""

    def __init__(self, shown: StudyLabel) -> None:
        super().__init__()
        self.name = QLineEdit(shown.name, placeholderText="Name", maxLength=LONGEST_LABEL)
        self.name.setAccessibleName("Name of the label")
        self.kind = choice("How it is marked", _KINDS, lambda: None)
        self.kind.setMinimumContentsLength(11)
        pick(self.kind, shown.kind)
        self.meaning = QLineEdit(shown.meaning, placeholderText="What it means (optional)")
        self.meaning.setAccessibleName("Meaning of the label")
        self.meaning.setCursorPosition(0)
        layout = row(self.name, self.kind, self.meaning, button("Remove", self.hide))
        layout.setStretchFactor(self.name, 2)
        layout.setStretchFactor(self.meaning, 3)
        self.setLayout(layout)

    def entered(self) -> StudyLabel | None:
        """Return the label, or None if the row is empty or was removed."""
        name, meaning = self.name.text().strip(), self.meaning.text().strip()
        return StudyLabel(name, self.kind.currentData(), meaning) if (name or meaning) and not self.isHidden() else None


class StudyLabelsDialog(Dialog):
    """Edits the labels file in a study's folder."""

    def __init__(self, parent: QWidget, services: AppServices, folder: Path | None) -> None:
        super().__init__(parent, "The study's labels", 640, 320)
        assert folder is not None
        self._services, self._folder = services, folder
        self.rows: list[LabelRow] = []
        self._list = column()
        self.problem = label(kind="problem", wrap=True)
        self.problem.hide()
        self._add = button("Add a label", lambda: self._add_row(StudyLabel("")).name.setFocus())
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._save_button = buttons.addButton("Save", QDialogButtonBox.ButtonRole.AcceptRole)
        self._save_button.setDefault(True)
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        rows = scrolling(holder(column(self._list, None)))
        self.setLayout(column(label(_INTRODUCTION, wrap=True), rows, self.problem, row(self._add, buttons), margin=14))
        self._set_busy(True)
        services.files.submit(
            "Reading the study's labels",
            lambda _: read_study_labels(folder),
            self._show_labels,
            on_stopped=self._show_unread,
            owner=self,
        )

    def _show_labels(self, labels: Sequence[StudyLabel]) -> None:
        for each in (*labels, StudyLabel("")):
            self._add_row(each)
        self._set_busy(False)
        self.rows[-1].name.setFocus()

    def _show_unread(self, problem: str) -> None:
        self._show_labels(())
        self._show_problem(f"{problem or 'Reading was cancelled'}. Saving replaces the labels in that file.")

    def _add_row(self, shown: StudyLabel) -> LabelRow:
        self.rows.append(added := LabelRow(shown))
        self._list.addWidget(added)
        added.show()
        return added

    def _save(self) -> None:
        try:
            labels = checked_study_labels(each for row in self.rows if (each := row.entered()))
        except PhonomarkError as error:
            self._show_problem(str(error))
            return
        for each in labels:
            if (built_in := label_of(each.name)) is not None:
                self._show_problem(f"“{each.name}” is another name for the built-in label {built_in}; use that one.")
                return
        self._set_busy(True)
        folder = self._folder
        self._services.files.submit(
            "Saving the study's labels",
            lambda _: write_study_labels(folder, labels),
            lambda _: self._finish(len(labels)),
            on_stopped=self._show_problem,
            owner=self,
        )

    def _finish(self, count: int) -> None:
        self._services.say(f"The study has {counted(count, 'label')} of its own.{' Press K to use one.' * bool(count)}")
        self.accept()

    def _show_problem(self, problem: str) -> None:
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self._set_busy(False)

    def _set_busy(self, busy: bool) -> None:
        self._add.setEnabled(not busy)
        self._save_button.setEnabled(not busy)
