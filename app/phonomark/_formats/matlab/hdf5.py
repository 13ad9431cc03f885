"""MATLAB 7.3 files, which are HDF5, through h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block, StoredArray, as_floats, in_memory
from phonomark._formats.matlab.values import DAMAGED, LONGEST_TEXT, Cells, Value, ValueCounter, text_value
from phonomark._model.errors import FileError

_BUILT_IN_FILTERS = (1, 2, 3)
"""Deflate, shuffle and checksum. For any other, HDF5 would look for a plug-in and run it."""
_LARGEST_CHUNK = 2**24
_SHORT = 32
_NO_H5PY = "MATLAB 7.3 files need the extra “matlab” (the h5py library); install that, or save the file with -v7"


def read_variables(path: Path) -> dict[str, Value]:
    """Return the file's variables by name."""
    with _opened(path) as file:
        return _members(path, file, ValueCounter(), 0)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError as error:
        raise FileError(path, _NO_H5PY) from error
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise FileError(path, DAMAGED) from error


def _members(path: Path, group: Any, counter: ValueCounter, depth: int) -> dict[str, Value]:
    import h5py

    counter.add(len(group), depth)
    # Any other kind of link could lead to another file.
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: _value(path, group[name], counter, depth + 1) for name in names if name.isidentifier()}


def _value(path: Path, node: Any, counter: ValueCounter, depth: int) -> Value:
    import h5py

    if "MATLAB_sparse" in node.attrs or "MATLAB_object_decode" in node.attrs:
        return None
    if isinstance(node, h5py.Group):
        return _members(path, node, counter, depth)
    if not isinstance(node, h5py.Dataset) or not _is_self_contained(node):
        return None
    if "MATLAB_empty" in node.attrs or not node.size:
        return in_memory(np.zeros(0))
    shape, size = tuple(node.shape[::-1]), math.prod(node.shape)
    if h5py.check_ref_dtype(node.dtype):
        counter.add(size, depth)
        return Cells(shape, [_value(path, node.file[item], counter, depth + 1) for item in np.ravel(node[()])])
    if node.dtype.kind not in "iuf" or node.ndim > 2:
        return None
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        counter.add(size // 64, depth)
        return text_value(as_floats(np.ravel(node[()])), shape) if size <= LONGEST_TEXT else None
    if size <= _SHORT:
        return in_memory(np.asarray(node[()]).T)
    name = node.name
    return StoredArray(shape, lambda: _blocks(path, name))


def _is_self_contained(dataset: Any) -> bool:
    """Tell whether a dataset lies in this file, and can be read without plug-ins and in pieces of modest size."""
    layout = dataset.id.get_create_plist()
    filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
    is_modest = math.prod(dataset.chunks or ()) <= _LARGEST_CHUNK
    return is_modest and not dataset.is_virtual and not dataset.external and set(filters) <= set(_BUILT_IN_FILTERS)


def _blocks(path: Path, name: str) -> Iterator[Block]:
    with _opened(path) as file:
        dataset = file[name]
        width = math.prod(dataset.shape[1:])
        if width <= BLOCK_SAMPLES:
            for row in range(0, len(dataset), BLOCK_SAMPLES // width):
                yield as_floats(dataset[row : row + BLOCK_SAMPLES // width].ravel())
            return
        for row in range(len(dataset)):
            for start in range(0, width, BLOCK_SAMPLES):
                yield as_floats(dataset[row, start : start + BLOCK_SAMPLES])
