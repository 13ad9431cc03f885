"""R peaks of a noisy ECG, by a matched filter that learns the recording's own beat. It never sees the heart sound."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage, signal

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._signal.filters import band_pass, resample
from phonomark_algorithms._signal.lobes import vertex

Places = NDArray[np.intp]

_RATE_HZ = 250
_LOWEST_RATE_HZ = 50
_BEAT = np.arange(-50, 100)
"""Samples around the R peak, from the P wave to the T wave."""
_REFRACTORY = 68
"""The fewest samples between two beats: 220 bpm."""
_BLOCK = 45 * _RATE_HZ
"""A longer lead is read in blocks, each with its own template, since posture and rate change."""
_BLOCK_MARGIN = 2 * _RATE_HZ
_NOISE_ORDER = 24
_ROUNDS = 5
_FEWEST_BEATS = 5
_READABLE_CLARITY = 5.0
"""The best fit to pure noise reaches about 4."""
_CERTAIN_CLARITY = 8.0


@dataclass(frozen=True, eq=False)
class RPeaks:
    """The R peaks of one ECG lead."""

    peaks_s: Signal
    """Sorted. Stretches that cannot be read hold none, unless no stretch can: then these are mere guesses."""
    clarity: float
    """The height of a beat, in standard deviations of the filtered noise."""

    @property
    def is_readable(self) -> bool:
        """Whether the peaks can be trusted."""
        return self.clarity >= _READABLE_CLARITY


class _Fit(NamedTuple):
    """The beats that one first guess leads to."""

    places: Places
    clarity: float
    heights: Signal
    """The matched filter's output at every sample, where 1 is a usual beat."""


def find_r_peaks(ecg: Track, control: Control = UNATTENDED) -> RPeaks:
    """Find the beats of the commonest shape, in either polarity. An ectopic beat of another shape may be missed.

    A lead that is flat, holds fewer than five beats or is mostly noise comes back as not readable.
    """
    lead = np.nan_to_num(np.asarray(ecg.samples, np.float64), posinf=0, neginf=0)
    if ecg.rate_hz < _LOWEST_RATE_HZ or len(lead) < ecg.rate_hz or lead.min() == lead.max():
        return RPeaks(np.zeros(0), 0.0)
    x = band_pass(resample(lead - lead.mean(), ecg.rate_hz, _RATE_HZ), _RATE_HZ, 1, 45, order=2)
    x = x / _running_rms(x)
    blocks = []
    for first, last in pairwise(np.linspace(0, len(x), 2 + len(x) // _BLOCK).astype(int).tolist()):
        control.step(first / len(x))
        start = max(first - _BLOCK_MARGIN, 0)
        places, clarity = _read_block(x[start : last + _BLOCK_MARGIN])
        places = places + start
        # A beat on the border may be found by both blocks, a sample apart, and must not be lost by both.
        blocks.append(RPeaks(places[(places >= max(first - 5, 0)) & (places < last)] / _RATE_HZ, clarity))
    blocks = [block for block in blocks if block.is_readable] or blocks
    peaks_s = np.concatenate([block.peaks_s for block in blocks])
    is_new = np.diff(peaks_s, prepend=-np.inf) > 0.5 * _REFRACTORY / _RATE_HZ
    return RPeaks(peaks_s[is_new], float(np.median([block.clarity for block in blocks])))


def _read_block(x: Signal) -> tuple[Signal, float]:
    """Return the R peaks, in fractions of a sample, and their clarity."""
    fits = [fit for guess in _first_guesses(x) if (fit := _refine(x, guess))]
    if not fits:
        return np.zeros(0), 0.0
    places, clarity, heights = max(fits, key=lambda fit: len(fit.places) * fit.clarity**2)
    before, top, after = heights[places - 1], heights[places], heights[places + 1]
    return places + vertex(before, top, after) + _r_offset(x, places), clarity


def _running_rms(x: Signal) -> Signal:
    power = ndimage.uniform_filter1d(x**2, 2 * _RATE_HZ)
    return np.asarray(np.sqrt(np.maximum(power, 1e-6 * power.mean() + 1e-300)))


def _first_guesses(x: Signal) -> Iterator[Places]:
    """Guess twice: by the steep slopes of QRS complexes, and by a textbook R and T wave, which outlasts more noise."""
    slope = np.gradient(band_pass(x, _RATE_HZ, 8, 30, order=2))
    time_s = _BEAT / _RATE_HZ
    textbook = np.exp(-0.5 * (time_s / 0.012) ** 2) + 0.5 * np.exp(-0.5 * ((time_s - 0.25) / 0.045) ** 2)
    for curve in (np.abs(ndimage.uniform_filter1d(slope**2, 20)) ** 0.5, _matched(x, textbook - textbook.mean())):
        tall = np.median(ndimage.maximum_filter1d(curve, 2 * _RATE_HZ))
        yield signal.find_peaks(curve, height=0.6 * tall, distance=round(0.45 * _RATE_HZ))[0]


def _refine(x: Signal, places: Places) -> _Fit | None:
    """Learn the beat and the noise from the places, and the places from them, in turn. None if too few beats remain."""
    fit = None
    for _ in range(_ROUNDS):
        if len(places) < _FEWEST_BEATS:
            return None
        template = _beats_at(x, places).mean(axis=0) * signal.windows.tukey(len(_BEAT), 0.2)
        rest = x - np.convolve(np.bincount(places, minlength=len(x)), template)[-_BEAT[0] :][: len(x)]
        whitener = _whitening_filter(rest)
        white, shape, noise = (np.convolve(part, whitener)[: len(part)] for part in (x, template, rest))
        heights = _matched(white, shape) / (shape @ shape)
        clarity = float(shape @ shape / _matched(noise, shape).std())
        # Beats vary in height, so a clean lead earns no more certainty than a fair one.
        odds = min(clarity, _CERTAIN_CLARITY) ** 2 * (heights - 0.4)
        fit = _Fit(_likeliest_beats(odds, float(np.median(np.diff(places)))), clarity, heights)
        if np.array_equal(fit.places, places):
            break
        places = fit.places
    return fit if len(places) >= _FEWEST_BEATS else None


def _matched(x: Signal, template: Signal) -> Signal:
    """Return the correlation with a template whose R peak lies at each sample in turn."""
    return np.correlate(np.pad(x, (-_BEAT[0], _BEAT[-1])), template)


def _beats_at(x: Signal, places: Places) -> Signal:
    return np.pad(x, len(_BEAT))[places[:, None] + _BEAT + len(_BEAT)]


def _whitening_filter(noise: Signal) -> Signal:
    """Return the prediction error filter of the noise."""
    lags = signal.correlate(noise, noise)[len(noise) - 1 :][: _NOISE_ORDER + 1]
    lags[0] *= 1.02
    return np.append(1, -linalg.solve_toeplitz(lags[:-1], lags[1:]))


def _likeliest_beats(odds: Signal, usual: float) -> Places:
    """Choose the maxima that best trade their log odds against intervals unlike the usual one."""
    tops = signal.find_peaks(odds, distance=8, height=-12)[0]
    if not len(tops):
        return np.zeros(0, np.intp)
    intervals = np.arange(len(odds) + round(usual) + 1).clip(1)
    cost = 2.5 * np.log1p((np.log(intervals / usual) / 0.12) ** 2)
    totals, origins = odds[tops] - cost[np.maximum(tops, round(usual))], np.full(len(tops), -1)
    for i, earlier in enumerate(np.searchsorted(tops, tops - _REFRACTORY).tolist()):
        if earlier:
            options = totals[:earlier] - cost[tops[i] - tops[:earlier]]
            best = options.argmax()
            if options[best] + odds[tops[i]] > totals[i]:
                totals[i], origins[i] = options[best] + odds[tops[i]], best
    path = [np.argmax(totals - cost[np.maximum(len(odds) - tops, round(usual))])]
    while origins[path[-1]] >= 0:
        path.append(origins[path[-1]])
    return np.asarray(tops[path[::-1]])


def _r_offset(x: Signal, places: Places) -> int:
    """Return where the mean beat has the dominant deflection of its steepest part."""
    beat = _beats_at(band_pass(x, _RATE_HZ, 3, 40, order=2), places).mean(axis=0)
    steepest = ndimage.uniform_filter1d(np.gradient(beat) ** 2, 15).argmax()
    near = np.where(np.abs(np.arange(len(beat)) - steepest) <= 15, beat, 0)
    return int(_BEAT[near.argmax() if near.max() > -0.5 * near.min() else near.argmin()])
