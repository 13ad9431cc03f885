"""The study export's table with one row a beat. docs/vocabulary.md describes its columns."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import is_span, label_order
from phonomark_algorithms._core import Label, Signal, Timed, extent_s
from phonomark_algorithms._intervals import MURMUR_SHARE, NONE, BeatTable, Span, covered_s

BEAT_COLUMNS = (
    *("beat", "start_s", "end_s", "s1_start_s", "s1_peak_s", "s1_end_s", "s2_start_s", "s2_peak_s", "s2_end_s"),
    *("t1_ms", "t2_ms", "systole_ms", "diastole_ms", "t11_s", "t12_s", "heart_rate_bpm", "long_cycle", "split_ms"),
    *("murmur_location", "systolic_murmur_ms", "diastolic_murmur_ms", "r_peak_s", "r_to_s1_ms", "r_to_s1_start_ms"),
    *("ectopic", "unsure", "other_labels", "s1_to_click_ms", "s2_to_snap_ms", "s2_to_s3_ms", "s4_to_s1_ms"),
)
BARE_PEAK_REACH_S = 0.05
"""How far a sound without an edge is taken to reach from its peak."""
R_TO_S1_RANGE_S = (-0.05, 0.25)
"""An R peak belongs to an S1 whose peak follows it by this much."""
_USUAL_CYCLE_S = 0.8
_OVERHANG_S = 0.03
"""How far the mark of a systolic murmur may run past S2 without counting as a diastolic one."""

Columns = dict[str, Signal]


@dataclass(frozen=True)
class BeatRow:
    """One beat: the time that it covers, and its cells under `BEAT_COLUMNS`."""

    span: Span
    cells: dict[str, object]


def beat_rows(marks: Sequence[Mark], duration_s: float, r_peaks_s: Signal | None = None) -> list[BeatRow]:
    """Return a row for each S1 mark outside unusable time. What is not marked, or cannot be measured, is None."""
    beats = BeatTable(marks)
    spans = _beat_spans(beats, duration_s)
    columns = _time_columns(beats)
    columns |= _ecg_columns(columns, np.zeros(0) if r_peaks_s is None else r_peaks_s)
    murmur_columns, locations = _murmurs(beats, np.array([end_s for _, end_s in spans]))
    columns |= murmur_columns
    rows = []
    for beat, (span, labels) in enumerate(zip(spans, _other_labels(marks, spans), strict=True)):
        sounds = [sound for index in (beats.s1[beat], beats.s2[beat]) if (sound := beats.item(index))]
        cells = {
            **{name: float(values[beat]) for name, values in columns.items()},
            "beat": beat + 1,
            "start_s": span[0],
            "end_s": span[1],
            "long_cycle": None if beats.next_s1[beat] == NONE else int(beats.is_long[beat]),
            "murmur_location": locations[beat],
            "ectopic": int(any(sound.ectopic for sound in sounds)),
            "unsure": int(any(sound.unsure for sound in sounds)),
            "other_labels": "|".join(sorted(labels, key=label_order)) or None,
        }
        rows.append(BeatRow(span, {name: _rounded(name, cells[name]) for name in BEAT_COLUMNS}))
    return rows


def audible_span(item: Timed, duration_s: float) -> Span:
    """Return an item's edges, with `BARE_PEAK_REACH_S` around the peak for one that it lacks."""
    start_s, end_s = extent_s(item)
    start_s = start_s if start_s < item.peak_s or is_span(item) else item.peak_s - BARE_PEAK_REACH_S
    end_s = end_s if end_s > item.peak_s or is_span(item) else item.peak_s + BARE_PEAK_REACH_S
    return max(start_s, 0.0), min(end_s, duration_s)


def _beat_spans(beats: BeatTable[Mark], duration_s: float) -> list[Span]:
    """Let each beat run from its S1 to the next; where that is unknown, for the median cycle or until unusable time."""
    marks, is_closed = beats.items.items, beats.next_s1 != NONE
    s1_s, last_s = (
        np.array([audible_span(marks[index], duration_s) for index in indices]).reshape(-1, 2)
        for indices in (beats.s1, np.maximum(beats.s1, beats.s2))
    )
    usual_s = np.nanmedian(beats.cycles_s) if is_closed.any() else _USUAL_CYCLE_S
    unusable_from_s = np.r_[beats.unusable[:, 0], np.inf][np.searchsorted(beats.unusable[:, 0], beats.s1_s)]
    ends_s = np.minimum(np.maximum(s1_s[:, 0] + usual_s, last_s[:, 1]), np.maximum(unusable_from_s, s1_s[:, 1]))
    latest_s = np.r_[s1_s[:, 0], duration_s][1:]
    ends_s = np.where(is_closed, latest_s, np.minimum(ends_s, latest_s))
    return list(zip(s1_s[:, 0].tolist(), ends_s.tolist(), strict=True))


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


def _time_columns(beats: BeatTable[Mark]) -> Columns:
    """Return the sounds' times and the intervals between them. An edge that lies at the peak counts as missing."""
    edges_s = np.where(beats.edges_s == beats.items.peaks_s[:, None], np.nan, beats.edges_s)
    s1_s, s2_s, next_s = (np.r_[edges_s, [[np.nan] * 2]][each].T for each in (beats.s1, beats.s2, beats.next_s1))
    return {
        "s1_start_s": s1_s[0],
        "s1_peak_s": beats.s1_s,
        "s1_end_s": s1_s[1],
        "s2_start_s": s2_s[0],
        "s2_peak_s": beats.s2_s,
        "s2_end_s": s2_s[1],
        "t1_ms": 1000 * (s1_s[1] - s1_s[0]),
        "t2_ms": 1000 * (s2_s[1] - s2_s[0]),
        "systole_ms": 1000 * (s2_s[0] - s1_s[1]),
        "diastole_ms": 1000 * (next_s[0] - s2_s[1]),
        "t11_s": beats.cycles_s,
        "t12_s": beats.s2_s - beats.s1_s,
        "heart_rate_bpm": 60 / beats.cycles_s,
        "split_ms": beats.splits_ms,
        **beats.extra_intervals_ms(),
    }


def _murmurs(beats: BeatTable[Mark], beat_ends_s: Signal) -> tuple[Columns, list[str | None]]:
    """Return the marked murmur's length in each phase that has both its sounds, and its location in each beat.

    The location is left open if a diastole that no S1 closes holds a murmur, since its share cannot be told.
    """
    murmurs, (starts_s, ends_s) = beats.items.spans("murmur"), np.r_[beats.edges_s, [[np.nan] * 2]].T
    opens_s, closes_s = ends_s[[beats.s1, beats.s2]], starts_s[[beats.s2, beats.next_s1]]
    filled_s = np.where(opens_s < closes_s, covered_s(murmurs, opens_s, closes_s), np.nan)
    in_systole, in_diastole = filled_s >= (MURMUR_SHARE - 1e-9) * (closes_s - opens_s)
    locations = np.array(["none", "systole", "diastole", "both"], object)[in_systole + 2 * in_diastole]
    is_cut_off = (beats.next_s1 == NONE) & (covered_s(murmurs, opens_s[1], beat_ends_s) > _OVERHANG_S)
    locations[is_cut_off | np.isnan(filled_s).all(axis=0)] = None
    return {"systolic_murmur_ms": 1000 * filled_s[0], "diastolic_murmur_ms": 1000 * filled_s[1]}, locations.tolist()


def _ecg_columns(times: Columns, r_peaks_s: Signal) -> Columns:
    s1_s = times["s1_peak_s"]
    r_s = np.r_[np.nan, r_peaks_s][np.searchsorted(r_peaks_s, s1_s - R_TO_S1_RANGE_S[0], side="right")]
    r_s = np.where(s1_s - r_s <= R_TO_S1_RANGE_S[1], r_s, np.nan)
    return {"r_peak_s": r_s, "r_to_s1_ms": 1000 * (s1_s - r_s), "r_to_s1_start_ms": 1000 * (times["s1_start_s"] - r_s)}


def _rounded(name: str, cell: object) -> object:
    """Round to the microsecond, as marks are, and put None for NaN."""
    if not isinstance(cell, float):
        return cell
    return None if np.isnan(cell) else round(cell, 6 if name.endswith("_s") else 3) + 0.0
