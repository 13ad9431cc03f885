"""The systoles and diastoles in which murmurs are sought: the user's where sounds are marked, else LiHSD's own."""

from collections.abc import Sequence
from itertools import compress, pairwise

from phonomark_algorithms._core.types import PHASES, Event, Phase, Timed
from phonomark_algorithms._intervals.beat_table import BeatTable
from phonomark_algorithms._intervals.spans import Spans, contains, union
from phonomark_algorithms._methods.rhythm.timing import usual_systole_s
from phonomark_algorithms._scoring import marked_spans

SHORTEST_PAUSE_S = 0.03
CYCLE_LIMITS_S = (0.27, 2.0)
USUAL_HALF_WIDTH_S = 0.04
"""Half the length given to a sound that is marked by its peak alone, or to an S2 that a murmur has buried."""


class Cycles:
    """The sounds that bound the phases, and the pauses between them (eq. 17 and 18)."""

    def __init__(self, sounds: Sequence[Timed], marks: Sequence[Timed] = ()) -> None:
        self.marked = _bounds(marks)
        """The user's sounds. Empty if they enclose no phase."""
        if not any(len(spans) for spans in _pauses(self.marked).values()):
            self.marked = []
        self.marked_time = union(marked_spans(self.marked) if self.marked else [])
        is_free = ~contains(self.marked_time, [sound.peak_s for sound in sounds])
        unusable = [mark for mark in marks if mark.label == "unusable"]
        self.sounds = _with_hidden_s2([*self.marked, *compress(sounds, is_free), *unusable])
        self.pauses = _pauses(self.sounds)
        self.has_both_phases = all(len(spans) for spans in self.pauses.values())


def _pauses(sounds: Sequence[Timed]) -> dict[Phase, Spans]:
    table = BeatTable(sounds)
    spans = {phase: table.phase_spans(phase) for phase in PHASES}
    return {phase: rows[rows[:, 1] - rows[:, 0] >= SHORTEST_PAUSE_S] for phase, rows in spans.items()}


def _bounds(marks: Sequence[Timed]) -> list[Timed]:
    """Return the marked S1 and S2, each with both edges, and the unusable stretches."""
    table = BeatTable(marks)
    bounds: list[Timed] = [mark for mark in marks if mark.label == "unusable"]
    for index, is_s1 in zip(table.sounds, table.is_s1, strict=True):
        (start_s, end_s), peak_s = table.edges_s[index].tolist(), table.items.items[index].peak_s
        start_s = start_s if start_s < peak_s else peak_s - USUAL_HALF_WIDTH_S
        end_s = end_s if end_s > peak_s else peak_s + USUAL_HALF_WIDTH_S
        bounds.append(Event("S1" if is_s1 else "S2", start_s, peak_s, end_s))
    return _with_hidden_s2(bounds)


def _with_hidden_s2(items: Sequence[Timed]) -> list[Timed]:
    """Add an S2 at its usual time between two S1 in a row. A loud murmur can bury S2, and still has a phase."""
    completed = list(items)
    for a, b in pairwise(sorted(items, key=lambda item: item.peak_s)):
        cycle_s = b.peak_s - a.peak_s
        if a.label == b.label == "S1" and CYCLE_LIMITS_S[0] < cycle_s < CYCLE_LIMITS_S[1]:
            peak_s = a.peak_s + float(usual_systole_s(cycle_s))
            completed.append(Event("S2", peak_s - USUAL_HALF_WIDTH_S, peak_s, peak_s + USUAL_HALF_WIDTH_S))
    return completed
