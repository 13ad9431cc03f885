"""Edits that are made once, on the typical beat, for every chosen beat. A mark that was set by hand never moves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from phonomark._model.beats.edges import fitted_edges_s
from phonomark._model.beats.fitting import handle_times_s, keep_their_s2, moved_times_s, placed_marks, s2_lies_at
from phonomark._model.beats.plan import EditPlan, PlannedEdit, Reason
from phonomark._model.beats.stack import BeatStack
from phonomark._model.beats.typical_beat import (
    TypicalMark,
    found_again,
    in_typical_time,
    place_s,
    typical_marks,
    usual_place,
)
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, Origin, accepted, as_repeated, has_peak_by_hand, is_set_by_hand
from phonomark._model.marking.overlap import layer_of
from phonomark._model.marking.reshaping import OTHER_SOUND, Handle, dragged, handle_s, relabelled, shifted
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms import Event
from phonomark_algorithms._beats import Flags, Indices
from phonomark_algorithms._core import ONCE_A_BEAT_LABELS, SOUND_LABELS, Label, extent_s
from phonomark_algorithms._intervals import NONE, around, contains

TOO_FEW_BEATS = "Mark S1 in each beat first: the beats are cut at those marks."
_REPLACES_WITHIN_S = 0.03
_SHORTEST_SPLIT_S = 0.008
_CLOSEST_GALLOP_S = 0.04
_OTHER_PART = {"A2": "P2", "P2": "A2"}


class BeatEditor:
    """Plans edits of the chosen beats. A proposal that an edit changes becomes a mark, of `method`.

    Every method returns a `PlannedEdit`, or raises `PhonomarkError` to say why there is nothing to do.
    """

    def __init__(self, stack: BeatStack, chosen: Indices, method: str = "") -> None:
        if not len(chosen):
            raise PhonomarkError("No beat is chosen. Tick some, or choose all." if stack.count else TOO_FEW_BEATS)
        self._stack, self._chosen, self._method = stack, chosen, method

    def add(self, pattern: Mark, *, snap: bool = True) -> PlannedEdit:
        """Mark in each beat what was drawn in typical time.

        It replaces marks of its label in the same place, or anywhere in the beat if a beat has only one such sound.
        """
        warp = self._stack.warp
        # What lies just before the next S1 belongs before a beat's own.
        pattern = shifted(pattern, -warp.cycle_s * ((place_s(pattern) + warp.lead_s) // warp.cycle_s))
        plan = EditPlan(self._stack, self._method, f"Mark {pattern.label}", pattern)
        self._place(plan, pattern, self._chosen, snap=snap)
        return plan.outcome()

    def repeat(self, example: Mark | Event) -> PlannedEdit:
        """Fit a mark or proposal of one beat to all the others."""
        stack = self._stack
        beat = stack.beats_at(np.array([place_s(example)]))
        if example.label == "unusable":
            raise PhonomarkError("Unusable time belongs to no beat, so it cannot be repeated.")
        pattern = in_typical_time(stack, example if isinstance(example, Mark) else accepted(example, self._method))
        if pattern is None or (example.label == "S2" and not stack.has_s2[beat[0]]):
            raise PhonomarkError(f"This {example.label} lies in no beat. Mark the S1 before it first.")
        others = self._chosen[self._chosen != beat[0]]
        if not len(others):
            raise PhonomarkError(TOO_FEW_BEATS if stack.count < 2 else "No other beat is chosen.")
        plan = EditPlan(stack, self._method, f"Repeat {example.label}", pattern)
        if isinstance(example, Event) and (index := stack.items.index(example)) is not None:
            plan.change(int(beat[0]), [index], plan.mark(index))
        self._place(plan, pattern, others, snap=True)
        return plan.outcome()

    def mark_recurring(self, events: Sequence[Event]) -> PlannedEdit:
        """Mark a sound where it was found in each beat. One part of a split S2 brings the other, on the S2's peak."""
        stack, label = self._stack, events[0].label
        marks = [Mark(label, event.peak_s, event.start_s, event.end_s) for event in events]
        beats = stack.beats_at(np.array([place_s(mark) for mark in marks]))
        heard = np.array([event.confidence is None or event.confidence >= 0.5 for event in events])
        plan = EditPlan(stack, self._method, f"Mark {label}", usual_place(stack, events))
        self._put(plan, marks, beats, heard)
        if plan.pattern:
            # It may have stood out in only a part of a long recording.
            self._place(plan, plan.pattern, np.setdiff1d(self._chosen, beats), snap=True)
        if label in _OTHER_PART and not stack.items.are(_OTHER_PART[label]).any():
            split = beats[heard & (beats != NONE) & stack.has_s2[beats]]
            if others := [Mark(_OTHER_PART[label], peak_s) for peak_s in stack.table.s2_s[split].tolist()]:
                self._put(plan, others, split, np.ones(len(split), bool))
        return plan.outcome()

    def move(self, mark: Mark, handle: Handle, shift_s: float, *, snap: bool = True) -> PlannedEdit:
        """Move the start, peak or end of a typical mark.

        An edge that the typical mark lacks is drawn from its peak. Bare peaks that were set by hand gain it too.
        """
        typical = self._typical(mark)
        what = mark.label if is_span(mark) and handle == "peak" else f"{mark.label} {handle}"
        is_new_edge = _lacks(typical.mark, handle)
        plan = EditPlan(self._stack, self._method, f"{'Draw' if is_new_edge else 'Move'} {what}")
        times_s = moved_times_s(self._stack, typical, handle, shift_s, snap=snap)
        follows = np.ones(len(times_s), bool)
        if snap and (mark.label, handle) == ("S2", "peak"):
            plan.pattern = dragged(typical.mark, "peak", typical.mark.peak_s + shift_s)
            follows = s2_lies_at(self._stack, typical.beats, plan.pattern.peak_s)
            self._place(plan, plan.pattern, typical.beats[~follows], snap=True)
        members = (each[follows].tolist() for each in (typical.beats, typical.items, times_s))
        for beat, index, time_s in zip(*members, strict=True):
            old = plan.mark(index)
            if not _may_move(old, handle) or (is_set_by_hand(old) and not is_new_edge):
                plan.leave_out(beat, "set by hand", old)
            else:
                plan.change(beat, [index], _reshaped(old, handle, time_s))
        self._leave_out_others(plan, typical)
        return plan.outcome()

    def fit_edges(self) -> PlannedEdit:
        """Give every sound and murmur the edges that it has on the typical beat. A bare peak gains them."""
        stack, plan = self._stack, EditPlan(self._stack, self._method, "Fit edges")
        edges_s = fitted_edges_s(stack, self._chosen)
        beats = stack.beats_at(np.array([place_s(stack.items.items[index]) for index in edges_s]))
        for beat, (index, edges) in zip(beats.tolist(), edges_s.items(), strict=True):
            old = plan.mark(index)
            if is_set_by_hand(old) and extent_s(old) != (old.peak_s, old.peak_s):
                plan.leave_out(beat, "set by hand", old)
            elif edges is None:
                plan.leave_out(beat, "no clear edges", old)
            else:
                plan.change(beat, [index], _with_edges(as_repeated(old), *edges), rejects=is_span(old))
        return plan.outcome()

    def swap(self) -> PlannedEdit:
        """Swap the names S1 and S2. Nothing moves, so marks that were set by hand are renamed too.

        With every beat chosen, sounds outside any beat are renamed as well, so that the names still alternate.
        """
        stack, plan = self._stack, EditPlan(self._stack, self._method, "Swap S1 and S2")
        sounds = np.setdiff1d([own[self._chosen] for own in stack.own_sounds.values()], NONE)
        if len(self._chosen) == stack.count:
            sounds = np.flatnonzero(stack.items.are("S1", "S2") & ~contains(stack.unusable, stack.items.peaks_s))
        for beat, index in zip(stack.beats_at(stack.items.peaks_s[sounds]).tolist(), sounds.tolist(), strict=True):
            plan.change(beat, [index], _renamed(plan.mark(index), OTHER_SOUND[plan.mark(index).label]))
        return replace(plan.outcome(), beat_count=len(self._chosen))

    def relabel(self, mark: Mark, label: Label) -> PlannedEdit:
        """Give a typical mark another label."""
        typical, plan = self._typical(mark), EditPlan(self._stack, self._method, f"Relabel {mark.label} as {label}")
        for beat, index in zip(typical.beats.tolist(), typical.items.tolist(), strict=True):
            plan.change(
                beat, [index], _renamed(plan.mark(index), label), rejects=layer_of(label) != layer_of(mark.label)
            )
        return plan.outcome()

    def delete(self, mark: Mark) -> PlannedEdit:
        """Delete a typical mark's marks and reject its proposals."""
        typical, plan = self._typical(mark), EditPlan(self._stack, self._method, f"Delete {mark.label}")
        items = []
        for beat, index in zip(typical.beats.tolist(), typical.items.tolist(), strict=True):
            if has_peak_by_hand(plan.mark(index)):
                plan.leave_out(beat, "set by hand", plan.mark(index))
            else:
                items.append(self._stack.items.items[index])
        return replace(
            plan.outcome(),
            beat_count=len(items),
            old=tuple(item for item in items if isinstance(item, Mark)),
            rejected_s=tuple(item.peak_s for item in items if not isinstance(item, Mark)),
        )

    def _typical(self, mark: Mark) -> TypicalMark:
        """Find a typical mark again. An edit that was still under way when it was picked may have moved it."""
        if typical := found_again(mark, typical_marks(self._stack, self._chosen)):
            return typical
        raise PhonomarkError(f"The chosen beats no longer have this {mark.label}.")

    def _place(self, plan: EditPlan, pattern: Mark, beats: Indices, *, snap: bool) -> None:
        stack = self._stack
        if pattern.label in OTHER_SOUND:
            own = stack.own_sounds[pattern.label][beats]
            is_there = (own != NONE) & (pattern.label == "S1" or s2_lies_at(stack, beats, pattern.peak_s))
            self._reshape_sounds(plan, pattern, beats[is_there], own[is_there])
            beats = beats[~is_there]
        if not len(beats):
            return
        marks, heard = placed_marks(stack, beats, pattern, snap=snap)
        other_parts_s = stack.items.peaks_s[stack.items.are(_OTHER_PART.get(pattern.label, ""))]
        heard &= ~(snap & contains(around(other_parts_s, _SHORTEST_SPLIT_S), [mark.peak_s for mark in marks]))
        if snap and pattern.label == "S2":
            heard &= ~keep_their_s2(stack, beats, np.array([mark.peak_s for mark in marks]))
        needs_s2 = pattern.label != "S2" and extent_s(pattern)[1] > stack.warp.sound_half_s and stack.has_s2.any()
        self._put(plan, marks, beats, heard, needs_s2=bool(needs_s2))

    def _put(
        self, plan: EditPlan, marks: Sequence[Mark], beats: Indices, heard: Flags, *, needs_s2: bool = False
    ) -> None:
        """Put one mark of the same label in each of these beats, or note why not."""
        stack, label = self._stack, marks[0].label
        in_unusable = contains(stack.unusable, [mark.peak_s for mark in marks])
        rivals, rejects = self._replaced_by(label, marks, beats), is_span(marks[0]) or label in SOUND_LABELS
        for place, (beat, mark, replaced) in enumerate(zip(beats.tolist(), marks, rivals, strict=True)):
            start_s, end_s = extent_s(mark)
            olds = [plan.mark(index) for index in replaced]
            reasons: dict[Reason, object] = {
                "cut off": start_s < 0 or end_s > stack.signals.duration_s,
                "set by hand": any(map(has_peak_by_hand, olds)),
                "unusable": in_unusable[place],
                "no S2": needs_s2 and not stack.has_s2[beat],
                "not heard": not heard[place],
            }
            if reason := next((reason for reason, holds in reasons.items() if holds), None):
                plan.leave_out(beat, reason, mark)
            else:
                if label in SOUND_LABELS and label not in OTHER_SOUND:
                    self._make_room(plan, beat, mark)
                plan.change(beat, replaced, _in_place_of(mark, olds), rejects=rejects)

    def _make_room(self, plan: EditPlan, beat: int, gallop: Mark) -> None:
        """Trim an S1 or S2 whose edge reaches an S3 or S4. As a proposal, its method would take the two for one."""
        items, (start_s, end_s) = self._stack.items, extent_s(gallop)
        for index in items.indices(start_s - _REPLACES_WITHIN_S, end_s + _REPLACES_WITHIN_S).tolist():
            old = plan.mark(index)
            if (
                old.label in OTHER_SOUND
                and not is_set_by_hand(old)
                and abs(old.peak_s - gallop.peak_s) > _CLOSEST_GALLOP_S
            ):
                border_s = np.clip((old.peak_s + gallop.peak_s) / 2, *extent_s(old))
                handle: Handle = "start" if gallop.peak_s < old.peak_s else "end"
                plan.change(beat, [index], old if _lacks(old, handle) else _reshaped(old, handle, float(border_s)))

    def _replaced_by(self, label: Label, marks: Sequence[Mark], beats: Indices) -> Iterator[list[int]]:
        """Yield the items of the same label that each new mark takes the place of."""
        items, is_once = self._stack.items, label in (*ONCE_A_BEAT_LABELS, "S2")
        same = np.flatnonzero(items.are(label))
        starts_s, ends_s, owners = items.starts_s[same], items.ends_s[same], self._stack.beats_at(items.peaks_s[same])
        for beat, mark in zip(beats.tolist(), marks, strict=True):
            (start_s, end_s), margin_s = extent_s(mark), 0.0 if is_span(mark) else _REPLACES_WITHIN_S
            touches = (ends_s >= start_s - margin_s) & (starts_s < end_s + margin_s)
            yield same[touches | (is_once & (owners == beat))].tolist()

    def _reshape_sounds(self, plan: EditPlan, pattern: Mark, beats: Indices, indices: Indices) -> None:
        """Give each beat's S1 or S2 the pattern's peak and edges. One set by hand only gains edges that it lacks."""
        every: tuple[Handle, ...] = ("peak", "start", "end")
        handles = [handle for handle in every if not _lacks(pattern, handle)]
        times_s = {handle: handle_times_s(self._stack, beats, pattern, handle).tolist() for handle in handles}
        for place, (beat, index) in enumerate(zip(beats.tolist(), indices.tolist(), strict=True)):
            old = new = plan.mark(index)
            for handle in handles:
                if _may_move(old, handle):
                    new = _reshaped(new, handle, times_s[handle][place])
            if new is old:
                plan.leave_out(beat, "set by hand", old)
            else:
                plan.change(beat, [index], new)

    def _leave_out_others(self, plan: EditPlan, typical: TypicalMark) -> None:
        warp = self._stack.warp
        others = np.setdiff1d(self._chosen, typical.beats - np.round(typical.wraps_s / warp.cycle_s).astype(np.intp))
        for beat, mark in zip(
            others.tolist(), placed_marks(self._stack, others, typical.mark, snap=False)[0], strict=True
        ):
            plan.leave_out(beat, "not marked", mark)


def _may_move(mark: Mark, handle: Handle) -> bool:
    """What was set by hand never moves, but it may gain an edge that it lacks."""
    return not has_peak_by_hand(mark) if handle == "peak" else not is_set_by_hand(mark) or _lacks(mark, handle)


def _lacks(mark: Mark, handle: Handle) -> bool:
    return handle != "peak" and handle_s(mark, handle) == mark.peak_s and not is_span(mark)


def _reshaped(mark: Mark, handle: Handle, time_s: float) -> Mark:
    """A mark with an edge that was drawn by hand stays set by hand when it gains the other, to protect the first."""
    has_own_edge = is_set_by_hand(mark) and extent_s(mark) != (mark.peak_s, mark.peak_s)
    return replace(dragged(mark, handle, time_s), origin=mark.origin if has_own_edge else as_repeated(mark).origin)


def _in_place_of(mark: Mark, replaced: Sequence[Mark]) -> Mark:
    """Give a fitted mark its origin. It inherits the method, the raters and the doubt of a mark that it replaces."""
    if not replaced:
        return replace(mark, origin=Origin("repeated"))
    old = replaced[0]
    return replace(mark, origin=as_repeated(old).origin, unsure=mark.unsure or old.unsure, ectopic=old.ectopic)


def _with_edges(mark: Mark, start_s: float, end_s: float) -> Mark:
    """A sound's peak never moves. That of a span goes to its middle if it would lie outside."""
    keeps_peak = not is_span(mark) or start_s < mark.peak_s < end_s
    return replace(mark, start_s=start_s, peak_s=mark.peak_s if keeps_peak else (start_s + end_s) / 2, end_s=end_s)


def _renamed(mark: Mark, label: Label) -> Mark:
    """A mark that was set by hand stays so, or a later edit of all beats could move it."""
    return replace(relabelled(mark, label), origin=mark.origin if is_set_by_hand(mark) else as_repeated(mark).origin)
