"""How two methods differ on the same recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from phonomark._services.evaluation.cases import ScoredRecording
from phonomark._services.evaluation.summary import ScoreSummary, summarise
from phonomark._services.study.index import Index
from phonomark_algorithms._scoring import percentile_intervals


class Estimate(NamedTuple):
    """A figure with its 95% confidence interval, where it has one."""

    value: float | None
    low: float | None = None
    high: float | None = None
    decimals: int = 1


class RecordingDifference(NamedTuple):
    """The F1 of two methods on one recording."""

    recording: ScoredRecording
    first: float
    second: float


@dataclass(frozen=True)
class StudyScores:
    """The scores of several methods on the same recordings."""

    methods: Sequence[str]
    recordings: Sequence[ScoredRecording]
    index: Index
    with_intervals: bool = True

    @cached_property
    def summaries(self) -> dict[str, ScoreSummary]:
        return {
            method: summarise(
                ((each.path, each.scores[method]) for each in self.recordings),
                self.index,
                with_intervals=self.with_intervals,
            )
            for method in self.methods
        }

    @property
    def knows_people(self) -> bool:
        return any(self.index.person(each.path) for each in self.recordings)

    def difference(self, first: str, second: str, figure: str = "f1") -> Estimate:
        """Return the first method's pooled figure less the second's, with a paired bootstrap interval.

        Each resample draws the same people for both methods, so the differences between people cancel.
        """
        ours, theirs = self.summaries[first], self.summaries[second]
        own, other = getattr(ours.score, figure), getattr(theirs.score, figure)
        if own is None or other is None:
            return Estimate(None)
        resampled = {figure: ours.resampled[figure] - theirs.resampled[figure]} if ours.resampled else {}
        return Estimate(own - other, *percentile_intervals(resampled).get(figure, ()))

    def differing_recordings(self, first: str, second: str) -> list[RecordingDifference]:
        """Return the recordings on which the two methods' F1 differ, the largest difference first."""
        differing = []
        for each in self.recordings:
            # Without a gold sound F1 is 0 for a method that finds any, and undefined for one that rightly finds none.
            own, other = (100.0 if (f1 := each.scores[name].f1) is None else f1 for name in (first, second))
            if own != other:
                differing.append(RecordingDifference(each, own, other))
        return sorted(differing, key=lambda each: -abs(each.first - each.second))
