"""The systoles and diastoles between S1 and S2, in which murmurs are looked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import PHASES, Phase, Signal, Timed
from phonomark_algorithms._intervals.beat_table import BeatTable
from phonomark_algorithms._methods.neural.frontend import FRAME_RATE_HZ

CLEAR_OF_SOUNDS_S = 0.025
"""Peaks in a pause keep this far from S1 and S2, so that turning one down cannot be taken to mean the sound."""

_SHORTEST_S = 0.02
_FEWEST = 3
_TINY = 1e-20


@dataclass(frozen=True, eq=False)
class Pauses:
    """The pauses of one phase. Each row of `edges_s` holds start and end of the sound before, then of that after."""

    edges_s: Signal
    is_whole: NDArray[np.bool_]
    """False for a pause that an end of the recording cuts off. Its missing sound is put at the usual distance."""

    @classmethod
    def of(cls, beats: BeatTable[Timed], phase: Phase, duration_s: float) -> "Pauses":
        """Return the beats' pauses of one phase, with one more at an end of the recording that cuts it off."""
        whole = np.hstack([beats.edges_s[sounds] for sounds in beats.phase(phase)])
        whole = whole[whole[:, 2] - whole[:, 1] > _SHORTEST_S]
        if not len(whole):
            return cls(whole, np.zeros(0, bool))
        sounds_s, opens = beats.edges_s[beats.sounds], beats.is_s1 == (phase == "systole")
        usual_s = float(np.median(whole[:, 2] - whole[:, 1]))
        shape_s = np.median(whole - whole[:, 1:2], axis=0)
        first = [shape_s - shape_s[2] + sounds_s[0, 0]] * int(not opens[0] and sounds_s[0, 0] < 1.5 * usual_s)
        last = [shape_s + sounds_s[-1, 1]] * int(opens[-1] and duration_s - sounds_s[-1, 1] < 1.5 * usual_s)
        return cls(
            np.vstack([*first, whole, *last]), np.repeat([False, True, False], [len(first), len(whole), len(last)])
        )

    @property
    def whole_s(self) -> Signal:
        return self.edges_s[self.is_whole]

    def starting(self, start_s: float, end_s: float) -> "Pauses":
        """Return those that begin in this time."""
        chosen = slice(*np.searchsorted(self.edges_s[:, 1], (start_s, end_s)))
        return Pauses(self.edges_s[chosen], self.is_whole[chosen])


def pauses_between(sounds: Sequence[Timed], duration_s: float) -> list[Pauses]:
    """Return the systoles and the diastoles."""
    beats = BeatTable(sounds)
    return [Pauses.of(beats, phase, duration_s) for phase in PHASES]


def are_enough(systoles: Pauses, diastoles: Pauses) -> bool:
    """Tell whether there are the two beats that it takes to see a sound recur."""
    counts = systoles.is_whole.sum(), diastoles.is_whole.sum()
    return bool(min(counts) > 0 and sum(counts) >= _FEWEST)


def mean_power(power: Signal, borders_s: Signal) -> Signal:
    """Return (row, stretch, band) means of (frame, band) power between the neighbouring times of each row."""
    places = np.clip(borders_s * FRAME_RATE_HZ, 0, len(power) - 1e-3)
    frames = places.astype(np.intp)
    first = frames.min()
    part = power[first : frames.max() + 1].astype(np.float64)
    totals = (np.cumsum(part, axis=0) - part)[frames - first] + (places - frames)[..., None] * part[frames - first]
    means: Signal = np.maximum(np.diff(totals, axis=1) / np.maximum(np.diff(places), 1e-3)[..., None], _TINY)
    return means


def sound_level(power: Signal, systoles: Pauses) -> float:
    """Return the usual power of S1 or of S2, whichever is the louder."""
    return float(np.median(mean_power(power, systoles.whole_s).sum(axis=2), axis=0)[[0, 2]].max())
