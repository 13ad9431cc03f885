"""The grid of tempos that the decoder considers, and the score of an interval under each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.beat_table import usual_systole_s as usual_systole_s

STEP_S = 0.005
LONGEST_INTERVAL_S = 2.3
SHORTEST_INTERVAL_S = 0.09

_SYSTOLES_S = np.geomspace(0.12, 0.50, 19)
_DIASTOLES_S = np.geomspace(0.115, 1.7, 24)
_CYCLE_LIMITS_S = (0.255, 2.15)
_LONE_CYCLES_S = np.geomspace(0.36, 2.1, len(_DIASTOLES_S))
_MISFIT_LIMITS = (-0.52, 0.38)


def _tempos() -> tuple[Signal, Signal, NDArray[np.bool_], NDArray[np.intp]]:
    """Return the systoles and diastoles that a heart can pair, which pairs lack S2, and each pair's neighbours."""
    systole_s, diastole_s = np.meshgrid(_SYSTOLES_S, _DIASTOLES_S, indexing="ij")
    cycle_s = systole_s + diastole_s
    misfit = np.log(systole_s / usual_systole_s(cycle_s))
    possible = (misfit > _MISFIT_LIMITS[0]) & (misfit < _MISFIT_LIMITS[1])
    possible &= (cycle_s > _CYCLE_LIMITS_S[0]) & (cycle_s < _CYCLE_LIMITS_S[1])
    # The lone tempos go in a row of their own, behind an empty one, so that they neighbour only each other.
    lone_systole_s = usual_systole_s(_LONE_CYCLES_S)
    systole_s = np.vstack([systole_s, lone_systole_s, lone_systole_s])
    diastole_s = np.vstack([diastole_s, _LONE_CYCLES_S, _LONE_CYCLES_S - lone_systole_s])
    possible = np.vstack([possible, np.zeros_like(possible[0]), np.ones_like(possible[0])])
    own = np.arange(possible.sum())
    numbers = np.full(np.add(possible.shape, 2), -1)
    numbers[1:-1, 1:-1][possible] = own
    beside = np.array(
        [side[possible] for side in (numbers[:-2, 1:-1], numbers[2:, 1:-1], numbers[1:-1, :-2], numbers[1:-1, 2:])]
    )
    is_lone = own >= len(own) - len(_LONE_CYCLES_S)
    return systole_s[possible], diastole_s[possible], is_lone, np.where(beside < 0, own, beside)


SYSTOLE_S, DIASTOLE_S, IS_LONE, NEIGHBOURS = _tempos()
"""A tempo is one systole with one diastole; in a lone tempo only S1 is heard.

Rows 0 and 1 of the neighbours change systole, 2 and 3 diastole. At the grid's edge a tempo is its own neighbour.
"""


def interval_terms(was_s2: bool, is_s2: bool, interval_s: Signal, tempo: NDArray[Any]) -> dict[str, Signal]:
    """Describe the step from one sound to the next. The same name twice means that a sound was missed between."""
    systole_s, diastole_s = SYSTOLE_S[tempo], DIASTOLE_S[tempo]
    cycle_s = systole_s + diastole_s
    misfit = np.log(systole_s / usual_systole_s(cycle_s))
    terms = {
        "seconds": interval_s,
        # Capped, so that a short systole is not mended by taking an S4 for the S1.
        "unusual systole": np.minimum((misfit / 0.15) ** 2, 3),
        "long systole": np.maximum(misfit / 0.15, 0) ** 2,
    }
    if was_s2 == is_s2:
        terms |= (
            {"missed S1": np.ones(1)} if is_s2 else {"missed S2": 1.0 - IS_LONE[tempo], "lone S1": 1.0 * IS_LONE[tempo]}
        )
        error = _beyond(interval_s - cycle_s, 0.03 * cycle_s) / (0.06 * cycle_s)
        return terms | {"cycle off": np.log1p(error**2), "cycle far off": _beyond(error, 3)}
    # Where both phases are nearly equal, the few milliseconds between them count, and the grid is too coarse for those.
    evenness = np.exp(-((np.log(systole_s / diastole_s) / 0.35) ** 4))
    terms["systole the longer"] = 10 * evenness * (interval_s / cycle_s - 0.5).clip(-0.2, 0.2) * (1 if is_s2 else -1)
    # Half a step of the grid is free, or a steady heart's names would hang on how it happens to meet the grid.
    if is_s2:
        error = _beyond(interval_s - systole_s, 0.04 * systole_s) / (0.008 + 0.02 * systole_s)
        return terms | {"systole off": np.log1p(error**2), "systole far off": _beyond(error, 3)}
    error = _beyond(np.log(interval_s / diastole_s), 0.06) / 0.07
    return terms | {"diastole off": np.log1p(error**2), "diastole far off": _beyond(error, 4)}


def _beyond(error: Signal, limit: Signal | float) -> Signal:
    """Return by how much the error's size exceeds the limit."""
    return np.maximum(np.abs(error) - limit, 0)


def interval_scores(weights: Mapping[str, float]) -> NDArray[np.float32]:
    """Return the score of every step, as [was S2, is S2, interval in steps of STEP_S, tempo]."""
    interval_s = np.arange(round(LONGEST_INTERVAL_S / STEP_S) + 1)[:, None].clip(1) * STEP_S
    scores = np.zeros((2, 2, len(interval_s), len(SYSTOLE_S)), np.float32)
    for was_s2, is_s2 in np.ndindex(2, 2):
        for name, term in interval_terms(bool(was_s2), bool(is_s2), interval_s, np.arange(len(SYSTOLE_S))).items():
            scores[was_s2, is_s2] += weights[name] * term
    scores[:, 1, :, IS_LONE] = scores[1, :, :, IS_LONE] = -np.inf
    scores[:, :, interval_s[:, 0] < SHORTEST_INTERVAL_S] = -np.inf
    return scores
