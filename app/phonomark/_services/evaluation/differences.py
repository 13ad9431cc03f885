"""Methods' scores over a study: how two of them differ, how they do on murmurs, and on unaided readings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonomark._services.evaluation.cases import ScoredRecording
from phonomark._services.evaluation.murmurs import MurmurCounts, murmur_counts
from phonomark._services.evaluation.summary import ScoreSummary, summarise
from phonomark._services.study.index import Index
from phonomark_algorithms._scoring import Score, percentile_intervals, resampled_figures, resampled_totals


class Estimate(NamedTuple):
    """A figure with its 95% confidence interval, where it has one."""

    value: float | None
    low: float | None = None
    high: float | None = None
    decimals: int = 1


class AidedAndUnaided(NamedTuple):
    """A method's F1 against the readings that were made without and with proposals."""

    unaided_readings: int
    aided_readings: int
    unaided: Estimate
    aided: Estimate
    difference: Estimate
    """Aided less unaided."""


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

    def by_aid(self, method: str) -> AidedAndUnaided | None:
        """Score a method against unaided and aided readings apart. None unless there are readings of both kinds."""
        people = [[_against(own, method, unaided) for own in self._people] for unaided in (True, False)]
        unaided, aided = map(Score.pooled, people)
        if unaided.f1 is None or aided.f1 is None:
            return None
        values = {"unaided": unaided.f1, "aided": aided.f1, "difference": aided.f1 - unaided.f1}
        # Both sides draw the same people, some of whom have readings of both kinds.
        resampled = [resampled_figures(side)["f1"] for side in people if self.with_intervals and len(side) > 1]
        resampled += [resampled[1] - resampled[0]] if resampled else []
        limits = percentile_intervals(dict(zip(values, resampled, strict=False)))
        estimates = (Estimate(value, *limits.get(name, ())) for name, value in values.items())
        return AidedAndUnaided(unaided.counts.recordings, aided.counts.recordings, *estimates)

    def murmurs(self, method: str) -> tuple[MurmurCounts, dict[str, Estimate]]:
        """Return a method's counts of murmurs, and the figures that follow from them."""
        counts = [
            [murmur_counts(each.scores[method].murmurs, self._murmur_in(each)) for each in own] for own in self._people
        ]
        people = [np.sum(own, axis=0) for own in counts]
        total = MurmurCounts(*sum(people, np.zeros(len(MurmurCounts._fields))).tolist())
        rows = resampled_totals(people).tolist() if self.with_intervals and len(people) > 1 else []
        drawn = [MurmurCounts(*row).figures() for row in rows]
        limits = percentile_intervals(
            {name: np.array([each[name] for each in drawn], float) for name in total.figures()}
        )
        return total, {name: Estimate(value, *limits.get(name, ())) for name, value in total.figures().items()}

    @cached_property
    def _people(self) -> list[list[ScoredRecording]]:
        by_person: dict[str | Path, list[ScoredRecording]] = defaultdict(list)
        for each in self.recordings:
            by_person[self.index.person(each.path) or each.path].append(each)
        return list(by_person.values())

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


def _against(recordings: Sequence[ScoredRecording], method: str, unaided: bool) -> Score:
    """Pool a method's scores against the unaided readings, or the aided ones."""
    scores = (pair for each in recordings for pair in each.scores[method].by_reading)
    return Score.pooled(score for is_unaided, score in scores if is_unaided == unaided)
