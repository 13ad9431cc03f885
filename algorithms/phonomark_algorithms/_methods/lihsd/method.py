"""LiHSD: a form of CEEMDAN, two ranges of IMFs, spline envelopes and two thresholds (Jusak et al. 2021)."""

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Segmentation, Signal
from phonomark_algorithms._methods.lihsd.fit import fit_choices
from phonomark_algorithms._methods.lihsd.proposal import propose
from phonomark_algorithms._methods.lihsd.recurrence import envelopes_with_others
from phonomark_algorithms._methods.lihsd.separation import separate
from phonomark_algorithms._methods.lihsd.settings import STACK_SETTINGS, Settings
from phonomark_algorithms._methods.lihsd.stack import decompose
from phonomark_algorithms._methods.registry import Preset

__all__ = [
    "PRESETS",
    "STACK_SETTINGS",
    "Settings",
    "decompose",
    "envelopes_with_others",
    "fit_choices",
    "propose",
    "run",
    "separate",
]

PRESETS: dict[Preset, Settings] = {
    "robust": Settings(),
    "paper": Settings(
        low_hz=50.0,
        high_hz=400.0,
        removes_spikes=False,
        rate_hz=2000,
        decomposition="ceemdan",
        imf_count=10,
        noise=0.1,
        smoothing_ms=0.0,
        murmur_contrast=1.55,
        naming="interval",
        murmur_rhythm=False,
        adaptive=False,
        removes_hum=False,
    ),
}


def run(samples: Signal, rate_hz: float, settings: Settings, control: Control) -> Segmentation:
    """Segment with the proposed ranges and thresholds."""
    stack = decompose(samples, rate_hz, settings, control.part(0, 0.95))
    segmentation = separate(stack, propose(stack, settings), settings).segmentation
    control.step(1)
    return segmentation
