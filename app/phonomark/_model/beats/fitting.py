"""Fitting a mark of the typical beat to each beat's own S1, S2 and sound. The overlap rule is applied afterwards."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phonomark._model.beats.stack import BeatStack
from phonomark._model.beats.typical_beat import TypicalMark
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import Handle, handle_s
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._beats import (
    Band,
    BeatWarp,
    Indices,
    are_second_parts,
    crests_s,
    find_sound,
    find_span,
    matching_shifts_s,
    prominences,
)
from phonomark_algorithms._core import Signal, extent_s

_SOUND_REACH_S = 0.025
_REACHES_S = {"A2": 0.008, "P2": 0.014, "S2": 0.04}
"""A2 and P2 lie close together. An S2 has no anchor but its S1."""
_SAME_S2_S = 0.025
_DISTINCT = 3.0
"""A burst of a murmur is seldom this much louder than what lies beside it."""
_CREST_REACH_S = 0.008
_SPLIT_CREST_REACH_S = 0.003
_EDGE_HALF_WIDTH_S = 0.03
_EDGE_REACH_S = 0.012
MAX_OWN_EDGE_OFFSET_S = 0.04
"""An edge this near the typical one keeps its offset when that is moved, since the offset came from its own sound."""
MAX_OWN_PEAK_OFFSET_S = 0.006


def placed_marks(
    stack: BeatStack, beats: Indices, pattern: Mark, *, snap: bool
) -> tuple[list[Mark], NDArray[np.bool_]]:
    """Return the pattern at its place in each beat, and whether that beat has the sound.

    Without `snap` the marks follow S1 and S2 alone, and every beat counts as having the sound.
    """
    warp, envelopes, heard = stack.warp, stack.signals.envelopes, np.ones(len(beats), bool)
    start_s, end_s = extent_s(pattern)
    if pattern.label == "S2":
        # The S2 that are marked now may be the very thing that is wrong, so only S1 counts.
        warp = BeatWarp(warp.s1_s, warp.s1_s + pattern.peak_s, warp.next_s1_s)
    starts_s, peaks_s, ends_s = (warp.to_beats(beats, time_s) for time_s in (start_s, pattern.peak_s, end_s))
    if snap and is_span(pattern):
        band, heard = find_span(envelopes, warp, beats, start_s, end_s)
        # In a short span the two edges must not cross.
        reach_s = min(_EDGE_REACH_S, (end_s - start_s) / 4)
        for edges_s in (starts_s, ends_s):
            edges_s[heard] = _snapped_edges_s(stack, edges_s[heard], band, reach_s)
        peaks_s = (starts_s + ends_s) / 2
    elif snap:
        reach_s = _REACHES_S.get(pattern.label, _SOUND_REACH_S)
        # Every S2 has its A2, also where that is only a shoulder on P2.
        found_s, heard = find_sound(envelopes, warp, beats, pattern.peak_s, reach_s, needs_peak=pattern.label != "A2")
        if pattern.label == "P2":
            heard &= are_second_parts(envelopes, found_s)
        starts_s, ends_s = starts_s + found_s - peaks_s, ends_s + found_s - peaks_s
        peaks_s = _snapped_peaks_s(stack, found_s, pattern)
    marks = [
        replace(
            pattern,
            peak_s=own_peak_s,
            start_s=None if pattern.start_s is None else min(own_start_s, own_peak_s),
            end_s=None if pattern.end_s is None else max(own_end_s, own_peak_s),
        )
        for own_start_s, own_peak_s, own_end_s in zip(starts_s.tolist(), peaks_s.tolist(), ends_s.tolist(), strict=True)
    ]
    return marks, heard


def s2_lies_at(stack: BeatStack, beats: Indices, typical_s: float) -> NDArray[np.bool_]:
    """Tell in which beats the marked S2 is the sound that comes this long after S1."""
    systoles_s = (stack.table.s2_s - stack.warp.s1_s)[beats]
    return np.asarray(np.abs(systoles_s - typical_s) <= _SAME_S2_S)


def keep_their_s2(stack: BeatStack, beats: Indices, new_s: Signal) -> NDArray[np.bool_]:
    """Tell which beats have a systole of their own length, which ends in a clearer sound than the one at `new_s`."""
    marked_s, envelope = stack.items.peaks_s[stack.items.are("S2")], stack.signals.envelopes["all"]
    own = np.zeros(stack.count + 1)
    own[stack.beats_at(marked_s)] = prominences(envelope, marked_s)
    is_clearer = own[beats] > np.maximum(prominences(envelope, new_s), _DISTINCT)
    return np.asarray(is_clearer & ~s2_lies_at(stack, beats, stack.warp.systole_s))


def handle_times_s(stack: BeatStack, beats: Indices, pattern: Mark, handle: Handle) -> Signal:
    """Return where one handle of an S1 or S2 in typical time falls in each beat's own sound."""
    times_s = stack.warp.to_beats(beats, handle_s(pattern, handle))
    return _snapped_peaks_s(stack, times_s, pattern) if handle == "peak" else _snapped_edges_s(stack, times_s)


def moved_times_s(stack: BeatStack, typical: TypicalMark, handle: Handle, shift_s: float, *, snap: bool) -> Signal:
    """Return where a handle of each member goes when that of the typical mark is moved by `shift_s`.

    A member near the typical mark moves along with it. With `snap`, a stray one is brought into line on its own
    sound; without, every member keeps its offset. A member that lacks the edge gets it.
    """
    mark, warp = typical.mark, stack.warp
    is_sound_peak = handle == "peak" and not is_span(mark)
    offsets_s = typical.member_times_s[handle] - handle_s(mark, handle)
    limit_s = np.inf if not snap else MAX_OWN_PEAK_OFFSET_S if is_sound_peak else MAX_OWN_EDGE_OFFSET_S
    targets_s = handle_s(mark, handle) + shift_s - typical.wraps_s
    if snap and is_sound_peak and mark.label not in ("S1", "S2"):
        # Such a sound was found in each beat apart from S1 and S2, so its offset is its own.
        limit_s = np.inf
    keeps_offset = np.abs(offsets_s) <= limit_s
    in_line_s = warp.to_beats(typical.beats, targets_s)
    if snap and handle != "peak":
        in_line_s = _snapped_edges_s(stack, in_line_s)
    along_s = warp.to_beats(typical.beats, targets_s + np.nan_to_num(offsets_s))
    if not is_span(mark):
        # A sound does not stretch with the pause beside it.
        along_s = warp.to_beats(typical.beats, targets_s - shift_s + np.nan_to_num(offsets_s)) + shift_s
    times_s = np.where(keeps_offset, along_s, in_line_s)
    return _snapped_peaks_s(stack, times_s, mark) if snap and is_sound_peak else times_s


def _snapped_edges_s(stack: BeatStack, times_s: Signal, band: Band = "all", reach_s: float = _EDGE_REACH_S) -> Signal:
    shifts_s = matching_shifts_s(stack.signals.envelopes[band], times_s, _EDGE_HALF_WIDTH_S, reach_s)
    return np.asarray(times_s + shifts_s.clip(-reach_s, reach_s))


def _snapped_peaks_s(stack: BeatStack, times_s: Signal, mark: Mark) -> Signal:
    reach_s = _SPLIT_CREST_REACH_S if mark.label in ("A2", "P2") else _CREST_REACH_S
    return crests_s(stack.signals.sound, times_s, reach_s)
