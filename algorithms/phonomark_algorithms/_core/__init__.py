"""The types, settings and progress reporting that every algorithm uses."""

from phonomark_algorithms._core.control import UNATTENDED
from phonomark_algorithms._core.labels import (
    BUILT_IN_LABELS,
    FURTHER_LABELS,
    LABELS,
    MAIN_LABELS,
    ONCE_A_BEAT_LABELS,
    PROPOSED_LABELS,
    SOUND_LABELS,
    SPAN_LABELS,
    Label,
)
from phonomark_algorithms._core.lazy import lazy_names
from phonomark_algorithms._core.memo import memoise
from phonomark_algorithms._core.settings import Spec, specs, values
from phonomark_algorithms._core.types import (
    IntermediateResult,
    Redecoder,
    ResultTable,
    SettingValue,
    Signal,
    Timed,
    credited_to,
    extent_s,
)

__all__ = [
    "BUILT_IN_LABELS",
    "FURTHER_LABELS",
    "LABELS",
    "MAIN_LABELS",
    "ONCE_A_BEAT_LABELS",
    "PROPOSED_LABELS",
    "SOUND_LABELS",
    "SPAN_LABELS",
    "UNATTENDED",
    "IntermediateResult",
    "Label",
    "Redecoder",
    "ResultTable",
    "SettingValue",
    "Signal",
    "Spec",
    "Timed",
    "credited_to",
    "extent_s",
    "lazy_names",
    "memoise",
    "specs",
    "values",
]
