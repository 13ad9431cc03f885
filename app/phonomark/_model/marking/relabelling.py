"""Which of the selected marks and proposals a label's key renames."""

from collections.abc import Collection
from typing import TypeVar

from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import SOUND_LABELS, Label, Timed
from phonomark_algorithms._intervals import S2_PARTS

_Item = TypeVar("_Item", bound=Timed)


def items_to_relabel(selected: Collection[_Item], label: Label, *, label_is_span: bool) -> list[_Item]:
    """Return the selected items that should get this label. If there are none, the key only chooses the label.

    A sound never becomes a span, nor a span a sound. A selected S2 stays when A2 or P2 is chosen, since those go inside
    it. Other further labels rename a selection only if it has one label throughout, so never a whole run of beats.
    """
    alike = [item for item in selected if is_span(item) == label_is_span]
    numbered = [item for item in alike if item.label in SOUND_LABELS]
    if label in SOUND_LABELS and numbered:
        return numbered
    if label in S2_PARTS and numbered:
        return []
    return alike if len({item.label for item in alike}) == 1 else []
