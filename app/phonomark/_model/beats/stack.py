"""A recording cut into beats by its S1 and S2, whether those are marks or proposals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import by_peak
from phonomark_algorithms import Event, Track
from phonomark_algorithms._beats import Band, BeatWarp, Indices, matching_shifts_s
from phonomark_algorithms._core import Signal
from phonomark_algorithms._intervals import Spans, Timeline, contains, covered_s

NONE = -1
"""Stands for a missing index: no such beat, or no such sound."""
_LONGEST_SYSTOLE_S = 0.7
_LONGEST_CYCLE_S = 3.0
_MISSED_BEAT_RATIO = 1.8
"""A cycle this many times the median is taken to hold a missed beat or a pause, and its diastole is not stretched."""
_ANCHOR_HALF_WIDTH_S = 0.07
_ANCHOR_REACH_S = 0.04


@dataclass(frozen=True, eq=False)
class BeatSignals:
    """The signals of one recording that its beats are drawn from and fitted to."""

    sound: Track
    envelopes: Mapping[Band, Track]
    ecg: Track | None = None

    @property
    def duration_s(self) -> float:
        return len(self.sound.samples) / self.sound.rate_hz


class BeatStack:
    """The beats of a recording, numbered in time order. Every S1 outside unusable time opens one.

    Beats are anchored on their sounds and not on their marks: each S1 and S2 is matched to the median of its kind
    within 40 ms of its mark. The sounds therefore line up sharply, and a stray peak shows beside its column.
    """

    def __init__(self, signals: BeatSignals, marks: Sequence[Mark], proposals: Sequence[Event] = ()) -> None:
        self.signals, self.marks, self.proposals = signals, marks, proposals
        every: list[Mark | Event] = [*marks, *proposals]
        self.items = Timeline(sorted(every, key=by_peak))
        self.unusable = self.items.spans("unusable")
        self.s1_items, self.s2_items, is_joined = self._cut()
        """Each beat's S1 and S2, as indices of `items`."""
        self.count = len(self.s1_items)
        self.has_s2 = self.s2_items != NONE
        s1_s, s2_s = self._anchors_s(self.s1_items), np.full(self.count, np.nan)
        s2_s[self.has_s2] = self._anchors_s(self.s2_items[self.has_s2])
        s1_s = np.maximum.accumulate(s1_s)
        self.cycles_s: Signal = np.where(is_joined, np.diff(s1_s, append=np.nan), np.nan)
        """The time to the next S1; NaN where unusable time, a lone S2 or the end of the recording comes first."""
        usual_s = np.nanmedian(self.cycles_s) if is_joined.any() else np.inf
        self.is_whole = self.cycles_s < _MISSED_BEAT_RATIO * usual_s
        """Which beats reach the next S1 with no sign of a missed beat."""
        self.warp = BeatWarp(s1_s, s2_s, np.where(self.is_whole, s1_s + self.cycles_s, np.nan))
        self.spans = self._own_spans()
        """The time that belongs to each beat: from a little before its S1 to a little before the next."""

    def beats_at(self, times_s: Signal) -> Indices:
        """Return the beat that each time belongs to, or `NONE`."""
        beats = np.searchsorted(self.spans[:, 0], times_s, side="right") - 1
        return np.where(times_s < np.r_[self.spans[:, 1], -np.inf][beats], beats, NONE)

    def beats_in(self, spans: Spans) -> Indices:
        """Return the beats whose S1 lies in the spans."""
        return np.flatnonzero(contains(spans, self.warp.s1_s))

    def is_ectopic(self, beat: int) -> bool:
        """Tell whether the rater has flagged the beat's S1 or S2."""
        sounds = (self.items.items[index] for index in (self.s1_items[beat], self.s2_items[beat]) if index != NONE)
        return any(isinstance(sound, Mark) and sound.ectopic for sound in sounds)

    def r_times_s(self, r_peaks_s: Signal) -> Signal:
        """Return each beat's R peak, which is the last one before its S1 is over, or NaN."""
        found_s = np.r_[np.nan, r_peaks_s][np.searchsorted(r_peaks_s, self.warp.s1_s + self.warp.sound_half_s)]
        return np.where(self.warp.s1_s - found_s < 0.75 * self.warp.cycle_s, found_s, np.nan)

    def _cut(self) -> tuple[Indices, Indices, np.typing.NDArray[np.bool_]]:
        """Return each beat's S1, its S2, and whether the next beat follows it directly."""
        items = self.items
        sounds = np.flatnonzero(items.are("S1", "S2") & ~contains(self.unusable, items.peaks_s))
        peaks_s, is_s1 = np.r_[items.peaks_s[sounds], np.inf], np.r_[items.are("S1")[sounds], True]
        firsts = np.flatnonzero(is_s1[:-1])
        nexts = np.r_[firsts, len(sounds)][1:]
        has_s2 = ~is_s1[firsts + 1] & (peaks_s[firsts + 1] - peaks_s[firsts] <= _LONGEST_SYSTOLE_S)
        is_joined = (nexts - firsts == 1 + has_s2) & (peaks_s[nexts] - peaks_s[firsts] <= _LONGEST_CYCLE_S)
        is_joined &= covered_s(self.unusable, peaks_s[firsts], peaks_s[nexts]) == 0
        return sounds[firsts], np.where(has_s2, np.r_[sounds, NONE][firsts + 1], NONE), is_joined

    def _anchors_s(self, items: Indices) -> Signal:
        peaks_s, envelope = self.items.peaks_s[items], self.signals.envelopes["all"]
        return peaks_s + matching_shifts_s(envelope, peaks_s, _ANCHOR_HALF_WIDTH_S, _ANCHOR_REACH_S)

    def _own_spans(self) -> Spans:
        warp = self.warp
        ends_s = warp.to_beats(np.arange(self.count), warp.cycle_s - warp.lead_s)
        starts_s = warp.s1_s - warp.lead_s
        halfway_s = (warp.s1_s[:-1] + warp.s1_s[1:]) / 2
        starts_s[1:] = np.where(self.is_whole[:-1], ends_s[:-1], np.maximum(starts_s[1:], halfway_s))
        ends_s[:-1] = np.minimum(ends_s[:-1], starts_s[1:])
        return np.column_stack([starts_s, ends_s])
