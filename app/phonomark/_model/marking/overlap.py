"""The one overlap rule, for placing, moving, resizing, accepting and importing.

S1 to S4 share one layer, and every other label has a layer of its own, so that A2 and P2 can lie inside an S2 and a
click inside a murmur. Marks in different layers may overlap; marks in one layer never do. A new mark gives way: its
edges stop at its neighbours, and it is refused if its peak lies in one of them.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core import SOUND_LABELS, SPAN_LABELS, Label, Timed, extent_s

CLOSEST_PEAKS_S = 0.02
SHORTEST_SPAN_S = 0.005
by_peak = attrgetter("peak_s")


def layer_of(label: Label) -> str:
    """Return the name of a label's layer, which is that of the first label in it."""
    return SOUND_LABELS[0] if label in SOUND_LABELS else label


class Layers:
    """Marks by layer, for finding where another one fits."""

    def __init__(self, marks: Iterable[Mark], duration_s: float) -> None:
        self._duration_s = duration_s
        self._layers: defaultdict[str, list[Mark]] = defaultdict(list)
        for mark in sorted(marks, key=by_peak):
            self._layers[layer_of(mark.label)].append(mark)

    def marks(self) -> tuple[Mark, ...]:
        """Return the marks of all layers, sorted by peak."""
        every = (mark for layer in self._layers.values() for mark in layer)
        return tuple(sorted(every, key=attrgetter("peak_s", "label")))

    def room_s(self, item: Timed) -> tuple[float, float] | None:
        """Return the free stretch around the item's peak, or None if that place is taken."""
        layer = self._layers[layer_of(item.label)]
        index = bisect_left(layer, item.peak_s, key=by_peak)
        low_s = extent_s(layer[index - 1])[1] if index else 0.0
        high_s = extent_s(layer[index])[0] if index < len(layer) else self._duration_s
        crowded = any(
            abs(other.peak_s - item.peak_s) < CLOSEST_PEAKS_S for other in layer[max(index - 1, 0) : index + 1]
        )
        return (low_s, high_s) if low_s <= item.peak_s <= high_s and not crowded else None

    def fitted(self, mark: Mark) -> Mark | None:
        """Return the mark as the rule allows it, or None."""
        mark = replace(mark, peak_s=min(max(_tidy(mark.peak_s), 0.0), self._duration_s))
        if (room := self.room_s(mark)) is None:
            return None
        start_s = None if mark.start_s is None else min(max(_tidy(mark.start_s), room[0]), mark.peak_s)
        end_s = None if mark.end_s is None else max(min(_tidy(mark.end_s), room[1]), mark.peak_s)
        if mark.label in SPAN_LABELS and (start_s is None or end_s is None or end_s - start_s < SHORTEST_SPAN_S):
            return None
        return replace(mark, start_s=start_s, end_s=end_s)

    def add(self, mark: Mark) -> Mark | None:
        """Add the mark if it fits, and return it as added."""
        if fitted := self.fitted(mark):
            layer = self._layers[layer_of(fitted.label)]
            layer.insert(bisect_left(layer, fitted.peak_s, key=by_peak), fitted)
        return fitted


def _tidy(time_s: float) -> float:
    """Round to the microsecond, so that a mark is the same after any export and import."""
    return round(float(time_s), 6)
