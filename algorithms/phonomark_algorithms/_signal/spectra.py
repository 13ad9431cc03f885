"""Short cuts of a recording, and their power in bands, around many instants at once."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phonomark_algorithms._core.types import Signal

BAND_EDGES_HZ = (20, 45, 75, 125, 200, 400)
"""Five bands that give the timbre of a heart sound."""
_SAMPLES_AT_ONCE = 2**22


def cuts_around(samples: Signal, rate_hz: float, times_s: Signal, length_s: float) -> Signal:
    """Return the samples around each time, as rows. The ends are mirrored, since a step would sound like a click."""
    size = round(length_s * rate_hz)
    firsts = np.rint(times_s * rate_hz).astype(np.intp).clip(0, len(samples)) + size - size // 2
    cuts: Signal = sliding_window_view(np.pad(samples, size, mode="reflect"), size)[firsts]
    return cuts


def band_powers(samples: Signal, rate_hz: float, times_s: Signal, length_s: float, edges_hz: Sequence[float]) -> Signal:
    """Return the power around each time in each band, under a Hann window, as [time, band]. It is never quite zero."""
    size = round(length_s * rate_hz)
    bins = np.searchsorted(np.fft.rfftfreq(size, 1 / rate_hz), edges_hz)
    window = np.hanning(size).astype(np.float32)
    powers = []
    for part_s in np.array_split(times_s, 1 + len(times_s) * size // _SAMPLES_AT_ONCE):
        cuts = cuts_around(samples, rate_hz, part_s, length_s)
        spectra = np.fft.rfft((cuts - cuts.mean(axis=1, keepdims=True)) * window)[:, : bins[-1]]
        powers.append(np.add.reduceat(np.abs(spectra) ** 2, bins[:-1], axis=1))
    return np.concatenate(powers).astype(np.float64) + 1e-24
