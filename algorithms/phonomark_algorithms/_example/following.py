"""From the user's marked beats to a result for the whole recording."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.labels import SOUND_LABELS
from phonomark_algorithms._core.types import (
    Decisions,
    Doubt,
    Event,
    Phase,
    Segmentation,
    Timed,
    Track,
    credited_to,
    extent_s,
)
from phonomark_algorithms._example.likeness import SOUND_HALF_S, BandLevels
from phonomark_algorithms._example.placing import carried_events, chosen_offset_s, on_aids_peaks
from phonomark_algorithms._example.search import SAME_SOUND_WITHIN_S, BeatSearch, FoundBeats
from phonomark_algorithms._intervals.beat_table import BeatTable, missed_beats
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._intervals.spans import contains, covered_s, union, without
from phonomark_algorithms._intervals.timeline import Timeline
from phonomark_algorithms._signal.filters import resample
from phonomark_algorithms._signal.hum import without_hum
from phonomark_algorithms._signal.runs import runs_of

BY_EXAMPLE = "example"
"""Stands for the method's name where no method had a part."""
_RATE_HZ = 2000.0
_SHORTEST_BEAT_S, _ROOM_FOR_A_BEAT = 0.25, 1.3
_LONG_PAUSE_S = 0.4
_LOUD_SHARE, _OVER_QUIET = 0.7, 1.5
_PASSED_OVER = "A sound like S1 lies within the marked cycle. Is its second S1 one beat late?"
_NOTHING_ALIKE = "No other beat is like the marked one. Try a clearer beat."


def follow_examples(
    sound: Track, marks: Iterable[Timed], aid: Segmentation | None = None, control: Control = UNATTENDED
) -> Segmentation:
    """Find every beat that is like a marked one, and give it the same marks.

    `aid` is a method's first result, which has a say only where it agrees with the example. The result's own doubts are
    the beats that are unlike every example, and the stretches in which none was found.
    """
    marked = BeatTable({(mark.label, mark.peak_s): mark for mark in marks}.values())
    duration_s = len(sound.samples) / sound.rate_hz
    if not marked.count:
        raise ValueError("the marks must hold an S1")
    if not all(0 <= peak_s <= duration_s for peak_s in marked.items.peaks_s):
        raise ValueError(f"every mark must lie within the recording's {duration_s:g} s")
    rate_hz = min(_RATE_HZ, sound.rate_hz)
    sound = Track(without_hum(resample(sound.samples, sound.rate_hz, rate_hz), rate_hz), rate_hz)
    levels = BandLevels(sound)
    first_reading = BeatTable[Timed](aid.events if aid else ())
    aided = BeatTable[Timed](aid.corrected(Decisions(tuple(marked.items.items))) if aid else ())
    search = BeatSearch(levels, marked, duration_s)
    beats = search.run(_example_rows(marked), first_reading, aided, control.part(0.1, 0.9))
    found: Sequence[Event] = list(carried_events(sound, levels, marked, beats))
    method = BY_EXAMPLE
    if aid and (beats.is_confirmed & ~beats.is_fixed).any():
        method = aid.method or method
        for label in ("S1", "S2"):
            found = on_aids_peaks(found, label, aided.items, chosen_offset_s(sound, label, marked.items, aid.events))
    found = _where_free(found, marked, duration_s)
    own = (_as_event(mark, marked) for mark in marked.items.items)
    events = tuple(sorted((*own, *found), key=attrgetter("peak_s")))
    passed_over = (
        Doubt(time_s - SOUND_HALF_S, time_s + SOUND_HALF_S, 0.5, _PASSED_OVER, "unlike beat")
        for time_s in search.passed_over_s[:1].tolist()
    )
    doubts = tuple(sorted((*passed_over, *_doubts(levels, beats, marked, duration_s)), key=attrgetter("start_s")))
    result = Segmentation(events, measure(events), "" if found or not doubts else _NOTHING_ALIKE, own_doubts=doubts)
    return credited_to(result, method)


def _as_event(mark: Timed, marked: BeatTable[Timed]) -> Event:
    start_s, end_s = extent_s(mark)
    phase: Phase = "systole" if np.any((marked.s1_s < mark.peak_s) & (mark.peak_s < marked.s2_s)) else "diastole"
    return Event(mark.label, start_s, mark.peak_s, end_s, 1.0, phase if mark.label == "murmur" else None)


def _example_rows(marked: BeatTable[Timed]) -> list[int]:
    """Return the marked beats that can serve as examples, the most fully marked first.

    An S1 with nothing after it only closes the cycle before, unless S1 is all that was marked.
    """
    counts = np.diff(np.r_[marked.s1, len(marked.items.items)])
    is_whole = ~np.isnan(marked.cycles_s)
    rows = np.flatnonzero(counts > 1).tolist() or np.flatnonzero(is_whole).tolist() or [0]
    return sorted(rows, key=lambda row: (-counts[row], not is_whole[row]))


def _where_free(events: Iterable[Event], marked: BeatTable[Timed], duration_s: float) -> Sequence[Event]:
    """Cut the events to the recording, and leave out those that lie on a mark of their kind or in unusable time."""
    found, kept = Timeline(sorted(events, key=attrgetter("peak_s"))), []
    for label in found.labels:
        rivals = marked.items.spans(*(SOUND_LABELS[:2] if label in SOUND_LABELS[:2] else [label]))
        taken = union(rivals + np.array([-1, 1]) * SAME_SOUND_WITHIN_S / 2)
        is_free = (covered_s(taken, found.starts_s, found.ends_s) == 0) & ~contains(taken, found.peaks_s)
        is_free &= ~contains(marked.unusable, found.peaks_s) & (found.peaks_s >= 0) & (found.peaks_s <= duration_s)
        kept += found.where(found.are(label) & is_free)
    return [replace(each, start_s=max(each.start_s, 0.0), end_s=min(each.end_s, duration_s)) for each in kept]


def _doubts(levels: BandLevels, beats: FoundBeats, marked: BeatTable[Timed], duration_s: float) -> Iterator[Doubt]:
    """Yield one doubt for each run of unlike beats, and one for each stretch with room for a beat but none."""
    spans_s = np.column_stack([beats.s1_s - SOUND_HALF_S, beats.s2_s + SOUND_HALF_S]).clip(0, duration_s)
    is_cut = (beats.s1_s < 0) | (beats.s2_s > duration_s)
    is_unlike = ~beats.is_like & ~is_cut
    for first, stop in runs_of(is_unlike).tolist():
        what = "This beat is" if stop - first == 1 else f"These {stop - first} beats are"
        reason = f"{what} unlike the marked one"
        yield Doubt(float(spans_s[first, 0]), float(spans_s[stop - 1, 1]), 0.5, reason, "unlike beat")
    cycles_s = np.diff(beats.s1_s)
    cycle_s = float(np.median(cycles_s)) if len(cycles_s) else 1.0
    gaps_s = np.r_[0.0, spans_s.ravel(), duration_s].reshape(-1, 2)
    is_missed, _ = missed_beats(cycles_s)
    # Long cycles that recur pass for the rhythm, but may each hold a beat of another shape.
    systole_s = max(float(np.median(beats.s2_s - beats.s1_s)), _SHORTEST_BEAT_S)
    in_gaps, in_beats = (levels.loudness(each_s, 0.8 * systole_s) for each_s in (gaps_s, spans_s))
    is_loud = in_gaps > max(_LOUD_SHARE * np.median(in_beats), _OVER_QUIET * np.quantile(in_gaps, 0.25))
    is_missed |= is_loud[1:-1] & (cycles_s > np.quantile(np.r_[cycles_s, cycle_s], 0.1) * _ROOM_FOR_A_BEAT)
    is_long = np.r_[beats.s1_s[0] > 1.5 * cycle_s, is_missed, duration_s - beats.s1_s[-1] > 1.8 * cycle_s]
    for start_s, end_s in without(union(gaps_s[is_long]), marked.unusable).tolist():
        if end_s - start_s > min(cycle_s / 2, _LONG_PAUSE_S):
            yield Doubt(start_s, end_s, 0.5, "No beat like the marked one was found here", "unlike beat")
