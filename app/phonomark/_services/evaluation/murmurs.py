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


def murmur_time(gold: Gold, found: Sequence[Event | Mark]) -> MurmurTime:
    """Measure the murmurs in the time that is annotated, usable and not in dispute."""
    disputed = [(each.start_s, each.end_s) for each in gold.disputes if each.topic == "murmur"]
    scored = without(without(union(gold.annotated), spans_of(gold.marks, "unusable")), union(disputed))
    marked, proposed = (intersection(spans_of(items, "murmur"), scored) for items in (gold.marks, found))
    is_found = any(item.label == "murmur" for item in found)
    return MurmurTime(length_s(marked), length_s(proposed), length_s(intersection(marked, proposed)), is_found)


def murmur_counts(time: MurmurTime, finding: str) -> tuple[float, ...]:
    """Count one recording, whose murmur is "present", "absent", or anything else for not known.

    A murmur that is stated but not marked has no time to be scored by.
    """
    seconds = time[:3] if time.gold_s or finding == "absent" else (0.0, 0.0, 0.0)
    is_present, is_absent = finding == "present", finding == "absent"
    return is_present, is_present and time.is_found, is_absent, is_absent and not time.is_found, *seconds


def murmur_figures(counts: Sequence[float]) -> dict[str, int | float | None]:
    """Turn a sum of `murmur_counts` into percentages, by recording and by time. Empty if no murmur is known."""
    present, rightly_found, absent, rightly_clear, gold_s, found_s, both_s = counts
    shares = {
        "sensitivity": (rightly_found, present),
        "specificity": (rightly_clear, absent),
        "time_sensitivity": (both_s, gold_s),
        "time_precision": (both_s, gold_s and found_s),
        "time_f1": (2 * both_s, gold_s and gold_s + found_s),
    }
    percentages = {name: 100 * part / whole if whole else None for name, (part, whole) in shares.items()}
    return {"present": int(present), "absent": int(absent), **percentages} if present or gold_s else {}
