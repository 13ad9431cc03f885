"""Scores pooled over a set of recordings, with intervals from resampling people, as rows for a table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from phonomark._services.evaluation.cases import MethodScore
from phonomark._services.study.index import Index
from phonomark_algorithms._scoring import FIGURES, percentile_intervals, resampled_figures

Row = dict[str, object]
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class ScoreSummary:
    """One method's score over many recordings, with each figure's 95% confidence interval."""

    score: MethodScore
    people: int
    intervals: Mapping[str, tuple[float, float]]
    resampled: Mapping[str, NDArray[np.float64]]
    """Each figure in every bootstrap resample, from which paired differences are taken."""

    def row(self) -> Row:
        """Return the counts and figures, then each figure's `_low` and `_high` limit."""
        limits = {
            f"{name}_{side}": rounded(self.intervals[name][place]) if name in self.intervals else None
            for name in FIGURES
            for place, side in enumerate(("low", "high"))
            if name != "edge_error_ms"
        }
        return {
            "recordings": self.score.counts.recordings,
            "people": self.people,
            **score_row(self.score),
            **limits,
            "failures": self.score.failures,
            "with_choices": self.score.with_choices,
        }


def summarise(scores: Iterable[tuple[Path, MethodScore]], index: Index, *, with_intervals: bool = True) -> ScoreSummary:
    """Pool one method's scores over recordings."""
    people = list(map(MethodScore.pooled, by_person(scores, index)))
    resampled = resampled_figures(people) if with_intervals else {}
    return ScoreSummary(MethodScore.pooled(people), len(people), percentile_intervals(resampled), resampled)


def by_person(items: Iterable[tuple[Path, _Item]], index: Index) -> list[list[_Item]]:
    """Group what belongs to recordings. One whose person the index does not give counts as a person of its own."""
    people: dict[str | Path, list[_Item]] = defaultdict(list)
    for path, item in items:
        people[index.person(path) or path].append(item)
    return list(people.values())


def score_row(score: MethodScore) -> Row:
    """Return a score's counts and figures by the names that the CSV and JSON files use."""
    counts = score.counts
    return {
        "gold": counts.gold,
        "gold_from_method": score.from_method,
        "hits": counts.hits,
        "missed": counts.gold - counts.hits - counts.swapped,
        "false": counts.false - counts.swapped,
        "swapped": counts.swapped,
        **{name: rounded(value) for name, value in score.figures().items()},
        "confidence_auc": rounded(score.confidence_auc),
    }


def rounded(value: float | None) -> float | None:
    """Round a figure for a file."""
    return None if value is None else round(value, 3)
