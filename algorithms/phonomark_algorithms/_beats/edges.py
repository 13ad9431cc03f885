"""The one rule for the edges of a sound or murmur on the typical beat.

An edge lies where the envelope has fallen 85% of the way from its top to the lowest point on that side, or sooner if it
sinks into the background.
"""

import numpy as np

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.spans import Span

_EDGE_SHARE = 0.15
_ABOVE_BACKGROUND = 1.8
"""Noisy beats give the median a skirt of about this many times its background, which is no part of the sound."""
_BACKGROUND_QUANTILE = 0.1
_LEAST_CONTRAST = 1.5
"""A side that is not this much quieter than the top has no edge that could be told."""
_TOP_REACH_S, _SOUND_REACH_S = 0.015, 0.1


def sound_edges_s(times_s: Signal, envelope: Signal, peak_s: float, marked: Span, room: Span) -> Span | None:
    """Return a sound's edges within `room` and 100 ms. Where it runs into a murmur, the marked edge stays."""
    room = max(room[0], peak_s - _SOUND_REACH_S), min(room[1], peak_s + _SOUND_REACH_S)
    edges_s = _edges_s(times_s, envelope, (peak_s - _TOP_REACH_S, peak_s + _TOP_REACH_S), room, marked)
    return None if edges_s == marked else edges_s


def murmur_edges_s(times_s: Signal, envelopes: Signal, marked: Span, room: Span) -> Span | None:
    """Return a murmur's edges, from the row of `envelopes` in which it is clearest. Without a dip it fills `room`."""
    if not (own := (times_s >= marked[0]) & (times_s <= marked[1])).any():
        return None
    backgrounds = np.quantile(envelopes, _BACKGROUND_QUANTILE, axis=1) + 1e-20
    contrasts = np.quantile(envelopes[:, own], 0.9, axis=1) / backgrounds
    room = max(room[0], times_s[0]), min(room[1], times_s[-1])
    is_heard = contrasts.max() > _LEAST_CONTRAST
    return _edges_s(times_s, envelopes[contrasts.argmax()], marked, room, room) if is_heard else None


def _edges_s(times_s: Signal, envelope: Signal, core: Span, room: Span, otherwise: Span) -> Span | None:
    """Go outwards from the loud part of `core`, so that a dip inside it ends nothing."""
    inside = np.flatnonzero((times_s >= room[0]) & (times_s <= room[1]))
    if not len(own := inside[(times_s[inside] >= core[0]) & (times_s[inside] <= core[1])]):
        return None
    top, background = np.quantile(envelope[own], 0.9), np.quantile(envelope, _BACKGROUND_QUANTILE)
    first, last = own[envelope[own] >= 0.75 * top][[0, -1]]
    edges_s = list(otherwise)
    for place, side in enumerate((np.arange(first, inside[0] - 1, -1), np.arange(last, inside[-1] + 1))):
        if top > _LEAST_CONTRAST * (lowest := envelope[side].min()):
            level = np.clip(_ABOVE_BACKGROUND * background, lowest + _EDGE_SHARE * (top - lowest), (lowest + top) / 2)
            edges_s[place] = times_s[side[np.argmax(envelope[side] <= level)]]
    return float(edges_s[0]), float(edges_s[1])
