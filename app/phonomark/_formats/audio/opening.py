"""Choosing a file's decoder by what the file holds."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from phonomark._formats.audio.ffmpeg import has_ffmpeg, needs_ffmpeg, open_ffmpeg
from phonomark._formats.audio.repair import id3_length
from phonomark._formats.audio.sndfile import UnsupportedAudioError, open_sndfile
from phonomark._formats.audio.source import CUT_SHORT, Source, TooLongError, check_length, check_limits
from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block
from phonomark._formats.channels.wfdb_header import Header, SignalLine, header_beside, read_header
from phonomark._formats.disk.files import open_file, plain_errors
from phonomark._formats.signals import choose_signals, is_signal_file
from phonomark._formats.signals.stored import StoredSignal
from phonomark._model.errors import FileError

SOUND_FILE_SUFFIXES = frozenset(
    ".wav .wave .w64 .rf64 .flac .aif .aiff .aifc .caf .au .ogg .oga .opus .mp3 .m4a .aac .3gp .amr .wma .webm"  # noqa: SIM905
    " .mka .wv .ac3".split()
)
_WFDB_FLAC = (508, 516, 524)
_BITS = {16: 16, 61: 16, 160: 16, 80: 8, 212: 12, 24: 24, 32: 32}
_WHOLE_BYTES = {16: "<i2", 61: ">i2", 160: "<u2", 80: "u1", 32: "<i4"}
_OFFSET_BINARY = (80, 160)


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """Start decoding. What is beyond the limits is refused from the header, or as soon as it shows."""
    if holds_plain_numbers(path):
        yield signal_source(path, choose_signals(path).sound)
        return
    with _open_record(path) if _header_of(path) else _open_sound_file(path) as source:
        check_limits(path, source)
        yield replace(source, blocks=_limited(path, source))


def holds_plain_numbers(path: Path) -> bool:
    """Tell whether a recording is a MATLAB, NumPy, EDF or text file, and no part of a WFDB record."""
    return not _header_of(path) and is_signal_file(path)


def signal_source(path: Path, signal: StoredSignal, *, checked: bool = True) -> Source:
    """Present one signal of such a file as audio of one channel."""
    blocks = (block[:, None] for block in signal.samples.blocks())
    source = Source(signal.rate_hz or 0.0, 1, signal.samples.size, blocks)
    if checked:
        check_limits(path, source)
    return source


def samples_file(path: Path) -> Path:
    """Return the file that holds the sound: `path` itself, unless that is a WFDB header."""
    header = _header_of(path)
    return _sounds(path, read_header(header))[0].path if header else path


def open_in_record(header: Header, signals: list[SignalLine]) -> AbstractContextManager[Source]:
    """Start decoding signals of a WFDB record that share a file and a rate."""
    if signals[0].format in _WFDB_FLAC or signals[0].path.suffix.lower() in SOUND_FILE_SUFFIXES:
        return _open_in_sound_file(header, signals)
    return _open_signals(header, signals)


def _header_of(path: Path) -> Path | None:
    """Return the WFDB header through which a file is opened, if it is a header or a header's raw signal file."""
    if path.suffix.lower() == ".hea":
        return path
    if path.suffix.lower() == ".mat" and (header := header_beside(path)):
        return path.with_suffix(".hea") if any(signal.path == path for signal in header.signals) else None
    beside = path.suffix.lower() == ".dat" and os.path.isfile(path.with_suffix(".hea"))  # noqa: PTH113 (never raises)
    return path.with_suffix(".hea") if beside else None


def _sounds(path: Path, header: Header) -> list[SignalLine]:
    if sounds := header.sounds:
        return sounds
    raise FileError(path, "this WFDB record holds no heart sound signal")


def _open_record(path: Path) -> AbstractContextManager[Source]:
    header = read_header(_header_of(path) or path)
    sounds = _sounds(path, header)
    with plain_errors(path):
        if not sounds[0].path.is_file():
            raise FileError(path, f"its signal file {sounds[0].path.name!r} is missing")
    # A WAV is the same recording, with the same channels, whether it is opened by itself or by its header.
    is_sound_file = sounds[0].path.suffix.lower() in SOUND_FILE_SUFFIXES and sounds[0].format not in _WFDB_FLAC
    return _open_sound_file(sounds[0].path) if is_sound_file else open_in_record(header, sounds)


@contextmanager
def _open_in_sound_file(header: Header, signals: list[SignalLine]) -> Iterator[Source]:
    """Decode a record's signals from a WAV or FLAC file.

    The header's byte offset is ignored, since only the WAV knows where its samples start. The rate is the header's,
    since WFDB writes a fixed one into its FLAC files.
    """
    in_file = [signal for signal in header.signals if signal.path == signals[0].path]
    columns = [index for index, signal in enumerate(in_file) if any(signal is wanted for wanted in signals)]
    with _open_sound_file(signals[0].path) as source:
        if source.channels != len(in_file):
            raise FileError(signals[0].path, "it does not hold the signals that its header lists")
        blocks = (block[:, columns] for block in source.blocks)
        yield replace(source, rate_hz=header.rate_hz * signals[0].per_frame, channels=len(columns), blocks=blocks)


@contextmanager
def _open_sound_file(path: Path) -> Iterator[Source]:
    """Decode with libsndfile, and try ffmpeg on whatever that refuses."""
    with plain_errors(path), open_file(path) as file, ExitStack() as decoders:
        start = file.read(12)
        if not start:
            raise FileError(path, "the file is empty")
        if start.startswith(b"PK\3\4"):
            raise FileError(path, "this is a workbook or an archive; save the samples as CSV or .npy, or unpack it")
        file.seek(id3_length(start))
        try:
            source = decoders.enter_context(
                open_ffmpeg(path) if needs_ffmpeg(file.read(12)) else open_sndfile(path, file)
            )
        except UnsupportedAudioError as refusal:
            if not has_ffmpeg():
                raise FileError(path, f"{refusal.cause}; with ffmpeg installed, more encodings open") from refusal
            try:
                source = decoders.enter_context(open_ffmpeg(path))
            except FileError as error:
                raise error if isinstance(error, TooLongError) else refusal from None
        yield source


def _limited(path: Path, source: Source) -> Iterator[Block]:
    """Pass the blocks on, and refuse the file once they exceed the longest duration."""
    frames = 0
    for block in source.blocks:
        frames += len(block)
        check_length(path, frames / source.rate_hz)
        yield block


@contextmanager
def _open_signals(header: Header, wanted: Sequence[SignalLine]) -> Iterator[Source]:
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
