"""A recording split into S1, S2, systole and diastole (Shelke and Baru), and the parts' spectra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phonomark_algorithms._core.types import Signal, Timed, Track, with_edges
from phonomark_algorithms._intervals.measures import phase_spans
from phonomark_algorithms._intervals.spans import Spans, spans_of, without

FRAME_S = 0.256
FRAMES_AT_ONCE = 512
FLOOR_DB = -140.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power density in dB, where 0 dB is a mean square of 1 for each Hz."""

    frequencies_hz: Signal
    level_db: Signal


def cycle_parts(samples: Signal, rate_hz: float, items: Sequence[Timed]) -> dict[str, Track]:
    """Split a recording into its S1, S2, systoles and diastoles.

    Parameters
    ----------
    samples : ndarray
        One channel.
    rate_hz : float
        Its sampling rate.
    items : sequence of Event or Mark
        The sounds. A bare peak is taken to reach 50 ms to either side.

    Returns
    -------
    dict of str to Track
        "s1", "s2", "systole" and "diastole", each as long as the recording and silent outside its part. Unusable or
        unmarked time is in none of them.

    Raises
    ------
    ValueError
        If `samples` has more than one channel.

    Examples
    --------
    >>> from phonomark_algorithms import cycle_parts, simulate
    >>> heart = simulate("systolic-murmur")
    >>> parts = cycle_parts(heart.samples, heart.rate_hz, heart.events)
    >>> bool(parts["systole"].samples.std() > parts["diastole"].samples.std())
    True
    """
    if np.ndim(samples) != 1:
        raise ValueError(f"samples must be one channel, not an array of shape {np.shape(samples)}")
    edged = [with_edges(item) for item in items]
    unusable, s1 = spans_of(edged, "unusable"), spans_of(edged, "S1")
    parts = {
        "s1": s1,
        "s2": without(spans_of(edged, "S2"), s1),
        "systole": phase_spans(edged, "systole"),
        "diastole": phase_spans(edged, "diastole"),
    }
    return {name: _cut_out(samples, rate_hz, without(spans, unusable)) for name, spans in parts.items()}


def spectrum(track: Track) -> Spectrum:
    """Estimate the power spectrum of a signal by Welch's method, in frames of 256 ms.

    Samples that are exactly zero do not count as time, so that long and short `cycle_parts` compare fairly.

    Parameters
    ----------
    track : Track
        The signal.

    Returns
    -------
    Spectrum
        `frequencies_hz`, and `level_db`, where 0 dB is a mean square of 1 for each Hz.

    Raises
    ------
    ValueError
        If the track has more than one channel.

    Examples
    --------
    >>> import numpy as np
    >>> from phonomark_algorithms import Track, spectrum
    >>> tone = spectrum(Track(np.sin(2 * np.pi * 125 * np.arange(4000) / 1000), 1000))
    >>> float(tone.frequencies_hz[tone.level_db.argmax()])
    125.0
    """
    size = 4 * max(1, round(FRAME_S * track.rate_hz / 4))
    window = np.hanning(size + 1)[:-1]
    # With a hop of a quarter frame and this padding, the squared windows give every sample the same weight of 1.5.
    frames = sliding_window_view(np.pad(track.samples, size), size)[:: size // 4]
    power = np.zeros(size // 2 + 1)
    for first in range(0, len(frames), FRAMES_AT_ONCE):
        power += np.sum(np.abs(np.fft.rfft(frames[first : first + FRAMES_AT_ONCE] * window)) ** 2, axis=0)
    power[1:-1] *= 2
    density = power / (1.5 * track.rate_hz * max(1, int(np.count_nonzero(track.samples))))
    level_db = 10 * np.log10(np.maximum(density, 10 ** (FLOOR_DB / 10)))
    return Spectrum(np.fft.rfftfreq(size, 1 / track.rate_hz).astype(np.float32), level_db.astype(np.float32))


def _cut_out(samples: Signal, rate_hz: float, spans: Spans) -> Track:
    part = np.zeros(len(samples), np.float32)
    for first, last in np.clip(np.round(spans * rate_hz), 0, len(samples)).astype(int).tolist():
        part[first:last] = samples[first:last]
    return Track(part, rate_hz)
