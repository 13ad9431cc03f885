"""The Hilbert Heron Algorithm (Mondal, Bhattacharya and Saha, 2013). Equation numbers are the paper's."""

from dataclasses import dataclass, replace

import numpy as np

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.settings import Spec, setting
from phonomark_algorithms._core.types import IntermediateResult, Segmentation, Signal, Track
from phonomark_algorithms._methods.registry import Preset
from phonomark_algorithms._methods.rhythm import NAMING_SPEC, Candidates, Naming, name_sounds
from phonomark_algorithms._methods.rhythm.evidence import contrasts
from phonomark_algorithms._signal.filters import band_pass, hilbert_envelope, resample
from phonomark_algorithms._signal.hum import without_hum
from phonomark_algorithms._signal.lobes import Lobes, edges_s, find_lobes

_ENVELOPE_RATE_HZ = 250.0
_EDGE_REACH_S = 0.09
_CLEAR_CONTRAST = 0.9
"""Below this mean contrast of the sounds, the high band is tried."""
_HIGH_BAND_ADVANTAGE = 1.2
"""The high band wins if its summed contrast is this many times as large."""
_AT_THE_MINIMUM = "at this share of its height; 0 means at the triangle's corner."


@dataclass(frozen=True)
class Settings:
    """The settings of HHA."""

    rate_hz: int = setting(1000, Spec("Analysis rate", "The recording is resampled to this.", "Hz", (500, 8000)))
    low_hz: float = setting(
        35.0, Spec("Lowest frequency", "Removes rumble and movement; 0 keeps everything.", "Hz", (0, 90))
    )
    high_hz: float = setting(150.0, Spec("Highest frequency", "Removes lung sounds and murmurs.", "Hz", (100, 400)))
    tries_high_band: bool = setting(
        True, Spec("Try a higher band", "If the sounds hardly stand out, tries 80 to 300 Hz as well.")
    )
    smoothing_hz: float = setting(
        14.0, Spec("Envelope smoothing", "Lower joins the parts of a sound; higher parts close sounds.", "Hz", (7, 25))
    )
    start_level: float = setting(0.2, Spec("Start level", f"A sound starts {_AT_THE_MINIMUM}", "", (0, 0.9)))
    end_level: float = setting(0.02, Spec("End level", f"A sound ends {_AT_THE_MINIMUM}", "", (0, 0.9)))
    naming: Naming = setting("rhythm", NAMING_SPEC)
    extra_sounds: bool = setting(True, Spec("Find S3 and S4", "Names faint sounds that recur in most diastoles."))
    removes_hum: bool = True


PRESETS: dict[Preset, Settings] = {
    "robust": Settings(),
    "paper": Settings(
        low_hz=0.0,
        tries_high_band=False,
        smoothing_hz=10.0,
        start_level=0.0,
        end_level=0.0,
        naming="interval",
        removes_hum=False,
    ),
}


def run(samples: Signal, rate_hz: float, settings: Settings, control: Control) -> Segmentation:
    """Find the sounds by the areas of triangles under the Hilbert envelope, and name them."""
    control.step(0)
    if settings.removes_hum:
        samples = without_hum(samples, rate_hz)
    samples = resample(samples, rate_hz, settings.rate_hz)
    control.step(0.2)
    result = _segment(samples, settings, control.part(0.2, 0.7))
    if settings.tries_high_band and settings.naming == "rhythm":
        result = _clearer_of_bands(result, samples, settings, control.part(0.7, 1))
    control.step(1)
    return result


def _clearer_of_bands(result: Segmentation, samples: Signal, settings: Settings, control: Control) -> Segmentation:
    """Keep the result unless its sounds hardly stand out, and those of the high band do so much more."""
    own = _contrasts(result, samples, settings.rate_hz)
    if len(own) and own.mean() >= _CLEAR_CONTRAST:
        return result
    other = _segment(samples, replace(settings, low_hz=80.0, high_hz=300.0), control)
    # Sums, since a few loud sounds would win on the mean.
    return other if _contrasts(other, samples, settings.rate_hz).sum() > _HIGH_BAND_ADVANTAGE * own.sum() else result


def _contrasts(result: Segmentation, samples: Signal, rate_hz: float) -> Signal:
    peaks_s = np.array([event.peak_s for event in result.events if event.label in ("S1", "S2")])
    return contrasts(peaks_s, samples, rate_hz) if len(peaks_s) else peaks_s


def _segment(samples: Signal, settings: Settings, control: Control) -> Segmentation:
    envelope, triangles, candidates = find_candidates(samples, settings)
    result = name_sounds(
        candidates,
        envelope,
        samples,
        settings.rate_hz,
        settings.naming,
        extra_sounds=settings.extra_sounds,
        control=control.part(0.5, 1),
    )
    taken = np.isin(candidates.peak_s, [event.peak_s for event in result.events])
    lane = IntermediateResult(
        "Hilbert envelope and Heron's triangles", {"envelope": envelope}, triangles[taken].astype(np.float32)
    )
    return replace(result, working=(lane,))


def find_candidates(samples: Signal, settings: Settings) -> tuple[Track, Signal, Candidates]:
    """Return the envelope and the triangles that may be sounds, as corners and as candidates."""
    envelope = smooth_envelope(samples, settings)
    lobes = find_lobes(envelope.samples)
    triangles = triangles_on(envelope, lobes)
    areas = heron_areas(triangles)
    start_s, peak_s, end_s = triangles[:, :, 0].T
    rise_s, fall_s = edges_s(envelope, lobes.top, settings.start_level, _EDGE_REACH_S, settings.end_level)
    start_s, end_s = rise_s if settings.start_level else start_s, fall_s if settings.end_level else end_s
    kept = areas > 0 if settings.naming == "rhythm" else are_large(areas)
    # A split sound's notch leaves two slivers of one large triangle, so height has half the say.
    strength = np.sqrt(areas * triangles[:, 1, 1])
    return envelope, triangles[kept], Candidates(start_s, peak_s, end_s, strength)[kept]


def smooth_envelope(samples: Signal, settings: Settings) -> Track:
    """Filter, take the Hilbert envelope (eq. 12) and smooth it, with the paper's orders of 10 and 5."""
    filtered = band_pass(samples, settings.rate_hz, None, settings.high_hz, order=10)
    filtered = band_pass(filtered, settings.rate_hz, settings.low_hz, None, order=2)
    smooth = band_pass(hilbert_envelope(filtered), settings.rate_hz, None, settings.smoothing_hz, order=5)
    stride = round(settings.rate_hz / _ENVELOPE_RATE_HZ)
    return Track(smooth[::stride].clip(0).astype(np.float32), settings.rate_hz / stride)


def triangles_on(envelope: Track, lobes: Lobes) -> Signal:
    """Return the triangle on each lobe, as [lobe, corner, time or height]."""
    corners = np.column_stack(lobes)
    return np.stack([corners / envelope.rate_hz, envelope.samples[corners]], axis=2)


def heron_areas(triangles: Signal) -> Signal:
    """Return the areas: eq. 14 with the time that it omits, and eq. 16 in Kahan's order, which is exact for needles."""
    sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2)
    c, b, a = np.sort(sides, axis=1).T
    areas: Signal = 0.25 * np.sqrt(((a + (b + c)) * (c - (a - b)) * (c + (a - b)) * (a + (b - c))).clip(0))
    return areas


def are_large(areas: Signal) -> np.ndarray:
    """Flag areas above the mean (algorithm 1). The paper compares them with a variance, which depends on the units."""
    return areas >= areas.mean() if len(areas) else areas > 0
