"""Scores of found sounds against a gold standard. numpy only, so that the window can show them live."""

from phonomark_algorithms._scoring.comparison import (
    CURVE_TOLERANCES_MS,
    Comparison,
    Outcome,
    compare,
    marked_spans,
    tolerance_counts,
    with_implied_s2,
)
from phonomark_algorithms._scoring.matching import TOLERANCE_S
from phonomark_algorithms._scoring.score import FIGURES, Counts, Score
from phonomark_algorithms._scoring.statistics import (
    confidence_intervals,
    percentile_intervals,
    resampled_figures,
    resampled_totals,
    roc_auc,
)

__all__ = [
    "CURVE_TOLERANCES_MS",
    "FIGURES",
    "TOLERANCE_S",
    "Comparison",
    "Counts",
    "Outcome",
    "Score",
    "compare",
    "confidence_intervals",
    "marked_spans",
    "percentile_intervals",
    "resampled_figures",
    "resampled_totals",
    "roc_auc",
    "tolerance_counts",
    "with_implied_s2",
]
