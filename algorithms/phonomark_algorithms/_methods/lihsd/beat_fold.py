"""The median beat of an IMF or a part. It needs only numpy, so that the window can draw it at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phonomark_algorithms._beats.folding import even_sample, fold, honest_offsets_s, median_beat
from phonomark_algorithms._core.types import Signal, Timed, Track
from phonomark_algorithms._intervals.beat_table import BeatTable

LEAD_SHARE = 0.22
"""The share of a cycle that is taken from before S1, where a presystolic murmur lies."""
BEFORE_NEXT_S1_S = 0.06
POINTS = 120


@dataclass(frozen=True, eq=False)
class BeatFold:
    """Lays one cycle around each S1 over the others.

    Beats are lined up on S1 alone and never stretched, so a wrong or scattered S2 cannot create a sound.
    """

    s1_s: Signal
    within_s: Signal
    """For each beat, the start and end of the time that is its own."""
    offsets_s: Signal
    """The time from S1 of each point of a median beat."""
    s2_s: Signal | None
    """The median time from S1 to S2, between those within which eight beats in ten lie. None without any S2."""
    count: int
    """The number of beats. Of a long recording's beats, only an even sample is laid over one another."""
    covered_s: float
    """The time in whole cycles."""

    @classmethod
    def of(cls, items: Sequence[Timed]) -> "BeatFold | None":
        """Return the fold for these marks or events, or None if they hold no whole cycle."""
        table = BeatTable(items)
        if not table.is_whole.any():
            return None
        cycles_s, systoles_s = table.cycles_s[table.is_whole], table.s2_s - table.s1_s
        cycle_s, chosen = float(np.median(cycles_s)), even_sample(table.count)
        ends_s = table.s1_s + np.nan_to_num(table.cycles_s, nan=cycle_s) - BEFORE_NEXT_S1_S
        return cls(
            table.s1_s[chosen],
            np.column_stack([np.zeros(table.count), ends_s])[chosen],
            cycle_s * np.linspace(-LEAD_SHARE, 1 - LEAD_SHARE, POINTS),
            None if np.isnan(systoles_s).all() else median_beat(systoles_s[:, None], (0.1, 0.5, 0.9)).ravel(),
            table.count,
            float(cycles_s.sum()),
        )

    def cuts_s(self, envelope: Track, other: Track) -> Signal:
        """Return [beat, offset] at which to read an envelope. `other` lines it up, lest it be its own proof of S1."""
        return honest_offsets_s(envelope, other, self.s1_s, self.offsets_s)

    def quartiles(self, envelope: Track, cuts_s: Signal) -> Signal:
        """Return the level that three beats in four reach, and the median, as [2, offset]."""
        return np.nan_to_num(median_beat(fold(envelope, self.s1_s, cuts_s, self.within_s), (0.25, 0.5)))

    def recurrence(self, levels: Track) -> Signal:
        """Return for each row the size of the shape that comes back in every beat, in the row's own unit.

        It is the root of the covariance between the median of the odd beats and that of the even ones, so noise
        gives about 0 however few beats there are.
        """
        beats = fold(levels, self.s1_s, self.offsets_s, self.within_s)
        halves = np.array([median_beat(beats[..., first::2, :]) for first in (0, 1)])
        halves -= np.nanmean(halves, axis=-1, keepdims=True)
        return np.asarray(np.sqrt(np.nanmean(halves[0] * halves[1], axis=-1).clip(0)))
