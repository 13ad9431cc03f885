"""Murmurs from the murmur part's envelope and its threshold (eq. 16 to 18)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phonomark_algorithms._lihsd.parts import spans_above
from phonomark_algorithms._types import Event, Phase, Timed, Track, extent_s

SHORTEST_DIP_S = 0.03
LEAST_SHARE = 0.2
"""A murmur counts from this share of its phase."""
PHASES: dict[tuple[str, str], Phase] = {("S1", "S2"): "systole", ("S2", "S1"): "diastole"}


class Pause(NamedTuple):
    """The time between two sounds."""

    phase: Phase
    start_s: float
    end_s: float


def pauses_between(sounds: Sequence[Timed]) -> list[Pause]:
    """Return each systole and diastole without the sounds that bound it (eq. 17 and 18)."""
    return [
        Pause(PHASES[a.label, b.label], extent_s(a)[1], extent_s(b)[0])
        for a, b in pairwise(sounds)
        if (a.label, b.label) in PHASES and 0.02 < extent_s(b)[0] - extent_s(a)[1] < 2
    ]


def find_murmurs(envelope: Track, threshold: float, pauses: Sequence[Pause], *, recurring: bool) -> list[Event]:
    """Return the longest stretch above the threshold in each pause, where it fills enough of the pause."""
    spans_s = spans_above(envelope, threshold, SHORTEST_DIP_S) / envelope.rate_hz
    murmurs = []
    for pause in pauses:
        inside = np.clip(
            spans_s[np.searchsorted(spans_s[:, 1], pause.start_s) : np.searchsorted(spans_s[:, 0], pause.end_s)],
            pause.start_s,
            pause.end_s,
        )
        if not inside.size:
            continue
        start_s, end_s = inside[np.argmax(inside[:, 1] - inside[:, 0])].tolist()
        if end_s - start_s >= LEAST_SHARE * (pause.end_s - pause.start_s):
            murmurs.append(Event("murmur", start_s, (start_s + end_s) / 2, end_s, phase=pause.phase))
    if recurring:
        kept = {
            p for p in PHASES.values() if sum(m.phase == p for m in murmurs) > 0.5 * sum(x.phase == p for x in pauses)
        }
        murmurs = [murmur for murmur in murmurs if murmur.phase in kept]
    return murmurs
