"""A rough IMF stack from numpy alone, to look at while the kernels compile. Nothing is chosen or measured on it."""

import numpy as np

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._methods.lihsd.types import ImfStack

RATE_HZ, BAND_HZ, COUNT = 1500, (25, 700), 8
LENGTH_S = 10
SIFTS = 4
NOISE = 0.1


def sketch_stack(samples: Signal, rate_hz: float, first_s: float) -> ImfStack:
    """Sift some seconds from `first_s` on, once with noise added and once with it taken off, so that it cancels."""
    first = max(min(round(first_s * rate_hz), len(samples) - round(LENGTH_S * rate_hz)), 0)
    excerpt = samples[first : first + round(LENGTH_S * rate_hz)]
    hz, start = np.fft.rfftfreq(len(excerpt), 1 / rate_hz), int(first * RATE_HZ / rate_hz)
    spectrum = np.fft.rfft(excerpt) * ((hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1]))
    x = np.fft.irfft(spectrum, int(len(excerpt) * RATE_HZ / rate_hz))
    noise = NOISE * x.std() * np.random.default_rng(0).normal(size=len(x))
    imfs = np.zeros((COUNT, start + len(x)), np.float32)
    for residue in (x + noise, x - noise):
        for imf in imfs:
            mode = residue.copy()
            for _ in range(SIFTS):
                mode -= (_upper_envelope(mode) - _upper_envelope(-mode)) / 2
            imf[start:] += mode / 2
            residue -= mode
    unknown = (0.0,) * COUNT
    return ImfStack(imfs.sum(axis=0), imfs, RATE_HZ, unknown, unknown, unknown)


def _upper_envelope(x: Signal) -> Signal:
    """Join the maxima by cubics that are level at both ends. Unlike a spline, they need no equations solved."""
    knots = np.r_[0, 1 + np.flatnonzero((x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:])), len(x) - 1]
    share, index = np.modf(np.interp(np.arange(len(x)), knots, np.arange(len(knots))))
    return np.asarray(np.interp(index + share**2 * (3 - 2 * share), np.arange(len(knots)), x[knots]))
