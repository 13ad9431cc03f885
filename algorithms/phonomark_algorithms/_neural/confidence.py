"""The chance that a proposed sound is right: a logistic model, fitted on people the network never saw."""

import json
from functools import cache
from importlib import resources

import numpy as np
from scipy import ndimage, special

from phonomark_algorithms._neural.chain import log_odds, misfits
from phonomark_algorithms._neural.sounds import Sounds
from phonomark_algorithms._types import Signal


def clues(chain: Sounds) -> dict[str, Signal]:
    """Return what speaks for and against each sound of a chain that is not empty."""
    presence = log_odds(chain["presence"] * (1 - chain["no_heart"]))
    naming = log_odds(np.where(chain["is_s2"], chain["s2_share"], 1 - chain["s2_share"]), limit=1e-4)
    links = np.pad(misfits(chain), 1)
    return {
        "constant": np.ones(len(chain)),
        "presence": presence,
        "presence of neighbours": ndimage.uniform_filter1d(presence, 5),
        "naming of neighbours": ndimage.uniform_filter1d(naming, 9),
        "misfit": links[:-1] + links[1:],
        # Names are mixed up in fast hearts, and where systole and diastole are equally long.
        "diastole over systole": np.clip(np.log(chain["diastole_s"] / chain["systole_s"]), 0, 0.3) / 0.3,
        "cycle": np.log(np.clip(chain["systole_s"] + chain["diastole_s"], 0.35, 0.8) / 0.8),
        "peak off centre": (np.minimum(np.abs(chain["peak_s"] - chain["centre_s"]), 0.1) / 0.05) ** 2,
    }


def confidences(chain: Sounds) -> Signal:
    if not len(chain):
        return np.zeros(0)
    weighted = np.array([_coefficients()[name] * clue for name, clue in clues(chain).items()], np.float64)
    odds: Signal = weighted.sum(axis=0)
    chances: Signal = special.expit(odds)
    return chances


@cache
def _coefficients() -> dict[str, float]:
    stored: dict[str, float] = json.loads((resources.files("phonomark_resources") / "segmenter.json").read_bytes())
    return stored
