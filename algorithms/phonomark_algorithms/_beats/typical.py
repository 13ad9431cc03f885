"""What the beats of a recording have in common, and how far each departs from it.

Envelopes and spectra are averaged, never waveforms: a murmur is noise, and would cancel. The beats are laid rigidly on
S1, so that no other mark has any say. The low pitches are lined up by the high ones, and the high by the low.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phonomark_algorithms._beats.envelopes import BANDS_HZ, ENVELOPE_RATE_HZ, Band
from phonomark_algorithms._beats.folding import even_sample, fold, honest_offsets_s, median_beat, values_at
from phonomark_algorithms._beats.warp import BeatWarp, Indices
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._display import Spectrogram

AFTER_NEXT_S1_S = 0.09
"""How far the picture of a beat reaches into the next."""
_QUANTILES = (0.1, 0.5, 0.9)
_MOST_SPECTROGRAMS = 31
_SPECTROGRAM_STRIDE = 2
_COMPARISON_STEP_S = 0.008


@dataclass(frozen=True, eq=False)
class TypicalSound:
    """The median of some beats, from before S1 to just after the next S1."""

    times_s: Signal
    """The time after S1 of each value of the curves, evenly spaced."""
    envelope: Signal
    spread: Signal
    """Two rows, between which the envelopes of eight beats in ten lie."""
    levels_db: Signal
    """The spectrogram, as [band, time] over `times_s`."""
    ecg: Signal | None


class Overlay:
    """Some beats, one at least, laid over one another. Of a long recording's beats an even sample is taken."""

    def __init__(self, envelopes: Mapping[Band, Track], s1_s: Signal, warp: BeatWarp, beats: Indices) -> None:
        beats, half_s = beats[even_sample(len(beats))], warp.sound_half_s
        self._envelopes, self._s1_s = envelopes, s1_s[beats]
        self.times_s = np.arange(-warp.lead_s, warp.cycle_s + AFTER_NEXT_S1_S, 1 / ENVELOPE_RATE_HZ)
        # The end of the picture repeats its start, so that what comes just before S1 stays sharp in any rhythm.
        offsets_s = self.times_s - warp.cycle_s * (self.times_s >= warp.cycle_s - warp.lead_s)
        starts_s = np.minimum(np.r_[-np.inf, s1_s][beats] + warp.systole_s, self._s1_s - 2 * half_s) + half_s
        ends_s = np.maximum(np.r_[s1_s, np.inf][beats + 1] - half_s, self._s1_s + warp.systole_s)
        self._within = np.column_stack([starts_s, ends_s])
        self._low_s = honest_offsets_s(envelopes["low"], envelopes["high"], self._s1_s, offsets_s)
        self._high_s = honest_offsets_s(envelopes["high"], envelopes["low"], self._s1_s, offsets_s)

    def envelopes(self, band: Band) -> Signal:
        """Return each beat's envelope as [beat, time]. It is NaN where a neighbouring beat's sounds lie."""
        if band != "all":
            return self._fold(band, self._low_s if band == "low" else self._high_s)
        below = np.maximum(self._fold("all", self._low_s) ** 2 - self._fold("high", self._low_s) ** 2, 0)
        return np.asarray(np.sqrt(below + self._fold("high", self._high_s) ** 2))

    def typical_sound(self, band: Band, spectrogram: Spectrogram, ecg: Track | None) -> TypicalSound:
        low, envelope, high = np.nan_to_num(median_beat(self.envelopes(band), _QUANTILES))
        median_ecg = None if ecg is None else self._median_ecg(ecg)
        return TypicalSound(self.times_s, envelope, np.array([low, high]), self._levels_db(spectrogram), median_ecg)

    def _fold(self, band: Band, offsets_s: Signal) -> Signal:
        return fold(self._envelopes[band], self._s1_s, offsets_s, self._within)

    def _levels_db(self, spectrogram: Spectrogram) -> Signal:
        some = even_sample(len(self._s1_s), _MOST_SPECTROGRAMS)
        low_s, high_s = (
            self._s1_s[some, None] + each[some, ::_SPECTROGRAM_STRIDE] for each in (self._low_s, self._high_s)
        )
        is_low = spectrogram.frequencies_hz < BANDS_HZ["low"][1]
        levels_db = np.r_[spectrogram.levels_db(low_s)[is_low], spectrogram.levels_db(high_s)[~is_low]]
        is_own = (low_s >= self._within[some, :1]) & (low_s <= self._within[some, 1:])
        return np.nan_to_num(median_beat(np.where(is_own, levels_db, np.nan)))

    def _median_ecg(self, ecg: Track) -> Signal:
        """Each beat loses its own baseline first, since that wanders with the breath."""
        beats = fold(ecg, self._s1_s, self._low_s, self._within)
        return np.nan_to_num(median_beat(beats - np.nanmedian(beats, axis=1, keepdims=True)))


def unlikeness(envelope: Track, warp: BeatWarp, beats: Indices) -> Signal:
    """Return how much every beat differs from the median of `beats`, among which 1 is usual.

    Square roots are compared, so that noise in a pause counts beside a change in a loud sound.
    """
    times_s = np.arange(-warp.lead_s, warp.cycle_s - warp.lead_s, _COMPARISON_STEP_S)
    every = np.sqrt(values_at(envelope, warp.to_beats(np.arange(len(warp.s1_s))[:, None], times_s)))
    distances = np.sqrt(np.mean((every - median_beat(every[beats[even_sample(len(beats))]])) ** 2, axis=1))
    return np.asarray(distances / (np.median(distances[beats]) or 1.0))
