"""Methods' scores over a study: how two of them differ, how they do on murmurs, and on unaided readings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from phonomark._services.evaluation.cases import ScoredRecording
from phonomark._services.evaluation.murmurs import murmur_counts, murmur_figures
from phonomark._services.evaluation.summary import ScoreSummary, by_person, summarise
from phonomark._services.study.index import Index
from phonomark_algorithms._scoring import Counts, Score, percentile_intervals, resampled_totals


class Estimate(NamedTuple):
    """A figure with its 95% confidence interval, where it has one."""

    value: float | None
    low: float | None = None
    high: float | None = None
    decimals: int = 1


Figures = dict[str, int | Estimate]
"""Counts, and the figures that follow from them, by the names that the CSV and JSON files use."""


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

    def by_aid(self, method: str) -> Figures:
        """Score a method against unaided and aided readings apart. Empty unless there are readings of both kinds."""
        return self._figures(lambda each: each.scores[method].by_aid, _aid_figures)

    def murmurs(self, method: str) -> Figures:
        """Score a method's murmurs. Empty unless the gold standard has one."""
        return self._figures(
            lambda each: murmur_counts(each.scores[method].murmurs, self._murmur_in(each)), murmur_figures
        )

    def _figures(
        self,
        counts_of: Callable[[ScoredRecording], Any],
        figures_of: Callable[[Any], Mapping[str, int | float | None]],
    ) -> Figures:
        """Add up the recordings' counts, and give each percentage its interval from resampling people."""
        groups = by_person(((each.path, counts_of(each)) for each in self.recordings), self.index)
        people = np.array([np.sum(own, axis=0).ravel() for own in groups])
        figures = figures_of(people.sum(axis=0).tolist()) if groups else {}
        totals = resampled_totals(people).tolist() if figures and self.with_intervals and len(groups) > 1 else []
        drawn = list(map(figures_of, totals))
        limits = percentile_intervals({name: np.array([each.get(name) for each in drawn], float) for name in figures})
        # Where every resample gives the same value, as with one murmur that was found, that is no proof of certainty.
        limits = {name: (low, high) for name, (low, high) in limits.items() if high - low > 1e-9}
        return {
            name: value if isinstance(value, int) else Estimate(value, *limits.get(name, ()))
            for name, value in figures.items()
        }

    @cached_property
    def _has_marked_murmurs(self) -> bool:
        return any(score.murmurs.gold_s for each in self.recordings for score in each.scores.values())

    def _murmur_in(self, recording: ScoredRecording) -> str:
        """Return the gold finding on a murmur: as stated, by the rater or else in the index, or as the marks have it.

        The lack of a mark says that there is none only in finished work, and in a study that marks murmurs at all.
        """
        reading = recording.reading
        stated = (reading.work.findings if reading else self.index.cells(recording.path) or {}).get("murmur", "")
        if stated or any(score.murmurs.gold_s for score in recording.scores.values()):
            return stated.lower() or "present"
        is_open = reading is not None and (reading.work.state != "finished" or bool(reading.gold.disputes))
        return "absent" if self._has_marked_murmurs and not is_open else ""

    def differing_recordings(self, first: str, second: str) -> list[RecordingDifference]:
        """Return the recordings on which the two methods' F1 differ, the largest difference first."""
        differing = []
        for each in self.recordings:
            # Without a gold sound F1 is 0 for a method that finds any, and undefined for one that rightly finds none.
            own, other = (100.0 if (f1 := each.scores[name].f1) is None else f1 for name in (first, second))
            if own != other:
                differing.append(RecordingDifference(each, own, other))
        return sorted(differing, key=lambda each: -abs(each.first - each.second))


def _aid_figures(counts: Sequence[float]) -> dict[str, int | float | None]:
    half = len(Counts._fields)
    aided, unaided = Score(Counts._make(counts[:half])), Score(Counts._make(counts[half:]))
    if unaided.f1 is None or aided.f1 is None:
        return {}
    readings = {"unaided_readings": int(unaided.counts.recordings), "aided_readings": int(aided.counts.recordings)}
    return {**readings, "unaided_f1": unaided.f1, "aided_f1": aided.f1, "difference": aided.f1 - unaided.f1}
