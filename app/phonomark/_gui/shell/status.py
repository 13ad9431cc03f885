"""How the window tells the user things: the status bar, and the notices above the lanes."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QFrame, QStatusBar, QToolButton, QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.jobs import Job
from phonomark._gui.toolkit.widgets import ElidedLabel, button, column, counted, holder, label, row, thin_bar, tooltip

_REMARK_MS = 6000
_MOST_NOTICES = 3


class StatusBar(QStatusBar):
    """Shows a hint, what is running, the count of marks, whether they are saved, and who is rating."""

    def __init__(self, services: AppServices, workspace: Workspace, actions: Actions) -> None:
        super().__init__(sizeGripEnabled=False)
        self._services, self._workspace, self._actions = services, workspace, actions
        self._document: Document | None = None
        self._hint = ""
        self.message = ElidedLabel()
        self.counts, self.saving, self._task = label(), label(kind="muted"), label(kind="muted")
        self.bar = thin_bar("Progress")
        self.bar.setFixedWidth(110)
        self.cancel = button("Cancel", self._cancel, "Stop what is being computed")
        self.cancel.setStyleSheet("padding: 1px 8px;")
        self.progress = holder(row(self._task, self.bar, self.cancel))
        self.buttons = {name: self._button(name) for name in ("rater", "blind")}
        self.setContentsMargins(8, 0, 4, 0)
        self.addWidget(self.message, 1)
        for widget in (self.progress, self.counts, self.saving, *self.buttons.values()):
            self.addPermanentWidget(widget)
        self.counts.setIndent(8)
        self.saving.setIndent(8)
        self.saving.setMinimumWidth(self.fontMetrics().horizontalAdvance("Saving…    "))
        self.progress.hide()
        self._remark = QTimer(self, interval=_REMARK_MS, singleShot=True)
        self._remark.timeout.connect(lambda: self.message.setText(self._hint))
        self._poll = QTimer(self, interval=100)
        self._poll.timeout.connect(self._show_progress)
        services.said.connect(self._say)
        for worker in (services.files, services.study, services.analysis):
            worker.changed.connect(self._watch)

    def follow(self, document: Document | None) -> None:
        self._document = document
        self._remark.stop()
        self.message.clear()
        if document:
            for signal in (document.session.save_changed, document.places_changed):
                signal.connect(self.refresh)

    def show_hint(self, hint: str) -> None:
        """Show a hint about what is under the mouse, unless a remark is less than two seconds old."""
        if hint != self._hint:
            self._hint = hint
            if not self._remark.isActive() or self._remark.remainingTime() < _REMARK_MS - 2000:
                self.message.setText(hint)

    def refresh(self) -> None:
        self._actions["rater"].setIconText(self._services.rater.replace("&", "&&"))
        document, blind = self._document, self._services.blind
        half = "Names hidden" if blind.names else "Proposals hidden"
        self._actions["blind"].setIconText("Blind" if blind.names == blind.proposals else half)
        self.counts.setText(_counts(document) if document else "")
        self.saving.setText(_saving(document) if document else "")
        if document:
            where = "" if blind.names else f"Every edit is saved to {document.session.work.path}"
            self.saving.setToolTip(tooltip(document.session.work.problem or where))

    def _button(self, name: str) -> QToolButton:
        made = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        made.setIconSize(QSize(15, 15))
        made.setDefaultAction(self._actions[name])
        made.setAccessibleName(self._actions[name].text())
        made.setStyleSheet("padding: 1px 4px;")
        return made

    def _say(self, text: str) -> None:
        self.message.setText(text)
        self._remark.start()

    def _job(self) -> Job | None:
        services = self._services
        workers = (services.files, services.study, services.analysis)
        return next((w.running if w.running in w.jobs else w.jobs[0] for w in workers if w.jobs), None)

    def _watch(self) -> None:
        """Start polling the progress of a job. One that ends within a tenth of a second never flashes the bar."""
        if not self._job():
            self._show_progress()
        elif not self._poll.isActive():
            self._poll.start()

    def _show_progress(self) -> None:
        job = self._job()
        self.progress.setVisible(job is not None)
        if job is None:
            self._poll.stop()
            return
        compiling = self._services.compiler.busy and not job.progress and job in self._services.analysis.jobs
        self._task.setText("Setting up, only this once" if compiling else job.title)
        self.bar.setRange(0, 100 if job.progress else 0)
        self.bar.setValue(round(100 * job.progress))

    def _cancel(self) -> None:
        services = self._services
        if services.files.jobs:
            self._workspace.cancel_opening()
        (services.study if services.study.jobs else services.analysis).cancel_for_user()


def _counts(document: Document) -> str:
    waiting = len(document.proposer.pending.items)
    places = len(document.places_to_check)
    parts = (
        counted(len(document.session.marks), "mark"),
        waiting and f"{waiting:,} proposed",
        places and f"{places} to check",
    )
    return "  ·  ".join(part for part in parts if part)


def _saving(document: Document) -> str:
    work = document.session.work
    if work.at_risk:
        return "NOT SAVED"
    if not work.is_saved:
        return "Saving…"
    return "Saved elsewhere" if work.problem else "" if work.editor.annotation.state == "new" else "Saved"


class Notices(QWidget):
    """Shows up to three notices, each with a button to dismiss it and perhaps one that acts on it."""

    def __init__(self, services: AppServices) -> None:
        super().__init__()
        self._layout = column(margin=4)
        self.shown: dict[str, QFrame] = {}
        self._text_on: dict[object, str] = {}
        self.setLayout(self._layout)
        self.hide()
        services.noticed.connect(self._add)

    def clear(self, *_: object) -> None:
        self._text_on.clear()
        for text in list(self.shown):
            self._remove(text)

    def _add(self, text: str, offer: str, action: Callable[[], object] | None, topic: object) -> None:
        def take_offer() -> None:
            self._remove(text)
            if action:
                action()

        if topic is not None:
            self._remove(self._text_on.get(topic, ""))
            self._text_on[topic] = text
        if not text:
            return
        self._remove(text if text in self.shown or len(self.shown) < _MOST_NOTICES else next(iter(self.shown)))
        words = label(text, wrap=True)
        words.setAccessibleName(f"Notice: {text}")
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        words.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row(words, *([button(offer, take_offer, primary=True)] if offer else []))
        layout.addWidget(button("Dismiss", lambda: self._remove(text)))
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 5, 6, 5)
        frame = self.shown[text] = QFrame()
        frame.setProperty("kind", "notice")
        frame.setLayout(layout)
        self._layout.addWidget(frame)
        self.show()

    def _remove(self, text: str) -> None:
        if frame := self.shown.pop(text, None):
            frame.hide()
            frame.deleteLater()
        self.setVisible(bool(self.shown))
