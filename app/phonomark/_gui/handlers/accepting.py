"""Commands that accept proposals, or say that what a check has raised is meant."""

from collections.abc import Callable, Collection
from functools import partial

from phonomark._gui.context.actions import Handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import accept
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.proposals import LOOKED_AT, beyond_doubt, successors_of, unjudged
from phonomark._model.review.checks import Concern
from phonomark_algorithms import Event


class AcceptCommands:
    """The handlers that accept proposals. Each fixes its stretch or selection at the key press, though it may wait."""

    def __init__(self, document: Document) -> None:
        self._document, self._session, self._proposer = document, document.session, document.proposer

    def handlers(self) -> Handlers:
        proposer = self._proposer
        if self._document.services.blind.proposals:
            return {"accept": self._accept_selected}
        return {
            "accept": self._accept_selected,
            "accept_visible": self._accept_visible,
            "accept_sure": partial(
                self._accept,
                "Accept all but the doubtful",
                lambda: beyond_doubt(proposer.pending.items, proposer.doubts),
            ),
            "accept_all": partial(proposer.when_settled, "Accept all", self._accept_all),
            "forget_rejections": lambda: self._session.edit(Editor.forget_rejections),
            "fit_proposals": self._toggle_fitting,
            "compute": self._document.results.refresh,
        }

    def _toggle_fitting(self) -> None:
        services = self._document.services
        services.preferences.fit_proposals = not services.preferences.fit_proposals
        services.lanes_changed.emit()

    def _accept_selected(self) -> None:
        document, selected, stretch = self._document, self._session.selected_proposals, self._session.time_range
        checks = (*(() if selected else document.checker.concerns), *document.checker.unjudged())
        concerns = tuple(each for each in checks if (each.start_s, each.end_s) == stretch)
        if self._session.refuses_edits():
            return
        if concerns:
            document.checker.dismiss_checks(concerns)
            self._session.select()
            document.services.say("Noted as meant.")
        if selected or not concerns:
            self._accept("Accept", lambda: successors_of(selected, self._proposer.pending))

    def _accept_all(self) -> None:
        """Accepting all ends the doubts about proposals, and so also those about marks that an edit made of them."""
        document, waiting = self._document, self._proposer.pending.items
        doubts, whole = document.checker.unjudged(), Concern(0.0, document.recording.duration_s, "", LOOKED_AT)
        if waiting or not doubts:
            accept(document, waiting)
        else:
            document.services.say(f"Accepted {counted(len(doubts), 'doubtful place')}.")
        if (waiting or doubts) and unjudged(self._session.annotation):
            document.checker.dismiss_checks([whole], joins_last_step=bool(waiting))

    def _accept_visible(self) -> None:
        start_s, end_s = self._document.viewport.start_s, self._document.viewport.end_s
        self._accept("Accept all in view", lambda: self._proposer.pending.peaking(start_s, end_s))

    def _accept(self, name: str, choose: Callable[[], Collection[Event]]) -> None:
        self._proposer.when_settled(name, lambda: accept(self._document, choose()))
