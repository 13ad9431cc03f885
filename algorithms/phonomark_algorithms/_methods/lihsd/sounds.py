"""S1 and S2 from the fundamental part's envelope and its threshold (section III-C)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.types import Decisions, Event, Redecoder, Segmentation, Signal, Track
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._methods.lihsd.murmur_rhythm import sounds_around_murmur
from phonomark_algorithms._methods.lihsd.parts import spans_above
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.types import ImfStack
from phonomark_algorithms._methods.rhythm import Candidates, name_sounds
from phonomark_algorithms._signal.lobes import edges_s

SHORTEST_GAP_S = 0.05
"""The shortest dip that parts two sounds. A shorter one lies between the components of one."""
REACH_S = 0.09
"""How far from its peak a sound may start or end."""
PEAK_REACH_S = 0.02
START_SHARE, END_SHARE = 0.25, 0.02
"""Where a sound starts and ends, as shares of its height. It sets in abruptly and dies away slowly."""


@memoise(kept=4)
def find_sounds(stack: ImfStack, envelope: Track, threshold: float, settings: Settings) -> tuple[Segmentation, bool]:
    """Find and name the sounds (eq. 12 to 15), and tell whether a murmur had to give their rhythm.

    The rhythm decoder picks among humps; the other namings take every interval.
    """
    candidates = (humps if settings.decodes_rhythm else intervals)(envelope, threshold)
    naming = "interval" if settings.plain_crossing and settings.naming == "rhythm" else settings.naming
    named = name_sounds(candidates, envelope, stack.filtered, stack.rate_hz, naming, extra_sounds=False)
    guided = None
    if settings.murmur_rhythm and settings.decodes_rhythm:
        guided = sounds_around_murmur(stack, named, candidates, envelope)
    named = guided or named
    loudest_s = _loudest_near(stack, candidates.peak_s)
    events = _with_peaks(named.events, loudest_s)
    redecoder = _PeakMovingRedecoder(named._redecoder, loudest_s) if named._redecoder else None
    return replace(named, events=events, measures=measure(events), _redecoder=redecoder), guided is not None


def intervals(envelope: Track, threshold: float) -> Candidates:
    """Return a candidate for each stretch above the threshold (step c)."""
    spans = spans_above(envelope, threshold, SHORTEST_GAP_S)
    peaks = np.array([first + envelope.samples[first:last].argmax() for first, last in spans], dtype=np.intp)
    start_s, end_s = (spans - 0.5).clip(0, len(envelope.samples) - 1).T / envelope.rate_hz
    return Candidates(start_s, peaks / envelope.rate_hz, end_s, envelope.samples[peaks])


def humps(envelope: Track, threshold: float) -> Candidates:
    """Return a candidate for each crest above the threshold, ending at a crossing or at its own foot.

    This replaces step c, since murmur or noise may keep the envelope above the line from one sound to the next.
    """
    peaks, _ = signal.find_peaks(envelope.samples, distance=round(SHORTEST_GAP_S * envelope.rate_hz))
    peaks = peaks[envelope.samples[peaks] > threshold]
    spans = spans_above(envelope, threshold, SHORTEST_GAP_S)
    rises_s, falls_s = (spans[np.searchsorted(spans[:, 1], peaks)] - 0.5).T / envelope.rate_hz
    start_s, end_s = edges_s(envelope, peaks, START_SHARE, REACH_S, end_level=END_SHARE)
    return Candidates(
        np.maximum(start_s, rises_s), peaks / envelope.rate_hz, np.minimum(end_s, falls_s), envelope.samples[peaks]
    )


def _loudest_near(stack: ImfStack, tops_s: Signal) -> dict[float, float]:
    """Map each top to the loudest vibration near it. A sharp sound's peak lies in faster IMFs, ahead of the top."""
    reach = round(PEAK_REACH_S * stack.rate_hz)
    places = np.rint(tops_s * stack.rate_hz).astype(np.intp)[:, None] + np.arange(-reach, reach + 1)
    places = places.clip(0, len(stack.filtered) - 1)
    loudest = places[np.arange(len(places)), np.abs(stack.filtered[places]).argmax(axis=1)]
    return dict(zip(tops_s.tolist(), (loudest / stack.rate_hz).tolist(), strict=True))


def _with_peaks(sounds: Sequence[Event], peaks_s: Mapping[float, float]) -> tuple[Event, ...]:
    """Move each peak as `peaks_s` says, keeping it within its sound."""
    return tuple(replace(s, peak_s=min(max(peaks_s.get(s.peak_s, s.peak_s), s.start_s), s.end_s)) for s in sounds)


@dataclass(frozen=True, eq=False)
class _PeakMovingRedecoder:
    """Decodes again, and moves each peak that the user has not fixed to the loudest vibration near it."""

    sounds: Redecoder
    loudest_s: Mapping[float, float]

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        fixed_s = {mark.peak_s: mark.peak_s for mark in decisions.marks}
        return _with_peaks(self.sounds.decode(decisions), {**self.loudest_s, **fixed_s})
