"""Choosing a file's decoder by what the file holds."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path

from phonomark._formats.audio.ffmpeg import demuxer_for, open_ffmpeg
from phonomark._formats.audio.sndfile import open_sndfile
from phonomark._formats.audio.source import Block, Source, check_length, check_limits
from phonomark._formats.audio.wfdb_signals import open_signals
from phonomark._formats.files import open_file, plain_errors
from phonomark._formats.wfdb_header import Header, SignalLine, read_header
from phonomark._model.errors import FileError

SOUND_FILE_SUFFIXES = frozenset(
    ".wav .wave .w64 .rf64 .flac .aif .aiff .aifc .caf .au .ogg .oga .opus .mp3 .m4a .aac .3gp .amr .wma .webm".split()  # noqa: SIM905
)
_WFDB_FLAC = (508, 516, 524)


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """Start decoding. What is beyond the limits is refused from the header, or as soon as it shows."""
    with _open_record(path) if _header_of(path) else _open_sound_file(path) as source:
        check_limits(path, source)
        yield replace(source, blocks=_limited(path, source))


def samples_file(path: Path) -> Path:
    """Return the file that holds the sound: `path` itself, unless that is a WFDB header."""
    header = _header_of(path)
    return _sounds(path, read_header(header))[0].path if header else path


def open_in_record(header: Header, signals: list[SignalLine]) -> AbstractContextManager[Source]:
    """Start decoding signals of a WFDB record that share a file and a rate."""
    if signals[0].format in _WFDB_FLAC or signals[0].path.suffix.lower() in SOUND_FILE_SUFFIXES:
        return _open_in_sound_file(header, signals)
    return open_signals(header, signals)


def _header_of(path: Path) -> Path | None:
    if path.suffix.lower() == ".hea":
        return path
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
    """A header calls a WAV raw samples after 44 bytes, but only the WAV knows where they start.

    The rate is the header's, since WFDB writes a fixed one into its FLAC files.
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
    with plain_errors(path), open_file(path) as file:
        start = file.read(12)
        if not start:
            raise FileError(path, "the file is empty")
        demuxer = demuxer_for(start)
        with open_ffmpeg(path, demuxer) if demuxer else open_sndfile(path, file) as source:
            yield source


def _limited(path: Path, source: Source) -> Iterator[Block]:
    frames = 0
    for block in source.blocks:
        frames += len(block)
        check_length(path, frames / source.rate_hz)
        yield block
