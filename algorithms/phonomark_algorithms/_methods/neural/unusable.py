"""The time in which there is no heart to mark: noise, speech, silence, and bursts far louder than the heart."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._intervals.spans import Spans, union, without
from phonomark_algorithms._methods.neural.chain import misfits
from phonomark_algorithms._methods.neural.frontend import RATE_HZ
from phonomark_algorithms._methods.neural.network import STATE_RATE_HZ
from phonomark_algorithms._methods.neural.sounds import Sounds, given_a_heart
from phonomark_algorithms._signal.runs import runs_of

RHYTHM_SOUNDS = 8
"""Fewer sounds than this can fall into step by chance."""

_VAGUE_FRAMES = 75
_VAGUE = 0.09
_NO_HEART_IF_VAGUE = 0.07
_SHORTEST_UNUSABLE_S = 1.2
_SHORTEST_USABLE_S = 1.0
_LONGEST_GAP_S = 3.0
_CLEAR = 0.9
_CLIPPING_FRAME_S = 0.05
_SHORTEST_BURST_S = 0.3
_OVER_THE_SOUNDS = 3.0
_LONGEST_CLIPPED_SYSTOLE_S = 0.65
_BURST_OVER_BEATS_DB = {0.1: 5.0, 0.4: 12.0}
"""By how much a burst exceeds the louder of S1 and S2, in the mean over each of these lengths in seconds."""
_USUAL_OVER_SOUNDS = 31
_BURST_MARGIN_S, _BURST_GAP_S = 0.09, 0.6


def no_heart_spans(probabilities: Signal, duration_s: float) -> Spans:
    """Return the stretches in which the network hears no heart, with the scraps between them."""
    no_heart, either = ndimage.uniform_filter1d(probabilities[:, 4], 15), given_a_heart(probabilities).sum(axis=0)
    # The network gives thumping lungs the benefit of the doubt, but then cannot say where the sounds are.
    is_vague = ndimage.uniform_filter1d(either * (1 - either), _VAGUE_FRAMES) > _VAGUE
    spans = runs_of(no_heart > np.where(is_vague, _NO_HEART_IF_VAGUE, 0.5)) / STATE_RATE_HZ
    margin_s = np.array([-0.5, 0.5]) * _SHORTEST_USABLE_S
    spans = union(spans + margin_s) - margin_s
    kept: Spans = spans[spans[:, 1] - spans[:, 0] >= min(_SHORTEST_UNUSABLE_S, duration_s / 2)]
    kept[kept[:, 0] < _SHORTEST_USABLE_S, 0] = 0
    kept[kept[:, 1] > duration_s - _SHORTEST_USABLE_S, 1] = duration_s
    return kept


def saturated_spans(samples: Signal, rate_hz: float) -> Spans:
    """Return the bursts in which far more samples are clipped than elsewhere, for longer than a heart sound lasts."""
    width = round(_CLIPPING_FRAME_S * rate_hz)
    frames = samples[: len(samples) // width * width].reshape(-1, width)
    middle = np.median(frames[:, 0])
    reaches = frames.max() - middle, middle - frames.min()
    # In a signal that swings to one side only, the other limit is silence.
    above, below = (0.95 * reach if reach > 0.25 * max(reaches) else np.inf for reach in reaches)
    clipped = ((frames >= middle + above) | (frames <= middle - below)).mean(axis=1)
    usual = np.quantile(ndimage.uniform_filter1d(clipped, 20), 0.25)
    is_saturated = (ndimage.median_filter(clipped, 3) > np.clip(3.5 * usual, 0.08, 0.95)) | _is_at_full_scale(frames)
    spans = runs_of(is_saturated) * width / rate_hz
    lengths_s, duration_s = spans[:, 1] - spans[:, 0], len(samples) / rate_hz
    # A loud murmur may be clipped from S1 to S2, but then in beat after beat.
    recurs = np.sum((lengths_s > 0.15) & (lengths_s < _LONGEST_CLIPPED_SYSTOLE_S)) >= max(2, duration_s / 3)
    bursts = spans[lengths_s > (_LONGEST_CLIPPED_SYSTOLE_S if recurs else _SHORTEST_BURST_S - 1e-3)]
    return union(np.clip(bursts + np.array([-0.5, 0.5]) * _CLIPPING_FRAME_S, 0, duration_s))


def _is_at_full_scale(frames: Signal) -> NDArray[np.bool_]:
    """Flag the frames that are as loud as the recording gets, and far louder than its heart sounds.

    This finds saturation whose flat tops a later filter has rounded.
    """
    levels = frames.std(axis=1)
    usual_sound = np.median(ndimage.maximum_filter1d(levels, 25))
    steady = ndimage.median_filter(levels, 3)
    return np.asarray((steady > 0.7 * steady.max()) & (steady > _OVER_THE_SOUNDS * usual_sound))


def loud_bursts(levels: Track, chain: Sounds) -> Spans:
    """Return the cries and knocks that lie over some sounds: far louder than the beats around, and unlike them."""
    if len(chain) < RHYTHM_SOUNDS:
        return np.zeros((0, 2))
    power, peaks_s = (10 ** (levels.samples.astype(float) / 10)).sum(axis=0), chain["peak_s"]
    times_s, tests = np.arange(len(power)) / levels.rate_hz, []
    for length_s, over_db in _BURST_OVER_BEATS_DB.items():
        means = ndimage.uniform_filter1d(power, round(length_s * levels.rate_hz) | 1)
        louder = ndimage.maximum_filter1d(np.interp(peaks_s, times_s, means), 2)
        usual = ndimage.median_filter(louder, min(_USUAL_OVER_SOUNDS, len(chain)), mode="reflect")
        tests.append(means > 10 ** (over_db / 10) * np.interp(times_s, peaks_s, usual))
    gap_s = np.array([-0.5, 0.5]) * _BURST_GAP_S
    joined = union(runs_of(np.logical_and(*tests)) / levels.rate_hz + gap_s) - gap_s
    bursts: Spans = (joined + np.array([-1, 1]) * _BURST_MARGIN_S).clip(0, times_s[-1])
    bursts = bursts[np.diff(bursts)[:, 0] >= _SHORTEST_BURST_S]
    rises = np.minimum(chain["traits"]["over_before"], chain["traits"]["over_after"])
    inside = [rises[first:last] for first, last in np.searchsorted(peaks_s, bursts)]
    # Several loud sounds with pauses between them are beats under a firmer hand.
    return bursts.compress([len(own) > 0 and (len(own) < 4 or np.median(own) < np.log(2)) for own in inside], axis=0)


def is_featureless(x: Signal) -> bool:
    """Say whether no twentieth of a second stands out, as in steady noise."""
    window = round(0.05 * RATE_HZ)
    power = np.mean(x[: len(x) // window * window].reshape(-1, window) ** 2, axis=1)
    return bool(power.max() < 2.2 * np.median(power))


def has_steady_beats(chain: Sounds, span_s: Signal) -> bool:
    """Tell whether a span holds clear sounds in a steady rhythm. These overrule an unsure network."""
    inside = chain[slice(*np.searchsorted(chain["centre_s"], span_s))]
    if len(inside) < max(RHYTHM_SOUNDS, span_s[1] - span_s[0]) or np.median(inside["no_heart"]) > 0.99:
        return False
    return bool(np.median(inside["presence"]) > 0.75 and misfits(inside).mean() < 0.25)


def long_gaps(chain: Sounds, duration_s: float) -> Spans:
    """Return the gaps that are longer than any diastole, or everything if no sound was found."""
    gaps = np.column_stack([np.append(0, chain["end_s"]), np.append(chain["start_s"], duration_s)])
    long: Spans = gaps[gaps[:, 1] - gaps[:, 0] >= min(_LONGEST_GAP_S, duration_s)]
    return long


def absorb_faint_runs(unusable: Spans, chain: Sounds, duration_s: float) -> Spans:
    """Add the stretches between unusable ones that hold only a few vague sounds, which may be a lung's thumps."""
    if not len(unusable):
        return unusable
    islands = without(np.array([[0, duration_s]]), unusable)
    heard = [chain["presence"][first:last] for first, last in np.searchsorted(chain["centre_s"], islands)]
    is_vague = [0 < len(presence) < RHYTHM_SOUNDS and presence.mean() < _CLEAR for presence in heard]
    return union(np.vstack([unusable, islands[is_vague]]))
