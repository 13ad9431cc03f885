"""What each IMF holds in every beat, apart from how loud it is. Rumble has energy, but does not recur."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.types import Signal, Timed, Track
from phonomark_algorithms._methods.lihsd.beat_fold import BeatFold
from phonomark_algorithms._methods.lihsd.parts import ENVELOPE_RATE_HZ
from phonomark_algorithms._methods.lihsd.types import ImfStack

SMOOTHING_S = 0.01
MURMUR_CROSSING_HZ = 190.0
"""An IMF whose zero crossings give at least this frequency can hold a murmur."""
SLOWEST_SOUND_HZ = 18.0


@memoise(kept=2)
def fast_imf_count(stack: ImfStack) -> int:
    """Return how many IMFs are fast enough for a murmur: two, or more if their zero crossings say so.

    Those tell an IMF's pitch between the sounds, where its mean frequency tells that within them.
    """
    crossing_hz = [np.diff(np.signbit(imf)).mean() * stack.rate_hz / 2 for imf in stack.imfs]
    return max([min(2, len(crossing_hz)), *(n for n, hz in enumerate(crossing_hz, 1) if hz >= MURMUR_CROSSING_HZ)])


def audible_imf_count(stack: ImfStack) -> int:
    """Return how many IMFs are fast enough for a heart sound."""
    audible = [n for n, hz in enumerate(stack.mean_frequencies_hz, 1) if hz >= SLOWEST_SOUND_HZ]
    return max([fast_imf_count(stack), *audible])


@memoise(kept=2)
def imf_envelopes(stack: ImfStack) -> Track:
    """Return each IMF's smoothed size as [IMF, time]. A spline for every IMF would cost far more."""
    step = round(stack.rate_hz / ENVELOPE_RATE_HZ)
    sizes = np.array([ndimage.uniform_filter1d(np.abs(imf), step)[::step] for imf in stack.imfs]).clip(0)
    rate_hz = stack.rate_hz / step
    return Track(ndimage.gaussian_filter1d(sizes, SMOOTHING_S * rate_hz), rate_hz)


def envelopes_with_others(stack: ImfStack) -> list[tuple[Track, Track]]:
    """Return each IMF's envelope with that of the slow IMFs if it is fast, and else with that of the fast ones."""
    envelopes, count = imf_envelopes(stack), fast_imf_count(stack)
    fast, slow = (Track(rows.sum(axis=0), envelopes.rate_hz) for rows in np.split(envelopes.samples, [count]))
    return [(Track(row, envelopes.rate_hz), slow if n < count else fast) for n, row in enumerate(envelopes.samples)]


@memoise(kept=2)
def imf_levels(stack: ImfStack) -> Track:
    """Return the logarithm of each audible IMF's envelope over its median, so that a faint one counts as a loud one."""
    envelopes = imf_envelopes(stack)
    sizes = envelopes.samples[: audible_imf_count(stack)]
    usual = np.median(sizes, axis=1, keepdims=True) + 1e-3 * sizes.mean() + 1e-20
    return Track(np.log(sizes / usual + 0.2), envelopes.rate_hz)


def recurrence_of(stack: ImfStack, sounds: Sequence[Timed]) -> Signal:
    """Return how much each audible IMF recurs with these beats, times the share of the recording that they cover."""
    levels = imf_levels(stack)
    if not (beats := BeatFold.of(sounds)):
        return np.zeros(len(levels.samples))
    return beats.recurrence(levels) * beats.covered_s * stack.rate_hz / len(stack.filtered)
