"""A spectrogram with a logarithmic axis, in which each band is measured from its own floor."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phonomark_algorithms._core.types import Signal, Track

_LOWEST_HZ, _HIGHEST_HZ = 22.0, 1000.0
_BANDS_AN_OCTAVE = 7
_CYCLES = 5.0
_WINDOW_LIMITS_S = (0.02, 0.072)
"""A band's window holds five cycles, within these limits. Short ones show a split, and long ones a low pitch."""
_TICKS_HZ = (25, 50, 100, 200, 400, 800)
_STRETCH_S, _MOST_STRETCHES, _STEP_S = 1.5, 20, 0.008
_SILENT_SHARE = 1e-4
_FLOOR_QUANTILE = 0.3
_RECURRING_QUANTILE, _PEAK_QUANTILE = 0.35, 0.7
_CHANCE_RISE_DB = (7.0, 10.0)
"""How far white noise rises above its floor in a stretch, with the shortest and with the longest window."""
_SUSTAINED_STEPS = 5
_DEPTH = 1e-8
"""No floor lies more than 80 dB under the loudest band, or an empty band would show its rounding errors."""
_FAINTEST_DB = 2.0
_TOP_LIMITS_DB = (18.0, 45.0)


class Spectrogram:
    """The level of a sound in bands of equal width in octaves, from 22 Hz up to 1 kHz or what its rate allows."""

    def __init__(self, sound: Track) -> None:
        self._sound = sound
        highest_hz = min(_HIGHEST_HZ, 0.47 * sound.rate_hz)
        lowest_hz = min(_LOWEST_HZ, highest_hz / 4)
        count = round(_BANDS_AN_OCTAVE * np.log2(highest_hz / lowest_hz))
        self.frequencies_hz: Signal = np.geomspace(lowest_hz, highest_hz, count)
        windows_s = np.clip(_CYCLES / self.frequencies_hz, *_WINDOW_LIMITS_S)
        self._waves = _wavelets(self.frequencies_hz, windows_s, sound.rate_hz)
        starts_s, stretches = beat_long_stretches(sound)
        steps = max(round(stretches.shape[1] / sound.rate_hz / _STEP_S), _SUSTAINED_STEPS)
        powers = self._powers(starts_s[:, None] + _STEP_S * np.arange(steps))
        self._floors, recurring = _floors_and_recurring(powers)
        above_floor_db = 10 * np.log10(recurring / self._floors)
        self.rise_db: Signal = above_floor_db - np.interp(np.log(windows_s), np.log(_WINDOW_LIMITS_S), _CHANCE_RISE_DB)
        """How much farther each band rises above its floor, in beat after beat, than steady noise would."""
        self.peaks: Signal = np.maximum(np.quantile(powers.max(axis=2), _PEAK_QUANTILE, axis=1), self._floors)
        """Each band's power at its loudest in a beat, clicks included."""
        self.top_db = float(np.clip(above_floor_db.max() + 4, *_TOP_LIMITS_DB))
        """The level that should be drawn darkest."""

    def levels_db(self, times_s: Signal) -> Signal:
        """Return [band, *times]: how far each band stands above its floor. Only these times are computed."""
        return np.asarray(10 * np.log10((self._powers(times_s).T / self._floors).T + 1e-6))

    def ticks(self) -> list[tuple[int, float]]:
        """Return round frequencies, each with its share of the picture's height, counted from the bottom."""
        bands = self.frequencies_hz
        places = (np.interp(np.log(_TICKS_HZ), np.log(bands), np.arange(len(bands))) + 0.5) / len(bands)
        return [(hz, float(place)) for hz, place in zip(_TICKS_HZ, places, strict=True) if bands[0] <= hz <= bands[-1]]

    def frequency_hz(self, share: float) -> float:
        """Return the frequency at a share of the picture's height."""
        bands = self.frequencies_hz
        return float(np.exp(np.interp(share * len(bands) - 0.5, np.arange(len(bands)), np.log(bands))))

    def _powers(self, times_s: Signal) -> Signal:
        """So few frequencies are wanted that a matrix product is quicker than an FFT."""
        length, count = len(self._waves), len(self.frequencies_hz)
        firsts = np.rint(times_s.ravel() * self._sound.rate_hz).astype(np.intp) - length // 2
        parts = self._sound.samples.take(firsts[:, None] + np.arange(length), mode="clip") @ self._waves
        return np.asarray((parts[:, :count] ** 2 + parts[:, count:] ** 2).T.reshape(count, *times_s.shape))


def shades(levels_db: Signal, top_db: float, contrast: float = 1.0) -> Signal:
    """Map levels to shades from 0 at the floor to 1 at `top_db`. More contrast darkens what is faint."""
    return np.asarray(np.clip(contrast * (levels_db - _FAINTEST_DB) / (top_db - _FAINTEST_DB), 0, 1))


def beat_long_stretches(sound: Track) -> tuple[Signal, Signal]:
    """Return the starts and the samples of stretches that each hold a beat, spread over the recording.

    Digital silence says nothing of the rest, and is passed over.
    """
    samples = sound.samples if len(sound.samples) else np.zeros(1, np.float32)
    length = min(max(round(_STRETCH_S * sound.rate_hz), 1), len(samples))
    stretches = samples[: len(samples) // length * length].reshape(-1, length)
    swings = np.ptp(stretches, axis=1)
    sounding = np.flatnonzero(swings >= _SILENT_SHARE * swings.max())
    chosen = sounding[:: -(-len(sounding) // _MOST_STRETCHES)]
    return chosen * length / sound.rate_hz, stretches[chosen]


def _wavelets(frequencies_hz: Signal, windows_s: Signal, rate_hz: float) -> Signal:
    """Return [sample, band]: each band's cosine under a Hann window, and then its sine."""
    half = max(round(windows_s.max() * rate_hz / 2), 1)
    times_s = np.arange(-half, half + 1)[:, None] / rate_hz
    windows = np.cos(np.pi * np.clip(times_s / windows_s, -0.5, 0.5)) ** 2
    windows /= windows.sum(axis=0)
    waves = windows * np.exp(2j * np.pi * frequencies_hz * times_s)
    waves -= windows * waves.sum(axis=0)  # With its mean taken off, a wave does not respond to the baseline.
    return np.asarray(np.c_[waves.real, waves.imag], np.float32)


def _floors_and_recurring(powers: Signal) -> tuple[Signal, Signal]:
    """From [band, stretch, step]. A level counts once it lasts 40 ms, which a recorder's click does not."""
    sustained = np.sort(sliding_window_view(powers, _SUSTAINED_STEPS, axis=2))[..., _SUSTAINED_STEPS // 2 - 1]
    recurring = np.quantile(sustained.max(axis=2), _RECURRING_QUANTILE, axis=1)
    least = max(_DEPTH * float(recurring.max()), 1e-20)
    floors = np.maximum(np.quantile(powers, _FLOOR_QUANTILE, axis=(1, 2)), least)
    return floors, np.maximum(recurring, floors)
