"""The typical beat: its sound, and its marks, each of which stands for one mark or proposal in many beats."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phonomark._model.beats.stack import BeatStack
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import Handle
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms import Event
from phonomark_algorithms._beats import Band, Indices, TypicalSound, unlikeness
from phonomark_algorithms._core import Label, Signal, Timed, extent_s
from phonomark_algorithms._intervals import NONE, covered_s

MIN_SHARE_OF_BEATS = 0.1
"""A mark that fewer of the chosen beats have is not typical, and shows in its own rows alone."""
_SAME_TYPICAL_SOUND_S = 0.04
_SAME_SPAN_S = 0.06
_RHYTHM_WEIGHT = 3.0
_MOST_INSTANCES = 9


@dataclass(frozen=True, eq=False)
class TypicalMark:
    """The median of corresponding marks, and those marks themselves: its members, one a beat at most."""

    mark: Mark
    """In typical time. It has the edges that most members have."""
    beats: Indices
    items: Indices
    """The members, as indices of the stack's items."""
    member_times_s: Mapping[Handle, Signal]
    """Each member's start, peak and end in typical time; NaN for a missing edge."""
    wraps_s: Signal
    """What was added to each member's times: a whole cycle for one that falls just into the neighbouring beat."""
    is_proposed: bool
    """Most members are still proposals."""


@dataclass(frozen=True, eq=False)
class TypicalBeat:
    """All that is drawn above the rows."""

    beats: Indices
    """The beats that it was made from."""
    sound: TypicalSound
    marks: tuple[TypicalMark, ...]
    likest_beat: int
    """The real beat that is played for it, since an average of waveforms would cancel a murmur."""
    unlikeness: Signal
    """How far each beat is from the median of all. It ignores the choice, so that choosing rows never sorts them."""


def typical_beat(stack: BeatStack, chosen: Indices, band: Band) -> TypicalBeat | None:
    """Return the typical beat of the chosen beats, or of all if none is chosen. Without beats there is none."""
    if not stack.count:
        return None
    signals, beats = stack.signals, chosen if len(chosen) else np.arange(stack.count)
    sound = stack.overlay(beats).typical_sound(band, signals.spectrogram, signals.ecg)
    # A beat that will be looped should also have the usual length, and be complete.
    off_rhythm = np.abs(np.nan_to_num(stack.cycles_s / stack.warp.cycle_s - 1, nan=1.0))
    is_spoilt = (stack.spans[:, 0] < 0) | (covered_s(stack.unusable, stack.spans[:, 0], stack.spans[:, 1]) > 0)
    costs = unlikeness(signals.envelopes[band], stack.warp, beats) + _RHYTHM_WEIGHT * (off_rhythm + is_spoilt)
    among_all = unlikeness(signals.envelopes[band], stack.warp, np.arange(stack.count))
    return TypicalBeat(beats, sound, typical_marks(stack, beats), int(beats[costs[beats].argmin()]), among_all)


def typical_marks(stack: BeatStack, chosen: Indices) -> tuple[TypicalMark, ...]:
    """Return the typical marks of the chosen beats, sorted by peak."""
    items, found = stack.items, []
    for label, own in stack.own_sounds.items():
        if len(beats := chosen[own[chosen] != NONE]):
            found.append(_summarise(stack, label, beats, own[beats], np.zeros(len(beats))))
    least = max(min(2, len(chosen)), MIN_SHARE_OF_BEATS * len(chosen), 1)
    for label in set(items.labels) - {"S1", "S2", "unusable"}:
        members = np.flatnonzero(items.are(label))
        owners = stack.beats_at(np.array([place_s(items.items[index]) for index in members.tolist()]))
        members, owners = members[is_chosen := np.isin(owners, chosen)], owners[is_chosen]
        for group, wraps_s in _groups(stack, owners, members, least):
            found.append(_summarise(stack, label, owners[group], members[group], wraps_s))
    return tuple(sorted(found, key=lambda typical: (typical.mark.peak_s, typical.mark.label)))


def place_s(item: Timed) -> float:
    """Return the time that decides an item's beat. A span goes by its start, so that it keeps to the S2 before it."""
    return extent_s(item)[0] if is_span(item) else item.peak_s


def in_typical_time(stack: BeatStack, mark: Mark) -> Mark | None:
    """Return one beat's mark as it lies on the typical beat, or None if it lies in no beat."""
    if (beat := stack.beats_at(np.array([place_s(mark)])))[0] == NONE:
        return None
    own_s = np.array([mark.peak_s, *extent_s(mark)])
    # Typical time is laid out by the S2 marks, so a mended S2 would lie where all the wrong ones do.
    times_s = own_s - stack.warp.s1_s[beat] if mark.label == "S2" else stack.warp.to_typical(beat.repeat(3), own_s)
    peak_s, start_s, end_s = times_s.tolist()
    edges_s = (None if mark.start_s is None else start_s), (None if mark.end_s is None else end_s)
    return Mark(mark.label, peak_s, *edges_s, mark.unsure)


def usual_place(stack: BeatStack, events: Sequence[Event]) -> Mark | None:
    """Return where a sound that recurs lies on the typical beat, going by the middle one of a few instances."""
    some = (Mark(e.label, e.peak_s, e.start_s, e.end_s) for e in events[:: len(events) // _MOST_INSTANCES + 1])
    marks = sorted(filter(None, (in_typical_time(stack, mark) for mark in some)), key=lambda mark: mark.peak_s)
    return marks[len(marks) // 2] if marks else None


def found_again(mark: Mark, among: Iterable[TypicalMark]) -> TypicalMark | None:
    """Return the typical mark that `mark` has become after an edit or another choice of beats, if it is still there."""
    start_s, end_s = extent_s(mark)
    reach_s = np.inf if mark.label in ("S1", "S2") else _SAME_SPAN_S
    same = (
        each
        for each in among
        if each.mark.label == mark.label
        and start_s - reach_s <= extent_s(each.mark)[1]
        and extent_s(each.mark)[0] <= end_s + reach_s
    )
    return min(same, key=lambda each: abs(each.mark.peak_s - mark.peak_s), default=None)


def _groups(stack: BeatStack, beats: Indices, members: Indices, least: float) -> Iterator[tuple[Indices, Signal]]:
    """Group marks of one label by their place in the cycle, the most crowded place first. The cycle is a circle."""
    if len(members) < least:
        return
    items, cycle_s = stack.items, stack.warp.cycle_s
    middles_s, reach_s = items.peaks_s[members], _SAME_TYPICAL_SOUND_S
    if is_span(items.items[members[0]]):
        middles_s = (items.starts_s[members] + items.ends_s[members]) / 2
        reach_s = max(_SAME_SPAN_S, float(np.median(items.ends_s[members] - items.starts_s[members])) / 2)
    places_s, left = stack.warp.to_typical(beats, middles_s), np.arange(len(members))
    while len(left) >= least:
        ring_s = np.sort((places_s[left] + cycle_s * np.array([[-1], [0], [1]])).ravel())
        lows, highs = (np.searchsorted(ring_s, places_s[left] + side_s) for side_s in (-reach_s, reach_s))
        crowded = (highs - lows).argmax()
        centre_s = ring_s[(lows[crowded] + highs[crowded]) // 2]
        wraps_s = cycle_s * np.round((centre_s - places_s[left]) / cycle_s)
        distances_s = np.abs(places_s[left] + wraps_s - centre_s)
        near = np.argsort(distances_s)[: np.count_nonzero(distances_s <= reach_s)]
        nearest = near[np.unique(beats[left[near]] - np.round(wraps_s[near] / cycle_s), return_index=True)[1]]
        if len(nearest) < least:
            return
        yield left[nearest], wraps_s[nearest]
        left = np.delete(left, nearest)


def _summarise(stack: BeatStack, label: Label, beats: Indices, members: Indices, wraps_s: Signal) -> TypicalMark:
    items = stack.items
    peaks_s, starts_s, ends_s = items.peaks_s[members], items.starts_s[members], items.ends_s[members]
    if not is_span(items.items[members[0]]):
        starts_s, ends_s = np.where(starts_s < peaks_s, starts_s, np.nan), np.where(ends_s > peaks_s, ends_s, np.nan)
    own_s: dict[Handle, Signal] = {"start": starts_s, "peak": peaks_s, "end": ends_s}
    times_s = {handle: stack.warp.to_typical(beats, each_s) + wraps_s for handle, each_s in own_s.items()}
    peak_s, start_s, end_s = float(np.median(times_s["peak"])), _edge_s(times_s["start"]), _edge_s(times_s["end"])
    mark = Mark(
        label, peak_s, None if start_s is None else min(start_s, peak_s), None if end_s is None else max(end_s, peak_s)
    )
    marked = sum(isinstance(items.items[index], Mark) for index in members.tolist())
    return TypicalMark(mark, beats, members, times_s, wraps_s, is_proposed=2 * marked < len(members))


def _edge_s(times_s: Signal) -> float | None:
    known_s = times_s[~np.isnan(times_s)]
    return float(np.median(known_s)) if 2 * len(known_s) >= len(times_s) else None
