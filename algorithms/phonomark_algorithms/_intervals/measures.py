"""Heart rate and intervals from marks or events. A missed or false beat changes none of them."""

from collections.abc import Sequence

import numpy as np

from phonomark_algorithms._core.types import PHASES, Event, Measures, MurmurLocation, Phase, Signal, Timed
from phonomark_algorithms._intervals.beat_table import BeatTable, missed_beats
from phonomark_algorithms._intervals.spans import Spans, covered_s

MURMUR_SHARE = 0.2
"""A murmur counts as present in a phase once it fills this much of it (Jusak 2021)."""
_OUTLIER_DEVIATIONS, _USUAL_SHARE = 4, 0.7
"""Two cycles hold a false beat if they fall short of the median by this many times what this share of all stray."""


def measure(items: Sequence[Timed]) -> Measures:
    """Measure the heart rate, the lengths of the sounds, their intervals, the murmur and the further sounds.

    The heart rate is that which a count of the beats gives; the other values are medians. Intervals that cross
    unusable time or a missed beat are left out.

    Parameters
    ----------
    items : sequence of Mark or Event
        A rater's marks or a method's events, in any order.

    Returns
    -------
    Measures
        A value that cannot be measured is None: the lengths need both edges, those of the murmur need one among the
        items, the split needs an A2 with its P2, and the times to a click, snap, S3 or S4 need that sound.

    Raises
    ------
    AttributeError
        If an item has no `label`, `start_s`, `peak_s` or `end_s`.

    Examples
    --------
    >>> from phonomark import Mark
    >>> from phonomark_algorithms import measure
    >>> marks = [Mark("S1", 0.0), Mark("S2", 0.3), Mark("A2", 0.3), Mark("P2", 0.34), Mark("S1", 0.8)]
    >>> measures = measure(marks)
    >>> measures.heart_rate_bpm, measures.t12_s, round(measures.split_ms)
    (75.0, 0.3, 40)
    >>> measures.t1_ms is None
    True
    """
    beats = BeatTable(items)
    t11_s, lengths_ms = _counted_cycle_s(beats), _lengths_ms(beats)
    murmur_ms, murmur_location = _murmur(beats, beats.items.spans("murmur"))
    extras_ms = {name: _median(values) for name, values in beats.extra_intervals_ms().items()}
    return Measures(
        heart_rate_bpm=None if t11_s is None else 60 / t11_s,
        t1_ms=_median(lengths_ms[beats.is_s1]),
        t2_ms=_median(lengths_ms[~beats.is_s1]),
        t11_s=t11_s,
        t12_s=_median(beats.s2_s - beats.s1_s),
        murmur_ms=murmur_ms,
        murmur_location=murmur_location,
        split_ms=_median(beats.all_splits_ms),
        s1_to_click_ms=extras_ms["s1_to_click_ms"],
        s2_to_snap_ms=extras_ms["s2_to_snap_ms"],
        s2_to_s3_ms=extras_ms["s2_to_s3_ms"],
        s4_to_s1_ms=extras_ms["s4_to_s1_ms"],
    )


def phase_spans(items: Sequence[Timed], phase: Phase) -> Spans:
    """Return each systole (end of S1 to start of S2) or diastole, without those in which a sound was missed."""
    return BeatTable(items).phase_spans(phase)


def _lengths_ms(beats: BeatTable[Timed]) -> Signal:
    """Return each sound's length, or NaN for a mark that lacks an edge or has it at the peak. An event has both."""
    (starts_s, ends_s), peaks_s = beats.edges_s[beats.sounds].T, beats.peaks_s(beats.sounds)
    has_edges = (starts_s < peaks_s) & (peaks_s < ends_s)
    for place in np.flatnonzero(~has_edges & (starts_s < ends_s)).tolist():
        has_edges[place] = isinstance(beats.item(beats.sounds[place]), Event)
    return np.where(has_edges, 1000 * (ends_s - starts_s), np.nan)


def _counted_cycle_s(beats: BeatTable[Timed]) -> float | None:
    """Return T11, the mean time from S1 to the next S1; from S2 to S2 where S1 is found less than half as often.

    Cycles are taken two by two, so that the short and long ones of bigeminy weigh the same.
    """
    cycles_s, by_s2_s = beats.cycles_s[beats.is_whole], beats.cycles_of(np.flatnonzero(~beats.is_s1))[1]
    by_s2_s = by_s2_s[~np.isnan(by_s2_s) & ~missed_beats(by_s2_s)[0]]
    cycles_s = cycles_s if 2 * len(cycles_s) >= len(by_s2_s) else by_s2_s
    if len(cycles_s) < 2:
        return _median(cycles_s)
    pairs_s = (cycles_s[:-1] + cycles_s[1:]) / 2
    lacks_s = np.median(pairs_s) - pairs_s
    return float(pairs_s[lacks_s <= _OUTLIER_DEVIATIONS * np.quantile(np.abs(lacks_s), _USUAL_SHARE)].mean())


def _murmur(beats: BeatTable[Timed], murmurs: Spans) -> tuple[float | None, MurmurLocation | None]:
    """Return the murmur's length in a cycle, less its overlap with S1 and S2, and the phases it is present in."""
    if not len(murmurs):
        return None, None
    lengths_s: dict[MurmurLocation, float] = {}
    spans = {phase: beats.phase_spans(phase) for phase in PHASES}
    if not any(len(rows) for rows in spans.values()):
        return None, None
    for phase, rows in spans.items():
        filled_s = covered_s(murmurs, rows[:, 0], rows[:, 1])
        if len(rows) and np.median(filled_s / (rows[:, 1] - rows[:, 0])) >= MURMUR_SHARE - 1e-9:
            lengths_s[phase] = float(np.median(filled_s[filled_s > 0]))
    if not lengths_s:
        return None, "none"
    return 1000 * sum(lengths_s.values()), "both" if len(lengths_s) == 2 else next(iter(lengths_s))


def _median(values: Signal) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else None
