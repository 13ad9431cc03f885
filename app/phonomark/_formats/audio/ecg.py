"""Preparing a simultaneous ECG for display."""

from pathlib import Path

import numpy as np

from phonomark._formats.audio.cleaning import LARGEST_SAMPLE, WORKING_RATE_HZ, bridged, downsampled
from phonomark._formats.audio.opening import open_in_record
from phonomark._formats.audio.source import HIGHEST_RATE_HZ, Source, check_length
from phonomark._formats.channels.arrays import Block
from phonomark._formats.channels.wfdb_header import header_beside
from phonomark._model.errors import FileError
from phonomark_algorithms import Track

_LEAD_IN_S = 0.025


def wfdb_ecg(audio_path: Path) -> Track | None:
    """Return the ECG that a WFDB header beside the recording names, or None if there is no readable one."""
    header = header_beside(audio_path)
    if not header or not header.ecg:
        return None
    try:
        with open_in_record(header, [header.ecg]) as source:
            return ecg_track(header.ecg.path, source, 0) if source.frames else None
    except FileError:
        return None


def ecg_track(path: Path, source: Source, channel: int) -> Track | None:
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
