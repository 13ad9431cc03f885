"""LiHSD (Jusak, Puspasari and Kusumawati 2021). Equation numbers are the paper's."""

from typing import TYPE_CHECKING

from phonomark_algorithms._core.lazy import lazy_names
from phonomark_algorithms._methods.lihsd.bands import Band, ImfBands, bands_of, choices_in
from phonomark_algorithms._methods.lihsd.beat_fold import BeatFold
from phonomark_algorithms._methods.lihsd.sketch import sketch_stack
from phonomark_algorithms._methods.lihsd.stored import from_stored, to_stored
from phonomark_algorithms._methods.lihsd.types import (
    LEVEL_WITHOUT_DECODER,
    Fit,
    ImfRange,
    ImfSelection,
    ImfStack,
    Part,
    Separation,
)

if TYPE_CHECKING:
    from phonomark_algorithms._methods.lihsd.method import (
        STACK_SETTINGS,
        decompose,
        envelopes_with_others,
        fit_choices,
        propose,
        separate,
    )

METHOD = "lihsd"
"""Its name in the registry, and in the origin of a mark."""

__all__ = [
    "LEVEL_WITHOUT_DECODER",
    "METHOD",
    "STACK_SETTINGS",
    "Band",
    "BeatFold",
    "Fit",
    "ImfBands",
    "ImfRange",
    "ImfSelection",
    "ImfStack",
    "Part",
    "Separation",
    "bands_of",
    "choices_in",
    "decompose",
    "envelopes_with_others",
    "fit_choices",
    "from_stored",
    "propose",
    "separate",
    "sketch_stack",
    "to_stored",
]

if not TYPE_CHECKING:
    _COMPUTING = ("STACK_SETTINGS", "decompose", "fit_choices", "envelopes_with_others", "propose", "separate")
    __getattr__, __dir__ = lazy_names(__name__, dict.fromkeys(_COMPUTING, "method"))
