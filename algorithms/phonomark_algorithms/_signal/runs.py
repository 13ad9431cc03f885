"""Runs in a sequence: those of true values, and those in which gains outweigh losses."""

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Signal


def runs_of(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return a row for each run of true values: its first index, and the index after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def two_state_viterbi(margins: Signal, change_price: float) -> NDArray[np.bool_]:
    """Flag the runs in which the margins add up to more than the price of starting a run and of ending it."""
    lead, leads = -change_price, []
    for margin in margins.tolist():
        leads.append(lead + margin)
        lead = min(max(leads[-1], -change_price), change_price)
    inside, verdicts = lead > 0, []
    for lead in reversed(leads):
        inside = lead > (-change_price if inside else change_price)
        verdicts.append(inside)
    return np.array(verdicts[::-1], bool)
