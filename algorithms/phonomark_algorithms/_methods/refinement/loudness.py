"""How loud a recording is from moment to moment, and what that says about a doubtful sound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from phonomark_algorithms._beats.folding import fold, median_beat, values_at
from phonomark_algorithms._core.types import Concern, Signal, Track
from phonomark_algorithms._signal.filters import band_pass_by_fft

_RATE_HZ = 100.0
_SOUND_FRAMES = 7
_BEAT_FRAMES = 71
_NOISY = 1.4
"""Surroundings this many times as loud as the recording's usual ones hold a noise."""
_FAINT = 0.5
"""A sound under this share of the usual height of its label is faint."""
_STANDS_OUT = 3.0


@dataclass(frozen=True, eq=False)
class Loudness:
    """The amplitude from 25 to 200 Hz, a hundred times a second."""

    levels: Signal

    @classmethod
    def of(cls, sound: Track) -> "Loudness":
        power = band_pass_by_fft(sound.samples, sound.rate_hz, 25, 200, order=2) ** 2
        smooth = ndimage.gaussian_filter1d(power, sound.rate_hz / _RATE_HZ)
        return cls(np.sqrt(smooth[:: round(sound.rate_hz / _RATE_HZ)] + 1e-20).astype(np.float32))

    @property
    def duration_s(self) -> float:
        return len(self.levels) / _RATE_HZ

    def median_beat(self, anchors_s: Signal, offsets_s: Signal) -> Signal:
        """Return the median level at each offset from the anchors."""
        return median_beat(fold(Track(self.levels, _RATE_HZ), anchors_s, offsets_s))

    def heights(self, times_s: Signal) -> Signal:
        """Return the highest level within 30 ms of each time."""
        return _at(self._heights, times_s)

    def background(self, times_s: Signal) -> Signal:
        """Return the level of the pauses around each time."""
        return _at(self._background, times_s)

    def concerns(self, peaks_s: Signal, usual_heights: Signal) -> list[Concern | None]:
        """Say for each sound whether it lies in noise or is faint. `usual_heights` are those of the sounds' labels."""
        heights = self.heights(peaks_s)
        in_noise = _at(self._surroundings, peaks_s) > _NOISY
        is_faint = (heights < _FAINT * usual_heights) | (heights < _STANDS_OUT * self.background(peaks_s))
        return [
            "noise" if noisy else "faint" if faint else None
            for noisy, faint in zip(in_noise.tolist(), is_faint.tolist(), strict=True)
        ]

    @cached_property
    def _heights(self) -> Signal:
        return np.asarray(ndimage.maximum_filter1d(self.levels, _SOUND_FRAMES))

    @cached_property
    def _background(self) -> Signal:
        return np.asarray(ndimage.percentile_filter(self.levels, 40, _BEAT_FRAMES))

    @cached_property
    def _surroundings(self) -> Signal:
        """The mean level over about a beat, as a multiple of the recording's usual one."""
        means = ndimage.uniform_filter1d(self.levels, _BEAT_FRAMES)
        return np.asarray(means / np.median(means))


def _at(values: Signal, times_s: Signal) -> Signal:
    return values_at(Track(values, _RATE_HZ), times_s)
