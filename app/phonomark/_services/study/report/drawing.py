"""The geometry of the report's pictures. Places are percentages, so pictures stretch while their text does not."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonomark._model.marking.vocabulary import is_span
from phonomark._model.raters.agreement import Agreement
from phonomark._model.recording import Recording
from phonomark_algorithms._core import BUILT_IN_LABELS, Label, Signal, Timed, extent_s

STRIP_S = 4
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


class Scatter(NamedTuple):
    """A Bland-Altman plot of the peaks: dots as (x, y), and ticks and lines as (place, value)."""

    dots: list[tuple[float, float]]
    time_ticks: list[tuple[float, float]]
    difference_ticks: list[tuple[float, float]]
    bias: tuple[float, float]
    limits: list[tuple[float, float]]


def label_class(label: Label) -> str:
    """Return the style sheet's class for a label. A study's own text must not pass for another class."""
    return label if label in BUILT_IN_LABELS else "own"


def strips(recording: Recording, items: Sequence[Timed], start_s: float, end_s: float) -> list[Strip]:
    """Cut the time into rows of one scale, as on ECG paper."""
    full_scale = _full_scale(recording, start_s, end_s)
    starts_s = range(int(start_s), math.ceil(end_s - 1e-6), STRIP_S)
    return [_strip(recording, items, first_s, full_scale, 800) for first_s in starts_s]


def thumbnail(recording: Recording, items: Sequence[Timed], start_s: float) -> Strip:
    """Return one coarse strip, for the list of a study's recordings."""
    return _strip(recording, items, int(start_s), _full_scale(recording, start_s, start_s + STRIP_S), 200)


def scatter(agreement: Agreement) -> Scatter | None:
    """Lay out the Bland-Altman plot; None if the raters share no sound."""
    timing, differences = agreement.bland_altman("peak"), agreement.differences
    if timing is None:
        return None
    limits_ms = timing.limits_ms or ()
    reach_ms = 1.15 * max(5.0, *(abs(each.peak_ms) for each in differences), *map(abs, limits_ms))
    last_s = 1.03 * max(1.0, *(each.time_s for each in differences))

    def height(value_ms: float) -> float:
        return round(50 - 50 * value_ms / reach_ms, 1)

    # Dots that would cover each other are drawn once, which bounds the page's size for any study.
    dots = {(round(200 * each.time_s / last_s) / 2, round(height(each.peak_ms))) for each in differences}
    ticks_ms = _ticks(reach_ms, 3)
    return Scatter(
        sorted(dots),
        [(round(100 * tick_s / last_s, 1), tick_s) for tick_s in _ticks(last_s, 6)],
        [(height(tick_ms), tick_ms) for tick_ms in [*(-tick_ms for tick_ms in ticks_ms[1:]), *ticks_ms]],
        (height(timing.bias_ms), timing.bias_ms),
        [(height(limit_ms), limit_ms) for limit_ms in limits_ms],
    )


def _ticks(highest: float, most: int) -> list[float]:
    """Return round whole numbers from 0 to `highest`."""
    step = next(size * 10**power for power in range(9) for size in (1, 2, 5) if size * 10**power * most >= highest)
    return [step * place for place in range(int(highest / step) + 1)]


def _full_scale(recording: Recording, start_s: float, end_s: float) -> float:
    """Return the amplitude that fills a strip. It fits the usual beat and not the loudest knock."""
    sizes = np.abs(_between(recording, start_s, end_s))
    peaks = [second.max(initial=0.0) for second in np.array_split(sizes, max(1, round(len(sizes) / recording.rate_hz)))]
    return float(min(1.4 * np.quantile(peaks, 0.75, method="lower"), max(peaks)) or max(peaks) or 1.0)


def _between(recording: Recording, start_s: float, end_s: float) -> Signal:
    return recording.samples[round(start_s * recording.rate_hz) : round(end_s * recording.rate_hz)]


def _strip(recording: Recording, items: Sequence[Timed], start_s: int, full_scale: float, columns: int) -> Strip:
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
    samples = _between(recording, start_s, start_s + STRIP_S) / full_scale
    return Strip(start_s, columns, _outline(samples, STRIP_S * recording.rate_hz / columns), boxes)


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
