"""LiHSD's settings. The defaults are the robust preset."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from phonomark_algorithms._core.settings import Spec, setting
from phonomark_algorithms._decomposition.imfs import (
    ENGINE_SPEC,
    IMF_COUNT_SPEC,
    NOISE_SPEC,
    RATE_SPEC,
    SEED_SPEC,
    TRIALS_SPEC,
)
from phonomark_algorithms._decomposition.recipe import EngineName
from phonomark_algorithms._methods.rhythm import NAMING_SPEC, Naming

DecompositionName = Literal["iceemdan", "ceemdan"]

STACK_SETTINGS = (
    *("low_hz", "high_hz", "removes_spikes", "rate_hz"),
    *("decomposition", "imf_count", "trials", "noise", "seed", "engine"),
)
"""The settings that change the IMFs. All others act on a stack that is already there."""


@dataclass(frozen=True)
class Settings:
    """The band, the decomposition, and how ranges and thresholds are proposed and applied."""

    low_hz: float = setting(25.0, Spec("Band from", "The band-pass filter's lower limit.", "Hz", (5, 100)))
    high_hz: float = setting(700.0, Spec("Band to", "The band-pass filter's upper limit.", "Hz", (120, 1000)))
    removes_spikes: bool = setting(True, Spec("Remove spikes", "Take out a recorder's clicks before decomposing."))
    rate_hz: int = setting(1500, replace(RATE_SPEC, limits=(1000, 12_000)))
    decomposition: DecompositionName = setting(
        "iceemdan",
        Spec(
            "Decomposition",
            "The paper's CEEMDAN, or its improved form, whose IMFs are more often in order from fast to slow.",
            choices=get_args(DecompositionName),
        ),
    )
    imf_count: int = setting(8, IMF_COUNT_SPEC)
    trials: int = setting(100, TRIALS_SPEC)
    noise: float = setting(0.35, NOISE_SPEC)
    seed: int = setting(0, SEED_SPEC)
    engine: EngineName = setting("fast", ENGINE_SPEC)
    pearson_limit: float = setting(
        0.8, Spec("Pearson limit", "The paper preset proposes IMFs up to this distance as fundamental.", "", (0.05, 1))
    )
    smoothing_ms: float = setting(
        12.0, Spec("Smoothing", "The standard deviation of the Gaussian that smooths the envelopes.", "ms", (0, 40))
    )
    murmur_contrast: float = setting(
        1.6,
        Spec(
            "Murmur contrast", "A murmur is proposed where a phase is this much louder than the quietest.", "×", (1, 10)
        ),
    )
    naming: Naming = setting("rhythm", NAMING_SPEC)
    murmur_rhythm: bool = setting(
        True, Spec("Rhythm from a murmur", "Where S1 and S2 are too faint for a rhythm, place them around the murmur.")
    )
    plain_crossing: bool = setting(
        False, Spec("Plain crossing", "Detect every stretch above a line, as the paper does, and set none aside.")
    )

    adaptive: bool = True
    """Judge heights against a typical beat and the background. The paper judges them against the maximum."""
    removes_hum: bool = True
    """Filter out mains hum before decomposing."""

    @property
    def decodes_rhythm(self) -> bool:
        """Whether the rhythm decoder picks the sounds among the humps above the line."""
        return self.naming == "rhythm" and not self.plain_crossing
