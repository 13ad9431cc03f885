"""The three ways to name a method's candidates."""

from typing import Literal, get_args

import numpy as np

from phonomark_algorithms._control import UNATTENDED, Control
from phonomark_algorithms._measures import measure
from phonomark_algorithms._rhythm.candidates import Candidates, s1_or_s2
from phonomark_algorithms._rhythm.decoder import read_rhythm
from phonomark_algorithms._rhythm.evidence import describe
from phonomark_algorithms._rhythm.interval import is_s2_by_interval
from phonomark_algorithms._settings import Spec
from phonomark_algorithms._types import Measures, Segmentation, Signal, Track

__all__ = ["NAMING_SPEC", "Candidates", "Naming", "name_sounds"]

Naming = Literal["rhythm", "interval", "features"]
NAMING_SPEC = Spec(
    "Name S1 and S2 by",
    "rhythm: the sequence that best fits a beating heart. interval: the shorter silence is systole. "
    "features: each sound's own shape, without timing.",
    choices=get_args(Naming),
)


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
    control.step(0)
    if not len(candidates):
        return Segmentation((), Measures(), "Nothing in the recording stands out as a heart sound.")
    if naming == "rhythm":
        path, _ = read_rhythm(describe(candidates, envelope, samples, rate_hz))
        events = candidates.events(path.place, s1_or_s2(path.is_s2))
    else:
        events = candidates.events(np.arange(len(candidates)), s1_or_s2(is_s2_by_interval(candidates)))
    return Segmentation(events, measure(events), "" if events else "No heart rhythm was found in the recording.")
