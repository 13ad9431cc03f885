"""Whether a rhythm that was found is a heart's. Knocks and music hold rhythms too.

Two logistic models weigh the same clues: one tells hearts from knocks and rustling, the other from music.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.types import Event, Signal, Track
from phonomark_algorithms._intervals.beat_table import usual_systole_s
from phonomark_algorithms._intervals.timeline import s1_and_s2
from phonomark_algorithms._methods.rhythm.plausibility_weights import WEIGHTS
from phonomark_algorithms._signal.spectra import BAND_EDGES_HZ, band_powers, cuts_around
from phonomark_algorithms._signal.templates import likeness_to_next

WARNINGS = {
    "knocks": "Do not trust this rhythm: it may be knocks or other noise.",
    "music": "Do not trust this rhythm: it may be music or speech.",
}
_TOO_FEW = "Do not trust this rhythm: too few sounds were heard."

_FEWEST_SOUNDS = 3
_SLOW_CYCLE_S, _FEWEST_IF_SLOW = 1.7, 12
"""A rate under 35 bpm is more often a few thumps than a heart, so it needs more sounds."""
_MOST_SOUNDS = 160
"""Of a longer recording, four stretches with this many sounds in all are judged."""
_HISS_LIKENESS = 0.73
"""Bursts of hiss correlate less than this with one another. Most heart sounds reach 0.8."""
_CUT_S = 0.048
_AROUND_S = np.array([-0.1, -0.055, 0.0, 0.055, 0.1])
_TONE_CUT_S = 0.256


def rhythm_warning(events: Sequence[Event], samples: Signal, rate_hz: float) -> str:
    """Say why these S1 and S2 should not be trusted, or return an empty string."""
    sounds = s1_and_s2(events)
    if len(sounds.items) < _FEWEST_SOUNDS:
        return _TOO_FEW if sounds.items else ""
    cycles_s = np.diff(sounds.peaks_s[sounds.are("S1")])
    if len(sounds.items) < _FEWEST_IF_SLOW and _median(cycles_s, 0.0) > _SLOW_CYCLE_S:
        return _TOO_FEW
    found = clues(sounds.peaks_s, sounds.are("S2"), Track(samples, rate_hz))
    odds = {kind: sum(weight * found[name] for name, weight in WEIGHTS[kind].items()) for kind in WARNINGS}
    likeliest = max(odds, key=odds.__getitem__)
    return WARNINGS[likeliest] if odds[likeliest] > 0 else ""


def is_like_breathing(events: Sequence[Event], sound: Track) -> bool:
    """Tell whether S1 and S2 are both bursts of hiss: long and of high pitch, or in a rhythm not to be trusted."""
    sounds = s1_and_s2(events)
    kinds_s = [sounds.peaks_s[sounds.are(label)][:_MOST_SOUNDS] for label in sounds.labels]
    likeness = [np.median(likeness_to_next(sound, peaks_s)) for peaks_s in kinds_s if len(peaks_s) > 1]
    if max(likeness, default=1) >= _HISS_LIKENESS:
        return False
    found = clues(sounds.peaks_s, sounds.are("S2"), sound)
    is_airy = found["high pitch"] > np.log(0.25) and found["one rings on"] > 1.2
    return bool(is_airy or rhythm_warning(events, sound.samples, sound.rate_hz))


def clues(peaks_s: Signal, is_s2: NDArray[np.bool_], sound: Track) -> dict[str, float]:
    """Describe three or more sounds, in order. Each clue is clipped to the range in which it says something."""
    found = {"constant": 1.0, **_timing_clues(peaks_s, is_s2, len(sound.samples) / sound.rate_hz)}
    if len(peaks_s) > _MOST_SOUNDS:
        firsts = np.linspace(0, len(peaks_s) - _MOST_SOUNDS // 4, 4).astype(np.intp)
        chosen = (firsts[:, None] + np.arange(_MOST_SOUNDS // 4)).ravel()
        peaks_s, is_s2 = peaks_s[chosen], is_s2[chosen]
    return found | _sound_clues(peaks_s, is_s2, sound) | {"tones": _tonality(peaks_s, sound)}


def _timing_clues(peaks_s: Signal, is_s2: NDArray[np.bool_], duration_s: float) -> dict[str, float]:
    intervals_s = np.diff(peaks_s)
    systoles_s = intervals_s[~is_s2[:-1] & is_s2[1:] & (intervals_s < 0.7)]
    diastoles_s = intervals_s[is_s2[:-1] & ~is_s2[1:]]
    cycles_s = np.diff(peaks_s[~is_s2])
    cycle_s, systole_s = _median(cycles_s, 1.0), _median(systoles_s, 0.3)
    systole_change = np.log(np.clip(_median(np.abs(np.diff(systoles_s)), 0.012), 0.004, 0.05) / 0.004)
    cycle_change = np.log(np.clip(_median(np.abs(np.diff(cycles_s)), 0.05) / cycle_s, 0.03, 0.3) / 0.03)
    paired = min(2 * len(systoles_s) / (len(peaks_s) - 1), 1.0)
    evenness = np.exp(-((np.log(systole_s / _median(diastoles_s, 9.0)) / 0.08) ** 2))
    return {
        "unpaired": 1 - paired,
        "systole changes": systole_change,
        "cycle changes": cycle_change,
        # A fibrillating heart keeps its systole, and a heart without an audible S2 its cycle.
        "both change": cycle_change * (1 - paired + paired * systole_change / 2.5),
        "gaps": 1 - min(intervals_s[intervals_s < 1.5 * cycle_s].sum() / max(duration_s - cycle_s, 0.1), 1.0),
        "even and slow": evenness * np.clip((cycle_s - 0.52) / 0.15, 0, 1),
        "odd systole": min(abs(np.log(systole_s / usual_systole_s(cycle_s))), 0.4),
        "few sounds": 1 / np.sqrt(min(len(peaks_s), 40)),
    }


def _sound_clues(peaks_s: Signal, is_s2: NDArray[np.bool_], sound: Track) -> dict[str, float]:
    times_s = (peaks_s[:, None] + _AROUND_S).ravel()
    powers = band_powers(sound.samples, sound.rate_hz, times_s, _CUT_S, BAND_EDGES_HZ).reshape(len(peaks_s), 5, -1)
    levels = 0.5 * np.log(powers.sum(axis=2))
    before, after = ((levels[:, side].mean(axis=1) - levels[:, 2]).clip(-3) for side in (slice(2), slice(3, 5)))
    # Taken over what precedes the sound, so that steady hiss is not counted as the sound's own pitch.
    own = np.maximum(powers[:, 2] - powers[:, 0], 1e-4 * powers[:, 2].sum(axis=1, keepdims=True))
    shares = 0.5 * np.log(powers[:, 2] / powers[:, 2].sum(axis=1, keepdims=True) + 1e-3)
    kinds = [kind for kind in (~is_s2, is_s2) if kind.sum() >= 2]
    tails = [np.median((after - before)[kind]) for kind in kinds]
    highs = [np.median(own[kind, -1] / own[kind].sum(axis=1)) for kind in kinds]
    likeness = [float(np.median(likeness_to_next(sound, peaks_s[kind]))) for kind in kinds]
    return {
        "level changes": np.clip(np.mean([np.median(np.abs(np.diff(levels[k, 2]))) for k in kinds]), 0.15, 0.8),
        "timbre changes": np.clip(np.mean([np.median(np.abs(np.diff(shares[k], axis=0))) for k in kinds]), 0.1, 0.6),
        "unlike": 1 - min(max(likeness), 0.9),
        # A murmur gives a tail to one of the two sounds, and a lead-in to the other.
        "all ring on": np.clip(min(tails), 0, 1.5),
        "long tail": np.clip(min(np.median(after[kind]) for kind in kinds), -2, -0.3),
        "one rings on": np.clip(max(tails), 0, 1.5),
        "high pitch": np.log(np.clip(min(highs), 0.02, 0.6)),
        "one of high pitch": np.log(np.clip(max(highs), 0.05, 0.6)),
    }


def _tonality(peaks_s: Signal, sound: Track) -> float:
    """Return how far narrow lines rise above the rest of the spectrum, in the sounds and the time after them."""
    cuts = cuts_around(sound.samples, sound.rate_hz, peaks_s + 0.3 * _TONE_CUT_S, _TONE_CUT_S)
    first, last = (round(hz * _TONE_CUT_S) for hz in (40, 400))
    spectra = np.abs(np.fft.rfft(cuts * np.hanning(cuts.shape[1])))[:, :last] ** 2
    floors = np.exp(ndimage.uniform_filter1d(np.log(spectra + 1e-3 * spectra.max(axis=1, keepdims=True) + 1e-30), 11))
    rises = spectra[:, first:].sum(axis=1) / floors[:, first:].sum(axis=1)
    return float(np.clip(np.log(np.median(rises) + 1e-30), 0.6, 3))


def _median(values: Signal, if_none: float) -> float:
    return float(np.median(values)) if len(values) else if_none
