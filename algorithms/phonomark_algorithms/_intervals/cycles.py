"""The rows of the table of beats, as items."""

from collections.abc import Sequence
from typing import NamedTuple

from phonomark_algorithms._core.types import Timed
from phonomark_algorithms._intervals.beat_table import BeatTable


class CardiacCycle(NamedTuple):
    """An S1 with its S2, if that is marked."""

    s1: Timed
    s2: Timed | None


def cardiac_cycles(items: Sequence[Timed]) -> list[CardiacCycle]:
    """Return a cycle for each S1, in order of time."""
    beats = BeatTable(items)
    return [CardiacCycle(beats.items.items[s1], beats.item(s2)) for s1, s2 in zip(beats.s1, beats.s2, strict=True)]
