"""The consensus of the open recording: it reads the raters' votes in the background, and lists what is to settle."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.other_annotations import OtherAnnotations
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import Job
from phonomark._model.marking.annotation import CONSENSUS, Annotation, Place
from phonomark._model.marking.marks import Mark
from phonomark._model.raters.adjudication import Dispute, is_in_dispute
from phonomark._model.raters.consensus import Consensus
from phonomark._model.raters.names import RaterName
from phonomark._model.raters.rulings import by_majority, in_runs, signed, taking
from phonomark._model.review.checks import Concern
from phonomark._services.study.reader import read_study_recording
from phonomark_algorithms import Control

_FOLLOWED = "The raters have changed their work. The consensus has followed, and kept your decisions."
_FROM_1_0_0 = "This consensus, saved by version 1.0.0, differed from its raters' marks. Check it, and finish it again."
_Merge = tuple[Consensus | None, list[str], list[RaterName]]


class Adjudicator(QObject):
    """Keeps the open consensus up to date with its raters, and holds the disputes that are still open."""

    changed = Signal()

    def __init__(self, services: AppServices, session: Session, others: OtherAnnotations, path: Path) -> None:
        super().__init__(session.parent())
        self._services, self._session, self._others, self._path = services, session, others, path
        self.consensus: Consensus | None = None
        """None unless two or more raters are being adjudicated."""
        self.open: list[Dispute] = []
        """A run of like disputes counts as one."""
        self.voters: list[RaterName] = []
        """Everyone who could have a vote here."""
        self._apart: set[Place] = set()
        self._left_out = _left_out(session.annotation)
        """Who had no vote when `consensus` was merged."""
        self.current: Dispute | None = None
        self._reading: Job | None = None
        if services.adjudicating:
            session.edited.connect(self._update)
            self.read_votes()

    def open_findings(self) -> list[str]:
        """Return the names of the findings on which the raters differ and the consensus is silent."""
        return self.consensus.findings.open_in(self._session.annotation.findings) if self.consensus else []

    def explains(self, concern: Concern) -> bool:
        """Tell whether what a check raised is only the gap that an open dispute leaves."""
        places = (each.place for dispute in self.open for each in dispute.parts or [dispute])
        return is_in_dispute(concern.start_s, concern.end_s, places)

    def read_votes(self, if_unchanged: Callable[[], object] = lambda: None) -> None:
        """Follow the raters' files as they are now. `if_unchanged` runs unless that gave something new to look at."""
        work = partial(_merge, self._path, self._services.marks_folder, self._session.annotation, self.consensus)
        files = self._services.files
        files.cancel(self._reading)
        self._reading = files.submit("Merging", work, partial(self._follow, if_unchanged), owner=self.parent())

    def point_at(self, dispute: Dispute) -> None:
        self.current = dispute
        self.changed.emit()

    def settle(self, dispute: Dispute, name: str, marks: Sequence[Mark]) -> None:
        """Decide a dispute for these marks, in an undo step called `name`."""
        self._decide(name, lambda rules, work: rules.settled(work, dispute, marks), "Another mark is in the way.")

    def take_throughout(self, rater: str) -> None:
        self._decide(f"Take {rater}'s throughout", partial(taking, rater=rater), "That settles nothing more.")

    def take_majority(self) -> None:
        self._decide("Take the majority", by_majority, "What is left has no majority.")

    def split(self, run: Dispute) -> None:
        """List the disputes of a run one by one."""
        self._apart |= {part.place for part in run.parts}
        self._update()

    def set_vote(self, rater: str, has_vote: bool) -> None:
        """Give a rater a vote in this recording, or take it away. The decisions so far stay."""

        def chosen(_: Consensus, work: Annotation) -> Annotation:
            assert work.basis
            others = tuple(name for name in work.basis.left_out if RaterName(name) != rater)
            return replace(work, basis=replace(work.basis, left_out=others if has_vote else (*others, rater)))

        self._decide("Choose the voters", chosen)

    def overrule_unusable(self, dispute: Dispute) -> None:
        self._decide("Merge the other raters", lambda rules, work: rules.usable_after_all(work, dispute))

    def _decide(self, name: str, rule: Callable[[Consensus, Annotation], Annotation], if_nothing: str = "") -> None:
        work = self._session.annotation
        if self.consensus and (decided := rule(self.consensus, work)) is not work:
            self._session.edit(lambda editor: editor.decide(name, decided))
        elif if_nothing:
            self._services.say(if_nothing)

    def _follow(self, if_unchanged: Callable[[], object], merge: _Merge) -> None:
        (consensus, unreadable, self.voters), before = merge, self._session.annotation
        has_same_voters, self._left_out = self._left_out == _left_out(before), _left_out(before)
        is_first, self.consensus = self.consensus is None, consensus
        if unreadable and is_first:
            self._services.notify(
                f"The marks of {', '.join(unreadable)} cannot be read, so they may not count in full."
            )
        if consensus is None or (before.basis and before.basis.votes == consensus.votes):
            is_news = False
        elif is_news := bool(before.basis) or consensus.outdates(before):
            self._session.edit(lambda editor: editor.amend(consensus.followed(before)))
        else:
            # Opening a consensus that is up to date must not rewrite its file.
            self._session.work.amend_unsaved(consensus.followed(before))
        self._update()
        if is_news and has_same_voters and before.state != "new":
            self._others.read()
            self._services.notify(_FOLLOWED if before.basis else _FROM_1_0_0)
        if not is_news:
            if_unchanged()

    def _update(self) -> None:
        work, editor = self._session.annotation, self._session.editor
        if _left_out(work) != self._left_out:
            self.read_votes()
            return
        # Undo, or restoring a version, may have brought back a consensus of earlier votes.
        amended = self.consensus.followed(work) if self.consensus else work
        if editor.undo_name:
            amended = signed(amended, self._services.preferences.rater)
        if amended is not work:
            self._session.edit(lambda editor: editor.amend(amended))
            return
        self.open = in_runs(self.consensus.open_disputes(work), self._apart) if self.consensus else []
        if self.current not in self.open:
            self.current = None
        self.changed.emit()


def _left_out(work: Annotation) -> tuple[str, ...]:
    return work.basis.left_out if work.basis else ()


def _merge(path: Path, marks_folder: Path | None, work: Annotation, known: Consensus | None, _: Control) -> _Merge:
    stored = read_study_recording(path, marks_folder)
    votes, unreadable = stored.votes(work), [str(rater) for rater in stored.unread if rater != CONSENSUS]
    if work.basis and work.basis.votes == votes:
        votes = work.basis.votes  # The very same object, which later comparisons see at once.
    if known and known.votes == votes:
        return known, unreadable, stored.voters
    return (Consensus(votes) if len(votes) > 1 else None), unreadable, stored.voters
