"""Heartbeats laid over one another: a common time axis, the typical beat, and finding one sound in every beat.

Only NumPy is used, so that the Beats view can open before SciPy has loaded.
"""

from phonomark_algorithms._beats.edges import murmur_edges_s, sound_edges_s
from phonomark_algorithms._beats.envelopes import Band, band_envelopes
from phonomark_algorithms._beats.folding import (
    anchor_shifts_s,
    even_sample,
    fold,
    honest_offsets_s,
    matching_shifts_s,
    median_beat,
    values_at,
)
from phonomark_algorithms._beats.snapping import Flags, are_second_parts, crests_s, find_sound, find_span, prominences
from phonomark_algorithms._beats.typical import AFTER_NEXT_S1_S, Overlay, TypicalSound, unlikeness
from phonomark_algorithms._beats.warp import BeatWarp, Indices

__all__ = [
    "AFTER_NEXT_S1_S",
    "Band",
    "BeatWarp",
    "Flags",
    "Indices",
    "Overlay",
    "TypicalSound",
    "anchor_shifts_s",
    "are_second_parts",
    "band_envelopes",
    "crests_s",
    "even_sample",
    "find_sound",
    "find_span",
    "fold",
    "honest_offsets_s",
    "matching_shifts_s",
    "median_beat",
    "murmur_edges_s",
    "prominences",
    "sound_edges_s",
    "unlikeness",
    "values_at",
]
