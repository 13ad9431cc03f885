"""Choosing the reader for a MATLAB file's version."""

import io
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from phonomark._formats.channels.arrays import in_memory
from phonomark._formats.disk.files import open_file, plain_errors, read_bytes
from phonomark._formats.disk.text import ContentError
from phonomark._formats.matlab import hdf5, level5
from phonomark._formats.matlab.values import DAMAGED, Value

_HDF5 = b"\x89HDF"
_LEVEL_4_LIMIT_MB = 256


def is_matlab(path: Path, start: bytes) -> bool:
    """Tell a MATLAB file by its first 128 bytes. Version 4 has no signature, so there the suffix must agree."""
    if start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or (start.startswith(b"MATLAB ") and b"MAT-file" in start):
        return True
    return path.suffix.lower() == ".mat" and (start.startswith((_HDF5, b"# Created by Octave")) or _is_level_4(start))


def read_matlab(path: Path) -> dict[str, Value]:
    """Return a file's variables by name, with long arrays still unread. Raise ContentError if it is damaged."""
    with plain_errors(path), open_file(path) as file:
        start = file.read(128)
        if start.startswith(b"# Created by Octave"):
            raise ContentError("this is Octave's own text format; save it there with save -v7")
        if start.startswith((b"MATLAB 7.3", _HDF5)) or start[124:128] == b"\0\2IM":
            return hdf5.read_variables(path)
        return _read_level_4(path) if _is_level_4(start) else level5.read_variables(path, file)


def _is_level_4(start: bytes) -> bool:
    """Check the first variable's header: its type, rows, columns, whether it is complex, and its name's length."""
    headers = [struct.unpack_from(f"{order}5I", start) for order in "<>"] if len(start) >= 20 else []
    return any(kind < 1053 and is_complex < 2 and 0 < length < 256 for kind, _, _, is_complex, length in headers)


def _read_level_4(path: Path) -> dict[str, Value]:
    """Read version 4 with SciPy. It has no compression, and a file in memory gives no more bytes than it has."""
    from scipy.io import loadmat, whosmat

    data = read_bytes(path, _LEVEL_4_LIMIT_MB)
    file: Any = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            _check_level_4(data)
            names = [name for name, _, kind in whosmat(file) if kind == "double"]
            found = loadmat(file, variable_names=names)
    except Exception as error:  # SciPy raises a dozen kinds for a damaged file.
        raise ContentError(DAMAGED) from error
    arrays = {name: np.asarray(found.get(name)) for name in names if name.isidentifier()}
    return {name: in_memory(array) for name, array in arrays.items() if array.dtype.kind in "iuf"}


def _check_level_4(data: bytes) -> None:
    """Raise unless the variables fill the data exactly. A negative size would send SciPy round in circles."""
    order, position = "<" if int.from_bytes(data[:4], "little") < 1000 else ">", 0
    while position < len(data):
        kind, rows, columns, is_complex, name_length = struct.unpack_from(f"{order}5I", data, position)
        position += 20 + name_length + rows * columns * (8, 4, 4, 2, 2, 1)[kind // 10 % 10] * (1 + (is_complex == 1))
    if position > len(data):
        raise ValueError("a variable runs past the end")
