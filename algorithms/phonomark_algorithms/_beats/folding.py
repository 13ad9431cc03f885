"""Laying beats over one another: cutting them out, taking their median, and lining them up.

A median shows a peak wherever it is lined up on peaks, even those of noise. So anchors that were picked or matched in
some signal prove nothing about that signal at the anchor itself.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from phonomark_algorithms._beats.warp import Indices
from phonomark_algorithms._core.types import Signal, Track

SHIFT_PRICE = 0.15
"""The correlation that the largest shift costs. Without it a steady tone would match as well a whole period away."""
_MOST_BEATS = 200
_ROUNDS = 3
_ANCHOR_HALF_WIDTH_S, _ANCHOR_REACH_S = 0.07, 0.04
_CLEAR_S1_CONTRAST = 3.0
"""Against its quieter side. Narrow-band noise, lined up on the loudest peak of each second, reaches 2.8."""
_PARTS_OF_A_BEAT, _ABOVE_CHANCE = 5, 2.2
"""Rustle has bursts in every band, but they come as often in any other fifth of the beat."""
_AROUND_S1_S = np.linspace(-0.09, 0.09, 91)
_BLUR_S = 0.06


def values_at(track: Track, times_s: Signal) -> Signal:
    """Return the nearest sample for each time, in the shape of `times_s`. The end samples continue for ever.

    The track may hold several rows, such as bands or IMFs, with time as its last axis. They stay in front.
    """
    values: Signal = track.samples.take(np.rint(times_s * track.rate_hz).astype(np.intp), axis=-1, mode="clip")
    return values


def fold(track: Track, anchors_s: Signal, offsets_s: Signal, within: Signal | None = None) -> Signal:
    """Cut out offsets around each anchor: the same for all, or a row for each. Return [..., beat, offset].

    `within` holds a start and an end for each beat, in the recording's time. What lies outside is NaN, which keeps the
    next sound of a short cycle out of the median.
    """
    times_s = anchors_s[:, None] + offsets_s
    beats = values_at(track, times_s)
    return beats if within is None else np.where((times_s >= within[:, :1]) & (times_s <= within[:, 1:]), beats, np.nan)


def median_beat(beats: Signal, quantile: ArrayLike = 0.5) -> Signal:
    """Return the median of [..., beat, offset] over the beats, or another quantile, leaving out NaN.

    Several quantiles give one result each, along a new first axis. An offset that no beat has is NaN.
    """
    # Sorting puts NaN last, and takes a fiftieth of the time of numpy's nanquantile.
    ordered = np.sort(beats, axis=-2)
    last = np.maximum((~np.isnan(ordered)).sum(axis=-2, keepdims=True) - 1, 0)
    results = []
    for share in np.ravel(quantile):
        below, above = (np.take_along_axis(ordered, to(share * last).astype(np.intp), -2) for to in (np.floor, np.ceil))
        results.append((below + (share * last % 1) * (above - below))[..., 0, :])
    return np.asarray(results if np.ndim(quantile) else results[0])


def even_sample(count: int, most: int = _MOST_BEATS) -> Indices:
    """Return up to `most` evenly spread indices below `count`. The median of a long recording needs no more beats."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(np.intp)


def correlations(cuts: Signal, templates: Signal, weights: Signal, *, centred: bool = False) -> Signal:
    """Slide each template along each cut. Return the normalised correlations as [cut, shift, template].

    `weights` says how much each sample of a template counts. Envelopes must be `centred`, as their mean is no shape.
    """
    windows, squares = (sliding_window_view(values, len(weights), axis=1) for values in (cuts, cuts**2))
    energies = squares @ weights
    if centred:
        templates = templates - (templates @ weights / weights.sum())[:, None]
        energies = np.maximum(energies - (windows @ weights) ** 2 / weights.sum(), 0)
    units = templates * weights / np.sqrt(templates**2 @ weights + 1e-30)[:, None]
    return np.asarray(windows @ units.T / np.sqrt(energies + 1e-30)[:, :, None])


def align(cuts: Signal, template: Signal, weights: Signal, *, centred: bool = False) -> tuple[Indices, Signal]:
    """Return the sample of each cut at which the template starts when it fits best, and the correlation there."""
    fits = correlations(cuts, template[None], weights, centred=centred)[:, :, 0]
    firsts = np.argmax(fits - SHIFT_PRICE * np.linspace(-1, 1, fits.shape[1]) ** 2, axis=1)
    return firsts, fits[np.arange(len(cuts)), firsts]


def matching_shifts_s(envelope: Track, times_s: Signal, half_width_s: float, reach_s: float) -> Signal:
    """Return the shift of each time at which the envelope around it best matches the median of all of them.

    The shifts have a median of zero, so the times as a whole stay where they were put.
    """
    if len(times_s) < 3:
        return np.zeros(len(times_s))
    half, reach = round(half_width_s * envelope.rate_hz), round(reach_s * envelope.rate_hz)
    cuts = fold(envelope, times_s, np.arange(-half - reach, half + reach + 1) / envelope.rate_hz).astype(np.float64)
    windows, chosen = sliding_window_view(cuts, 2 * half + 1, axis=1), even_sample(len(cuts))
    firsts = np.full(len(cuts), reach)
    for _ in range(_ROUNDS):
        firsts, _ = align(cuts, median_beat(windows[chosen, firsts[chosen]]), np.ones(2 * half + 1), centred=True)
    return np.asarray((firsts - np.median(firsts)) / envelope.rate_hz)


def anchor_shifts_s(envelope: Track, peaks_s: Signal) -> Signal:
    """Return the shift of up to 40 ms that lines each S1, or each S2, up with the others."""
    return matching_shifts_s(envelope, peaks_s, _ANCHOR_HALF_WIDTH_S, _ANCHOR_REACH_S)


def honest_offsets_s(envelope: Track, other: Track, s1_s: Signal, offsets_s: Signal) -> Signal:
    """Return [beat, offset] at which to fold an envelope on S1, so that the marks cannot create a sound in it.

    It is lined up by the S1 of `other`, which is another band. If S1 is no clearer than a peak of noise in either, the
    time around it is blurred.
    """
    if _has_clear_s1(other, s1_s, offsets_s):
        return np.asarray(offsets_s + anchor_shifts_s(other, s1_s)[:, None])
    blur_s = 0.0 if len(s1_s) < 3 or _has_clear_s1(envelope, s1_s, offsets_s) else _BLUR_S
    nearness = np.clip(2 - np.abs(offsets_s) / _ANCHOR_HALF_WIDTH_S, 0, 1)
    return np.asarray(offsets_s + np.linspace(-blur_s, blur_s, len(s1_s))[:, None] * nearness)


def _has_clear_s1(envelope: Track, s1_s: Signal, offsets_s: Signal) -> bool:
    """Tell whether S1 stands out from its sides, and from the peaks that the quietest part of a beat has by chance."""
    around = fold(envelope, s1_s, _AROUND_S1_S)
    before, middle, after = np.array_split(median_beat(around), 3)
    whole = fold(envelope, s1_s, np.arange(offsets_s.min(), offsets_s.max(), 1 / envelope.rate_hz))
    by_chance = min(np.median(part.max(axis=1, initial=0)) for part in np.array_split(whole, _PARTS_OF_A_BEAT, axis=1))
    is_sharp = middle.max() > _CLEAR_S1_CONTRAST * min(before.mean(), after.mean())
    return bool(is_sharp and np.median(np.array_split(around, 3, axis=1)[1].max(axis=1)) > _ABOVE_CHANCE * by_chance)
