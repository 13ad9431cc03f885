"""Reading any recording as one clean channel of sound, with its ECG."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from phonomark._formats.audio.cleaning import (
    LARGEST_SAMPLE,
    WORKING_RATE_HZ,
    SampleCleaner,
    bridged,
    downsampled,
    normalised,
)
from phonomark._formats.audio.opening import (
    holds_plain_numbers,
    open_in_record,
    open_source,
    samples_file,
    signal_source,
)
from phonomark._formats.audio.source import HIGHEST_RATE_HZ, Source, check_length
from phonomark._formats.channels.arrays import Block
from phonomark._formats.channels.signal_names import names_ecg, names_sound
from phonomark._formats.channels.wfdb_header import header_beside
from phonomark._formats.disk.files import sha256_of
from phonomark._formats.signals import SignalAnswer, choose_signals
from phonomark._formats.signals.answers import given_answer
from phonomark._model.errors import FileError
from phonomark._model.recording import AudioIdentity, Recording
from phonomark_algorithms import Control, Track
from phonomark_algorithms._core import UNATTENDED
from phonomark_algorithms._ecg import INSPECTED_S, ecg_channels, is_plainly_ecg

_LIVE_SHARE = 0.2
"""A channel is live if its level is at least this share of the loudest channel's."""
_LEAD_IN_S = 0.025
_NO_SOUND = "it holds no sound"


def read_recording(
    path: Path | str, channel: int | None = None, control: Control = UNATTENDED, *, answer: SignalAnswer | None = None
) -> Recording:
    """Read one channel, counted from 0. None takes the heart sound: in audio, the first live channel that is no ECG.

    `answer` settles what a MATLAB, NumPy, EDF or text file leaves open. Without it, UnclearSignalError is raised.
    """
    path = Path(path)
    read = _read_signal_file if holds_plain_numbers(path) else _read_audio_file
    recording, is_ecg = read(path, channel, control, answer)
    if is_ecg or is_plainly_ecg(recording.samples, recording.rate_hz):
        warning = f"Channel {recording.identity.channel + 1} seems to be an ECG, not heart sound."
        return replace(recording, warnings=(*recording.warnings, warning))
    return recording


def audio_identity(path: Path | str, channel: int | None = None) -> AudioIdentity:
    """Return the identity that `read_recording` would, without cleaning or resampling the sound.

    An audio file's channels share their rate and length, so there None stands for the first.
    """
    path = Path(path)
    if holds_plain_numbers(path):
        chosen = choose_signals(path, channel)
        return _identity(path, signal_source(path, chosen.sound), chosen.channel)
    with open_source(path) as source:
        return _identity(path, source, channel or 0)


def _identity(path: Path, source: Source, channel: int) -> AudioIdentity:
    digest = hashlib.sha256()
    frames = sum(len(block) for block in _hashed(source.blocks, digest.update))
    if not frames:
        raise FileError(path, _NO_SOUND)
    return AudioIdentity(sha256_of(samples_file(path)), float(source.rate_hz), frames, channel, digest.hexdigest())


def _hashed(blocks: Iterator[Block], update: Callable[[bytes], None]) -> Iterator[Block]:
    """Pass the blocks on, and hash their samples as interleaved little-endian float32."""
    for block in blocks:
        with np.errstate(over="ignore", invalid="ignore"):
            update(block.astype("<f4").tobytes())
        yield block


def _read_signal_file(
    path: Path, channel: int | None, control: Control, answer: SignalAnswer | None
) -> tuple[Recording, bool]:
    """Return the recording, and whether the channel that was asked for is an ECG."""
    chosen = choose_signals(path, channel, answer)
    recording = _read_channel(path, _with_progress(signal_source(path, chosen.sound), control), 0)
    recording = replace(
        recording,
        identity=replace(recording.identity, channel=chosen.channel),
        channel_count=len(chosen.names),
        channel_names=chosen.names,
        warnings=(*chosen.warnings, *recording.warnings),
        ecg=_ecg_track(path, signal_source(path, chosen.ecg, checked=False), 0) if chosen.ecg else None,
    )
    if chosen.ecg and chosen.ecg_channel is not None and not chosen.ecg.is_named_ecg:
        recording = _with_doubt_about_ecg(recording, chosen.ecg_channel)
    return recording, chosen.channel == chosen.ecg_channel


def _read_audio_file(
    path: Path, channel: int | None, control: Control, answer: SignalAnswer | None
) -> tuple[Recording, bool]:
    """Return the recording, and whether the channel that was asked for is an ECG."""
    with open_source(path) as source:
        if source.channels == 1:
            return replace(
                _read_channel(path, _with_progress(source, control), channel or 0), ecg=wfdb_ecg(path)
            ), False
        if channel is None and (signal := given_answer(answer).signal or "").isdecimal():
            channel = int(signal) - 1
        power, starts, rate_hz = _survey(_with_progress(source, control.part(0, 0.3)), whole=channel is None)
    named = _ecgs_in_header(path, source.channels)
    ecgs = ecg_channels(starts.T, rate_hz) if named is None else named
    if channel is None:
        power[ecgs] = -1
        channel = int(np.argmax(power >= _LIVE_SHARE**2 * max(power.max(), 0)))
    with open_source(path) as source:
        recording = _read_channel(path, _with_progress(source, control.part(0.3, 1)), channel)
    recording = replace(recording, ecg=wfdb_ecg(path))
    if ecgs and not recording.ecg:
        with open_source(path) as source:
            ecg = _ecg_track(path, _with_progress(source, control.part(1, 1)), ecgs[0])
        recording = _with_doubt_about_ecg(replace(recording, ecg=ecg), ecgs[0])
    return recording, channel in ecgs


def _with_doubt_about_ecg(recording: Recording, channel: int) -> Recording:
    """Add a warning if the channel that was taken for the ECG by its shape could also be a very dull sound."""
    ecg = recording.ecg
    if not ecg or channel == recording.identity.channel or is_plainly_ecg(ecg.samples, ecg.rate_hz):
        return recording
    warning = f"Channel {channel + 1} looks like an ECG, and is shown as one. If it is the heart sound, choose it."
    return replace(recording, warnings=(*recording.warnings, warning))


def _ecgs_in_header(path: Path, channels: int) -> list[int] | None:
    """Return the channels that a WFDB header calls ECGs; None if no header says what the channels are."""
    header, file = header_beside(path), samples_file(path)
    names = [signal.description for signal in header.signals if signal.path == file] if header else []
    if len(names) != channels or not any(names_ecg(name, leads=True) or names_sound(name) for name in names):
        return None
    return [channel for channel, name in enumerate(names) if names_ecg(name, leads=True)]


def ecg_channels_in(path: Path, source: Source) -> list[int]:
    """Return the channels of an audio file that `read_recording` takes for ECGs."""
    if source.channels == 1:
        return []
    if (named := _ecgs_in_header(path, source.channels)) is not None:
        return named
    _, starts, rate_hz = _survey(source, whole=False)
    return ecg_channels(starts.T, rate_hz)


def _survey(source: Source, *, whole: bool) -> tuple[Block, Block, float]:
    """Return each channel's power, and its first seconds at a low rate, with that rate. Read on only if `whole`."""
    power, starts, frames = np.zeros(source.channels), [np.zeros((0, source.channels))], 0
    step = max(int(source.rate_hz // 1000), 1)
    for block in source.blocks:
        valid = np.abs(block) < LARGEST_SAMPLE
        mean = np.where(valid, block, 0).sum(axis=0) / np.maximum(valid.sum(axis=0), 1)
        block = np.where(valid, block, mean)
        power += ((block - mean) ** 2).sum(axis=0)
        if frames < INSPECTED_S * source.rate_hz:
            starts.append(block[: len(block) // step * step].reshape(-1, step, source.channels).mean(axis=1))
        elif not whole:
            break
        frames += len(block)
    return power, np.concatenate(starts), source.rate_hz / step


def _with_progress(source: Source, control: Control) -> Source:
    """Return a source that reports progress, and can be cancelled, at each block."""

    def blocks() -> Iterator[Block]:
        done = 0
        for block in source.blocks:
            done += len(block)
            control.step(min(done / source.frames, 1.0) if source.frames else 0.0)
            yield block

    return replace(source, blocks=blocks())


def _read_channel(path: Path, source: Source, channel: int) -> Recording:
    if not 0 <= channel < source.channels:
        raise FileError(path, f"it has no channel {channel + 1}, only {source.channels}")
    cleaner, digest = SampleCleaner(), hashlib.sha256()
    blocks = cleaner.cleaned(block[:, channel] for block in _hashed(source.blocks, digest.update))
    parts = list(downsampled(blocks, source.rate_hz) if source.rate_hz > WORKING_RATE_HZ else blocks)
    if cleaner.frames == cleaner.missing:
        raise FileError(path, "none of its samples is a valid number" if cleaner.frames else _NO_SOUND)
    samples = normalised([part for part in parts if len(part)])
    sha256 = sha256_of(samples_file(path))
    identity = AudioIdentity(sha256, float(source.rate_hz), cleaner.frames, channel, digest.hexdigest())
    warnings = (*source.remarks, *source.warnings, *cleaner.warnings(silent=not samples.any()))
    rate_hz = min(identity.rate_hz, WORKING_RATE_HZ)
    return Recording(path, samples, rate_hz, identity, source.channels, warnings, remarks=tuple(source.remarks))


def wfdb_ecg(audio_path: Path) -> Track | None:
    """Return the ECG that a WFDB header beside the recording names, or None if there is no readable one."""
    header = header_beside(audio_path)
    if not header or not header.ecg:
        return None
    try:
        with open_in_record(header, [header.ecg]) as source:
            return _ecg_track(header.ecg.path, source, 0) if source.frames else None
    except FileError:
        return None


def _ecg_track(path: Path, source: Source, channel: int) -> Track | None:
    """Read a channel as an ECG with no offset and a peak of 1, at 4 kHz or less. None if no sample is valid."""
    if not 1 <= source.rate_hz <= HIGHEST_RATE_HZ:
        return None
    check_length(path, (source.frames or 0) / source.rate_hz)
    blocks = (block[:, channel] for block in source.blocks)
    rate_hz = min(source.rate_hz, WORKING_RATE_HZ)
    if source.rate_hz > rate_hz:
        blocks = (block for block in downsampled(map(_filled, blocks), source.rate_hz))
    samples = np.concatenate([np.zeros(0), *blocks])
    valid = np.abs(samples) < LARGEST_SAMPLE
    # Some recorders start with a step up from zero, which would dwarf every R peak.
    lead_in = round(_LEAD_IN_S * rate_hz)
    later = samples[lead_in:][valid[lead_in:]]
    if not later.size:
        return None
    if not later.min() <= samples[0] <= later.max():
        valid[:lead_in] = False
    samples = bridged(samples, valid) - np.median(samples[valid])
    return Track((samples / (np.abs(samples).max() or 1.0)).astype(np.float32), float(rate_hz))


def _filled(block: Block) -> Block:
    """Bridge invalid samples and take off nothing else, so that the resampler does not spread them."""
    valid = np.abs(block) < LARGEST_SAMPLE
    return block if valid.all() else bridged(block, valid) if valid.any() else np.full(len(block), np.nan)
