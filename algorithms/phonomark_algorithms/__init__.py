"""Heart sound algorithms: arrays in, frozen dataclasses out. Only the names in `__all__` are public."""

import importlib
from typing import TYPE_CHECKING, Any

from phonomark_algorithms._control import CancelledError, Control
from phonomark_algorithms._decomposition import Decomposition, ceemdan, eemd, emd
from phonomark_algorithms._measures import measure
from phonomark_algorithms._metrics import compare
from phonomark_algorithms._parts import cycle_parts, spectrum
from phonomark_algorithms._segment import segment, separate
from phonomark_algorithms._simulate import simulate
from phonomark_algorithms._types import Decisions, Event, Measures, Segmentation, Track

if TYPE_CHECKING:
    from phonomark_algorithms._features import describe_sounds, high_frequency_ratios
    from phonomark_algorithms._kurtosis.phases import sound_phases

__all__ = [
    "CancelledError",
    "Control",
    "Decisions",
    "Decomposition",
    "Event",
    "Measures",
    "Segmentation",
    "Track",
    "ceemdan",
    "compare",
    "cycle_parts",
    "describe_sounds",
    "eemd",
    "emd",
    "high_frequency_ratios",
    "measure",
    "segment",
    "separate",
    "simulate",
    "sound_phases",
    "spectrum",
]

# These need SciPy, which takes longer to import than the window takes to open.
_LATE = {"describe_sounds": "_features", "high_frequency_ratios": "_features", "sound_phases": "_kurtosis.phases"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LATE[name]}"), name)
