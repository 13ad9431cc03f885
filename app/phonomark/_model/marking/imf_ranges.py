"""Changing one of LiHSD's two IMF ranges while keeping them apart."""

from dataclasses import replace
from typing import Literal

from phonomark_algorithms._methods.lihsd import ImfRange, ImfSelection

PartName = Literal["fundamental", "murmur"]
PARTS: tuple[PartName, ...] = ("fundamental", "murmur")


def range_of(choices: ImfSelection, part: PartName) -> ImfRange | None:
    """Return a part's range of IMFs."""
    return choices.fundamental if part == "fundamental" else choices.murmur


def part_with(choices: ImfSelection, number: int) -> PartName | None:
    """Return the part to which an IMF belongs, if any."""
    return next((part for part in PARTS if (ends := range_of(choices, part)) and ends[0] <= number <= ends[1]), None)


def level_of(choices: ImfSelection, part: PartName) -> float:
    """Return a part's threshold level."""
    return choices.fundamental_level if part == "fundamental" else choices.murmur_level


def with_level(choices: ImfSelection, part: PartName, level: float) -> ImfSelection:
    """Set a part's threshold level, kept between 0.1 and 100%."""
    level = round(min(max(level, 0.001), 1.0), 3)
    return replace(choices, fundamental_level=level) if part == "fundamental" else replace(choices, murmur_level=level)


def with_range(choices: ImfSelection, part: PartName, wanted: ImfRange) -> ImfSelection:
    """Set one range. The other gives way, except that the fundamental keeps at least one IMF."""
    if part == "fundamental":
        return replace(choices, fundamental=wanted, murmur=choices.murmur and _outside(choices.murmur, wanted))
    if fundamental := _outside(choices.fundamental, wanted):
        return replace(choices, fundamental=fundamental, murmur=wanted)
    return replace(choices, murmur=_outside(wanted, choices.fundamental) or choices.murmur)


def _outside(kept: ImfRange, taken: ImfRange) -> ImfRange | None:
    """Return the longer piece of `kept` that lies clear of `taken`."""
    pieces = ((kept[0], min(kept[1], taken[0] - 1)), (max(kept[0], taken[1] + 1), kept[1]))
    first, last = max(pieces, key=lambda piece: piece[1] - piece[0])
    return (first, last) if first <= last else None
