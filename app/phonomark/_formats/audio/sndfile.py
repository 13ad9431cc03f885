"""WAV, FLAC, AIFF, OGG, MP3 and whatever else libsndfile decodes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from phonomark._formats.audio.repair import RepairedFile, repair_for
from phonomark._formats.audio.source import CUT_SHORT, Source, shift_warning
from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block
from phonomark._model.errors import FileError

_UNKNOWN_FRAMES = 2**62
_SLACK_S = 0.2
"""Encoders count their padding in different ways."""


class UnsupportedAudioError(FileError):
    """libsndfile cannot open the file, though ffmpeg may."""


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """A sound file that is read without seeking. Seeks make MP3 click, and fail on FLAC with no stated length."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_sndfile(path: Path, file: BinaryIO) -> Iterator[Source]:
    """Start decoding. Raise UnsupportedAudioError if libsndfile refuses the file."""
    repair = repair_for(file)
    repaired = RepairedFile(file, repair)
    try:
        sound = _Sequential(repaired)
    except soundfile.LibsndfileError as error:
        raise repaired.error or UnsupportedAudioError(path, _why_not(error.code)) from error
    with sound:
        frames = sound.frames if 0 <= sound.frames < _UNKNOWN_FRAMES and not repair.pretended_length else None
        warnings = [CUT_SHORT] if repair.cut_short else []
        source = Source(sound.samplerate, sound.channels, frames, _blocks(sound, repaired, frames, warnings), warnings)
        if repair.pretended_length:
            source.remarks.append(shift_warning("MP3 with no Xing or Info frame", "late", 1105 / sound.samplerate))
        yield source


def _why_not(code: int) -> str:
    if code == 1:
        return "this is not audio that Phonomark can read; use WAV, FLAC, MP3, WFDB, MATLAB, EDF or text columns"
    return "the audio's header is damaged, or its encoding is not supported"


def _blocks(sound: _Sequential, repaired: RepairedFile, promised: int | None, warnings: list[str]) -> Iterator[Block]:
    count, broken = 0, False
    while not broken:
        block = np.full((BLOCK_SAMPLES // sound.channels, sound.channels), np.nan)
        try:
            block = sound.read(out=block)
        except soundfile.LibsndfileError:
            # What was decoded before the damage is still good.
            block, broken = block[~np.isnan(block[:, -1])], True
        if repaired.error:
            raise repaired.error
        if not len(block):
            break
        count += len(block)
        yield block
    if (broken or count < (promised or 0) - _SLACK_S * sound.samplerate) and CUT_SHORT not in warnings:
        warnings.append(CUT_SHORT)
