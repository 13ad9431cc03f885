"""The timing, shape and pitch of marked murmurs. docs/vocabulary.md says how often raters would agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from phonomark_algorithms._core.types import PHASES, Phase, Signal, Timed, Track, with_edges
from phonomark_algorithms._intervals.beat_table import BeatTable
from phonomark_algorithms._intervals.spans import Spans, spans_of

MurmurTiming = Literal["early", "mid", "late", "holo"]
MurmurShape = Literal["plateau", "crescendo", "decrescendo", "diamond"]
MurmurPitch = Literal["low", "medium", "high"]

BARE_PEAK_REACH_S = 0.04
"""Half the length that is assumed for an S1 or S2 without edges."""
SHORTEST_MURMUR_S = 0.05
"""A shorter piece in a phase is taken for the overhang of a mark in the other phase."""
TOUCHING_SHARE = 0.15
"""A murmur reaches a heart sound if the gap to it is at most this share of the phase."""
SLOPE_DB = 4.0
"""By how much the first and last thirds of a crescendo or decrescendo differ."""
DIAMOND_DB = 1.0
"""By how much the middle third of a diamond exceeds both others."""
PITCH_BAND_HZ = (10.0, 450.0)
PITCH_LIMITS_HZ = (130.0, 195.0)
"""The clear form's centroids at which medium and high pitch begin. These and the levels were chosen on CirCor."""
_SHAPE_BAND_HZ = (30.0, 50.0, 450.0)
_MOST_MURMURS = 100


@dataclass(frozen=True)
class MurmurDescription:
    """What the marked murmurs of one phase are like. Shape and pitch are None where the recording is silent."""

    timing: MurmurTiming
    shape: MurmurShape | None
    pitch: MurmurPitch | None


def describe_murmurs(sound: Track, items: Sequence[Timed]) -> dict[Phase, MurmurDescription]:
    """Describe the median murmur of each phase that has any. A phase needs its S1 and S2 among the items."""
    murmurs = spans_of(items, "murmur")
    if not len(murmurs):
        return {}
    beats = BeatTable([with_edges(item, BARE_PEAK_REACH_S) for item in items])
    descriptions = {}
    for phase in PHASES:
        whole, filled = _murmurs_in(beats.phase_spans(phase), murmurs)
        if len(filled):
            chosen = filled[:: len(filled) // _MOST_MURMURS + 1]
            descriptions[phase] = MurmurDescription(
                _timing(whole, filled), _shape(sound, chosen), _pitch(sound, chosen)
            )
    return descriptions


def _murmurs_in(phases: Spans, murmurs: Spans) -> tuple[Spans, Spans]:
    """Return the phases that hold a murmur, and for each the span from its first murmur's start to its last's end."""
    first = np.searchsorted(murmurs[:, 1], phases[:, 0], side="right")
    last = np.searchsorted(murmurs[:, 0], phases[:, 1], side="left") - 1
    # A mark that only overhangs into the phase must not stretch the murmur that lies in it.
    for index, step in ((first, 1), (last, -1)):
        own = murmurs[index.clip(0, len(murmurs) - 1)]
        index += step * (np.minimum(own[:, 1], phases[:, 1]) - np.maximum(own[:, 0], phases[:, 0]) < SHORTEST_MURMUR_S)
    has_murmur = first <= last
    whole = phases[has_murmur]
    filled = np.column_stack([murmurs[first[has_murmur], 0], murmurs[last[has_murmur], 1]])
    return whole, filled.clip(whole[:, :1], whole[:, 1:])


def _timing(phases: Spans, murmurs: Spans) -> MurmurTiming:
    start, end = np.median((murmurs - phases[:, :1]) / np.diff(phases), axis=0)
    from_the_start, to_the_end = start <= TOUCHING_SHARE, end >= 1 - TOUCHING_SHARE
    if from_the_start and to_the_end:
        return "holo"
    if from_the_start or (start + end) / 2 < 1 / 3:
        return "early"
    return "late" if to_the_end or (start + end) / 2 > 2 / 3 else "mid"


def _shape(sound: Track, murmurs: Spans) -> MurmurShape | None:
    """Compare the levels of the murmur's three thirds."""
    clips = (_filtered(sound, start_s, end_s) for start_s, end_s in murmurs.tolist())
    levels = [[np.sqrt(np.mean(third**2)) for third in np.array_split(clip, 3)] for clip in clips if len(clip) >= 3]
    if not levels or not (typical := np.median(levels, axis=0)).all():
        return None
    first_db, middle_db, last_db = 20 * np.log10(typical)
    if middle_db - max(first_db, last_db) > DIAMOND_DB:
        return "diamond"
    if abs(last_db - first_db) <= SLOPE_DB:
        return "plateau"
    return "crescendo" if last_db > first_db else "decrescendo"


def _pitch(sound: Track, murmurs: Spans) -> MurmurPitch | None:
    """Class the centroid of the median power spectrum. A rate too low to hold the band gives None."""
    clips = [clip for start_s, end_s in murmurs.tolist() if len(clip := _between(sound, start_s, end_s)) >= 3]
    if not clips or sound.rate_hz < 2 * PITCH_BAND_HZ[1]:
        return None
    size = max(round(sound.rate_hz), *map(len, clips))
    spectra = [np.abs(np.fft.rfft(clip * np.hanning(len(clip)), size)) ** 2 / len(clip) for clip in clips]
    frequencies_hz = np.fft.rfftfreq(size, 1 / sound.rate_hz)
    power = np.median(spectra, axis=0) * (frequencies_hz >= PITCH_BAND_HZ[0]) * (frequencies_hz <= PITCH_BAND_HZ[1])
    if not power.any():
        return None
    pitches: tuple[MurmurPitch, ...] = ("low", "medium", "high")
    return pitches[int(np.digitize(np.average(frequencies_hz, weights=power), PITCH_LIMITS_HZ))]


def _filtered(sound: Track, start_s: float, end_s: float) -> Signal:
    """Return a stretch of the sound without the low rumble that hides a murmur's shape."""
    length = len(_between(sound, start_s, end_s))
    first = round(start_s * sound.rate_hz)
    before = min(first, round(0.1 * sound.rate_hz))
    padded = sound.samples[first - before : first + length + round(0.1 * sound.rate_hz)]
    if not length:
        return padded[:0]
    gain = np.interp(np.fft.rfftfreq(len(padded), 1 / sound.rate_hz), _SHAPE_BAND_HZ, (0, 1, 1), right=0)
    return np.fft.irfft(np.fft.rfft(padded) * gain, len(padded))[before : before + length]


def _between(sound: Track, start_s: float, end_s: float) -> Signal:
    return sound.samples[round(start_s * sound.rate_hz) : round(end_s * sound.rate_hz)]
