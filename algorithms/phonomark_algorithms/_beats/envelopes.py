"""A recording's amplitude envelope in three frequency bands."""

from functools import lru_cache
from typing import Literal

import numpy as np

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._display import band_response

Band = Literal["all", "low", "high"]

BANDS_HZ: dict[Band, tuple[float, float]] = {"all": (25.0, 700.0), "low": (20.0, 100.0), "high": (100.0, 700.0)}
"""S3, S4 and rumbles lie in the low band; most murmurs, clicks and snaps in the high one."""
ENVELOPE_RATE_HZ = 500.0
_SMOOTHING_S = 0.012
_BLOCK_S = 7.0
_MARGIN_S = 0.25
_LOWEST_ANALYTIC_RATE_HZ = 900.0


def band_envelopes(sound: Track, control: Control = UNATTENDED) -> dict[Band, Track]:
    """Return the root mean square amplitude in each band, 500 times a second and with no delay."""
    count = int(len(sound.samples) / sound.rate_hz * ENVELOPE_RATE_HZ) + 1
    envelopes = {band: np.zeros(count, np.float32) for band in BANDS_HZ}
    step = round(_BLOCK_S * ENVELOPE_RATE_HZ)
    for first in range(0, count, step):
        control.step(first / count)
        times_s = np.arange(first, min(first + step, count)) / ENVELOPE_RATE_HZ
        for band, values in _block_envelopes(sound, times_s).items():
            envelopes[band][first : first + step] = values
    return {band: Track(values, ENVELOPE_RATE_HZ) for band, values in envelopes.items()}


def _block_envelopes(sound: Track, times_s: Signal) -> dict[Band, Signal]:
    """Filter one block in the frequency domain. A short inverse transform gives the analytic signal at a low rate."""
    rate_hz = sound.rate_hz
    first, last = int((times_s[0] - _MARGIN_S) * rate_hz), int((times_s[-1] + _MARGIN_S) * rate_hz)
    size = 1 << (last - first).bit_length()
    spectrum = np.fft.rfft(sound.samples.take(np.arange(first, last), mode="clip"), size)
    short_size = size >> max(int(np.log2(rate_hz / _LOWEST_ANALYTIC_RATE_HZ)), 0)
    short_rate_hz = rate_hz * short_size / size
    window = np.hanning(2 * round(_SMOOTHING_S * short_rate_hz / 2) + 3)
    places = (times_s - first / rate_hz) * short_rate_hz
    responses = _responses(min(len(spectrum), short_size), rate_hz / size)
    analytic = np.fft.ifft(spectrum[:short_size] * responses, short_size) * (2 * short_size / size)
    powers = (np.convolve(row, window / window.sum(), "same") for row in analytic.real**2 + analytic.imag**2)
    return {
        band: np.sqrt(np.interp(places, np.arange(short_size), power))
        for band, power in zip(BANDS_HZ, powers, strict=True)
    }


@lru_cache(maxsize=4)
def _responses(count: int, step_hz: float) -> Signal:
    """Return [band, frequency]: the magnitudes of fourth-order Butterworth filters."""
    return np.array([band_response(np.arange(count) * step_hz, *band_hz) for band_hz in BANDS_HZ.values()], np.float32)
