"""Filters that shift nothing in time.

`scipy.signal` is loaded at its first use, since it takes longer to import than the network takes to run.
"""

from fractions import Fraction

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from phonomark_algorithms._core.types import Signal

_RINGING_CYCLES = 10


def resample(x: Signal, rate_hz: float, new_rate_hz: float) -> Signal:
    """Return `x` at another rate, with sample 0 still at time zero."""
    if rate_hz == new_rate_hz:
        return x
    ratio = (Fraction(new_rate_hz) / Fraction(rate_hz)).limit_denominator(50_000)
    if ratio.numerator == 1 and len(x) > 1:
        return _decimated(x, ratio.denominator)
    return scipy.signal.resample_poly(x, ratio.numerator, ratio.denominator, padtype="line")


def _decimated(x: Signal, factor: int) -> Signal:
    """Keep every `factor`-th sample after a Kaiser low-pass, with the same result as `resample_poly`."""
    half, slope = 10 * factor, (x[-1] - x[0]) / (len(x) - 1)
    taps = np.sinc(np.arange(-half, half + 1) / factor) * np.kaiser(2 * half + 1, 5.0)
    padded = np.r_[x[0] - slope * np.arange(half, 0, -1), x, x[-1] + slope * np.arange(1, half + 1)]
    dtype = np.result_type(x, np.float32)
    windows = sliding_window_view(padded.astype(dtype), len(taps))[::factor]
    return np.asarray(np.einsum("ij,j->i", windows, (taps / taps.sum()).astype(dtype)))


def band_pass(x: Signal, rate_hz: float, low_hz: float | None, high_hz: float | None, order: int = 4) -> Signal:
    """Run a Butterworth filter forwards and backwards. A limit that is None or beyond Nyquist is left open."""
    if high_hz and high_hz >= 0.495 * rate_hz:
        high_hz = None
    if low_hz and high_hz:
        sections = scipy.signal.butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
    elif low_hz:
        sections = scipy.signal.butter(order, low_hz, "highpass", fs=rate_hz, output="sos")
    elif high_hz:
        sections = scipy.signal.butter(order, high_hz, "lowpass", fs=rate_hz, output="sos")
    else:
        return x
    return scipy.signal.sosfiltfilt(sections, x, padlen=min(len(x) - 1, round(0.1 * rate_hz)))


def band_pass_by_fft(x: Signal, rate_hz: float, low_hz: float, high_hz: float | None, order: int) -> Signal:
    """Return what `band_pass` would, but for rounding, without loading `scipy.signal`."""
    mirrored, margin = min(len(x) - 1, round(0.1 * rate_hz)), round(_RINGING_CYCLES * rate_hz / low_hz)
    padded = np.pad(np.pad(x.astype(np.float64), mirrored, "reflect", reflect_type="odd"), margin, "edge")
    size = 1 << (len(padded) - 1).bit_length()
    warped, low = np.tan(np.pi * np.fft.rfftfreq(size)) + 1e-9, np.tan(np.pi * low_hz / rate_hz)
    outside = low / warped
    if high_hz:
        high = np.tan(np.pi * high_hz / rate_hz)
        outside = (warped - low * high / warped) / (high - low)
    return np.fft.irfft(np.fft.rfft(padded, size) / (1 + outside ** (2 * order)), size)[mirrored + margin :][: len(x)]


def hilbert_envelope(x: Signal) -> Signal:
    """Return the magnitude of the analytic signal."""
    envelope: Signal = np.abs(scipy.signal.hilbert(x, scipy.fft.next_fast_len(len(x) + 64))[: len(x)])
    return envelope
