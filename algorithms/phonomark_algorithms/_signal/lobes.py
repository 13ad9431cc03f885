"""The humps of a smooth envelope, each from a minimum over a maximum to the next minimum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Signal, Track

Places = NDArray[np.intp]


class Lobes(NamedTuple):
    """The sample numbers of each hump's left minimum, maximum and right minimum."""

    left: Places
    top: Places
    right: Places


def find_lobes(envelope: Signal) -> Lobes:
    """Find extrema where the slope changes sign. The envelope's two ends count as minima."""
    rising = np.diff(envelope) > 0
    tops = 1 + np.flatnonzero(rising[:-1] & ~rising[1:])
    minima = np.r_[0, 1 + np.flatnonzero(~rising[:-1] & rising[1:]), len(envelope) - 1]
    after = np.searchsorted(minima, tops)
    return Lobes(minima[after - 1], tops, minima[after])


def prominences(values: Signal, tops: Places, reach: int) -> Signal:
    """Return how far each top stands above the higher of its two dips, within `reach` samples or up to a higher top."""
    sides = values[(tops[:, None, None] + np.arange(reach + 1) * [[-1], [1]]).clip(0, len(values) - 1)]
    dips = np.where(np.maximum.accumulate(sides, axis=2) > sides[..., :1], np.inf, sides).min(axis=2)
    return np.asarray(values[tops] - dips.max(axis=1))


def vertex(before: Signal, top: Signal, after: Signal) -> Signal:
    """Return where the parabola through three neighbouring samples peaks, from -0.5 to 0.5 of a step off the middle."""
    return np.clip((after - before) / np.maximum(2 * (2 * top - before - after), 1e-30), -0.5, 0.5)


def edges_s(
    envelope: Track, tops: Places, level: float, reach_s: float, end_level: float | None = None
) -> tuple[Signal, Signal]:
    """Return where the envelope falls to `level` of its way from each top down to the lowest point within reach.

    Unlike the nearest minimum, this passes over the notch in a split sound and does not run on into silence.
    A sound starts abruptly and dies away, so its end may be given a lower level than its start.
    """
    values, steps = envelope.samples, np.arange(round(reach_s * envelope.rate_hz) + 1)
    rows = np.arange(len(tops))
    edges = []
    for direction, share in ((-1, level), (1, level if end_level is None else end_level)):
        slopes = values[(tops[:, None] + direction * steps).clip(0, len(values) - 1)]
        above = slopes - (share * slopes[:, :1] + (1 - share) * slopes.min(axis=1, keepdims=True))
        first = (above[:, 1:] <= 0).argmax(axis=1)
        inside, outside = above[rows, first], above[rows, first + 1]
        distance = first + inside / np.maximum(inside - outside, 1e-30)
        edges.append((tops + direction * distance.clip(0.5, steps[-1])).clip(0, len(values) - 1) / envelope.rate_hz)
    return edges[0], edges[1]
