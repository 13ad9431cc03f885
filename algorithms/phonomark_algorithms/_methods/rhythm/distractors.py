"""Two things that keep time with the heart without being S1 or S2: the humps of a murmur, and an S3."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.beat_table import usual_systole_s
from phonomark_algorithms._methods.rhythm.path import DecodedPath
from phonomark_algorithms._signal.spectra import band_powers

_CUT_S = 0.064
_FLANK_S = 0.08
_QUIET_OVER = 41
_FLANK_SHARES = (0.18, 0.42)
"""A candidate counts as part of a murmur as its quieter flank rises through these shares of its own amplitude,"""
_FLANK_RISES = (7.0, 18.0)
"""and through these multiples of the quiet nearby."""
_MURMUR_PRICE = 6.0
_S3_DELAYS_S = (0.1, 0.22)
_S2_OVER_S3 = 1.3
_MIN_SHARE_OF_S1 = 0.4
"""Under a half, since an S3 in the middle of the cycle can pass for every other S1."""


class Surroundings:
    """The amplitude from 20 to 400 Hz at each candidate, and in the quieter of its two flanks."""

    def __init__(self, peak_s: Signal, samples: Signal, rate_hz: float) -> None:
        self._peak_s = peak_s
        times_s = np.concatenate([peak_s - _FLANK_S, peak_s, peak_s + _FLANK_S])
        powers = band_powers(samples, rate_hz, times_s, _CUT_S, (20, 400))[:, 0]
        before, self._height, after = np.split(np.sqrt(powers), 3)
        self._flank = np.minimum(before, after)

    def murmur_prices(self) -> Signal:
        """Return what each candidate loses for lying inside a long sound. S1 and S2 have quiet on one side at least."""
        quiet = ndimage.percentile_filter(self._flank, 20, _QUIET_OVER, mode="reflect")
        is_inside = np.interp(np.log(self._flank / self._height), np.log(_FLANK_SHARES), (0, 1))
        is_no_background = np.interp(np.log(self._flank / quiet), np.log(_FLANK_RISES), (0, 1))
        return np.asarray(_MURMUR_PRICE * is_inside * is_no_background)

    def likely_s3(self, path: DecodedPath) -> NDArray[np.intp]:
        """Return the path's S1 that come soon after a louder, brief sound which it passed over, if many do."""
        s1s: NDArray[np.intp] = path.place[path.is_s2 == 0]
        heights = np.where(self._flank < _FLANK_SHARES[1] * self._height, self._height, 0)
        heights[path.place] = 0
        firsts, lasts = (np.searchsorted(self._peak_s, self._peak_s[s1s] - delay_s) for delay_s in _S3_DELAYS_S[::-1])
        before = np.array([heights[first:last].max(initial=0) for first, last in zip(firsts, lasts, strict=True)])
        follows = before > _S2_OVER_S3 * self._height[s1s]
        return s1s.compress(follows & (follows.sum() >= max(2, _MIN_SHARE_OF_S1 * len(s1s))))


def systole_misfit(peak_s: Signal, path: DecodedPath) -> float:
    """Return how far the path's systole is from the usual one at its heart rate, as a log ratio."""
    sounds_s, is_s2 = peak_s[path.place], path.is_s2 > 0
    beats = np.flatnonzero(~is_s2[:-2] & is_s2[1:-1] & ~is_s2[2:])
    if not len(beats):
        return np.inf
    cycle_s = float(np.median(sounds_s[beats + 2] - sounds_s[beats]))
    return abs(float(np.log(np.median(sounds_s[beats + 1] - sounds_s[beats]) / usual_systole_s(cycle_s))))
