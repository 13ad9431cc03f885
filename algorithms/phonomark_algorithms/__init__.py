"""Heart sound algorithms: arrays in, frozen dataclasses out. Only the names in `__all__` are public."""

from phonomark_algorithms._control import CancelledError, Control
from phonomark_algorithms._decomposition import Decomposition, ceemdan, eemd, emd
from phonomark_algorithms._measures import measure
from phonomark_algorithms._segment import segment
from phonomark_algorithms._types import Event, Measures, Segmentation, Track

__all__ = [
    "CancelledError",
    "Control",
    "Decomposition",
    "Event",
    "Measures",
    "Segmentation",
    "Track",
    "ceemdan",
    "eemd",
    "emd",
    "measure",
    "segment",
]
