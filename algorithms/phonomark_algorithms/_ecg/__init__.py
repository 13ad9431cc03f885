"""The simultaneous ECG: telling it from sound, and finding its R peaks."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core.lazy import lazy_names
from phonomark_algorithms._ecg.detection import INSPECTED_S, ecg_channels, is_plainly_ecg

if TYPE_CHECKING:
    from phonomark_algorithms._ecg.r_peaks import RPeaks, find_r_peaks

__all__ = ["INSPECTED_S", "RPeaks", "ecg_channels", "find_r_peaks", "is_plainly_ecg"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, {"RPeaks": "r_peaks", "find_r_peaks": "r_peaks"})
