"""What the user's marks and rejections settle, and what is left for a decoder to search again.

A decoder gives its first reading to `plan_correction`, builds its own evidence for the plan's rows, and hands that
to `CorrectionPlan.solve` with its search.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Decisions, Signal, Timed
from phonomark_algorithms._correction.piecewise import Choice, PiecewiseSearch
from phonomark_algorithms._correction.reading import FirstReading, swapped_spans
from phonomark_algorithms._correction.rejections import are_rejected, rejected_sounds_s
from phonomark_algorithms._intervals.spans import Spans, around, contains, union, without
from phonomark_algorithms._intervals.timeline import Timeline, s1_and_s2

Rows = NDArray[np.void]

ROW = np.dtype(
    [
        ("time_s", float),
        ("candidate", np.intp),  # -1 for a mark that lies on none.
        ("mark", np.intp),  # The place among the user's S1 and S2, or -1.
        ("is_fixed", bool),  # A mark, or a sound of the first reading that is far from any change.
        ("is_s2", bool),  # For fixed rows, in the decoder's own names, which its evidence and timing are in.
    ]
)

_REACH_S = 5.0
"""How far to either side of a change the sounds are chosen anew."""
_CONTEXT_S = 3.0
"""How much of the standing sounds beside that the search is shown."""
_CORE_S = 0.04
_HEARD_AROUND_MARK_S = 1.0
_SHORTEST_UNUSABLE_S = 0.25


@dataclass(frozen=True, eq=False)
class CorrectionPlan:
    """Every sound that may be in the corrected result, as rows of ROW sorted by time."""

    rows: Rows
    is_searched: NDArray[np.bool_]
    marks: Timeline[Timed]
    """The user's S1 and S2, sorted by peak."""
    swapped: Spans
    """Where the user's names are the reverse of the decoder's."""
    unusable: Spans
    """What is left of the unusable time that the decoder proposed."""
    gallops: Spans
    """The user's S3 and S4."""

    def solve(self, search: PiecewiseSearch, *columns: NDArray[Any]) -> Choice:
        """Search around the changes, and return the chosen rows with the decoder's names. Columns are by row."""
        searched = np.flatnonzero(self.is_searched)
        rows = self.rows.take(searched)
        found, found_s2 = search(rows["time_s"], rows["is_fixed"], *(c.take(searched, axis=0) for c in columns))
        is_taken, is_s2 = self.rows["is_fixed"].copy(), self.rows["is_s2"].copy()
        is_free = ~rows["is_fixed"][found]
        is_taken[searched[found]], is_s2[searched[found[is_free]]] = True, found_s2[is_free]
        return np.flatnonzero(is_taken), is_s2[is_taken]

    def clear_of_gallops(self, starts_s: Signal, peaks_s: Signal, ends_s: Signal) -> Spans:
        """Return these sounds' edges, drawn back from any S3 or S4 that the user marked beside their peaks."""
        borders_s = np.r_[-np.inf, self.gallops.ravel(), np.inf]
        after = borders_s.searchsorted(peaks_s)
        drawn_back_s = np.column_stack(
            [np.maximum(starts_s, borders_s[after - 1]), np.minimum(ends_s, borders_s[after])]
        )
        return np.where(after[:, None] % 2 == 1, drawn_back_s, np.column_stack([starts_s, ends_s]))

    def in_users_names(self, choice: Choice) -> NDArray[np.bool_]:
        """Tell which of the chosen rows are S2 once the user's relabelling is applied."""
        places, is_s2 = choice
        return is_s2 ^ contains(self.swapped, self.rows["time_s"][places])


def plan_correction(reading: FirstReading, decisions: Decisions) -> CorrectionPlan:
    """Work out the fixed points, the renamed runs, the candidates that are still free, and where to search."""
    every_mark, marks = Timeline(decisions.marks), s1_and_s2(decisions.marks)
    fixed, swapped = _fixed_points(reading, marks)
    unusable = _still_unusable(reading, every_mark, marks.peaks_s, decisions.rejected_s)
    is_free = _still_free(reading, every_mark, decisions.rejected_s, unusable)
    changed = _changed_time(reading, fixed, is_free, opened=without(reading.unusable, unusable))

    rows = np.zeros(len(is_free), ROW)
    rows["time_s"], rows["candidate"], rows["mark"] = reading.centre_s, np.arange(len(rows)), -1
    is_open = contains(changed, rows["time_s"])
    rows["is_fixed"][reading.chain], rows["is_s2"][reading.chain] = ~is_open[reading.chain], reading.is_s2
    rows = np.concatenate([rows.compress(is_free & (is_open | rows["is_fixed"])), fixed])
    rows = rows.take(np.argsort(rows["time_s"], kind="stable"))
    gallops = union(np.r_[every_mark.spans("S3", "S4"), around(every_mark.peaks_s[every_mark.are("S3", "S4")], 0.01)])
    is_searched = contains(_widened(changed, _CONTEXT_S), rows["time_s"])
    return CorrectionPlan(rows, is_searched, marks, swapped, unusable, gallops)


def _fixed_points(reading: FirstReading, marks: Timeline[Timed]) -> tuple[Rows, Spans]:
    """Return a row for each mark, and the runs that the marks rename. A mark on a candidate is timed like it."""
    fixed = np.zeros(len(marks.items), ROW)
    candidates = reading.candidates_at(marks.peaks_s)
    fixed["candidate"], fixed["mark"], fixed["is_fixed"] = candidates, np.arange(len(fixed)), True
    fixed["time_s"] = np.where(candidates >= 0, np.append(reading.centre_s, 0)[candidates], marks.peaks_s)
    on_chain, is_s2 = np.isin(candidates, reading.chain), marks.are("S2")
    places = np.searchsorted(reading.chain, candidates[on_chain])
    swapped = swapped_spans(reading, places, is_s2[on_chain] != reading.is_s2[places])
    fixed["is_s2"] = is_s2 ^ contains(swapped, fixed["time_s"])
    return fixed, swapped


def _still_unusable(
    reading: FirstReading, every_mark: Timeline[Timed], sounds_s: Signal, rejected_s: tuple[float, ...]
) -> Spans:
    """Leave out what the user marked as unusable already, heard a sound in, or turned down."""
    heard = around(sounds_s[contains(reading.unusable, sounds_s)], _HEARD_AROUND_MARK_S)
    spans = without(reading.unusable, union(np.vstack([heard, every_mark.spans("unusable")])))
    is_rejected = are_rejected(spans, rejected_s, reading.peak_s)
    kept: Spans = spans[~is_rejected & (spans[:, 1] - spans[:, 0] > _SHORTEST_UNUSABLE_S)]
    return kept


def _still_free(
    reading: FirstReading, every_mark: Timeline[Timed], rejected_s: tuple[float, ...], unusable: Spans
) -> NDArray[np.bool_]:
    """Tell which candidates are neither marked, nor turned down, nor in unusable time."""
    refused_s = rejected_sounds_s(rejected_s, reading.unusable, reading.peak_s)
    is_decided = reading.hold_any(np.append(every_mark.peaks_s[every_mark.are("S1", "S2")], refused_s))
    # An S4 at the rim of S1 is a sound of its own, and must not cost the beat.
    is_decided |= contains(around(every_mark.peaks_s[every_mark.are("S3", "S4")], _CORE_S), reading.centre_s)
    covered = union(np.vstack([unusable, every_mark.spans("unusable", "S1", "S2")]))
    is_decided |= contains(every_mark.spans("S3", "S4"), reading.centre_s)
    return ~is_decided & ~contains(covered, reading.peak_s)


def _changed_time(reading: FirstReading, fixed: Rows, is_free: NDArray[np.bool_], opened: Spans) -> Spans:
    """Return the surroundings of what differs from the first reading. A mark that agrees with it changes nothing."""
    first, marked = 2 * reading.chain + reading.is_s2, 2 * fixed["candidate"] + fixed["is_s2"]
    lost = reading.chain[~is_free[reading.chain] & ~np.isin(first, marked)]
    changes_s = np.concatenate([reading.centre_s[lost], fixed["time_s"][~np.isin(marked, first)]])
    return _widened(np.vstack([around(changes_s, 0), opened]), _REACH_S)


def _widened(spans: Spans, margin_s: float) -> Spans:
    return union(spans + np.array([-margin_s, margin_s]))
