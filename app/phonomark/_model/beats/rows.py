"""The rows of the Beats view: one for each beat, and more for whatever time those do not show."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phonomark._model.beats.stack import BeatStack
from phonomark_algorithms._beats import AFTER_NEXT_S1_S, Indices
from phonomark_algorithms._core import Signal
from phonomark_algorithms._intervals import NONE, Span, union, without

Alignment = Literal["S1", "S2", "R"]
Order = Literal["time", "length", "unlikeness"]

_LONG_CYCLE_QUANTILE = 0.98
_SHORTEST_GAP_S = 0.002
_INSIDE_S = 0.001


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows from top to bottom. Together they show every moment of the recording."""

    stack: BeatStack
    axis_s: Span
    """The typical time that a row spans."""
    alignment: Alignment
    zero_s: float
    """The typical time of the point that the beats are aligned on."""
    beats: Indices
    """Each row's beat, or `NONE` for time that belongs to no beat."""
    origins_s: Signal
    """The time in the recording that each row shows at typical time 0. Rows are never stretched."""
    starts_s: Signal
    ends_s: Signal
    """The stretch of the recording that each row shows."""

    def __len__(self) -> int:
        return len(self.beats)

    def row_at(self, time_s: float) -> int | None:
        """Return the row that a moment belongs to. Rows overlap a little, and then that is its beat's own."""
        shows_it, is_beat = (self.starts_s <= time_s) & (time_s <= self.ends_s), self.beats != NONE
        is_own = is_beat & (self.beats == self.stack.beats_at(np.array([time_s]))[0])
        return next((int(rows.argmax()) for rows in (shows_it & ~is_beat, is_own, shows_it) if rows.any()), None)

    def own_span(self, row: int) -> Span:
        """Return the time that a row stands for, without what it repeats of the next row."""
        stack, beat = self.stack, int(self.beats[row])
        start_s, end_s = float(self.starts_s[row]), float(self.ends_s[row])
        if beat == NONE:
            return start_s, end_s
        next_start_s = float(stack.spans[beat + 1, 0]) if beat + 1 < stack.count else np.inf
        return max(float(stack.spans[beat, 0]), 0.0), next_start_s if stack.is_whole[beat] else min(next_start_s, end_s)

    def home_s(self, row: int) -> float:
        """Return where the playhead rests in a row: on its S1, or just inside a row that has none."""
        beat = self.beats[row]
        return float(self.starts_s[row] + _INSIDE_S if beat == NONE else max(self.stack.warp.s1_s[beat], _INSIDE_S))


def lay_out_rows(stack: BeatStack, alignment: Alignment, order: Order, unlikeness: Signal, r_times_s: Signal) -> Rows:
    """Align and sort the beats, and add rows for the rest: in their place if sorted by time, and else at the end.

    Without any R peak, beats are aligned on S1. A beat that lacks the point of alignment is placed by its S1.
    """
    warp, duration_s = stack.warp, stack.signals.duration_s
    longest_s = np.quantile(np.r_[stack.cycles_s[stack.is_whole], warp.cycle_s], _LONG_CYCLE_QUANTILE)
    low_s, high_s = -warp.lead_s, max(float(longest_s), warp.cycle_s) + AFTER_NEXT_S1_S
    zero_s, origins_s = 0.0, warp.s1_s
    if alignment == "S2" and stack.has_s2.any():
        zero_s, origins_s = warp.systole_s, np.where(stack.has_s2, warp.s2_s - warp.systole_s, warp.s1_s)
    elif alignment == "R" and not np.isnan(r_times_s).all():
        zero_s = float(np.nanmedian(r_times_s - warp.s1_s))
        origins_s = np.where(np.isnan(r_times_s), warp.s1_s, r_times_s - zero_s)
    else:
        alignment = "S1"
    following_s = np.r_[warp.s1_s, np.inf][1:] + AFTER_NEXT_S1_S
    starts_s = np.maximum(origins_s + low_s, 0.0)
    ends_s = np.minimum(np.minimum(origins_s + high_s, following_s), duration_s).clip(starts_s)
    gaps = without(np.array([[0.0, duration_s]]), union(np.column_stack([starts_s, ends_s])))
    pieces = np.array(
        [
            (first_s, min(first_s + high_s - low_s, end_s))
            for start_s, end_s in gaps.tolist()
            for first_s in np.arange(start_s, end_s - _SHORTEST_GAP_S, high_s - low_s).tolist()
        ]
    ).reshape(-1, 2)
    # A short piece just before a beat is mostly the end of a beat whose S1 is missing, so it is set in line with them.
    leads_in = np.isin(pieces[:, 1], starts_s) & (pieces[:, 1] - pieces[:, 0] <= warp.cycle_s)
    piece_origins_s = np.where(leads_in, pieces[:, 1] - warp.cycle_s, pieces[:, 0]) - low_s
    if order == "time":
        keys = np.r_[warp.s1_s, pieces[:, 0]]
    else:
        beat_keys = np.nan_to_num(stack.cycles_s, nan=1e9) if order == "length" else -unlikeness
        keys = np.r_[beat_keys, np.full(len(pieces), np.inf)]
    ranks = np.argsort(keys, kind="stable")
    return Rows(
        stack,
        (low_s, high_s),
        alignment,
        zero_s,
        np.r_[np.arange(stack.count), np.full(len(pieces), NONE)][ranks],
        np.r_[origins_s, piece_origins_s][ranks],
        np.r_[starts_s, pieces[:, 0]][ranks],
        np.r_[ends_s, pieces[:, 1]][ranks],
    )
