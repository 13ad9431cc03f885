"""The evidence that a candidate is an S1 or an S2, from its loudness and timbre. Timing is scored elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._methods.rhythm.candidates import Candidates
from phonomark_algorithms._methods.rhythm.path import DecodedPath
from phonomark_algorithms._signal.runs import two_state_viterbi
from phonomark_algorithms._signal.spectra import BAND_EDGES_HZ, band_powers

Terms = dict[str, Signal]
"""Named columns of [candidate, S1 or S2], or of anything that broadcasts to that."""

_TINY = 1e-12
_GRID_S = 0.02
_CUT_S = 0.096
_FLANK_S = 0.05
TIMBRE = (
    *(f"{low_hz}-{high_hz} Hz" for low_hz, high_hz in pairwise(BAND_EDGES_HZ)),
    *("low before", "high before", "low after", "high after"),
)
_TEMPLATE_S = 30.0
_FOR_S1, _FOR_S2 = np.array([1.0, 0.0]), np.array([0.0, 1.0])
MIN_RHYTHM_CONTRAST = 0.4
"""Sounds with a lower mean contrast are peaks of noise."""

_CONTRAST_CUT_S = 0.064
_FARTHEST_QUIET_S = 0.2
_CHANGE_PRICE = 1.8


@dataclass(frozen=True, eq=False)
class Traits:
    """Each candidate against its surroundings, all in natural logarithms of amplitude ratios."""

    peak_s: Signal
    level: Signal
    """Strength over that of the loud sounds within a few seconds."""
    lead: Signal
    """Strength over that of the strongest candidate within 0.1 s; at most 0."""
    relief: Signal
    """The envelope's peak over its local median."""
    timbre: Signal
    """[candidate, TIMBRE]: shares of the amplitude, less those of the loud sounds nearby."""


def describe(candidates: Candidates, envelope: Track, samples: Signal, rate_hz: float) -> Traits:
    """Measure each candidate's loudness and timbre against its surroundings."""
    peak_s = np.asarray(candidates.peak_s, np.float64)
    strength = np.log(candidates.strength / (candidates.strength.max() + _TINY**2) + _TINY)
    cells = (peak_s / _GRID_S).astype(np.intp)
    grid = np.full(cells[-1] + 1, np.log(_TINY))
    np.maximum.at(grid, cells, strength)
    level = (strength - _loud_level(grid)[cells]).clip(-5, 3)
    lead = (strength - ndimage.maximum_filter1d(grid, 11)[cells]).clip(-3)
    shares = _timbre(peak_s, samples, rate_hz)
    timbre = shares - _local_mean(shares, np.exp(2 * level.clip(max=-0.5)), peak_s, 4.0)
    return Traits(peak_s, level, lead, _relief(peak_s, envelope), timbre)


def _loud_level(grid: Signal) -> Signal:
    """Return the level of the loud sounds nearby. As a median of maxima, neither heart rate nor a knock moves it."""
    maxima = ndimage.maximum_filter1d(grid, 61)[::10]
    local = ndimage.median_filter(maxima, 25, mode="reflect")
    # A pause in the recording must not raise its hiss to the level of heart sounds.
    return np.repeat(np.maximum(local, np.median(maxima[maxima > np.log(_TINY)].tolist() or 0) - 1.5), 10)


def _relief(peak_s: Signal, envelope: Track) -> Signal:
    """Return the log of the envelope at each peak over its running median."""
    stride = max(1, round(0.04 * envelope.rate_hz))
    floor = ndimage.median_filter(envelope.samples[::stride], 41, mode="reflect")
    places = np.rint(peak_s * envelope.rate_hz).astype(np.intp).clip(0, len(envelope.samples) - 1)
    tiny = 1e-6 * np.abs(envelope.samples).max() + _TINY
    rises: Signal = np.log((envelope.samples[places].clip(0) + tiny) / (floor[places // stride].clip(0) + tiny)).clip(
        -1, 3
    )
    return rises


def _timbre(peak_s: Signal, samples: Signal, rate_hz: float) -> Signal:
    """Return the columns of TIMBRE, each as a share of the amplitude at the peak."""
    times_s = np.concatenate([peak_s - _FLANK_S, peak_s, peak_s + _FLANK_S])
    before, at, after = np.split(band_powers(samples, rate_hz, times_s, _CUT_S, BAND_EDGES_HZ), 3)
    flanks = (np.add.reduceat(powers, (0, 2), axis=1) for powers in (before, after))
    levels: Signal = 0.5 * np.log(np.column_stack([at, *flanks]) / at.sum(axis=1, keepdims=True) + 1e-4)
    return levels


def _local_mean(values: Signal, weights: Signal, peak_s: Signal, reach_s: float) -> Signal:
    """Return the weighted mean of the rows within `reach_s` of each."""
    totals = np.cumsum(np.pad(weights[:, None] * np.c_[values, np.ones(len(values))], ((1, 0), (0, 0))), axis=0)
    sums = totals[np.searchsorted(peak_s, peak_s + reach_s)] - totals[np.searchsorted(peak_s, peak_s - reach_s)]
    means: Signal = sums[:, :-1] / sums[:, -1:]
    return means


def own_terms(traits: Traits) -> Terms:
    """Return the terms of each candidate's evidence that need no first reading of the rhythm."""
    level, lead, relief = traits.level[:, None], traits.lead[:, None], traits.relief[:, None]
    terms: Terms = {
        "sound": np.ones((1, 1)),
        "very faint": (level + 2).clip(max=0),
        "faint": (level + 1).clip(-1, 0),
        "loud": level.clip(-1, 0),
        "too loud": (level - 0.3).clip(0),
        "overshadowed": lead.clip(-0.3),
        "much overshadowed": (lead + 0.3).clip(max=0),
        "relief": relief.clip(max=0.7),
        "high relief": (relief - 0.7).clip(0, 1),
    }
    for name, share in zip(TIMBRE, traits.timbre.T, strict=True):
        terms[f"S1 {name}"] = share[:, None].clip(-1, 1) * _FOR_S1
        terms[f"S2 {name}"] = share[:, None].clip(-1, 1) * _FOR_S2
    return terms


def likeness_terms(traits: Traits, path: DecodedPath) -> Terms:
    """Describe how unlike each candidate is to the S1 and the S2 of a first reading, within half a minute."""
    values = np.c_[traits.level, traits.timbre]
    distances = np.zeros((len(values), 2, values.shape[1]))
    blocks = max(1, round((traits.peak_s[-1] - traits.peak_s[0]) / _TEMPLATE_S))
    for first, last in pairwise(np.linspace(0, len(values), blocks + 1).astype(int)):
        within = slice(*np.searchsorted(path.place, (first, last)))
        examples = [values[path.place[within][path.is_s2[within] == name]] for name in (0, 1)]
        if min(map(len, examples)) >= 3:
            distances[first:last] = np.stack([_distance(values[first:last], some) for some in examples], axis=1) - 0.6
    level, timbre = distances[:, :, 0], distances[:, :, 1:].mean(axis=2)
    return {
        "sound again": np.ones((1, 1)),
        "level again": traits.level[:, None].clip(-2, 0),
        "unlike in level": level,
        "unlike in timbre": timbre,
        "unlike the other in level": level[:, ::-1],
        "unlike the other in timbre": timbre[:, ::-1],
    }


def _distance(values: Signal, examples: Signal) -> Signal:
    """Return a robust distance of each value from the examples' median, column by column."""
    centre = np.median(examples, axis=0)
    spread = 0.08 + np.abs(examples - centre).mean(axis=0)
    distances: Signal = np.log1p(((values - centre) / spread) ** 2)
    return distances


def weighed(terms: Terms, weights: Mapping[str, float]) -> Signal:
    """Return the weighted sum of the terms, as [candidate, S1 or S2]."""
    return sum((weights[name] * term for name, term in terms.items()), np.zeros((1, 2)))


def contrasts(peaks_s: Signal, samples: Signal, rate_hz: float) -> Signal:
    """Return the log amplitude of each sound over that of the pauses on either side, averaged over the bands.

    Among enough peaks of noise, some always keep time. Those of any colour average 0.2 to 0.3, and clear heart
    sounds more than 1.
    """
    halves_s = np.minimum(np.diff(peaks_s, prepend=-np.inf, append=np.inf) / 2, _FARTHEST_QUIET_S)
    times_s = np.concatenate([peaks_s - halves_s[:-1], peaks_s, peaks_s + halves_s[1:]])
    powers = band_powers(samples, rate_hz, times_s, _CONTRAST_CUT_S, BAND_EDGES_HZ)
    before, at, after = np.split(0.5 * np.log(powers), 3)
    return np.asarray((at - (before + after) / 2).mean(axis=1).clip(-0.5, 2))


def lasting_runs(margins: Signal) -> NDArray[np.bool_]:
    """Flag the runs of sounds whose margins of contrast are positive for long enough to be no accident."""
    return two_state_viterbi(margins, _CHANGE_PRICE)
