"""Carrying the marks of an example to each beat that is like it."""

from collections.abc import Iterator, Sequence

import numpy as np

from phonomark_algorithms._beats.snapping import crests_s
from phonomark_algorithms._beats.warp import BeatWarp, Indices
from phonomark_algorithms._core.labels import LABELS, SPAN_LABELS, Label
from phonomark_algorithms._core.types import Event, Phase, Signal, Timed, Track, extent_s
from phonomark_algorithms._example.likeness import BandLevels
from phonomark_algorithms._example.search import SAME_SOUND_WITHIN_S, FoundBeats
from phonomark_algorithms._intervals.beat_table import BeatTable, missed_beats
from phonomark_algorithms._intervals.spans import around, contains, nearest
from phonomark_algorithms._intervals.timeline import Timeline
from phonomark_algorithms._signal.templates import SoundCuts, learn_template

_EXTRA_HALF_S, _EXTRA_REACH_S, _EXTRA_SHIFT_PRICE = 0.04, 0.02, 0.3
_CREST_REACH_S = 0.02
_SPLIT_CREST_REACH_S = 0.006
_AID_REACH_S, _AID_USUAL_REACH_S = 0.15, 0.09
_LEAST_CHOSEN_HEIGHT = 0.5
"""A marked peak on a vibration of this share of the tallest is taken to mean that very vibration."""


def carried_events(sound: Track, levels: BandLevels, marked: BeatTable[Timed], beats: FoundBeats) -> Iterator[Event]:
    """Yield the marks of each example in each of its beats. An unlike beat gets its S1 and S2 alone."""
    cycles_s = np.diff(beats.s1_s, append=np.nan)
    warp = BeatWarp(beats.s1_s, beats.s2_s, beats.s1_s + np.where(missed_beats(cycles_s)[0], np.nan, cycles_s))
    for row in np.unique(beats.examples).tolist():
        own = nearest(beats.s1_s, marked.s1_s[row : row + 1])
        for mark, typical_s in _in_typical_time(marked, row, warp, own):
            is_anchor = mark.label in ("S1", "S2")
            chosen = np.flatnonzero((beats.examples == row) & (beats.is_like | is_anchor))
            if mark.label == "S2":  # A premature S1 hides it.
                chosen = chosen[~(beats.s1_s + cycles_s - beats.s2_s < SAME_SOUND_WITHIN_S)[chosen]]
            if not len(chosen):
                continue
            times_s = warp.to_beats(chosen[:, None], typical_s)
            own_s = marked.items.peaks_s[marked.items.are(mark.label)]
            is_marked = contains(around(own_s, SAME_SOUND_WITHIN_S), times_s[:, 1])
            if not _is_span(mark):
                times_s = _fitted_s(sound, None if is_anchor else levels, mark, times_s[:, 1])
            phase: Phase = "systole" if 0 < typical_s[1] < warp.systole_s else "diastole"
            for start_s, peak_s, end_s in times_s[~is_marked].tolist():
                yield Event(mark.label, start_s, peak_s, end_s, phase=phase if mark.label == "murmur" else None)


def on_aids_peaks(events: Sequence[Event], label: Label, aid: Timeline[Timed], offset_s: float) -> list[Event]:
    """Move the sounds of one label to where a method has them, if it means the same sound. Its times are steadier."""
    found, aid_s = Timeline(events), aid.peaks_s[aid.are(label)]
    if not len(aid_s):
        return list(events)
    shifts_s = aid_s[nearest(aid_s, found.peaks_s)] - found.peaks_s
    is_shared = found.are(label) & (np.abs(shifts_s) <= _AID_REACH_S)
    if is_shared.sum() <= found.are(label).sum() / 4 or abs(np.median(shifts_s[is_shared])) > _AID_USUAL_REACH_S:
        return list(events)
    # The edges keep their usual distance from the peak, and a bare peak stays bare.
    edges_s = np.column_stack([found.starts_s, found.ends_s]) - found.peaks_s[:, None]
    usual_s = np.median((edges_s - shifts_s[:, None] - offset_s)[is_shared], axis=0)
    moved = list(events)
    for at in np.flatnonzero(is_shared).tolist():
        peak_s = float(found.peaks_s[at] + shifts_s[at] + offset_s)
        before_s, after_s = usual_s.tolist() if edges_s[at].any() else (0.0, 0.0)
        moved[at] = Event(label, peak_s + min(before_s, 0), peak_s, peak_s + max(after_s, 0))
    return moved


def chosen_offset_s(sound: Track, label: Label, marks: Timeline[Timed], proposed: Sequence[Event]) -> float:
    """Return how far the user's peaks lie from a method's, if they chose another crest of the same sound."""
    own_s, proposed_s = marks.peaks_s[marks.are(label)], np.array([e.peak_s for e in proposed if e.label == label])
    if not len(own_s) or not len(proposed_s):
        return 0.0
    offsets_s = own_s - proposed_s[nearest(proposed_s, own_s)]
    is_on_crest = np.abs(crests_s(sound, own_s, _SPLIT_CREST_REACH_S) - own_s) <= 1 / sound.rate_hz
    return float(np.median(offsets_s * (is_on_crest & (np.abs(offsets_s) <= 2 * _CREST_REACH_S))))


def _in_typical_time(
    marked: BeatTable[Timed], row: int, warp: BeatWarp, own: Indices
) -> Sequence[tuple[Timed, Signal]]:
    """Return the marks of one cycle, each with its start, peak and end in the typical beat.

    What comes just before an S1 belongs to that S1, whether it was marked before the cycle or at its end.
    """
    s1_s, next_s = marked.s1_s[row], warp.next_s1_s[own[0]]
    found: list[tuple[Timed, Signal]] = []
    for mark in marked.items.peaking(s1_s - warp.lead_s, next_s):
        is_foreign = mark.label in ("S1", "S2") and mark.peak_s not in (s1_s, marked.s2_s[row])
        if is_foreign or mark.label == "unusable":
            continue
        start_s, end_s = extent_s(mark)
        typical_s = warp.to_typical(own.repeat(3), np.array([start_s, mark.peak_s, end_s]))
        if typical_s[0] > warp.cycle_s - warp.lead_s and mark.label != "S2":
            typical_s -= warp.cycle_s
        is_known = any(
            other.label == mark.label and abs(at_s[1] - typical_s[1]) < SAME_SOUND_WITHIN_S
            for other, at_s in found
            if other.peak_s < s1_s < mark.peak_s
        )
        if not is_known:
            found.append((mark, typical_s))
    return found


def _fitted_s(sound: Track, levels: BandLevels | None, mark: Timed, expected_s: Signal) -> Signal:
    """Return [beat, (start, peak, end)] of a sound. With `levels`, it is first sought near where it is expected."""
    is_part = mark.label in ("A2", "P2")
    if levels and not is_part:
        likeness = levels.likeness(mark.peak_s, expected_s, _EXTRA_HALF_S, _EXTRA_HALF_S)
        expected_s = levels.best_near_s(likeness, expected_s, _EXTRA_REACH_S, _EXTRA_SHIFT_PRICE)
    peaks_s = crests_s(sound, expected_s, _SPLIT_CREST_REACH_S if is_part else _CREST_REACH_S)
    if mark.label in ("S1", "S2"):
        peaks_s = _same_vibration_s(sound, mark, expected_s, peaks_s)
    start_s, end_s = extent_s(mark)
    if start_s == end_s:
        return peaks_s[:, None].repeat(3, axis=1)
    starts_s, ends_s = expected_s + start_s - mark.peak_s, expected_s + end_s - mark.peak_s
    return np.column_stack([np.minimum(starts_s, peaks_s), peaks_s, np.maximum(ends_s, peaks_s)])


def _same_vibration_s(sound: Track, mark: Timed, expected_s: Signal, fallback_s: Signal) -> Signal:
    """Put each peak on the vibration that the user chose, or on the tallest if the mark lies on none of note."""
    loudest_s = crests_s(sound, expected_s, 2 * _CREST_REACH_S)
    if not (template := learn_template(sound, mark.label, loudest_s, loudest_s)):
        return fallback_s
    here_s = np.array([mark.peak_s])
    crest_s, likeness = SoundCuts(sound, crests_s(sound, here_s, 2 * _CREST_REACH_S)).crests_s(template)
    chosen = template.crest + round(1000 * (mark.peak_s - crest_s[0]))
    heights = np.abs(template.wave)
    if likeness[0] and 0 <= chosen < len(heights) and heights[chosen] >= _LEAST_CHOSEN_HEIGHT * heights.max():
        template = template._replace(crest=chosen)
    peaks_s, likeness = SoundCuts(sound, loudest_s).crests_s(template)
    # In a murmur the waveform matches here and there by chance, and the envelope is the better guide.
    shifts_s = peaks_s - expected_s
    return np.where((likeness > 0) & (np.abs(shifts_s - np.median(shifts_s)) <= _CREST_REACH_S), peaks_s, fallback_s)


def _is_span(mark: Timed) -> bool:
    """A study's own label is a span if its mark has a length."""
    start_s, end_s = extent_s(mark)
    return mark.label in SPAN_LABELS if mark.label in LABELS else start_s < end_s
