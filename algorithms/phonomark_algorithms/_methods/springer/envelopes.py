"""The four envelopes that the model observes, fifty times a second."""

from math import comb

import numpy as np
from scipy import fft, signal

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._signal.filters import band_pass, hilbert_envelope, resample
from phonomark_algorithms._signal.spectra import cuts_around

RATE_HZ = 1000.0
FRAME_RATE_HZ = 50.0
NAMES = ("homomorphic", "Hilbert", "spectral", "wavelet")

_SPIKE_WINDOW = 500
_SPIKE_RATIO = 3.0
_HOMOMORPHIC_HZ = 8.0
SPECTRAL_WINDOW_S = 0.05
"""The window under which the regressions were fitted."""
_SPECTRAL_HZ = np.arange(40.0, 61.0, 5.0)


def preprocessed(samples: Signal, rate_hz: float, *, renews_limit: bool = False) -> Signal:
    """Return the sound at 1 kHz, from 25 to 400 Hz and without spikes."""
    return without_spikes(
        band_pass(resample(samples, rate_hz, RATE_HZ), RATE_HZ, 25, 400, order=2), renews_limit=renews_limit
    )


def without_spikes(x: Signal, *, renews_limit: bool = False) -> Signal:
    """Silence the tallest half-wave until no half second peaks above three times the median one (Schmidt 2010).

    With `renews_limit`, the median is taken anew after each spike, and so may fall.
    """
    windows = np.pad(x, (0, -len(x) % _SPIKE_WINDOW)).reshape(-1, _SPIKE_WINDOW)
    heights = np.abs(windows).max(axis=1)
    # Digital silence is left out of the median, or a gated recording would be all spikes.
    silence = 1e-3 * heights.max()
    usual = np.median(heights[heights >= silence])
    while heights[row := heights.argmax()] > _SPIKE_RATIO * usual:
        half_waves = np.cumsum(np.diff(windows[row] > 0, prepend=False))
        windows[row, half_waves == half_waves[np.abs(windows[row]).argmax()]] = 0
        heights[row] = np.abs(windows[row]).max()
        usual = np.median(heights[heights >= silence]) if renews_limit else usual
    return windows.ravel()[: len(x)]


def observations(x: Signal, spectral_window_s: float = SPECTRAL_WINDOW_S) -> tuple[Signal, Signal]:
    """Return [frame, envelope], each with mean 0 and deviation 1, and the homomorphic envelope at 1 kHz."""
    hilbert = hilbert_envelope(x)
    homomorphic = np.exp(band_pass(np.log(hilbert + 1e-4 * hilbert.max() + 1e-30), RATE_HZ, None, _HOMOMORPHIC_HZ, 1))
    slow = [resample(envelope, RATE_HZ, FRAME_RATE_HZ) for envelope in (homomorphic, hilbert, _wavelet_envelope(x))]
    columns = np.column_stack([*slow[:2], _spectral_envelope(x, len(slow[0]), spectral_window_s), slow[2]])
    return (columns - columns.mean(axis=0)) / (columns.std(axis=0) + 1e-30), homomorphic


def _spectral_envelope(x: Signal, frames: int, window_s: float) -> Signal:
    """Return the mean power from 40 to 60 Hz under a Hamming window."""
    cuts = cuts_around(x, RATE_HZ, np.arange(frames) / FRAME_RATE_HZ, window_s)
    time_s = np.arange(cuts.shape[1]) / RATE_HZ
    waves = signal.windows.hamming(len(time_s))[:, None] * np.exp(-2j * np.pi * time_s[:, None] * _SPECTRAL_HZ)
    return np.asarray(np.mean(np.abs(cuts @ waves) ** 2, axis=1))


def _wavelet_envelope(x: Signal) -> Signal:
    """Return the magnitude of the third level of detail under the reverse biorthogonal 3.9 wavelet, undecimated.

    The filters are the spline pair of Cohen, Daubechies and Feauveau, applied by their frequency responses.
    """
    size = fft.next_fast_len(len(x) + 256)
    half_angle = np.pi * fft.rfftfreq(size)
    smoothing = (np.cos(half_angle) * np.cos(2 * half_angle)) ** 3
    detail = np.sin(4 * half_angle) ** 9 * sum(comb(5 + k, k) * np.cos(4 * half_angle) ** (2 * k) for k in range(6))
    return np.asarray(np.abs(fft.irfft(fft.rfft(x, size) * 1j * smoothing * detail, size)[: len(x)]))
