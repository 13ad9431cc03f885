"""How long each state lasts, and the duration-dependent Viterbi algorithm that finds the likeliest states."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._methods.springer.envelopes import FRAME_RATE_HZ, RATE_HZ

_S1_S, _SOUND_DEVIATION_S = 0.122, 0.022
_SYSTOLE_DEVIATION_S = 0.025
_DEVIATIONS_ALLOWED = 3.0
_SHORTEST_SYSTOLE_S = 0.2
_LONGEST_SYSTOLE_S = 0.5
_ADULT_SYSTOLE_S = 0.28
"""Below this, a systole cannot hold an adult's sounds, and `scaled` shortens them in proportion."""
_WORTH_TRYING = 0.4
"""A maximum of the autocorrelation is another possible cycle if it reaches this share of the highest."""
_PREVIOUS = np.array([3, 0, 1, 2])


class Timing(NamedTuple):
    """A recording's usual cycle, and its usual time from the start of S1 to the start of S2."""

    cycle_s: float
    systole_s: float


def timings(envelope: Signal, slowest_bpm: float, fastest_bpm: float, count: int) -> list[Timing]:
    """Return the timings at the `count` highest maxima of the autocorrelation of an envelope at 1 kHz."""
    centred = envelope - envelope.mean()
    correlation = signal.correlate(centred, centred, method="fft")[len(centred) - 1 :]
    shortest, longest = (round(60 / rate_bpm * RATE_HZ) for rate_bpm in (fastest_bpm, slowest_bpm))
    heights = correlation[shortest : longest + 1]
    if not len(heights):
        return []
    tops = signal.find_peaks(heights, height=_WORTH_TRYING * heights.max(), distance=60)[0]
    if count == 1 or not len(tops):
        tops = np.array([heights.argmax()])
    found = []
    for cycle in (shortest + tops[np.argsort(-heights[tops])[:count]]).tolist():
        first = min(round(_SHORTEST_SYSTOLE_S * RATE_HZ), round(0.4 * cycle))
        last = min(cycle // 2, round(_LONGEST_SYSTOLE_S * RATE_HZ))
        found.append(Timing(cycle / RATE_HZ, (first + int(correlation[first : last + 1].argmax())) / RATE_HZ))
    return found


def duration_scores(
    timing: Timing, frames: int, *, scaled: bool, s2_s: float, systole_reach_s: float, diastole_spread: float
) -> Signal:
    """Return the log probability of lasting 1 to `frames` frames, as [S1, systole, S2 or diastole, duration].

    Each is a Gaussian that is cut off at three deviations, or for systole at `systole_reach_s` from its mean.
    """
    scale = min(1.0, timing.systole_s / _ADULT_SYSTOLE_S) if scaled else 1.0
    s1_s, s2_s = scale * _S1_S, scale * s2_s
    diastole_s = timing.cycle_s - timing.systole_s - s2_s
    means_s = np.array([s1_s, timing.systole_s - s1_s, s2_s, diastole_s]).clip(1 / FRAME_RATE_HZ)
    deviations_s = np.array(
        [_SOUND_DEVIATION_S, _SYSTOLE_DEVIATION_S, _SOUND_DEVIATION_S, diastole_spread * means_s[3] + 0.006]
    )
    errors = (np.arange(1, frames + 1) / FRAME_RATE_HZ - means_s[:, None]) / deviations_s[:, None]
    limits = np.where(np.arange(4) == 1, systole_reach_s / _SYSTOLE_DEVIATION_S, _DEVIATIONS_ALLOWED)
    scores = np.where(np.abs(errors) <= limits[:, None] + 1e-9, -0.5 * errors**2, -np.inf)
    return np.asarray(scores - np.log(np.exp(scores).sum(axis=1, keepdims=True)))


class StatePath(NamedTuple):
    """The likeliest states. Stretch i runs from frame `bounds[i]` to `bounds[i + 1]`, which may lie past the ends."""

    states: NDArray[np.intp]
    bounds: NDArray[np.intp]
    score: float


def likeliest_states(emissions: Signal, durations: Signal) -> StatePath:
    """Decode log emissions [frame, state] under log durations [state, duration]. The four states follow in a ring.

    The first and last states may reach past the signal.
    """
    longest, frames = int(np.flatnonzero(np.isfinite(durations).any(axis=0))[-1]) + 1, len(emissions)
    # Frames outside the signal favour no state.
    totals = np.cumsum(np.pad(emissions, ((longest + 1, longest), (0, 0))), axis=0).T
    longest_first = durations[:, :longest][:, ::-1]
    ends = np.zeros(totals.shape)
    entries = np.zeros(totals.shape)  # The best score up to here of the state before, less this state's emissions.
    lengths = np.zeros(totals.shape, np.intp)
    for end in range(longest + 1, totals.shape[1]):
        offers = entries[:, end - longest : end] + longest_first
        lengths[:, end] = longest - offers.argmax(axis=1)
        ends[:, end] = offers.max(axis=1) + totals[:, end]
        entries[:, end] = ends[_PREVIOUS, end] - totals[:, end]
    beyond = ends[:, longest + frames :]
    state, overhang = divmod(int(beyond.argmax()), beyond.shape[1])
    states, bounds = [], [frames + overhang]
    while bounds[-1] > 0:
        states.append(state)
        bounds.append(bounds[-1] - int(lengths[state, longest + bounds[-1]]))
        state = int(_PREVIOUS[state])
    return StatePath(np.array(states[::-1]), np.array(bounds[::-1]), float(beyond.max()))
