"""The report's figures. Each is an SVG file of its own, with real text, so that it can be saved for a paper."""

import io
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from phonomark._model.beats.typical_beat import TypicalBeat
from phonomark._model.raters.agreement import Agreement
from phonomark._services.study.tables import INTERVALS, AnswerSummary
from phonomark_algorithms._core import LABELS, Signal, extent_s
from phonomark_algorithms._display import Spectrogram, shades

PHASES = np.linspace(-0.4, 1.6, 101)
"""Places in a beat, where S1 is at 0 and S2 at `_S2_PHASE`, and the next S1 at `_NEXT_PHASE`."""
_S2_PHASE, _NEXT_PHASE = 0.55, 1.4
_WIDTH_IN = 7.2
_INK = "#33404f"
_LINES = (("#0072b2", "-"), ("#c85400", "--"), ("#00845f", ":"), (_INK, "-."))
_STYLE: Any = {"axes.spines.top": False, "axes.spines.right": False}
_STYLE |= {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "phonomark", "text.parse_math": False}
_Arguments = ParamSpec("_Arguments")


def _as_svg(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, bytes]:
    @wraps(draw)
    def drawn(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> bytes:
        with matplotlib.rc_context(_STYLE):
            draw(*args, **kwargs).savefig(data := io.BytesIO(), format="svg", metadata={"Date": None})
        return data.getvalue()

    return drawn


@_as_svg
def typical_beat_figure(beat: TypicalBeat, spectrogram: Spectrogram) -> Figure:
    """Draw one recording's median envelope with its spread and its typical marks, above its median spectrogram."""
    figure, sound = Figure((_WIDTH_IN, 3.6), layout="constrained"), beat.sound
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    times_ms, top = 1000 * sound.times_s, float(sound.envelope.max()) or 1.0
    above.fill_between(times_ms, *sound.spread / top, color=_INK, alpha=0.2, linewidth=0)
    above.plot(times_ms, sound.envelope / top, color=_INK)
    for each in beat.marks:
        mark, colour = each.mark, LABELS[each.mark.label].light if each.mark.label in LABELS else _INK
        above.axvspan(*(1000 * edge_s for edge_s in extent_s(mark)), color=colour, alpha=0.2)
        level = 1.4 if mark.label in ("S1", "S2") else 1.25
        above.text(1000 * mark.peak_s, level, mark.label, color=colour, ha="center", weight="bold")
    above.set(ylabel="Envelope", ylim=(0, 1.55), yticks=(0, 0.5, 1))
    extent = (times_ms[0], times_ms[-1], 0, 1)
    below.imshow(
        shades(sound.levels_db, spectrogram.top_db),
        "magma",
        aspect="auto",
        origin="lower",
        extent=extent,
        vmin=0,
        vmax=1,
    )
    below.set_yticks([share for _, share in spectrogram.ticks()], [str(hz) for hz, _ in spectrogram.ticks()])
    below.set(xlabel="Time after S1 (ms)", ylabel="Hz")
    return figure


def by_phase(beat: TypicalBeat, systole_s: float, cycle_s: float) -> Signal:
    """Return a typical beat's envelope at `PHASES` with a peak of 1, so that hearts of any rate can be compared."""
    knots_s = (systole_s - cycle_s, 0, systole_s, cycle_s, cycle_s + systole_s)
    times_s = np.interp(PHASES, (_S2_PHASE - _NEXT_PHASE, 0, _S2_PHASE, _NEXT_PHASE, _NEXT_PHASE + _S2_PHASE), knots_s)
    return np.interp(times_s, beat.sound.times_s, beat.sound.envelope) / (beat.sound.envelope.max() or 1.0)


@_as_svg
def study_beat_figure(groups: Mapping[str, Sequence[Signal]]) -> Figure:
    """Draw the median and the quartiles of each group's envelopes from `by_phase`."""
    axes = (figure := Figure((_WIDTH_IN, 2.6), layout="constrained")).subplots()
    for (name, envelopes), (colour, dashes) in zip(groups.items(), _LINES, strict=False):
        low, median, high = np.percentile(envelopes, (25, 50, 75), axis=0)
        axes.fill_between(PHASES, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.plot(PHASES, median, dashes, color=colour, label=f"{name} ({len(envelopes):,})")
    axes.set_xticks((0, _S2_PHASE, _NEXT_PHASE), ("S1", "S2", "next S1"))
    axes.set(ylabel="Envelope", ylim=(0, 1.05), xlim=(-0.25, 1.5))
    figure.legend(loc="outside upper center", ncols=len(groups), frameon=False)
    return figure


@_as_svg
def intervals_figure(answers: Sequence[AnswerSummary]) -> Figure:
    """Draw how the heart rate, the time from S1 to S2 and the sounds' lengths are spread over the recordings."""
    figure = Figure((_WIDTH_IN, 2.0), layout="constrained")
    for axes, name in zip(
        figure.subplots(1, 4, sharey=True), ("heart_rate_bpm", "t12_s", "t1_ms", "t2_ms"), strict=True
    ):
        title, scale = INTERVALS[name]
        values = [round(scale * each.number(name), 1) for each in answers if each.number(name)]
        axes.hist(values, min(20, 3 + len(values) // 3), color=_LINES[0][0], rwidth=0.9)
        axes.set_xlabel(title)
        axes.yaxis.get_major_locator().set_params(integer=True)
    figure.axes[0].set_ylabel("Recordings")
    return figure


@_as_svg
def bland_altman_figure(agreement: Agreement) -> Figure:
    """Draw the differences between raters' peaks, with the bias and the limits of agreement."""
    axes = (figure := Figure((_WIDTH_IN, 2.6), layout="constrained")).subplots()
    points = np.array([(each.time_s, each.peak_ms) for each in agreement.differences])
    # Dots that would cover each other are drawn once, which bounds the page's size for any study.
    cells = np.round(points / np.maximum(np.ptp(points, axis=0), 1) * (100, 40))
    axes.plot(
        *points[np.unique(cells, axis=0, return_index=True)[1]].T, ".", color=_LINES[0][0], alpha=0.6, markersize=4
    )
    for at, level_ms in enumerate((agreement.bias_ms or 0.0, *(agreement.limits_ms or ()))):
        axes.axhline(level_ms, color=_INK, linewidth=1, linestyle="--" if at else "-")
    reach_ms = max(5.0, *map(abs, axes.get_ylim()))
    axes.set(xlabel="Mean time of the two peaks (s)", ylabel="Difference (ms)", ylim=(-reach_ms, reach_ms))
    return figure
