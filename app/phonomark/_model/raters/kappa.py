"""Cohen's kappa, from counts of how two raters classed the same things."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

Verdicts = Counter[tuple[str | None, str | None]]
"""How often the two raters gave each pair of answers. Among marks, None stands for no mark."""


@dataclass(frozen=True)
class AnswerAgreement:
    """How well raters agree on one question, such as a finding."""

    count: int
    """How many times two raters both answered it."""
    agreed: int
    kappa: float | None
    """None where chance alone gives full agreement, as when every answer is the same, or where cases are too few."""


def answer_agreement(pairs: Iterable[Verdicts], least_cases: int = 1) -> AnswerAgreement:
    """Return the agreement of one or more pairs of raters, with observed and chance agreement summed over the pairs.

    Kappa is given only if some pair has classed at least `least_cases` things.
    """
    count, agreed, by_chance, most_cases = 0, 0, 0.0, 0
    for verdicts in pairs:
        count += verdicts.total()
        agreed += sum(times for (one, other), times in verdicts.items() if one == other)
        by_chance += _agreements_by_chance(verdicts)
        most_cases = max(most_cases, verdicts.total())
    is_defined = most_cases >= least_cases and count - by_chance > 1e-9
    return AnswerAgreement(count, agreed, (agreed - by_chance) / (count - by_chance) if is_defined else None)


def with_raters_swapped(verdicts: Verdicts) -> Verdicts:
    """Return the same counts with the second rater first."""
    return Counter({(other, one): times for (one, other), times in verdicts.items()})


def _agreements_by_chance(verdicts: Verdicts) -> float:
    by_first: Counter[str | None] = Counter()
    by_second: Counter[str | None] = Counter()
    for (one, other), times in verdicts.items():
        by_first[one] += times
        by_second[other] += times
    return sum(times * by_second[answer] for answer, times in by_first.items()) / max(verdicts.total(), 1)
