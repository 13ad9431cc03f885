"""Telling S1 from S2 without timing (Moukadem and others, 2015)."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._types import Signal

_NEIGHBOURS = 40


def is_s2_by_features(features: Signal) -> NDArray[np.bool_]:
    """Call a sound S2 if it is briefer than its neighbours' mean: narrow window, small area, high kurtosis.

    The paper gives no threshold, and one that suits a child's sounds would not suit an adult's.
    """
    logs = np.log(features + 1e-6)
    briefness = (logs - logs.mean(axis=0)) / (logs.std(axis=0) + 1e-6) @ np.array([-0.5, -1.0, 1.0])
    return np.asarray(briefness > ndimage.uniform_filter1d(briefness, _NEIGHBOURS, mode="reflect") + 1e-9)
