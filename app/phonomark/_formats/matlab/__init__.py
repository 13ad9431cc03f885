"""MATLAB files of every version. Only numbers, text, cells and structs are read, so no code can run from one."""

import struct
from pathlib import Path

import numpy as np

from phonomark._formats.channels.arrays import in_memory
from phonomark._formats.disk.files import open_file, plain_errors, read_bytes
from phonomark._formats.disk.text import ContentError, DamagedError
from phonomark._formats.matlab import hdf5, level5
from phonomark._formats.matlab.values import DAMAGED, Cells, Value, flattened

__all__ = ["Cells", "Value", "flattened", "is_matlab", "read_matlab"]

_HDF5 = b"\x89HDF"
_LEVEL_4_LIMIT_MB = 256
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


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
        if _is_level_4(start):
            return _read_level_4(read_bytes(path, _LEVEL_4_LIMIT_MB))
        return level5.read_variables(path, file)


def _is_level_4(start: bytes) -> bool:
    """Check the first variable's header: its type, rows, columns, whether it is complex, and its name's length."""
    headers = [struct.unpack_from(f"{order}5I", start) for order in "<>"] if len(start) >= 20 else []
    return any(kind < 1053 and is_complex < 2 and 0 < length < 256 for kind, _, _, is_complex, length in headers)


def _read_level_4(data: bytes) -> dict[str, Value]:
    """Return the real arrays of a version 4 file, in which each follows its header and its name."""
    order, position = "<" if int.from_bytes(data[:4], "little") < 1000 else ">", 0
    variables: dict[str, Value] = {}
    try:
        while position < len(data):
            kind, rows, columns, is_complex, name_length = struct.unpack_from(f"{order}5I", data, position)
            start, dtype = position + 20 + name_length, order + _LEVEL_4_TYPES[kind // 10 % 10]
            name = data[position + 20 : start].rstrip(b"\0").decode("latin-1")
            values = np.frombuffer(data, dtype, rows * columns * (1 + (is_complex == 1)), start)
            if kind % 10 == 0 and not is_complex and name.isidentifier():
                variables[name] = in_memory(values.reshape(columns, rows).T)
            position = start + values.nbytes
    except (struct.error, IndexError, ValueError, OverflowError) as error:
        raise DamagedError(DAMAGED) from error
    return variables
