"""Heartbeats laid over one another: a common time axis, the typical beat, and finding one sound in every beat.

Only NumPy is used, so that the Beats view can open before SciPy has loaded.
"""

from phonomark_algorithms._beats.envelopes import Band, band_envelopes
from phonomark_algorithms._beats.folding import even_sample, fold, matching_shifts_s, median_beat, values_at
from phonomark_algorithms._beats.snapping import are_second_parts, crests_s, find_sound, find_span
from phonomark_algorithms._beats.typical import TypicalSound, typical_sound
from phonomark_algorithms._beats.warp import BeatWarp, Indices

__all__ = [
    "Band",
    "BeatWarp",
    "Indices",
    "TypicalSound",
    "are_second_parts",
    "band_envelopes",
    "crests_s",
    "even_sample",
    "find_sound",
    "find_span",
    "fold",
    "matching_shifts_s",
    "median_beat",
    "typical_sound",
    "values_at",
]
