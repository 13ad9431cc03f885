"""The one way into every method."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from phonomark_algorithms._control import UNATTENDED, Control
from phonomark_algorithms._methods import METHODS, Preset
from phonomark_algorithms._types import Measures, Segmentation, SettingValue, Signal

LOWEST_RATE_HZ = 500.0
SHORTEST_S = 0.5


def segment(
    x: ArrayLike,
    rate_hz: float,
    method: str = "neural",
    *,
    preset: Preset = "robust",
    settings: Mapping[str, SettingValue] | None = None,
    control: Control = UNATTENDED,
) -> Segmentation:
    """Find and name the heart sounds in one channel. `settings` changes single values of the preset."""
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if not LOWEST_RATE_HZ <= rate_hz < np.inf:
        raise ValueError(f"rate_hz must be at least {LOWEST_RATE_HZ:g}, not {rate_hz}")
    chosen = METHODS[method].settings(preset, settings)
    samples = standardised(x)
    if reason := why_unfit(samples, rate_hz):
        return Segmentation((), Measures(), reason)
    return METHODS[method].run(samples, rate_hz, chosen, control)


def standardised(x: ArrayLike) -> Signal:
    """Remove offset, level and polarity, which belong to the device and not to the heart."""
    samples = np.array(x, dtype=np.float64)
    if samples.ndim != 1:
        raise ValueError(f"x must be one channel, not an array of shape {samples.shape}")
    if not np.isfinite(samples).all():
        raise ValueError("x holds NaN or infinite samples")
    if not samples.size or samples.min() == samples.max():
        return np.zeros(samples.size, np.float32)
    samples -= samples.mean()
    samples /= np.abs(samples).max()
    if np.dot(samples * samples, samples) < 0:
        samples *= -1
    return samples.astype(np.float32)


def why_unfit(samples: Signal, rate_hz: float) -> str:
    """Say why no method could find sounds here, or return an empty string."""
    if len(samples) < SHORTEST_S * rate_hz:
        return f"The recording is shorter than {SHORTEST_S:g} s, too short to find heart sounds in."
    if not samples.any():
        return "The recording is silent, so there is nothing to mark."
    return ""
