"""The one rule for the edges of a sound or murmur on the typical beat.

An edge lies where the envelope has fallen 85% of the way from its top to the quiet beside it.
"""

import numpy as np

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.spans import Span

_EDGE_SHARE = 0.15
_TOP_REACH_S = 0.015
_QUIET_REACH_S = 0.1
_QUIET_QUANTILE = 0.1
_LEAST_CONTRAST = 1.5
"""What stands out less than this from the quiet has no edges that could be told."""


def sound_edges_s(times_s: Signal, envelope: Signal, peak_s: float, marked: Span, room: Span) -> Span | None:
    """Return a sound's edges. The quiet on each side is the lowest point within 100 ms, and within `room`.

    On a side where the sound runs into a murmur as loud as itself, the marked edge stays.
    """
    near = np.flatnonzero(np.abs(times_s - peak_s) <= _TOP_REACH_S)
    inside = np.flatnonzero((np.abs(times_s - peak_s) <= _QUIET_REACH_S) & (times_s >= room[0]) & (times_s <= room[1]))
    if not len(near := np.intersect1d(near, inside)):
        return None
    top = near[envelope[near].argmax()]
    edges_s = list(marked)
    for place, side in enumerate((np.arange(top, inside[0] - 1, -1), np.arange(top, inside[-1] + 1))):
        if envelope[top] > _LEAST_CONTRAST * (quiet := envelope[side].min()):
            edges_s[place] = times_s[side[np.argmax(envelope[side] <= quiet + _EDGE_SHARE * (envelope[top] - quiet))]]
    return None if edges_s == list(marked) else (float(edges_s[0]), float(edges_s[1]))


def murmur_edges_s(times_s: Signal, envelopes: Signal, marked: Span, room: Span) -> Span | None:
    """Return a murmur's edges within `room`, from the row of `envelopes` in which it is clearest.

    The quiet is that of the whole beat. A dip inside the marked time does not end the murmur.
    """
    inside = np.flatnonzero((times_s >= room[0]) & (times_s <= room[1]))
    if not len(own := inside[(times_s[inside] >= marked[0]) & (times_s[inside] <= marked[1])]):
        return None
    quiets, tops = np.quantile(envelopes, _QUIET_QUANTILE, axis=1), np.quantile(envelopes[:, own], 0.9, axis=1)
    band = np.argmax(tops / (quiets + 1e-12))
    if tops[band] <= _LEAST_CONTRAST * quiets[band]:
        return None
    is_loud = envelopes[band] > quiets[band] + _EDGE_SHARE * (tops[band] - quiets[band])
    stops = np.r_[inside[0], inside[~is_loud[inside]], inside[-1]]
    first, last = own[is_loud[own]][[0, -1]]
    return float(times_s[stops[stops <= first].max()]), float(times_s[stops[stops >= last].min()])
