"""How much each moment of a recording is like a marked beat, judged from its power in bands."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from phonomark_algorithms._beats.folding import even_sample, fold, median_beat
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._signal.spectra import band_powers

FRAME_RATE_HZ = 100.0
SOUND_HALF_S = 0.09
"""A sound is compared together with this much to either side of its peak."""
_EDGES_HZ = (20, 40, 60, 100, 140, 200, 300, 440, 640, 900)
_WINDOW_S = 0.05
_FLOOR_QUANTILE = 0.4
_CEILING_QUANTILE = 0.98
"""Levels are cut off here, or one knock would be all that a template holds."""
_LEAST_FLOOR = 1e-6
"""Of the loudest band's mean power. Else the rounding errors of an empty band would count as much as a sound."""
_PAD_S = 3.0
"""Silence at either end lets a beat match that the recording cuts through."""
_MARGIN_S = 0.12
_SYSTOLE_SLACK_S = 0.03
_WHOLE_BEAT_SHARE = 0.3
"""The say of the beat as a whole, beside that of its two sounds, whose distance may vary."""
_S1_SHARE = 0.6
"""S1 has the greater say, since the example holds two of them."""
_EXAMPLE_SHARE = 0.2
"""The marked beat keeps this share of a template, so that the template cannot drift away from it."""


class BandLevels:
    """Each band's level above its own floor, 100 times a second."""

    def __init__(self, sound: Track) -> None:
        times_s = np.arange(int(len(sound.samples) / sound.rate_hz * FRAME_RATE_HZ) + 1) / FRAME_RATE_HZ
        edges_hz = [hz for hz in _EDGES_HZ if hz <= sound.rate_hz / 2]
        powers = band_powers(sound.samples, sound.rate_hz, times_s, _WINDOW_S, edges_hz).T
        floors = np.maximum(np.quantile(powers, _FLOOR_QUANTILE, axis=1), _LEAST_FLOOR * powers.mean(axis=1).max())
        levels = np.log1p(powers / floors[:, None])
        self._loudness = levels.max(axis=0)
        levels = np.minimum(levels, np.quantile(levels, _CEILING_QUANTILE, axis=1, keepdims=True))
        levels -= np.median(levels, axis=1, keepdims=True)
        pad = round(_PAD_S * FRAME_RATE_HZ)
        self._levels = Track(np.pad(levels, ((0, 0), (pad, pad))), FRAME_RATE_HZ)
        self.times_s: Signal = np.arange(-pad, len(times_s) + pad) / FRAME_RATE_HZ
        """The time of each value of a likeness."""

    def likeness(self, example_s: float, others_s: Signal, before_s: float, after_s: float) -> Track:
        """Return the correlation, at each of `times_s`, with the median of the example and the others."""
        before, after = round(before_s * FRAME_RATE_HZ), round(after_s * FRAME_RATE_HZ)
        anchors_s = np.r_[example_s, others_s[even_sample(len(others_s))]] + _PAD_S
        beats = fold(self._levels, anchors_s, np.arange(-before, after + 1) / FRAME_RATE_HZ)
        template = _EXAMPLE_SHARE * beats[:, 0] + (1 - _EXAMPLE_SHARE) * median_beat(beats)
        return Track(np.pad(_sliding_correlation(self._levels.samples, template), (before, after)), FRAME_RATE_HZ)

    def loudness(self, spans_s: Signal, length_s: float) -> Signal:
        """Return the mean level of the loudest stretch of this length in each span; 0 if the span is shorter."""
        size = max(round(length_s * FRAME_RATE_HZ), 1)
        sums = np.cumsum(np.r_[0, self._loudness])
        means = (sums[size:] - sums[:-size]) / size
        frames = np.rint(spans_s * FRAME_RATE_HZ).astype(np.intp).tolist()
        return np.array([means[first : max(stop - size + 1, 0)].max(initial=0) for first, stop in frames])

    def at(self, likeness: Track, times_s: Signal) -> Signal:
        return np.asarray(np.interp(times_s, self.times_s, likeness.samples))

    def best_near_s(self, likeness: Track, expected_s: Signal, reach_s: float, price: float) -> Signal:
        """Return the likest time near each expected one. Going the whole reach costs `price` in correlation."""
        shares = np.linspace(-1, 1, 4 * round(reach_s * FRAME_RATE_HZ) + 1)
        fits = self.at(likeness, expected_s[:, None] + reach_s * shares) - price * shares**2
        return np.asarray(expected_s + reach_s * shares[fits.argmax(axis=1)])


@dataclass(frozen=True, eq=False)
class BeatLikeness:
    """How much each moment is like the S1 of one shape of beat, with all that follows it, and like its S2."""

    beat: Track
    s2: Track

    @classmethod
    def of(cls, levels: BandLevels, example_s: tuple[float, float], others_s: Signal) -> "BeatLikeness":
        """Take the times of S1 and S2: those of the example, and one row for each other beat of its shape."""
        (s1_s, s2_s), half_s = example_s, SOUND_HALF_S
        whole = levels.likeness(s1_s, others_s[:, 0], _MARGIN_S, s2_s - s1_s + _MARGIN_S)
        s1, s2 = (levels.likeness(example_s[at], others_s[:, at], half_s, half_s) for at in (0, 1))
        near_s2 = ndimage.maximum_filter1d(s2.samples, 2 * round(_SYSTOLE_SLACK_S * FRAME_RATE_HZ) + 1)
        sounds = _S1_SHARE * s1.samples + (1 - _S1_SHARE) * np.roll(near_s2, round((s1_s - s2_s) * FRAME_RATE_HZ))
        return cls(Track(_WHOLE_BEAT_SHARE * whole.samples + (1 - _WHOLE_BEAT_SHARE) * sounds, FRAME_RATE_HZ), s2)


def _sliding_correlation(levels: Signal, template: Signal) -> Signal:
    """Slide [band, frame] along [band, frame], in linear time and memory, leaving out each band's mean.

    Unlike Pearson's correlation, this is 1 only where the height is the same too, so a faint S2 is unlike a loud S1.
    """
    width = template.shape[1]
    template = template - template.mean(axis=1, keepdims=True)
    products = sum(np.correlate(row, pattern) for row, pattern in zip(levels, template, strict=True))
    sums, squares = (np.cumsum(np.pad(each, ((0, 0), (1, 0))), axis=1) for each in (levels, levels**2))
    energies = (squares[:, width:] - squares[:, :-width] - (sums[:, width:] - sums[:, :-width]) ** 2 / width).sum(0)
    return np.asarray(2 * products / (np.maximum(energies, 0) + (template**2).sum() + 1e-9))
