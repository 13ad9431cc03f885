"""Ranges and thresholds to start from, where the paper asks an expert."""

import numpy as np

from phonomark_algorithms._lihsd.murmur_level import PAPER_LEVEL, propose_murmur_level
from phonomark_algorithms._lihsd.parts import part_of
from phonomark_algorithms._lihsd.settings import Settings
from phonomark_algorithms._lihsd.sounds import find_sounds
from phonomark_algorithms._separation import Choices, ImfRange, Part, Stack

SOUND_BAND_HZ = (28.0, 150.0)
"""IMFs with a mean frequency in here carry S1 and S2."""
DECIDING_LEVEL = 0.3
"""For the namings that take whatever crosses the line for a sound."""
BACKGROUND_LEVELS = (0.02, 0.1)


def propose(stack: Stack, settings: Settings) -> Choices:
    """Return the choices that an expert would try first."""
    if not settings.adaptive:
        first, last = close_range(stack, settings.pearson_limit)
        slower = (last + 1, len(stack.imfs)) if last < len(stack.imfs) else None  # Eq. 9.
        return Choices((first, last), slower, PAPER_LEVEL, PAPER_LEVEL)
    sound_range = fundamental_range(stack, settings.pearson_limit)
    murmur_range = faster_than(sound_range)
    fundamental = part_of(stack, sound_range, settings)
    level = background_level(fundamental) if settings.naming == "rhythm" else DECIDING_LEVEL
    sounds = find_sounds(stack, fundamental.envelope, level * fundamental.reference, settings).events
    murmur_level = propose_murmur_level(part_of(stack, murmur_range, settings), sounds, settings.murmur_contrast)
    return Choices(sound_range, murmur_range, level, murmur_level)


def close_range(stack: Stack, pearson_limit: float) -> ImfRange:
    """Eq. 5: the IMFs within the Pearson limit, or the closest one if none is."""
    limit = max(pearson_limit, min(stack.pearson_distances))
    close = [number for number, distance in enumerate(stack.pearson_distances, 1) if distance <= limit]
    return close[0], close[-1]


def fundamental_range(stack: Stack, pearson_limit: float) -> ImfRange:
    """Mend eq. 5 by frequency: a loud murmur or a knock is closer to the signal than the heart sounds are."""
    low_hz, high_hz = SOUND_BAND_HZ
    # The first IMF is always left to the murmur: between the sounds it holds whatever is fastest.
    in_band = [n for n, hz in enumerate(stack.mean_frequencies_hz, 1) if n > 1 and low_hz <= hz <= high_hz]
    first, last = close_range(stack, pearson_limit)
    return (in_band[0], max(last, in_band[-1])) if in_band else (first, last)


def faster_than(imf_range: ImfRange) -> ImfRange | None:
    return (1, imf_range[0] - 1) if imf_range[0] > 1 else None


def background_level(fundamental: Part) -> float:
    """Lay the line on the background, for the largest intervals; the rhythm decoder sorts out what else crosses it."""
    background = np.quantile(fundamental.envelope.samples, 0.25) / (fundamental.reference or 1.0)
    return round(float(np.clip(background, *BACKGROUND_LEVELS)), 3)
