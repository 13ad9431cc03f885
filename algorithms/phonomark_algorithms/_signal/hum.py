"""Take out steady tones, such as mains hum and its overtones. A recording without any stays exactly as it is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._signal.filters import resample

_RATE_HZ = 1000.0
"""Tones are sought at no higher rate, so that the work does not grow with the recording's own."""
_SEGMENT_S = 2.0
_LOWEST_HZ = 20.0
_FLANKS_HZ = (2.0, 8.0)
"""A steady heart has a line at every multiple of its rate. These flanks hold two more of them, up to 240 bpm."""
_OVER_FLANKS = 6.0
_FOLLOWS_S = 0.6
_SOUND_S = 0.05


def without_hum(x: Signal, rate_hz: float) -> Signal:
    """Subtract the steady tones, as measured in the pauses. A notch filter would smear the sounds into the pauses."""
    low_rate_hz = min(rate_hz, _RATE_HZ)
    low = resample(x, rate_hz, low_rate_hz)
    tones_hz = steady_tones_hz(low, low_rate_hz)
    if not len(tones_hz):
        return x
    roughly = _without_tones(low, low_rate_hz, tones_hz, np.ones(len(low)))
    power = _smooth(roughly**2, _SOUND_S * low_rate_hz)
    usual = np.median(power) + 1e-6 * power.max()
    hum = low - _without_tones(low, low_rate_hz, tones_hz, 1 / (np.abs(power) + usual))
    return x - np.resize(resample(hum.astype(x.dtype), low_rate_hz, rate_hz), len(x))


def steady_tones_hz(x: Signal, rate_hz: float) -> Signal:
    """Return the frequencies at which the spectrum stands far above everything near it."""
    length = round(_SEGMENT_S * rate_hz)
    if len(x) < length:
        return np.zeros(0)
    segments = sliding_window_view(x, length)[:: length - length // 2]
    spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * np.hanning(length + 1)[:-1])
    frequencies_hz, power = np.fft.rfftfreq(length, 1 / rate_hz), np.mean(np.abs(spectra) ** 2, axis=0)
    near, far = (round(flank_hz * _SEGMENT_S) for flank_hz in _FLANKS_HZ)
    flanks = ndimage.maximum_filter(power, footprint=np.abs(np.arange(-far, far + 1)) >= near)
    is_tone = (power == ndimage.maximum_filter1d(power, 2 * near - 1)) & (power > _OVER_FLANKS * flanks)
    tops = np.flatnonzero(is_tone[:-1])
    around = tops[frequencies_hz[tops] >= _LOWEST_HZ, None] + np.arange(-1, 2)
    tones_hz: Signal = (frequencies_hz[around] * power[around]).sum(axis=1) / power[around].sum(axis=1)
    return tones_hz


def _without_tones(x: Signal, rate_hz: float, tones_hz: Signal, weights: Signal) -> Signal:
    """Follow each tone's height and phase, which drift, and subtract it."""
    total = _smooth(weights, _FOLLOWS_S * rate_hz)
    for tone_hz in tones_hz:
        phase = 2 * np.pi * tone_hz / rate_hz * np.arange(len(x))
        for carrier in (np.cos(phase), np.sin(phase)):
            x = x - 2 * carrier * _smooth(weights * x * carrier, _FOLLOWS_S * rate_hz) / total
    return x


def _smooth(values: Signal, samples: float) -> Signal:
    """Apply a moving average three times."""
    for _ in range(3):
        values = ndimage.uniform_filter1d(values, round(samples) | 1, mode="constant")
    return values
