"""The rhythm decoder: pick and name the candidates that best trade their own evidence against a heart's timing.

Two things keep time with the heart without being S1 or S2, and are priced out: the humps of a murmur, and an S3.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.beat_table import usual_systole_s
from phonomark_algorithms._intervals.spans import nearest
from phonomark_algorithms._methods.rhythm.evidence import (
    MIN_RHYTHM_CONTRAST,
    Traits,
    contrasts,
    lasting_runs,
    likeness_terms,
    own_terms,
    weighed,
)
from phonomark_algorithms._methods.rhythm.path import DecodedPath, TransitionCosts, best_path
from phonomark_algorithms._methods.rhythm.weights import WEIGHTS
from phonomark_algorithms._signal.spectra import band_powers

_MIN_SOUND_CONTRAST = 0.32
"""If the S1 or the S2 of a rhythm have a lower mean contrast, only the other sound is heard."""
_USUAL_MISFIT = 0.2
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


@cache
def prices() -> TransitionCosts:
    """Return the costs of moving from one sound to the next under the shipped weights."""
    return TransitionCosts.of(WEIGHTS)


def read_rhythm(traits: Traits, samples: Signal, rate_hz: float) -> tuple[DecodedPath, Signal]:
    """Return the best path and its evidence. A first reading shows what S1 and S2 sound like in this recording."""
    surroundings = Surroundings(traits.peak_s, samples, rate_hz)
    evidence: Signal = weighed(own_terms(traits), WEIGHTS) - surroundings.murmur_prices()[:, None]
    evidence, path = _first_reading(traits.peak_s, evidence, surroundings)
    evidence = evidence + weighed(likeness_terms(traits, path), WEIGHTS)
    path = best_path(traits.peak_s, evidence, prices())
    if len(path.place):
        is_noise, is_lone = _inaudible(traits.peak_s, path, samples, rate_hz)
        # One sound a beat is taken for S1.
        evidence[is_lone, 0] = evidence[is_lone].max(axis=1)
        evidence[is_lone, 1] = evidence[is_noise] = -np.inf
        if is_noise.any() or is_lone.any():
            path = best_path(traits.peak_s, evidence, prices())
    return path, evidence


def _first_reading(peak_s: Signal, evidence: Signal, surroundings: "Surroundings") -> tuple[Signal, DecodedPath]:
    """Return the evidence and its best path. What looks like an S3 is ruled out if the timing is better without it."""
    path = best_path(peak_s, evidence, prices())
    if len(s3s := surroundings.likely_s3(path)):
        without_s3 = evidence.copy()
        without_s3[s3s] = -np.inf
        other = best_path(peak_s, without_s3, prices())
        if systole_misfit(peak_s, other) < max(systole_misfit(peak_s, path), _USUAL_MISFIT):
            return without_s3, other
    return evidence, path


def _inaudible(
    peak_s: Signal, path: DecodedPath, samples: Signal, rate_hz: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Tell for each candidate whether the path near it runs through noise, and whether only its S1 or its S2 does."""
    sounds_s = peak_s[path.place]
    contrast = contrasts(sounds_s, samples, rate_hz)
    is_noise = ~lasting_runs(contrast - MIN_RHYTHM_CONTRAST)[nearest(sounds_s, peak_s)]
    is_lone = np.zeros(len(peak_s), bool)
    for name in np.unique(path.is_s2):
        own = path.is_s2 == name
        is_lone |= lasting_runs(_MIN_SOUND_CONTRAST - contrast[own])[nearest(sounds_s[own], peak_s)]
    return is_noise, is_lone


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
