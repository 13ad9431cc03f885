"""EMD/K: EEMD/K's steps on a plain EMD (Shelke and Baru)."""

from phonomark_algorithms._methods.kurtosis.pipeline import run
from phonomark_algorithms._methods.kurtosis.settings import Settings
from phonomark_algorithms._methods.registry import Preset

__all__ = ["PRESETS", "run"]

PRESETS: dict[Preset, Settings] = {
    "robust": Settings(high_hz=250.0, rate_hz=1000, energy=0.9999, q=0.9999),
    "paper": Settings(
        low_hz=0.0,
        high_hz=250.0,
        rate_hz=12_000,
        imf_count=7,
        energy=0.9999,
        q=0.9999,
        background=0.0,
        lead_ms=0.0,
        decay_ms=0.0,
        naming="interval",
        median_filter=True,
        screens_windows=True,
        removes_hum=False,
    ),
}
