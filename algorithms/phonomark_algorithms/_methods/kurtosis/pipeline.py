"""The steps that EEMD/K and EMD/K share, in order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Event, IntermediateResult, Measures, Segmentation, Signal, Track
from phonomark_algorithms._decomposition import decompose_in_blocks
from phonomark_algorithms._methods.kurtosis.curves import (
    Curves,
    kurtosis_curves,
    sounds_around_crests,
    sounds_from_starts,
)
from phonomark_algorithms._methods.kurtosis.selection import select
from phonomark_algorithms._methods.kurtosis.settings import EnsembleSettings, Settings
from phonomark_algorithms._methods.rhythm import name_sounds
from phonomark_algorithms._signal.cycle_parts import cycle_parts
from phonomark_algorithms._signal.filters import band_pass, hilbert_envelope, resample
from phonomark_algorithms._signal.hum import without_hum

ENVELOPE_SMOOTHING_S = 0.010
DISPLAY_RATE_HZ = 500.0


def run(samples: Signal, rate_hz: float, settings: Settings, control: Control) -> Segmentation:
    """Find, name and extract S1 and S2. EMD/K also hands back the four stretches of the cycle as signals."""
    if settings.removes_hum:
        samples = without_hum(samples, rate_hz)
    filtered = preprocess(samples, rate_hz, settings)
    decompose = partial(
        decompose_in_blocks, filtered, settings.rate_hz, max_imfs=settings.imf_count, engine=settings.engine
    )
    if isinstance(settings, EnsembleSettings):
        ensemble = partial(decompose, trials=settings.trials, noise=settings.noise, seed=settings.seed)
        modes = ensemble(algorithm="eemd", control=control.part(0, 0.8))
        return segment_imfs(samples, rate_hz, filtered, modes.imfs, settings, control.part(0.8, 1))
    modes = decompose(algorithm="emd", control=control.part(0, 0.4))
    result = segment_imfs(samples, rate_hz, filtered, modes.imfs, settings, control.part(0.4, 1))
    return replace(result, signals={**result.signals, **cycle_parts(filtered, settings.rate_hz, result.events)})


def preprocess(samples: Signal, rate_hz: float, settings: Settings) -> Signal:
    """Resample, take a median of three samples, and apply a Butterworth filter of order 10 (section III-A)."""
    x = resample(samples, rate_hz, settings.rate_hz)
    if settings.median_filter:
        x = ndimage.median_filter(x, 3)
    x = band_pass(x, settings.rate_hz, None, settings.high_hz, order=10)
    return band_pass(x, settings.rate_hz, settings.low_hz, None).astype(np.float32)


def segment_imfs(
    samples: Signal, rate_hz: float, filtered: Signal, imfs: Signal, settings: Settings, control: Control
) -> Segmentation:
    """Choose IMFs, find starts and ends, name the sounds and extract them (sections III-B and III-C)."""
    selection = select(filtered, imfs, settings)
    tables = (selection.table(),)
    if not selection.chosen.any():
        message = "No IMF differs from noise in the band of heart sounds, so there is nothing to mark."
        return Segmentation((), Measures(), message, tables=tables)
    chosen = imfs[selection.chosen]
    summed = chosen.sum(axis=0)
    curves = kurtosis_curves(chosen, settings, control.part(0.2, 0.7))
    envelope = ndimage.gaussian_filter1d(hilbert_envelope(summed), ENVELOPE_SMOOTHING_S * settings.rate_hz)
    # The rhythm decoder wants weak candidates too; the other namings take every one for a sound.
    find = sounds_around_crests if settings.naming == "rhythm" else sounds_from_starts
    named = name_sounds(
        find(curves, envelope, settings),
        Track(envelope, settings.rate_hz),
        samples,
        rate_hz,
        settings.naming,
        extra_sounds=False,
        control=control.part(0.7, 1),
    )
    extracted = extract(Track(summed, settings.rate_hz), named.events)
    return replace(named, signals={"extracted": extracted}, working=(_curves_for_display(curves),), tables=tables)


def extract(summed: Track, sounds: Sequence[Event]) -> Track:
    """Return the chosen IMFs within the sounds, and silence between (eq. 20 and 21)."""
    extracted = np.zeros_like(summed.samples)
    for sound in sounds:
        within = slice(round(sound.start_s * summed.rate_hz), round(sound.end_s * summed.rate_hz) + 1)
        extracted[within] = summed.samples[within]
    return Track(extracted, summed.rate_hz)


def _curves_for_display(curves: Curves) -> IntermediateResult:
    step = max(1, int(curves.rate_hz / DISPLAY_RATE_HZ))
    named = {"rises at starts": curves.behind, "falls at ends": curves.ahead}
    return IntermediateResult(
        "Log kurtosis", {name: Track(c[::step].copy(), curves.rate_hz / step) for name, c in named.items()}
    )
