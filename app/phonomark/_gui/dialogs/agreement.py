"""Every table of a study's agreement."""

from pathlib import Path

from PySide6.QtWidgets import QTabWidget, QWidget

from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_target, save_bytes
from phonomark._gui.dialogs.score_view import ScoreView
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.widgets import STRETCH, button, choice, column, label, row
from phonomark._services.evaluation.tables import ScoreTable
from phonomark._services.study.agreement_tables import agreement_tables, recordings_table
from phonomark._services.study.reader import read_study
from phonomark._services.study.study_agreement import StudyAgreement, study_agreement
from phonomark_algorithms import Control

_TABLE_KINDS = {"csv": ("CSV table", ".csv"), "markdown": ("Markdown table", ".md")}


class AgreementDialog(Dialog):
    """Shows what `phonomark agree` prints, with a tab for each table."""

    def __init__(self, parent: QWidget, services: AppServices, workspace: Workspace) -> None:
        super().__init__(parent, "Agreement over the study", 1080, 520)
        self._services, self._paths, self._folder = services, workspace.study, workspace.folder or Path()
        self._found: StudyAgreement | None = None
        self.group = choice("A column of the index to group by", [("nothing", "")], self._measure)
        self.group.setMinimumContentsLength(18)
        self.tabs, self.note = QTabWidget(), label(kind="muted", wrap=True)
        self.save = button("Save table…", self._save, "Save the table in view as CSV or Markdown")
        top, bottom = (
            row(label("Group by", "heading"), self.group, STRETCH),
            row(self.save, STRETCH, self.close_button()),
        )
        self.setLayout(column(top, self.tabs, self.note, bottom, margin=12))
        self._measure()

    def done(self, result: int) -> None:
        self._services.study.drop(self)
        super().done(result)

    def _measure(self) -> None:
        services, known, groups = self._services, self._found, list(filter(None, [self.group.currentData()]))

        def work(control: Control) -> tuple[StudyAgreement, list[ScoreTable]]:
            found = known or study_agreement(read_study(self._paths, services.marks_folder), None, control)
            return found, [*agreement_tables(found, groups), *[recordings_table(found)] * bool(found.by_recording)]

        self.note.setText("Comparing the raters…")
        self.save.setEnabled(False)
        services.study.drop(self)
        services.study.submit(
            "Agreement", work, self._show, on_stopped=lambda why: self.note.setText(why or "Cancelled."), owner=self
        )

    def _show(self, result: tuple[StudyAgreement, list[ScoreTable]]) -> None:
        self._found, tables = result
        for name in self._found.index.columns if self.group.count() == 1 else ():
            self.group.addItem(name, name)
        while old := self.tabs.widget(0):
            self.tabs.removeTab(0)
            old.deleteLater()
        for table in tables:
            self.tabs.addTab(view := ScoreView(), table.title.replace("&", "&&"))
            view.show_table(table, "")
            if table.headings[0] == self.group.currentData():
                self.tabs.setCurrentWidget(view)
        self.save.setEnabled(bool(tables))
        problems = [f"{each.path.name}: {each.cause}" for each in self._found.problems[:3]]
        self.note.setText("\n".join(problems) or ("" if tables else "No recording has been read twice yet."))

    def _save(self) -> None:
        view = self.tabs.currentWidget()
        assert isinstance(view, ScoreView)

        def write(path: Path, kind: str, table: ScoreTable = view.scores) -> None:
            save_bytes(self._services, path, table.as_csv() if kind == "csv" else table.as_markdown().encode())

        ask_target(self, "Save the table", self._folder / "agreement", _TABLE_KINDS, write)
