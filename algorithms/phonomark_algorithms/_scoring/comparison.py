"""Scoring the sounds that one method found in one recording against its gold standard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.labels import SOUND_LABELS
from phonomark_algorithms._core.types import Timed
from phonomark_algorithms._intervals import spans as _spans
from phonomark_algorithms._intervals.beat_table import S2_PARTS, BeatTable
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._intervals.spans import Span, Spans
from phonomark_algorithms._scoring.matching import (
    TOLERANCE_S,
    Indices,
    Pairs,
    Sounds,
    match_centres,
    match_enclosed,
    match_peaks,
)
from phonomark_algorithms._scoring.score import Counts, Score

_Item = TypeVar("_Item", bound=Timed)
OutcomeKind = Literal["hit", "miss", "false", "swapped"]

UNMARKED_CYCLES = 1.5
"""A stretch without marks that is this many cycles long counts as not annotated."""
UNKNOWN_CYCLE_S = 1.0
CURVE_TOLERANCES_MS = tuple(range(10, 151, 10))
"""The tolerances at which `tolerance_counts` scores."""
MAX_GAP_S = 0.05
"""The longest unscored gap that does not interrupt a cycle. Label files have small gaps between rows."""


class Outcome(NamedTuple):
    """One gold sound as hit, missed or swapped, or one found sound as false."""

    kind: OutcomeKind
    time_s: float
    gold: Timed | None
    found: Timed | None


@dataclass(frozen=True, eq=False)
class Comparison(Score):
    """A score with the outcomes behind it, sorted by time."""

    outcomes: tuple[Outcome, ...] = ()


def compare(gold: Sequence[Timed], found: Sequence[Timed], annotated: Sequence[Span] | None = None) -> Comparison:
    """Score the S1 and S2 that a method found against a gold standard.

    A found sound is a hit if it has the name of a gold sound and its peak lies inside that sound, give or take 20 ms,
    or within 60 ms of a gold mark without edges. Sounds are paired one to one. An A2 or P2 that lies in no S2 stands
    for one.

    Parameters
    ----------
    gold : sequence of Mark or Event
        The true sounds. Time that is labelled `unusable` here is not scored.
    found : sequence of Mark or Event
        The sounds to score, in any order.
    annotated : sequence of (start_s, end_s), optional
        The time that the gold standard covers, outside which nothing is scored. By default it is the
        `annotated` of `gold`, which marks that were read from a file have; failing that, all time counts.

    Returns
    -------
    Comparison
        Has `f1`, `centre_f1`, `qp`, `cp`, `fnr`, `fpr`, `accuracy` and `der`, from 0 to 100, and `edge_error_ms`.
        A figure with nothing to count is None, as are those that need edges where either side has none.

    Raises
    ------
    ValueError
        If a time is NaN or infinite, or a sound or an annotated span ends before it starts.

    Examples
    --------
    >>> from phonomark_algorithms import Event, compare
    >>> gold = [Event("S1", 0.10, 0.15, 0.20), Event("S2", 0.40, 0.44, 0.48), Event("S1", 0.90, 0.95, 1.00)]
    >>> found = [Event("S1", 0.11, 0.16, 0.21), Event("S2", 0.41, 0.45, 0.49)]
    >>> score = compare(gold, found)
    >>> score.f1, round(score.edge_error_ms)
    (80.0, 10)
    >>> compare(gold, found, annotated=[(0.0, 0.6)]).f1
    100.0
    """
    annotated = getattr(gold, "annotated", None) if annotated is None else annotated
    gold, found = with_implied_s2(gold), with_implied_s2(found)
    golds, founds, scored = _scored_sounds(gold, found, annotated)
    hits, swaps = match_peaks(golds, founds)
    false = _unmatched(founds.peak_s, hits, scored)
    centres, enclosed = match_centres(golds, founds), match_enclosed(golds, founds)
    not_enclosing = _unmatched(founds.peak_s, enclosed, scored)
    errors_ms, is_s1 = _edge_errors_ms(golds, founds, hits)
    cycles, right_cycles = _count_cycles(golds, founds, enclosed, founds.peak_s[not_enclosing], scored)
    counts = Counts(
        recordings=1,
        flawless=int(len(hits[0]) == len(golds) and not len(false)),
        gold=len(golds),
        hits=len(hits[0]),
        false=len(false),
        swapped=len(swaps[0]),
        centre_hits=len(centres[0]),
        centre_false=len(_unmatched(founds.centre_s, centres, scored)),
        predicted=len(enclosed[0]) + len(not_enclosing),
        enclosing=len(enclosed[0]),
        cycles=cycles,
        right_cycles=right_cycles,
        s1_termini=int(is_s1.sum()),
        s1_termini_ms=float(errors_ms[is_s1].sum()),
        s2_termini=int((~is_s1).sum()),
        s2_termini_ms=float(errors_ms[~is_s1].sum()),
    )
    if len(golds) and golds.has_edges.all() and (founds.has_edges.any() or not len(founds)):
        counts = _with_time_covered(counts, gold, found, scored)
    return Comparison(counts, errors_ms.ravel(), _outcomes(golds, founds, hits, swaps, false))


def tolerance_counts(
    gold: Sequence[Timed], found: Sequence[Timed], annotated: Sequence[Span] | None = None
) -> NDArray[np.int64]:
    """Return a row of hits and a row of false sounds, matched by their centres at each of `CURVE_TOLERANCES_MS`."""
    golds, founds, scored = _scored_sounds(with_implied_s2(gold), with_implied_s2(found), annotated)
    matches = [match_centres(golds, founds, tolerance_ms / 1000) for tolerance_ms in CURVE_TOLERANCES_MS]
    return np.array([(len(pairs[0]), len(_unmatched(founds.centre_s, pairs, scored))) for pairs in matches]).T


def marked_spans(gold: Sequence[Timed]) -> list[Span]:
    """Return the time that a rater has covered so far: each run of sounds, from its first to its last."""
    sounds = _spans.spans_of(with_implied_s2(gold), *SOUND_LABELS)
    bridge_s = UNMARKED_CYCLES * (measure(gold).t11_s or UNKNOWN_CYCLE_S)
    runs = _spans.union(sounds + np.array([0.0, bridge_s])) + np.array([-TOLERANCE_S, TOLERANCE_S - bridge_s])
    return [(max(start_s, 0.0), end_s) for start_s, end_s in runs.tolist()]


def with_implied_s2(items: Sequence[_Item]) -> Sequence[_Item]:
    """Add an S2 wherever only its parts, A2 or P2, are marked. It covers them, and peaks at the first."""
    if not any(item.label in S2_PARTS for item in items):
        return items
    table = BeatTable(items)
    implied = []
    for index in table.sounds.tolist():
        part: Any = table.items.items[index]
        if part.label in S2_PARTS:
            start_s, end_s = table.edges_s[index].tolist()
            edges = {"start_s": start_s, "end_s": end_s} if start_s < end_s else {}
            implied.append(replace(part, label="S2", **edges))
    return sorted([*items, *implied], key=lambda item: item.peak_s)


def _scored_sounds(
    gold: Sequence[Timed], found: Sequence[Timed], annotated: Sequence[Span] | None
) -> tuple[Sounds, Sounds, Spans]:
    """Return the gold sounds that count, all found sounds, and the time that is scored."""
    unusable = _spans.spans_of(gold, "unusable")
    is_hidden = _spans.contains(unusable, [item.peak_s for item in gold])
    golds = Sounds.of(item for item, hidden in zip(gold, is_hidden, strict=True) if not hidden)
    founds = Sounds.of(found)
    scored = _spans.without(_annotated_time(annotated, golds, founds), unusable)
    if annotated is not None:
        is_scored = _spans.contains(scored, golds.peak_s)
        golds = Sounds.of(item for item, keep in zip(golds.items, is_scored, strict=True) if keep)
    return golds, founds, scored


def _annotated_time(annotated: Sequence[Span] | None, gold: Sounds, found: Sounds) -> Spans:
    if annotated is None:
        times_s = np.r_[gold.start_s, gold.end_s, found.start_s, found.end_s, 0.0]
        return _spans.union([(times_s.min(), times_s.max() + 1e-9)])
    if not all(start_s <= end_s for start_s, end_s in annotated):
        raise ValueError("an annotated span ends before it starts")
    return _spans.union(annotated)


def _unmatched(times_s: NDArray[np.float64], pairs: Pairs, scored: Spans) -> Indices:
    """Return the found sounds in scored time that have no partner."""
    is_left = _spans.contains(scored, times_s)
    is_left[pairs[1]] = False
    return np.flatnonzero(is_left)


def _edge_errors_ms(gold: Sounds, found: Sounds, hits: Pairs) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Return |B| and |E| for each hit in which both sounds have edges, and which of them are S1."""
    golds, founds = (indices[gold.has_edges[hits[0]] & found.has_edges[hits[1]]] for indices in hits)
    errors_s = np.column_stack([gold.start_s[golds] - found.start_s[founds], gold.end_s[golds] - found.end_s[founds]])
    return 1000 * np.abs(errors_s), gold.is_s1[golds]


def _count_cycles(
    gold: Sounds, found: Sounds, enclosed: Pairs, false_s: NDArray[np.float64], scored: Spans
) -> tuple[int, int]:
    """Return N_O and N_C of eq. 23.

    A cycle is an S1 with its S2. It is right if these, and the sounds before and after them, are found and named,
    with nothing false in between. Where scored time ends, the neighbour beyond it is not asked for.
    """
    is_right = np.zeros(len(gold), bool)
    is_right[enclosed[0]] = gold.is_s1[enclosed[0]] == found.is_s1[enclosed[1]]
    from_s, to_s = gold.peak_s[:-1], gold.peak_s[1:]
    is_linked = _spans.covered_s(scored, from_s, to_s) >= to_s - from_s - MAX_GAP_S
    is_clean = is_right[:-1] & is_right[1:] & (np.diff(np.searchsorted(false_s, gold.peak_s)) == 0)
    is_unbroken = np.r_[True, is_clean | ~is_linked, True]
    systoles = np.flatnonzero(gold.is_s1[:-1] & ~gold.is_s1[1:] & is_linked)
    return len(systoles), int(np.sum(is_unbroken[systoles] & is_unbroken[systoles + 1] & is_unbroken[systoles + 2]))


def _with_time_covered(counts: Counts, gold: Sequence[Timed], found: Sequence[Timed], scored: Spans) -> Counts:
    """Add TP, FP, TN and FN in seconds, where positive means inside any heart sound (Mondal 2013)."""
    gold_time, found_time = (
        _spans.intersection(_spans.spans_of(each, *SOUND_LABELS), scored) for each in (gold, found)
    )
    return counts._replace(
        true_positive_s=_spans.length_s(_spans.intersection(gold_time, found_time)),
        false_positive_s=_spans.length_s(_spans.without(found_time, gold_time)),
        true_negative_s=_spans.length_s(_spans.without(_spans.without(scored, gold_time), found_time)),
        false_negative_s=_spans.length_s(_spans.without(gold_time, found_time)),
    )


def _outcomes(gold: Sounds, found: Sounds, hits: Pairs, swaps: Pairs, false: Indices) -> tuple[Outcome, ...]:
    """List every gold sound and every false sound with its outcome, sorted by time."""
    outcomes = [Outcome("miss", item.peak_s, item, None) for item in gold.items]
    paired: tuple[tuple[OutcomeKind, Pairs], ...] = (("hit", hits), ("swapped", swaps))
    for kind, (golds, founds) in paired:
        for place, partner in zip(golds.tolist(), founds.tolist(), strict=True):
            outcomes[place] = Outcome(kind, gold.items[place].peak_s, gold.items[place], found.items[partner])
    extra = (found.items[place] for place in np.setdiff1d(false, swaps[1]).tolist())
    outcomes += (Outcome("false", item.peak_s, None, item) for item in extra)
    return tuple(sorted(outcomes, key=lambda outcome: outcome.time_s))
