"""Rendering a recording for playback: slowing, setting the loudness and resampling to the device's rate.

Blocks are rendered independently and join without a seam, so playing starts at once however long the recording is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phonomark_algorithms import Track
from phonomark_algorithms._core import Signal
from phonomark_algorithms._display import band_response, beat_long_stretches, usual_peak

_LOWEST_HZ = 12.0
_LAPTOP_BAND_HZ = (18.0, 1000.0)
_LAPTOP_SHIFT_HZ = 350.0
_UNCHANGED_PITCH_HZ = 100.0
"""The pitch that slowing leaves in place. Lower ones rise towards it and higher ones fall towards it."""
_USUAL_PEAK = 0.6
_KNEE, _CEILING = 0.6, 0.98
_MARGIN_S = 0.25
_FINE_RATE_HZ = 32_000
_BLOCK_S = 0.25
_FADE_S = 0.002
_SHORTEST_RHYTHM_S, _SHORT_LOOP_S = 0.25, 0.6


@dataclass(frozen=True)
class ListeningOptions:
    """The user's choice of loudness and speed."""

    gain_db: float = 0.0
    speed: float = 1.0
    laptop: bool = False
    """Shift the sound up to where small speakers can play it."""


class Rendition:
    """A span of a track as it is sent to a device that runs at `rate_hz`."""

    def __init__(
        self,
        track: Track,
        start_s: float,
        end_s: float,
        listening: ListeningOptions,
        rate_hz: float,
        loop: bool = False,
    ) -> None:
        duration_s = len(track.samples) / track.rate_hz
        self._start_s, self._end_s = (min(max(time_s, 0.0), duration_s) for time_s in sorted((start_s, end_s)))
        self._track, self._listening, self._rate_hz = track, listening, rate_hz
        self._frames = round((self._end_s - self._start_s) / listening.speed * rate_hz)
        self._loop = loop and self._frames > 0
        # A single sound looped without a pause would be a buzz.
        is_short = self._frames < _SHORTEST_RHYTHM_S * rate_hz
        self._pause_frames = round(_SHORT_LOOP_S * rate_hz) - self._frames if self._loop and is_short else 0

    def blocks(self) -> Iterator[Signal]:
        """Yield the sound in float32 blocks; for ever if it loops."""
        if not self._frames:
            return
        gain = _USUAL_PEAK / (_audible_peak(self._track) or 1.0) * 10 ** (self._listening.gain_db / 20)
        step = round(_BLOCK_S * self._rate_hz)
        while True:
            for first in range(0, self._frames, step):
                frames = np.arange(first, min(first + step, self._frames))
                yield _limited(gain * self._fade(frames) * self._sound(frames)).astype(np.float32)
            if not self._loop:
                return
            if self._pause_frames:
                yield np.zeros(self._pause_frames, np.float32)

    def time_s(self, played_s: float) -> float:
        """Return the time in the recording that is reached after playing for `played_s`."""
        played_s = max(played_s, 0.0)
        if self._loop:
            played_s %= (self._frames + self._pause_frames) / self._rate_hz
        return min(self._start_s + played_s * self._listening.speed, self._end_s)

    def _sound(self, frames: np.ndarray) -> Signal:
        """Read the analytic signal at the chosen speed, and shift every frequency up by the same number of hertz.

        Slowing alone would take heart sounds below hearing. Unlike a vocoder, a shift leaves the envelope exactly as
        it is, so a split sound stays split.
        """
        speed, laptop = self._listening.speed, self._listening.laptop
        shift_hz = _UNCHANGED_PITCH_HZ * max(0.0, 1 - speed) + _LAPTOP_SHIFT_HZ * laptop
        played_s = frames / self._rate_hz
        highest_hz = (0.45 * self._rate_hz - shift_hz) / speed
        band_hz = _LAPTOP_BAND_HZ if laptop else (_LOWEST_HZ, math.inf)
        analytic = _analytic_at(self._track, self._start_s + speed * played_s, band_hz, highest_hz)
        return np.asarray((analytic * np.exp(2j * np.pi * shift_hz * played_s)).real)

    def _fade(self, frames: np.ndarray) -> Signal:
        """Return the gain of a short fade in and out, which keeps the two ends from clicking."""
        return np.asarray(np.minimum(1.0, np.minimum(frames, self._frames - 1 - frames) / (_FADE_S * self._rate_hz)))


def _analytic_at(track: Track, times_s: Signal, band_hz: tuple[float, float], highest_hz: float) -> np.ndarray:
    """Return the filtered analytic signal at these times, by FFT upsampling and then linear interpolation."""
    first, spectrum, frequencies_hz = _spectrum(track, float(times_s[0]), float(times_s[-1]))
    spectrum *= band_response(frequencies_hz, *band_hz)
    spectrum *= band_response(frequencies_hz, 0.0, min(highest_hz, 0.45 * track.rate_hz), order=24)
    factor = 2 ** max(1, math.ceil(math.log2(_FINE_RATE_HZ / track.rate_hz)))
    fine = np.fft.ifft(2 * factor * spectrum, 2 * (len(spectrum) - 1) * factor)
    return np.asarray(np.interp((times_s * track.rate_hz - first) * factor, np.arange(len(fine)), fine))


def _spectrum(track: Track, start_s: float, end_s: float) -> tuple[int, np.ndarray, Signal]:
    """Return first sample, spectrum and frequencies of a stretch, with margins in which the filters can settle."""
    margin = round(_MARGIN_S * track.rate_hz)
    first, last = math.floor(start_s * track.rate_hz) - margin, math.ceil(end_s * track.rate_hz) + margin
    stretch = track.samples.take(np.arange(first, last), mode="clip").astype(np.float64)
    taper = np.hanning(margin)[: margin // 2]
    stretch[: len(taper)] *= taper
    stretch[-len(taper) :] *= taper[::-1]
    size = 1 << (len(stretch) - 1).bit_length()
    return first, np.fft.rfft(stretch, size), np.fft.rfftfreq(size, 1 / track.rate_hz)


def _audible_peak(track: Track) -> float:
    """Return a typical beat's amplitude without the drift that is not played. It is the same for every span."""
    starts_s, stretches = beat_long_stretches(track)
    margin, length, audible = round(_MARGIN_S * track.rate_hz), stretches.shape[1], []
    for start_s in starts_s:
        _, spectrum, frequencies_hz = _spectrum(track, start_s, start_s + length / track.rate_hz)
        audible.append(np.fft.irfft(spectrum * band_response(frequencies_hz, _LOWEST_HZ, math.inf))[margin:][:length])
    return usual_peak(Track(np.concatenate(audible), track.rate_hz))


def _limited(x: Signal) -> Signal:
    """Apply a soft limiter: samples below the knee are unchanged, and the rest bend towards the ceiling."""
    room = _CEILING - _KNEE
    bent = np.sign(x) * (_KNEE + room * np.tanh((np.abs(x) - _KNEE) / room))
    return np.where(np.abs(x) > _KNEE, bent, x)
