"""Signals prepared for drawing, at a cost that depends on the width in pixels and not on their length."""

import numpy as np

from phonomark_algorithms import Track
from phonomark_algorithms._core import Signal
from phonomark_algorithms._display import usual_peak

_STEP = 16
_SMALLEST_LEVEL = 20_000


class Trace:
    """A track with a pyramid of minima and maxima, each level 16 times coarser than the one below."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self._levels = [(track.samples, track.samples)]
        while len(self._levels[-1][0]) > _SMALLEST_LEVEL:
            lows, highs = self._levels[-1]
            starts = np.arange(0, len(lows), _STEP)
            self._levels.append((np.minimum.reduceat(lows, starts), np.maximum.reduceat(highs, starts)))
        self.silent = not any(extremes.any() for extremes in self._levels[-1])
        self.height = usual_peak(track) or 1.0
        """The amplitude that should fill a lane: that of the loud heart sounds, ignoring occasional knocks."""

    def line(self, start_s: float, end_s: float, columns: int) -> tuple[Signal, Signal, bool]:
        """Return times and values to join, and whether they are the samples themselves and not column extremes."""
        rate_hz, samples = self.track.rate_hz, self.track.samples
        per_column = (end_s - start_s) * rate_hz / columns
        if per_column <= 2:
            first = max(int(start_s * rate_hz) - 1, 0)
            values = samples[first : int(end_s * rate_hz) + 3]
            return (first + np.arange(len(values))) / rate_hz, values, True
        level = min(int(np.log(per_column / 2) / np.log(_STEP)), len(self._levels) - 1)
        lows, highs = self._levels[level]
        # Columns stay on one grid while the view scrolls, or the outline would shimmer.
        grid = np.arange(columns + 3) + np.floor(start_s * rate_hz / per_column)
        edges = (grid * per_column / _STEP**level).astype(np.intp)
        starts = edges[:-1][edges[:-1] < len(lows)]
        if not len(starts):
            return np.zeros(0), np.zeros(0), True
        end = edges[len(starts)]
        pairs = np.column_stack((np.minimum.reduceat(lows[:end], starts), np.maximum.reduceat(highs[:end], starts)))
        # Every other column runs downwards, which halves the ink between columns.
        odd = grid[: len(starts)] % 2 == 1
        pairs[odd] = pairs[odd, ::-1]
        return np.repeat((grid[: len(starts)] + 0.5) * per_column / rate_hz, 2), pairs.ravel(), False
