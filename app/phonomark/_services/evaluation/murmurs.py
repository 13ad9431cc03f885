"""Scoring murmurs: whether a method finds one in the right recordings, and in the right time."""

from collections.abc import Sequence
from typing import NamedTuple

from phonomark._model.marking.marks import Mark
from phonomark._services.study.gold import Gold
from phonomark_algorithms import Event
from phonomark_algorithms._intervals import intersection, length_s, spans_of, union, without


class MurmurTime(NamedTuple):
    """The murmurs of one recording: seconds of scored time, and whether the method found one anywhere."""

    gold_s: float = 0.0
    found_s: float = 0.0
    both_s: float = 0.0
    is_found: bool = False


class MurmurCounts(NamedTuple):
    """What the figures are computed from. It can be added up over recordings."""

    with_murmur: float = 0
    rightly_found: float = 0
    without_murmur: float = 0
    rightly_clear: float = 0
    gold_s: float = 0.0
    found_s: float = 0.0
    both_s: float = 0.0

    def figures(self) -> dict[str, float | None]:
        """Return sensitivity and specificity by recording, and sensitivity, precision and F1 by time, in percent."""
        shares = {
            "sensitivity": (self.rightly_found, self.with_murmur),
            "specificity": (self.rightly_clear, self.without_murmur),
            "time_sensitivity": (self.both_s, self.gold_s),
            "time_precision": (self.both_s, self.found_s if self.gold_s else 0),
            "time_f1": (2 * self.both_s, self.gold_s + self.found_s if self.gold_s else 0),
        }
        return {name: 100 * part / whole if whole else None for name, (part, whole) in shares.items()}


def murmur_time(gold: Gold, found: Sequence[Event | Mark]) -> MurmurTime:
    """Measure the murmurs in the time that is annotated, usable and not in dispute."""
    disputed = [(each.start_s, each.end_s) for each in gold.disputes if each.topic == "murmur"]
    scored = without(without(union(gold.annotated), spans_of(gold.marks, "unusable")), union(disputed))
    marked, proposed = (intersection(spans_of(items, "murmur"), scored) for items in (gold.marks, found))
    is_found = any(item.label == "murmur" for item in found)
    return MurmurTime(length_s(marked), length_s(proposed), length_s(intersection(marked, proposed)), is_found)


def murmur_counts(time: MurmurTime, finding: str) -> MurmurCounts:
    """Count one recording, whose murmur is "present", "absent", or anything else for not known.

    A murmur that is stated but not marked has no time to be scored by.
    """
    seconds = time[:3] if time.gold_s or finding == "absent" else (0.0, 0.0, 0.0)
    is_present, is_absent = finding == "present", finding == "absent"
    return MurmurCounts(is_present, is_present and time.is_found, is_absent, is_absent and not time.is_found, *seconds)
