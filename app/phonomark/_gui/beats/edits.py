"""Runs edits of all beats in the background, one after another, and keeps what the last one left out."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import NO_ROOM
from phonomark._gui.toolkit.jobs import Job
from phonomark._model.beats.editing import BeatEditor
from phonomark._model.beats.example import Item, example_marks, planned_from
from phonomark._model.beats.plan import PlannedEdit
from phonomark._model.beats.typical_beat import TypicalMark, found_again
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, has_peak_by_hand
from phonomark_algorithms import Control, _example
from phonomark_algorithms._core import UNATTENDED
from phonomark_algorithms._intervals import Spans, around, union

Plan = Callable[[BeatEditor], PlannedEdit]
_SAME_S1_S = 0.02


@dataclass(frozen=True, eq=False)
class _Request:
    plan: Plan | tuple[Item, ...]
    """An edit of the beats, or what the user pointed at to have it repeated."""
    chosen_time: Spans


class BeatEdits(QObject):
    """The queue of edits for all beats, with the selected typical mark and the preview of a drag."""

    changed = Signal()
    """An edit began or ended, or its outcome no longer holds."""
    pointed = Signal()
    """The selection or the preview changed."""

    def __init__(self, document: Document, stacker: Stacker) -> None:
        super().__init__(document)
        self._document, self._session, self._stacker = document, document.session, stacker
        self._waiting: deque[_Request] = deque()
        self._job: Job | None = None
        self._is_dragging = False
        self._selected: Mark | None = None
        self._marks = self._marks_before = self._session.marks
        self.outcome: PlannedEdit | None = None
        """The last edit, until the marks change in another way."""
        self.held: Mark | None = None
        self.preview: Mark | None = None
        """Drawn in the place of `held` during a drag, and after it until the new typical beat is there."""
        self._session.marks_changed.connect(self._follow_marks)
        stacker.changed.connect(self._follow_selected)
        stacker.changed.connect(self._drop_preview)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    @property
    def selected(self) -> TypicalMark | None:
        """The selected typical mark, as it is now."""
        mark, typical = self._selected, self._stacker.typical
        return found_again(mark, typical.marks) if mark and typical else None

    def last_made(self) -> Mark | None:
        """Return the mark that the last edit placed or changed, if it was just one. Else a nearby S1 by hand."""
        if len(made := set(self._marks).difference(self._marks_before)) == 1:
            return made.pop()
        by_hand = (mark for mark in self._marks if has_peak_by_hand(mark) and mark.label == "S1")
        return min(by_hand, key=lambda mark: abs(mark.peak_s - self._session.cursor_s), default=None)

    def select(self, mark: Mark | None) -> None:
        self._selected = mark
        self.pointed.emit()

    def show_preview(self, held: Mark | None, preview: Mark | None) -> None:
        self.held, self.preview, self._is_dragging = held, preview, preview is not None
        self.pointed.emit()

    def run(self, plan: Plan | tuple[Item, ...], chosen_time: Spans | None = None) -> None:
        """Make an edit, by default of the chosen beats, as soon as those asked for before it are made."""
        self._is_dragging = False
        if self._session.refuses_edits():
            self.show_preview(None, None)
            return
        self._waiting.append(_Request(plan, self._stacker.chosen_time if chosen_time is None else chosen_time))
        self._start()

    def mark_unheard(self) -> None:
        """Put the last edit's mark in the beats where it was not heard, at its usual place."""
        if (outcome := self.outcome) and (pattern := outcome.pattern):
            unheard_s = [beat.s1_s for beat in outcome.left_out.values() if beat.reason == "not heard"]
            self.run(lambda editor: editor.add(pattern, snap=False), union(around(np.array(unheard_s), _SAME_S1_S)))

    def cancel_last(self) -> None:
        """Forget the newest edit that is still waiting."""
        self._waiting.pop()
        if not self._waiting:
            self._cancel_job()
        self._drop_preview()
        self.changed.emit()

    def finish(self) -> None:
        """Make the waiting edits at once, because the recording is about to close."""
        self._cancel_job()
        while self._waiting:
            self._apply(self._work(self._waiting.popleft())(UNATTENDED))

    def _start(self) -> None:
        if self._waiting and self._job is None:
            live, done = self._document.services.live, partial(self._end, self._session.marks)
            work = self._work(self._waiting[0])
            self._job = live.submit("Fitting to the beats", work, done, on_stopped=self._fail, owner=self, urgent=True)
        self.changed.emit()

    def _work(self, request: _Request) -> Callable[[Control], PlannedEdit | PhonomarkError]:
        cache, proposer = self._document.beats, self._document.proposer
        marks, proposals, method = self._session.marks, proposer.pending.items, proposer.method
        aid = self._document.results.by_lane.get(method)

        def work(control: Control) -> PlannedEdit | PhonomarkError:
            stack = cache.stack(marks, proposals, control)
            try:
                plan = request.plan
                if isinstance(plan, tuple):
                    if examples := example_marks(stack, plan, method):
                        found = _example.follow_examples(cache.sound, examples, aid, control)
                        helper = "" if found.method == _example.BY_EXAMPLE else method
                        return planned_from(found, stack, examples, request.chosen_time, helper)
                    plan = partial(BeatEditor.repeat, example=plan[0])
                return plan(BeatEditor(stack, stack.beats_in(request.chosen_time), method))
            except PhonomarkError as refusal:
                return refusal

        return work

    def _end(self, planned_for: tuple[Mark, ...], result: PlannedEdit | PhonomarkError) -> None:
        self._job = None
        # If the marks have changed meanwhile, the same edit is planned again.
        if planned_for is self._session.marks:
            self._waiting.popleft()
            self._apply(result)
        self._start()
        self._drop_preview()

    def _apply(self, result: PlannedEdit | PhonomarkError) -> None:
        services = self._document.services
        if isinstance(result, PhonomarkError):
            services.say(str(result))
            return
        if self._session.refuses_edits():
            return
        if not self._session.edit(result.apply):
            services.say(NO_ROOM)
            return
        self.outcome = result
        if result.unlike:
            self._document.proposer.propose_unlike(result.unlike)
        services.say(result.summary())
        if result.left_out and not result.unlike and services.view != "beats":
            services.notify(result.summary(), "Show the beats", partial(services.view_wanted.emit, "beats"))

    def _fail(self, message: str) -> None:
        self._job = None
        self._waiting.clear()
        self._document.services.notify(message)
        self._drop_preview()
        self.changed.emit()

    def _cancel_job(self) -> None:
        self._document.services.live.cancel(self._job)
        self._job = None

    def _follow_marks(self) -> None:
        self._marks_before, self._marks, self.outcome = self._marks, self._session.marks, None
        self.changed.emit()

    def _follow_selected(self) -> None:
        self._selected = typical.mark if (typical := self.selected) else None

    def _drop_preview(self) -> None:
        if self.preview and not self._is_dragging and not self._waiting and self._stacker.is_current:
            self.show_preview(None, None)
