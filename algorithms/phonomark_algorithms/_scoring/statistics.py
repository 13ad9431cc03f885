"""ROC AUC, and confidence intervals from resampling people."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phonomark_algorithms._scoring.score import FIGURES, Counts, Score

RESAMPLES = 1000

Intervals = dict[str, tuple[float, float]]
"""The lower and upper 95% limit of each figure, by name."""


def roc_auc(positives: ArrayLike, negatives: ArrayLike) -> float | None:
    """Return the chance that a positive's value lies above a negative's, a tie counting half. None if one is empty."""
    high, low = (
        np.asarray(positives, dtype=np.float64).ravel(),
        np.sort(np.asarray(negatives, dtype=np.float64).ravel()),
    )
    if np.isnan(high).any() or np.isnan(low).any():
        raise ValueError("the values hold NaN")
    if not high.size or not low.size:
        return None
    below = np.searchsorted(low, high, side="left") + np.searchsorted(low, high, side="right")
    return float(below.sum() / (2 * high.size * low.size))


def confidence_intervals(people: Sequence[Score], seed: int = 0) -> Intervals:
    """Return 95% percentile bootstrap intervals of the pooled figures, given one score a person.

    People are drawn, not recordings or sounds, because one person's recordings are alike. Edge error is a median and
    does not pool from counts, so it has no interval; nothing has with fewer than two people.
    """
    return percentile_intervals(resampled_figures(people, seed))


def resampled_figures(people: Sequence[Score], seed: int = 0) -> dict[str, NDArray[np.float64]]:
    """Return each figure's value in every bootstrap resample of the people, or NaN where it has none.

    The draws depend only on the number of people and the seed. So for two methods scored on the same people in the
    same order, subtracting these arrays gives the paired bootstrap of their difference.
    """
    if len(people) < 2:
        return {}
    totals = resampled_totals([score.counts for score in people], seed)
    figures = [Score(Counts._make(row)).figures() for row in totals.tolist()]
    return {name: np.array([each[name] for each in figures], dtype=np.float64) for name in FIGURES}


def resampled_totals(counts: ArrayLike, seed: int = 0) -> NDArray[np.float64]:
    """Draw people with replacement, and return the sum of their counts in each resample. Each has one row of counts."""
    rows = np.asarray(counts, dtype=np.float64)
    draws = np.random.default_rng(seed).multinomial(len(rows), np.full(len(rows), 1 / len(rows)), RESAMPLES)
    return draws @ rows


def percentile_intervals(resampled: Mapping[str, NDArray[np.float64]]) -> Intervals:
    """Return the 2.5th and 97.5th percentile of each figure that has any values."""
    intervals = {}
    for name, values in resampled.items():
        if not np.isnan(values).all():
            low, high = np.nanpercentile(values, [2.5, 97.5])
            intervals[name] = (float(low), float(high))
    return intervals
