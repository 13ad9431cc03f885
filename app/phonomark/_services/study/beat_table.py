"""The study export's table with one row a beat. docs/vocabulary.md describes its columns."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import is_span, label_order
from phonomark._model.review.ectopic import ectopic_s1_peaks_s
from phonomark_algorithms._core import Label, Signal, Timed, extent_s
from phonomark_algorithms._intervals import (
    MURMUR_SHARE,
    CardiacCycle,
    Span,
    Spans,
    cardiac_cycles,
    covered_s,
    spans_of,
)

BEAT_COLUMNS = (
    *("beat", "start_s", "end_s", "s1_start_s", "s1_peak_s", "s1_end_s", "s2_start_s", "s2_peak_s", "s2_end_s"),
    *("t1_ms", "t2_ms", "systole_ms", "diastole_ms", "t11_s", "t12_s", "heart_rate_bpm", "long_cycle", "split_ms"),
    *("murmur_location", "systolic_murmur_ms", "diastolic_murmur_ms", "r_peak_s", "r_to_s1_ms", "r_to_s1_start_ms"),
    *("ectopic", "unsure", "other_labels"),
)
BARE_PEAK_REACH_S = 0.05
"""How far a sound without an edge is taken to reach from its peak."""
R_TO_S1_RANGE_S = (-0.05, 0.25)
"""An R peak belongs to an S1 whose peak follows it by this much."""
_USUAL_CYCLE_S = 0.8
_OVERHANG_S = 0.03
"""How far the mark of a systolic murmur may run past S2 without counting as a diastolic one."""

Cells = dict[str, object]


@dataclass(frozen=True)
class BeatRow:
    """One beat: the time that it covers, and its cells under `BEAT_COLUMNS`."""

    span: Span
    cells: Cells


def beat_rows(marks: Sequence[Mark], duration_s: float, r_peaks_s: Signal | None = None) -> list[BeatRow]:
    """Return a row for each S1 mark. What is not marked, or cannot be measured, is None."""
    cycles = cardiac_cycles(marks)
    spans = _beat_spans(cycles, spans_of(marks, "unusable"), duration_s)
    murmurs, ectopic_s = spans_of(marks, "murmur"), ectopic_s1_peaks_s(marks)
    rows = []
    for number, (cycle, span, labels) in enumerate(zip(cycles, spans, _other_labels(marks, spans), strict=True), 1):
        cells: Cells = {
            "beat": number,
            "start_s": span[0],
            "end_s": span[1],
            **_sound_cells(1, cycle.s1),
            **_sound_cells(2, cycle.s2),
            **_interval_cells(cycle),
            **_murmur_cells(cycle, murmurs, span[1]),
            **_ecg_cells(cycle.s1, r_peaks_s),
            "ectopic": int(cycle.s1.peak_s in ectopic_s),
            "unsure": int(any(isinstance(sound, Mark) and sound.unsure for sound in (cycle.s1, cycle.s2))),
            "other_labels": "|".join(sorted(labels, key=label_order)) or None,
        }
        rows.append(BeatRow(span, {name: _rounded(name, cells.get(name)) for name in BEAT_COLUMNS}))
    return rows


def audible_span(item: Timed, duration_s: float) -> Span:
    """Return an item's edges, with `BARE_PEAK_REACH_S` around the peak for one that it lacks."""
    start_s, end_s = extent_s(item)
    start_s = start_s if start_s < item.peak_s or is_span(item) else item.peak_s - BARE_PEAK_REACH_S
    end_s = end_s if end_s > item.peak_s or is_span(item) else item.peak_s + BARE_PEAK_REACH_S
    return max(start_s, 0.0), min(end_s, duration_s)


def _beat_spans(cycles: Sequence[CardiacCycle], unusable: Spans, duration_s: float) -> list[Span]:
    """Let each beat run from its S1 to the next; where that is unknown, for the median cycle or until unusable time."""
    starts_s = [audible_span(cycle.s1, duration_s)[0] for cycle in cycles]
    lengths_s = [cycle.next_s1.peak_s - cycle.s1.peak_s for cycle in cycles if cycle.next_s1]
    usual_s = median(lengths_s) if lengths_s else _USUAL_CYCLE_S
    spans = []
    for cycle, start_s, latest_s in zip(cycles, starts_s, [*starts_s[1:], duration_s], strict=False):
        own_end_s = max(start_s + usual_s, audible_span(cycle.s2 or cycle.s1, duration_s)[1])
        if (index := int(np.searchsorted(unusable[:, 1], cycle.s1.peak_s, side="right"))) < len(unusable):
            own_end_s = min(own_end_s, max(float(unusable[index, 0]), audible_span(cycle.s1, duration_s)[1]))
        spans.append((start_s, latest_s if cycle.next_s1 else min(own_end_s, latest_s)))
    return spans


def _other_labels(marks: Sequence[Mark], beats: Sequence[Span]) -> list[set[Label]]:
    """Return the labels in each beat, other than S1, S2 and murmur. An S4 belongs to the beat that follows it."""
    labels: list[set[Label]] = [set() for _ in beats]
    starts_s, ends_s = [start_s for start_s, _ in beats], [end_s for _, end_s in beats]
    for mark in marks:
        if mark.label in ("S1", "S2", "murmur"):
            continue
        if mark.label == "S4":
            index = bisect_left(starts_s, mark.peak_s - BARE_PEAK_REACH_S)
            own = range(index, index + (index < len(beats) and starts_s[index] - mark.peak_s < _USUAL_CYCLE_S / 2))
        else:
            first_s, last_s = extent_s(mark) if is_span(mark) else (mark.peak_s, mark.peak_s + 2e-6)
            own = range(bisect_left(ends_s, first_s + 1e-6), bisect_left(starts_s, last_s))
        for index in own:
            labels[index].add(mark.label)
    return labels


def _edges(sound: Timed | None) -> tuple[float | None, float | None]:
    """Return a sound's edges, with None for one that lies at the peak, as the other does when only one is drawn."""
    if sound is None:
        return None, None
    start_s, end_s = extent_s(sound)
    return start_s if start_s < sound.peak_s else None, end_s if end_s > sound.peak_s else None


def _sound_cells(number: int, sound: Timed | None) -> Cells:
    start_s, end_s = _edges(sound)
    return {
        f"s{number}_start_s": start_s,
        f"s{number}_peak_s": sound.peak_s if sound else None,
        f"s{number}_end_s": end_s,
        f"t{number}_ms": _between_ms(start_s, end_s),
    }


def _interval_cells(cycle: CardiacCycle) -> Cells:
    s1, s2, next_s1 = cycle.s1, cycle.s2, cycle.next_s1
    t11_s = next_s1.peak_s - s1.peak_s if next_s1 else None
    return {
        "systole_ms": _between_ms(_edges(s1)[1], _edges(s2)[0]),
        "diastole_ms": _between_ms(_edges(s2)[1], _edges(next_s1)[0]),
        "t11_s": t11_s,
        "t12_s": s2.peak_s - s1.peak_s if s2 else None,
        "heart_rate_bpm": 60 / t11_s if t11_s else None,
        "long_cycle": int(cycle.is_long) if next_s1 else None,
        "split_ms": cycle.split_ms,
    }


def _murmur_cells(cycle: CardiacCycle, murmurs: Spans, beat_end_s: float) -> Cells:
    """Measure the marked murmur in each phase that has both its sounds.

    The location is left open if a diastole that no S1 closes holds a murmur, since its share cannot be told.
    """
    cells: Cells = {}
    present = []
    phases = (("systole", "systolic", cycle.s1, cycle.s2), ("diastole", "diastolic", cycle.s2, cycle.next_s1))
    for phase, adjective, opener, closer in phases:
        if opener and closer and (start_s := extent_s(opener)[1]) < (end_s := extent_s(closer)[0]):
            filled_s = float(covered_s(murmurs, start_s, end_s))
            cells[f"{adjective}_murmur_ms"] = 1000 * filled_s
            if filled_s >= (MURMUR_SHARE - 1e-9) * (end_s - start_s):
                present.append(phase)
    if cycle.s2 and not cycle.next_s1 and covered_s(murmurs, extent_s(cycle.s2)[1], beat_end_s) > _OVERHANG_S:
        return cells
    if cells:
        cells["murmur_location"] = "both" if len(present) == 2 else next(iter(present), "none")
    return cells


def _ecg_cells(s1: Timed, r_peaks_s: Signal | None) -> Cells:
    if r_peaks_s is None:
        return {}
    index = int(np.searchsorted(r_peaks_s, s1.peak_s - R_TO_S1_RANGE_S[0], side="right")) - 1
    if index < 0 or s1.peak_s - (r_peak_s := float(r_peaks_s[index])) > R_TO_S1_RANGE_S[1]:
        return {}
    return {
        "r_peak_s": r_peak_s,
        "r_to_s1_ms": _between_ms(r_peak_s, s1.peak_s),
        "r_to_s1_start_ms": _between_ms(r_peak_s, _edges(s1)[0]),
    }


def _between_ms(first_s: float | None, second_s: float | None) -> float | None:
    return None if first_s is None or second_s is None else 1000 * (second_s - first_s)


def _rounded(name: str, cell: object) -> object:
    """Round to the microsecond, as marks are."""
    return round(cell, 6 if name.endswith("_s") else 3) + 0.0 if isinstance(cell, float) else cell
