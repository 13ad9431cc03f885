"""Figures of agreement from counts: F1, Cohen's kappa, plain or weighted, and Krippendorff's alpha.

A count may be an array with a value for each bootstrap resample, and the figure is then one too. It is NaN where it
is not defined, as when every answer is the same.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import permutations, product
from typing import Any

import numpy as np

from phonomark._model.review.findings import FINDINGS

SOUNDS, FURTHER, ECTOPIC = "sounds", "further labels", "ectopic"
"""The questions besides the findings: where S1 to S4 are, where further labels are, and which beats are ectopic."""
_SCALES = {
    name: each.choices for name, each in FINDINGS.items() if name.endswith(("_grade", "_pitch", "recording_quality"))
}
"""The findings whose answers have an order."""

Count = Any
"""A number, or an array of them."""
Answer = str | None
"""Among marks, None stands for no mark."""
Counts = Mapping[tuple[Answer, ...], Count]
"""How many things were given each set of answers, one from each rater who classed the thing."""
Tally = Mapping[tuple[Any, ...], Count]
"""All the counts behind the figures. A key holds a question, two raters (None for all of them) and their answers."""


def figures_of(tally: Tally) -> dict[str, Count]:
    """Return the figures that follow from counts, or from arrays of resampled counts. NaN is undefined.

    `f1` is twice the matched sounds over both raters' sounds, and `murmur_overlap` the same for murmur time; these and
    the shares run from 0 to 100. `kappa` and `alpha` count the places of S1 to S4. A finding's figures follow
    its name, as in `systolic_grade weighted_kappa`.
    """
    tables: dict[str, dict[object, dict[tuple[Answer, ...], Count]]] = defaultdict(lambda: defaultdict(dict))
    for (question, raters, answers), count in tally.items():
        tables[question][raters][answers] = count
    totals = defaultdict(int, {name: count for (name, _, answers), count in tally.items() if not answers})
    sounds = [each for raters, table in tables[SOUNDS].items() if raters for each in table.items()]
    matched = sum(count for (one, other), count in sounds if one == other)
    figures = {
        "f1": ratio(200 * matched, sum(count * (2 - names.count(None)) for names, count in sounds)),
        "same_proposal": ratio(100 * totals["same_proposal"], matched),
        "both_repeated": ratio(100 * totals["both_repeated"], matched),
        "murmur_overlap": ratio(200 * totals["shared_murmur"], totals["murmur"]),
        "murmur_same_proposal": ratio(100 * totals["same_murmur"], totals["shared_murmur"]),
    }
    for question, by_raters in tables.items():
        units, pairs = by_raters.get(None, {}), [table for raters, table in by_raters.items() if raters]
        if pairs and question != FURTHER:
            name, least_cases = ("", 1) if question == SOUNDS else (f"{question} ", 2)
            scale = _SCALES.get(question, ())
            figures |= {f"{name}kappa": kappa(pairs, (), least_cases), f"{name}alpha": alpha(units, scale)}
            figures |= {f"{name}weighted_kappa": kappa(pairs, scale, least_cases)} if scale else {}
    return figures


def ratio(top: Count, bottom: Count) -> Count:
    """Divide, with NaN where there is nothing to divide by."""
    return top / np.where(bottom > 1e-9, bottom, np.nan)


def kappa(pairs: Iterable[Counts], scale: Sequence[Answer] = (), least_cases: int = 1) -> Count:
    """Return Cohen's kappa, with the observed and the chance disagreement summed over pairs of raters.

    On a `scale`, a disagreement weighs the square of its steps (Cohen 1968). Some pair must have `least_cases`.
    """

    def distance(one: Answer, other: Answer) -> int:
        return (scale.index(one) - scale.index(other)) ** 2 if scale else int(one != other)

    observed, by_chance, most_cases = 0, 0, 0
    for counts in pairs:
        firsts, seconds = (_added((answers[side], n) for answers, n in counts.items()) for side in (0, 1))
        cases = sum(counts.values())
        observed += sum(count * distance(*answers) for answers, count in counts.items())
        by_chance += _between(firsts, seconds, distance) / np.maximum(cases, 1)
        most_cases = np.maximum(most_cases, cases)
    return 1 - ratio(observed, by_chance * (most_cases >= least_cases))


def alpha(units: Counts, scale: Sequence[Answer] = ()) -> Count:
    """Return Krippendorff's alpha, for any number of raters of each thing: nominal, or ordinal on a `scale`."""
    coincidences = _added(
        (two, n / (len(answers) - 1)) for answers, n in units.items() for two in permutations(answers, 2)
    )
    used = _added((one, count) for (one, _), count in coincidences.items())

    def distance(one: Answer, other: Answer) -> Count:
        if not scale:
            return int(one != other)
        low, high = sorted((scale.index(one), scale.index(other)))
        return (sum(used.get(each, 0) for each in scale[low : high + 1]) - (used[one] + used[other]) / 2) ** 2

    observed = sum(count * distance(*two) for two, count in coincidences.items())
    return 1 - ratio((sum(used.values()) - 1) * observed, _between(used, used, distance))


def _between(ones: Mapping[Answer, Count], others: Mapping[Answer, Count], distance: Callable[..., Count]) -> Count:
    """Add up the distance from every answer of one set to every answer of the other."""
    return sum(ones[one] * others[other] * distance(one, other) for one, other in product(ones, others))


def _added(counts: Iterable[tuple[Any, Count]]) -> dict[Any, Count]:
    totals: dict[Any, Count] = defaultdict(float)
    for key, count in counts:
        totals[key] = totals[key] + count
    return dict(totals)
