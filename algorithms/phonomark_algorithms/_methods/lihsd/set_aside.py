"""The stretches that rise above a threshold without being detected, each with the rule that sets it aside."""

from collections.abc import Mapping, Sequence

import numpy as np

from phonomark_algorithms._core.types import PHASES, Event, Track
from phonomark_algorithms._intervals.beat_table import MISSED_BEAT_RATIO
from phonomark_algorithms._intervals.measures import MURMUR_SHARE
from phonomark_algorithms._intervals.spans import Spans, covered_s, intersection, spans_of, without
from phonomark_algorithms._methods.lihsd.cycles import Cycles
from phonomark_algorithms._methods.lihsd.murmurs import MurmurFinder
from phonomark_algorithms._methods.lihsd.parts import stretches_above

OUTSIDE_CYCLES = "no systole or diastole is known here. Mark S1 and S2 to give it one"
_TOUCH_S = 1e-6


def sounds_set_aside(envelope: Track, threshold: float, sounds: Sequence[Event]) -> Mapping[str, Spans]:
    """Return the time above the fundamental line that is no S1 or S2, by reason."""
    found = spans_of(sounds, "S1", "S2")
    rest = _undetected(envelope, threshold, found)
    if not sounds:
        return {"no heart rhythm was found among the humps above the line": rest}
    adjoins = covered_s(found, rest[:, 0] - _TOUCH_S, rest[:, 1] + _TOUCH_S) > _TOUCH_S / 2
    return {
        "it runs on from a sound, and a sound ends at its own foot": rest[adjoins],
        "it does not keep time with S1 and S2": rest[~adjoins],
    }


def murmurs_set_aside(finder: MurmurFinder, cycles: Cycles, events: Sequence[Event]) -> Mapping[str, Spans]:
    """Return the time above the murmur line that is no murmur, by reason."""
    found = spans_of(events, "murmur")
    rest = _undetected(finder.envelope, finder.threshold, found)
    places = {
        "it lies in a stretch that you marked as unusable": spans_of(cycles.sounds, "unusable"),
        "it lies within S1 or S2, which a murmur's length leaves out": spans_of(cycles.sounds, "S1", "S2"),
    }
    diastoles_s = np.diff(cycles.pauses["diastole"]).ravel()
    if len(diastoles_s):
        is_long = diastoles_s > MISSED_BEAT_RATIO * np.median(diastoles_s)
        places["it lies in a long pause. If a beat was missed, mark its S1 and S2"] = cycles.pauses["diastole"][is_long]
    for phase in PHASES:
        pauses = cycles.pauses[phase]
        is_kept = covered_s(found, *pauses.T) > _TOUCH_S
        long_enough = finder.in_pauses(pauses[~is_kept], phase)
        is_rare = covered_s(spans_of(long_enough, "murmur"), *pauses.T) > _TOUCH_S
        rare = f"only {len(long_enough)} of {len(pauses)} {phase}s have such a stretch, and a murmur comes in most"
        places[f"only the longest stretch in a {phase} counts"] = pauses[is_kept]
        places[rare] = pauses[is_rare]
        places[f"it fills less than {MURMUR_SHARE:.0%} of this {phase}"] = pauses[~is_kept & ~is_rare]
    reasons = {}
    for reason, spans in places.items():
        reasons[reason], rest = intersection(rest, spans), without(rest, spans)
    return reasons | {OUTSIDE_CYCLES: rest}


def _undetected(envelope: Track, threshold: float, found: Spans) -> Spans:
    above = stretches_above(envelope, threshold, 0).clip(0, (len(envelope.samples) - 1) / envelope.rate_hz)
    rest = without(above, found)
    return np.asarray(rest[rest[:, 1] - rest[:, 0] > _TOUCH_S])
