"""EEMD/K: ensemble EMD, three criteria for IMFs, and sliding kurtosis (Papadaniil and Hadjileontiadis 2014)."""

from phonomark_algorithms._methods.kurtosis.pipeline import run
from phonomark_algorithms._methods.kurtosis.settings import EnsembleSettings
from phonomark_algorithms._methods.registry import Preset

__all__ = ["PRESETS", "run"]

PRESETS: dict[Preset, EnsembleSettings] = {
    "robust": EnsembleSettings(),
    "paper": EnsembleSettings(
        low_hz=0.0,
        rate_hz=4000,
        imf_count=10,
        background=0.0,
        lead_ms=0.0,
        decay_ms=0.0,
        naming="interval",
        median_filter=True,
        screens_windows=True,
        removes_hum=False,
    ),
}
