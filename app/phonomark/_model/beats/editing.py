"""Edits that are made once, on the typical beat, for every chosen beat. A mark that was set by hand never moves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phonomark._model.beats.fitting import handle_times_s, moved_times_s, placed_marks
from phonomark._model.beats.plan import EditPlan, PlannedEdit, Reason
from phonomark._model.beats.stack import BeatStack
from phonomark._model.beats.typical_beat import TypicalMark, found_again, place_s, typical_marks
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, Origin, as_repeated, is_set_by_hand
from phonomark._model.marking.overlap import layer_of
from phonomark._model.marking.reshaping import OTHER_SOUND, Handle, dragged, handle_s, relabelled, shifted
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._beats import Indices
from phonomark_algorithms._core import Label, Timed, extent_s
from phonomark_algorithms._intervals import NONE, around, contains

TOO_FEW_BEATS = "Mark S1 in each beat first: the beats are cut at those marks."
_REPLACES_WITHIN_S = 0.03
_SHORTEST_SPLIT_S = 0.008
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
        """Mark in each beat what was drawn in typical time. It replaces marks of its label in the same place."""
        plan = EditPlan(self._stack, self._method, f"Mark {pattern.label}", self._in_first_cycle(pattern))
        self._place(plan, self._chosen, snap=snap)
        return plan.outcome()

    def repeat(self, example: Timed) -> PlannedEdit:
        """Fit a mark or proposal of one beat to all the others."""
        stack = self._stack
        beat = stack.beats_at(np.array([place_s(example)]))
        if example.label == "unusable":
            raise PhonomarkError("Unusable time belongs to no beat, so it cannot be repeated.")
        if beat[0] == NONE or (example.label == "S2" and not stack.has_s2[beat[0]]):
            raise PhonomarkError(f"This {example.label} lies in no beat. Mark the S1 before it first.")
        start_s, end_s = extent_s(example)
        times_s = stack.warp.to_typical(beat.repeat(3), np.array([start_s, example.peak_s, end_s])).tolist()
        pattern = Mark(
            example.label,
            times_s[1],
            None if example.start_s is None else times_s[0],
            None if example.end_s is None else times_s[2],
            unsure=isinstance(example, Mark) and example.unsure,
        )
        others = self._chosen[self._chosen != beat[0]]
        if not len(others):
            raise PhonomarkError(TOO_FEW_BEATS if stack.count < 2 else "No other beat is chosen.")
        plan = EditPlan(stack, self._method, f"Repeat {example.label}", pattern)
        self._place(plan, others, snap=True)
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
        for beat, index, time_s in zip(typical.beats.tolist(), typical.items.tolist(), times_s.tolist(), strict=True):
            old = plan.mark(index)
            if _is_protected(old, handle) and not (is_new_edge and _lacks(old, handle)):
                plan.leave_out(beat, "set by hand", old)
            else:
                plan.change(beat, [index], _reshaped(old, handle, time_s))
        self._leave_out_others(plan, typical)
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
            if _is_protected(plan.mark(index), "peak"):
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

    def _in_first_cycle(self, pattern: Mark) -> Mark:
        """Shift by whole cycles into a beat's own time: what lies just before the next S1 belongs before its own."""
        warp = self._stack.warp
        return shifted(pattern, -warp.cycle_s * ((place_s(pattern) + warp.lead_s) // warp.cycle_s))

    def _place(self, plan: EditPlan, beats: Indices, *, snap: bool) -> None:
        stack, pattern = self._stack, plan.pattern
        assert pattern
        if pattern.label in OTHER_SOUND:
            own = stack.own_sounds[pattern.label][beats]
            self._reshape_sounds(plan, pattern, beats[own != NONE], own[own != NONE])
            beats = beats[own == NONE]
        if not len(beats):
            return
        needs_s2 = pattern.label != "S2" and extent_s(pattern)[1] > stack.warp.sound_half_s and stack.has_s2.any()
        marks, heard = placed_marks(stack, beats, pattern, snap=snap)
        in_unusable = contains(stack.unusable, [mark.peak_s for mark in marks])
        has_label, margin_s = stack.items.are(pattern.label), 0.0 if is_span(pattern) else _REPLACES_WITHIN_S
        other_parts = around(
            stack.items.peaks_s[stack.items.are(_OTHER_PART.get(pattern.label, ""))], _SHORTEST_SPLIT_S
        )
        for place, (beat, mark) in enumerate(zip(beats.tolist(), marks, strict=True)):
            start_s, end_s = extent_s(mark)
            replaced = [
                each for each in stack.items.indices(start_s - margin_s, end_s + margin_s).tolist() if has_label[each]
            ]
            reasons: dict[Reason, object] = {
                "cut off": start_s < 0 or end_s > stack.signals.duration_s,
                "set by hand": any(_is_protected(plan.mark(index), "peak") for index in replaced),
                "unusable": in_unusable[place],
                "no S2": needs_s2 and not stack.has_s2[beat],
                "not heard": not heard[place] or (snap and contains(other_parts, mark.peak_s)),
            }
            if reason := next((reason for reason, holds in reasons.items() if holds), None):
                plan.leave_out(beat, reason, mark)
            else:
                plan.change(
                    beat, replaced, _in_place_of(mark, [plan.mark(index) for index in replaced]), rejects=is_span(mark)
                )

    def _reshape_sounds(self, plan: EditPlan, pattern: Mark, beats: Indices, indices: Indices) -> None:
        """Give each beat's S1 or S2 the pattern's peak and edges. One set by hand only gains edges that it lacks."""
        every: tuple[Handle, ...] = ("peak", "start", "end")
        handles = [handle for handle in every if not _lacks(pattern, handle)]
        times_s = {handle: handle_times_s(self._stack, beats, pattern, handle).tolist() for handle in handles}
        for place, (beat, index) in enumerate(zip(beats.tolist(), indices.tolist(), strict=True)):
            old = new = plan.mark(index)
            for handle in handles:
                if not _is_protected(old, handle) or _lacks(old, handle):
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


def _is_protected(mark: Mark, handle: Handle) -> bool:
    return is_set_by_hand(mark) or (handle == "peak" and mark.origin.peak_by_hand)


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
    return replace(mark, origin=as_repeated(replaced[0]).origin, unsure=mark.unsure or replaced[0].unsure)


def _renamed(mark: Mark, label: Label) -> Mark:
    """A mark that was set by hand stays so, or a later edit of all beats could move it."""
    return replace(relabelled(mark, label), origin=mark.origin if is_set_by_hand(mark) else as_repeated(mark).origin)
