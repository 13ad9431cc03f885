"""S3 and S4, named by their place in the cycle: soon after S2 or just before S1, in most cycles.

One beat cannot tell such a sound from noise, so runs of beats are lined up on S2 or S1, and their median judged.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from phonomark_algorithms._core.labels import Label
from phonomark_algorithms._core.types import Event, Signal, Track
from phonomark_algorithms._intervals.beat_table import BeatTable
from phonomark_algorithms._signal.filters import resample
from phonomark_algorithms._signal.lobes import edges_s
from phonomark_algorithms._signal.stockwell import magnitudes_in_blocks

_RATE_HZ = 250.0
_BANDS_HZ = np.array([35.0, 60.0, 100.0])
_BEATS_PER_RUN = 30
_FEWEST_BEATS = 4
_SLACK = 5
"""Samples by which one beat's sound may miss the median's."""
_FLANK = 15
_MIN_RISE_OVER_DIPS = 1.7
"""The lowest S3 or S4 that counts, as a multiple of the higher of the two dips beside it."""
_MIN_RISE_OVER_QUIET = 2.2
"""The same, as a multiple of the quiet of diastole."""
_MIN_GALLOP_HEIGHT = 0.15
"""The same, as a share of the louder of S1 and S2."""
_MIN_RECURRENCE = 0.6
"""The share of the beats that must have it."""


class _SearchRange(NamedTuple):
    """Where a sound may lie, in seconds from the peak of its anchor."""

    label: Label
    direction: int
    nearest_s: float
    farthest_s: float
    room_s: float
    """The least time that must remain to the other end of diastole."""


_SEARCH_RANGES = (_SearchRange("S3", 1, 0.10, 0.21, 0.13), _SearchRange("S4", -1, 0.065, 0.17, 0.23))


def find_gallops(sounds: Sequence[Event], samples: Signal, rate_hz: float) -> tuple[Event, ...]:
    """Return the S3 and S4 that recur in the diastoles between these S1 and S2."""
    beats = BeatTable(sounds)
    diastoles_s = beats.peaks_s(np.column_stack(beats.phase("diastole")))
    if len(diastoles_s) < _FEWEST_BEATS:
        return ()
    envelopes = _low_envelopes(samples, rate_hz)
    runs = np.array_split(np.rint(diastoles_s * _RATE_HZ).astype(np.intp), max(1, len(diastoles_s) // _BEATS_PER_RUN))
    return tuple(event for run in runs for place in _SEARCH_RANGES for event in _gallop(envelopes, run, place))


def _low_envelopes(samples: Signal, rate_hz: float) -> Signal:
    """Return the envelopes of three bands, as [band, time]. S3 and S4 lie below the band that suits S1 and S2."""
    blocks = magnitudes_in_blocks(resample(samples, rate_hz, 2 * _RATE_HZ), 2 * _RATE_HZ, _BANDS_HZ, alpha=0.5)
    return np.asarray(ndimage.gaussian_filter1d(np.concatenate(list(blocks), axis=1), 1.5, axis=1))


def _gallop(envelopes: Signal, diastoles: np.ndarray, place: _SearchRange) -> Iterator[Event]:
    """Yield the sound in each beat that has it, from the band in which it rises most."""
    diastoles = diastoles.clip(0, envelopes.shape[1] - 1)
    offers = [(*found, envelope) for envelope in envelopes if (found := _recurring(envelope, diastoles, place))]
    if offers:
        _, tops, envelope = max(offers, key=lambda offer: offer[0])
        starts_s, ends_s = edges_s(Track(envelope, _RATE_HZ), tops, 0.2, 0.045)
        for start_s, top, end_s in zip(starts_s.tolist(), tops.tolist(), ends_s.tolist(), strict=True):
            yield Event(place.label, start_s, top / _RATE_HZ, end_s)


def _recurring(envelope: Signal, diastoles: np.ndarray, place: _SearchRange) -> tuple[float, np.ndarray] | None:
    """Return how far the median beat's sound rises, and its top in each beat that has it."""
    anchors, lengths = diastoles[:, 0 if place.direction > 0 else 1], diastoles[:, 1] - diastoles[:, 0]
    steps = np.arange(round(place.farthest_s * _RATE_HZ) + _FLANK + 1)
    beats = envelope[(anchors[:, None] + place.direction * steps).clip(0, len(envelope) - 1)]
    profile = np.median(beats, axis=0)
    peaks, facts = signal.find_peaks(profile, prominence=0, wlen=2 * _FLANK + 1)
    farthest_s = min(place.farthest_s, np.median(lengths) / _RATE_HZ - place.room_s)
    rises = profile[peaks] / (profile[peaks] - facts["prominences"] + 1e-20)
    rises *= (peaks >= place.nearest_s * _RATE_HZ) & (peaks <= farthest_s * _RATE_HZ)
    if not len(peaks) or rises.max() < _MIN_RISE_OVER_DIPS:
        return None
    peak = peaks[rises.argmax()]
    quiet = np.median(envelope[np.linspace(diastoles[:, 0], diastoles[:, 1], 16).astype(np.intp)[3:-3]])
    louder_sound = np.median(envelope[diastoles], axis=0).max()
    if profile[peak] < max(_MIN_RISE_OVER_QUIET * quiet, _MIN_GALLOP_HEIGHT * louder_sound):
        return None
    window = beats[:, peak - _SLACK - 1 : peak + _SLACK + 2]
    tops = window.argmax(axis=1)
    has_it = (tops > 0) & (tops <= 2 * _SLACK + 1) & (window.max(axis=1) > 0.5 * profile[peak])
    has_it &= lengths > peak + 0.5 * place.room_s * _RATE_HZ
    if has_it.mean() < _MIN_RECURRENCE:
        return None
    return float(rises.max()), (anchors + place.direction * (peak - _SLACK - 1 + tops))[has_it]
