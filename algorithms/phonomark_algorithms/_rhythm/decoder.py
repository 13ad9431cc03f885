"""The rhythm decoder: pick and name the candidates that best trade their own evidence against a heart's timing."""

from functools import cache

from phonomark_algorithms._rhythm.evidence import Traits, likeness_terms, own_terms, weighed
from phonomark_algorithms._rhythm.path import Path, Prices, best_path
from phonomark_algorithms._rhythm.weights import WEIGHTS
from phonomark_algorithms._types import Signal


@cache
def prices() -> Prices:
    return Prices.of(WEIGHTS)


def read_rhythm(traits: Traits) -> tuple[Path, Signal]:
    """Read twice: the first reading shows what S1 and S2 sound like here. Return the second, and its evidence."""
    evidence = weighed(own_terms(traits), WEIGHTS)
    evidence = evidence + weighed(likeness_terms(traits, best_path(traits.peak_s, evidence, prices())), WEIGHTS)
    return best_path(traits.peak_s, evidence, prices()), evidence
