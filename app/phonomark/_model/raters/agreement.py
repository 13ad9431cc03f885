"""How well raters agree: F1, kappa and timing differences, for each pair and over all pairs."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, compress
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import label_order
from phonomark._model.raters.kappa import ECTOPIC, FURTHER, SOUNDS, Answer, Count, Tally, figures_of
from phonomark._model.raters.pairing import MarkPair, pair_by_peak, pair_marks
from phonomark._model.review.ectopic import ectopic_s1_peaks_s
from phonomark._model.review.findings import FINDINGS, Findings, finding_title
from phonomark_algorithms import _intervals
from phonomark_algorithms._core import MAIN_LABELS, SOUND_LABELS, Label
from phonomark_algorithms._intervals import Span, Spans
from phonomark_algorithms._scoring import with_implied_s2

Point = Literal["peak", "start", "end"]
POINTS: tuple[Point, ...] = ("peak", "start", "end")
KAPPA_UNIT = "each place where either of two raters marked a sound, classed as S1, S2, S3, S4 or no mark"
SAME_PROPOSAL = "the share of the matched sounds that both raters accepted unchanged from one method"
_ALL_TIME = (-1.0, 1e9)
_Key = TypeVar("_Key")

Verdicts = Counter[tuple[str, tuple[Answer, ...]]]
"""How often each question got each set of answers."""


class Difference(NamedTuple):
    """One sound that two raters marked: the second rater's times less the first's, None without both edges."""

    label: Label
    time_s: float
    """The mean of the two peaks."""
    peak_ms: float
    start_ms: float | None
    end_ms: float | None
    is_same_proposal: bool


@dataclass(frozen=True)
class BlandAltman:
    """The mean difference, and the limits of agreement at 1.96 standard deviations (None for one sound)."""

    count: int
    bias_ms: float
    limits_ms: tuple[float, float] | None


@dataclass(frozen=True)
class AnswerAgreement:
    """How well raters agree on a finding, or on which beats are ectopic."""

    count: int
    """The recordings, or beats, for which two or more raters answered."""
    agreed: int
    """Those for which they all said the same."""
    kappa: float | None
    """None where chance alone gives full agreement, as when every answer is the same, or where cases are too few."""


@dataclass(frozen=True)
class Pair:
    """What two raters said of the time that both covered."""

    first: str
    second: str
    verdicts: Verdicts
    differences: tuple[Difference, ...] = ()
    totals: Counter[str] = field(default_factory=Counter)
    """Sounds that are the `same_proposal`, `both_repeated` or `left_out`; and the three times of murmur, in µs."""
    recordings: int = 1

    @property
    def agreement(self) -> "Agreement":
        """The figures of this pair alone."""
        return Agreement((self,), self.verdicts, self.recordings)

    def swapped(self) -> "Pair":
        """Return the same counts with the second rater first."""
        verdicts = Counter({(question, answers[::-1]): count for (question, answers), count in self.verdicts.items()})
        differences = tuple(
            Difference(label, time_s, -peak_ms, start_ms and -start_ms, end_ms and -end_ms, is_same)
            for label, time_s, peak_ms, start_ms, end_ms, is_same in self.differences
        )
        return Pair(self.second, self.first, verdicts, differences, self.totals, self.recordings)


@dataclass(frozen=True)
class Agreement:
    """Figures over all pairs of raters."""

    pairs: tuple[Pair, ...]
    units: Verdicts = field(default_factory=Counter)
    """The answers of all raters side by side, so that a recording counts once however many pairs it has."""
    recordings: int = 1

    @staticmethod
    def pooled(agreements: Iterable["Agreement"]) -> "Agreement":
        """Add up recordings pair by pair, whoever rated which."""
        rated = [each for each in agreements if each.pairs]
        by_raters: dict[frozenset[str], list[Pair]] = {}
        for pair in (pair for each in rated for pair in each.pairs):
            by_raters.setdefault(frozenset((pair.first, pair.second)), []).append(pair)
        units, recordings = _sum(each.units for each in rated), sum(each.recordings for each in rated)
        return Agreement(tuple(map(_summed, by_raters.values())), units, recordings)

    @cached_property
    def tally(self) -> Tally:
        counts: Counter[tuple[Any, ...]] = Counter(
            {(question, None, answers): n for (question, answers), n in self.units.items()}
        )
        for pair in self.pairs:
            names, step = tuple(sorted((pair.first, pair.second))), 1 if pair.first < pair.second else -1
            counts.update({(question, names, answers[::step]): n for (question, answers), n in pair.verdicts.items()})
            counts.update({(name, None, ()): total for name, total in pair.totals.items()})
        return counts

    def figure(self, name: str) -> float | None:
        """Return one of `figures_of`, or None where it is not defined."""
        value = float(self._figures.get(name, np.nan))
        return None if np.isnan(value) else value

    @property
    def raters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for pair in self.pairs for name in (pair.first, pair.second)))

    @property
    def matched(self) -> int:
        """Sounds that both raters of a pair marked and named alike."""
        return sum(count for (one, other), count in self._answers(SOUNDS).items() if one == other)

    @property
    def renamed(self) -> int:
        """Sounds that both marked, under different names."""
        return self._answers(SOUNDS).total() - self.matched - self.unmatched

    @property
    def unmatched(self) -> int:
        """Sounds that only one of a pair marked."""
        return sum(count for names, count in self._answers(SOUNDS).items() if None in names)

    @property
    def left_out(self) -> int:
        """Sounds outside the time that both covered."""
        return sum(pair.totals["left_out"] for pair in self.pairs)

    @property
    def f1(self) -> float | None:
        return self.figure("f1")

    @property
    def kappa(self) -> float | None:
        return self.figure("kappa")

    @property
    def same_proposal(self) -> float | None:
        return self.figure("same_proposal")

    @property
    def murmur_overlap(self) -> float | None:
        return self.figure("murmur_overlap")

    @property
    def f1_by_label(self) -> dict[Label, float]:
        """F1 for each label that either rater used, other than murmur and unusable."""
        verdicts = self._answers(SOUNDS) + self._answers(FURTHER)
        labels = sorted({label for names in verdicts for label in names if label}, key=label_order)
        marks = {label: sum(count * names.count(label) for names, count in verdicts.items()) for label in labels}
        return {label: 200 * verdicts[label, label] / total for label, total in marks.items()}

    @property
    def further_f1(self) -> dict[Label, float]:
        """F1 for each label beyond the basic six. These count towards neither `f1` nor `kappa`."""
        return {label: f1 for label, f1 in self.f1_by_label.items() if label not in MAIN_LABELS}

    @property
    def answers(self) -> dict[str, AnswerAgreement]:
        """Agreement on each finding that two raters answered, and on ectopic beats if anyone flagged one."""
        asked = {question for question, answers in self.units if any(answers)} - {SOUNDS, FURTHER}
        found = {}
        for name in (*filter(asked.__contains__, FINDINGS), *sorted(asked - set(FINDINGS))):
            units = [(len(set(answers)) == 1, n) for (question, answers), n in self.units.items() if question == name]
            count, agreed = sum(n for _, n in units), sum(n for is_agreed, n in units if is_agreed)
            found[name] = AnswerAgreement(count, agreed, self.figure(f"{name} kappa"))
        return found

    @property
    def differences(self) -> tuple[Difference, ...]:
        return tuple(difference for pair in self.pairs for difference in pair.differences)

    @property
    def bias_ms(self) -> float | None:
        """The mean difference of the peaks."""
        return timing.bias_ms if (timing := self.bland_altman("peak")) else None

    @property
    def limits_ms(self) -> tuple[float, float] | None:
        """The limits of agreement of the peaks."""
        return timing.limits_ms if (timing := self.bland_altman("peak")) else None

    def bland_altman(self, point: Point) -> BlandAltman | None:
        """Return the bias and limits of the peaks, starts or ends; None if no matched sound has them."""
        values_ms = [value for each in self.differences if (value := getattr(each, f"{point}_ms")) is not None]
        if not values_ms:
            return None
        bias_ms = float(np.mean(values_ms))
        if len(values_ms) == 1:
            return BlandAltman(1, bias_ms, None)
        reach_ms = 1.96 * float(np.std(values_ms, ddof=1))
        return BlandAltman(len(values_ms), bias_ms, (bias_ms - reach_ms, bias_ms + reach_ms))

    @cached_property
    def _figures(self) -> dict[str, Count]:
        return figures_of(self.tally)

    def _answers(self, question: str) -> Counter[tuple[Answer, ...]]:
        return _sum(
            {answers: n for (asked, answers), n in pair.verdicts.items() if asked == question} for pair in self.pairs
        )


def question_title(name: str) -> str:
    """Return how a key of `Agreement.answers` is shown."""
    return "Ectopic beat" if name == ECTOPIC else finding_title(name)


def agreement(
    raters: Mapping[str, Sequence[Mark]],
    annotated: Mapping[str, Sequence[Span] | None] | None = None,
    findings: Mapping[str, Findings] | None = None,
) -> Agreement:
    """Compare every two raters of one recording, leaving out the time that either calls unusable.

    `annotated` gives the time covered by those raters who have not covered it all. `findings` may also name raters
    who have no marks.
    """
    answers = {name: own for name, own in (findings or {}).items() if own}
    raters, covered = {name: with_implied_s2(marks) for name, marks in raters.items()}, {}
    for name, marks in raters.items():
        spans = (annotated or {}).get(name)
        covered[name] = _intervals.without(
            _intervals.union([_ALL_TIME] if spans is None else spans), _intervals.spans_of(marks, "unusable")
        )
    pairs = []
    for first, second in combinations(dict.fromkeys([*raters, *answers]), 2):
        common = _findings_given([answers.get(first, {}), answers.get(second, {})])
        if first in raters and second in raters:
            pair = _compare(first, second, raters, _intervals.intersection(covered[first], covered[second]))
            pairs.append(replace(pair, verdicts=pair.verdicts + common))
        elif common:
            pairs.append(Pair(first, second, common))
    if len(pairs) == 1:
        return pairs[0].agreement
    return Agreement(tuple(pairs), _findings_given(list(answers.values())) + _sound_units(raters, covered))


def _findings_given(by_rater: Sequence[Findings]) -> Verdicts:
    given = {name: tuple(own[name] for own in by_rater if name in own) for findings in by_rater for name in findings}
    return Counter((name, answers) for name, answers in given.items() if len(answers) > 1)


def _compare(first: str, second: str, raters: Mapping[str, Sequence[Mark]], shared: Spans) -> Pair:
    ones, others = raters[first], raters[second]
    every_place = _sound_places(ones, others)
    places = list(compress(every_place, _are_inside(every_place, shared)))
    further = pair_marks(*([mark for mark in marks if mark.label not in MAIN_LABELS] for marks in (ones, others)))
    matched = [(one, other) for one, other in places if one and other and one.label == other.label]
    by_first, by_second = ectopic_s1_peaks_s(ones), ectopic_s1_peaks_s(others)
    verdicts: Verdicts = Counter((SOUNDS, _labels(place)) for place in places)
    verdicts.update((FURTHER, _labels(place)) for place in compress(further, _are_inside(further, shared)))
    verdicts.update(
        (ECTOPIC, (_flag(one, by_first), _flag(other, by_second))) for one, other in matched if one.label == "S1"
    )
    murmurs = [_intervals.intersection(_intervals.spans_of(marks, "murmur"), shared) for marks in (ones, others)]
    totals = Counter(
        same_proposal=sum(_are_one_proposal(one, other) for one, other in matched),
        both_repeated=sum({one.origin.kind, other.origin.kind} <= {"example", "repeated"} for one, other in matched),
        same_murmur=round(1e6 * _same_murmur_s(ones, others, shared)),
        left_out=len(every_place) - len(places),
        murmur=round(1e6 * sum(map(_intervals.length_s, murmurs))),
        shared_murmur=round(1e6 * _intervals.length_s(_intervals.intersection(*murmurs))),
    )
    return Pair(first, second, verdicts, tuple(_difference(one, other) for one, other in matched), totals)


def _sound_places(first: Sequence[Mark], second: Sequence[Mark]) -> list[MarkPair]:
    """Pair S1 to S4 of the same name, then what is left whatever its name; the rest stand alone."""
    places = pair_marks(*([mark for mark in marks if mark.label in SOUND_LABELS] for marks in (first, second)))
    ones, others = [one for one, other in places if one and not other], [o for one, o in places if o and not one]
    return [place for place in places if all(place)] + pair_by_peak(ones, others)


def _sound_units(raters: Mapping[str, Sequence[Mark]], covered: Mapping[str, Spans]) -> Verdicts:
    """Line up all raters at each place where any marked a sound. One who did not cover a place has no answer there."""
    places: list[dict[str, Mark]] = []
    for name in sorted(raters):
        earliest = [next(iter(place.values())) for place in places]
        place_of = dict(zip(map(id, earliest), places, strict=True))
        for one, other in _sound_places(earliest, raters[name]):
            if one and other:
                place_of[id(one)][name] = other
            elif other:
                places.append({name: other})
    is_covered = {name: _are_inside([list(place.values()) for place in places], covered[name]) for name in raters}
    ectopic_s = {name: ectopic_s1_peaks_s(marks) for name, marks in raters.items()}
    units: Verdicts = Counter()
    for at, place in enumerate(places):
        marks = {name: place.get(name) for name in raters if is_covered[name][at]}
        flags = [_flag(mark, ectopic_s[name]) for name, mark in marks.items() if mark and mark.label == "S1"]
        for question, answers in ((SOUNDS, _labels(marks.values())), (ECTOPIC, flags)):
            if len(answers) > 1 and any(marks.values()):
                units[question, tuple(sorted(answers, key=str))] += 1
    return units


def _are_inside(places: Sequence[Sequence[Mark | None]], spans: Spans) -> list[bool]:
    """Tell for each place whether it lies in the spans. One at their rim counts if a rater put it inside."""
    peaks_s = [sorted(mark.peak_s for mark in place if mark) for place in places]
    earliest, latest = (_intervals.contains(spans, [each[end] for each in peaks_s]) for end in (0, -1))
    return list(earliest | latest)


def _labels(place: Iterable[Mark | None]) -> tuple[Answer, ...]:
    return tuple(mark.label if mark else None for mark in place)


def _flag(s1: Mark, ectopic_s: Container[float]) -> Answer:
    return ECTOPIC if s1.peak_s in ectopic_s else None


def _are_one_proposal(one: Mark, other: Mark) -> bool:
    return one.origin.kind == other.origin.kind == "accepted" and one.origin.source == other.origin.source


def _same_murmur_s(ones: Sequence[Mark], others: Sequence[Mark], shared: Spans) -> float:
    """Return the murmur time that both raters accepted unchanged from one method."""
    accepted = [[m for m in marks if m.label == "murmur" and m.origin.kind == "accepted"] for marks in (ones, others)]
    total_s = 0.0
    for method in sorted({mark.origin.source for mark in accepted[0]}):
        own, their = (
            _intervals.spans_of([m for m in marks if m.origin.source == method], "murmur") for marks in accepted
        )
        total_s += _intervals.length_s(_intervals.intersection(_intervals.intersection(own, their), shared))
    return total_s


def _difference(first: Mark, second: Mark) -> Difference:
    def later_ms(one_s: float | None, other_s: float | None) -> float | None:
        return None if one_s is None or other_s is None else 1000 * (other_s - one_s)

    return Difference(
        first.label,
        (first.peak_s + second.peak_s) / 2,
        1000 * (second.peak_s - first.peak_s),
        later_ms(first.start_s, second.start_s),
        later_ms(first.end_s, second.end_s),
        _are_one_proposal(first, second),
    )


def _summed(pairs: Sequence[Pair]) -> Pair:
    """Add up the same two raters' counts over several recordings."""
    aligned = [pair if pair.first == pairs[0].first else pair.swapped() for pair in pairs]
    return Pair(
        pairs[0].first,
        pairs[0].second,
        _sum(pair.verdicts for pair in aligned),
        tuple(difference for pair in aligned for difference in pair.differences),
        _sum(pair.totals for pair in aligned),
        sum(pair.recordings for pair in aligned),
    )


def _sum(counts: Iterable[Mapping[_Key, int]]) -> Counter[_Key]:
    total: Counter[_Key] = Counter()
    for each in counts:
        total.update(each)
    return total
