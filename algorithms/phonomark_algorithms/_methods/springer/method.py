"""Envelopes, logistic regression and a hidden semi-Markov model, in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.labels import Label
from phonomark_algorithms._core.settings import Spec, setting
from phonomark_algorithms._core.types import Event, IntermediateResult, Segmentation, Signal, Track
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._methods.registry import Preset
from phonomark_algorithms._methods.rhythm.evidence import MIN_RHYTHM_CONTRAST, contrasts
from phonomark_algorithms._methods.rhythm.plausibility import rhythm_warning
from phonomark_algorithms._methods.springer.coefficients import COEFFICIENTS
from phonomark_algorithms._methods.springer.durations import StatePath, duration_scores, likeliest_states, timings
from phonomark_algorithms._methods.springer.envelopes import (
    FRAME_RATE_HZ,
    RATE_HZ,
    SPECTRAL_WINDOW_S,
    observations,
    preprocessed,
)
from phonomark_algorithms._signal.hum import without_hum

_BLOCK_FRAMES = 3000
"""The model assumes one heart rate, so a recording of more than a minute is decoded in blocks."""
_MARGIN_FRAMES = 150
_LONGEST_STATE_FRAMES = 250
_FRAME = round(RATE_HZ / FRAME_RATE_HZ)
_LABELS: dict[int, Label] = {0: "S1", 2: "S2"}
_STATE_REFUND = 0.4
"""Given back for each state: all pay for their duration, which would favour the slower of two heart rates."""
_SILENT = 1e-4
"""The model has no state for a pause, and would carry its rhythm on through digital silence."""
_TOO_SHORT = "The recording is shorter than one heart cycle."


@dataclass(frozen=True)
class Settings:
    """The settings of `springer`."""

    slowest_bpm: float = setting(30.0, Spec("Slowest heart rate", "No slower rate is considered.", "bpm", (25, 80)))
    fastest_bpm: float = setting(200.0, Spec("Fastest heart rate", "No faster rate is considered.", "bpm", (90, 220)))
    rates_tried: int = setting(
        4,
        Spec("Heart rates tried", "Tries this many maxima of the autocorrelation.", "", (1, 8)),
    )
    diastole_spread: float = setting(
        0.15, Spec("Spread of diastole", "Its standard deviation, as a share of its length.", "", (0.03, 0.4))
    )
    scales_sounds: bool = True
    """Shorten S1 and S2 in a fast heart."""
    s2_s: float = 0.092
    systole_reach_s: float = 0.075
    """How far a systole may differ from the usual one."""
    spectral_window_s: float = SPECTRAL_WINDOW_S
    renews_spike_limit: bool = False
    removes_hum: bool = True
    checks_rhythm: bool = True


PRESETS: dict[Preset, Settings] = {
    "robust": Settings(),
    "paper": Settings(
        fastest_bpm=120.0,
        rates_tried=1,
        diastole_spread=0.07,
        scales_sounds=False,
        s2_s=0.094,
        systole_reach_s=0.135,
        spectral_window_s=0.025,
        renews_spike_limit=True,
        removes_hum=False,
        checks_rhythm=False,
    ),
}


def run(samples: Signal, rate_hz: float, settings: Settings, control: Control) -> Segmentation:
    """Give every frame one of four states, and return the stretches of S1 and S2."""
    control.step(0)
    samples = without_hum(samples, rate_hz) if settings.removes_hum else samples
    x = preprocessed(samples, rate_hz, renews_limit=settings.renews_spike_limit)
    frames = -(-len(x) // _FRAME)
    chances = np.zeros((frames, 4), np.float32)
    events: list[Event] = []
    for first, last in pairwise(np.linspace(0, frames, 2 + frames // _BLOCK_FRAMES).astype(int).tolist()):
        control.step(first / frames)
        start = max(first - _MARGIN_FRAMES, 0)
        block = x[start * _FRAME : (last + _MARGIN_FRAMES) * _FRAME]
        observed, homomorphic = observations(block, settings.spectral_window_s)
        emissions = log_emissions(observed)
        chances[first:last] = np.exp(emissions[first - start : last - start])
        for sound in _sounds(_decode(emissions, homomorphic, settings), block, start / FRAME_RATE_HZ):
            is_new = not events or sound.start_s >= events[-1].end_s
            if is_new and sound.end_s > first / FRAME_RATE_HZ and sound.start_s < last / FRAME_RATE_HZ:
                events.append(sound)
    curves = {label: Track(chances[:, state].copy(), FRAME_RATE_HZ) for state, label in _LABELS.items()}
    working = (IntermediateResult("Chance of each sound, by logistic regression", curves),)
    message = _warning(events, samples, rate_hz) if events and settings.checks_rhythm else "" if events else _TOO_SHORT
    control.step(1)
    return Segmentation(tuple(events), measure(events), message, working=working)


def _warning(sounds: list[Event], samples: Signal, rate_hz: float) -> str:
    """Say why the result should not be trusted. The model has no state for noise, and finds a heart in anything."""
    if contrasts(np.array([sound.peak_s for sound in sounds]), samples, rate_hz).mean() < MIN_RHYTHM_CONTRAST:
        return "Do not trust this rhythm: no sounds stand out of the noise."
    return rhythm_warning(sounds, samples, rate_hz)


def log_emissions(observed: Signal) -> Signal:
    """Return the log chance of each state against the other three, as [frame, state].

    Bayes' rule would multiply by the density of the observation and divide by the state's prior of a quarter. Both
    are the same for all states, so they cannot change the path.
    """
    coefficients = np.array(COEFFICIENTS)
    return np.asarray(special.log_expit(coefficients[:, 0] + observed @ coefficients[:, 1:].T))


def _decode(emissions: Signal, homomorphic: Signal, settings: Settings) -> StatePath | None:
    """Return the likeliest path over the heart rates tried, or None if the signal is too short to show a rate."""
    durations = (
        duration_scores(
            timing,
            _LONGEST_STATE_FRAMES,
            scaled=settings.scales_sounds,
            s2_s=settings.s2_s,
            systole_reach_s=settings.systole_reach_s,
            diastole_spread=settings.diastole_spread,
        )
        for timing in timings(homomorphic, settings.slowest_bpm, settings.fastest_bpm, settings.rates_tried)
    )
    paths = (likeliest_states(emissions, each) for each in durations)
    return max(paths, key=lambda path: path.score + _STATE_REFUND * len(path.states), default=None)


def _sounds(path: StatePath | None, x: Signal, offset_s: float) -> Iterator[Event]:
    """Yield each S1 and S2 of which at least half lies in the signal, with its peak at the tallest crest."""
    if path is None:
        return
    bounds = path.bounds * _FRAME - _FRAME // 2
    for state, start, end in zip(path.states.tolist(), bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        first, last = max(start, 0), min(end, len(x))
        if state in _LABELS and 2 * (last - first) >= end - start and np.abs(x[first:last]).max() > _SILENT:
            peak = first + int(np.abs(x[first:last]).argmax())
            start_s, peak_s, end_s = (offset_s + sample / RATE_HZ for sample in (first, peak, last))
            yield Event(_LABELS[state], start_s, peak_s, end_s)
