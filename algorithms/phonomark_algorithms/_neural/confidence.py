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
    naming = np.where(chain["is_s2"], chain["s2_share"], 1 - chain["s2_share"])
    belief = log_odds(chain["presence"] * naming * (1 - chain["no_heart"]))
    links = np.pad(misfits(chain), 1)
    return {
        "constant": np.ones(len(chain)),
        "belief": belief,
        "belief of neighbours": ndimage.uniform_filter1d(belief, 5),
        "belief far around": ndimage.uniform_filter1d(belief, 41),
        "misfit": links[:-1] + links[1:],
        "peak off centre": np.abs(chain["peak_s"] - chain["centre_s"]) / 0.05,
    }


def confidences(chain: Sounds) -> Signal:
    if not len(chain):
        return np.zeros(0)
    chances: Signal = special.expit(sum(_coefficients()[name] * clue for name, clue in clues(chain).items()))
    return chances


@cache
def _coefficients() -> dict[str, float]:
    stored: dict[str, float] = json.loads((resources.files("phonomark_resources") / "segmenter.json").read_bytes())
    return stored
