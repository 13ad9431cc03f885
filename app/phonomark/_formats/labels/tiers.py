"""Choosing among the tiers or raters of one file, so that two people's marks are never merged unasked."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.options import LabelledAudio, UnclearContentError
from phonomark_algorithms._core import SPAN_LABELS

_TICK = re.compile(r"((beat|cycle|#)? ?\d+|[x*+]|yes|present)? ?\??", re.IGNORECASE)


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
        cause = f"it holds the marks of {len(marked)} {whose}, {_listed(marked)}, which must not be merged"
        raise UnclearContentError("tier", cause, choices={name: len(tiers[name]) for name in marked})
    if all(map(target.known_label, marked)):
        return set(tiers), []
    return set(tiers), [f"The tiers {_listed(marked)} hold different labels, and were read together."]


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
        raise ContentError(f"it has no tier or rater {shown(wanted)}, only {_listed(tiers) or 'none'}")
    return wanted if wanted in tiers else alike[0]


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(map(shown, every[:10])) + (f" and {len(every) - 10} more" if len(every) > 10 else "")
