"""What the writers share."""

from collections.abc import Sequence
from typing import NamedTuple

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core import extent_s


class Export(NamedTuple):
    """The bytes of a label file."""

    data: bytes
    notes: tuple[str, ...] = ()
    """What the format could not hold."""


def seconds(time_s: float | None) -> str:
    """Write a time to the microsecond, with a dot in any locale."""
    return "" if time_s is None else f"{time_s:.6f}"


def left_out(marks: Sequence[Mark], *, keeps_peaks: bool, keeps_ectopic: bool = False) -> tuple[str, ...]:
    """Say which of the marks' details a format of labels and times loses."""
    lost = {
        "peaks (the middle stands in on import)": not keeps_peaks
        and any(abs(sum(extent_s(mark)) / 2 - mark.peak_s) > 1e-6 for mark in marks),
        "unsure flags": any(mark.unsure for mark in marks),
        "ectopic flags": not keeps_ectopic and any(mark.ectopic for mark in marks),
        "origins": any(mark.origin.kind != "imported" for mark in marks),
    }
    names = [name for name, is_lost in lost.items() if is_lost]
    return (f"Left out, because this format cannot hold them: {', '.join(names)}.",) if names else ()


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
