"""From sound to the network's input. Training uses these same functions."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._signal.filters import resample
from phonomark_algorithms._signal.hum import without_hum

RATE_HZ = 1000.0
HOP = 10
FRAME_RATE_HZ = RATE_HZ / HOP
# The top band ends below the roll-off of any resampler, so a recording's own rate leaves no trace.
BANDS_HZ = np.geomspace(24.0 + 40, 400.0 + 40, 16) - 40
LEVEL_FRAMES = 301
_TAPS = 100
_FLOOR = 1e-5


@memoise()
def as_heard(samples: Signal, rate_hz: float) -> Signal:
    """Return the signal at 1 kHz, without steady tones."""
    return without_hum(resample(samples, rate_hz, RATE_HZ), RATE_HZ)


def band_power(x: Signal) -> Signal:
    """Return (frame, band) power of a 1 kHz signal. Frame i is centred on the i-th run of HOP samples."""
    lead = (_TAPS - HOP) // 2
    padded = np.pad(x.astype(np.float32), (lead, lead + -len(x) % HOP), mode="reflect")
    parts = np.ascontiguousarray(sliding_window_view(padded, _TAPS)[::HOP]) @ _filters()
    power: Signal = parts[:, : len(BANDS_HZ)] ** 2 + parts[:, len(BANDS_HZ) :] ** 2
    return power


def features(power: Signal) -> Signal:
    """Return the network's input: each band against its own local mean, which cancels the device, and against all."""
    total = power.sum(axis=-1, keepdims=True)
    # A mean of fourth roots, because one knock would set a mean of powers.
    level = _local_mean(np.sqrt(np.sqrt(total))) ** 4 + np.float32(1e-20)
    relative = power / level
    log_power = np.log(relative + np.float32(_FLOOR))
    contrast = 0.5 * (log_power - _local_mean(log_power))
    return np.concatenate([contrast, 2 * np.log1p(np.sqrt(relative))], axis=-1)


def _local_mean(values: Signal) -> Signal:
    mean: Signal = ndimage.uniform_filter1d(values, LEVEL_FRAMES, axis=-2, mode="reflect")
    return mean


@cache
def _filters() -> Signal:
    """Return Gabor filters as (tap, cosines then sines), shorter in the higher bands and blind to an offset."""
    time_s = (np.arange(_TAPS)[:, None] - (_TAPS - 1) / 2) / RATE_HZ
    windows = np.exp(-0.5 * (time_s / np.geomspace(0.018, 0.007, len(BANDS_HZ))) ** 2)
    windows /= windows.sum(axis=0)
    waves = windows * np.exp(2j * np.pi * BANDS_HZ * time_s)
    waves -= windows * waves.sum(axis=0)
    return np.concatenate([waves.real, waves.imag], axis=1).astype(np.float32)
