"""NumPy's `.npy` files. Only arrays of numbers are read, so nothing is ever unpickled."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block, StoredArray, as_floats
from phonomark._formats.disk.files import open_file, plain_errors
from phonomark._formats.disk.text import ContentError, DamagedError
from phonomark._formats.signals.stored import SignalFile, StoredSignal, check_signal_count, signals_among

MAGIC = b"\x93NUMPY"
_DAMAGED = "the NumPy file is damaged or cut short"


def read(path: Path) -> SignalFile:
    """Return the vector, or the columns or rows of the matrix. The file has no rate, but may have a time column."""
    array = read_array(path)
    check_signal_count(array.vector_count)
    vectors = array.vectors() if array.vector_count else []
    return SignalFile(signals_among([StoredSignal(f"column {at}", each) for at, each in enumerate(vectors, 1)]))


def read_array(path: Path) -> StoredArray:
    """Return the file's array, still unread."""
    with plain_errors(path), open_file(path) as file:
        try:
            with warnings.catch_warnings(action="ignore"):
                is_first_version = np.lib.format.read_magic(file) == (1, 0)
                read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
                shape, is_fortran, dtype = read(file)
        except Exception as error:  # The header is a Python literal, whose parser raises many kinds.
            raise DamagedError(_DAMAGED) from error
        start, size = file.tell(), math.prod(shape)
        if dtype.kind not in "iuf":
            held = "pickled Python objects, which could run code" if dtype.hasobject else "no plain numbers"
            raise ContentError(f"it holds {held}; save the samples as an array of real numbers")
        if min(shape, default=0) < 0 or start + size * dtype.itemsize > file.seek(0, 2):
            raise DamagedError(_DAMAGED)

    def blocks() -> Iterator[Block]:
        with plain_errors(path), open_file(path) as file:
            file.seek(start)
            for done in range(0, size, BLOCK_SAMPLES):
                yield as_floats(np.fromfile(file, dtype, min(BLOCK_SAMPLES, size - done)))

    return StoredArray(shape if is_fortran else shape[::-1], blocks)
