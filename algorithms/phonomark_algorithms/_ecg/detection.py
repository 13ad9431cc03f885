"""Recognising an ECG by its shape, among channels that have no names.

An ECG has most of its power below 20 Hz, and its QRS complexes point one way or rise from a quiet baseline.
Heart sounds reach higher and swing both ways. Some stethoscopes record very low frequencies too, so a channel is only
taken for the ECG beside one that is clearly less like it. The thresholds were set on PhysioNet 2016 and CirCor
recordings. This uses numpy alone, since it runs whenever a recording is opened.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Signal

INSPECTED_S = 20
_RATE_HZ = 400
_WINDOW = 600
"""Samples at `_RATE_HZ`: long enough to hold a beat."""
_LIKELY, _CERTAIN, _LEAST_LEAD = 0.8, 1.5, 0.5
_NOISE_CREST = 6.0
"""Steady noise peaks at about five times its median size."""


class _Shape(NamedTuple):
    """Measures of one channel. Each peak is the median over windows, so that a knock does not count."""

    lowness: float
    """log10 of the peak from 3 to 20 Hz over the peak from 40 to 120 Hz."""
    asymmetry: float
    """The absolute log of the upward peak over the downward one."""
    is_slow: bool
    """It has nothing as steep as a QRS complex: breathing, or a pulse wave."""
    has_bursts: bool
    crest: float
    """The peak from 4 to 30 Hz over the median size there. A stethoscope's rumble stays under 9."""

    @property
    def likeness(self) -> float:
        return self.lowness + self.asymmetry


def ecg_channels(channels: Iterable[NDArray[Any]], rate_hz: float) -> list[int]:
    """Return the channels that are ECGs, the clearest first. At least one channel is always left as sound."""
    shapes = {at: shape for at, channel in enumerate(channels) if (shape := _shape(channel, rate_hz))}
    found = []
    for at, shape in shapes.items():
        # Beside the hiss of an unused input, a dull stethoscope must not pass for the ECG.
        others = [other.likeness for other in shapes.values() if other.has_bursts or shape.likeness > _CERTAIN]
        if not shape.is_slow and shape.likeness > max(_LIKELY, min(others, default=np.inf) + _LEAST_LEAD):
            found.append(at)
    return sorted(found, key=lambda at: -shapes[at].likeness)


def is_plainly_ecg(samples: Signal, rate_hz: float) -> bool:
    """Tell whether a channel is an ECG beyond doubt, with no other channel to compare it with."""
    shape = _shape(samples, rate_hz)
    return bool(shape and not shape.is_slow and shape.lowness > 0.7 and (shape.asymmetry > 0.7 or shape.crest > 9.5))


def _shape(samples: Signal, rate_hz: float) -> _Shape | None:
    """Measure a channel; None if it is silent or shorter than one window."""
    samples = samples[round(0.05 * rate_hz) : round(INSPECTED_S * rate_hz)]  # Some recorders start with a step.
    valid, count = np.abs(samples.astype(float)) < 1e100, int(len(samples) * _RATE_HZ / rate_hz)
    if count < _WINDOW or not valid.any() or not np.ptp(samples[valid]):
        return None
    centred = np.where(valid, samples - np.median(samples[valid]), 0.0)
    from_end = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
    spectrum = np.fft.rfft(centred * np.minimum(from_end / (0.1 * rate_hz), 1))[: count // 2 + 1]
    frequencies_hz = np.maximum(np.arange(len(spectrum)) * rate_hz / len(samples), 1e-3)
    spectrum[np.abs(frequencies_hz[:, None] - [50, 60, 100, 120]).min(axis=1) < 2] = 0  # Mains hum.

    def band(low_hz: float, high_hz: float) -> Signal:
        gain = 1 / (1 + (low_hz / frequencies_hz) ** 8) / (1 + (frequencies_hz / high_hz) ** 8)
        return np.fft.irfft(spectrum * gain, count)[: count // _WINDOW * _WINDOW].reshape(-1, _WINDOW)

    def peak(windows: Signal) -> float:
        return max(float(np.median(windows.max(axis=1))), 1e-100)

    wide, sound, qrs = band(2, 45), np.abs(band(15, 120)), np.abs(band(4, 30))
    return _Shape(
        float(np.log10(peak(np.abs(band(3, 20))) / peak(np.abs(band(40, 120))))),
        abs(float(np.log(peak(wide) / peak(-wide)))),
        peak(np.abs(band(2, 8))) > 8 * peak(sound),
        peak(sound) > _NOISE_CREST * float(np.median(sound)),
        peak(qrs) / max(float(np.median(qrs)), 1e-100),
    )
