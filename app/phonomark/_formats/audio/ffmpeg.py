"""M4A and the other forms that phones record, through ffmpeg where it is installed."""

import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from phonomark._formats.audio.source import BLOCK_SAMPLES, CUT_SHORT, Block, Source, check_length
from phonomark._model.errors import FileError

_DEMUXERS = {
    rb"....ftyp": "mov",
    rb"\xff[\xf0\xf1\xf8\xf9]": "aac",
    rb"\x1a\x45\xdf\xa3": "matroska",
    rb"#!AMR": "amr",
    rb"\x30\x26\xb2\x75": "asf",
}
_AU_HEADER = struct.Struct(">4s5I")
_PROBE_TIMEOUT_S = 60
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_NO_SOUND = "ffmpeg found no sound in it; the file may be damaged or unfinished"


def demuxer_for(start: bytes) -> str | None:
    """Name the container, if the file's first bytes are of one that needs ffmpeg."""
    return next((name for magic, name in _DEMUXERS.items() if re.match(magic, start, re.DOTALL)), None)


@contextmanager
def open_ffmpeg(path: Path, demuxer: str) -> Iterator[Source]:
    program = shutil.which("ffmpeg")
    if not program:
        raise FileError(path, "M4A and similar files need ffmpeg; install ffmpeg, or save the recording as WAV")
    # A fixed demuxer and protocol keep a playlist in disguise from reaching other files or the network.
    reading = [program, "-nostdin", "-protocol_whitelist", "file", "-f", demuxer, "-i", f"file:{path.absolute()}"]
    check_length(path, _stated_duration_s(path, reading))
    command = [*reading, "-v", "error", "-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f32be", "-f", "au", "-"]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=complaints, creationflags=_NO_CONSOLE
        ) as process,
    ):
        try:
            assert process.stdout
            yield _source(path, process.stdout, complaints)
        finally:
            process.kill()


def _stated_duration_s(path: Path, reading: list[str]) -> float:
    try:
        probe = subprocess.run(
            reading, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PROBE_TIMEOUT_S, creationflags=_NO_CONSOLE
        )
    except subprocess.TimeoutExpired as error:
        raise FileError(path, _NO_SOUND) from error
    found = re.search(rb"^  Duration: (\d+):(\d+):([\d.]+),", probe.stderr, re.MULTILINE)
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
