"""The checks of the rater's own marks, run again in the background after each edit."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.proposer import Proposer
from phonomark._gui.document.r_peaks import RPeakFinder
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.proposals import LOOKED_AT, in_place, unjudged
from phonomark._model.review.checks import Concern, UnmarkedSound, check_marks
from phonomark_algorithms import Event, Track, _doubts
from phonomark_algorithms._core import Timed


class Checker(QObject):
    """Holds what looks wrong in the rater's marks, and which of it finishing has already mentioned."""

    changed = Signal()

    def __init__(
        self, services: AppServices, session: Session, proposer: Proposer, r_peaks: RPeakFinder, sound: Track
    ) -> None:
        super().__init__(session.parent())
        self._services, self._session, self._proposer, self._r_peaks = services, session, proposer, r_peaks
        self._live = CoalescingJob(services.live, owner=session.parent())
        self._sound = sound
        self._last_search: tuple[list[Timed], list[UnmarkedSound]] | None = None
        self._hears_unmarked = not (services.blind.proposals or services.adjudicating)
        """A suggested label would lead raters who should be independent to the same answer."""
        self.concerns: tuple[Concern, ...] = ()
        self.mentioned: set[Concern] = set()
        """What finishing has already told the rater about."""
        for signal in (session.edited, proposer.caught_up, r_peaks.changed):
            signal.connect(self._check)
        self._check()

    @property
    def unmarked(self) -> list[UnmarkedSound]:
        return [concern for concern in self.concerns if isinstance(concern, UnmarkedSound)]

    def at_finishing(self) -> tuple[Concern, ...]:
        """Check the marks now, as all that there will be."""
        return (*self._concerns(self._session.annotation, (), is_complete=True), *self.unjudged())

    def unjudged(self) -> tuple[Concern, ...]:
        """Return the doubts whose proposals became marks in an edit of all beats, so that accepting cannot end them."""
        marks = unjudged(self._session.annotation)
        doubts = (doubt for doubt in self._proposer.doubts if doubt.sounds_s or doubt.kind == "untrusted")
        return tuple(Concern(d.start_s, d.end_s, d.reason, LOOKED_AT) for d in doubts if in_place(marks, d))

    def refresh_now(self) -> None:
        self._live.cancel()
        self._show(self._work()())

    def dismiss_checks(self, concerns: Sequence[Concern], *, joins_last_step: bool = False) -> None:
        # A few instances are stored, so that the answer outlasts the loss of a beat.
        instances = (concern.instances() for concern in concerns)
        places = [each.as_place() for every in instances for each in every[:: len(every) // 4 + 1]]
        self._session.edit(lambda editor: editor.dismiss_checks(places, joins_last_step=joins_last_step))

    def close(self) -> None:
        self._live.cancel()

    def _work(self) -> Callable[[], tuple[Concern, ...]]:
        # Without proposals, a rater works from one end to the other, and what lies ahead is no fault yet.
        is_complete = bool(self.mentioned or (self._proposer.method and self._session.marks))
        return partial(
            self._concerns,
            self._session.annotation,
            self._proposer.pending.items,
            is_complete and self._proposer.settled,
        )

    def _concerns(self, work: Annotation, proposals: Sequence[Event], is_complete: bool) -> tuple[Concern, ...]:
        r_peaks_s, gaps = self._r_peaks.peaks_s, self._proposer.gaps
        concerns = check_marks(
            work, proposals=proposals, r_peaks_s=r_peaks_s, suspect_gaps=gaps, is_complete=is_complete
        )
        items: list[Timed] = [*work.marks, *proposals]
        if self._hears_unmarked and work.state != "unusable" and items:
            concerns += tuple(
                sound for sound in self._unmarked_among(items) if not sound.is_among(work.dismissed_checks)
            )
        return concerns

    def _unmarked_among(self, items: list[Timed]) -> list[UnmarkedSound]:
        """The last answer is kept, since N and F ask again on the window's thread."""
        last = self._last_search
        if last is None or last[0] != items:
            found = ((each.doubt, each.events) for each in self._finder.find(items))
            sounds = [UnmarkedSound(d.start_s, d.end_s, d.reason, d.kind, events) for d, events in found]
            last = self._last_search = items, sounds
        return last[1]

    @cached_property
    def _finder(self) -> "_doubts.RecurringFinder":
        return _doubts.RecurringFinder(self._sound)

    def _check(self) -> None:
        if not self._proposer.is_decoding:
            work = self._work()
            self._live.request(lambda _: work(), self._show)

    def _show(self, concerns: tuple[Concern, ...]) -> None:
        if concerns != self.concerns:
            self.concerns = concerns
            self.changed.emit()
