"""What a rejection means. It is stored as a bare time, which may be a sound's peak or the middle of a stretch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phonomark_algorithms._core.types import Event, Signal, Timed
from phonomark_algorithms._intervals.spans import Spans, around, contains, covered_s, union
from phonomark_algorithms._intervals.timeline import Timeline

SAME_TIME_S = 0.001


def rejected_sounds_s(rejected_s: ArrayLike, unusable: Spans, peaks_s: Signal) -> Signal:
    """Return the rejections that mean a sound, and not an `unusable` stretch whose middle happens to lie on one.

    Marks cut a stretch into pieces, each with its own middle. So inside one, only a sound's very peak means the sound.
    """
    times_s = np.asarray(rejected_s, np.float64)
    return times_s[~contains(unusable, times_s) | _is_a_peak(times_s, peaks_s)]


def are_rejected(stretches: Spans, rejected_s: ArrayLike, peaks_s: Signal) -> NDArray[np.bool_]:
    """Tell which unusable stretches were turned down. The rejection of a sound inside one does not count."""
    times_s = np.asarray(rejected_s, np.float64)
    apart_from_sounds = around(times_s[~_is_a_peak(times_s, peaks_s)], SAME_TIME_S)
    at_middle = contains(around(times_s, SAME_TIME_S), stretches.mean(axis=1))
    return at_middle | (covered_s(apart_from_sounds, *stretches.T) > 0)


def _is_a_peak(times_s: Signal, peaks_s: Signal) -> NDArray[np.bool_]:
    return contains(around(peaks_s, SAME_TIME_S / 2), times_s) if len(times_s) else np.zeros(0, bool)


def undecided(events: list[Event], marks: Sequence[Timed], rejected_s: Signal, unusable: Spans) -> list[Event]:
    """Return the murmurs, S3 and S4 that were not turned down or marked under another name, outside unusable time."""
    if not events:
        return events
    found, marked = Timeline(events), Timeline(marks)

    def touch(spans: Spans) -> NDArray[np.bool_]:
        return covered_s(spans, found.starts_s, found.ends_s) > 0

    is_renamed = np.zeros(len(events), bool)
    for label, other in (("S3", "S4"), ("S4", "S3")):
        is_renamed |= found.are(label) & touch(around(marked.peaks_s[marked.are(other, "P2", "snap")], 0.02))
    # A peak moves with the edges of S1 and S2, so a rejection counts anywhere in the span.
    barred = union(np.vstack([around(rejected_s, SAME_TIME_S), unusable, marked.spans("unusable")]))
    return found.where(~is_renamed & ~touch(barred))
