"""M4A, AAC, WMA and whatever else libsndfile refuses, through ffmpeg where it is installed."""

import re
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from phonomark._formats.audio.source import CUT_SHORT, Source, check_length, shift_warning
from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block
from phonomark._model.errors import FileError

_NEEDS_FFMPEG = re.compile(rb"....ftyp|\xff[\xf0\xf1\xf8\xf9]|\x1a\x45\xdf\xa3|#!AMR|\x30\x26\xb2\x75", re.DOTALL)
"""The first bytes of M4A, raw AAC, Matroska, AMR and WMA."""
_DEMUXERS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,tta,w64,wav,wv"
"""Containers that hold their own sound. A playlist in disguise must not reach other files or the network."""
_AU_HEADER = struct.Struct(">4s5I")
_PROBE_TIMEOUT_S = 60
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_NO_SOUND = "ffmpeg found no sound in it; the file may be damaged or unfinished"


def needs_ffmpeg(start: bytes) -> bool:
    """Tell whether a file's first bytes, after any ID3 tag, are those of a format that only ffmpeg reads."""
    return bool(_NEEDS_FFMPEG.match(start))


def has_ffmpeg() -> bool:
    """Tell whether ffmpeg is installed."""
    return _ffmpeg() is not None


def _ffmpeg() -> str | None:
    # An app that the Finder starts does not get the shell's PATH, where Homebrew and MacPorts put their folders.
    on_a_mac = "/opt/homebrew/bin:/usr/local/bin:/opt/local/bin"
    return shutil.which("ffmpeg") or (shutil.which("ffmpeg", path=on_a_mac) if sys.platform == "darwin" else None)


@contextmanager
def open_ffmpeg(path: Path) -> Iterator[Source]:
    """Start decoding the file's first audio stream in an ffmpeg process."""
    program = _ffmpeg()
    if not program:
        raise FileError(path, "M4A and similar files need ffmpeg; install ffmpeg, or save the recording as WAV")
    allowed = ["-protocol_whitelist", "file", "-format_whitelist", _DEMUXERS]
    reading = [program, "-nostdin", *allowed, "-i", f"file:{path.absolute()}"]
    description = _probe(path, reading)
    check_length(path, _stated_duration_s(description))
    command = [*reading, "-v", "error", "-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f32be", "-f", "au", "-"]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=complaints, creationflags=_NO_CONSOLE
        ) as process,
    ):
        try:
            assert process.stdout
            source = _source(path, process.stdout, complaints)
            source.remarks += _shift_warnings(description, source.rate_hz)
            yield source
        finally:
            process.kill()


def _probe(path: Path, reading: list[str]) -> bytes:
    """Return ffmpeg's description of the file."""
    try:
        probe = subprocess.run(
            reading, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PROBE_TIMEOUT_S, creationflags=_NO_CONSOLE
        )
    except subprocess.TimeoutExpired as error:
        raise FileError(path, _NO_SOUND) from error
    return probe.stderr


def _shift_warnings(description: bytes, rate_hz: float) -> list[str]:
    """Warn of the encodings that lose track of where the sound starts. Only M4A records the delay of AAC."""
    container = re.search(rb"^Input #0, (\w+)", description, re.MULTILINE)
    codec = re.search(rb"^ +Stream #0.*: Audio: (\w+)", description, re.MULTILINE)
    if not container or not codec:
        return []
    if codec[1] == b"aac" and container[1] != b"mov":
        return [shift_warning("AAC outside an M4A file", "late", 1024 / rate_hz)]
    if codec[1] in (b"ac3", b"eac3", b"mp2"):
        return [shift_warning(codec[1].decode().upper(), "late", (481 if codec[1] == b"mp2" else 256) / rate_hz)]
    frame = 512 if rate_hz <= 16_000 else 1024 if rate_hz <= 22_050 else 2048
    return [shift_warning("WMA", "early", frame / rate_hz)] if codec[1].startswith(b"wmav") else []


def _stated_duration_s(description: bytes) -> float:
    found = re.search(rb"^  Duration: (\d+):(\d+):([\d.]+),", description, re.MULTILINE)
    return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3]) if found else 0.0


def _source(path: Path, stream: IO[bytes], complaints: IO[bytes]) -> Source:
    header = stream.read(_AU_HEADER.size)
    if len(header) < _AU_HEADER.size:
        raise FileError(path, _NO_SOUND)
    _, offset, _, _, rate_hz, channels = _AU_HEADER.unpack(header)
    stream.read(offset - _AU_HEADER.size)
    warnings: list[str] = []

    def blocks() -> Iterator[Block]:
        while data := stream.read(4 * channels * (BLOCK_SAMPLES // channels)):
            samples = np.frombuffer(data, ">f4", len(data) // (4 * channels) * channels)
            yield samples.astype(np.float64).reshape(-1, channels)
        complaints.seek(0)
        if complaints.read(1):
            warnings.append(CUT_SHORT)

    return Source(rate_hz, channels, None, blocks(), warnings=warnings)
