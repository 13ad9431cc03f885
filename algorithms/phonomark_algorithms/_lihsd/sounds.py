"""S1 and S2 from the fundamental part's envelope and its threshold (section III-C)."""

import numpy as np
from scipy import signal

from phonomark_algorithms._lihsd.memo import remembered
from phonomark_algorithms._lihsd.parts import spans_above
from phonomark_algorithms._lihsd.settings import Settings
from phonomark_algorithms._lobes import edges_s
from phonomark_algorithms._rhythm import Candidates, name_sounds
from phonomark_algorithms._separation import Stack
from phonomark_algorithms._types import Segmentation, Track

SHORTEST_GAP_S = 0.05
"""A shorter dip lies between the components of one sound."""
REACH_S = 0.09
"""How far from its peak a sound may start or end."""
START_SHARE, END_SHARE = 0.25, 0.02
"""Of a hump's height. A sound sets in abruptly and dies away slowly."""


@remembered
def find_sounds(stack: Stack, envelope: Track, threshold: float, settings: Settings) -> Segmentation:
    """Eq. 12 to 15. The rhythm decoder picks among all humps; the other namings take each interval for a sound."""
    candidates = (humps if settings.naming == "rhythm" else intervals)(envelope, threshold)
    return name_sounds(candidates, envelope, stack.filtered, stack.rate_hz, settings.naming, extra_sounds=False)


def intervals(envelope: Track, threshold: float) -> Candidates:
    """Step c: each pair of crossings bounds one sound."""
    spans = spans_above(envelope, threshold, SHORTEST_GAP_S)
    peaks = np.array([first + envelope.samples[first:last].argmax() for first, last in spans], dtype=np.intp)
    start_s, end_s = (spans - 0.5).clip(0, len(envelope.samples) - 1).T / envelope.rate_hz
    return Candidates(start_s, peaks / envelope.rate_hz, end_s, envelope.samples[peaks])


def humps(envelope: Track, threshold: float) -> Candidates:
    """Step c where murmur or noise may keep the envelope above the line: a hump ends at a crossing or at its foot."""
    peaks, _ = signal.find_peaks(envelope.samples, distance=round(SHORTEST_GAP_S * envelope.rate_hz))
    peaks = peaks[envelope.samples[peaks] > threshold]
    spans = spans_above(envelope, threshold, SHORTEST_GAP_S)
    rises_s, falls_s = (spans[np.searchsorted(spans[:, 1], peaks)] - 0.5).T / envelope.rate_hz
    start_s, end_s = edges_s(envelope, peaks, START_SHARE, REACH_S, end_level=END_SHARE)
    return Candidates(
        np.maximum(start_s, rises_s), peaks / envelope.rate_hz, np.minimum(end_s, falls_s), envelope.samples[peaks]
    )
