"""`segment`, which checks and prepares a signal and runs a method on it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Measures, Segmentation, SettingValue, Signal, Track, credited_to
from phonomark_algorithms._ecg.detection import is_plainly_ecg
from phonomark_algorithms._methods.registry import METHODS, Preset

LOWEST_RATE_HZ = 250.0
_LOWEST_ANALYSIS_RATE_HZ = 500.0
SHORTEST_S = 0.5
_IS_ECG = "Do not trust this result: the signal seems to be an ECG, not heart sound."


def segment(
    x: ArrayLike,
    rate_hz: float,
    method: str = "neural",
    *,
    preset: Preset = "robust",
    settings: Mapping[str, SettingValue] | None = None,
    ecg: Track | None = None,
    control: Control = UNATTENDED,
) -> Segmentation:
    """Find and name the heart sounds in one channel.

    Parameters
    ----------
    x : array_like
        The samples of one channel, at any level and in either polarity.
    rate_hz : float
        Their sampling rate, 250 Hz or more.
    method : str
        "neural", "hha", "sse", "eemdk", "emdk", "lihsd" or "springer".
    preset : {"robust", "paper"}
        "paper" keeps a published method's own parameters and rules; "robust" mends what fails on real recordings.
    settings : mapping, optional
        Values that replace single settings of the preset, such as ``{"smoothing_hz": 10}``.
    ecg : Track, optional
        An ECG that starts at the same instant as `x`, at any rate. If it is readable and keeps time with the sound,
        "neural" lets its R peaks settle S1 and the names, and sets `used_ecg`. The other methods ignore it.
    control : Control
        Receives progress, and can cancel.

    Returns
    -------
    Segmentation
        The events and their measures. Its `message` says why nothing was found, as in a silent or very short
        signal, or why the result should not be trusted.

    Raises
    ------
    ValueError
        If `x` is not one channel of finite numbers, the rate is too low, or the method, the preset or a setting is
        unknown or out of range.
    CancelledError
        If `control` asks to stop.

    Examples
    --------
    >>> from phonomark_algorithms import segment, simulate
    >>> heart = simulate(heart_rate_bpm=60)
    >>> result = segment(heart.samples, heart.rate_hz)
    >>> [event.label for event in result.events[:4]]
    ['S1', 'S2', 'S1', 'S2']
    >>> 58 < result.measures.heart_rate_bpm < 62
    True
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    chosen = METHODS[method].settings(preset, settings)
    samples = standardised(x)
    if reason := why_unfit(samples, rate_hz):
        return Segmentation((), Measures(), reason)
    if rate_hz < _LOWEST_ANALYSIS_RATE_HZ:
        from phonomark_algorithms._signal.filters import resample

        samples, rate_hz = resample(samples, rate_hz, 4 * rate_hz), 4 * rate_hz
    result = METHODS[method].run(samples, rate_hz, chosen, control)
    # The published methods stay as their papers define them, or comparing them would mean little.
    if method == "neural":
        from phonomark_algorithms._methods.refinement import refined

        result = refined(result, Track(samples, rate_hz), ecg if chosen.use_ecg else None, control.part(1, 1))
    if is_plainly_ecg(samples, rate_hz):
        result = replace(result, message=_IS_ECG, repeats_bpm=None)
    return credited_to(_with_recurring(result, Track(samples, rate_hz)), method)


def _with_recurring(result: Segmentation, sound: Track) -> Segmentation:
    """Add a doubt for each sound that recurs outside the events. It replaces that of a murmur which is only likely."""
    from phonomark_algorithms._doubts.recurring import RecurringFinder

    if result.message:
        return result
    found = RecurringFinder(sound).find(result.events)
    has_murmur = any(each.label == "murmur" for each in found)
    own = (doubt for doubt in result.own_doubts if not (has_murmur and doubt.kind == "likely murmur"))
    return replace(result, own_doubts=(*own, *(each.doubt for each in found)))


def standardised(x: ArrayLike) -> Signal:
    """Return `x` as float32 with a mean of 0, a peak of 1 and a positive skew, so that no method sees the device's."""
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
    """Say why a signal is too short or too silent for any method, or return "". Raise ValueError for a bad rate."""
    if not LOWEST_RATE_HZ <= rate_hz < np.inf:
        raise ValueError(f"rate_hz must be at least {LOWEST_RATE_HZ:g}, not {rate_hz}")
    if len(samples) < SHORTEST_S * rate_hz:
        return f"The recording is shorter than {SHORTEST_S:g} s, too short to find heart sounds in."
    if not samples.any():
        return "The recording is silent, so there is nothing to mark."
    return ""
