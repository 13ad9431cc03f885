"""The checks of the rater's own marks, run again in the background after each edit."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.proposer import Proposer
from phonomark._gui.document.r_peaks import RPeakFinder
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.review.checks import Concern, check_marks


class Checker(QObject):
    """Holds what looks wrong in the rater's marks, and which of it finishing has already mentioned."""

    changed = Signal()

    def __init__(self, services: AppServices, session: Session, proposer: Proposer, r_peaks: RPeakFinder) -> None:
        super().__init__(session.parent())
        self._services, self._session, self._proposer, self._r_peaks = services, session, proposer, r_peaks
        self._live = CoalescingJob(services.live, owner=session.parent())
        self.concerns: tuple[Concern, ...] = ()
        self.mentioned: set[Concern] = set()
        """What finishing has already told the rater about."""
        for signal in (session.edited, proposer.caught_up, r_peaks.changed):
            signal.connect(self._check)
        self._check()

    def at_finishing(self) -> tuple[Concern, ...]:
        """Check the marks now, as all that there will be."""
        return check_marks(self._session.annotation, r_peaks_s=self._r_peaks.peaks_s, is_complete=True)

    def refresh_now(self) -> None:
        self._live.cancel()
        self._show(self._work()())

    def dismiss_checks(self, concerns: tuple[Concern, ...]) -> None:
        self._session.edit(lambda editor: editor.dismiss_checks([concern.as_place() for concern in concerns]))

    def close(self) -> None:
        self._live.cancel()

    def _work(self) -> partial[tuple[Concern, ...]]:
        # Without proposals, a rater works from one end to the other, and what lies ahead is no fault yet.
        is_complete = bool(self.mentioned or (self._proposer.method and self._session.marks))
        return partial(
            check_marks,
            self._session.annotation,
            proposals=self._proposer.pending.items,
            r_peaks_s=self._r_peaks.peaks_s,
            is_complete=is_complete and self._proposer.settled,
        )

    def _check(self) -> None:
        if not self._proposer.is_decoding:
            work = self._work()
            self._live.request(lambda _: work(), self._show)

    def _show(self, concerns: tuple[Concern, ...]) -> None:
        if concerns != self.concerns:
            self.concerns = concerns
            self.changed.emit()
