"""Which beats are ectopic. The window sets the flag on a beat's S1; one that an import put on its S2 counts too."""

from bisect import bisect_right
from collections.abc import Collection, Sequence

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core import Timed
from phonomark_algorithms._intervals import cardiac_cycles

_LONGEST_BEAT_S = 1.5


def ectopic_s1_peaks_s(marks: Sequence[Mark]) -> set[float]:
    """Return the peak of the S1 of each ectopic beat."""
    if not any(mark.ectopic for mark in marks):
        return set()
    return {cycle.s1.peak_s for cycle in cardiac_cycles(marks) if _is_flagged(cycle.s1) or _is_flagged(cycle.s2)}


def ectopic_count(items: Sequence[Timed]) -> int:
    """Count the ectopic beats, with those of which only the S2 is marked."""
    if not (flagged := sum(map(_is_flagged, items))):
        return 0
    return flagged - sum(_is_flagged(cycle.s1) and _is_flagged(cycle.s2) for cycle in cardiac_cycles(items))


def beats_holding(items: Sequence[Timed], chosen: Collection[Timed]) -> list[tuple[Timed, ...]]:
    """Return the S1 and S2 of each beat that holds a chosen item. An S2 without its S1 is a beat of its own."""
    cycles, present = cardiac_cycles(items), set(items)
    peaks_s = [cycle.s1.peak_s for cycle in cycles]
    beats: dict[tuple[Timed, ...], None] = {}
    for item in sorted(chosen, key=lambda item: item.peak_s):
        # An S4 announces the beat that follows it.
        index = bisect_right(peaks_s, item.peak_s) - (item.label != "S4")
        cycle = cycles[index] if 0 <= index < len(cycles) else None
        if item.label == "S2" and (cycle is None or cycle.s2 != item):
            beats[item,] = None
        elif cycle and item.label != "unusable" and abs(item.peak_s - cycle.s1.peak_s) <= _LONGEST_BEAT_S:
            beats[(cycle.s1, cycle.s2) if cycle.s2 and cycle.s2 in present else (cycle.s1,)] = None
    return list(beats)


def _is_flagged(item: Timed | None) -> bool:
    return isinstance(item, Mark) and item.ectopic
