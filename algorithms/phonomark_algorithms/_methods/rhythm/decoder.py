"""The rhythm decoder: pick and name the candidates that best trade their own evidence against a heart's timing."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.spans import nearest
from phonomark_algorithms._methods.rhythm.distractors import Surroundings, systole_misfit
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

_MIN_SOUND_CONTRAST = 0.32
"""If the S1 or the S2 of a rhythm have a lower mean contrast, only the other sound is heard."""
_USUAL_MISFIT = 0.2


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


def _first_reading(peak_s: Signal, evidence: Signal, surroundings: Surroundings) -> tuple[Signal, DecodedPath]:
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
