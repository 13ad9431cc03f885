"""From a recording to the IMF stack (section III-A)."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._decomposition import decompose_in_blocks
from phonomark_algorithms._decomposition.imfs import mean_frequency_hz
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.types import ImfStack
from phonomark_algorithms._signal.filters import band_pass, resample
from phonomark_algorithms._signal.hum import without_hum

MIN_INPUT_RATE_HZ = 500.0
"""Slower input is upsampled first, exactly as `segment` does, so that both give the same IMFs."""
PREVIEW_S = 10
"""An unfinished stack's IMFs are described from this much of the recording."""
REPORT_EVERY_S = 0.2
SPIKES_FROM_HZ = 120.0
SPIKE_OVER_BEAT, SPIKE_OVER_SURROUNDINGS = 2.0, 8.0


def decompose(
    samples: Signal,
    rate_hz: float,
    settings: Settings,
    control: Control = UNATTENDED,
    *,
    first_s: float = 0.0,
    on_partial: Callable[[ImfStack], None] | None = None,
) -> ImfStack:
    """Band-pass and decompose (eq. 1). `on_partial` gets the stack as it grows, from `first_s` on."""
    if rate_hz < MIN_INPUT_RATE_HZ:
        samples, rate_hz = resample(samples, rate_hz, 4 * rate_hz), 4 * rate_hz
    if settings.removes_hum:
        samples = without_hum(samples, rate_hz)
    resampled = resample(samples, rate_hz, settings.rate_hz)
    if settings.removes_spikes:
        resampled = without_spikes(resampled, settings.rate_hz)
    filtered = band_pass(resampled, settings.rate_hz, settings.low_hz, settings.high_hz).astype(np.float32)
    imfs = decompose_in_blocks(
        filtered,
        settings.rate_hz,
        algorithm=settings.decomposition,
        max_imfs=settings.imf_count,
        trials=settings.trials,
        noise=settings.noise,
        seed=settings.seed,
        engine=settings.engine,
        control=control,
        first_s=first_s,
        on_partial=_partial_stack_reporter(filtered, settings, first_s, on_partial) if on_partial else None,
    ).imfs
    return stack_of(filtered, imfs, settings.rate_hz)


def without_spikes(x: Signal, rate_hz: float) -> Signal:
    """Take the high band out of each click that is far louder than its surroundings and than a beat.

    A valve's click comes in every beat, and so stays.
    """
    high = band_pass(x, rate_hz, SPIKES_FROM_HZ, None)
    size = np.abs(high)
    heights = np.maximum.reduceat(size, np.arange(0, len(size), round(1.5 * rate_hz)))
    beat = np.quantile(heights[heights >= 1e-3 * heights.max()], 0.25)
    surroundings = ndimage.median_filter(size, round(0.06 * rate_hz))
    is_spike = (size > SPIKE_OVER_BEAT * beat) & (size > SPIKE_OVER_SURROUNDINGS * surroundings)
    fade = round(0.008 * rate_hz)
    weight = ndimage.uniform_filter1d(ndimage.maximum_filter1d(is_spike.astype(float), 3 * fade), fade)
    return np.asarray(x - weight * high)


def _partial_stack_reporter(
    filtered: Signal, settings: Settings, first_s: float, on_partial: Callable[[ImfStack], None]
) -> Callable[[Signal], None]:
    """Return a callback that passes growing IMFs on as stacks, so seldom that it takes a tenth of the time at most."""
    due = 0.0
    first = max(0, min(round(first_s * settings.rate_hz), len(filtered) - PREVIEW_S * settings.rate_hz))
    within = slice(first, first + PREVIEW_S * settings.rate_hz)

    def report(imfs: Signal) -> None:
        nonlocal due
        if (began := time.monotonic()) >= due:
            preview = stack_of(filtered[within], imfs[:, within], settings.rate_hz)
            on_partial(replace(preview, filtered=filtered, imfs=imfs.copy()))
            due = began + max(REPORT_EVERY_S, 10 * (time.monotonic() - began))

    return report


def stack_of(filtered: Signal, imfs: Signal, rate_hz: float) -> ImfStack:
    """Return the stack, with the Pearson distance, mean frequency and share of energy of each IMF."""
    energies = [float(np.dot(imf, imf)) for imf in imfs]
    total = sum(energies) or 1.0
    return ImfStack(
        filtered,
        imfs,
        float(rate_hz),
        pearson_distances=tuple(pearson_distance(filtered, imf) for imf in imfs),
        mean_frequencies_hz=tuple(mean_frequency_hz(imf, rate_hz) for imf in imfs),
        energy_shares=tuple(energy / total for energy in energies),
    )


def pearson_distance(filtered: Signal, imf: Signal) -> float:
    """Return 1 less the absolute correlation (eq. 2 and 3): 0 for an IMF that is the signal, 1 for an unrelated one."""
    if not (filtered.any() and imf.any()):
        return 1.0
    return 1 - abs(float(np.corrcoef(filtered, imf)[0, 1]))
