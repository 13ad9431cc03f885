"""How well raters agree: F1, kappa and timing differences, for each pair and over all pairs."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import label_order
from phonomark._model.raters.kappa import AnswerAgreement, Verdicts, answer_agreement, with_raters_swapped
from phonomark._model.raters.pairing import MarkPair, pair_by_peak, pair_marks
from phonomark._model.review.ectopic import ectopic_s1_peaks_s
from phonomark._model.review.findings import FINDINGS, Findings
from phonomark_algorithms import _intervals
from phonomark_algorithms._core import MAIN_LABELS, SOUND_LABELS, Label
from phonomark_algorithms._intervals import Span, Spans

Point = Literal["peak", "start", "end"]
POINTS: tuple[Point, ...] = ("peak", "start", "end")
ECTOPIC = "ectopic"
QUESTION_TITLES = {**{name: finding.title for name, finding in FINDINGS.items()}, ECTOPIC: "Ectopic beat"}
"""The questions that raters answer: the findings of a recording, and whether each beat is ectopic."""

KAPPA_UNIT = "each place where either of two raters marked a sound, classed as S1, S2, S3, S4 or no mark"
_ALL_TIME = (-1.0, 1e9)


class Difference(NamedTuple):
    """One sound that two raters marked: the second rater's times less the first's, None without both edges."""

    label: Label
    time_s: float
    """The mean of the two peaks."""
    peak_ms: float
    start_ms: float | None
    end_ms: float | None


@dataclass(frozen=True)
class BlandAltman:
    """The mean difference, and the limits of agreement at 1.96 standard deviations (None for one sound)."""

    count: int
    bias_ms: float
    limits_ms: tuple[float, float] | None


@dataclass(frozen=True)
class Pair:
    """What two raters marked in the time that both covered."""

    first: str
    second: str
    verdicts: Verdicts
    """The names that they gave at each place where either marked S1, S2, S3 or S4."""
    differences: tuple[Difference, ...]
    murmur_s: float = 0.0
    """The lengths of both raters' murmurs, added up."""
    shared_murmur_s: float = 0.0
    left_out: int = 0
    """Sounds outside the time that both covered."""
    further_verdicts: Verdicts = field(default_factory=Counter)
    """Like `verdicts`, for the labels beyond the basic six."""
    answers: Mapping[str, Verdicts] = field(default_factory=dict)
    """What they answered to each of `QUESTION_TITLES`, where both did."""

    @property
    def f1(self) -> float | None:
        return Agreement((self,)).f1

    @property
    def kappa(self) -> float | None:
        return Agreement((self,)).kappa


@dataclass(frozen=True)
class Agreement:
    """Figures over all pairs of raters. `Agreement((pair,))` gives every figure for one pair."""

    pairs: tuple[Pair, ...]

    @staticmethod
    def pooled(agreements: Iterable["Agreement"]) -> "Agreement":
        """Add up recordings pair by pair, whoever rated which."""
        by_raters: dict[frozenset[str], list[Pair]] = {}
        for pair in (pair for each in agreements for pair in each.pairs):
            by_raters.setdefault(frozenset((pair.first, pair.second)), []).append(pair)
        return Agreement(tuple(_summed(pairs) for pairs in by_raters.values()))

    @property
    def raters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for pair in self.pairs for name in (pair.first, pair.second)))

    @property
    def matched(self) -> int:
        """Sounds that both raters of a pair marked and named alike."""
        return sum(count for (one, other), count in self._verdicts().items() if one == other)

    @property
    def renamed(self) -> int:
        """Sounds that both marked, under different names."""
        return sum(count for (one, other), count in self._verdicts().items() if one and other and one != other)

    @property
    def unmatched(self) -> int:
        """Sounds that only one of a pair marked."""
        return sum(count for names, count in self._verdicts().items() if None in names)

    @property
    def left_out(self) -> int:
        return sum(pair.left_out for pair in self.pairs)

    @property
    def f1(self) -> float | None:
        """Twice the matched sounds over both raters' sounds, from 0 to 100."""
        marks = 2 * self.matched + 2 * self.renamed + self.unmatched
        return 200 * self.matched / marks if marks else None

    @property
    def f1_by_label(self) -> dict[Label, float]:
        """F1 for each label that either rater used, other than murmur and unusable."""
        verdicts = sum((pair.further_verdicts for pair in self.pairs), self._verdicts())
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
        tables = {name: [pair.answers[name] for pair in self.pairs if name in pair.answers] for name in QUESTION_TITLES}
        return {
            name: answer_agreement(pairs, least_cases=2)
            for name, pairs in tables.items()
            if any(any(given) for verdicts in pairs for given in verdicts)
        }

    @property
    def kappa(self) -> float | None:
        """Cohen's kappa over `KAPPA_UNIT`; for more raters, observed and chance agreement are summed over the pairs.

        None where chance alone gives full agreement, as when both marked nothing but the same S1s.
        """
        return answer_agreement(pair.verdicts for pair in self.pairs).kappa

    @property
    def murmur_overlap(self) -> float | None:
        """Twice the murmur time that both marked over both raters' murmur time, from 0 to 100."""
        total_s = sum(pair.murmur_s for pair in self.pairs)
        return 200 * sum(pair.shared_murmur_s for pair in self.pairs) / total_s if total_s else None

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

    def _verdicts(self) -> Verdicts:
        return sum((pair.verdicts for pair in self.pairs), Counter())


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
    covered = {}
    for name, marks in raters.items():
        spans = (annotated or {}).get(name)
        covered[name] = _intervals.without(
            _intervals.union([_ALL_TIME] if spans is None else spans), _intervals.spans_of(marks, "unusable")
        )
    pairs = []
    for first, second in combinations(dict.fromkeys([*raters, *answers]), 2):
        common = _common_answers(answers.get(first, {}), answers.get(second, {}))
        if first in raters and second in raters:
            pair = _compare(first, second, raters, _intervals.intersection(covered[first], covered[second]))
            pairs.append(replace(pair, answers={**common, **pair.answers}))
        elif common:
            pairs.append(Pair(first, second, Counter(), (), answers=common))
    return Agreement(tuple(pairs))


def _common_answers(first: Findings, second: Findings) -> dict[str, Verdicts]:
    return {name: Counter([(first[name], second[name])]) for name in first if name in second}


def _compare(first: str, second: str, raters: Mapping[str, Sequence[Mark]], shared: Spans) -> Pair:
    every_place = _sound_places(raters[first], raters[second])
    places = _inside(every_place, shared)
    murmurs = [_intervals.intersection(_intervals.spans_of(raters[name], "murmur"), shared) for name in (first, second)]
    matched = [(one, other) for one, other in places if one and other and one.label == other.label]
    further = pair_marks(*([m for m in raters[name] if m.label not in MAIN_LABELS] for name in (first, second)))
    return Pair(
        first,
        second,
        _verdicts_at(places),
        tuple(_difference(one, other) for one, other in matched),
        sum(map(_intervals.length_s, murmurs)),
        _intervals.length_s(_intervals.intersection(*murmurs)),
        len(every_place) - len(places),
        _verdicts_at(_inside(further, shared)),
        {ECTOPIC: _ectopic_verdicts(matched, raters[first], raters[second])},
    )


def _inside(places: Sequence[MarkPair], shared: Spans) -> list[MarkPair]:
    """Keep the places in the shared time. One at its rim counts if either rater put it inside."""
    peaks_s = [[mark.peak_s for mark in place if mark] for place in places]
    is_shared = _intervals.contains(shared, [each[0] for each in peaks_s])
    is_shared |= _intervals.contains(shared, [each[-1] for each in peaks_s])
    return [place for place, keep in zip(places, is_shared, strict=True) if keep]


def _verdicts_at(places: Iterable[MarkPair]) -> Verdicts:
    return Counter((one.label if one else None, other.label if other else None) for one, other in places)


def _sound_places(first: Sequence[Mark], second: Sequence[Mark]) -> list[MarkPair]:
    """Pair S1 to S4 of the same name, then what is left whatever its name; the rest stand alone."""
    places = pair_marks(*([mark for mark in marks if mark.label in SOUND_LABELS] for marks in (first, second)))
    ones, others = [one for one, other in places if one and not other], [o for one, o in places if o and not one]
    return [place for place in places if all(place)] + pair_by_peak(ones, others)


def _ectopic_verdicts(matched: Sequence[tuple[Mark, Mark]], first: Sequence[Mark], second: Sequence[Mark]) -> Verdicts:
    """Count how the two raters classed each beat whose S1 they both marked."""
    by_first, by_second = ectopic_s1_peaks_s(first), ectopic_s1_peaks_s(second)
    return Counter(
        (ECTOPIC if one.peak_s in by_first else None, ECTOPIC if other.peak_s in by_second else None)
        for one, other in matched
        if one.label == "S1"
    )


def _difference(first: Mark, second: Mark) -> Difference:
    def later_ms(one_s: float | None, other_s: float | None) -> float | None:
        return None if one_s is None or other_s is None else 1000 * (other_s - one_s)

    return Difference(
        first.label,
        (first.peak_s + second.peak_s) / 2,
        1000 * (second.peak_s - first.peak_s),
        later_ms(first.start_s, second.start_s),
        later_ms(first.end_s, second.end_s),
    )


def _summed(pairs: Sequence[Pair]) -> Pair:
    """Add up the same two raters' counts over several recordings."""
    aligned = [pair if pair.first == pairs[0].first else _with_second_rater_first(pair) for pair in pairs]
    return Pair(
        pairs[0].first,
        pairs[0].second,
        sum((pair.verdicts for pair in aligned), Counter()),
        tuple(difference for pair in aligned for difference in pair.differences),
        sum(pair.murmur_s for pair in aligned),
        sum(pair.shared_murmur_s for pair in aligned),
        sum(pair.left_out for pair in aligned),
        sum((pair.further_verdicts for pair in aligned), Counter()),
        {name: sum((pair.answers.get(name, Counter()) for pair in aligned), Counter()) for name in QUESTION_TITLES},
    )


def _with_second_rater_first(pair: Pair) -> Pair:
    return replace(
        pair,
        first=pair.second,
        second=pair.first,
        verdicts=with_raters_swapped(pair.verdicts),
        further_verdicts=with_raters_swapped(pair.further_verdicts),
        answers={name: with_raters_swapped(verdicts) for name, verdicts in pair.answers.items()},
        differences=tuple(
            Difference(label, time_s, -peak_ms, start_ms and -start_ms, end_ms and -end_ms)
            for label, time_s, peak_ms, start_ms, end_ms in pair.differences
        ),
    )
