"""What a decoder found before the user decided anything, and how far one relabelled sound reaches in that."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.spans import Spans, nearest

SAME_SOUND_S = 0.02
"""A time this far outside a candidate's edges still means that candidate."""
WEAKEST_LINK = -2.0
"""A link between two sounds that is weaker than this ends a run."""


@dataclass(frozen=True, eq=False)
class FirstReading:
    """A decoder's candidates, as columns sorted by time, and the chain of S1 and S2 that it chose among them."""

    start_s: Signal
    peak_s: Signal
    end_s: Signal
    chain: NDArray[np.intp]
    """The places of the chosen candidates, in order."""
    is_s2: NDArray[np.bool_]
    """For each sound of the chain."""
    link_strengths: Signal
    """How surely each sound of the chain follows the one before with nothing missed or added: 0 or less."""
    unusable: Spans = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def centre_s(self) -> Signal:
        return (self.start_s + self.end_s) / 2

    def candidates_at(self, times_s: Signal) -> NDArray[np.intp]:
        """Return the candidate that each time lies in, or -1. Where two come into question, the chain's is taken."""
        found = np.full(len(times_s), -1)
        for places in (np.arange(len(self.peak_s)), self.chain):
            if len(places):
                closest = places[nearest(self.centre_s[places], times_s)]
                outside_s = np.maximum(self.start_s[closest] - times_s, times_s - self.end_s[closest])
                found = np.where(outside_s <= SAME_SOUND_S, closest, found)
        return found

    def hold_any(self, times_s: Signal) -> NDArray[np.bool_]:
        """Tell for each candidate whether one of these times lies in it."""
        times_s = np.sort(times_s)
        before_end = np.searchsorted(times_s, self.end_s + SAME_SOUND_S, "right")
        return np.asarray(before_end > np.searchsorted(times_s, self.start_s - SAME_SOUND_S))


def swapped_spans(reading: FirstReading, marked: NDArray[np.intp], contradicts: NDArray[np.bool_]) -> Spans:
    """Return the time in which names are to be exchanged. `marked` are ascending places in the chain.

    Where a decoder has S1 and S2 the wrong way round, it has them so for a whole run of beats. So a mark that
    contradicts a proposal's name renames the run around it, as far as the rhythm holds and no other mark objects.
    """
    # A second mark within one proposal is another sound, and says nothing against a name that the first confirms.
    contradicts = contradicts & ~np.isin(marked, marked[~contradicts])
    if not contradicts.any():
        return np.zeros((0, 2))
    strengths = reading.link_strengths.copy()
    for i in np.flatnonzero(contradicts[:-1] != contradicts[1:]):
        if len(between := strengths[marked[i] : marked[i + 1]]):
            strengths[marked[i] + between.argmin()] = -np.inf
    run = run_numbers(strengths)
    is_swapped = np.isin(run, run[marked[contradicts]])
    between_s = (reading.end_s[reading.chain[:-1]] + reading.start_s[reading.chain[1:]]) / 2
    borders_s = np.concatenate([[-np.inf], between_s, [np.inf]])
    return borders_s[np.diff(is_swapped, prepend=False, append=False)].reshape(-1, 2)


def run_numbers(link_strengths: Signal) -> NDArray[np.intp]:
    """Number each sound by its run: the stretch in which one sound's name gives the names of all the others."""
    return np.concatenate([[0], np.cumsum(link_strengths < WEAKEST_LINK)])
