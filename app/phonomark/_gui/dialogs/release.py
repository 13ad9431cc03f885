"""Publishing a study: the lead's choices on one side, and what would go out on the other."""

from functools import partial
from itertools import chain, count
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QSpinBox,
    QTabWidget,
    QWidget,
)

from phonomark._formats.study.release_key import SPLITS, ReleaseOptions, Version
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_folder
from phonomark._gui.toolkit.jobs import Job
from phonomark._gui.toolkit.widgets import (
    STRETCH,
    button,
    check_box,
    choice,
    column,
    holder,
    label,
    pick,
    row,
    scrolling,
    thin_bar,
)
from phonomark._model.review.findings import FINDINGS
from phonomark._services.study.release import LICENCES, STATEMENTS, Draft, Survey, survey_study, write_release
from phonomark_algorithms import Control

_SWITCHES = {
    "readings": "Also publish each rater's own marks, under a code",
    "leave_out": "Leave out recordings without a final answer",
    "with_labels": "Take the label file where no rater has marked",
    "amend": "Replace the last version, which was never published",
}
_MISSING_SHOWN = 200


class ReleaseDialog(Dialog):
    """Reads the study, shows what each choice lets out, and writes the release. Closing it stops the work."""

    def __init__(self, parent: QWidget, services: AppServices, folder: Path) -> None:
        super().__init__(parent, "Release the data set", 1000, 600)
        self._services, self._folder = services, folder
        self._survey: Survey | None = None
        self._draft: Draft | None = None
        self._failure = ""
        self._typing = QTimer(self, singleShot=True, interval=200)
        self._typing.timeout.connect(self._update)
        self.tabs = QTabWidget()
        self.tabs.addTab(holder(column(self._choices(), margin=8)), "Release")
        self.tabs.addTab(holder(column(self._card(), margin=8)), "Data card")
        self.warnings, self.preview = label(kind="problem", wrap=True), label(wrap=True)
        self.status, self._bar = label(wrap=True), thin_bar("Progress")
        self.publish = button("Write the release", self._write, "Nothing is uploaded", primary=True)
        shown = scrolling(holder(column(self.warnings, self.preview, STRETCH)))
        sides = row(self.tabs, column(label("What goes out", "heading"), shown))
        bottom = row(self.status, self.close_button(), self.publish)
        for layout, at in ((sides, 0), (sides, 1), (bottom, 0)):
            layout.setStretch(at, 1)
        self.setLayout(column(sides, self._bar, bottom, margin=12))
        ticking = QTimer(self, interval=200)
        ticking.timeout.connect(lambda: self._bar.setValue(round(100 * (self._job.progress or 0))))
        ticking.start()
        self._set_busy("Reading the study…")
        work = partial(survey_study, folder, services.marks_folder)
        self._job: Job = services.study.submit(
            "Reading the study", work, self._fill, on_stopped=self._stopped, owner=self
        )

    def done(self, result: int) -> None:
        self._services.study.drop(self)
        super().done(result)

    def _choices(self) -> QFormLayout:
        self.title, self.out, self.licence = QLineEdit(), QLineEdit(), QComboBox(editable=True)
        self.licence.addItems(("", *LICENCES))
        self.columns = QListWidget()
        self.balance = choice("What the splits are balanced on", [("nothing", "")], self._update)
        self.shares = [QSpinBox(maximum=100, prefix=f"{name} ", suffix="%") for name in SPLITS]
        self.switches = {
            name: check_box(text, text, False, lambda _: self._update()) for name, text in _SWITCHES.items()
        }
        changes = (self.title.textChanged, self.licence.editTextChanged, self.columns.itemChanged)
        for changed in (*changes, *(each.valueChanged for each in self.shares)):
            changed.connect(lambda *_: self._typing.start())
        browse = partial(
            ask_folder,
            self,
            "An empty folder for the release",
            self._folder.parent,
            lambda path: self.out.setText(str(path)),
        )
        form = QFormLayout()
        form.addRow("&Title", self.title)
        form.addRow("&Licence", self.licence)
        form.addRow("&Columns", self.columns)
        form.addRow("People", row(*self.shares))
        form.addRow("&Balance on", self.balance)
        for box in self.switches.values():
            form.addRow("", box)
        form.addRow("Folder", row(self.out, button("Choose…", browse)))
        self.out.setAccessibleName("Folder for the release")
        return form

    def _card(self) -> QFormLayout:
        self.statements, form = {}, QFormLayout()
        for topic, meaning in STATEMENTS.items():
            self.statements[topic] = field = QPlainTextEdit(placeholderText=meaning.capitalize(), tabChangesFocus=True)
            field.textChanged.connect(self._typing.start)
            form.addRow(topic.capitalize(), field)
        return form

    def _fill(self, survey: Survey) -> None:
        """Offer the study's columns, and start from the choices of its last release."""
        self._survey, last, columns = survey, survey.key.options, survey.study.index.columns
        self.title.setText(last.title)
        self.licence.setEditText(last.licence)
        names = chain(["data set"], (f"data set ({number})" for number in count(2)))  # The study's name stays behind.
        self.out.setText(str(next(path for name in names if not (path := self._folder.parent / name).exists())))
        for name in columns:
            QListWidgetItem(name, self.columns).setCheckState(
                Qt.CheckState.Checked if name in last.columns else Qt.CheckState.Unchecked
            )
        answered = {name for each in survey.candidates for name in each.findings or ()}
        for name in dict.fromkeys((*columns, *filter(answered.__contains__, FINDINGS))):
            self.balance.addItem(name, name)
        pick(self.balance, last.balance)
        for box, share in zip(self.shares, last.shares, strict=True):
            box.setValue(round(100 * share / sum(last.shares)))
        for topic, field in self.statements.items():
            field.setPlainText(last.statements.get(topic, ""))
        self.switches["readings"].setChecked(last.readings)
        self.switches["leave_out"].setVisible(any(each.reason for each in survey.candidates))
        self.switches["with_labels"].setVisible(any(each.kind == "labels" for each in survey.candidates))
        self.switches["amend"].setVisible(bool(survey.key.versions))
        self._stopped("")
        self.title.setFocus()

    def _update(self) -> None:
        self._typing.stop()
        if not self._survey or not self.tabs.isEnabled():
            return
        items = map(self.columns.item, range(self.columns.count()))
        train, validation, test = (box.value() for box in self.shares)
        options = ReleaseOptions(
            title=self.title.text(),
            licence=self.licence.currentText(),
            columns=tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked),
            balance=self.balance.currentData() or "",
            shares=(train, validation, test),
            seed=self._survey.key.options.seed,
            readings=self.switches["readings"].isChecked(),
            leave_out=self.switches["leave_out"].isChecked(),
            with_labels=self.switches["with_labels"].isChecked(),
            amend=self.switches["amend"].isChecked(),
            statements={topic: field.toPlainText() for topic, field in self.statements.items()},
        )
        self.publish.setEnabled(False)
        self._services.live.drop(self)
        self._services.live.submit(
            "Updating",
            partial(_previewed, self._survey, options),
            self._show,
            on_stopped=self.status.setText,
            owner=self,
        )

    def _show(self, result: tuple[Draft, list[str]]) -> None:
        self._draft, lines = result
        self.warnings.setText("\n\n".join(self._draft.warnings))
        self.preview.setText("\n\n".join(lines))
        self.status.setText(self._failure or self._draft.obstacle)
        self._failure = ""
        self.publish.setEnabled(not self._draft.obstacle)

    def _write(self) -> None:
        if self._typing.isActive() or not self._draft:
            self._update()  # Nothing goes out that has not been shown.
            return
        out = self._folder.parent / Path(self.out.text()).expanduser()

        def written(version: Version) -> None:
            self._services.notify(
                f"Wrote version {version.number} of the release to {out}. Read its README.md before you upload it."
            )
            self.accept()

        self._set_busy("Writing the release…")
        work = partial(write_release, self._draft, out)
        self._job = self._services.study.submit(
            "Writing the release", work, written, on_stopped=self._stopped, owner=self
        )

    def _set_busy(self, doing: str) -> None:
        self.status.setText(doing)
        self.tabs.setEnabled(not doing)
        self.publish.setEnabled(False)
        self._bar.setVisible(bool(doing))

    def _stopped(self, failure: str) -> None:
        self._set_busy("")
        self._failure = failure
        self.status.setText(failure)
        self._update()


def _previewed(survey: Survey, options: ReleaseOptions, _control: Control) -> tuple[Draft, list[str]]:
    draft = Draft(survey, options)
    missing = [f"{each.name}: {each.reason}" for each in draft.missing[:_MISSING_SHOWN]] + ["…"] * (
        len(draft.missing) > _MISSING_SHOWN
    )
    return draft, [*draft.preview(), *["\n".join(["Without a final answer:", *missing])] * bool(missing)]
