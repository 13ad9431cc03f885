"""Choosing among the tiers or raters of one file, so that two people's marks are never merged unasked."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from phonomark._formats.disk.text import ContentError, listed, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.options import LabelledAudio, UnclearContentError
from phonomark_algorithms._core import SPAN_LABELS

_TICK = re.compile(r"((beat|cycle|#)? ?\d+|[x*+]|yes|present)? ?\??", re.IGNORECASE)


class Interval(NamedTuple):
    """A text with its start and end in seconds."""

    text: str
    start_s: float
    end_s: float
    line: int | None = None


def collect_tiers(
    tiers: Mapping[str, Sequence[Interval]], target: LabelledAudio, *, are_raters: bool = False
) -> LabelCollector:
    """Collect the intervals of the tiers that the user chose, or that do not rival each other."""
    texts = {name: [interval.text for interval in intervals] for name, intervals in tiers.items()}
    if not are_raters:
        texts = {name: texts_in_tier(name, each, target) for name, each in texts.items()}
    labels = {name: [label for text in each if (label := target.label(text))] for name, each in texts.items()}
    chosen, warnings = chosen_tiers(labels, target, are_raters=are_raters)
    collector = LabelCollector(target, is_unit_certain=True, warnings=warnings)
    for name in filter(chosen.__contains__, tiers):
        for text, interval in zip(texts[name], tiers[name], strict=True):
            collector.add(interval.line, text, interval.start_s, None, interval.end_s)
    return collector


def chosen_tiers(
    tiers: Mapping[str, Sequence[Hashable]], target: LabelledAudio, *, are_raters: bool = False
) -> tuple[set[str], list[str]]:
    """Return the tiers to read, and any warning. `tiers` lists the known label of each mark in each tier.

    Tiers that share a label are rivals, and the user must choose. Tiers with different labels complete each other.
    """
    if target.options.tiers:
        return {_named(wanted, tiers) for wanted in target.options.tiers}, []
    marked = {name: set(labels) for name, labels in tiers.items() if labels}
    if len(marked) < 2:
        return set(tiers), []
    if are_raters or len(set().union(*marked.values())) < sum(map(len, marked.values())):
        whose = "raters" if are_raters else "tiers"
        cause = f"it holds the marks of {len(marked)} {whose}, {listed(marked)}, which must not be merged"
        raise UnclearContentError("tier", cause, choices={name: len(tiers[name]) for name in marked})
    if all(map(target.known_label, marked)):
        return set(tiers), []
    return set(tiers), [f"The tiers {listed(marked)} hold different labels, and were read together."]


def texts_in_tier(name: str, texts: Sequence[str], target: LabelledAudio) -> list[str]:
    """Return a tier's texts, with the tier's name in place of beat numbers and ticks if it is named for a label.

    Other words stay unknown, since `absent`, `clean` or `sil` would say the opposite of the tier's name.
    """
    if not target.known_label(name):
        name = re.sub(r"[\W_]*(tier|sounds|marks|labels|intervals)$", "", name, flags=re.IGNORECASE)
    label = target.known_label(name)

    def meant(text: str) -> str:
        if not label or target.known_label(text) or target.is_dropped(text) or (text == "0" and label in SPAN_LABELS):
            return text
        is_kind = target.known_label(f"{text} {name}") == label  # `systolic` in the tier `murmur`.
        return name + "?" * ("?" in text) if is_kind or _TICK.fullmatch(text) else text

    return [text if text in ("-", "–") else meant(text) for text in texts]


def distinct_name(name: str, taken: Mapping[str, object]) -> str:
    """Return a name for one more tier. Praat allows two tiers of one name, or of none."""
    return name if name and name not in taken else f"{name} (tier {len(taken) + 1})".strip()


def _named(wanted: str, tiers: Mapping[str, object]) -> str:
    alike = [name for name in tiers if name.casefold() == wanted.strip().casefold()]
    if wanted not in tiers and len(alike) != 1:
        raise ContentError(f"it has no tier or rater {shown(wanted)}, only {listed(tiers) or 'none'}")
    return wanted if wanted in tiers else alike[0]
