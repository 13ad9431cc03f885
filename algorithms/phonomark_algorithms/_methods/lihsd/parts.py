"""The sum of a range of IMFs, its spline envelope, and the height that its threshold refers to."""

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, ndimage

from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._intervals.spans import Spans
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.types import ImfRange, ImfStack, Part

ENVELOPE_RATE_HZ = 250.0
BEAT_STRETCH_S = 1.0


@memoise(kept=4)
def part_of(stack: ImfStack, imf_range: ImfRange | None, settings: Settings) -> Part:
    """Return the sum of a range of IMFs with its envelope (eq. 8 and 9). The range is clipped; None gives silence."""
    first, last = imf_range or (1, 0)
    summed = stack.imfs[max(first, 1) - 1 : max(last, 0)].sum(axis=0)
    envelope = spline_envelope(summed, stack.rate_hz, settings.smoothing_ms)
    reference = typical_beat_height(envelope) if settings.adaptive else float(envelope.samples.max())
    return Part(Track(summed, stack.rate_hz), envelope, reference)


def spline_envelope(x: Signal, rate_hz: float, smoothing_ms: float) -> Track:
    """Return the envelope of eq. 11: a cubic spline through the crests of the rectified signal."""
    size = np.abs(x)
    crests = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    step = max(1, round(rate_hz / ENVELOPE_RATE_HZ))
    if not crests.size:
        return Track(size[::step], rate_hz / step)
    knots = np.r_[0, crests, len(x) - 1]
    # Across digital silence there are no crests, and a spline would swing freely.
    spline = interpolate.CubicSpline(knots, size[knots], bc_type="natural")(np.arange(len(x)))
    higher_knot = np.maximum(size[knots[:-1]], size[knots[1:]])
    envelope = np.clip(spline, 0, 1.25 * np.r_[np.repeat(higher_knot, np.diff(knots)), higher_knot[-1]])
    envelope = ndimage.convolve1d(envelope, np.full(step | 1, 1 / (step | 1)))[::step]
    if smoothing_ms:
        envelope = ndimage.gaussian_filter1d(envelope, smoothing_ms / 1000 * rate_hz / step)
    return Track(envelope.astype(np.float32), rate_hz / step)


def typical_beat_height(envelope: Track) -> float:
    """Return the median of each second's maximum, leaving out silence. A few knocks do not move it."""
    starts = np.arange(0, len(envelope.samples), round(BEAT_STRETCH_S * envelope.rate_hz))
    heights = np.maximum.reduceat(envelope.samples, starts)
    sounding = heights[heights > 1e-3 * heights.max()]
    return float(np.median(sounding)) if sounding.size else 0.0


def spans_above(envelope: Track, threshold: float, shortest_gap_s: float) -> NDArray[np.intp]:
    """Return rows of first and one past last sample above the threshold, joined across short dips."""
    crossings = np.flatnonzero(np.diff(envelope.samples > threshold, prepend=False, append=False))
    is_short = crossings[2::2] - crossings[1:-1:2] < shortest_gap_s * envelope.rate_hz
    dips = 1 + 2 * np.flatnonzero(is_short)
    return np.delete(crossings, np.r_[dips, dips + 1]).reshape(-1, 2)


def stretches_above(envelope: Track, threshold: float, shortest_gap_s: float) -> Spans:
    """Return the same in seconds, from crossing to crossing."""
    return np.asarray((spans_above(envelope, threshold, shortest_gap_s) - 0.5) / envelope.rate_hz)
