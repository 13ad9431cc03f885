"""S3 and S4: a low sound that recurs soon after S2, or shortly before S1.

The beats are lined up on that S2 or S1. Each hump of their median is described by a few clues, and an additive
logistic model, fitted on synthetic gallops in real hearts, turns these into a chance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Event, Signal
from phonomark_algorithms._methods.neural.confidence import Clues, risk, shipped_curves
from phonomark_algorithms._methods.neural.frontend import FRAME_RATE_HZ
from phonomark_algorithms._methods.neural.pauses import CLEAR_OF_SOUNDS_S, Pauses, mean_power, sound_level
from phonomark_algorithms._signal.lobes import vertex

GALLOPS = ("S3", "S4")
PROPOSED_FROM = 0.6

# Times are in frames of 10 ms, from the centre of the S2 or S1 that the sound keeps time with.
_DELAYS = {"S3": (11, 22), "S4": (7, 18)}
_PAST_THE_MIDDLE = {"S3": 2.5, "S4": -2.5}
"""Where a fast heart leaves a sound that could be either, its name changes a little after the middle of diastole."""
_FLANK = 7
_SLACK = 2
"""By how much one beat's sound may miss the median's."""
_BAND_GROUPS = np.array([(0, 3), (2, 5), (4, 7), (6, 10)])
"""Ranges of bands, from about 35 Hz to about 130 Hz, that are searched one by one."""
_FAINTEST = 1e-4
_HALF_WIDTH_S = 0.03
_FEWEST_BEATS_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Humps:
    """The humps in the median beat that might be one kind of gallop."""

    label: str
    anchors: NDArray[np.intp]
    """The frame of each beat's S2 or S1."""
    levels: Signal
    """Log power against the heart sounds', as (beat, delay, voice)."""
    delays: NDArray[np.intp]
    voices: NDArray[np.intp]
    clues: Clues


def find_gallop(power: Signal, systoles: Pauses, diastoles: Pauses, label: str) -> tuple[float, list[Event]]:
    """Return the chance that the likeliest hump is an S3 or S4, and that sound in each beat."""
    humps = humps_of(power, systoles, diastoles, label)
    if not len(humps.delays):
        return 0.0, []
    chances = risk(humps.clues, shipped_curves()["gallop"])
    return float(chances.max()), _events(humps, int(chances.argmax()), float(chances.max()), diastoles, len(power))


def humps_of(power: Signal, systoles: Pauses, diastoles: Pauses, label: str) -> Humps:
    """Find and describe every local maximum at a gallop's delay, in each voice."""
    centres = diastoles.edges_s.reshape(-1, 2, 2).mean(axis=2) * FRAME_RATE_HZ
    anchors, (nearest, farthest) = np.floor(centres[:, GALLOPS.index(label)]).astype(np.intp), _DELAYS[label]
    frames = anchors[:, None] + _direction(label) * np.arange(farthest + _FLANK + 1)
    level = sound_level(power, systoles)
    beats = power[frames.clip(0, len(power) - 1)] / level
    levels = np.log(_in_voices(beats) + _FAINTEST)
    whole = levels[diastoles.is_whole]
    median = np.median(whole, axis=0)
    farthest = min(farthest, int(np.median(np.diff(centres)) / 2 + _PAST_THE_MIDDLE[label] + 0.5))
    is_top = (median[1:-1] > median[:-2]) & (median[1:-1] >= median[2:])
    delays, voices = np.nonzero(is_top[nearest - 1 : max(farthest, 0)])
    delays += nearest
    top, flanks = median[delays, voices], np.arange(1, _FLANK + 1)[:, None]
    inner, outer = (delays + side * (1 + median[delays + side * flanks, voices].argmin(axis=0)) for side in (-1, 1))
    rises = [top - median[dip, voices] for dip in (inner, outer)]
    each_rise = whole[:, delays, voices] - np.maximum(whole[:, inner, voices], whole[:, outer, voices])
    pauses_s = np.linspace(diastoles.whole_s[:, 1], diastoles.whole_s[:, 2], 9, axis=1)
    quiet = np.log(np.median(_in_voices(mean_power(power, pauses_s)), axis=(0, 1)) / level + _FAINTEST)
    spectra = np.median(beats[diastoles.is_whole][:, delays], axis=0) + 1e-20
    clues = {
        "rise": np.minimum(*rises),
        "fall beyond": rises[1],
        "over the pause": top - quiet[voices],
        "against the sounds": top,
        "against the sounds in its voice": top - median[:3].max(axis=0)[voices],
        "recurrence": np.sqrt(len(whole) - 1) * np.tanh(each_rise).mean(axis=0),
        "pitch": spectra @ np.arange(power.shape[1]) / spectra.sum(axis=1),
        "is S4": np.full(len(delays), float(label == "S4")),
    }
    return Humps(label, anchors, levels, delays, voices, clues)


def _in_voices(power: Signal) -> Signal:
    return np.stack([power[..., first:last].sum(axis=-1) for first, last in _BAND_GROUPS], axis=-1)


def _direction(label: str) -> int:
    return 1 if label == "S3" else -1


def _events(humps: Humps, best: int, chance: float, diastoles: Pauses, frame_count: int) -> list[Event]:
    """Return the sound in each beat that has a hump of its own there, not far fainter than the usual one."""
    delay, levels = humps.delays[best], humps.levels[:, :, humps.voices[best]]
    triples = sliding_window_view(levels[:, delay - _SLACK - 1 : delay + _SLACK + 2], 3, axis=1)
    heights = np.where(triples.argmax(axis=2) == 1, triples[:, :, 1], -np.inf)
    tops = heights.argmax(axis=1)
    delays = delay - _SLACK + tops + vertex(*triples[np.arange(len(tops)), tops].T)
    peaks_s = (humps.anchors + 0.5 + _direction(humps.label) * delays) / FRAME_RATE_HZ
    earliest_s = np.maximum(diastoles.edges_s[:, 1], 0)
    latest_s = np.minimum(diastoles.edges_s[:, 2], (frame_count - 1) / FRAME_RATE_HZ)
    against_usual = heights.max(axis=1) - humps.clues["against the sounds"][best]
    is_there = (against_usual > -2) & (np.minimum(peaks_s - earliest_s, latest_s - peaks_s) > CLEAR_OF_SOUNDS_S)
    if is_there.mean() < _FEWEST_BEATS_SHARE:
        return []
    chances = (chance * np.interp(against_usual, (-2, -0.5), (0.6, 0.999))).round(3)
    starts_s, ends_s = np.maximum(peaks_s - _HALF_WIDTH_S, earliest_s), np.minimum(peaks_s + _HALF_WIDTH_S, latest_s)
    return [
        Event(humps.label, *row) for row in np.column_stack([starts_s, peaks_s, ends_s, chances])[is_there].tolist()
    ]
