"""WAV, FLAC, AIFF, OGG, MP3 and whatever else libsndfile decodes."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
import soundfile

from phonomark._formats.audio.source import BLOCK_SAMPLES, CUT_SHORT, Block, Source
from phonomark._model.errors import FileError

_UNKNOWN_FRAMES = 2**62
_UNCOMPRESSED = ("WAV", "WAVEX", "RF64", "W64", "AIFF", "AU")
# What programs put in place of a size that they mean to fill in later.
_PLACEHOLDERS = range(0x7FFF_0000, 0x8000_0100), range(0xFFFF_0000, 0x1_0000_0000)
_MOST_CHUNKS = 1000


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read, which makes MP3 click and fails on FLAC whose length was never written."""

    def seekable(self) -> bool:
        return False


class _Mended:
    """A file seen with some bytes replaced. libsndfile calls this from C, so errors are kept, not raised."""

    def __init__(self, file: BinaryIO, patch: dict[int, int]) -> None:
        self._file, self._patch = file, patch
        self.error: OSError | None = None

    def tell(self) -> int:
        return self._file.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1

    def read(self, size: int) -> bytes:
        start = self.tell()
        try:
            data = bytearray(self._file.read(size))
        except OSError as error:
            self.error = error
            return b""
        for position, value in self._patch.items():
            if 0 <= position - start < len(data):
                data[position - start] = value
        return bytes(data)


@contextmanager
def open_sndfile(path: Path, file: BinaryIO) -> Iterator[Source]:
    patch, cut_short = _check_sizes(file)
    file.seek(0)
    mended = _Mended(file, patch)
    try:
        sound = _Sequential(mended)
    except soundfile.LibsndfileError as error:
        raise mended.error or FileError(path, _why_not(error.code)) from error
    with sound:
        frames = sound.frames if 0 <= sound.frames < _UNKNOWN_FRAMES else None
        exact = sound.format in _UNCOMPRESSED and sound.subtype.startswith(("PCM", "FLOAT", "DOUBLE"))
        warnings = [CUT_SHORT] if cut_short else []
        yield Source(sound.samplerate, sound.channels, frames, _blocks(sound, mended, warnings), exact, warnings)


def _why_not(code: int) -> str:
    if code == 1:
        return "this is not audio that Phonomark can read; use WAV, FLAC, AIFF, OGG, MP3 or a WFDB record"
    return "the audio's header is damaged, or its encoding is not supported"


def _blocks(sound: _Sequential, mended: _Mended, warnings: list[str]) -> Iterator[Block]:
    count, broken = 0, False
    while not broken:
        block = np.full((BLOCK_SAMPLES // sound.channels, sound.channels), np.nan)
        try:
            block = sound.read(out=block)
        except soundfile.LibsndfileError:
            # What was decoded before the damage is still good.
            block, broken = block[~np.isnan(block[:, -1])], True
        if mended.error:
            raise mended.error
        if not len(block):
            break
        count += len(block)
        yield block
    # The length of an MP3 may be only an estimate.
    missing = count < sound.frames * (0.9 if sound.format == "MP3" else 1) and sound.frames < _UNKNOWN_FRAMES
    if (broken or missing) and not warnings:
        warnings.append(CUT_SHORT)


def _check_sizes(file: BinaryIO) -> tuple[dict[int, int], bool]:
    """Return the bytes that fill in a WAV's unwritten sizes, and whether a WAV or AIFF is shorter than it says."""
    length = file.seek(0, io.SEEK_END)
    file.seek(0)
    kind = file.read(4)
    if kind not in (b"RIFF", b"FORM"):
        return {}, False
    found = _find_chunk(file, b"data", "little") if kind == b"RIFF" else _find_chunk(file, b"SSND", "big")
    if not found:
        return {}, False
    start, size = found
    if any(size in placeholders for placeholders in _PLACEHOLDERS):
        return {}, False
    if kind == b"RIFF" and size == 0 and not _is_chunk(file.read(8), length - start):
        return _size_at(4, length - 8) | _size_at(start - 4, length - start), False
    return {}, start + size > length + 1


def _find_chunk(file: BinaryIO, name: bytes, order: Literal["little", "big"]) -> tuple[int, int] | None:
    file.seek(12)
    for _ in range(_MOST_CHUNKS):
        head = file.read(8)
        if len(head) < 8:
            break
        size = int.from_bytes(head[4:], order)
        if head[:4] == name:
            return file.tell(), size
        file.seek(size + size % 2, io.SEEK_CUR)
    return None


def _is_chunk(head: bytes, room: int) -> bool:
    return head[:4].strip().isalnum() and int.from_bytes(head[4:], "little") <= room - 8


def _size_at(position: int, size: int) -> dict[int, int]:
    return dict(enumerate(min(size, 2**32 - 1).to_bytes(4, "little"), position))
