"""S1 and S2 where they are too faint to give a rhythm, found from the bursts of a murmur that gives one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from phonomark_algorithms._beats.folding import even_sample, fold, matching_shifts_s, median_beat
from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.types import Event, Measures, Segmentation, Signal, Track
from phonomark_algorithms._intervals.spans import nearest
from phonomark_algorithms._methods.lihsd.recurrence import fast_imf_count, imf_levels, recurrence_of
from phonomark_algorithms._methods.lihsd.types import ImfStack
from phonomark_algorithms._methods.rhythm.candidates import Candidates, s1_or_s2
from phonomark_algorithms._methods.rhythm.decoder import prices
from phonomark_algorithms._methods.rhythm.path import best_path
from phonomark_algorithms._methods.rhythm.redecoder import RhythmRedecoder
from phonomark_algorithms._methods.rhythm.timing import usual_systole_s

MESSAGE = "S1 and S2 are too faint to give the rhythm. They are placed around a murmur, which is taken to be systolic."
MARGIN = 1.35
"""The fast IMFs must recur this many times more with the bursts than with the plain reading's beats."""
CLEAR_SOUNDS = 0.75
"""A reading with which the slow IMFs recur this much is always kept."""
UNSTEADY_SHARE = 0.2
"""Bursts whose intervals change by more than this from one to the next are rustles or speech."""
BREATH_OVER_CYCLE = 1.4
"""Bursts that come this much slower than pairs of sounds are a child's breaths."""
SHORTEST_BURST_S, LONGEST_BURST_SHARE, LONGEST_CYCLE_S = 0.17, 0.65, 1.35
BRIEF_S = 0.14
"""A running median of this length removes S1, S2 and clicks, and keeps a murmur."""
FEWEST_BURSTS = 5
BURST_REWARD = 7.0
"""What the decoder gains for a burst of the usual height. It gains nothing for one of a third of that."""
SOUND_REWARD = 8.0
"""The same for a hump of the usual height, just where the median beat has a sound."""
PLACE_SPREAD_S = 0.025
FAINT_REACH_S = 0.045
"""A sound so faint has no foot to end at, and would run on through the rumble into the murmur."""
S1_FROM_ONSET_S = (-0.1, 0.02)
SYSTOLE_SHARES = (0.85, 1.3)
"""S2 is sought within these multiples of the usual systole. Aortic stenosis lengthens it."""


def sounds_around_murmur(
    stack: ImfStack, plain: Segmentation, candidates: Candidates, envelope: Track
) -> Segmentation | None:
    """Return the candidates that lie before and after a murmur's bursts, if those beat the plain reading's rhythm."""
    onsets_s, recurrence = _bursts(stack)
    if not (len(onsets_s) and len(candidates)):
        return None
    # The slow IMFs cannot decide between the two, since sounds that were picked from rumble recur a little there.
    in_fast, in_slow = _recurrences(stack, plain.events)
    cycle_s = float(np.median(np.diff(onsets_s)))
    are_breaths = plain.measures.t12_s and BREATH_OVER_CYCLE * (plain.measures.t11_s or np.inf) < cycle_s
    if in_slow >= CLEAR_SOUNDS or MARGIN * in_fast > recurrence or are_breaths:
        return None
    s1_s = _crest_s(envelope, onsets_s, *S1_FROM_ONSET_S)
    s2_s = _crest_s(envelope, s1_s, *np.multiply(SYSTOLE_SHARES, usual_systole_s(cycle_s)))
    evidence = np.column_stack([_evidence(candidates, envelope, expected_s) for expected_s in (s1_s, s2_s)])
    start_s, end_s = candidates.peak_s - FAINT_REACH_S, candidates.peak_s + FAINT_REACH_S
    candidates = replace(candidates, start_s=candidates.start_s.clip(start_s), end_s=candidates.end_s.clip(max=end_s))
    path = best_path(candidates.peak_s, evidence, prices())
    events = candidates.events(path.place, s1_or_s2(path.is_s2 > 0))
    redecoder = RhythmRedecoder(candidates, evidence, path, ())
    return Segmentation(events, Measures(), MESSAGE, _redecoder=redecoder) if len(events) >= FEWEST_BURSTS else None


@memoise(kept=2)
def _bursts(stack: ImfStack) -> tuple[Signal, float]:
    """Return when the bursts of a murmur in the fast IMFs set in, if any do, and how much those IMFs recur."""
    levels = imf_levels(stack)
    fast = Track(levels.samples[: fast_imf_count(stack)].sum(axis=0), levels.rate_hz)
    if len(tops_s := _tops_in_rhythm(fast)) < FEWEST_BURSTS:
        return np.zeros(0), 0.0
    tops_s += matching_shifts_s(fast, tops_s, 0.25, 0.06)
    cycle_s = np.median(np.diff(tops_s))
    offsets_s = np.arange(-cycle_s / 2, cycle_s / 2, 1 / fast.rate_hz)
    shape = _median_around(fast, tops_s, offsets_s)
    quiet_s = offsets_s[shape < 0.3 * np.quantile(shape, 0.9) + 0.7 * np.quantile(shape, 0.15)]
    onset_s, end_s = quiet_s[quiet_s < 0].max(initial=-cycle_s), quiet_s[quiet_s > 0].min(initial=cycle_s)
    is_steady = cycle_s <= LONGEST_CYCLE_S and np.median(np.abs(np.diff(tops_s, 2))) <= UNSTEADY_SHARE * cycle_s
    if not (is_steady and SHORTEST_BURST_S <= end_s - onset_s <= LONGEST_BURST_SHARE * cycle_s):
        return np.zeros(0), 0.0
    onsets_s = tops_s + onset_s
    return onsets_s, _recurrences(stack, [Event("S1", at_s, at_s, at_s) for at_s in onsets_s.tolist()])[0]


def _recurrences(stack: ImfStack, beats: Sequence[Event]) -> tuple[float, float]:
    """Return how much the fast IMFs recur with these beats, and how much the slow ones do."""
    fast, slow = np.split(recurrence_of(stack, beats), [fast_imf_count(stack)])
    return float(fast.sum()), float(slow.sum())


def _tops_in_rhythm(level: Track) -> Signal:
    """Return the tops of the lasting rises that keep a heart's time, which the decoder takes as one sound a beat."""
    rate_hz = level.rate_hz
    lasting = ndimage.gaussian_filter1d(ndimage.median_filter(level.samples, round(BRIEF_S * rate_hz)), 0.03 * rate_hz)
    stride = round(0.04 * rate_hz)
    lasting -= np.repeat(ndimage.percentile_filter(lasting[::stride], 25, 75), stride)[: len(lasting)]
    peaks, _ = signal.find_peaks(lasting, height=1e-3, distance=round(0.2 * rate_hz))
    if not len(peaks):
        return np.zeros(0)
    heights = (lasting[peaks] / np.quantile(lasting[peaks], 0.75)).clip(max=1)
    evidence = np.column_stack([BURST_REWARD * (1.5 * heights - 0.5), np.full(len(peaks), -np.inf)])
    return np.asarray(peaks[best_path(peaks / rate_hz, evidence, prices()).place] / rate_hz)


def _crest_s(envelope: Track, anchors_s: Signal, first_s: float, last_s: float) -> Signal:
    """Return the times at which the median beat is highest, between two offsets from each anchor."""
    offsets_s = np.arange(first_s, last_s, 1 / envelope.rate_hz)
    return np.asarray(anchors_s + offsets_s[_median_around(envelope, anchors_s, offsets_s).argmax()])


def _evidence(candidates: Candidates, envelope: Track, expected_s: Signal) -> Signal:
    usual = _median_around(envelope, expected_s, np.zeros(1))[0] + 1e-20
    misses = (candidates.peak_s - expected_s[nearest(expected_s, candidates.peak_s)]) / PLACE_SPREAD_S
    evidence = SOUND_REWARD - misses**2 / 2 + 2 * np.log(candidates.strength / usual + 1e-3).clip(max=0.5)
    return np.asarray(evidence.clip(-SOUND_REWARD), np.float32)


def _median_around(track: Track, anchors_s: Signal, offsets_s: Signal) -> Signal:
    return median_beat(fold(track, anchors_s[even_sample(len(anchors_s))], offsets_s))
