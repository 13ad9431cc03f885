"""Ranges and thresholds to start from, where the paper asks an expert. They go by what recurs with the beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phonomark_algorithms._beats.folding import median_beat, values_at
from phonomark_algorithms._core.types import PHASES, Event, Phase, Signal, Track
from phonomark_algorithms._intervals.measures import MURMUR_SHARE
from phonomark_algorithms._intervals.spans import Spans
from phonomark_algorithms._methods.lihsd.cycles import Cycles
from phonomark_algorithms._methods.lihsd.parts import part_of, typical_beat_height
from phonomark_algorithms._methods.lihsd.recurrence import (
    audible_imf_count,
    fast_imf_count,
    imf_envelopes,
    recurrence_of,
)
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.sounds import find_sounds
from phonomark_algorithms._methods.lihsd.types import LEVEL_WITHOUT_DECODER, ImfRange, ImfSelection, ImfStack

PAPER_LEVEL = 0.2
"""The paper's usual a = b = 80%, which it measures down from the top."""
BACKGROUND_LEVELS = (0.02, 0.1)
"""The lowest and highest level at which the rhythm decoder is first given the humps."""
BELOW_LINE, BELOW_LINE_WITH_MURMUR = 0.25, 0.4
"""The share of the time that lies below the fundamental line. A murmur needs more, or the sounds would run into it."""
KEEP_FIRST_IMF = 1.1
"""The slowest fast IMF sharpens the sounds, so a reading without it must recur this many times more."""
RUMBLE_SHARE = 0.55
"""A slow IMF is mostly rumble if it recurs less than this share of what the best slow one does."""
POINTS = 20
"""The number of points at which each pause is sampled, whatever its length."""
MID_SYSTOLE, SYSTOLIC_POINTS, LATE_DIASTOLE = slice(3, 16), 8, slice(8, None)
SHORTEST_DIASTOLIC_S = 0.08
STRICTER_IF_SLOW = 1.7
"""A murmur in the slow IMFs must be this many times longer, louder and clearer, since S3 and S4 lie there too."""
AUDIBLE_IN_WHOLE, AUDIBLE_IN_PART = 0.03, 0.15
"""The faintest murmur, as a share of a beat's height in all IMFs or in its own. Even normal blood flow stands out."""
SPILL_SHARE = 0.25
"""What rises less than this share of the other phase's murmur is that murmur's spill."""
CLEARANCE = 1.15
"""The factor by which the threshold clears a phase without a murmur."""


def propose(stack: ImfStack, settings: Settings) -> ImfSelection:
    """Return the choices that an expert would try first."""
    if not settings.adaptive:
        first, last = pearson_range(stack, settings.pearson_limit)
        slower = (last + 1, len(stack.imfs)) if last < len(stack.imfs) else None  # Eq. 9.
        return ImfSelection((first, last), slower, PAPER_LEVEL, PAPER_LEVEL)
    (first, last), cycles = _first_reading(stack, settings)
    for sound_range, murmur_range, phases in _splits_with_murmur(stack, last, cycles, settings):
        level, own_cycles = _sound_level(stack, sound_range, BELOW_LINE_WITH_MURMUR, settings)
        # Both readings must agree, lest S1 and S2 be swapped for want of an IMF.
        if phases & _murmurs_in(stack, murmur_range, own_cycles, settings).keys():
            return with_murmur(stack, sound_range, level, murmur_range, own_cycles, settings)
    level, cycles = _sound_level(stack, (first, last), BELOW_LINE, settings)
    return with_murmur(stack, (first, last), level, (1, first - 1) if first > 1 else None, cycles, settings)


def pearson_range(stack: ImfStack, pearson_limit: float) -> ImfRange:
    """Return the range of eq. 5: the IMFs within the Pearson limit, or the closest one if none is."""
    limit = max(pearson_limit, min(stack.pearson_distances))
    close = [number for number, distance in enumerate(stack.pearson_distances, 1) if distance <= limit]
    return close[0], close[-1]


def with_murmur(
    stack: ImfStack,
    sound_range: ImfRange,
    level: float,
    murmur_range: ImfRange | None,
    cycles: Cycles,
    settings: Settings,
) -> ImfSelection:
    """Complete the choices with a murmur line that shows the phases which hold a murmur, and no other."""
    part = part_of(stack, murmur_range, settings)
    if not (murmur_range and part.reference and cycles.has_both_phases):
        return ImfSelection(sound_range, murmur_range, level, PAPER_LEVEL)
    heard = _murmurs_in(stack, murmur_range, cycles, settings)
    heights = {phase: _heights(part.envelope, pauses) for phase, pauses in cycles.pauses.items()}
    limits = {phase: _highest_murmur_threshold(rows) for phase, rows in heights.items()}
    above_quiet = CLEARANCE * max((limits[phase] for phase in PHASES if phase not in heard), default=0)
    line = CLEARANCE * above_quiet
    if heard:
        below_murmur = 0.95 * min(limits[phase] for phase in heard)
        background = min(float(np.median(rows)) for rows in heights.values())
        line = min(max(np.sqrt(background * below_murmur), above_quiet), below_murmur)
    return ImfSelection(sound_range, murmur_range, level, float(f"{np.clip(line / part.reference, 1e-4, 1):.3g}"))


def _first_reading(stack: ImfStack, settings: Settings) -> tuple[ImfRange, Cycles]:
    """Return the IMFs that hold the sounds, and the cycles with which the stack recurs most."""
    fast, last = fast_imf_count(stack), audible_imf_count(stack)
    readings = {first: _sounds(stack, (first, last), settings) for first in (fast, min(fast + 1, last))}
    recurrences = {first: recurrence_of(stack, sounds) for first, sounds in readings.items()}
    first = max(readings, key=lambda first: recurrences[first].sum() * (KEEP_FIRST_IMF if first == fast else 1))
    while last > fast + 2 and recurrences[first][last - 1] < RUMBLE_SHARE * recurrences[first][fast:].max():
        last -= 1
    return (first, last), Cycles(readings[first])


def _splits_with_murmur(
    stack: ImfStack, last: int, cycles: Cycles, settings: Settings
) -> list[tuple[ImfRange, ImfRange, set[Phase]]]:
    """Return the pairs of ranges whose second holds a murmur, with its phases. The clearest comes first.

    The slowest fast IMF holds the top of the sounds and the bottom of most murmurs. A diastolic rumble lies below it.
    """
    fast = fast_imf_count(stack)
    splits = [
        ((fast, last), (1, fast - 1)),
        ((fast + 1, last), (1, fast)),
        ((1, fast), (fast + 1, min(fast + 2, last))),
    ]
    splits = [split for split in splits if all(start <= end for start, end in split)]
    rises = {split: _murmurs_in(stack, split[1], cycles, settings) for split in splits}
    # A murmur among the sounds misleads the decoder, so a split that takes it out of the shared IMF counts double.
    doubled = (1, fast) if _murmurs_in(stack, (fast, fast), cycles, settings) else None
    merits = {split: sum(rises[split].values()) * (2 if split[1] == doubled else 1) for split in splits}
    splits.sort(key=lambda split: (len(rises[split]), merits[split]), reverse=True)
    return [(*split, set(rises[split])) for split in splits if rises[split]]


def _sound_level(stack: ImfStack, sound_range: ImfRange, below: float, settings: Settings) -> tuple[float, Cycles]:
    """Return a line over the share `below` of the time but well under the faintest sounds, and the cycles it gives."""
    level, part = _background_level(stack, sound_range, settings), part_of(stack, sound_range, settings)
    if settings.decodes_rhythm and (sounds := _sounds(stack, sound_range, settings)):
        faintest = np.quantile(values_at(part.envelope, np.array([sound.peak_s for sound in sounds])), 0.05)
        line = min(np.quantile(part.envelope.samples, below), faintest / 2) / part.reference
        level = round(float(np.clip(line, level, LEVEL_WITHOUT_DECODER)), 3)
    return level, Cycles(_sounds(stack, sound_range, settings, level))


def _background_level(stack: ImfStack, sound_range: ImfRange, settings: Settings) -> float:
    if not settings.decodes_rhythm:
        return LEVEL_WITHOUT_DECODER
    part = part_of(stack, sound_range, settings)
    background = np.quantile(part.envelope.samples, BELOW_LINE) / (part.reference or 1.0)
    return round(float(np.clip(background, *BACKGROUND_LEVELS)), 3)


def _sounds(stack: ImfStack, sound_range: ImfRange, settings: Settings, level: float = 0.0) -> tuple[Event, ...]:
    part, level = part_of(stack, sound_range, settings), level or _background_level(stack, sound_range, settings)
    return find_sounds(stack, part.envelope, level * part.reference, settings)[0].events


def _murmurs_in(stack: ImfStack, imf_range: ImfRange, cycles: Cycles, settings: Settings) -> dict[Phase, float]:
    """Return the phases in which these IMFs hold a murmur, each with its rise as a share of a beat's height in them.

    The lower quartile over the beats keeps what every beat has, and drops breaths, speech and knocks.
    """
    if not cycles.has_both_phases:
        return {}
    envelope, is_slow = _joint_envelope(stack, imf_range), imf_range[0] > fast_imf_count(stack)
    strictness = STRICTER_IF_SLOW if is_slow else 1
    systole, diastole = (median_beat(_heights(envelope, cycles.pauses[phase]), 0.25) for phase in PHASES)
    background = min(np.median(systole), np.median(diastole[LATE_DIASTOLE]), 1.1 * np.quantile(diastole, 0.3))
    share = strictness * SHORTEST_DIASTOLIC_S / np.median(np.diff(cycles.pauses["diastole"]))
    windows = sliding_window_view(diastole, round(POINTS * np.clip(share, MURMUR_SHARE, 0.6)))
    # All of a diastolic stretch must stand out, or an S3 or a snap would pass for one.
    held = windows[windows.min(axis=1).argmax()]
    lows_and_heights: dict[Phase, tuple[float, float]] = {"diastole": (held.min(), np.median(held))}
    if not is_slow:  # There the tail of S1 cannot be told from a murmur.
        mean = sliding_window_view(systole[MID_SYSTOLE], SYSTOLIC_POINTS).mean(axis=1).max()
        lows_and_heights["systole"] = mean, mean
    own, whole = (typical_beat_height(each) for each in (envelope, _joint_envelope(stack, (1, len(stack.imfs)))))
    faintest = min(strictness * AUDIBLE_IN_WHOLE * whole, background + AUDIBLE_IN_PART * own)
    rises = {
        phase: float((height - background) / own)
        for phase, (low, height) in lows_and_heights.items()
        if low > strictness * settings.murmur_contrast * background and height > faintest
    }
    return {phase: rise for phase, rise in rises.items() if rise >= SPILL_SHARE * max(rises.values())}


def _joint_envelope(stack: ImfStack, imf_range: ImfRange) -> Track:
    envelopes = imf_envelopes(stack)
    return Track(np.linalg.norm(envelopes.samples[imf_range[0] - 1 : imf_range[1]], axis=0), envelopes.rate_hz)


def _heights(envelope: Track, pauses_s: Spans) -> Signal:
    """Return the envelope as [pause, point]."""
    return values_at(envelope, pauses_s[:, :1] + np.diff(pauses_s) * (np.arange(POINTS) + 0.5) / POINTS)


def _highest_murmur_threshold(heights: Signal) -> float:
    """Return the highest threshold at which half of these pauses still count as holding a murmur."""
    stretches = sliding_window_view(heights, round(MURMUR_SHARE * POINTS), axis=1)
    return float(np.quantile(stretches.min(axis=2).max(axis=1), 0.5, method="lower"))
