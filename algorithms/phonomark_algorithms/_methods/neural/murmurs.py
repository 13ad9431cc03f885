"""Murmurs, judged from the typical beat: its power in each band at 32 places in the cycle.

One beat cannot tell a murmur from a breath. So the beats are stretched on to one another, and four small networks
read their median and lower quartile. `training/murmurs.py` defines the same network for torch.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from scipy import special

from phonomark_algorithms._core.types import PHASES, Event, Phase, Signal
from phonomark_algorithms._methods.neural.frontend import FRAME_RATE_HZ
from phonomark_algorithms._methods.neural.network import Networks, Weights, convolve, read_networks, residual
from phonomark_algorithms._methods.neural.pauses import CLEAR_OF_SOUNDS_S, Pauses, mean_power, sound_level

SOUND_PLACES = 3
PLACES = {"systole": slice(3, 13), "diastole": slice(16, 32)}
"""Where each pause lies in the typical beat. S1 comes before the one and S2 before the other."""
PROPOSED_FROM = 0.3
"""Chosen so that cross-validation on CirCor proposes a murmur in under 5% of the recordings that have none."""
LIKELY_FROM = 0.15
_PROPOSED_IF_QUIET_FROM = 0.85
_QUIET = {"systole": 1e-3, "diastole": 3e-3}
"""A pause with less than this share of the sounds' power may hold a mere echo, so its murmur needs a higher chance."""

_FAINTEST = 1e-6
"""Power below this share of the heart sounds' counts as silence, so that a noise gate makes no contrast."""
_SHORTEST_SHARE = 0.25
_SHORTEST_DIASTOLIC_S = 0.1
_MISSING_IN_BEAT = np.log(0.1)


@dataclass(frozen=True, eq=False)
class Murmur:
    """What the typical beat says about one phase."""

    phase: Phase
    chance: float
    shares: tuple[float, float]
    """Start and end, as shares of the pause."""
    band_weights: Signal
    """Weigh the bands by these to hear the murmur best."""
    threshold: float
    """The chance from which it is proposed."""

    def events(self, power: Signal, pauses: Pauses) -> list[Event]:
        """Return the murmur in each beat, but for those in which it is far fainter than usual."""
        starts_s, ends_s = pauses.edges_s[:, 1:2], pauses.edges_s[:, 2:3]
        full_s = starts_s + np.array(self.shares) * (ends_s - starts_s)
        spans_s = np.clip(full_s, 0, len(power) / FRAME_RATE_HZ - 0.01)
        levels = self.levels(power, spans_s)
        against_usual = levels - np.median(levels[pauses.is_whole])
        is_there = (against_usual > _MISSING_IN_BEAT) & (np.diff(spans_s) > 0.5 * np.diff(full_s))[:, 0]
        chances = self.chance * np.interp(against_usual, (_MISSING_IN_BEAT, _MISSING_IN_BEAT / 2), (0.6, 0.999))
        return [
            Event("murmur", start_s, self._loudest_s(power, start_s, end_s), end_s, round(chance, 3), self.phase)
            for (start_s, end_s), chance in zip(spans_s[is_there].tolist(), chances[is_there].tolist(), strict=True)
        ]

    def levels(self, power: Signal, spans_s: Signal) -> Signal:
        """Return the log power in the murmur's bands for each (start_s, end_s)."""
        levels: Signal = np.log(mean_power(power, spans_s)[:, 0] @ self.band_weights)
        return levels

    def _loudest_s(self, power: Signal, start_s: float, end_s: float) -> float:
        margin_s = max(CLEAR_OF_SOUNDS_S, 0.15 * (end_s - start_s))
        first, last = round((start_s + margin_s) * FRAME_RATE_HZ), round((end_s - margin_s) * FRAME_RATE_HZ)
        if last <= first:
            return (start_s + end_s) / 2
        return (first + int((power[first:last] @ self.band_weights).argmax()) + 0.5) / FRAME_RATE_HZ


def judge_murmurs(power: Signal, systoles: Pauses, diastoles: Pauses, networks: Networks | None = None) -> list[Murmur]:
    """Return the verdict on systole and that on diastole."""
    inputs = typical_beat(power, systoles, diastoles)
    outputs = np.mean(
        [place_logits(inputs, weights) for weights in (networks or shipped_murmur_networks()).values()], 0
    )
    murmurs = []
    for phase, pauses, own in zip(PHASES, (systoles, diastoles), np.split(outputs, 2, axis=1), strict=True):
        evidence, inside = own[PLACES[phase]].T
        over_floor, against_sounds = np.split(inputs[PLACES[phase], : 2 * power.shape[1]].mean(axis=0), 2)
        band_weights = special.softmax(6 * over_floor) * np.exp(-4 * against_sounds)
        chance, shares = float(special.expit(evidence.mean())), _extent(inside)
        if phase == "diastole" and _is_too_short_for_murmur(shares, diastoles):
            chance = 0.0
        is_quiet = _share_of_sounds(power, systoles, pauses, shares) < _QUIET[phase]
        murmurs.append(
            Murmur(phase, chance, shares, band_weights, _PROPOSED_IF_QUIET_FROM if is_quiet else PROPOSED_FROM)
        )
    return murmurs


def typical_beat(power: Signal, systoles: Pauses, diastoles: Pauses) -> Signal:
    """Return the networks' input as (place, feature). Each band is set against its own floor, and against S1 or S2."""
    level = sound_level(power, systoles)
    parts = [
        np.log(mean_power(power, place_borders_s(pauses.whole_s, phase)) / level + _FAINTEST)
        for phase, pauses in zip(PHASES, (systoles, diastoles), strict=True)
    ]
    quartile, median = np.concatenate([np.quantile(part, (0.25, 0.5), axis=0) for part in parts], axis=1)
    floor = np.sort(median, axis=0)[2:7].mean(axis=0)
    lengths_s = [np.median(pauses.whole_s[:, 2] - pauses.whole_s[:, 1]) for pauses in (systoles, diastoles)]
    facts = [2 / np.sqrt(len(parts[0])), np.log(lengths_s[0] / 0.16), np.log(lengths_s[1] / 0.3)]
    columns = [np.arcsinh(median - floor) / 1.5, median / 4 + 1.5, np.arcsinh(median - quartile)]
    return np.hstack([*columns, np.tile(facts, (len(median), 1))]).astype(np.float32)


def place_borders_s(edges_s: Signal, phase: Phase) -> Signal:
    """Cut each pause, and the sound before it, into the places of the typical beat."""
    count = PLACES[phase].stop - PLACES[phase].start
    sound = np.linspace(edges_s[:, 0], edges_s[:, 1], SOUND_PLACES, endpoint=False, axis=1)
    return np.hstack([sound, np.linspace(edges_s[:, 1], edges_s[:, 2], count + 1, axis=1)])


def place_logits(inputs: Signal, weights: Weights) -> Signal:
    """Return, by place and for each phase in turn, the evidence of a murmur and the log odds that it lies there."""
    x = np.maximum(convolve(inputs, weights, "first") + weights["places"], 0)
    return convolve(residual(residual(x, weights, "near"), weights, "far", (4, 8)), weights, "head")


@cache
def shipped_murmur_networks() -> Networks:
    """Return the weights that come with the package."""
    with (resources.files("phonomark_resources") / "segmenter-murmurs.npz").open("rb") as file:
        return read_networks(file)


def _share_of_sounds(power: Signal, systoles: Pauses, pauses: Pauses, shares: tuple[float, float]) -> float:
    """Return the usual power in this part of the pauses, against that of the louder of S1 and S2."""
    starts_s, ends_s = pauses.whole_s[:, 1:2], pauses.whole_s[:, 2:3]
    usual = np.median(mean_power(power, starts_s + np.array(shares) * (ends_s - starts_s)).sum(axis=2))
    return float(usual / sound_level(power, systoles))


def _is_too_short_for_murmur(shares: tuple[float, float], diastoles: Pauses) -> bool:
    """Tell whether a part of diastole is too short for a murmur. It is then a gallop, or the start of a long S1."""
    share, usual_s = shares[1] - shares[0], np.median(diastoles.whole_s[:, 2] - diastoles.whole_s[:, 1])
    return bool(share < 0.6 and share * usual_s < _SHORTEST_DIASTOLIC_S)


def _extent(inside: Signal) -> tuple[float, float]:
    """Return the stretch of the pause with the greatest sum of log odds, as shares, at least a quarter long."""
    count, totals = len(inside), np.append(0, np.cumsum(np.tanh(inside / 2)))
    first, last = np.triu_indices(count + 1, int(np.ceil(_SHORTEST_SHARE * count)))
    best = (totals[last] - totals[first]).argmax()
    return float(first[best] / count), float(last[best] / count)
