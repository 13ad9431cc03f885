"""Ranges and thresholds to start from, where the paper asks an expert."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Event, Phase, Signal, Timed, Track
from phonomark_algorithms._intervals.measures import MURMUR_SHARE
from phonomark_algorithms._intervals.spans import Spans
from phonomark_algorithms._methods.lihsd.murmurs import PHASES, pauses_of
from phonomark_algorithms._methods.lihsd.parts import part_of
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.sounds import find_sounds
from phonomark_algorithms._methods.lihsd.types import ImfRange, ImfSelection, ImfStack, Part

SOUND_BAND_HZ = (28.0, 150.0)
"""IMFs with a mean frequency in here carry S1 and S2."""
MOSTLY_SOUND_HZ = 100.0
"""An IMF with a lower mean frequency holds more of the sounds than of a murmur."""
MURMUR_CROSSING_HZ = 190.0
"""An IMF whose zero crossings give at least this frequency can hold a murmur."""
LEVEL_WITHOUT_DECODER = 0.3
"""The level proposed without the rhythm decoder, when whatever crosses the line counts as a sound."""
BACKGROUND_LEVELS = (0.02, 0.1)
"""The lowest and highest level proposed with the rhythm decoder."""
PAPER_LEVEL = 0.2
"""The paper's usual a = b = 80%, which it measures down from the top."""
POINTS = 20
"""The number of points at which each pause is sampled, whatever its length."""
EARLY, MIDDLE_TO_LATE, LATE = slice(0, 12), slice(7, 17), slice(8, 20)
CLEARANCE = 1.15
"""The factor by which the threshold clears a phase without a murmur."""
MIN_MURMUR_HEIGHT = 0.03
"""The faintest murmur, as a share of the sounds' height. In a quiet recording even normal blood flow stands out."""


def propose(stack: ImfStack, settings: Settings) -> ImfSelection:
    """Return the choices that an expert would try first."""
    if not settings.adaptive:
        first, last = pearson_range(stack, settings.pearson_limit)
        slower = (last + 1, len(stack.imfs)) if last < len(stack.imfs) else None  # Eq. 9.
        return ImfSelection((first, last), slower, PAPER_LEVEL, PAPER_LEVEL)
    sound_range = fundamental_range(stack, settings)
    return with_proposed_murmur(stack, sound_range, fundamental_level(stack, sound_range, settings), settings)


def with_proposed_murmur(stack: ImfStack, sound_range: ImfRange, level: float, settings: Settings) -> ImfSelection:
    """Complete the choices with all IMFs faster than the sounds as the murmur range, and a level for it."""
    murmur_range = (1, sound_range[0] - 1) if sound_range[0] > 1 else None
    sounds = _sounds(stack, sound_range, level, settings)
    return ImfSelection(sound_range, murmur_range, level, propose_murmur_level(stack, murmur_range, sounds, settings))


def pearson_range(stack: ImfStack, pearson_limit: float) -> ImfRange:
    """Return the range of eq. 5: the IMFs within the Pearson limit, or the closest one if none is."""
    limit = max(pearson_limit, min(stack.pearson_distances))
    close = [number for number, distance in enumerate(stack.pearson_distances, 1) if distance <= limit]
    return close[0], close[-1]


def fundamental_range(stack: ImfStack, settings: Settings) -> ImfRange:
    """Return the IMFs in the band of heart sounds, and slower ones within the Pearson limit.

    Eq. 5 alone fails, since a loud murmur or a knock is closer to the signal than the heart sounds are.
    """
    border = slowest_murmur_imf(stack)
    low_hz, high_hz = SOUND_BAND_HZ
    in_band = [n for n, hz in enumerate(stack.mean_frequencies_hz, 1) if n >= border and low_hz <= hz <= high_hz]
    first, last = pearson_range(stack, settings.pearson_limit)
    if not in_band:
        return first, last
    first, last = in_band[0], max(last, in_band[-1])
    if first == border < last and _murmur_needs_first_imf(stack, (first, last), settings):
        first += 1
    return first, last


def slowest_murmur_imf(stack: ImfStack) -> int:
    """Return the number of the slowest IMF that can hold a murmur, judged by its zero crossings.

    They tell an IMF's pitch between the sounds, where its mean frequency tells that within them.
    """
    crossing_hz = [np.diff(np.signbit(imf)).mean() * stack.rate_hz / 2 for imf in stack.imfs]
    return max((n for n, hz in enumerate(crossing_hz, 1) if hz >= MURMUR_CROSSING_HZ), default=1)


def fundamental_level(stack: ImfStack, sound_range: ImfRange, settings: Settings) -> float:
    """Return the fundamental threshold. The rhythm decoder sorts out false humps, so it gets one on the background."""
    if settings.naming != "rhythm":
        return LEVEL_WITHOUT_DECODER
    part = part_of(stack, sound_range, settings)
    background = np.quantile(part.envelope.samples, 0.25) / (part.reference or 1.0)
    return round(float(np.clip(background, *BACKGROUND_LEVELS)), 3)


def _murmur_needs_first_imf(stack: ImfStack, sound_range: ImfRange, settings: Settings) -> bool:
    """Tell whether the range's first IMF holds the bottom of a murmur as well as the top of the sounds."""
    first, last = sound_range

    def phases_shown(murmur_to: int, sounds_in: ImfRange) -> set[Phase]:
        sounds = _sounds(stack, sounds_in, fundamental_level(stack, sounds_in, settings), settings)
        return murmur_phases(stack, (1, murmur_to), sounds, settings)

    if stack.mean_frequencies_hz[first - 1] < MOSTLY_SOUND_HZ and phases_shown(first - 1, sound_range):
        return False
    # Both readings must agree, lest S1 and S2 be swapped for want of that IMF.
    shown = phases_shown(first, sound_range)
    return bool(shown and shown & phases_shown(first, (first + 1, last)))


def _sounds(stack: ImfStack, sound_range: ImfRange, level: float, settings: Settings) -> tuple[Event, ...]:
    part = part_of(stack, sound_range, settings)
    return find_sounds(stack, part.envelope, level * part.reference, settings).events


def propose_murmur_level(
    stack: ImfStack, imf_range: ImfRange | None, sounds: Sequence[Timed], settings: Settings
) -> float:
    """Return the level that shows the phases which hold a murmur, and no other."""
    murmur = part_of(stack, imf_range, settings)
    if not (heights := _heights_by_phase(murmur, sounds)):
        return PAPER_LEVEL
    has_murmur = _has_murmur(stack, heights, settings)
    limits = np.array([_highest_murmur_threshold(rows) for rows in heights])
    above_quiet = CLEARANCE * limits[~has_murmur].max(initial=0)
    if not has_murmur.any():
        line = CLEARANCE * above_quiet
    else:
        below_murmur = 0.95 * limits[has_murmur].min()
        background = min(float(np.median(rows)) for rows in heights)
        line = min(max(np.sqrt(background * below_murmur), above_quiet), below_murmur)
    return float(f"{np.clip(line / murmur.reference, 1e-4, 1):.3g}")


def murmur_phases(stack: ImfStack, imf_range: ImfRange, sounds: Sequence[Timed], settings: Settings) -> set[Phase]:
    """Return the phases in which these IMFs hold a murmur."""
    heights = _heights_by_phase(part_of(stack, imf_range, settings), sounds)
    return set(compress(PHASES, _has_murmur(stack, heights, settings))) if heights else set()


def _has_murmur(stack: ImfStack, heights: list[Signal], settings: Settings) -> NDArray[np.bool_]:
    """Tell for systole and diastole whether it stands out from the background and is loud enough to be heard."""
    beat_height = part_of(stack, (1, len(stack.imfs)), settings).reference
    is_audible = np.array([_highest_murmur_threshold(rows) >= MIN_MURMUR_HEIGHT * beat_height for rows in heights])
    has_murmur: NDArray[np.bool_] = is_audible & (contrasts(*heights) >= settings.murmur_contrast)
    return has_murmur


def contrasts(systoles: Signal, diastoles: Signal) -> Signal:
    """Return how many times louder systole and diastole are, over half their length, than the quieter of the two.

    The lower quartile over the beats keeps what every beat has, and drops breaths, speech and knocks.
    """
    systole, diastole = (np.quantile(rows, 0.25, axis=0) for rows in (systoles, diastoles))
    background = min(np.median(systole), np.median(diastole[LATE])) + 1e-30
    in_systole = max(systole[EARLY].mean(), systole[MIDDLE_TO_LATE].mean())
    # A median, because S3 and the tail of S2 also lie in early diastole.
    in_diastole = max(np.median(diastole[EARLY]), np.median(diastole[MIDDLE_TO_LATE]))
    contrasts: Signal = np.array([in_systole, in_diastole]) / background
    return contrasts


def _heights_by_phase(murmur: Part, sounds: Sequence[Timed]) -> list[Signal]:
    """Return the heights in systole and in diastole, or nothing if there is nothing to compare."""
    heights = [_heights(murmur.envelope, pauses_of(sounds, phase)) for phase in PHASES]
    return heights if murmur.reference and all(len(rows) for rows in heights) else []


def _heights(envelope: Track, pauses_s: Spans) -> Signal:
    """Return the envelope as [pause, point]."""
    times_s = pauses_s[:, :1] + np.diff(pauses_s) * (np.arange(POINTS) + 0.5) / POINTS
    return np.interp(times_s * envelope.rate_hz, np.arange(len(envelope.samples)), envelope.samples)


def _highest_murmur_threshold(heights: Signal) -> float:
    """Return the highest threshold at which half of these pauses still count as holding a murmur."""
    stretches = sliding_window_view(heights, round(MURMUR_SHARE * POINTS), axis=1)
    return float(np.quantile(stretches.min(axis=2).max(axis=1), 0.5, method="lower"))
