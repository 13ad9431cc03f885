"""Fitting the edges of every sound and murmur to the typical beat."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phonomark._model.beats.stack import BeatStack
from phonomark._model.beats.typical_beat import TypicalMark, typical_marks
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import OTHER_SOUND
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms import Event
from phonomark_algorithms._beats import Band, Indices, median_beat, murmur_edges_s, sound_edges_s
from phonomark_algorithms._core import BUILT_IN_LABELS, extent_s
from phonomark_algorithms._intervals import NONE, S2_PARTS, Span, contains

_BANDS: tuple[Band, ...] = ("all", "low", "high")
_BESIDE_S = 0.03
"""A murmur that was drawn from up to this far before a sound's peak still begins after that sound."""


def fitted_edges_s(stack: BeatStack, chosen: Indices) -> dict[int, Span | None]:
    """Return new edges for the chosen beats' items, by index. None means that the typical beat does not show the sound.

    A study's own labels are left alone, since their edges tell whether they are sounds or spans.
    """
    typicals = [each for each in typical_marks(stack, chosen) if each.mark.label in BUILT_IN_LABELS]
    edges_s = _typical_edges_s(stack, chosen, [each.mark for each in typicals])
    items, found = stack.items, dict[int, Span | None]()
    is_chosen = np.isin(stack.beats_at(items.peaks_s), np.r_[chosen, NONE]) & ~contains(stack.unusable, items.peaks_s)
    for typical in typicals:
        if (edges := edges_s[typical.mark]) is None:
            found |= dict.fromkeys(typical.items.tolist())
            continue
        if not is_span(typical.mark):
            own = np.flatnonzero(items.are(typical.mark.label) & is_chosen)
            own = np.union1d(typical.items, np.setdiff1d(own, list(found)))
            around_s = items.peaks_s[own, None] + np.subtract(edges, typical.mark.peak_s)
            found |= zip(own.tolist(), map(tuple, around_s.tolist()), strict=True)
        if is_span(typical.mark) or typical.mark.label in OTHER_SOUND:
            found |= _members_edges_s(stack, typical, edges)
    return found


def with_fitted_edges(stack: BeatStack) -> tuple[Event, ...]:
    """Return the proposals of a stack that has no marks, with fitted edges. Their peaks stay."""
    events = [item for item in stack.items.items if isinstance(item, Event)]
    for index, edges in fitted_edges_s(stack, np.arange(stack.count)).items() if stack.count else ():
        if edges:
            event = events[index]
            start_s, end_s = np.clip(edges, 0, stack.signals.duration_s).tolist()
            events[index] = replace(event, start_s=min(start_s, event.peak_s), end_s=max(end_s, event.peak_s))
    return tuple(events)


def _typical_edges_s(stack: BeatStack, chosen: Indices, marks: Sequence[Mark]) -> dict[Mark, Span | None]:
    overlay, wraps_s = stack.overlay(chosen), stack.warp.cycle_s * np.array([-1, 0, 1])
    envelopes = np.nan_to_num([median_beat(overlay.envelopes(band)) for band in _BANDS])
    sounds, edges_s = [mark for mark in marks if not is_span(mark)], dict[Mark, Span | None]()
    for sound in sounds:
        others_s = [each.peak_s for each in sounds if (each.label in S2_PARTS) == (sound.label in S2_PARTS)]
        peaks_s = np.add.outer(others_s, wraps_s).ravel()
        room = (peaks_s[peaks_s < sound.peak_s].max(), peaks_s[peaks_s > sound.peak_s].min())
        edges_s[sound] = sound_edges_s(overlay.times_s, envelopes[0], sound.peak_s, extent_s(sound), room)
    # As [start, peak, end]. A murmur stops at these.
    limits_s = np.array(
        [
            np.insert(edges_s[sound] or extent_s(sound), 1, sound.peak_s) + wrap_s
            for sound in sounds
            for wrap_s in wraps_s
            if sound.label in OTHER_SOUND
        ]
    )
    for murmur in filter(is_span, marks):
        start_s, end_s = extent_s(murmur)
        room = (
            limits_s[limits_s[:, 1] < start_s + _BESIDE_S, 2].max(initial=-np.inf),
            limits_s[limits_s[:, 1] > end_s - _BESIDE_S, 0].min(initial=np.inf),
        )
        edges_s[murmur] = murmur_edges_s(overlay.times_s, envelopes, (start_s, end_s), room)
    return edges_s


def _members_edges_s(stack: BeatStack, typical: TypicalMark, edges: Span) -> dict[int, Span]:
    """Lay the edges on each beat's own S1 and S2. A sound whose peak would fall outside them is passed over."""
    own_s = stack.warp.to_beats(typical.beats[:, None], np.subtract(edges, typical.wraps_s[:, None]))
    peaks_s = stack.items.peaks_s[typical.items]
    fits = is_span(typical.mark) | ((own_s[:, 0] < peaks_s) & (peaks_s < own_s[:, 1]))
    return dict(zip(typical.items[fits].tolist(), map(tuple, own_s[fits].tolist()), strict=True))
