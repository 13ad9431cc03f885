"""The same vibration in every beat, found by aligning each sound with a template of its kind.

The tallest crest of a sound changes from beat to beat, although the waveform hardly does. This module uses numpy
alone, since a click in the window must not wait for SciPy to load.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._beats.folding import align, correlations, even_sample
from phonomark_algorithms._beats.warp import Indices
from phonomark_algorithms._core.labels import Label
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._signal.lobes import vertex

_MIN_CORRELATION = 0.4
_MIN_LIKENESS = 0.6
"""A sound is unlike a template if it correlates less than _MIN_CORRELATION, or than this share of what is usual."""
_MIN_HEIGHT = 0.2
"""It is also unlike it if the vibration that matches is lower than this share of its own tallest."""
_RATE_HZ = 1000
_BAND_HZ = (18.0, 200.0)
_CUT = 320
_HALF = 80
"""A template reaches this many samples to either side of its middle."""
_MIDDLE = slice(_CUT // 2 - _HALF, _CUT // 2 + _HALF + 1)
_MAX_SHIFT = 40
_MAX_CLICK_SHIFT = 60
"""A click aims at the middle of a sound, and the chosen vibration may lie near its edge."""
_POWERS = {"S1": 0.5}
"""S1's amplitudes are raised to this power, so that its faint onset counts, and a knock or a breath's swell less.

S2 stays as it is: its two parts drift apart with the breath, and only the louder one may decide.
"""
_CORE = 20
"""Farther than this from the middle of the sounds, a crest must be much taller to be chosen."""
_ROUNDS = 4
_MOST_EXAMPLES = 48
_FEWEST_EXAMPLES = 3
_CREST_REACH = 4
_WINDOW = np.sqrt(np.hanning(2 * _HALF + 3)[1:-1])


class Template(NamedTuple):
    """The mean waveform of similar sounds, at 1 kHz, and the sample at which their peak is put."""

    label: Label
    wave: Signal
    crest: int
    usual_correlation: float


class SoundCuts:
    """The band-passed waveform around each of several instants, at 1 kHz."""

    def __init__(self, sound: Track, times_s: Signal) -> None:
        size = round(_CUT / _RATE_HZ * sound.rate_hz)
        firsts = np.rint(times_s * sound.rate_hz - size / 2).astype(np.intp)
        self._starts_s, self._step_s = firsts / sound.rate_hz, size / sound.rate_hz / _CUT
        cuts = sound.samples.take(firsts[:, None] + np.arange(size), mode="clip").astype(np.float32)
        taper = np.minimum(1, 12 * np.hanning(size))
        spectra = np.fft.rfft((cuts - cuts.mean(axis=1, keepdims=True)) * taper)
        hz = np.fft.rfftfreq(size, 1 / sound.rate_hz) + 1e-6
        spectra = spectra / (1 + (_BAND_HZ[0] / hz) ** 4)
        # Crests are taken from the waveform as it is drawn, with its high frequencies.
        self._drawn: Signal = np.fft.irfft(spectra, _CUT)
        self._waves: Signal = np.fft.irfft(spectra / (1 + (hz / _BAND_HZ[1]) ** 8), _CUT)

    def waves(self, label: Label) -> Signal:
        """Return the cuts as sounds with this label are compared, one row each."""
        return np.asarray(np.sign(self._waves) * np.abs(self._waves) ** _POWERS.get(label, 1.0))

    def places_of(self, times_s: Signal) -> Signal:
        """Return where in its cut each time lies."""
        return np.asarray((times_s - self._starts_s) / self._step_s)

    def crests_s(self, template: Template) -> tuple[Signal, Signal]:
        """Return the time of the template's crest in each cut, and the cut's likeness: 1 is usual, 0 is unlike."""
        firsts, fits = _align(self.waves(template.label), template.wave)
        likeness = fits / template.usual_correlation
        is_alike = (fits >= _MIN_CORRELATION) & (likeness >= _MIN_LIKENESS)
        crests_s = self.nearest_crests_s(firsts + template.crest, np.sign(template.wave[template.crest]))
        return crests_s, likeness * (is_alike & self.are_tall(crests_s))

    def are_tall(self, crests_s: Signal) -> NDArray[np.bool_]:
        """Tell for each cut whether this crest is more than a ripple beside its tallest."""
        heights = np.abs(self._drawn[np.arange(len(crests_s)), np.rint(self.places_of(crests_s)).astype(np.intp)])
        tallest = np.abs(self._drawn[:, _CUT // 2 - _MAX_SHIFT : _CUT // 2 + _MAX_SHIFT]).max(axis=1)
        return np.asarray(heights >= _MIN_HEIGHT * tallest)

    def nearest_crests_s(self, places: Indices, sign: float) -> Signal:
        """Return the time of each cut's own crest (or trough, if `sign` is -1) within 4 ms of its place."""
        rows, waves = np.arange(len(places))[:, None], sign * self._drawn
        tops = (
            places - _CREST_REACH + waves[rows, places[:, None] + np.arange(-_CREST_REACH, _CREST_REACH + 1)].argmax(1)
        )
        offsets = vertex(*waves[rows, tops[:, None] + np.arange(-1, 2)].T)
        return np.asarray(self._starts_s + (tops + offsets) * self._step_s)


def learn_template(sound: Track, label: Label, centres_s: Signal, peaks_s: Signal) -> Template | None:
    """Average the sounds that resemble the most typical one. Return None if too few do.

    The crest is the template's tallest among those near which the sounds have their own `peaks_s`, so that a murmur
    or a gallop sound beside them is not taken for it.
    """
    if len(centres_s) < _FEWEST_EXAMPLES:
        return None
    chosen = even_sample(len(centres_s), _MOST_EXAMPLES)
    cuts = SoundCuts(sound, centres_s[chosen])
    waves = cuts.waves(label)
    resemblance = correlations(_within(waves), waves[:, _MIDDLE], _WINDOW).max(axis=1) ** 3
    wave = waves[resemblance.sum(axis=0).argmax(), _MIDDLE]
    for _ in range(_ROUNDS):
        firsts, fits = _align(waves, wave)
        alike = np.flatnonzero(fits >= _MIN_CORRELATION)
        if len(alike) < _FEWEST_EXAMPLES:
            return None
        # Centred anew, since the first template may have been cut off centre.
        firsts = firsts[alike] - round(float(np.median(firsts[alike]))) + _CUT // 2 - _HALF
        aligned = waves[alike[:, None], (firsts[:, None] + np.arange(len(wave))).clip(0, _CUT - 1)]
        wave = np.mean(aligned / np.linalg.norm(aligned, axis=1, keepdims=True), axis=0)
    low, high = np.quantile(cuts.places_of(peaks_s[chosen])[alike] - firsts, (0.2, 0.8))
    places = np.arange(len(wave))
    is_near = (places >= low - _CREST_REACH) & (places <= high + _CREST_REACH)
    heights = is_near * np.abs(wave) ** (1 / _POWERS.get(label, 1.0)) / (1 + ((places - _HALF) / _CORE) ** 4)
    crests = 1 + np.flatnonzero(np.diff(np.sign(np.diff(np.abs(wave)))) < 0)
    if not heights[crests].any():
        return None
    return Template(label, wave, int(crests[heights[crests].argmax()]), float(np.median(fits[alike])))


def same_vibration_s(sound: Track, label: Label, time_s: float, examples_s: Signal) -> float | None:
    """Return the vibration within 60 ms of `time_s` on which most of the examples lie in their own beats.

    Return None if the sound there is unlike them.
    """
    examples = SoundCuts(sound, examples_s).waves(label)[:, _MIDDLE]
    examples = examples / (np.linalg.norm(examples, axis=1, keepdims=True) + 1e-30)
    # Examples on another vibration than most would blur the mean.
    agree = examples @ examples.T >= _MIN_CORRELATION
    wave = examples[agree[agree.sum(axis=0).argmax()]].sum(axis=0)
    here = SoundCuts(sound, np.array([time_s]))
    firsts, fits = _align(here.waves(label), wave, _MAX_CLICK_SHIFT)
    crests_s = here.nearest_crests_s(firsts + _HALF, np.sign(wave[_HALF]))
    return float(crests_s[0]) if fits[0] >= _MIN_CORRELATION and here.are_tall(crests_s)[0] else None


def likeness_to_next(sound: Track, times_s: Signal) -> Signal:
    """Return the best correlation of the waveform at each time with that at the next."""
    waves = SoundCuts(sound, times_s).waves("S2")
    fits = correlations(_within(waves[:-1]), waves[1:, _MIDDLE], _WINDOW)
    return np.asarray(np.diagonal(fits, axis1=0, axis2=2).max(axis=0))


def _within(cuts: Signal, max_shift: int = _MAX_SHIFT) -> Signal:
    """Return the part of each cut that a template can reach."""
    return cuts[:, _MIDDLE.start - max_shift : _MIDDLE.stop + max_shift]


def _align(cuts: Signal, wave: Signal, max_shift: int = _MAX_SHIFT) -> tuple[Indices, Signal]:
    """Return the sample of each whole cut at which `wave` starts when it fits best, and the correlation there."""
    firsts, fits = align(_within(cuts, max_shift), wave, _WINDOW)
    return firsts + _MIDDLE.start - max_shift, fits
