"""The proposals on show: one method's events, decoded again after each of the rater's decisions."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.results import Results
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.beats.edges import with_fitted_edges
from phonomark._model.beats.stack import StackCache
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.proposals import (
    decisions_of,
    doubts_among,
    follows_example,
    in_place,
    open_doubts,
    pending,
    with_example,
)
from phonomark._model.marking.waiting import WaitingCommands
from phonomark_algorithms import Control, Event, Measures, Segmentation
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._intervals import Timeline

Decoded = tuple[tuple[Event, ...], tuple[Doubt, ...]]
_NOTHING: Decoded = ((), ())
_NO_EXAMPLE = Segmentation((), Measures())
MARK_ONE_BEAT = "Mark one beat in Annotate, from its S1 to the next S1, and press Shift+R to get all the others."
INVITATION = f"No heartbeat was recognised. Do you hear one? {MARK_ONE_BEAT}"
_DISTRUSTED = f"These proposals may be wrong. {MARK_ONE_BEAT} To use a proposed sound, click it and press 1 or 2."


def decoded(own: Segmentation, annotation: Annotation, _control: Control) -> Decoded:
    """Return the method's events around the rater's decisions, and the doubtful places among them."""
    settled = annotation.marks or annotation.rejected_s
    events = own.corrected(decisions_of(annotation, own.events)) if settled else own.events
    return events, doubts_among(own, events, annotation)


def _with_fitted_edges(work: Callable[[Control], Decoded], beats: StackCache, control: Control) -> Decoded:
    events, doubts = work(control)
    return with_fitted_edges(beats.stack((), events, control)), doubts


class Proposer(QObject):
    """Holds the proposals that wait for a decision, their doubts, and the commands that wait for them."""

    changed = Signal()
    caught_up = Signal()
    """No decoding is under way, so what is on show will stay."""
    waiting_changed = Signal()

    def __init__(self, services: AppServices, session: Session, results: Results, beats: StackCache) -> None:
        super().__init__(session.parent())
        self._services, self._session, self._results, self._beats = services, session, results, beats
        self._live = CoalescingJob(services.live)
        self._decoded: Decoded = _NOTHING
        self.waiting = WaitingCommands(lambda: self.settled, self.waiting_changed.emit)
        self._unlike = _NO_EXAMPLE
        self._has_invited = False
        self._work = session.annotation
        self._shown_method = self.method
        self.pending: Timeline[Event] = Timeline(())
        self.doubts: tuple[Doubt, ...] = ()
        self.gaps: tuple[Doubt, ...] = ()
        """Where the rater's example found no beat. There is nothing to accept, so the checks ask about these."""
        session.marks_changed.connect(self._follow_marks)
        session.edited.connect(self._follow_work)
        results.changed.connect(self.refresh)
        services.lanes_changed.connect(self.refresh)

    @property
    def method(self) -> str:
        """The key of the lane that proposes, or "" where none may."""
        return "" if self._services.blind.proposals or self._services.adjudicating else self._services.lanes.proposer

    @property
    def settled(self) -> bool:
        """Whether the proposals reflect every edit, or will never come."""
        computing = self.method and self.method not in self._results.by_lane
        return not self._live.busy and (not computing or self._results.is_stopped(self.method))

    @property
    def is_decoding(self) -> bool:
        return self._live.busy

    def when_settled(self, name: str, action: Callable[[], object]) -> None:
        """Run the command `name` once the proposals reflect every edit, so that quick keys never accept stale ones."""
        if not self.waiting.run_or_wait(name, action) and not self._live.busy:
            self._services.say(f"“{name}” follows as soon as the proposals are ready. Esc takes it back.")

    def propose_unlike(self, unlike: Segmentation) -> None:
        """Show the beats that were unlike the rater's example as doubtful proposals, in blind mode too."""
        self._unlike = unlike
        self._services.notify("", topic=INVITATION)
        self._filter()
        self._release()

    def refresh(self, _method: str = "") -> None:
        if self.method != self._shown_method:
            self._drop_waiting("you chose other proposals meanwhile")
        elif self._results.is_stopped(self.method) and not self._live.busy:
            self._drop_waiting("the proposals were not computed")
        if self.method != self._shown_method or self.method not in self._results.by_lane:
            self._live.cancel()
            if (self._shown_method, self._decoded) != (self.method, _NOTHING):
                self._shown_method, self._decoded = self.method, _NOTHING
                self._filter()
        if self.method in self._results.by_lane:
            work = partial(decoded, self._results.by_lane[self.method], self._session.annotation)
            fits = self._services.fits_proposals
            self._live.request(partial(_with_fitted_edges, work, self._beats) if fits else work, self._show)
        self._release()

    def close(self) -> None:
        self._services.lanes_changed.disconnect(self.refresh)
        self._live.cancel()
        self.waiting.drop_all()

    def _drop_waiting(self, reason: str) -> None:
        if not self.waiting.is_running and (names := self.waiting.drop_all()):
            self._services.notify(f"“{'”, “'.join(dict.fromkeys(names))}” was not carried out, since {reason}.")

    def _follow_work(self) -> None:
        """Follow the edits that leave the marks alone."""
        before, now = self._work, self._session.annotation
        self._work = now
        if now.separation != before.separation:
            self._drop_waiting("you changed the IMF choices meanwhile")
        if now.marks is before.marks and now.dismissed_checks != before.dismissed_checks:
            self.refresh()
        if now.marks is before.marks and (now.findings, now.state) != (before.findings, before.state):
            self._filter()

    def _follow_marks(self) -> None:
        self._drop_waiting("you edited the marks meanwhile")
        # The decoding goes first, so that it does not queue behind what the panels ask for.
        self.refresh()
        self._filter()

    def _show(self, outcome: Decoded) -> None:
        if outcome != self._decoded:
            self._decoded = outcome
            self._filter()
        self._invite()
        self._release()

    def _invite(self) -> None:
        """Where the method hears no heart, or distrusts what it hears, say once that one marked beat is enough."""
        has_beats = any(event.label == "S1" for event in self._decoded[0])
        is_needed = not has_beats or self._results.warning(self.method)
        if is_needed and not (self._has_invited or self._session.marks or self._session.editor.is_locked):
            self._has_invited = True
            self._services.notify(_DISTRUSTED if has_beats else INVITATION, topic=INVITATION)

    def _filter(self) -> None:
        session, (events, doubts) = self._session, self._decoded
        first = self._results.by_lane.get(self.method)
        unlike = self._unlike if follows_example(session.annotation) else _NO_EXAMPLE
        self.gaps = tuple(doubt for doubt in unlike.own_doubts if not in_place(unlike.events, doubt))
        # Where the example proposes, the method's doubts are about sounds that are no longer on show.
        methods = (doubt for doubt in doubts if not in_place(unlike.events, doubt))
        doubts = tuple(sorted((*methods, *set(unlike.own_doubts).difference(self.gaps)), key=attrgetter("start_s")))
        first_events = first.events if first else ()
        events = with_example(events, first_events, unlike.events, session.annotation)
        self.pending = Timeline(pending(events, session.annotation, first_events))
        self.doubts = open_doubts(doubts, self.pending.items, session.annotation, first.own_doubts if first else ())
        if session.selected_proposals:
            still_there = session.selected_proposals.intersection(self.pending.items)
            session.select(session.selected_marks, still_there, session.time_range)
        self.changed.emit()

    def _release(self) -> None:
        if not self._live.busy:
            self.caught_up.emit()
        self.waiting.run_ready()
