"""Finishing a recording: what is still open is mentioned first, and then the next recording opens."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QApplication, QWidget

from phonomark._gui.context.actions import Handlers
from phonomark._gui.dialogs.base import ask
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import accept, visit
from phonomark._gui.document.workspace import ALL_DONE, Workspace
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.marking.annotation import State
from phonomark._model.review.checks import Concern
from phonomark._model.review.findings import finding_title
from phonomark._services.study.final import DONE_STATES

_MOST_LISTED = 4


class FinishCommands:
    """The handlers that finish or give up a recording. No proposal is accepted unasked, or passed over in silence."""

    def __init__(self, window: QWidget, workspace: Workspace, document: Document, export: Callable[[], None]) -> None:
        self._window, self._workspace, self._document, self._export = window, workspace, document, export
        self._services = document.services

    def handlers(self) -> Handlers:
        document = self._document
        return {
            "finish": partial(document.proposer.when_settled, "Finish", self._finish),
            "give_up": self._give_up,
            "reopen": self._reopen,
        }

    def _reopen(self) -> None:
        if self._is_done():
            self._document.session.edit(lambda editor: editor.set_state("begun"))
        else:
            self._services.say("This recording is open already.")

    def _give_up(self) -> None:
        if self._document.session.refuses_edits():
            return
        self._leave("unusable")
        self._document.proposer.waiting.drop_all()

    def _finish(self) -> None:
        if QApplication.activeModalWidget():
            return  # An earlier F has asked a question, which a second one must not pass over.
        if self._services.adjudicating:
            # A rater may have saved since the recording was opened.
            self._document.adjudicator.read_votes(if_unchanged=self._mention_disputes)
        else:
            self._mention_proposals()

    def _mention_disputes(self) -> None:
        adjudicator = self._document.adjudicator
        count = len(adjudicator.open) + len(adjudicator.open_findings())
        if count and not self._is_done():
            self._ask(f"Still open: {counted(count, 'disagreement')}.", {"Finish anyway": self._mention_concerns})
        else:
            self._mention_concerns()

    def _mention_proposals(self) -> None:
        document = self._document
        waiting = document.proposer.pending.items

        def accept_and_go_on() -> None:
            accept(document, waiting)
            self._mention_concerns()

        if waiting and not self._is_done():
            question = f"Not accepted yet: {counted(len(waiting), 'proposal')}. Only marks are saved and exported."
            self._ask(question, {"Accept and finish": accept_and_go_on, "Finish without": self._mention_concerns})
        else:
            self._mention_concerns()

    def _mention_concerns(self) -> None:
        checker, plan = self._document.checker, self._services.plan
        if plan and not self._is_done() and (unanswered := plan.unanswered(self._document.session.annotation.findings)):
            self._workspace.cancel_opening()
            self._services.finding_wanted.emit(unanswered[0])
            self._services.say(f"Before you finish, the study needs: {', '.join(map(finding_title, unanswered))}.")
            return
        concerns = tuple(each for each in checker.at_finishing() if not self._document.adjudicator.explains(each))
        if self._is_done() or checker.mentioned.issuperset(concerns):
            self._leave("finished")
            return

        def finish_as_meant() -> None:
            checker.dismiss_checks(concerns)
            self._leave("finished")

        checker.mentioned.update(concerns)
        checker.refresh_now()
        show = partial(visit, self._document, concerns[0])
        self._ask(_summary(concerns), {"Show me": show, "It is meant: finish": finish_as_meant})

    def _is_done(self) -> bool:
        return self._document.session.editor.is_locked

    def _ask(self, question: str, answers: dict[str, Callable[[], object]]) -> None:
        # The answer needs this recording, so one that was on its way does not open.
        self._workspace.cancel_opening()
        ask(self._window, question, answers)

    def _leave(self, state: State) -> None:
        workspace, document = self._workspace, self._document
        if workspace.document is not document:
            return
        following = workspace.unfinished()
        if not self._is_done():
            document.session.edit(lambda editor: editor.set_state(state))
        if workspace.current != document.recording.path:
            return  # The user has already chosen where to go next.
        if following:
            workspace.open_recording(following[0])
        elif not self._services.adjudicating and any(e.state not in DONE_STATES for e in workspace.entries.values()):
            self._services.notify(
                "The recordings in this list are done. Clear its filter to see the others.", topic=ALL_DONE
            )
        elif workspace.listing.second_name:
            pass  # The second readings have been offered.
        elif workspace.listing.plan and workspace.listing.plan.handed_out:
            self._services.notify(
                "Every recording is done.", "Send back…", workspace.sending_wanted.emit, topic=ALL_DONE
            )
        elif self._services.blind:
            self._services.notify("Every recording is done.", topic=ALL_DONE)
        else:
            self._services.notify("Every recording is done.", "Export the study…", self._export, topic=ALL_DONE)


def _summary(concerns: tuple[Concern, ...]) -> str:
    lines = [f"At {concern.start_s:.1f} s: {concern.sentence}" for concern in concerns[:_MOST_LISTED]]
    more = [f"And {len(concerns) - _MOST_LISTED} more."] if len(concerns) > _MOST_LISTED else []
    return "\n".join([f"Before you finish, check {counted(len(concerns), 'place')} in your marks.", "", *lines, *more])
