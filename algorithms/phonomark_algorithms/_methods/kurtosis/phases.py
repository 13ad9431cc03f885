"""A sound's three phases (section V-F): slow opening vibrations, the large central ones, and slow closing ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from phonomark_algorithms._core.labels import SOUND_LABELS, Label
from phonomark_algorithms._core.types import Signal, Timed, with_edges
from phonomark_algorithms._methods.kurtosis.curves import sliding_kurtoses
from phonomark_algorithms._signal.filters import band_pass, resample

RATE_HZ = 1000.0
BAND_HZ = (25.0, 150.0)
WINDOW = 35
"""The length of the kurtosis window in samples; the paper's 140 at 4 kHz."""
SHORTEST_PHASE = 2
"""The fewest samples in a phase."""
BACKGROUND_SHARE = 0.15
"""The noise floor assumed, as a share of the largest vibration. It makes the kurtosis jump at the large ones only."""


@dataclass(frozen=True)
class SoundPhases:
    """One sound's three phases: `bounds_s` holds its start, the start and end of its central phase, and its end."""

    label: Label
    peak_s: float
    bounds_s: tuple[float, float, float, float]


def sound_phases(samples: Signal, rate_hz: float, sounds: Sequence[Timed]) -> tuple[SoundPhases, ...]:
    """Divide each heart sound into its opening, central and closing vibrations (Papadaniil and Hadjileontiadis 2014).

    Parameters
    ----------
    samples : ndarray
        One channel of the recording.
    rate_hz : float
        Its sampling rate.
    sounds : sequence of Event or Mark
        The sounds to divide. One without edges is given a usual length around its peak.

    Returns
    -------
    tuple of SoundPhases
        Each with the sound's `label` and `peak_s`, and four rising times `bounds_s` that bound its three phases.
        Spans such as murmurs are left out, and so are sounds that are silent or too short to divide.

    Raises
    ------
    ValueError
        If `samples` is not one channel of finite numbers, or `rate_hz` is not positive.

    Examples
    --------
    >>> from phonomark_algorithms import simulate, sound_phases
    >>> heart = simulate(duration_s=3)
    >>> first = sound_phases(heart.samples, heart.rate_hz, heart.events)[0]
    >>> start_s, opens_s, closes_s, end_s = first.bounds_s
    >>> first.label, start_s < opens_s < closes_s < end_s
    ('S1', True)
    """
    if np.ndim(samples) != 1 or not np.isfinite(samples).all():
        raise ValueError("samples must be one channel of finite numbers")
    if not 0 < rate_hz < np.inf:
        raise ValueError(f"rate_hz must be positive, not {rate_hz!r}")
    sounds = [sound for sound in sounds if sound.label in SOUND_LABELS]
    if not sounds or len(samples) / rate_hz < WINDOW / RATE_HZ:
        return ()
    filtered = band_pass(resample(samples, rate_hz, RATE_HZ), RATE_HZ, *BAND_HZ)
    padded = np.pad(filtered, WINDOW)
    divided = []
    for sound in map(with_edges, sounds):
        start_s, end_s = max(sound.start_s, 0.0), min(sound.end_s, len(samples) / rate_hz)
        first, last = round(start_s * RATE_HZ), min(round(end_s * RATE_HZ), len(filtered))
        if last - first > 4 * SHORTEST_PHASE and filtered[first:last].any():
            opens, closes = _central_phase(padded[first : last + 2 * WINDOW])
            bounds_s = (start_s, (first + opens) / RATE_HZ, (first + closes) / RATE_HZ, end_s)
            divided.append(SoundPhases(sound.label, sound.peak_s, bounds_s))
    return tuple(divided)


def _central_phase(cut: Signal) -> tuple[int, int]:
    """Return where the kurtosis changes most steeply before and after the largest vibration, in the sound's samples.

    The cut is the sound with a window's length on either side.
    """
    size = np.abs(cut[WINDOW:-WINDOW])
    _, kurtosis = next(sliding_kurtoses(cut, WINDOW, 1, (BACKGROUND_SHARE * float(size.max())) ** 2))
    slope = ndimage.gaussian_filter1d(kurtosis, 3.0, order=1)
    rise, fall = slope[WINDOW:], -slope[2 * WINDOW - 1 :]
    top = int(np.clip(size.argmax(), 2 * SHORTEST_PHASE, len(size) - 2 * SHORTEST_PHASE))
    opens = SHORTEST_PHASE + int(rise[SHORTEST_PHASE:top].argmax())
    return opens, top + 1 + int(fall[top + 1 : len(size) - SHORTEST_PHASE + 1].argmax())
