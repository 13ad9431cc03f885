"""The values that a MATLAB file holds, and the limits on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from phonomark._formats.channels.arrays import Block, StoredArray
from phonomark._formats.disk.text import ContentError

MOST_VALUES = 250_000
"""How many arrays a file may hold, counting each cell. Two hours of heart states need about a third of that."""
MOST_DEPTH = 12
LONGEST_TEXT = 10_000
DAMAGED = "the MATLAB file is damaged or cut short"


@dataclass(frozen=True)
class Cells:
    """A cell array or struct array, with the first index running fastest. The rows of a char matrix come so too."""

    shape: tuple[int, ...]
    items: list["Value"]


Value: TypeAlias = StoredArray | str | Cells | dict[str, "Value"] | None
"""None stands for what is not read: objects, tables, function handles, and sparse or complex arrays."""


class ValueCounter:
    """Counts the values of one file, and refuses the file before there are too many."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, count: int, depth: int) -> None:
        self._count += count
        if self._count > MOST_VALUES:
            raise ContentError(f"it holds more than the limit of {MOST_VALUES:,} cells and variables")
        if depth > MOST_DEPTH:
            raise ContentError(f"its cells and structs are nested deeper than the limit of {MOST_DEPTH}")


def flattened(variables: Mapping[str, Value], prefix: str = "") -> Iterator[tuple[str, Value]]:
    """Yield every value at any depth under its MATLAB name, such as `data.pcg` or `leads{2}`."""
    for name, value in variables.items():
        yield prefix + name, value
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        elif isinstance(value, Cells):
            yield from flattened({f"{{{number}}}": item for number, item in enumerate(value.items, 1)}, prefix + name)


def text_value(codes: Block, shape: tuple[int, ...]) -> Value:
    """Turn the character codes of a char array into a string, or into cells if it has several rows."""
    printable = np.where((codes >= 32) & (codes < 0xD800), codes, 32)
    text, rows = "".join(map(chr, printable.astype(int))), shape[0] if shape and len(codes) else 1
    if rows <= 1:
        return text.strip()
    return Cells((rows, 1), [text[row::rows].strip() for row in range(rows)]) if rows <= len(text) else None
