"""The chance that each proposed S1 and S2 is wrong, split by its cause."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Concern, Event, Signal
from phonomark_algorithms._intervals.beat_table import BeatTable
from phonomark_algorithms._intervals.spans import contains, covered_s, spans_of, union
from phonomark_algorithms._intervals.timeline import Timeline

Cause = Concern | Literal["unclear", "two S1", "two S2", "missing beat", "out of step", "unusable"]
Runs = NDArray[np.intp]
"""For each sound, the number of its stretch of unbroken alternation."""

_USUAL_OVER, _SPREAD_OVER = 9, 25
_ODD_SPREADS = 5
_MISSING_RISK = 0.5
_OUT_OF_STEP_RISK = 0.15
_MURMUR_REACH_S = 0.04
_EVEN_RATIO = 1.1
"""Timing cannot tell S1 from S2 unless diastole is this many times as long as systole."""
_LONGEST_SYSTOLE_S = 0.35
"""Where a gallop cuts diastole into parts shorter than this, either part could be the systole."""
_NAME_CHECK_SOUNDS = 4


def risks_by_cause(
    sounds: Timeline[Event], events: Sequence[Event], renamed_s: Sequence[float]
) -> tuple[dict[Cause, Signal], NDArray[np.bool_]]:
    """Return each cause's risk for each sound, and the sounds at which the user should check the names."""
    breaks, runs = _rhythm_risks(sounds, BeatTable(events))
    confidences = sounds.column("confidence")
    concerns = np.array([sound.concern or "unclear" for sound in sounds.items], object)
    by_murmur = covered_s(
        spans_of(events, "murmur"), sounds.starts_s - _MURMUR_REACH_S, sounds.ends_s + _MURMUR_REACH_S
    )
    concerns[(by_murmur > 0) & ((concerns == "unclear") | (concerns == "faint"))] = "murmur"
    causes: tuple[Cause, ...] = (*get_args(Concern), "unclear")
    own = {cause: np.nan_to_num(1 - confidences) * (concerns == cause) for cause in causes}
    gallops_s = np.sort([event.peak_s for event in events if event.label in ("S3", "S4")])
    # A confidence of 1 is a decision of the user's.
    checks = _name_checks(sounds, runs, gallops_s, is_mark=confidences == 1)
    return {**own, **breaks}, checks & ~np.isin(runs, runs[np.isin(sounds.peaks_s, renamed_s)])


def _rhythm_risks(sounds: Timeline[Event], beats: BeatTable[Event]) -> tuple[dict[Cause, Signal], Runs]:
    """Judge each interval between neighbours, and charge both of its sounds. Unusable time excuses any gap."""
    intervals_s, is_s2 = np.diff(sounds.peaks_s), sounds.are("S2")
    after_s2, is_judged = is_s2[:-1], covered_s(beats.unusable, sounds.peaks_s[:-1], sounds.peaks_s[1:]) == 0
    repeats = is_judged & (after_s2 == is_s2[1:])
    alternates = is_judged & ~repeats
    usual_s, spread_s = np.zeros((2, len(intervals_s)))
    for kind in (alternates & after_s2, alternates & ~after_s2):
        usual_s[kind] = _running_median(intervals_s[kind], _USUAL_OVER)
        spread_s[kind] = _running_median(np.abs(intervals_s[kind] - np.roll(intervals_s[kind], 1)), _SPREAD_OVER)
    excess_s = np.where(alternates, intervals_s - usual_s, 0)
    # Measured against the change from beat to beat, so that atrial fibrillation and bigeminy raise no doubt.
    is_odd = np.abs(excess_s) > np.maximum(0.07 + 0.25 * usual_s, _ODD_SPREADS * spread_s)
    whole = union(np.column_stack([beats.s1_s, beats.s1_s + beats.cycles_s])[beats.is_whole])
    skips = is_odd & (excess_s > 0.5 * usual_s) & ~contains(whole, sounds.peaks_s[:-1] + intervals_s / 2)
    intervals: dict[Cause, Signal] = {
        "two S1": _MISSING_RISK * (repeats & ~after_s2),
        "two S2": _MISSING_RISK * (repeats & after_s2),
        "missing beat": _MISSING_RISK * skips,
        "out of step": _OUT_OF_STEP_RISK * (is_odd & ~skips),
    }
    charged = {cause: np.maximum(np.append(risks, 0), np.append(0, risks)) for cause, risks in intervals.items()}
    return charged, np.append(0, np.cumsum(~alternates | skips))


def _name_checks(
    sounds: Timeline[Event], runs: Runs, gallops_s: Signal, is_mark: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Flag the first sounds of each run whose timing cannot tell S1 from S2. One relabel there mends a swap."""
    flags, is_s2 = np.zeros(len(sounds.items), bool), sounds.are("S2")
    for run in np.split(np.arange(len(flags)), np.flatnonzero(np.diff(runs)) + 1):
        first = run[:_NAME_CHECK_SOUNDS]
        if len(run) >= 2 * _NAME_CHECK_SOUNDS and not is_mark[first].any():
            intervals_s, after_s2 = np.diff(sounds.peaks_s[run]), is_s2[run[:-1]]
            is_even = np.median(intervals_s[after_s2]) < _EVEN_RATIO * np.median(intervals_s[~after_s2])
            longest_parts_s = _longest_parts_s(sounds.peaks_s[run], gallops_s)[after_s2]
            flags[first] = is_even or np.median(longest_parts_s) < _LONGEST_SYSTOLE_S
    return flags


def _longest_parts_s(peaks_s: Signal, gallops_s: Signal) -> Signal:
    """Return the longer part of each interval that a gallop cuts in two, and infinity for the other intervals."""
    starts_s, ends_s = peaks_s[:-1], peaks_s[1:]
    next_s = np.append(gallops_s, np.inf)[np.searchsorted(gallops_s, starts_s)]
    return np.where(next_s < ends_s, np.maximum(next_s - starts_s, ends_s - next_s), np.inf)


def _running_median(values: Signal, count: int) -> Signal:
    if len(values) < count:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    medians: Signal = np.sort(sliding_window_view(values, count), axis=1)[:, count // 2]
    return np.pad(medians, count // 2, mode="edge")
