"""The chance that a proposed sound is right, from two additive models fitted on people the networks never saw.

A sound can be wrong alone, in its place, or together with its whole run, in its name. The clues to the two differ.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib import resources

import numpy as np
from scipy import ndimage, special

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._correction.reading import run_numbers
from phonomark_algorithms._doubts.places import WORTH_A_LOOK
from phonomark_algorithms._methods.neural.chain import against_its_kind, link_strengths, log_odds, misfits
from phonomark_algorithms._methods.neural.sounds import Sounds

Clues = dict[str, Signal]
Curves = Mapping[str, Mapping[str, list[float]]]
"""For each clue, a broken line: the log odds that it `adds` `at` some of its values."""

_RUN = 30  # Even, so that it holds as many S1 as S2.


def error_risks(chain: Sounds) -> tuple[Signal, Signal]:
    """Return each sound's chance of having the wrong name, and that of lying in the wrong place."""
    if not len(chain):
        return np.zeros(0), np.zeros(0)
    curves, run = shipped_curves(), run_numbers(link_strengths(chain))
    misnamed = risk(naming_clues(chain), curves["naming"])
    # A mark on a doubtful name settles its whole run. Marks elsewhere may have been accepted unseen.
    misnamed[np.isin(run, run[chain["is_fixed"] & (misnamed >= WORTH_A_LOOK)])] = 0
    return misnamed, risk(placing_clues(chain), curves["placing"])


def placing_clues(chain: Sounds) -> Clues:
    """Return the clues to whether each sound is in the right place. The chain must not be empty."""
    looks, links = chain["traits"], np.pad(misfits(chain), 1)
    misfit, width_s = links[:-1] + links[1:], chain["end_s"] - chain["start_s"]
    oddness = against_its_kind(looks["loudness"], chain)
    return {
        "blur": looks["blur"],
        "blur of neighbours": _mean(looks["blur"], 5),
        "doubt at the peak": looks["peak_doubt"],
        "absence": -log_odds(chain["presence"] * (1 - chain["no_heart"])),
        "naming": _mean(_naming(chain), 9),
        "lean": looks["lean_s"],
        "over what precedes": looks["over_before"],
        "over what follows": looks["over_after"],
        "neighbours over their pauses": _mean(np.minimum(looks["over_before"], looks["over_after"]), 3),
        "loudness against its kind": oddness,
        "unevenness of neighbours": _mean(np.abs(oddness), 9),
        "width": width_s,
        "width against its kind": against_its_kind(width_s, chain),
        "misfit": _mean(misfit, 3),
        "misfit of the run": _mean(misfit, _RUN),
        "cycle": _cycle(chain),
        "room": np.minimum(looks["room_s"], 1),
        "is S2": chain["is_s2"].astype(float),
    }


def naming_clues(chain: Sounds) -> Clues:
    """Return the clues to whether S1 and S2 are the right way round, such as which pause is the longer."""
    looks, naming = chain["traits"], _naming(chain)
    longer = np.log(chain["diastole_s"] / chain["systole_s"])
    return {
        "naming of neighbours": _mean(naming, 9),
        "naming of the run": _mean(naming, _RUN),
        "diastole over systole": np.clip(longer, 0, 0.3),
        "diastole over systole in the run": _mean(np.clip(longer, -0.2, 0.7), _RUN),
        "cycle": _cycle(chain),
        "S2 louder": _s2_over_s1(looks["loudness"], chain),
        "S2 higher": _s2_over_s1(looks["pitch"], chain),
        "S2 more spread": _s2_over_s1(looks["spread_s"], chain),
        "S2 wider": _s2_over_s1(chain["end_s"] - chain["start_s"], chain),
    }


def risk(clues: Clues, curves: Curves) -> Signal:
    """Return the chance that an additive logistic model gives for these clues."""
    terms = [np.interp(clues[name], curve["at"], curve["adds"]) for name, curve in curves.items()]
    chances: Signal = special.expit(np.array(terms).sum(axis=0))
    return chances


@cache
def shipped_curves() -> Mapping[str, Curves]:
    """Return the fitted models that come with the package, by name."""
    stored: dict[str, Curves] = json.loads((resources.files("phonomark_resources") / "segmenter.json").read_bytes())
    return stored


def _naming(chain: Sounds) -> Signal:
    """Return the network's log odds for each sound's name."""
    return log_odds(np.where(chain["is_s2"], chain["s2_share"], 1 - chain["s2_share"]), limit=1e-4)


def _cycle(chain: Sounds) -> Signal:
    cycle: Signal = np.log(np.clip(chain["systole_s"] + chain["diastole_s"], 0.3, 0.9))
    return cycle


def _mean(values: Signal, count: int) -> Signal:
    means: Signal = ndimage.uniform_filter1d(values, count)
    return means


def _s2_over_s1(values: Signal, chain: Sounds) -> Signal:
    """Return how far the values of S2 exceed those of S1, around each sound."""
    return _mean(np.where(chain["is_s2"], 1, -1) * (values - _mean(values, 2)), _RUN)
