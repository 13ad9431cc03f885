"""How a study's raters agree: with each other, with and without proposals, with themselves, and trainees with the gold.

Intervals come from resampling people, because one person's recordings are alike.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from phonomark._formats.disk.files import natural_key
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.raters.agreement import Agreement, agreement
from phonomark._model.raters.kappa import Count, figures_of
from phonomark._services.evaluation.differences import Estimate
from phonomark._services.study.final import Reading
from phonomark._services.study.index import Index, column_key
from phonomark._services.study.reader import Study, StudyRecording
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED
from phonomark_algorithms._scoring import percentile_intervals, resampled_totals

FINAL = "final answer"
"""Stands for the gold standard where a trainee is compared with it."""
AIDS = ("aided", "mixed", "unaided")
"""A pair of readings, by how many of the two were made without proposals."""
NOT_GIVEN = "(not given)"
_NONE = Agreement(())


@dataclass(frozen=True)
class RecordingAgreement:
    """All comparisons of the readings of one recording."""

    name: str
    raters: Agreement
    person: str = ""
    """Empty if that is not known. The recording then counts as a person of its own."""
    facts: Mapping[str, str] = field(default_factory=dict)
    unaided: Collection[str] = ()
    again: Mapping[str, Agreement] = field(default_factory=dict)
    """For each rater who read it twice, the two readings."""
    trainees: Mapping[str, Agreement] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not (self.raters.pairs or self.again or self.trainees)

    def with_aid(self, aid: str) -> Agreement:
        """Return the pairs of readings that are one of `AIDS`."""
        pairs = tuple(
            p for p in self.raters.pairs if AIDS[(p.first in self.unaided) + (p.second in self.unaided)] == aid
        )
        return self.raters if pairs == self.raters.pairs else Agreement(pairs)

    def of_pair(self, names: Collection[str]) -> Agreement:
        return next((pair.agreement for pair in self.raters.pairs if {pair.first, pair.second} == set(names)), _NONE)


class PooledAgreement:
    """One kind of comparison, added up over the recordings that have it, with intervals."""

    def __init__(
        self, recordings: Iterable[RecordingAgreement], pick: Callable[[RecordingAgreement], Agreement]
    ) -> None:
        parts = [(each.person or (each.name,), picked) for each in recordings if (picked := pick(each)).pairs]
        self.total = Agreement.pooled(part for _, part in parts)
        self.people: dict[object, list[Agreement]] = {}
        for person, part in parts:
            self.people.setdefault(person, []).append(part)

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% limits of each figure. There are none for one person, or a figure that rests on one."""
        resampled = self._resampled(list(self.people))
        intervals = percentile_intervals(resampled).items()
        return {
            name: (low, high)
            for name, (low, high) in intervals
            if high - low > 1e-9 or not np.isnan(resampled[name]).any()
        }

    def estimate(self, figure: str) -> Estimate:
        return _estimate(figure, self.total.figure(figure), self.intervals)

    def less(self, other: "PooledAgreement", figures: Iterable[str]) -> dict[str, Estimate]:
        """Return these figures less the other's. Each resample draws the same people for both."""
        everyone = list(self.people | other.people)
        ours, theirs = self._resampled(everyone), other._resampled(everyone)
        intervals = percentile_intervals({name: ours[name] - theirs[name] for name in ours.keys() & theirs.keys()})
        values = {name: (self.total.figure(name), other.total.figure(name)) for name in figures}
        return {
            name: _estimate(name, None if own is None or their is None else own - their, intervals)
            for name, (own, their) in values.items()
        }

    def _resampled(self, everyone: Sequence[object]) -> dict[str, Count]:
        if len(self.people) < 2:
            return {}
        columns = {key: at for at, key in enumerate(self.total.tally)}
        counts = np.zeros((len(everyone), len(columns)))
        for row, person in zip(counts, everyone, strict=True):
            for part in self.people.get(person, ()):
                row[[columns[key] for key in part.tally]] += list(part.tally.values())
        return figures_of(dict(zip(columns, resampled_totals(counts).T, strict=True)))


@dataclass(frozen=True)
class StudyAgreement:
    """The comparisons in each recording that has any, and their sums."""

    recordings: Sequence[RecordingAgreement]
    problems: tuple[FileError, ...] = ()
    index: Index = field(default_factory=Index)
    warnings: tuple[str, ...] = ()

    @property
    def by_recording(self) -> dict[str, Agreement]:
        """The agreement among the raters of each recording that has two or more, by its name."""
        return {each.name: each.raters for each in self.recordings if each.raters.pairs}

    @property
    def pooled(self) -> Agreement:
        return self.overall.total

    @cached_property
    def overall(self) -> PooledAgreement:
        return PooledAgreement(self.recordings, lambda each: each.raters)

    @cached_property
    def by_pair(self) -> dict[str, PooledAgreement]:
        pairs = {f"{pair.first} and {pair.second}": pair.agreement.raters for pair in self.pooled.pairs}
        return self._pooled(
            sorted(pairs, key=natural_key) if len(self.recordings) > 1 else pairs,
            lambda each, name: each.of_pair(pairs[name]),
        )

    @cached_property
    def by_aid(self) -> dict[str, PooledAgreement]:
        return self._pooled(AIDS, RecordingAgreement.with_aid)

    @cached_property
    def aided_less_unaided(self) -> dict[str, Estimate]:
        """How far the proposals led the raters. Empty unless there are pairs of both kinds."""
        aided, unaided = self.by_aid.get("aided"), self.by_aid.get("unaided")
        return aided.less(unaided, ("f1", "kappa")) if aided and unaided else {}

    @cached_property
    def with_themselves(self) -> dict[str, PooledAgreement]:
        names = sorted({name for each in self.recordings for name in each.again})
        return self._pooled(names, lambda each, name: each.again.get(name, _NONE))

    @cached_property
    def trainees(self) -> dict[str, PooledAgreement]:
        names = sorted({name for each in self.recordings for name in each.trainees})
        return self._pooled(names, lambda each, name: each.trainees.get(name, _NONE))

    def by_group(self, column: str) -> dict[str, PooledAgreement]:
        """Pool the recordings that have each value in a column of the index."""
        groups: dict[str, list[RecordingAgreement]] = {}
        for each in self.recordings:
            if each.raters.pairs:
                groups.setdefault(each.facts.get(column) or NOT_GIVEN, []).append(each)
        return {
            name: PooledAgreement(groups[name], lambda each: each.raters) for name in sorted(groups, key=natural_key)
        }

    def _pooled(
        self, names: Iterable[str], pick: Callable[[RecordingAgreement, str], Agreement]
    ) -> dict[str, PooledAgreement]:
        pooled = {name: PooledAgreement(self.recordings, lambda each, name=name: pick(each, name)) for name in names}  # type: ignore[misc]
        return {name: each for name, each in pooled.items() if each.people}


def study_agreement(
    study: Study, raters: Collection[str] | None = None, control: Control = UNATTENDED
) -> StudyAgreement:
    """Compare the raters who have a vote, or the chosen ones, in every recording."""
    (index, warnings), found, problems = usable_index(study), [], list(study.strays)
    for recording in (each for each in study.each(control) if len(each.files) > 1):
        problems += recording.problems_of(raters)
        found.append(recording_agreement(recording, index, raters))
    return StudyAgreement([each for each in found if not each.is_empty], tuple(problems), index, warnings)


def recording_agreement(
    recording: StudyRecording,
    index: Index,
    raters: Collection[str] | None = None,
    shown: Callable[[Reading], Reading] = lambda reading: reading,
) -> RecordingAgreement:
    """Compare one recording's readings. `shown` may put codes in place of their names."""
    chosen = [shown(each) for each in recording.chosen(raters) if each.role != "consensus"]
    readings = {each.rater: each for each in sorted(chosen, key=lambda each: each.rater.casefold())}
    voters = {str(name): each for name, each in readings.items() if raters or each.role == "rater"}
    again, trainees = {}, {}
    for name, each in readings.items():
        if each.role == "again" and (first := readings.get(each.first_rater)):
            again[str(first.rater)] = _compare({"first reading": first, "second reading": each})
        elif each.role == "trainee" and (final := recording.final.reading):
            trainees[str(name)] = _compare({FINAL: shown(final), str(name): each})
    again, trainees = ({name: each for name, each in found.items() if each.pairs} for found in (again, trainees))
    unaided = [name for name, each in voters.items() if each.unaided]
    person, facts = index.person(recording.path), index.cells(recording.path) or {}
    return RecordingAgreement(recording.name, _compare(voters), person, facts, unaided, again, trainees)


def usable_index(study: Study) -> tuple[Index, tuple[str, ...]]:
    """Return the study's index; if it cannot be read, an empty one and a warning, since marks do not depend on it."""
    try:
        return study.index, ()
    except FileError as error:
        return Index(), (f"Nothing is known of the people, because {error.path.name} cannot be used: {error.cause}.",)


def index_columns(index: Index, headings: Iterable[str]) -> list[str]:
    """Return the index's name for each heading. Raise `PhonomarkError` for one that it lacks."""
    for heading in headings:
        if column_key(heading) not in index.columns:
            choices = f"choose from {', '.join(index.columns)}" if index.columns else "the study has no index.csv"
            raise PhonomarkError(f"there is no column {heading!r}; {choices}")
    return list(dict.fromkeys(map(column_key, headings)))


def agreement_of(readings: Iterable[Reading]) -> Agreement:
    """Compare those raters of one recording who have a vote."""
    return _compare({str(each.rater): each for each in readings if each.role == "rater"})


def _compare(readings: Mapping[str, Reading]) -> Agreement:
    """Compare readings in the time that each has covered."""
    golds = {name: each.gold for name, each in readings.items() if each.gold.annotated}
    return agreement(
        {name: gold.marks for name, gold in golds.items()},
        {name: gold.annotated for name, gold in golds.items()},
        {name: each.work.findings for name, each in readings.items()},
    )


def _estimate(figure: str, value: float | None, intervals: Mapping[str, tuple[float, float]]) -> Estimate:
    decimals = 3 if figure.endswith(("kappa", "alpha")) else 1
    low, high = intervals.get(figure, (None, None))
    return Estimate(None) if value is None else Estimate(value, low, high, decimals)
