"""Finding in each beat's own sound what was pointed out on the typical beat, and telling which beats lack it."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._beats.envelopes import ENVELOPE_RATE_HZ, Band
from phonomark_algorithms._beats.folding import SHIFT_PRICE, values_at
from phonomark_algorithms._beats.warp import BeatWarp, Indices
from phonomark_algorithms._core.types import Signal, Track

Flags = NDArray[np.bool_]

MIN_SOUND_CONTRAST = 2.2
"""How many times louder than the quiet part of its beat a sound's peak must be. Noise alone has peaks of nearly 2."""
MIN_SPAN_CONTRAST = 1.3
"""The same for the median level of a murmur."""
MIN_SHARE_OF_USUAL = 0.25
"""The least that a sound must rise above the quiet, as a share of its rise in the beats where it is clear."""
_CHANCE_SHARE, _STRICTER = 0.4, 1.8
_CLEAR_QUANTILE = 0.75
_QUIET_QUANTILE = 0.2
_QUIET_STEP_S, _QUIET_STEPS = 0.006, 5
_SIDE_S = np.linspace(0.03, 0.09, 16)
_BEFORE_SECOND_PART_S = np.arange(-1, 40) / ENVELOPE_RATE_HZ
_MAX_DIP, _MIN_SECOND_PART = 0.6, 0.25
_BASELINE_S = 0.03
_SPAN_POINTS = 24


def crests_s(sound: Track, times_s: Signal, reach_s: float) -> Signal:
    """Return the time of the waveform's largest swing within reach of each time."""
    reach, half = round(reach_s * sound.rate_hz), round(_BASELINE_S * sound.rate_hz / 2)
    centres = np.rint(times_s * sound.rate_hz).astype(np.intp)
    cuts = sound.samples.take(centres[:, None] + np.arange(-reach - half, reach + half + 1), mode="clip")
    totals = np.cumsum(np.pad(cuts, ((0, 0), (1, 0))), axis=1, dtype=np.float64)
    swings = np.abs(cuts[:, half:-half] - (totals[:, 2 * half + 1 :] - totals[:, : -2 * half - 1]) / (2 * half + 1))
    return np.where(swings.max(axis=1) > 1e-9, (centres - reach + swings.argmax(axis=1)) / sound.rate_hz, times_s)


def find_sound(
    envelopes: Mapping[Band, Track],
    warp: BeatWarp,
    beats: Indices,
    typical_s: float,
    reach_s: float,
    *,
    needs_peak: bool = True,
) -> tuple[Signal, Flags]:
    """Return each beat's highest envelope peak near a typical time, and whether it stands out as a sound.

    A sound must be louder than the quieter of its two sides, so that a cry or a breath does not count. With
    `needs_peak` it must also be a local maximum, so that the tail of a neighbouring sound does not.
    """
    reach = round(reach_s * ENVELOPE_RATE_HZ)
    times_s = warp.to_beats(beats, typical_s)[:, None] + np.arange(-reach - 1, reach + 2) / ENVELOPE_RATE_HZ
    weights = 1 - SHIFT_PRICE * np.linspace(-1, 1, 2 * reach + 1) ** 2

    def peak_heights(envelope: Track) -> Signal:
        cuts = values_at(envelope, times_s)
        inner = cuts[:, 1:-1]
        return np.asarray(inner * ((inner >= cuts[:, :-2]) & (inner >= cuts[:, 2:]))) if needs_peak else inner

    band, levels, quiets = _clearest_band(envelopes, warp, beats, lambda each: peak_heights(each).max(axis=1))
    heights = peak_heights(envelopes[band]) * weights
    best = np.where(heights.any(axis=1), heights.argmax(axis=1), reach)
    peaks_s = times_s[np.arange(len(beats)), best + 1]
    sides = [values_at(envelopes[band], peaks_s[:, None] + sign * _SIDE_S).mean(axis=1) for sign in (-1, 1)]
    return peaks_s, _are_heard(levels, np.maximum(quiets, np.minimum(*sides)), MIN_SOUND_CONTRAST)


def prominences(envelope: Track, peaks_s: Signal) -> Signal:
    """Return how many times louder each sound is than its louder side."""
    sides = [values_at(envelope, peaks_s[:, None] + sign * _SIDE_S).mean(axis=1) for sign in (-1, 1)]
    return np.asarray(values_at(envelope, peaks_s) / (np.maximum(*sides) + 1e-20))


def are_second_parts(envelopes: Mapping[Band, Track], peaks_s: Signal) -> Flags:
    """Tell which peaks are the second part of a split sound, and not a ripple on the tail of a single one.

    In some band, a clear dip must part the peak from an earlier one, and the peak must not be far fainter than that.
    """
    are_split = np.zeros(len(peaks_s), bool)
    bands: tuple[Band, ...] = ("all", "high")
    for band in bands:
        before = values_at(envelopes[band], peaks_s[:, None] - _BEFORE_SECOND_PART_S)
        second, dips = before[:, :3].max(axis=1), np.minimum.accumulate(before, axis=1)
        is_parted = (dips < _MAX_DIP * np.minimum(second[:, None], before)).any(axis=1)
        are_split |= is_parted & (second >= _MIN_SECOND_PART * before.max(axis=1))
    return are_split


def find_span(
    envelopes: Mapping[Band, Track], warp: BeatWarp, beats: Indices, start_s: float, end_s: float
) -> tuple[Band, Flags]:
    """Tell in which band a murmur between two typical times is clearest, and which beats have it."""
    times_s = warp.to_beats(beats[:, None], np.linspace(start_s, end_s, _SPAN_POINTS))
    band, levels, quiets = _clearest_band(
        envelopes, warp, beats, lambda each: np.median(values_at(each, times_s), axis=1)
    )
    return band, _are_heard(levels, quiets, MIN_SPAN_CONTRAST)


def _are_heard(levels: Signal, quiets: Signal, least_contrast: float) -> Flags:
    """Tell in which beats a level stands out from the background.

    Noise passes the test in some beats by chance. So where only a few pass, they have to pass a stricter one.
    """
    if np.mean(levels > least_contrast * quiets) < _CHANCE_SHARE:
        least_contrast *= _STRICTER
    rises = levels - quiets
    return np.asarray(
        (levels > least_contrast * quiets) & (rises >= MIN_SHARE_OF_USUAL * np.quantile(rises, _CLEAR_QUANTILE))
    )


def _clearest_band(
    envelopes: Mapping[Band, Track], warp: BeatWarp, beats: Indices, level_in: Callable[[Track], Signal]
) -> tuple[Band, Signal, Signal]:
    """Return the band in which a level stands out most, with each beat's level and background in it."""
    steps = _QUIET_STEPS * max(int(warp.cycle_s / _QUIET_STEP_S / _QUIET_STEPS), 1)
    cycle_times_s = warp.to_beats(beats[:, None], np.arange(steps) * _QUIET_STEP_S - warp.lead_s)
    levels = {band: level_in(envelope) for band, envelope in envelopes.items()}
    quiets = {band: _quiet_levels(values_at(envelope, cycle_times_s)) for band, envelope in envelopes.items()}
    band = max(envelopes, key=lambda each: float(np.quantile(levels[each] / quiets[each], _CLEAR_QUANTILE)))
    return band, levels[band], quiets[band]


def _quiet_levels(cycles: Signal) -> Signal:
    """Return each cycle's background level, from its quieter stretches of 30 ms; never quite zero."""
    stretches = cycles.reshape(len(cycles), -1, _QUIET_STEPS).mean(axis=2)
    return np.asarray(np.quantile(stretches, _QUIET_QUANTILE, axis=1) + 1e-4 * stretches.max(axis=1) + 1e-12)
