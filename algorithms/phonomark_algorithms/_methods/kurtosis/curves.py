"""Kurtosis in sliding windows (section III-C), and the starts and ends where it rises and falls (eq. 14 to 16)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._methods.kurtosis.selection import GAUSSIAN_KURTOSIS, highest_q
from phonomark_algorithms._methods.kurtosis.settings import Settings
from phonomark_algorithms._methods.rhythm import Candidates

SHORTEST_WINDOW_S = 0.02
WINDOW_COUNT = 5
_MEDIAN_SQUARE = 0.455
"""The median square of Gaussian noise with unit variance."""
Places = NDArray[np.intp]

SLOPE_SMOOTHING_S = 0.006
"""The standard deviation of the Gaussian that smooths the slope, which would otherwise follow each oscillation."""
STEEP_SHARE = 0.25
"""A start is at least this steep, relative to the steepest in a typical second."""
CREST_DISTANCE_S = 0.05
NEAREST_EDGE_S = 0.016
"""The least time between a crest and its start or end."""
KURTOSIS_WEIGHT = 0.4
"""The exponent of the edges' steepness in a candidate's strength. Its height gets the rest."""


@dataclass(frozen=True, eq=False)
class Curves:
    """The mean logarithm of kurtosis over IMFs and window lengths, less that of Gaussian noise."""

    behind: Signal
    """In windows that end at each sample: the product in eq. 14."""
    ahead: Signal
    """In windows that start at each sample: the product in eq. 15."""
    rate_hz: float


def kurtosis_curves(imfs: Signal, settings: Settings, control: Control) -> Curves:
    """Return the products of eq. 14 and 15, as sums of logarithms so that one knock does not dwarf all else."""
    count, shortest = imfs.shape[1], round(SHORTEST_WINDOW_S * settings.rate_hz)
    # Row 0 sums every curve; row 1 only those that leave the Gaussian interval, which may be none.
    behind, ahead, totals = np.zeros((2, count), np.float32), np.zeros((2, count), np.float32), [0, 0]
    for number, imf in enumerate(imfs):
        control.step(number / len(imfs))
        noise_power = settings.background**2 * float(np.median(imf**2)) / _MEDIAN_SQUARE
        for length, kurtosis in sliding_kurtoses(imf, shortest, WINDOW_COUNT, noise_power):
            logarithm = np.log(kurtosis / GAUSSIAN_KURTOSIS)
            passes = settings.screens_windows and highest_q(kurtosis.max() - GAUSSIAN_KURTOSIS, length) >= settings.q
            for row in range(1 + bool(passes)):
                behind[row] += logarithm[:count]
                ahead[row] += logarithm[length - 1 :]
                totals[row] += 1
    row = int(totals[1] > 0)
    return Curves(behind[row] / totals[row], ahead[row] / totals[row], settings.rate_hz)


def sliding_kurtoses(x: Signal, shortest: int, count: int, noise_power: float = 0.0) -> Iterator[tuple[int, Signal]]:
    """Yield each window length, 1 to `count` times `shortest` samples, with the sliding kurtosis of `x` (eq. 13).

    It is the kurtosis to be expected if Gaussian noise of `noise_power` were added.
    Value k of each curve is of the window that ends at sample k; the last windows reach beyond the mirrored end.
    Long windows add up short ones. Differences of running totals would lose quiet stretches after a loud one.
    """
    margin = count * shortest - 1
    squares = np.pad(np.square(x, dtype=np.float64), margin, mode="reflect")
    noise_power = max(noise_power, 1e-16 * float(squares.max()), 1e-60)
    window = np.ones(shortest)
    short_second = np.convolve(squares + noise_power, window, "valid")
    short_fourth = np.convolve(squares * (squares + 6 * noise_power) + 3 * noise_power**2, window, "valid")
    second, fourth = short_second, short_fourth
    for length in range(shortest, margin + 2, shortest):
        if length > shortest:
            second = second[:-shortest] + short_second[length - shortest :]
            fourth = fourth[:-shortest] + short_fourth[length - shortest :]
        kurtosis = (length - 1) * fourth / second**2
        unused = margin + 1 - length
        yield length, kurtosis[unused : len(kurtosis) - unused]


def sounds_from_starts(curves: Curves, envelope: Signal, settings: Settings) -> Candidates:
    """Take each steep rise as a start, and the steepest fall within a sound's duration as its end."""
    rise, fall = _slopes(curves)
    shortest, longest = (round(ms / 1000 * curves.rate_hz) for ms in (settings.shortest_ms, settings.longest_ms))
    steepest = np.maximum.reduceat(rise, np.arange(0, len(rise), round(curves.rate_hz)))
    starts, _ = signal.find_peaks(rise, height=max(STEEP_SHARE * np.median(steepest), 1e-3), distance=longest + 1)
    ends = _highest(fall, starts, shortest, longest)
    peaks = np.array([start + envelope[start : end + 1].argmax() for start, end in zip(starts, ends, strict=True)], int)
    return _candidates(starts, peaks, ends, envelope[peaks], curves, settings)


def sounds_around_crests(curves: Curves, envelope: Signal, settings: Settings) -> Candidates:
    """Look for a start before each crest of the chosen IMFs and an end after it, and weigh it by their steepness."""
    rise, fall = _slopes(curves)
    peaks, _ = signal.find_peaks(envelope, distance=round(CREST_DISTANCE_S * curves.rate_hz))
    nearest, reach = round(NEAREST_EDGE_S * curves.rate_hz), round(settings.longest_ms / 2000 * curves.rate_hz)
    starts, ends = _highest(rise, peaks, -reach, -nearest), _highest(fall, peaks, nearest, reach)
    steepness = rise[starts].clip(0) + fall[ends].clip(0) + 0.5
    strength = envelope[peaks] ** (1 - KURTOSIS_WEIGHT) * steepness**KURTOSIS_WEIGHT
    return _candidates(starts, peaks, ends, strength, curves, settings)


def _slopes(curves: Curves) -> tuple[Signal, Signal]:
    """Return how fast, per second, the kurtosis rises behind each sample and falls ahead of it (eq. 15, negated)."""
    rise, change = (
        curves.rate_hz * ndimage.gaussian_filter1d(curve, SLOPE_SMOOTHING_S * curves.rate_hz, order=1)
        for curve in (curves.behind, curves.ahead)
    )
    return rise, -change


def _highest(values: Signal, origins: Places, first: int, last: int) -> Places:
    """Return where the values are highest from `first` to `last` samples after each origin."""
    places = (origins[:, None] + np.arange(first, last + 1)).clip(0, len(values) - 1)
    highest: Places = places[np.arange(len(places)), values[places].argmax(axis=1)]
    return highest


def _candidates(
    starts: Places, peaks: Places, ends: Places, strength: Signal, curves: Curves, settings: Settings
) -> Candidates:
    """Turn sample numbers into times, with the lead and decay added and each length kept within its limits."""
    start_s = (starts / curves.rate_hz - settings.lead_ms / 1000).clip(0)
    end_s = ends / curves.rate_hz + settings.decay_ms / 1000
    end_s = end_s.clip(start_s + settings.shortest_ms / 1000, start_s + settings.longest_ms / 1000)
    peak_s = peaks / curves.rate_hz
    return Candidates(start_s, peak_s, end_s.clip(peak_s, (len(curves.behind) - 1) / curves.rate_hz), strength)
