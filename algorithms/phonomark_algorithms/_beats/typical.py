"""What the beats of a recording have in common, and how far each departs from it.

Envelopes and spectra are averaged, never waveforms: a murmur is noise, and would cancel.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phonomark_algorithms._beats.envelopes import ENVELOPE_RATE_HZ, Band
from phonomark_algorithms._beats.folding import even_sample, median_beat, values_at
from phonomark_algorithms._beats.warp import BeatWarp, Indices
from phonomark_algorithms._core.types import Signal, Track

_QUANTILES = (0.1, 0.5, 0.9)
_AFTER_NEXT_S1_S = 0.09
_MOST_SPECTROGRAMS = 31
_WINDOW_S = 0.032
_HIGHEST_HZ = 600.0
_FREQUENCY_COUNT = 41
_SPECTROGRAM_STRIDE = 2
_COMPARISON_STRIDE = 4


@dataclass(frozen=True, eq=False)
class TypicalSound:
    """The median of some beats, from before S1 to just after the next S1."""

    times_s: Signal
    """The typical time of each value of the curves, evenly spaced."""
    envelope: Signal
    spread: Signal
    """Two rows, between which the envelopes of eight beats in ten lie."""
    spectrogram_db: Signal
    """[frequency, time] over `times_s` and from 0 to `highest_hz`, with 0 dB at its loudest."""
    highest_hz: float
    ecg: Signal | None
    unlikeness: Signal
    """For every beat of the recording, how much it differs from `envelope`; 1 is the median of those averaged."""


def typical_sound(
    sound: Track, envelopes: Mapping[Band, Track], ecg: Track | None, warp: BeatWarp, beats: Indices, band: Band
) -> TypicalSound:
    """Average `beats`, of which there must be one at least. Of a long recording's beats an even sample is taken."""
    times_s = np.arange(-warp.lead_s, warp.cycle_s + _AFTER_NEXT_S1_S, 1 / ENVELOPE_RATE_HZ)
    beat_times_s = warp.to_beats(beats[even_sample(len(beats)), None], times_s)
    low, envelope, high = median_beat(values_at(envelopes[band], beat_times_s), _QUANTILES)
    spectrum_times_s = warp.to_beats(
        beats[even_sample(len(beats), _MOST_SPECTROGRAMS), None], times_s[::_SPECTROGRAM_STRIDE]
    )
    highest_hz = min(_HIGHEST_HZ, sound.rate_hz / 2)
    own = slice(0, round(warp.cycle_s * ENVELOPE_RATE_HZ), _COMPARISON_STRIDE)
    distances = _distances(envelopes[band], warp, times_s[own], envelope[own])
    return TypicalSound(
        times_s,
        envelope,
        np.array([low, high]),
        _median_spectrogram_db(sound, spectrum_times_s, highest_hz),
        highest_hz,
        None if ecg is None else _median_ecg(ecg, beat_times_s),
        distances / (np.median(distances[beats]) or 1.0),
    )


def _median_spectrogram_db(sound: Track, times_s: Signal, highest_hz: float) -> Signal:
    """`times_s` is [beat, column]. So few frequencies are wanted that a matrix product is quicker than an FFT."""
    length = round(_WINDOW_S * sound.rate_hz)
    turns = np.outer(np.arange(length) / sound.rate_hz, np.linspace(0, highest_hz, _FREQUENCY_COUNT))
    waves = np.hanning(length)[:, None] * np.c_[np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]
    # With its mean taken off, a wave does not respond to the baseline.
    waves = (waves - waves.mean(axis=0)).astype(np.float32)
    firsts = np.rint(times_s.ravel() * sound.rate_hz).astype(np.intp) - length // 2
    parts = sound.samples.take(firsts[:, None] + np.arange(length), mode="clip") @ waves
    powers = (parts[:, :_FREQUENCY_COUNT] ** 2 + parts[:, _FREQUENCY_COUNT:] ** 2).reshape(*times_s.shape, -1)
    magnitudes = np.sqrt(median_beat(np.moveaxis(powers, -1, 0)))
    return np.asarray(20 * np.log10(magnitudes / (magnitudes.max() or 1.0) + 1e-9))


def _median_ecg(ecg: Track, times_s: Signal) -> Signal:
    """Return the beats' median ECG. Each loses its own baseline first, since that wanders with the breath."""
    beats = values_at(ecg, times_s)
    return median_beat(beats - np.median(beats, axis=1, keepdims=True))


def _distances(envelope: Track, warp: BeatWarp, times_s: Signal, typical: Signal) -> Signal:
    """Compare square roots of the envelopes, so that noise in a pause counts beside a change in a loud sound."""
    beats = values_at(envelope, warp.to_beats(np.arange(len(warp.s1_s))[:, None], times_s))
    return np.asarray(np.sqrt(np.mean((np.sqrt(beats) - np.sqrt(typical)) ** 2, axis=1)))
