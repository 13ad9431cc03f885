"""The findings and the site that are suggested for the open recording."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark
from phonomark._model.review.findings import Findings
from phonomark._model.review.suggestions import open_suggestions, suggest_findings
from phonomark_algorithms import Track


class Suggester(QObject):
    """Follows the rater's marks in the background. Nothing that it suggests is saved before it is confirmed."""

    changed = Signal()
    confirmed = Signal()

    def __init__(self, services: AppServices, session: Session, clear: Track, site: str) -> None:
        super().__init__(session.parent())
        self._services, self._session, self._clear, self._site = services, session, clear, site
        self._live = CoalescingJob(services.live, owner=session.parent())
        self._marks: tuple[Mark, ...] = ()
        self.suggested: Findings = {}
        """What `_marks` suggest, answered or not."""
        session.marks_changed.connect(self._suggest)
        session.edited.connect(self.changed)
        if session.marks:
            self._suggest()

    @property
    def findings(self) -> Findings:
        """The suggestions that wait to be confirmed."""
        session = self._session
        return {} if session.editor.is_locked else open_suggestions(self.suggested, session.annotation.findings)

    @property
    def site(self) -> str:
        return "" if self._session.editor.is_locked or self._session.annotation.site else self._site

    def confirm(self) -> None:
        """Take the suggestions as answers. Those for earlier marks are never confirmed."""
        if self._session.refuses_edits():
            return
        if (marks := self._session.marks) != self._marks:
            self._live.cancel()
            self._keep(marks, suggest_findings(self._clear, marks))
        findings, site = self.findings, self.site

        def take(editor: Editor) -> None:
            editor.set_findings("Confirm the suggested findings", findings)
            editor.describe(editor.annotation.notes, site or editor.annotation.site)

        if findings or site:
            self._session.edit(take)
            self.confirmed.emit()
        else:
            self._services.say("No suggestion is waiting. They follow from your own marks.")

    def _suggest(self) -> None:
        marks = self._session.marks
        self._live.request(lambda _: suggest_findings(self._clear, marks), partial(self._keep, marks))

    def _keep(self, marks: tuple[Mark, ...], suggested: Findings) -> None:
        self._marks, self.suggested = marks, suggested
        self.changed.emit()
