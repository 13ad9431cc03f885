"""The one table of beats: which S2 belongs to which S1, where a cycle ends, and where a beat was missed."""

from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.labels import Label
from phonomark_algorithms._core.types import Phase, Signal, Timed
from phonomark_algorithms._intervals.spans import Spans, around, contains, covered_s, nearest
from phonomark_algorithms._intervals.timeline import Timeline

Indices = NDArray[np.intp]
_Item = TypeVar("_Item", bound=Timed)

NONE = -1
"""Stands for a missing index: no such beat, or no such sound."""
S2_PARTS = ("A2", "P2")
LONGEST_SPLIT_S = 0.15
"""Parts that lie further apart belong to different sounds. The widest splits reach about 100 ms."""
LONGEST_SYSTOLE_S = 0.7
LONGEST_CYCLE_S = 3.0
MISSED_BEAT_RATIO = 1.7
"""An interval this many times the usual one spans a missed beat. The pause after an ectopic beat stays below it."""
_FARTHEST_EXTRA_S = 0.5
"""A click, snap or gallop that lies further from its S1 or S2 has no interval to it."""
_NEAREST_CYCLES = 9
_USUAL_CHANGES = 5
"""In an irregular rhythm, a cycle is too long if it exceeds the usual one by this many changes from beat to beat."""
_PAUSE_S = 2.0


class BeatTable(Generic[_Item]):
    """The beats among some marks or events, with one row for each S1 outside unusable time.

    Sounds are given as indices of `items`. Where only A2 or P2 is marked, the first of them stands for its S2.
    """

    def __init__(self, items: Iterable[_Item]) -> None:
        self.items = Timeline(sorted(items, key=attrgetter("peak_s")))
        self.unusable = self.items.spans("unusable")
        self._is_usable = ~contains(self.unusable, self.items.peaks_s)
        self._parts = self._grouped_parts()
        marked_s2 = around(self.items.peaks_s[self.items.are("S2")], LONGEST_SPLIT_S)
        self._implied = self._parts[~contains(marked_s2, self.items.peaks_s[self._parts[:, 0]])]
        self.sounds: Indices = np.union1d(np.flatnonzero(self.items.are("S1", "S2")), self._implied[:, 0])
        """Every S1 and S2, also an S2 that no S1 precedes."""
        self.sounds = self.sounds[self._is_usable[self.sounds]]
        self.is_s1 = self.items.are("S1")[self.sounds]
        places = np.flatnonzero(self.is_s1)
        self.s1: Indices = self.sounds[places]
        self.count = len(self.s1)
        # The sound before the first and that after the last are both read as NONE.
        s2_or_none = np.r_[np.where(self.is_s1, NONE, self.sounds), NONE]
        systoles_s = self._intervals_s(self.s1, s2_or_none[places + 1], LONGEST_SYSTOLE_S)
        usual_systole_s = _lower_median(systoles_s)
        self.s2: Indices = np.where(systoles_s < MISSED_BEAT_RATIO * usual_systole_s, s2_or_none[places + 1], NONE)
        self.s1_s, self.s2_s = self.peaks_s(self.s1), self.peaks_s(self.s2)
        following, self.cycles_s = self.cycles_of(places)
        """The time to the next S1; NaN where unusable time, a second S2 or the end of the recording comes first."""
        self.next_s1: Indices = np.where(np.isnan(self.cycles_s), NONE, following)

        # Where the S1 before a diastole is missing, its cycle is taken to have had the usual systole.
        diastoles_s = self._intervals_s(s2_or_none[places - 1], self.s1, LONGEST_CYCLE_S)
        before_s = np.roll(self.cycles_s, 1)
        before_s = np.where(np.isnan(before_s), diastoles_s + np.nan_to_num(usual_systole_s), before_s)
        ends_long, usual_s = missed_beats(before_s)
        self.usual_cycles_s: Signal = np.roll(usual_s, -1)
        self.is_long = np.roll(ends_long, -1) & (self.next_s1 != NONE)
        """The next S1 comes so late that a whole beat is not marked, or the heart paused."""
        self.is_whole = (self.next_s1 != NONE) & ~self.is_long
        self._s2_before = np.where(np.isnan(diastoles_s) | ends_long, NONE, s2_or_none[places - 1])

    def item(self, index: int | np.integer) -> _Item | None:
        return None if index == NONE else self.items.items[int(index)]

    def peaks_s(self, indices: Indices) -> Signal:
        """Return the peaks of these items, with NaN for `NONE`."""
        return np.asarray(np.r_[self.items.peaks_s, np.nan][indices])

    @cached_property
    def edges_s(self) -> Signal:
        """Each item's (start_s, end_s), with the peak for a missing edge. A part that stands for S2 covers both."""
        edges_s = np.column_stack([self.items.starts_s, self.items.ends_s])
        parts_s, firsts = edges_s[self._implied], self._implied[:, 0]
        covering_s = np.column_stack([parts_s[:, :, 0].min(axis=1), parts_s[:, :, 1].max(axis=1)])
        have_edges = (np.diff(parts_s) > 0).all(axis=1)
        edges_s[firsts] = np.where(have_edges, covering_s, self.items.peaks_s[firsts, None])
        return edges_s

    def cycles_of(self, places: Indices) -> tuple[Indices, Signal]:
        """For the places in `sounds` of all S1, or of all S2, return the next of its kind and the time to it."""
        # Two of the other sound in between prove that one of this was missed.
        is_next = np.diff(places, append=len(self.sounds) + 3) <= 2
        following = np.where(is_next, np.roll(self.sounds[places], -1), NONE)
        return following, self._intervals_s(self.sounds[places], following, LONGEST_CYCLE_S)

    def phase(self, phase: Phase) -> tuple[Indices, Indices]:
        """Return the sounds that open each systole or diastole in which none was missed, and those that close it."""
        first, second = (self.s1, self.s2) if phase == "systole" else (self._s2_before, self.s1)
        has_both = (first != NONE) & (second != NONE)
        return first[has_both], second[has_both]

    def phase_spans(self, phase: Phase) -> Spans:
        """Return each systole or diastole, from the end of one sound to the start of the next."""
        first, second = self.phase(phase)
        spans = np.column_stack([self.edges_s[first, 1], self.edges_s[second, 0]])
        return np.asarray(spans[spans[:, 1] > spans[:, 0]])

    @cached_property
    def all_splits_ms(self) -> Signal:
        """For each marked pair, the time from A2 to P2, which is negative where P2 comes first; NaN for a lone part."""
        first, last = self._parts.T
        lengths_ms = 1000 * (self.peaks_s(last) - self.peaks_s(first))
        return np.where(first == last, np.nan, np.where(self.items.are("A2")[first], lengths_ms, -lengths_ms))

    @cached_property
    def splits_ms(self) -> Signal:
        """The split of each beat's S2, or NaN."""
        splits_ms = np.full(self.count + 1, np.nan)
        splits_ms[self._beats_with_s2_at(self.peaks_s(self._parts[:, 0]))] = self.all_splits_ms
        return splits_ms[:-1]

    def extra_intervals_ms(self) -> dict[str, Signal]:
        """Return each beat's times to its click, snap, S3 and S4, or NaN, by their names in `Measures`."""
        return {
            "s1_to_click_ms": self._nearest_ms("click", self.s1_s, 1),
            "s2_to_snap_ms": self._nearest_ms("snap", self.s2_s, 1),
            "s2_to_s3_ms": self._nearest_ms("S3", self.s2_s, 1),
            "s4_to_s1_ms": self._nearest_ms("S4", self.s1_s, -1),
        }

    def _nearest_ms(self, label: Label, anchors_s: Signal, direction: int) -> Signal:
        """Return the time from each anchor to the next such item in a direction, unless an S1 or S2 comes first."""
        own_s, sound_s = (
            np.r_[np.sort(direction * peaks_s), np.inf]
            for peaks_s in (self.items.peaks_s[self.items.are(label) & self._is_usable], self.peaks_s(self.sounds))
        )
        from_s = direction * anchors_s
        own_s, sound_s = (each.take(each.searchsorted(from_s, "right"), mode="clip") for each in (own_s, sound_s))
        return np.where(own_s < np.minimum(sound_s, from_s + _FARTHEST_EXTRA_S), 1000 * (own_s - from_s), np.nan)

    @property
    def stray_parts(self) -> Indices:
        """The A2 and P2 that lie at no beat's S2."""
        parts = np.flatnonzero(self.items.are(*S2_PARTS) & self._is_usable)
        return parts.compress(self._beats_with_s2_at(self.peaks_s(parts)) == NONE)

    def _beats_with_s2_at(self, times_s: Signal) -> Indices:
        if not len(beats := np.flatnonzero(self.s2 != NONE)):
            return np.full(len(times_s), NONE)
        beats = beats[nearest(self.s2_s[beats], times_s)]
        return np.where(np.abs(self.s2_s[beats] - times_s) <= LONGEST_SPLIT_S, beats, NONE)

    def _grouped_parts(self) -> Indices:
        """Return the first and last part of each second sound whose A2 or P2 is marked. A lone part is both."""
        items, groups = self.items.items, list[list[int]]()
        for index in np.flatnonzero(self.items.are(*S2_PARTS) & self._is_usable).tolist():
            if not groups or items[index].peak_s - items[groups[-1][0]].peak_s > LONGEST_SPLIT_S:
                groups.append([index, index])
            elif items[index].label not in (items[part].label for part in groups[-1]):
                groups[-1][1] = index
        return np.array(groups, np.intp).reshape(-1, 2)

    def _intervals_s(self, first: Indices, second: Indices, longest_s: float) -> Signal:
        """Return the time between sounds, or NaN if one is missing, it is too long, or unusable time lies between."""
        starts_s, ends_s = self.peaks_s(first), self.peaks_s(second)
        is_joined = (ends_s > starts_s) & (ends_s - starts_s <= longest_s)
        return np.where(is_joined & (covered_s(self.unusable, starts_s, ends_s) == 0), ends_s - starts_s, np.nan)


def missed_beats(cycles_s: Signal) -> tuple[NDArray[np.bool_], Signal]:
    """Tell which cycles span a missed beat, and return the usual cycle around each. NaN stands for no cycle.

    A cycle is judged against the nine nearest. A long one belongs to the rhythm if it returns at a fixed period, as in
    bigeminy or a block. So it does if it is under 2 s and the others change as much, as in atrial fibrillation.
    """
    is_missed, usual_s = np.zeros(len(cycles_s), bool), np.full(len(cycles_s), np.nan)
    known = np.flatnonzero(~np.isnan(cycles_s))
    if size := min(len(known), _NEAREST_CYCLES):
        own_s, places = cycles_s[known], np.arange(len(known))
        near = (places - size // 2).clip(0, len(known) - size)[:, None] + np.arange(size)
        usual_s[known] = np.sort(own_s[near])[:, (size - 1) // 2]
        long = np.flatnonzero(own_s >= MISSED_BEAT_RATIO * usual_s[known])
        steps = np.diff(long)
        thirds = np.flatnonzero((steps[:-1] == steps[1:]) & (steps[1:] < _NEAREST_CYCLES))
        for place in np.delete(long, thirds[:, None] + np.arange(3)).tolist():
            changes_s = np.abs(np.diff(np.where(near[place] == place, np.nan, own_s[near[place]])))
            explained_s = usual_s[known[place]] + _USUAL_CHANGES * np.nan_to_num(_lower_median(changes_s))
            is_missed[known[place]] = own_s[place] >= min(explained_s, _PAUSE_S - 1e-6)
    return is_missed, usual_s


def usual_systole_s(cycle_s: Signal | float) -> Signal:
    """Return the usual time from S1's peak to S2's. Within 10 ms of circor-train's medians from 65 to 170 bpm."""
    return np.asarray(0.56 * cycle_s / (cycle_s + 0.72))


def _lower_median(values: Signal) -> float:
    known = np.sort(values[~np.isnan(values)])
    return float(known[(len(known) - 1) // 2]) if len(known) else np.nan
