"""The geometry of the report's waveforms. Places are percentages, so pictures stretch while their text does not."""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.image import imsave

from phonomark._model.beats.stack import BeatSignals
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms import Track
from phonomark_algorithms._core import BUILT_IN_LABELS, Label, Signal, Timed, extent_s
from phonomark_algorithms._display import shades, usual_peak

STRIP_S = 4
_HEADROOM = 1.15
_SPECTROGRAM_COLUMNS = 500
_HEIGHT = 50
"""A waveform runs from minus to plus this, in whole numbers."""


class Box(NamedTuple):
    """A mark as it is drawn in a strip."""

    label: Label
    left: float
    width: float
    peak: float | None
    """None where the peak lies in another strip."""
    unsure: bool
    ectopic: bool


class Strip(NamedTuple):
    """Four seconds of waveform, as an SVG path of so many columns, with the marks on it."""

    start_s: int
    columns: int
    path: str
    boxes: list[Box]


def label_class(label: Label) -> str:
    """Return the style sheet's class for a label. A study's own text must not pass for another class."""
    return label if label in BUILT_IN_LABELS else "own"


def strips(signals: BeatSignals, items: Sequence[Timed], start_s: int, end_s: float) -> list[tuple[Strip, bytes]]:
    """Cut the time into rows of one scale, as on ECG paper. Each comes with its spectrogram as a PNG file."""
    sound, spectrogram, rows = signals.sound, signals.spectrogram, []
    full_scale = _HEADROOM * usual_peak(sound) or 1.0
    for first_s in range(start_s, math.ceil(end_s - 1e-6), STRIP_S):
        times_s = first_s + STRIP_S * (np.arange(_SPECTROGRAM_COLUMNS) + 0.5) / _SPECTROGRAM_COLUMNS
        levels = shades(spectrogram.levels_db(times_s), spectrogram.top_db)
        levels = np.where(times_s < signals.duration_s, np.round(31 * levels) / 31, np.nan)  # Few shades pack well.
        imsave(picture := io.BytesIO(), levels, 0, 1, "magma", "png", "lower")
        rows.append((_strip(sound, items, first_s, full_scale, 800), picture.getvalue()))
    return rows


def thumbnail(sound: Track, items: Sequence[Timed], start_s: int) -> Strip:
    """Return one coarse strip, for the list of a study's recordings."""
    return _strip(sound, items, start_s, _HEADROOM * usual_peak(sound) or 1.0, 200)


def _strip(sound: Track, items: Sequence[Timed], start_s: int, full_scale: float, columns: int) -> Strip:
    def place(time_s: float) -> float:
        return round(100 * min(max((time_s - start_s) / STRIP_S, 0), 1), 2)

    boxes = []
    # Spans go first, so that the sounds are drawn over them.
    for item in sorted(items, key=lambda item: not is_span(item)):
        first_s, last_s = extent_s(item)
        if last_s >= start_s and first_s < start_s + STRIP_S:
            peak = place(item.peak_s) if start_s <= item.peak_s < start_s + STRIP_S else None
            width = round(place(last_s) - place(first_s), 2)
            unsure, ectopic = getattr(item, "unsure", False), getattr(item, "ectopic", False)
            boxes.append(Box(item.label, place(first_s), width, peak, unsure, ectopic))
    samples = sound.samples[round(start_s * sound.rate_hz) : round((start_s + STRIP_S) * sound.rate_hz)] / full_scale
    return Strip(start_s, columns, _outline(samples, STRIP_S * sound.rate_hz / columns), boxes)


def _outline(samples: Signal, per_column: float) -> str:
    """Return an SVG path along each column's highest sample and back along its lowest."""
    if not len(samples):
        return ""
    firsts = np.arange(0, len(samples), per_column).astype(int).clip(max=len(samples) - 1)
    top, bottom = (
        np.round(-_HEIGHT * np.clip(extreme.reduceat(samples, firsts), -1, 1)).astype(int)
        for extreme in (np.maximum, np.minimum)
    )
    forth = "".join(f" 1 {step}" for step in np.diff(top).tolist())
    back = "".join(f" -1 {step}" for step in np.diff(bottom[::-1]).tolist())
    return f"M0 {top[0]}l0 0{forth} 0 {bottom[-1] - top[-1]}{back}z".replace(" -", "-")
