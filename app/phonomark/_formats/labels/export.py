"""What the writers share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core import extent_s
from phonomark_algorithms._intervals import Span


@dataclass(frozen=True)
class Export:
    """What a writer is given."""

    work: Annotation
    annotated: Sequence[Span] | None
    """The time that was labelled, if that is known. Outside it, the lack of a mark says nothing."""
    notes: list[str] = field(default_factory=list)
    """The writer adds what it had to change or leave out."""


def seconds(time_s: float | None) -> str:
    """Write a time to the microsecond, with a dot in any locale."""
    return "" if time_s is None else f"{time_s:.6f}"


def in_lanes(marks: Sequence[Mark]) -> list[list[Mark]]:
    """Share marks out over as few lanes as possible, so that none overlap in a lane."""
    lanes: list[list[Mark]] = []
    for mark in sorted(marks, key=extent_s):
        lane = next((lane for lane in lanes if extent_s(lane[-1])[1] <= extent_s(mark)[0]), None)
        if lane is None:
            lanes.append([mark])
        else:
            lane.append(mark)
    return lanes
