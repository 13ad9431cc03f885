"""The sample files of WFDB records."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from phonomark._formats.audio.source import CUT_SHORT, Source
from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block
from phonomark._formats.channels.wfdb_header import Header, SignalLine
from phonomark._formats.disk.files import open_file, plain_errors
from phonomark._model.errors import FileError

_BITS = {16: 16, 61: 16, 160: 16, 80: 8, 212: 12, 24: 24, 32: 32}
_WHOLE_BYTES = {16: "<i2", 61: ">i2", 160: "<u2", 80: "u1", 32: "<i4"}
_OFFSET_BINARY = (80, 160)


@contextmanager
def open_signals(header: Header, wanted: Sequence[SignalLine]) -> Iterator[Source]:
    """Read signals that share a file and a rate, one to a channel."""
    first = wanted[0]
    if first.format not in _BITS or any(signal.skew for signal in wanted):
        what = "skewed signals are" if first.format in _BITS else f"WFDB signal format {first.format} is"
        raise FileError(first.path, f"{what} not supported; convert the record with WFDB's xform")
    columns, width = _columns(header, wanted)
    with plain_errors(first.path), open_file(first.path) as file:
        size = os.fstat(file.fileno()).st_size
        present = max(size - first.offset, 0) * 8 // _BITS[first.format] // width
        frames = min(present, header.frames or present)
        file.seek(min(first.offset, size))
        blocks = (
            block[:, columns].transpose(0, 2, 1).reshape(-1, len(wanted))
            for block in _frames(file, first.format, width, frames)
        )
        warnings = [CUT_SHORT] if frames < (header.frames or 0) else []
        yield Source(header.rate_hz * first.per_frame, len(wanted), frames * first.per_frame, blocks, warnings)


def _columns(header: Header, wanted: Sequence[SignalLine]) -> tuple[list[range], int]:
    """Return where in a frame each wanted signal's samples lie, and how many samples a frame has."""
    columns, width = [], 0
    chosen = {id(signal) for signal in wanted}
    for signal in header.signals:
        if signal.path == wanted[0].path:
            if id(signal) in chosen:
                columns.append(range(width, width + signal.per_frame))
            width += signal.per_frame
    return columns, width


def _frames(file: BinaryIO, format: int, width: int, frames: int) -> Iterator[Block]:
    """Yield blocks of (frames, samples in a frame), with NaN for invalid samples."""
    step = 2 * max(BLOCK_SAMPLES // width // 2, 1)  # Even, since format 212 packs samples in pairs.
    for done in range(0, frames, step):
        count = min(step, frames - done) * width
        size = -(-count * _BITS[format] // 8)
        samples = _unpack(file.read(size).ljust(size, b"\0"), format)[:count]
        # The lowest value marks a sample as invalid.
        samples[samples == -(2 ** (_BITS[format] - 1))] = np.nan
        yield samples.reshape(-1, width)


def _unpack(data: bytes, format: int) -> Block:
    half = 2 ** (_BITS[format] - 1)
    if format in _WHOLE_BYTES:
        samples: Block = np.frombuffer(data, _WHOLE_BYTES[format]).astype(np.float64)
        return samples - half if format in _OFFSET_BINARY else samples
    low, middle, high = np.frombuffer(data + bytes(-len(data) % 3), np.uint8).astype(np.int32).reshape(-1, 3).T
    if format == 24:
        values = low | middle << 8 | high << 16
    else:
        values = np.column_stack([low | (middle & 0x0F) << 8, high | (middle & 0xF0) << 4]).ravel()
    return np.asarray((values ^ half) - half, np.float64)
