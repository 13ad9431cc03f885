"""Exporting a whole study."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from phonomark._formats.labels import FORMATS
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_folder
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.widgets import button, choice, column, counted, label, row
from phonomark._services.study.export import ExportSummary, export_study


class ExportStudyDialog(Dialog):
    """Asks whose marks to export, in which format and where to, and then starts the export."""

    def __init__(self, parent: QWidget, services: AppServices, workspace: Workspace) -> None:
        super().__init__(parent, "Export the study", 600, 230)
        self._services, self._workspace = services, workspace
        folder = workspace.folder or Path.home()
        self.folder = QLineEdit(f"{folder} export")
        self.folder.setAccessibleName("Folder to export to")
        formats = [(each.title, name) for name, each in FORMATS.items()]
        self.format = choice("The format of the label files", formats, lambda: None)
        whose = [("The final answers", None), ("All raters", ""), *((name, str(name)) for name in workspace.raters)]
        self.raters = choice("Whose marks", whose, lambda: None)
        clips = (("None", ""), ("One for each beat", "beats"), ("One for each mark", "marks"), ("Both", "beats marks"))
        self.clips = choice("Whether to cut the sound into WAV files", clips, lambda: None)
        browse = partial(ask_folder, self, "Export to", folder, lambda path: self.folder.setText(str(path)))
        form = QFormLayout()
        form.addRow("Marks", self.raters)
        form.addRow("Format", self.format)
        form.addRow("WAV files", self.clips)
        form.addRow("Folder", row(self.folder, button("Choose…", browse)))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)
        words = (
            "One label file for each final answer or reading, and tables of the recordings with their findings, of all "
            "marks and of all beats. The tables come as CSV and, for Excel, as study.xlsx."
        )
        self.setLayout(column(label(words, wrap=True), form, buttons, margin=14))

    def _export(self) -> None:
        services, out, rater = self._services, Path(self.folder.text()).expanduser(), self.raters.currentData()
        study, kind = self._workspace.study, self.format.currentData()

        def report(summary: ExportSummary) -> None:
            services.notify(" ".join(summary.notes))
            if summary.problems:
                services.notify(
                    f"{counted(len(summary.problems), 'problem')} came up; see the manifest. {summary.problems[0]}"
                )

        raters, clips = [rater] if rater else None, self.clips.currentData().split()
        work = partial(export_study, study, out, kind, raters, services.marks_folder, clips=clips, gold=rater is None)
        services.study.submit("Exporting", work, report)
        self.accept()
