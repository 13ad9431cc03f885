"""The forms in which a recording is drawn and played. Each is a filter with zero phase, so nothing moves in time."""

from typing import Literal

import numpy as np

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._display.spectrogram import Spectrogram, beat_long_stretches

SoundForm = Literal["clear", "recorded", "bell", "diaphragm"]
FORM_TITLES: dict[SoundForm, str] = {
    "clear": "Clear",
    "recorded": "As recorded",
    "bell": "Bell",
    "diaphragm": "Diaphragm",
}

_BANDS_HZ = {"clear": (22.0, 900.0), "bell": (15.0, 200.0), "diaphragm": (100.0, 1000.0)}
_RISE_POWER = 3.0
_LEVELLING = 0.6
"""The share of their difference in decibels that bands lose. With all of it, a murmur's faint hiss would bury S1."""
_SMOOTHING = np.hanning(9) / np.hanning(9).sum()
"""Over about an octave. A sharper filter would ring, and draw a sound before it begins."""
_MARGIN_S = 0.25
_BLOCK = 1 << 15


def in_form(
    sound: Track, form: SoundForm, control: Control = UNATTENDED, spectrogram: Spectrogram | None = None
) -> Track:
    """Return the sound in a form, at the same rate and length. Give the sound's spectrogram if it is at hand."""
    if form == "recorded" or not len(sound.samples):
        return sound
    margin = round(_MARGIN_S * sound.rate_hz)
    size = max(_BLOCK, 1 << (4 * margin).bit_length())
    frequencies_hz = np.fft.rfftfreq(size, 1 / sound.rate_hz)
    response = band_response(frequencies_hz, *_BANDS_HZ[form])
    if form == "clear":
        response = response * _clear_gains(spectrogram or Spectrogram(sound), frequencies_hz)
    # Mirrored through its ends, the sound has no kink there, which the filter would turn into a click.
    padded = np.pad(sound.samples, margin, "reflect", reflect_type="odd")
    filtered, step = np.empty(len(sound.samples), np.float32), size - 2 * margin
    for first in range(0, len(filtered), step):
        control.step(first / len(filtered))
        block = padded[first : first + size].astype(np.float64)
        filtered[first : first + step] = np.fft.irfft(np.fft.rfft(block, size) * response)[margin : len(block) - margin]
    return Track(filtered, sound.rate_hz)


def band_response(frequencies_hz: Signal, low_hz: float, high_hz: float, order: int = 4) -> Signal:
    """Return a Butterworth band's magnitude, to be applied with no delay."""
    above, below = frequencies_hz / high_hz, low_hz / np.maximum(frequencies_hz, 1e-3)
    return np.asarray(((1 + above ** (2 * order)) * (1 + below ** (2 * order))) ** -0.5)


def usual_peak(track: Track) -> float:
    """Return the amplitude that holds a typical beat, whatever knocks and clicks there are; 0 for silence."""
    sizes = np.abs(beat_long_stretches(track)[1])
    if not sizes.any():
        return float(np.abs(track.samples).max(initial=0.0))
    # The second limit is for a click in every beat, which fills less than a hundredth of the time.
    peaks, loud = np.quantile([sizes.max(axis=1), np.quantile(sizes, 0.99, axis=1)], 0.4, axis=1, method="lower")
    return float(min(1.4 * peaks, 3.5 * loud or np.inf, sizes.max()))


def _clear_gains(spectrogram: Spectrogram, frequencies_hz: Signal) -> Signal:
    """Favour the bands in which something rises above the floor in beat after beat, and turn down the loud ones.

    A band's loudness includes its clicks, so one that holds little else is not magnified.
    """
    rise_db = np.maximum(spectrogram.rise_db, 0.05)
    log_gains = (_RISE_POWER * np.log(rise_db) - _LEVELLING * np.log(spectrogram.peaks)) / 2
    smooth = np.convolve(np.pad(log_gains, len(_SMOOTHING) // 2, "edge"), _SMOOTHING, "valid")
    places = np.log(np.maximum(frequencies_hz, 1e-3))
    return np.asarray(np.exp(np.interp(places, np.log(spectrogram.frequencies_hz), smooth - smooth.max())))
