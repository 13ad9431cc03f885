"""Ranges and thresholds that reproduce a few cycles which the expert has marked."""

from collections.abc import Sequence
from dataclasses import replace

from phonomark_algorithms._control import UNATTENDED, Control
from phonomark_algorithms._lihsd.parts import part_of
from phonomark_algorithms._lihsd.proposal import propose
from phonomark_algorithms._lihsd.settings import Settings
from phonomark_algorithms._lihsd.sounds import find_sounds
from phonomark_algorithms._separation import Choices, Stack
from phonomark_algorithms._types import Timed


def fit_choices(stack: Stack, marks: Sequence[Timed], settings: Settings, control: Control = UNATTENDED) -> Choices:
    """Return the choices whose sounds agree best with the marks."""
    sounds = [mark for mark in marks if mark.label in ("S1", "S2")]
    if len(sounds) < 4:
        raise ValueError("Mark at least two heart cycles (two S1 and two S2) first.")
    start = propose(stack, settings)
    part = part_of(stack, start.fundamental, settings)

    def hits(level: float) -> int:
        control.step(level)
        found = find_sounds(stack, part, level, settings).events
        return sum(any(e.label == m.label and e.start_s <= m.peak_s <= e.end_s for e in found) for m in sounds)

    return replace(start, fundamental_level=max((0.1, 0.05, 0.2, 0.3, 0.5), key=hits))
