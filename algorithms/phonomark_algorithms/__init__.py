"""Heart sound algorithms: arrays in, frozen dataclasses out. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core.control import CancelledError, Control
from phonomark_algorithms._core.lazy import lazy_names
from phonomark_algorithms._core.types import Decisions, Event, Measures, Segmentation, Track
from phonomark_algorithms._decomposition import Decomposition, ceemdan, eemd, emd, iceemdan
from phonomark_algorithms._example.api import segment_by_example
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._methods.lihsd.api import separate
from phonomark_algorithms._methods.segment import segment
from phonomark_algorithms._scoring import compare
from phonomark_algorithms._signal.cycle_parts import cycle_parts, spectrum

if TYPE_CHECKING:
    from phonomark_algorithms._methods.kurtosis.phases import sound_phases
    from phonomark_algorithms._signal.features import describe_sounds, high_frequency_ratios
    from phonomark_algorithms._synthetic.simulate import simulate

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
    "iceemdan",
    "measure",
    "segment",
    "segment_by_example",
    "separate",
    "simulate",
    "sound_phases",
    "spectrum",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "describe_sounds": "_signal.features",
            "high_frequency_ratios": "_signal.features",
            "simulate": "_synthetic.simulate",
            "sound_phases": "_methods.kurtosis.phases",
        },
    )
