"""Signal tools: filters, spectra, envelopes and the features of single sounds."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core.lazy import lazy_names
from phonomark_algorithms._signal.cycle_parts import Spectrum
from phonomark_algorithms._signal.runs import runs_of
from phonomark_algorithms._signal.templates import same_vibration_s

if TYPE_CHECKING:
    from phonomark_algorithms._signal.filters import resample

__all__ = ["Spectrum", "resample", "runs_of", "same_vibration_s"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, {"resample": "filters"})
