"""The median beat beside S1 and S2, in bands, and the short sounds and murmurs that stand out of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from phonomark_algorithms._beats.folding import fold, median_beat
from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._intervals.spans import Spans, contains
from phonomark_algorithms._signal.filters import resample
from phonomark_algorithms._signal.hum import without_hum
from phonomark_algorithms._signal.lobes import find_lobes
from phonomark_algorithms._signal.runs import runs_of

FRAME_RATE_HZ = 200.0
BANDS_HZ = np.array([38.0, 70.0, 140.0, 290.0, 600.0])
"""The bands' centres. Each is a Gaussian over octaves, which does not ring as a steep filter would."""
_BAND_OCTAVES = 0.45
_ANALYTIC_RATE_HZ = 1000.0
_MARGIN_FRAMES = 40

# The limits are by band. They were chosen on the training sets, so that few healthy hearts pass them.
_FLANK = 16
"""Frames to either side of a short sound in which the dips beside it are sought."""
_WIDEST_S = (0.095, 0.085, 0.055, 0.045, 0.045)
"""How long a short sound may last, at half its amplitude."""
_NEAREST_S = 0.045
_OVER_DIPS_DB = (4.5, 4, 5.5, 7.5, 7.5)
_OVER_FLOOR_DB = 7.0
_FAINTEST_SOUND_DB = (-20, -22, -26, -32, -36)
"""Against the louder of S1 and S2. The ear hears a faint sound better at a high pitch."""
_LEAST_RECURRENCE = 1.5
_CHANCE_DB = 9.0
"""How far one beat's noise rises and falls. In the median this shrinks with the root of the number of beats."""
_MURMUR_OVER_FLOOR_DB = {13: (14, 11.5, 10, 7.5, 6), 25: (11, 8, 7.5, 5.5, 4.5)}
"""For a murmur that holds its level over this many frames. S1 and S2 ring on in the low bands."""
_FAINTEST_MURMUR_DB = (-24, -28, -33, -40, -46)
_RING_DB_A_FRAME = {False: 0.15, True: 0.4}
"""How fast a sound that rings on fades, at the least. A stretch with a pitch of its own is more likely a murmur."""
_OWN_PITCH_DB = 6.0
_LEAST_FALL_DB = 7.0
"""A stretch nearly as loud as the sound before it is not that sound ringing on."""
_MURMUR_UNDER_DB = 12.0


class Rise(NamedTuple):
    """Something that stands out of the median beat. Times are distances from the anchor."""

    height_db: float
    """Over the dips beside a short sound, and over the floor for a murmur."""
    margin_db: float
    """By how much it passes the hardest of its tests."""
    band: int
    near_s: float
    peak_s: float
    far_s: float


@memoise()
def band_levels(samples: Signal, own_rate_hz: float) -> Track:
    """Return the level in dB as [band, frame], from about 25 to 900 Hz and with no delay."""
    rate_hz = _ANALYTIC_RATE_HZ * (1 + (own_rate_hz > _ANALYTIC_RATE_HZ))
    x = without_hum(resample(np.asarray(samples, np.float32), own_rate_hz, rate_hz), rate_hz)
    step, analytic_step = (round(each_hz / FRAME_RATE_HZ) for each_hz in (rate_hz, _ANALYTIC_RATE_HZ))
    frames = len(x) // step + 1
    unit = 1 << max(frames.bit_length() - 4, 0)  # A length with many factors of two transforms quickly.
    padded = -(-(frames + 2 * _MARGIN_FRAMES) // unit) * unit
    x = np.pad(x, (_MARGIN_FRAMES * step, (padded - _MARGIN_FRAMES) * step - len(x)), "reflect")
    spectrum = np.fft.rfft(x)[: padded * analytic_step]
    octaves = np.log2(np.arange(len(spectrum), dtype=np.float32).clip(1e-3) * np.float32(rate_hz / len(x)))
    powers = []
    for centre_hz in BANDS_HZ.tolist():
        gains = np.exp(np.maximum(-0.5 * ((octaves - np.float32(np.log2(centre_hz))) / _BAND_OCTAVES) ** 2, -30))
        power = np.abs(np.fft.ifft(spectrum * gains, padded * analytic_step)) ** 2
        power = ndimage.convolve1d(ndimage.uniform_filter1d(power, analytic_step)[::analytic_step], (0.25, 0.5, 0.25))
        powers.append(power[_MARGIN_FRAMES : _MARGIN_FRAMES + frames])
    return Track(10 * np.log10(np.maximum(powers, 1e-9 * np.max(powers) + 1e-30)), FRAME_RATE_HZ)


class Side:
    """The beats lined up rigidly on S1 or S2, and followed forwards or backwards up to the next sound."""

    def __init__(self, levels: Track, anchors_s: Signal, direction: int, rooms_s: Signal) -> None:
        self.anchors_s, self.direction, self.rooms_s = anchors_s, direction, rooms_s
        self.offsets_s = np.arange(int(np.median(rooms_s) * FRAME_RATE_HZ) + 1) / FRAME_RATE_HZ
        self.beats = fold(levels, anchors_s, direction * self.offsets_s, self.spans_s(0, rooms_s + 1e-6))
        self.median = median_beat(self.beats)
        self.anchor_db = self.median[:, :6].max(axis=1)
        self._chance_db = _CHANCE_DB / np.sqrt(len(anchors_s))

    def spans_s(self, near_s: Signal | float, far_s: Signal | float) -> Spans:
        """Return each beat's start and end, in the recording, of what lies between these distances from its anchor."""
        return np.sort([self.anchors_s + self.direction * near_s, self.anchors_s + self.direction * far_s], axis=0).T

    def is_within(self, spans: Spans, offsets_s: ArrayLike) -> NDArray[np.bool_]:
        """Tell for each distance from the anchor whether the spans cover it in most beats."""
        times_s = self.anchors_s[:, None] + self.direction * np.ravel(offsets_s)
        return np.asarray(contains(spans, times_s).mean(axis=0) > 0.5)

    def short_sounds(self, floors_db: Signal, loudest_db: float) -> Iterator[Rise]:
        """Yield the brief humps that most beats have."""
        for band, (median, beats) in enumerate(zip(self.median, self.beats, strict=True)):
            tops = find_lobes(median).top
            for top in tops[median[tops] > floors_db[band] + _OVER_FLOOR_DB].tolist():
                own_dips = [_dip(median, top, direction) for direction in (-1, 1)]
                rise = median[top] - median[own_dips].max()
                over_floor, against_sounds = median[top] - floors_db[band], median[top] - loudest_db
                margin = min(rise - _OVER_DIPS_DB[band], over_floor - _OVER_FLOOR_DB) - self._chance_db
                margin = min(margin, against_sounds - _FAINTEST_SOUND_DB[band])
                if margin <= 0 or _is_ripple((self.median[band:] - floors_db[band:, None]).max(axis=0), top):
                    continue
                # Like a sign test: the fewer the beats, the more of them must have it.
                each_rise = np.nan_to_num(beats[:, top] - beats[:, own_dips].max(axis=1))
                recurs = np.tanh(each_rise / 4).sum() / np.sqrt(len(beats)) >= _LEAST_RECURRENCE
                first, stop = _run_around(median > median[top] - min(rise, 6), top)
                peak_s, width_s = top / FRAME_RATE_HZ, (stop - first) / FRAME_RATE_HZ
                if recurs and width_s <= _WIDEST_S[band] and peak_s >= _NEAREST_S:
                    yield Rise(rise, margin, band, peak_s - 0.7 * width_s, peak_s, peak_s + 0.7 * width_s)

    def murmurs(self, floors_db: Signal, loudest_db: float, opener_db: Signal, explained: Spans) -> Iterator[Rise]:
        """Yield each band's stretch outside explained time that stays furthest above the floor.

        `opener_db` are the levels of the sound that opens the pause.
        """
        heights = ndimage.uniform_filter1d(self.median, 3) - floors_db[:, None]
        heights[:, self.is_within(explained, self.offsets_s)] = 0
        for frames, limits_db in _MURMUR_OVER_FLOOR_DB.items():
            held = ndimage.minimum_filter1d(heights, frames, mode="constant")
            for band, (middle, height) in enumerate(zip(held.argmax(axis=1), held.max(axis=1), strict=True)):
                audible = loudest_db + _FAINTEST_MURMUR_DB[band] - floors_db[band]
                margin = height - max(limits_db[band] + self._chance_db, audible)
                if margin > 0:
                    first, stop = _run_around(heights[band] > max(height / 2, height - 15), middle)
                    falls_db = opener_db - self.median[:, first:stop].mean(axis=1)
                    has_own_pitch = falls_db[band] < falls_db[opener_db.argmax()] - _OWN_PITCH_DB
                    fades = _rings_on(heights[band, first:stop][:: self.direction], has_own_pitch)
                    if not fades or falls_db[band] < _LEAST_FALL_DB:
                        yield Rise(height, margin, band, *self.offsets_s[[first, middle, stop - 1]])


def _dip(levels_db: Signal, top: int, direction: int) -> int:
    """Return the lowest place on one side of a top, within `_FLANK` and before anything higher."""
    places = (top + direction * np.arange(_FLANK + 1)).clip(0, len(levels_db) - 1)
    places = places[np.maximum.accumulate(levels_db[places]) <= levels_db[top]]
    return int(places[levels_db[places].argmin()])


def _is_ripple(heights_db: Signal, top: int) -> bool:
    """Tell whether a murmur goes on through a hump, nearly as high on both sides of it."""
    around_db = heights_db[max(top - 8, 0) : top + 9]
    return bool(around_db.min() > max(heights_db[top] - 10, _MURMUR_UNDER_DB))


def _rings_on(heights_db: Signal, has_own_pitch: bool) -> bool:
    """Tell whether a stretch only fades from its start, as the sound before it does on some devices."""
    slope = np.polyfit(np.arange(len(heights_db)), heights_db, 1)[0]
    starts_loudest = heights_db[:4].max() > heights_db.max() - 3
    return bool(slope < -_RING_DB_A_FRAME[has_own_pitch] and (starts_loudest or not has_own_pitch))


def _run_around(flags: NDArray[np.bool_], place: int | np.integer) -> tuple[int, int]:
    """Return the first index of the run of true values that holds this place, and the index after its last."""
    runs = runs_of(flags)
    first, stop = runs[np.searchsorted(runs[:, 1], place, "right")].tolist()
    return first, stop
