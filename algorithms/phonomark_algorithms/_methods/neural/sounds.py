"""From the network's frames to candidate sounds, with edges, peaks and the traits that the confidence draws on."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._methods.neural.frontend import FRAME_RATE_HZ, HOP, RATE_HZ
from phonomark_algorithms._methods.neural.network import STATE_RATE_HZ
from phonomark_algorithms._signal.filters import band_pass_by_fft
from phonomark_algorithms._signal.lobes import find_lobes, prominences, vertex

Sounds = NDArray[np.void]
"""Rows of SOUND, sorted by time. `take` and `compress` copy whole rows, many times faster than indexing does."""

TRAITS = np.dtype(
    [
        ("blur", float),  # How undecided the network is about the edges.
        ("peak_doubt", float),  # Its chance that the peak lies in a pause.
        ("loudness", float),
        ("over_before", float),  # How far the sound stands above the loudest moment just before it.
        ("over_after", float),
        ("pitch", float),
        ("lean_s", float),  # Where the power lies, from the centre.
        ("spread_s", float),
        ("room_s", float),  # The time to the nearer end of the recording.
    ]
)
"""All but the times are logarithms."""

SOUND = np.dtype(
    [
        ("start_s", float),
        ("peak_s", float),
        ("end_s", float),
        ("centre_s", float),
        ("presence", float),  # The network's chance of a sound here, if a heart is heard at all.
        ("s2_share", float),  # The part of that chance which goes to S2.
        ("no_heart", float),
        ("systole_s", float),  # The usual times from centre to centre around here.
        ("diastole_s", float),
        ("traits", TRAITS),
        ("is_s2", bool),
        ("is_fixed", bool),
    ]
)

_INSIDE = 0.9
"""A crest lies surely inside its sound where the chance is this share of the hump's top."""
_CORE_S = 0.035
_AT_ONCE = 2000
_SILENT = 1e-3
_FAINTEST = 0.03
_HALF_WIDTH_FRAMES = (1.0, 5.5)
_TINY = 1e-12


def candidates(probabilities: Signal, x: Signal) -> Sounds:
    """Return every hump in the chance of a sound, however faint. `x` is the signal at 1 kHz."""
    s1, s2 = given_a_heart(probabilities)
    either = s1 + s2
    tops = _humps(either)
    start, end = _edges(either, tops)
    sounds = np.zeros(len(tops), SOUND)
    sounds["start_s"], sounds["end_s"] = np.clip((np.array([start, end]) + 0.5) / STATE_RATE_HZ, 0, len(x) / RATE_HZ)
    sounds["centre_s"] = (sounds["start_s"] + sounds["end_s"]) / 2
    sound = band_pass_by_fft(x, RATE_HZ, 20, None, order=2)
    height = np.abs(sound)
    for first in range(0, len(sounds), _AT_ONCE):
        some = sounds[first : first + _AT_ONCE]
        some["peak_s"] = _peaks_s(height, some, either)
    near = np.clip(tops[:, None] + np.arange(-1, 2), 0, len(either) - 1)
    sounds["presence"] = either[near].max(axis=1)
    sounds["s2_share"] = s2[near].sum(axis=1) / either[near].sum(axis=1)
    sounds["no_heart"] = probabilities[tops, 4]
    sounds["is_s2"] = sounds["s2_share"] > 0.5
    sounds["traits"] = _traits(sound, either, sounds["centre_s"], sounds["peak_s"])
    return sounds[_is_audible(height, sounds)]


def given_a_heart(probabilities: Signal) -> Signal:
    """Return the chances of S1 and of S2, as two rows, if a heart is heard at all."""
    chances: Signal = probabilities[:, [0, 2]].T / (probabilities[:, :4].sum(axis=1) + 1e-9)
    return chances


def _humps(chance: Signal) -> NDArray[np.intp]:
    """Return the frames at which the chance has a distinct local maximum."""
    smooth = np.pad(ndimage.gaussian_filter1d(chance, 1.0), 1)
    tops = find_lobes(smooth).top
    tops = tops[smooth[tops] >= _FAINTEST]
    is_beaten = (np.diff(tops) < 4)[:, None] & (np.diff(smooth[tops])[:, None] * [1, -1] > 0)
    tops = tops[~np.r_[is_beaten[:, 0], False] & ~np.r_[False, is_beaten[:, 1]]] if len(tops) else tops
    return np.asarray(tops[prominences(smooth, tops, 25) > 0.15 * smooth[tops]] - 1)


def _edges(chance: Signal, tops: NDArray[np.intp]) -> tuple[Signal, Signal]:
    """Find where each hump falls to half its height, between frames: the median of the network's belief."""
    padded = np.pad(chance, 8)
    reaches = []
    for side in (-1, 1):
        slope = padded[8 + tops[:, None] + side * np.arange(8)]
        above = slope - slope[:, :1] / 2
        above[:, -1] = np.minimum(above[:, -1], -1e-9)
        rows, step = np.arange(len(tops)), np.maximum(np.argmax(above < 0, axis=1), 1)
        inner, outer = above[rows, step - 1], above[rows, step]
        reaches.append(np.clip(step - 1 + inner / (inner - outer), *_HALF_WIDTH_FRAMES))
    start, end = tops - reaches[0], tops + reaches[1]
    meeting = np.clip((end[:-1] + start[1:]) / 2, tops[:-1] + 1, tops[1:] - 1)
    end[:-1], start[1:] = np.minimum(end[:-1], meeting), np.maximum(start[1:], meeting)
    return start, end


def _is_audible(height: Signal, sounds: Sounds) -> NDArray[np.bool_]:
    """Flag the sounds that have any signal under them. The network carries a rhythm on through a short dropout."""
    heights = height[np.minimum(np.rint(sounds["peak_s"] * RATE_HZ).astype(int), len(height) - 1)]
    return np.asarray(heights > _SILENT * ndimage.maximum_filter1d(heights, 15))


def _peaks_s(height: Signal, sounds: Sounds, chance: Signal) -> Signal:
    """Return each sound's tallest crest. One on the rim may be a murmur's or a knock's, so the core's is taken then."""
    width = round(2 * _HALF_WIDTH_FRAMES[1] / STATE_RATE_HZ * RATE_HZ)
    places = np.clip(np.ceil(sounds["start_s"] * RATE_HZ).astype(int)[:, None] + np.arange(width), 1, len(height) - 2)
    is_crest = (height[places] >= height[places - 1]) & (height[places] >= height[places + 1])
    crests = np.where(is_crest & (places / RATE_HZ < sounds["end_s"][:, None]), height[places], 0)
    inside = _between_frames(chance, places / RATE_HZ, STATE_RATE_HZ)
    inside /= inside.max(axis=1, keepdims=True) + 1e-12
    in_core = crests * inside**12 / (1 + ((places / RATE_HZ - sounds["centre_s"][:, None]) / _CORE_S) ** 4)
    rows, tallest = np.arange(len(places)), crests.argmax(axis=1)
    best = places[rows, np.where(inside[rows, tallest] >= _INSIDE, tallest, in_core.argmax(axis=1))]
    before, top, after = height[best - 1], height[best], height[best + 1]
    peaks_s: Signal = np.clip((best + vertex(before, top, after)) / RATE_HZ, sounds["start_s"], sounds["end_s"])
    return peaks_s


def _traits(sound: Signal, chance: Signal, centres_s: Signal, peaks_s: Signal) -> NDArray[np.void]:
    """Return TRAITS for each candidate. `sound` is the 1 kHz signal above 20 Hz; `chance` is that of S1 or S2."""

    def around(values: Signal, offsets_s: Signal, rate_hz: float = FRAME_RATE_HZ) -> Signal:
        return _between_frames(values, centres_s[:, None] + offsets_s, rate_hz)

    chance = np.minimum(chance, 1)
    power, within_s, wide_s = _power(sound), np.linspace(-0.04, 0.04, 9), np.linspace(-0.1, 0.1, 21)
    found = np.zeros(len(centres_s), TRAITS)
    undecided = around(chance * (1 - chance), np.linspace(-0.16, 0.16, 17), STATE_RATE_HZ)
    found["blur"] = np.log(undecided.mean(axis=1) + 1e-3)
    found["peak_doubt"] = np.log(1 - _between_frames(chance, peaks_s, STATE_RATE_HZ) + 1e-3)
    found["loudness"] = np.log(around(power, within_s).mean(axis=1))
    for name, side in (("over_before", -1), ("over_after", 1)):
        found[name] = found["loudness"] - np.log(around(power, side * np.linspace(0.07, 0.16, 10)).max(axis=1))
    found["pitch"] = np.log(around(_power(np.gradient(sound)), within_s).mean(axis=1)) - found["loudness"]
    shares = around(power, wide_s)
    shares /= shares.sum(axis=1, keepdims=True)
    found["lean_s"] = shares @ wide_s
    found["spread_s"] = np.sqrt(np.maximum(shares @ wide_s**2 - found["lean_s"] ** 2, 0))
    found["room_s"] = np.minimum(centres_s, len(power) / FRAME_RATE_HZ - centres_s)
    return found


def _power(sound: Signal) -> Signal:
    """Return the smoothed power in each frame."""
    frames = np.add.reduceat(sound**2, np.arange(0, len(sound), HOP))
    smooth: Signal = ndimage.gaussian_filter1d(frames, 1.0) + _TINY
    return smooth


def _between_frames(frames: Signal, times_s: Signal, rate_hz: float) -> Signal:
    """Interpolate between frames, each of which stands for the middle of its time."""
    values: Signal = np.interp(times_s * rate_hz - 0.5, np.arange(len(frames)), frames)
    return values
