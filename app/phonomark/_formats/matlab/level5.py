"""The format of MATLAB versions 5, 6 and 7: tagged elements, each of which may be compressed.

SciPy's reader takes whatever memory a file asks for, and a damaged tag can crash the process inside it. This one
checks every size first and leaves long arrays in the file. The tests hold it against SciPy.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block, StoredArray, as_floats, in_memory
from phonomark._formats.disk.files import open_file, plain_errors
from phonomark._formats.disk.text import DamagedError, content_errors
from phonomark._formats.matlab.values import DAMAGED, LONGEST_TEXT, Cells, Value, ValueCounter, text_value

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF_8 = 14, 15, 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {_UTF_8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_SHORT_BYTES = 256
"""Arrays up to this size are read at once."""
_LONGEST_NAMES = 2**20


@dataclass(frozen=True)
class _Variable:
    """Where a top-level element lies in its file."""

    path: Path
    order: str
    start: int
    length: int
    is_compressed: bool


class _Stream:
    """The bytes of one variable, unpacked only as far as they are read."""

    def __init__(self, file: BinaryIO, variable: _Variable) -> None:
        file.seek(variable.start)
        self._file, self._left = file, variable.length
        self._inflater = zlib.decompressobj() if variable.is_compressed else None
        self._held, self._used = b"", 0
        self.position = 0

    def read(self, count: int) -> bytes:
        parts = []
        self.position += count
        while count:
            if self._used == len(self._held):
                self._held, self._used = self._next_bytes(), 0
            parts.append(part := self._held[self._used : self._used + count])
            self._used, count = self._used + len(part), count - len(part)
        return b"".join(parts)

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise DamagedError(DAMAGED)
        while self.position < position:
            self.read(min(position - self.position, 2**20))

    def check_end(self) -> None:
        """Read on to zlib's checksum, if the variable has only padding left: damage shows nowhere else."""
        while self._inflater and not self._inflater.eof and self._inflate(8) == b"":
            pass

    def _next_bytes(self) -> bytes:
        if not self._inflater:
            return self._from_file()
        while not (data := self._inflate(2**16)):
            if self._inflater.eof:
                raise DamagedError(DAMAGED)
        return data

    def _inflate(self, most: int) -> bytes:
        assert self._inflater
        if self._inflater.eof:
            return b""
        try:
            data = self._inflater.decompress(self._inflater.unconsumed_tail, most)
            return data or (b"" if self._inflater.eof else self._inflater.decompress(self._from_file(), most))
        except zlib.error as error:
            raise DamagedError(DAMAGED) from error

    def _from_file(self) -> bytes:
        data = self._file.read(min(self._left, 2**16))
        if not data:
            raise DamagedError(DAMAGED)
        self._left -= len(data)
        return data


def read_variables(path: Path, file: BinaryIO) -> dict[str, Value]:
    """Return the file's variables by name."""
    size = file.seek(0, 2)
    file.seek(_HEADER_BYTES - 2)
    order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    if not order:
        raise DamagedError(DAMAGED)
    variables, counter, position = {}, ValueCounter(), _HEADER_BYTES
    while position + 8 <= size:
        file.seek(position)
        kind, length = struct.unpack(f"{order}II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED) or position + 8 + length > size:
            raise DamagedError(DAMAGED)
        start = position + 8 if kind == _COMPRESSED else position
        position += 8 + length
        counter.add(1, 0)
        name, value = _Parser(file, _Variable(path, order, start, position - start, kind == _COMPRESSED), counter).top()
        if name:  # The nameless one holds the insides of MATLAB's objects.
            variables[name] = value
    return variables


class _Parser:
    """Reads one variable."""

    def __init__(self, file: BinaryIO, variable: _Variable, counter: ValueCounter) -> None:
        self._stream, self._variable, self._counter = _Stream(file, variable), variable, counter

    def top(self) -> tuple[str, Value]:
        name, value, end = self._matrix(0, 2**33)
        if end == self._stream.position:
            self._stream.check_end()
        return name, value

    def _child(self, depth: int, parent_end: int) -> Value:
        _, value, end = self._matrix(depth + 1, parent_end)
        self._stream.skip_to(end)
        return value

    def _matrix(self, depth: int, parent_end: int) -> tuple[str, Value, int]:
        """Return the next array's name, its value, and the position at which it ends."""
        kind, length, _ = self._tag()
        end = self._stream.position + length
        if kind != _MATRIX or end > parent_end:
            raise DamagedError(DAMAGED)
        if not length:
            return "", in_memory(np.zeros(0)), end
        flags = self._integers(8)
        if not flags:
            raise DamagedError(DAMAGED)
        array_class = flags[0] & 0xFF
        shape = () if array_class == _OPAQUE else self._integers(128)
        name = self._element(256)[1].decode("latin-1")
        value: Value = None
        if array_class in _NUMERIC and not flags[0] & _COMPLEX_FLAG:
            value = self._numbers(shape, end)
        elif array_class == _CHAR and math.prod(shape) <= LONGEST_TEXT:
            value = self._text(shape)
        elif array_class == _CELL:
            self._counter.add(math.prod(shape), depth)
            value = Cells(shape, [self._child(depth, end) for _ in range(math.prod(shape))])
        elif array_class == _STRUCT:
            value = self._struct(shape, depth, end)
        return name if name.isprintable() else ascii(name), value, end

    def _struct(self, shape: tuple[int, ...], depth: int, end: int) -> Value:
        width, names = max((*self._integers(4), 1)), self._element(_LONGEST_NAMES)[1]
        self._counter.add(max(math.prod(shape), 1) * (len(names) // width + 1), depth)
        fields = [ascii(names[at : at + width].partition(b"\0")[0])[2:-1] for at in range(0, len(names), width)]
        items: list[Value] = [{field: self._child(depth, end) for field in fields} for _ in range(math.prod(shape))]
        return items[0] if len(items) == 1 else Cells(shape, items)

    def _text(self, shape: tuple[int, ...]) -> Value:
        kind, data = self._element(4 * LONGEST_TEXT)
        self._counter.add(len(data) // 64, 0)
        if kind == _UTF_8:
            return text_value(np.array([ord(letter) for letter in data.decode("utf-8", "replace")], float), shape)
        return text_value(self._decoded(kind, data), shape)

    def _numbers(self, shape: tuple[int, ...], end: int) -> StoredArray:
        kind, length, padding = self._tag()
        dtype, variable, start = self._dtype(kind), self._variable, self._stream.position
        if length != math.prod(shape) * dtype.itemsize or start + length > end:
            raise DamagedError(DAMAGED)
        if length <= _SHORT_BYTES:
            values = self._decoded(kind, self._stream.read(length + padding)[:length])
            return StoredArray(shape, lambda: iter([values]))

        def blocks() -> Iterator[Block]:
            with plain_errors(variable.path), content_errors(variable.path), open_file(variable.path) as file:
                stream = _Stream(file, variable)
                stream.skip_to(start)
                while count := min(start + length - stream.position, BLOCK_SAMPLES * dtype.itemsize):
                    data = stream.read(count)
                    if stream.position == start + length:
                        stream.check_end()
                    yield as_floats(np.frombuffer(data, dtype))

        return StoredArray(shape, blocks)

    def _tag(self) -> tuple[int, int, int]:
        """Return an element's type, its length, and the padding after it. Short data shares 8 bytes with its tag."""
        (word,) = struct.unpack(f"{self._variable.order}I", self._stream.read(4))
        if word >> 16 > 4:
            raise DamagedError(DAMAGED)
        if word >> 16:
            return word & 0xFFFF, word >> 16, 4 - (word >> 16)
        (length,) = struct.unpack(f"{self._variable.order}I", self._stream.read(4))
        return word, length, -length % 8

    def _element(self, most_bytes: int) -> tuple[int, bytes]:
        kind, length, padding = self._tag()
        if length > most_bytes:
            raise DamagedError(DAMAGED)
        return kind, self._stream.read(length + padding)[:length]

    def _integers(self, most_bytes: int) -> tuple[int, ...]:
        data = self._element(most_bytes)[1]
        return struct.unpack_from(f"{self._variable.order}{len(data) // 4}I", data)

    def _dtype(self, kind: int) -> np.dtype[np.generic]:
        if kind not in _TYPES:
            raise DamagedError(DAMAGED)
        return np.dtype(self._variable.order + _TYPES[kind])

    def _decoded(self, kind: int, data: bytes) -> Block:
        dtype = self._dtype(kind)
        return as_floats(np.frombuffer(data, dtype, len(data) // dtype.itemsize))
