"""The three ways to name a method's candidates."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.settings import Spec
from phonomark_algorithms._core.types import Event, Measures, Segmentation, Signal, Track
from phonomark_algorithms._doubts.recurring import GALLOP_PROPOSED_FROM, RecurringFinder
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._intervals.timeline import Timeline
from phonomark_algorithms._methods.rhythm.candidates import Candidates, s1_or_s2

__all__ = ["NAMING_SPEC", "Candidates", "Naming", "name_sounds"]

Naming = Literal["rhythm", "interval", "features"]
NAMING_SPEC = Spec(
    "Name S1 and S2 by",
    "rhythm: the sequence that best fits a beating heart. interval: the shorter silence is systole. "
    "features: each sound's own shape, without timing.",
    choices=get_args(Naming),
)
_CORE_S = 0.04
_COMPARED_SOUNDS = 40
_EXPONENTS = np.array([-1.0, -1.0, 0.2])
"""Of alpha, beta and gamma. Gamma varies most, and says little that beta does not."""


def name_sounds(
    candidates: Candidates,
    envelope: Track,
    samples: Signal,
    rate_hz: float,
    naming: Naming,
    *,
    extra_sounds: bool = True,
    control: Control = UNATTENDED,
) -> Segmentation:
    """Name the candidates. "rhythm" picks among them; the other two name them all, so the method thresholds first."""
    # Late, because the decoder needs numba, and the network needs only the settings of this module.
    from phonomark_algorithms._methods.rhythm.decoder import read_rhythm
    from phonomark_algorithms._methods.rhythm.evidence import describe
    from phonomark_algorithms._methods.rhythm.plausibility import rhythm_warning
    from phonomark_algorithms._methods.rhythm.redecoder import RhythmRedecoder
    from phonomark_algorithms._signal.features import features_at

    control.step(0)
    if not len(candidates):
        return Segmentation((), Measures(), "Nothing in the recording stands out as a heart sound.")
    if naming == "rhythm":
        traits = describe(candidates, envelope, samples, rate_hz)
        control.step(0.4)
        path, evidence = read_rhythm(traits, samples, rate_hz)
        places, is_s2 = path.place, path.is_s2 > 0
    elif naming == "interval":
        places, is_s2 = np.arange(len(candidates)), is_s2_by_interval(candidates)
    else:
        features = features_at(samples, rate_hz, candidates.peak_s, control.part(0, 0.8))
        places, is_s2 = np.arange(len(candidates)), is_s2_by_features(features)
    control.step(0.8)
    sounds = candidates.events(places, s1_or_s2(is_s2))
    extras = _gallops(sounds, Track(samples, rate_hz)) if extra_sounds else ()
    events = tuple(sorted(sounds + extras, key=lambda event: event.peak_s))
    if not events:
        message = "No heart rhythm could be heard in the recording."
    else:
        message = rhythm_warning(sounds, samples, rate_hz) if naming == "rhythm" else ""
    redecoder = RhythmRedecoder(candidates, evidence.astype(np.float32), path, extras) if naming == "rhythm" else None
    control.step(1)
    return Segmentation(events, measure(events), message, _redecoder=redecoder)


def _gallops(sounds: tuple[Event, ...], sound: Track) -> tuple[Event, ...]:
    """Return the S3 and S4 that recur. The methods' edges often take them in, so only the sounds' cores count."""
    cores = [replace(each, start_s=each.peak_s - _CORE_S, end_s=each.peak_s + _CORE_S) for each in sounds]
    finder, timeline = RecurringFinder(sound), Timeline(cores)
    every = (gallop for block_s in finder.blocks_s for gallop in finder.gallops(timeline.peaking(*block_s)))
    found = (gallop for gallop in every if gallop.chance >= GALLOP_PROPOSED_FROM)
    return tuple(replace(event, confidence=None) for gallop in found for event in gallop.events)


def is_s2_by_interval(sounds: Candidates) -> NDArray[np.bool_]:
    """Call a sound S2 if the silence before it is shorter than the one after it (Papadaniil, eq. 17).

    The first and last sounds have one silence only, and take the other name than their neighbour.
    """
    if len(sounds) < 3:
        second_only: NDArray[np.bool_] = np.arange(len(sounds)) == 1
        return second_only
    silences_s = sounds.start_s[1:] - sounds.end_s[:-1]
    # Sounds that touch leave no silence to compare; then the distances between their peaks decide.
    intervals_s = np.maximum(silences_s, 0) + 1e-6 * np.diff(sounds.peak_s)
    inner = intervals_s[:-1] < intervals_s[1:]
    return np.concatenate([~inner[:1], inner, ~inner[-1:]])


def is_s2_by_features(features: Signal) -> NDArray[np.bool_]:
    """Call a sound S2 if it is briefer than its neighbours' mean: narrow window, small area, high kurtosis.

    Moukadem and others (2015) give no threshold, and one that suits a child's sounds would not suit an adult's.
    """
    briefness = np.log(features + 1e-6) @ _EXPONENTS
    return np.asarray(briefness > ndimage.uniform_filter1d(briefness, _COMPARED_SOUNDS, mode="reflect") + 1e-9)
