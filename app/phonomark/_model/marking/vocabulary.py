"""Rules about labels: their order, which marks are spans, and what a study may call its own labels."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from phonomark._model.errors import PhonomarkError
from phonomark_algorithms._core import BUILT_IN_LABELS, SPAN_LABELS, Label, Timed

LONGEST_LABEL = 40
LabelKind = Literal["sound", "span"]


@dataclass(frozen=True)
class StudyLabel:
    """A label that a study defines for itself. A sound is placed with a click, and a span is drawn with a drag."""

    name: Label
    kind: LabelKind = "sound"
    meaning: str = ""


def is_span(item: Timed) -> bool:
    """Tell a stretch of time from a sound with a peak.

    A mark with a study's own label is a span if it has two edges, so that it can be read without the study's file.
    """
    if item.label in BUILT_IN_LABELS:
        return item.label in SPAN_LABELS
    return item.start_s is not None and item.end_s is not None and item.start_s < item.end_s


def label_order(label: Label) -> tuple[int, str]:
    """Return a sort key that puts the built-in labels in their usual order, and then the others by name."""
    return (BUILT_IN_LABELS.index(label) if label in BUILT_IN_LABELS else len(BUILT_IN_LABELS)), label


def labels_in(items: Iterable[Timed]) -> list[Label]:
    """Return each label that occurs among the items, in `label_order`."""
    return sorted({item.label for item in items}, key=label_order)


def check_label_name(name: str) -> Label:
    """Return the name with its spaces tidied, or raise `PhonomarkError` to say why it cannot be a label.

    A built-in label in other capitals comes back in its usual spelling.
    """
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not any(character.isalpha() for character in name):
        raise PhonomarkError("A label needs a name with at least one letter.")
    if not name.isprintable():
        raise PhonomarkError("A label's name cannot hold invisible characters.")
    if len(name) > LONGEST_LABEL:
        raise PhonomarkError(f"A label's name can have at most {LONGEST_LABEL} characters.")
    return next((label for label in BUILT_IN_LABELS if label.casefold() == name.casefold()), name)


def with_labels_in_use(defined: Iterable[StudyLabel], items: Iterable[Timed]) -> list[StudyLabel]:
    """Return a study's labels, and after them those that the items have although nothing defines them."""
    labels = {label.name: label for label in defined}
    for item in items:
        if item.label not in BUILT_IN_LABELS and item.label not in labels:
            labels[item.label] = StudyLabel(item.label, "span" if is_span(item) else "sound")
    return list(labels.values())
