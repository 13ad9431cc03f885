"""Arrays of numbers that stay in their file until they are read, and are then read in blocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.float64]
Blocks = Callable[[], Iterator[Block]]
BLOCK_SAMPLES = 2**18


@dataclass(frozen=True)
class StoredArray:
    """An array whose shape is known before any memory is taken for it."""

    shape: tuple[int, ...]
    blocks: Blocks
    """Yields all values from the start, with the first index running fastest."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def values(self) -> Block:
        """Return all values as one vector. Check `size` first."""
        return np.concatenate([np.zeros(0), *self.blocks()])

    def part(self, start: int, count: int, step: int = 1) -> "StoredArray":
        """Return the vector of `count` values that starts at `start` and takes every `step`th value."""

        def blocks() -> Iterator[Block]:
            skip, left = start, count
            for block in self.blocks():
                taken = block[skip::step][:left]
                skip, left = skip + step * len(taken) - len(block), left - len(taken)
                if len(taken):
                    yield taken
                if not left:
                    return

        return StoredArray((count,), blocks)

    def head(self, count: int) -> Block:
        """Return the first `count` values, or all if there are fewer."""
        return self.part(0, min(count, self.size)).values()

    def vectors(self) -> list["StoredArray"]:
        """Split a matrix into its columns or its rows, whichever are longer. Check `vector_count` first."""
        rows, columns = [*(length for length in self.shape if length != 1), 1, 1][:2]
        if rows >= columns:
            return [self.part(index * rows, rows) for index in range(columns)]
        return [self.part(index, columns, rows) for index in range(rows)]

    @property
    def vector_count(self) -> int:
        """How many vectors `vectors` gives; 0 for an array that is empty or has over two dimensions."""
        lengths = [length for length in self.shape if length != 1]
        return 0 if len(lengths) > 2 or not self.size else self.size // max(self.shape, default=1)


def in_memory(values: NDArray[np.generic]) -> StoredArray:
    """Wrap an array that has been read already."""

    def blocks() -> Iterator[Block]:
        flat = values.ravel(order="F")
        return (as_floats(flat[start : start + BLOCK_SAMPLES]) for start in range(0, flat.size, BLOCK_SAMPLES))

    return StoredArray(values.shape, blocks)


def as_floats(values: NDArray[np.generic]) -> Block:
    """Convert to float64, without the warning that numpy gives for a signalling NaN."""
    with np.errstate(invalid="ignore", over="ignore"):
        return values.astype(np.float64)
