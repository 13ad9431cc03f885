"""What a rejection means. It is stored as a bare time, which may be a sound's peak or the middle of a stretch."""

import numpy as np
from numpy.typing import ArrayLike

from phonomark_algorithms._spans import Spans, around, contains
from phonomark_algorithms._types import Signal

SAME_TIME_S = 0.001


def rejected_sounds_s(rejected_s: ArrayLike, unusable: Spans, peaks_s: Signal) -> Signal:
    """Leave out the rejections of `unusable` time, which say nothing against a sound that lies there by chance.

    Marks cut a stretch into pieces, each with its own middle. So inside one, only a sound's very peak means the sound.
    """
    times_s = np.asarray(rejected_s, np.float64)
    return times_s[~contains(unusable, times_s) | contains(around(peaks_s, SAME_TIME_S / 2), times_s)]
