"""S1 and S2 from the fundamental part's envelope and its threshold (section III-C)."""

import numpy as np
from scipy import signal

from phonomark_algorithms._lihsd.parts import spans_above
from phonomark_algorithms._lihsd.settings import Settings
from phonomark_algorithms._rhythm import Candidates, name_sounds
from phonomark_algorithms._separation import Part, Stack
from phonomark_algorithms._types import Segmentation, Track

SHORTEST_GAP_S = 0.05
"""A shorter dip lies between the components of one sound."""
REACH_S = 0.064
"""How far from its peak a sound may start or end."""
EDGE_SHARE = 0.15


def find_sounds(stack: Stack, fundamental: Part, level: float, settings: Settings) -> Segmentation:
    """Eq. 12 to 15."""
    envelope, threshold = fundamental.envelope, level * fundamental.reference
    candidates = (humps if settings.adaptive and settings.naming == "rhythm" else intervals)(envelope, threshold)
    return name_sounds(candidates, envelope, stack.filtered, stack.rate_hz, settings.naming, extra_sounds=False)


def intervals(envelope: Track, threshold: float) -> Candidates:
    """Step c: each pair of crossings bounds one sound."""
    spans = spans_above(envelope, threshold, SHORTEST_GAP_S)
    peaks = np.array([start + envelope.samples[start:end].argmax() for start, end in spans], dtype=np.intp)
    ends = np.minimum(spans[:, 1], len(envelope.samples) - 1)
    rate_hz = envelope.rate_hz
    return Candidates(
        np.maximum(spans[:, 0] - 0.5, 0) / rate_hz, peaks / rate_hz, ends / rate_hz, envelope.samples[peaks]
    )


def humps(envelope: Track, threshold: float) -> Candidates:
    """Step c for a line that murmur or noise may hide: each hump above it is a candidate, bounded by its crossings."""
    heights, rate_hz = envelope.samples, envelope.rate_hz
    peaks, _ = signal.find_peaks(heights, height=threshold, distance=round(SHORTEST_GAP_S * rate_hz))
    floor = np.maximum(threshold, EDGE_SHARE * heights[peaks])[:, None]
    steps = np.arange(1, round(REACH_S * rate_hz) + 1)
    padded = np.pad(heights, len(steps))
    before, after = (
        0.5 + np.logical_and.accumulate(padded[peaks[:, None] + len(steps) + side * steps] > floor, axis=1).sum(axis=1)
        for side in (-1, 1)
    )
    starts, ends = np.maximum(peaks - before, 0), np.minimum(peaks + after, len(heights) - 1)
    return Candidates(starts / rate_hz, peaks / rate_hz, ends / rate_hz, heights[peaks])
