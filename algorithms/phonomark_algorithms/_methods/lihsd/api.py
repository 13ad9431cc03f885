"""The public `separate`: LiHSD with an expert's choices, from samples to result."""

import operator
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Measures, Segmentation, SettingValue, Timed
from phonomark_algorithms._methods.lihsd.stored import from_stored
from phonomark_algorithms._methods.lihsd.types import ImfRange, ImfSelection
from phonomark_algorithms._methods.registry import METHODS, Preset
from phonomark_algorithms._methods.segment import standardised, why_unfit


def separate(
    x: ArrayLike,
    rate_hz: float,
    *,
    fundamental: Sequence[int],
    murmur: Sequence[int] | None = None,
    fundamental_level: float = 0.3,
    murmur_level: float = 0.3,
    marks: Iterable[Timed] = (),
    preset: Preset = "robust",
    settings: Mapping[str, SettingValue] | None = None,
    control: Control = UNATTENDED,
) -> Segmentation:
    """Run LiHSD with an expert's choices: two ranges of IMFs and two thresholds.

    Parameters
    ----------
    x : array_like
        The samples of one channel, at any level and in either polarity.
    rate_hz : float
        Their sampling rate, 250 Hz or more.
    fundamental : pair of int
        The first and the last IMF that hold S1 and S2, counted from 1, fastest first.
    murmur : pair of int, optional
        The same for the murmur. The two ranges may lie in either order, but share no IMF.
    fundamental_level, murmur_level : float
        Each part's threshold from 0 to 1, as a share of a typical beat's height (with "paper", of the maximum).
    marks : iterable of Mark or Event, optional
        Your own S1 and S2, with or without edges. Where they lie, murmurs are sought in their cycles, even if the
        fundamental part hides S2. The murmur is then measured in those cycles, as are the rate, T11 and T12
        where the marks suffice.
    preset : {"robust", "paper"}
        The preset whose settings are used.
    settings : mapping, optional
        Values that replace single settings of the preset. IMF numbers must keep their meaning, so in both presets
        `decomposition` is "ceemdan", `high_hz` is 400, and `removes_spikes` and `murmur_rhythm` are off unless they
        are given. The `settings` of a marks file's separation give the IMFs on which its choices were made.
        ``{"plain_crossing": True}`` detects every stretch above a line.
    control : Control
        Receives progress, and can cancel.

    Returns
    -------
    Segmentation
        The sounds and murmurs with their measures, and as `signals` the fundamental, murmur and remainder parts.
        `murmur_location` is None, not "none", where there is no sound rhythm in which to look for a murmur.

    Raises
    ------
    ValueError
        If a range is not two whole numbers within the stack, the ranges overlap, a level lies outside 0 to 1, or
        `x`, the rate, the preset or a setting is not what `segment` accepts.
    CancelledError
        If `control` asks to stop.

    Examples
    --------
    >>> from phonomark_algorithms import separate, simulate
    >>> heart = simulate("systolic-murmur", duration_s=5)
    >>> improved = {"decomposition": "iceemdan"}
    >>> result = separate(heart.samples, heart.rate_hz, fundamental=(2, 4), murmur=(1, 1), settings=improved)
    >>> result.measures.murmur_location
    'systole'
    >>> sorted(result.signals)
    ['fundamental', 'murmur', 'remainder']
    """
    from phonomark_algorithms._methods.lihsd import method

    chosen = METHODS["lihsd"].settings(preset, from_stored(settings or {}))
    choices = ImfSelection(
        _checked_range("fundamental", fundamental, chosen.imf_count),
        _checked_range("murmur", murmur, chosen.imf_count) if murmur is not None and np.size(murmur) else None,
        _checked_level(fundamental_level),
        _checked_level(murmur_level),
    )
    if choices.murmur and min(choices.fundamental, choices.murmur)[1] >= max(choices.fundamental, choices.murmur)[0]:
        raise ValueError("the fundamental and the murmur may not share an IMF")
    samples = standardised(x)
    if reason := why_unfit(samples, rate_hz):
        return Segmentation((), Measures(), reason)
    stack = method.decompose(samples, rate_hz, chosen, control)
    within = [mark for mark in marks if 0 <= mark.peak_s <= len(samples) / rate_hz]
    return method.separate(stack, choices, chosen, within).segmentation


def _checked_range(name: str, numbers: Sequence[int], imf_count: int) -> ImfRange:
    """Return a pair of whole numbers, in any kind of sequence, as a tuple."""
    try:
        first, last = map(operator.index, numbers)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be two whole numbers, the first IMF and the last, not {numbers!r}") from None
    if not 1 <= first <= last <= imf_count:
        raise ValueError(f"a range of IMFs must run upwards within 1 to {imf_count}, not from {first} to {last}")
    return first, last


def _checked_level(level: float) -> float:
    if not 0 <= level <= 1:
        raise ValueError(f"a level must lie between 0 and 1, not {level!r}")
    return float(level)
