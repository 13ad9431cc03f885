"""Finding every beat that is like a marked one, in the sequence that best trades likeness against the rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._beats.warp import Indices
from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Signal, Timed
from phonomark_algorithms._example.likeness import FRAME_RATE_HZ, BandLevels, BeatLikeness
from phonomark_algorithms._intervals.beat_table import MISSED_BEAT_RATIO, BeatTable
from phonomark_algorithms._intervals.spans import around, contains, nearest

Flags = NDArray[np.bool_]

SAME_SOUND_WITHIN_S = 0.06
_SAME_BEAT_WITHIN_S = 0.09
_ROUNDS = 3
_MOST_SHAPES = 4
_SEED_REACH_S = 5.0
_CHANCE_LIKENESS = 0.2
"""A beat earns only what it has above this, which noise reaches."""
_GAIN = 6.0
_CYCLE_SPREAD, _IRREGULAR_PRICE = 0.15, 1.5
"""A cycle costs its squared log ratio to the usual one, but less than a clear beat earns, to admit irregular beats."""
_GAP_PRICE, _GAP_CYCLES = 2.0, 2.6
_MARK_GAIN = 1000.0
_AID_GAIN = 2.0
_LEAST_AGREEMENT = 0.7
"""A method helps only if this share of the beats is the same in both readings, or it has counted wrongly."""
_SHORTEST_DIASTOLE_S, _LONGEST_CYCLE_S = 0.1, 2.5
_SHORTEST_CYCLE_SHARE, _PASSES_FOR_A_BEAT = 0.7, 0.7
_PLAINLY_LIKE, _EARLIEST_S = 0.8, 0.45
_S2_REACH_S, _S2_SHIFT_PRICE = 0.05, 0.3
_UNMARKED_SYSTOLE_S, _UNMARKED_SYSTOLE_SHARE = 0.3, 0.4
"""Where no S2 is marked, the place where one would be is compared, since silence there is evidence too."""
_UNLIKE, _NOISE, _NOTHING = 0.6, 0.45, 0.3
"""Shares of a clear beat's likeness: under which a beat is a doubt, a run of beats is noise, and even one is none."""


@dataclass(frozen=True, eq=False)
class FoundBeats:
    """One value for each beat, sorted by time. S1 and S2 lie where the example's marks would, to within a frame."""

    s1_s: Signal
    s2_s: Signal
    examples: Indices
    """The row of the marked beat that each is most like."""
    likeness: Signal
    """As a share of that of a clear beat."""
    is_fixed: Flags
    is_confirmed: Flags
    """The aiding method has it too."""

    @property
    def is_like(self) -> Flags:
        return np.asarray((self.likeness >= _UNLIKE) | self.is_fixed | self.is_confirmed & (self.likeness >= _NOISE))

    def without_noise(self) -> "FoundBeats":
        """Leave out the runs of beats that only keep time."""
        kept = (ndimage.median_filter(self.likeness, 3, mode="mirror") >= _NOISE) | self.is_like | self.is_confirmed
        kept &= (self.likeness >= _NOTHING) | self.is_fixed | self.is_confirmed
        return FoundBeats(**{name: values[kept] for name, values in vars(self).items()})


class BeatSearch:
    """Searches one recording for the beats of the user's examples. Every marked S1 and S2 is a fixed point."""

    def __init__(self, levels: BandLevels, marked: BeatTable[Timed], duration_s: float) -> None:
        self._levels, self._marked, self._duration_s = levels, marked, duration_s
        cycles_s = marked.cycles_s[marked.cycles_s <= _LONGEST_CYCLE_S]
        self._cycle_s = float(np.quantile(cycles_s, 0.5, method="lower")) if len(cycles_s) else None
        assumed_s = np.fmin(_UNMARKED_SYSTOLE_S, _UNMARKED_SYSTOLE_SHARE * marked.cycles_s)
        self._systoles_s = np.where(np.isnan(marked.s2_s), assumed_s, marked.s2_s - marked.s1_s)
        self._shapes: dict[int, BeatLikeness] = {}
        self.passed_over_s: Signal = np.zeros(0)
        """What lies unmarked within the example's cycle, although it is like a beat."""

    def run(
        self, rows: Sequence[int], first_reading: BeatTable[Timed], aid: BeatTable[Timed], control: Control
    ) -> FoundBeats:
        """Follow the first of these marked beats, and then each further one that is unlike those before it.

        A method may help: `first_reading` is what it found alone, and `aid` what it finds around the user's marks.
        """
        chosen, marked = [rows[0]], self._marked
        seeds_s = self._seeds_s(rows[0], first_reading)
        beats = self._learn(chosen, seeds_s, control.part(0, 0.7))
        for row in rows[1:]:
            if len(chosen) < _MOST_SHAPES and beats.likeness[beats.s1_s == marked.s1_s[row]][0] < _UNLIKE:
                chosen.append(row)
                beats = self._learn(chosen, seeds_s, control.part(0.7, 1))
        if len(aid_s := _where_it_agrees_s(aid, beats)):
            beats = self._sequence(beats, aid_s)
        return beats.without_noise()

    def _seeds_s(self, row: int, reading: BeatTable[Timed]) -> Signal:
        """Return the S1 and S2 of beats that are taken to be like an example from the start, to outvote a knock in it.

        They are those nearby of a method that found the example's cycle itself, or else the beat that closes the cycle.
        """
        marked = self._marked
        own_s = np.array([marked.s1_s[row], marked.s2_s[row], marked.s1_s[row] + marked.cycles_s[row]])
        theirs_s = np.column_stack([reading.s1_s, reading.s2_s, reading.s1_s + reading.cycles_s])
        same = np.flatnonzero((np.abs(theirs_s - own_s) <= _SAME_BEAT_WITHIN_S).all(axis=1))
        if len(same):
            is_seed = (np.abs(reading.s1_s - own_s[0]) <= _SEED_REACH_S) & ~np.isnan(reading.s2_s)
            return np.asarray((theirs_s[is_seed] + own_s - theirs_s[same[0]])[:, :2])
        return np.asarray(own_s[2:][np.isfinite(own_s[2:]), None] + [0, self._systoles_s[row]])

    def _learn(self, rows: Sequence[int], seeds_s: Signal, control: Control) -> FoundBeats:
        """Match the marked beats, then the median of the likest half of what they found, and so on."""
        beats: FoundBeats | None = None
        self._shapes = {}
        for turn in range(_ROUNDS):
            control.step(turn / _ROUNDS)
            for row in rows:
                others_s = seeds_s if row == rows[0] else seeds_s[:0]
                if beats and (is_own := beats.examples == row).any():
                    is_clear = is_own & (beats.likeness >= np.median(beats.likeness[is_own]))
                    others_s = np.column_stack([beats.s1_s, beats.s2_s])[is_clear]
                s1_s = float(self._marked.s1_s[row])
                self._shapes[row] = BeatLikeness.of(self._levels, (s1_s, s1_s + self._systoles_s[row]), others_s)
            beats = self._sequence(beats, np.zeros(0))
        assert beats
        return beats

    def _sequence(self, before: FoundBeats | None, aid_s: Signal) -> FoundBeats:
        """Choose the beats, with the cycle that those of the round before had at each time."""
        levels, marked, rows = self._levels, self._marked, np.array(list(self._shapes))
        curves = np.array([shape.beat.samples for shape in self._shapes.values()])
        best, systole_s = curves.max(axis=0), float(self._systoles_s[rows].min())
        times_s = self._candidates_s(best, aid_s, systole_s)
        likeness, is_fixed = np.interp(times_s, levels.times_s, best), np.isin(times_s, marked.s1_s)
        is_confirmed = contains(around(aid_s, SAME_SOUND_WITHIN_S), times_s)
        gains = _GAIN * (likeness - _CHANCE_LIKENESS) + _MARK_GAIN * is_fixed + _AID_GAIN * is_confirmed
        cycle_s = self._cycle_s = self._cycle_s or _repeats_after_s(best, systole_s + _SHORTEST_DIASTOLE_S)
        shortest_s = np.full(len(times_s), min(systole_s + _SHORTEST_DIASTOLE_S, 0.9 * cycle_s))
        if before:
            # What the user passed over between the two S1 of the example is no beat, however much it is like one.
            clear = np.quantile(np.interp(before.s1_s, levels.times_s, best), 0.75)
            shares = (times_s - marked.s1_s[rows[0]]) / marked.cycles_s[rows[0]]
            is_inside = np.abs(shares - 0.5) < _SHORTEST_CYCLE_SHARE - 0.5
            self.passed_over_s = times_s[is_inside & (likeness > _PASSES_FOR_A_BEAT * clear)]
            if len(self.passed_over_s):
                shortest_s[:] = _SHORTEST_CYCLE_SHARE * cycle_s
            # A premature beat may fall on the S2 before it, unless an S2 itself can pass for a beat.
            elif np.quantile(np.interp(before.s2_s, levels.times_s, best), 0.75) < _PASSES_FOR_A_BEAT * clear:
                shortest_s[likeness >= _PLAINLY_LIKE * clear] = min(max(0.9 * systole_s, _EARLIEST_S), shortest_s[0])
        taken = _best_path(times_s, gains, _usual_cycles_s(times_s, before, cycle_s), shortest_s)
        taken = np.union1d(taken, np.flatnonzero(is_fixed))
        s1_s = times_s[taken]
        examples = rows[curves[:, nearest(levels.times_s, s1_s)].argmax(axis=0)]
        s2_s = s1_s + self._systoles_s[examples]
        for row, shape in self._shapes.items():
            s2_s[examples == row] = levels.best_near_s(shape.s2, s2_s[examples == row], _S2_REACH_S, _S2_SHIFT_PRICE)
        own_s2_s = marked.s2_s[nearest(marked.s1_s, s1_s)]
        s2_s = np.where(is_fixed[taken] & ~np.isnan(own_s2_s), own_s2_s, s2_s)
        clear = max(float(np.quantile(likeness[taken], 0.75)), 1e-6)
        return FoundBeats(s1_s, s2_s, examples, likeness[taken] / clear, is_fixed[taken], is_confirmed[taken])

    def _candidates_s(self, likeness: Signal, aid_s: Signal, systole_s: float) -> Signal:
        """Return the tops of the likeness, the aid's S1 and the marks, without those that a mark rules out."""
        marked = self._marked
        tops_s = self._levels.times_s[(likeness == ndimage.maximum_filter1d(likeness, 9)) & (likeness > 0)]
        times_s = np.r_[tops_s, aid_s[~contains(around(tops_s, SAME_SOUND_WITHIN_S), aid_s)]]
        is_free = ~contains(around(marked.items.peaks_s[marked.sounds], SAME_SOUND_WITHIN_S), times_s)
        is_free &= ~contains(marked.unusable, times_s) & (times_s > -systole_s) & (times_s < self._duration_s)
        return np.unique(np.r_[times_s[is_free], marked.s1_s])


def _where_it_agrees_s(aid: BeatTable[Timed], beats: FoundBeats) -> Signal:
    """Return the aid's S1, moved to where the example has its mark; none if the two readings mostly differ."""
    own_s = beats.s1_s[beats.is_like & ~contains(aid.unusable, beats.s1_s)]
    if not aid.count or not len(own_s):
        return np.zeros(0)
    offsets_s = own_s - aid.s1_s[nearest(aid.s1_s, own_s)]
    is_same = np.abs(offsets_s) <= _SAME_BEAT_WITHIN_S
    if is_same.sum() < _LEAST_AGREEMENT * max(len(own_s), aid.count * beats.is_like.mean()):
        return np.zeros(0)
    return np.asarray(aid.s1_s + np.median(offsets_s[is_same]))


def _repeats_after_s(likeness: Signal, shortest_s: float) -> float:
    """Return the shortest lag at which the likeness repeats nearly as well as at any, for an example with no end."""
    peaks = np.maximum(likeness - _CHANCE_LIKENESS, 0)
    lags = np.arange(round(shortest_s * FRAME_RATE_HZ), round(max(_LONGEST_CYCLE_S, 2 * shortest_s) * FRAME_RATE_HZ))
    repeats = ndimage.gaussian_filter1d([peaks[lag:] @ peaks[:-lag] for lag in lags], 3)
    is_top = (repeats == ndimage.maximum_filter1d(repeats, 15)) & (repeats >= 0.7 * repeats.max())
    return float(lags[is_top][0] / FRAME_RATE_HZ)


def _usual_cycles_s(times_s: Signal, beats: FoundBeats | None, example_s: float) -> Signal:
    """Return the running median of the cycles at each time, which follows a changing rate."""
    cycles_s = np.diff(beats.s1_s) if beats else np.zeros(0)
    is_whole = cycles_s < MISSED_BEAT_RATIO * example_s
    if not beats or is_whole.sum() < 3:
        return np.full(len(times_s), example_s)
    medians_s = ndimage.median_filter(cycles_s[is_whole], 9, mode="mirror")
    return np.asarray(np.interp(times_s, beats.s1_s[1:][is_whole], medians_s))


def _best_path(times_s: Signal, gains: Signal, usual_s: Signal, shortest_s: Signal) -> Indices:
    """Return the candidates with the highest sum of gains, less the price of each cycle, by dynamic programming."""
    firsts = np.searchsorted(times_s, times_s - np.maximum(_GAP_CYCLES * usual_s, shortest_s))
    stops = np.searchsorted(times_s, times_s - shortest_s, "right")
    scores, previous, best_so_far = np.zeros(len(times_s)), [], [-1]
    for at, (first, stop) in enumerate(zip(firsts.tolist(), stops.tolist(), strict=True)):
        options = [(0.0, -1)]
        if (before_gap := best_so_far[first]) >= 0:
            options.append((scores[before_gap] - _GAP_PRICE, before_gap))
        if stop > first:
            cycles_s = times_s[at] - times_s[first:stop]
            prices = np.minimum((np.log(cycles_s / usual_s[at]) / _CYCLE_SPREAD) ** 2 / 2, _IRREGULAR_PRICE)
            linked = np.where(cycles_s >= shortest_s[first:stop], scores[first:stop] - prices, -np.inf)
            options.append((linked.max(), first + int(linked.argmax())))
        score, link = max(options)
        scores[at] = score + gains[at]
        previous.append(link)
        best_so_far.append(at if not at or scores[at] > scores[best_so_far[-1]] else best_so_far[-1])
    path = [best_so_far[-1]]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path[::-1], np.intp)
