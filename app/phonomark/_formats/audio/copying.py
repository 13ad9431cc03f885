"""Copying a recording's samples, and nothing else that its files hold, into a WAV file and a WFDB record."""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonomark._formats.audio.cleaning import LARGEST_SAMPLE
from phonomark._formats.audio.opening import (
    SOUND_FILE_SUFFIXES,
    holds_plain_numbers,
    open_in_record,
    open_source,
    samples_file,
    signal_source,
)
from phonomark._formats.audio.reading import ecg_channels_in, wfdb_ecg
from phonomark._formats.audio.source import Source
from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block
from phonomark._formats.channels.wfdb_header import Calibration, header_beside
from phonomark._formats.disk.files import plain_errors
from phonomark._formats.signals import choose_signals
from phonomark._model.errors import FileError
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED

_WAV_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
"""Written by hand, since libsndfile puts the time of day into a WAV of floats."""
_INTEGER_FORMS = ((16, 2**15), (24, 2**23), (32, 2**31), (16, 1), (24, 1), (32, 1))
"""Bits, and the factor that makes the samples whole. Audio is decoded to between -1 and 1, and counts as they are."""


@dataclass(frozen=True)
class _Signals:
    """Some columns of a source, which is decoded anew for each pass so that it need not fit in memory."""

    open: Callable[[], AbstractContextManager[Source]]
    columns: Sequence[int]
    names: Sequence[str]
    calibration: Calibration | None = None

    def blocks(self, control: Control) -> Iterator[Block]:
        with self.open() as source:
            for block in source.blocks:
                control.step(0)
                yield np.where(np.abs(chosen := block[:, self.columns]) < LARGEST_SAMPLE, chosen, np.nan)


@dataclass(frozen=True)
class _Survey:
    """What it takes to store some samples."""

    frames: int
    peak: float
    wav_form: tuple[int, float] | None
    """The smallest of `_INTEGER_FORMS` that holds them exactly; None if only floats do."""
    wfdb_form: tuple[int, float] | None
    """The same for WFDB, where the lowest number stands for a missing sample."""
    is_single: bool
    """32-bit floats hold them exactly."""


def copy_signals(path: Path, stem: Path, channel: int | None = None, control: Control = UNATTENDED) -> list[Path]:
    """Write `stem.wav` with the samples unchanged and `stem.hea`, and return all the files. No tag or comment is kept.

    `channel` keeps only that one, and None all of an audio file's. An ECG that is not among them goes into `stem.dat`,
    interpolated to the sound's rate if it has another. Where WFDB cannot read the WAV as it is, the sound is also in
    `stem_pcg.dat`.
    """
    sound, ecg = _signals(path, channel)
    with sound.open() as source:
        rate_hz = source.rate_hz
    survey = _survey(sound.blocks(control))
    wav, header = stem.with_name(f"{stem.name}.wav"), stem.with_name(f"{stem.name}.hea")
    files, lines = [wav, header], _write_wav(wav, sound, survey, rate_hz, control)
    if not survey.wav_form or survey.wav_form != survey.wfdb_form:
        files.append(stem.with_name(f"{stem.name}_pcg.dat"))
        lines = _write_dat(files[-1], sound, survey, control)
    if ecg:
        ecg = replace(ecg, open=partial(_beside, ecg, rate_hz, survey.frames, control), columns=[0])
        files.append(stem.with_name(f"{stem.name}.dat"))
        lines += _write_dat(files[-1], ecg, _survey(ecg.blocks(control)), control)
    with plain_errors(header):
        header.write_bytes("\n".join([f"{stem.name} {len(lines)} {rate_hz:.12g} {survey.frames}", *lines, ""]).encode())
    return files


def _signals(path: Path, channel: int | None) -> tuple[_Signals, _Signals | None]:
    """Return the sound, and the ECG if that is no part of it."""
    if holds_plain_numbers(path):
        chosen = choose_signals(path, channel)
        sound = _Signals(lambda: nullcontext(signal_source(path, chosen.sound)), [0], ["PCG"])
        if not (stored := chosen.ecg) or chosen.ecg_channel == chosen.channel:
            return sound, None
        return sound, _Signals(lambda: nullcontext(signal_source(path, stored, checked=False)), [0], ["ECG"])
    with open_source(path) as source:
        columns = list(range(source.channels)) if channel is None else [channel]
        ecgs = ecg_channels_in(path, source)
    sound = _Signals(
        partial(open_source, path), columns, ["ECG" if at in ecgs and channel is None else "PCG" for at in columns]
    )
    if (header := header_beside(path)) and (line := header.ecg) and wfdb_ecg(path):
        is_audio = line.path.suffix.lower() in SOUND_FILE_SUFFIXES or line.format > 500
        if not (is_audio and line.path == samples_file(path) and "ECG" in sound.names):
            return sound, _Signals(
                partial(open_in_record, header, [line]), [0], ["ECG"], None if is_audio else line.calibration
            )
    apart = [at for at in ecgs if at not in columns][:1]
    return sound, _Signals(sound.open, apart, ["ECG"]) if apart else None


def _beside(ecg: _Signals, rate_hz: float, frames: int, control: Control) -> AbstractContextManager[Source]:
    """Return the ECG with one sample for each of the sound's. Where it has ended, they are missing."""
    with ecg.open() as source:
        step = source.rate_hz / rate_hz
    samples = np.concatenate([block[:, 0] for block in ecg.blocks(control)])
    places = np.arange(len(samples), dtype=np.float64)
    wanted = (step * np.arange(first, min(first + BLOCK_SAMPLES, frames)) for first in range(0, frames, BLOCK_SAMPLES))
    return nullcontext(
        Source(rate_hz, 1, frames, (np.interp(at, places, samples, right=np.nan)[:, None] for at in wanted))
    )


def _survey(blocks: Iterator[Block]) -> _Survey:
    frames, low, high, forms, is_single, has_gaps = 0, 0.0, 0.0, list(_INTEGER_FORMS), True, False
    for block in blocks:
        valid = block[~np.isnan(block)]
        frames, has_gaps = frames + len(block), has_gaps or valid.size < block.size
        low, high = min(low, valid.min(initial=0)), max(high, valid.max(initial=0))
        forms = [(bits, factor) for bits, factor in forms if not (valid * factor % 1).any()]
        with np.errstate(over="ignore"):
            is_single = is_single and np.array_equal(valid.astype(np.float32), valid)
    forms = [
        (bits, factor)
        for bits, factor in forms
        if -(2 ** (bits - 1)) <= low * factor <= high * factor < 2 ** (bits - 1)
    ]
    # A wider format with the same factor keeps the very numbers of a recording that is clipped at the lowest one.
    wider = [(bits, forms[0][1]) for bits in (16, 24, 32) if forms and bits >= forms[0][0]]
    wfdb_form = next(((bits, factor) for bits, factor in wider if low * factor > -(2 ** (bits - 1))), None)
    return _Survey(frames, max(high, -low), forms[0] if forms and not has_gaps else None, wfdb_form, is_single)


def _write_wav(path: Path, sound: _Signals, survey: _Survey, rate_hz: float, control: Control) -> list[str]:
    """Write the WAV. If it holds whole numbers, return its lines for the header."""
    bits, factor = survey.wav_form or (32 if survey.is_single else 64, 1)
    channels, frame_bytes = len(sound.columns), len(sound.columns) * bits // 8
    size, rate = survey.frames * frame_bytes, round(rate_hz)
    if size > 2**32 - 64:
        raise FileError(path, "the recording is too large for a WAV file")
    layout = 16, 1 if survey.wav_form else 3, channels, rate, rate * frame_bytes, frame_bytes, bits
    start = _WAV_HEADER.pack(b"RIFF", 36 + size + size % 2, b"WAVEfmt ", *layout, b"data", size)
    lines = []
    with plain_errors(path), path.open("wb") as file:
        file.write(start)
        if survey.wav_form:
            lines = _write_whole_numbers(file.write, f"{path.name} {bits}+{len(start)}", sound, bits, factor, control)
        for block in () if survey.wav_form else sound.blocks(control):
            file.write(block.astype(f"<f{bits // 8}").tobytes())
        file.write(bytes(size % 2))
    return lines


def _write_dat(path: Path, signals: _Signals, survey: _Survey, control: Control) -> list[str]:
    """Write a WFDB signal file, which holds only whole numbers. Floats keep 30 bits below their peak."""
    bits, factor = survey.wfdb_form or (32, 2.0 ** (30 - math.frexp(survey.peak)[1]))
    with plain_errors(path), path.open("wb") as file:
        return _write_whole_numbers(file.write, f"{path.name} {bits}", signals, bits, factor, control)


def _write_whole_numbers(
    write: Callable[[bytes], object], place: str, signals: _Signals, bits: int, factor: float, control: Control
) -> list[str]:
    """Write the samples, and return a line of the header for each signal, with its first value and its checksum."""
    firsts: NDArray[Any] | None = None
    sums = np.zeros(len(signals.columns), np.int64)
    for block in filter(len, signals.blocks(control)):
        numbers = np.ascontiguousarray(np.nan_to_num(np.round(block * factor), nan=-(2 ** (bits - 1))), "<i4")
        firsts, sums = numbers[0] if firsts is None else firsts, sums + numbers.sum(axis=0, dtype=np.int64)
        write(numbers.view(np.uint8).reshape(-1, 4)[:, : bits // 8].tobytes())
    gain, baseline, unit = signals.calibration or (1, 0, "NU")
    scale = f"{np.format_float_positional(gain * factor, trim='-')}({round(baseline * factor)})/{unit}"
    starts = sums * 0 if firsts is None else firsts
    return [
        f"{place} {scale} {bits} 0 {first} {checksum} 0 {name}"
        for first, checksum, name in zip(starts, sums.astype(np.int16), signals.names, strict=True)
    ]
