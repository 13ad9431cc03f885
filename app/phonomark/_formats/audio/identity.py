"""Telling whether a file still holds the audio that marks were made on."""

import hashlib
from dataclasses import replace
from pathlib import Path

from phonomark._formats.audio.opening import holds_plain_numbers, samples_file
from phonomark._formats.audio.reading import audio_identity
from phonomark._formats.disk.files import read_bytes, sha256_of
from phonomark._formats.signals import UnclearSignalError
from phonomark._model.errors import FileError
from phonomark._model.recording import AudioIdentity

_MOST_CHUNKS = 100


def identity_now(path: Path, marked: AudioIdentity, known: AudioIdentity | None = None) -> AudioIdentity | None:
    """Return the identity that the marked channel has now, or None if the file holds other audio.

    Its hash may differ by a tag, and its rate by a correction. `known` is any channel's identity, and saves decoding.
    """
    is_same_file = marked.sha256 == (known.sha256 if known else sha256_of(samples_file(path)))
    if known and known.channel == marked.channel:
        now = known
    elif known and is_same_file and known.frames == marked.frames:
        now = replace(marked, rate_hz=known.rate_hz)
    elif is_same_file and not known and samples_file(path) == path and not holds_plain_numbers(path):
        now = marked  # An audio file states its own rate.
    else:
        now = _on_channel(path, marked.channel, known)
    return now if now.is_same_audio(marked) or (not marked.samples_sha256 and _was_tagged(path, marked)) else None


def _on_channel(path: Path, channel: int, known: AudioIdentity | None) -> AudioIdentity:
    """Return a channel's identity. The signals of an EDF or MATLAB file each have their own rate and length."""
    try:
        return audio_identity(path, channel)
    except FileError as error:
        if not known and isinstance(error, UnclearSignalError):
            raise
        return known or audio_identity(path)  # Phonomark once saw a channel where there is none.


def _was_tagged(path: Path, marked: AudioIdentity) -> bool:
    """Tell whether a WAV is the marked file with tags added, for marks that hold no hash of the samples."""
    try:
        data = memoryview(read_bytes(path, limit_mb=256)) if path.suffix.lower() == ".wav" else memoryview(b"")
    except FileError:
        return False
    chunks, start = list[memoryview](), 12
    while start + 8 <= len(data) and len(chunks) < _MOST_CHUNKS:
        size = int.from_bytes(data[start + 4 : start + 8], "little")
        chunks.append(data[start : (start := start + 8 + size + size % 2)])
    bare = [chunk for chunk in chunks if bytes(chunk[:4]) in (b"fmt ", b"fact", b"PEAK", b"data")]
    for kept in (bare, chunks[:-1], chunks[:-2]):
        digest = hashlib.sha256(b"RIFF" + (4 + sum(map(len, kept))).to_bytes(4, "little") + b"WAVE")
        for chunk in kept:
            digest.update(chunk)
        if digest.hexdigest() == marked.sha256:
            return True
    return False
