"""One marked cycle as the example for all the others: which cycle is meant, and what becomes of the result."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from phonomark._model.beats.plan import LeftOut, PlannedEdit, Reason
from phonomark._model.beats.stack import BeatStack
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import EXAMPLE, Mark, accepted, has_peak_by_hand
from phonomark._model.marking.overlap import Layers
from phonomark._model.marking.reshaping import OTHER_SOUND
from phonomark_algorithms import Event, Segmentation
from phonomark_algorithms._core import ONCE_A_BEAT_LABELS, extent_s
from phonomark_algorithms._intervals import NONE, BeatTable, Spans, Timeline, around, contains, covered_s, union

Item = Mark | Event
_LONGEST_CYCLE_S = 3.0
_OPEN_CYCLE_S = 1.5
"""How far after its S1 the marks of a cycle may lie while the next S1 is not marked."""
_BEFORE_S1_S = 0.2
_FEW_S1 = 4


def example_marks(stack: BeatStack, pointed: Collection[Item], method: str) -> list[Mark] | None:
    """Return the marks that should serve as examples, given those that the user selected or has just made.

    None means that one mark is to be repeated in the beats as they are. So it is if the user has left the S1 and S2 of
    its cycle alone, or has set most S1 by hand.
    """
    own = _own_marks(stack)
    first = min(pointed, key=lambda item: (item.label != "S1", item.peak_s))
    cycle = _cycle_by_hand(stack, own, first, may_close=len(pointed) == 1) or _cycle_in_table(stack, first)
    sounds = [item for item in cycle if item.label in OTHER_SOUND]
    if len(pointed) == 1:
        is_mended = first.label in OTHER_SOUND or any(sound in own.items for sound in sounds)
        if not is_mended or own.are("S1").sum() > max(_FEW_S1, stack.count / 2):
            return None
    if sounds and not any(isinstance(item, Mark) for item in cycle):
        raise PhonomarkError("This beat is only proposed. Click its S1, S2 and next S1, and press 1 or 2 for each.")
    unusable = [mark for mark in stack.marks if mark.label == "unusable" and not mark.origin.method]
    if not BeatTable([*sounds, *unusable]).count or first.label == "unusable":
        raise PhonomarkError("Mark one beat first, outside unusable time: its S1, its other sounds, and the next S1.")
    # A mended beat corrects the earlier examples, whereas a beat that they left unmarked adds a shape to them.
    is_correction = any(isinstance(sound, Mark) and sound not in own.items for sound in sounds[:-1])
    is_first = not any(mark.origin.kind == "example" for mark in stack.marks)
    earlier = () if is_first or is_correction else _whole_cycles(own)
    return list({*(item if isinstance(item, Mark) else accepted(item, method) for item in cycle), *earlier, *unusable})


def planned_from(
    result: Segmentation, stack: BeatStack, examples: Sequence[Mark], chosen_time: Spans, method: str
) -> PlannedEdit:
    """Turn the beats that are like an example into marks, in the place of all that were not set by hand.

    The unlike ones are only proposed. `method` is the one that had a part in the result, if any.
    """
    if result.message:
        raise PhonomarkError(result.message)
    found = BeatStack(stack.signals, (), result.events)
    beats, peaks_s = found.beats_at(found.items.peaks_s), found.items.peaks_s
    doubted = union((doubt.start_s, doubt.end_s) for doubt in result.own_doubts)
    is_chosen, is_unlike = contains(chosen_time, found.table.s1_s), contains(doubted, found.table.s1_s)
    # What lies in no beat, such as the S2 with which a recording begins, goes by its own time.
    is_wanted = np.where(beats == NONE, contains(chosen_time, peaks_s), np.r_[is_chosen, False][beats])
    is_wanted &= ~found.items.are("unusable") & (found.items.column("confidence") != 1)
    is_guess = np.where(beats == NONE, contains(doubted, peaks_s), np.r_[is_unlike, False][beats])
    outside = around(peaks_s[is_wanted & ~is_guess & (beats == NONE)], _BEFORE_S1_S / 2)
    old = _overruled(stack, union(np.r_[found.spans[is_chosen & ~is_unlike], outside]), examples, found.items.labels)
    layers = Layers(set(stack.marks).difference(old), stack.signals.duration_s)
    new = [mark for each in examples if each not in stack.marks and (mark := layers.add(each))]
    # A beat that has a mark of this label by hand needs no second one.
    kept = layers.marks()
    taken = set(zip(found.beats_at(Timeline(kept).peaks_s).tolist(), (mark.label for mark in kept), strict=True))
    reasons: dict[int, Reason] = dict.fromkeys(np.flatnonzero(is_chosen & is_unlike).tolist(), "unlike the example")
    replaced = Timeline(old)
    for index in np.flatnonzero(is_wanted & ~is_guess).tolist():
        event, beat = result.events[index], int(beats[index])
        if (beat, event.label) in taken and beat != NONE and event.label in (*OTHER_SOUND, *ONCE_A_BEAT_LABELS):
            reasons[beat] = "set by hand"
        elif mark := layers.add(_as_mark(event, method, replaced)):
            new.append(mark)
        elif beat != NONE:
            reasons[beat] = "no room"
    left_out = {
        beat: LeftOut(float(found.table.s1_s[beat]), reason, *extent_s(found.items.items[found.table.s1[beat]]))
        for beat, reason in sorted(reasons.items())
    }
    guesses = Timeline(result.events).where(is_wanted & is_guess)
    unlike = replace(result, events=tuple(replace(event, method=EXAMPLE) for event in guesses))
    count = int(is_chosen.sum()) - len(left_out)
    return PlannedEdit("Repeat the marked beat", count, tuple(old), tuple(new), left_out=left_out, unlike=unlike)


def _own_marks(stack: BeatStack) -> Timeline[Mark]:
    """Return the marks that the user chose one by one: those set by hand and, while they are few, the accepted ones."""
    accepted_s1 = sum(mark.label == "S1" and mark.origin.kind == "accepted" for mark in stack.marks)
    are_few = accepted_s1 <= max(_FEW_S1, stack.count / 4) and accepted_s1 < stack.count
    return Timeline([m for m in stack.marks if has_peak_by_hand(m) or (are_few and m.origin.kind == "accepted")])


def _cycle_by_hand(stack: BeatStack, own: Timeline[Mark], item: Item, *, may_close: bool) -> list[Item]:
    """Return the cycle that holds the item, if the user has set its S1. The proposals' idea of the rate has no say."""
    starts_s = [mark.peak_s for mark in own.peaking(item.peak_s - _LONGEST_CYCLE_S, item.peak_s) if mark.label == "S1"]
    if may_close and len(starts_s) > 1 and starts_s[-1] == item.peak_s:
        starts_s.pop()
    elif not starts_s or item.peak_s - starts_s[-1] > _OPEN_CYCLE_S:
        return []
    start_s = starts_s[-1]
    later = stack.items.peaking(start_s + 1e-6, start_s + _LONGEST_CYCLE_S)
    closing = next((each for each in later if each.label == "S1" and (_is_users(each) or each == item)), None)
    if closing and closing.peak_s < item.peak_s:
        return []
    inside = stack.items.peaking(start_s - _BEFORE_S1_S, closing.peak_s if closing else start_s + _OPEN_CYCLE_S)
    cycle = [each for each in inside if (_is_users(each) or each == item) and _belongs(each, start_s)]
    # A proposed S2 that the user has left standing counts, unless the proposals hear more beats there.
    sounds = [each for each in inside if each.label in OTHER_SOUND and each.peak_s > start_s and each is not closing]
    if closing and [each.label for each in sounds] == ["S2"] and sounds[0] not in cycle:
        cycle.insert(-1, sounds[0])
    return cycle


def _cycle_in_table(stack: BeatStack, item: Item) -> list[Item]:
    """Return the marks of the beat that holds the item, with its S1, its S2 and the next S1 even if only proposed."""
    table, beat = stack.table, stack.beats_at(np.array([item.peak_s]))[0]
    if beat == NONE:
        return []
    sounds = [table.item(index) for index in (table.s1[beat], table.s2[beat], table.next_s1[beat])]
    inside = stack.items.peaking(stack.spans[beat, 0], stack.warp.next_s1_s[beat] + stack.warp.sound_half_s)
    others = (each for each in inside if isinstance(each, Mark) or each == item)
    cycle = {*filter(None, sounds), *(each for each in others if each.label not in (*OTHER_SOUND, "unusable"))}
    return sorted(cycle, key=lambda each: each.peak_s)


def _is_users(item: Item) -> bool:
    return isinstance(item, Mark) or item.method == EXAMPLE


def _belongs(item: Item, s1_s: float) -> bool:
    return item.label != "unusable" and (item.peak_s >= s1_s or item.label not in OTHER_SOUND)


def _whole_cycles(own: Timeline[Mark]) -> list[Mark]:
    """Return the hand-set marks from each S1 that is soon followed by another such mark."""
    s1_s = own.peaks_s[own.are("S1")]
    near = union(np.column_stack([s1_s - _BEFORE_S1_S, s1_s + _OPEN_CYCLE_S]))
    runs = (own.peaking(start_s, end_s) for start_s, end_s in near.tolist())
    return [mark for run in runs if len(run) > 1 for mark in run if mark.label != "unusable"]


def _overruled(stack: BeatStack, like: Spans, examples: Sequence[Mark], labels: Collection[str]) -> list[Mark]:
    """Return the marks that give way in the like beats: those of the example's labels, and a method's unusable time."""
    marks = Timeline([mark for mark in stack.marks if not has_peak_by_hand(mark) and mark not in examples])
    is_noise = marks.are("unusable")
    hides_beats = is_noise & (covered_s(like, marks.starts_s, marks.ends_s) > _BEFORE_S1_S)
    return marks.where(hides_beats | (~is_noise & marks.are(*labels, "S2") & contains(like, marks.peaks_s)))


def _as_mark(event: Event, method: str, replaced: Timeline[Mark]) -> Mark:
    """Make a mark of an event. It keeps the flags and the raters of the mark whose place it takes."""
    mark = accepted(replace(event, method=EXAMPLE), method)
    near = replaced.peaking(event.peak_s - _BEFORE_S1_S, event.peak_s + _BEFORE_S1_S)
    old = next((each for each in near if each.label == event.label), mark)
    return replace(mark, unsure=old.unsure, ectopic=old.ectopic, origin=replace(mark.origin, raters=old.origin.raters))
