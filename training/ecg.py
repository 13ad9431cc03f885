"""R peaks of an ECG, and whether they can be trusted. Nothing here looks at the heart sound."""

from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from phonomark_algorithms._dsp import band_pass
from phonomark_algorithms._types import Signal

ECG_RATE_HZ = 2000.0
_INVALID = -32768


def adult_split(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the adult recordings for training, and the 32 that are kept out of it."""
    paths = sorted(folder.glob("*.wav"))
    named = [path for path in paths if path.stem in ("a0002", "a0288")]
    held_out = sorted(named + [path for path in paths if path not in named][::4])
    return [path for path in paths if path not in held_out], held_out


def read_ecg(audio_path: Path) -> Signal:
    """Read the ECG beside a recording of PhysioNet 2016 set a, bridging invalid samples and the opening step."""
    raw = np.fromfile(audio_path.with_suffix(".dat"), "<i2")
    valid = raw != _INVALID
    valid[: np.argmax(np.abs(raw.astype(int)) > 1) + 20] = False
    return np.interp(np.arange(len(raw)), np.flatnonzero(valid), raw[valid])


def r_peaks_s(ecg: Signal, rate_hz: float) -> Signal:
    """Find QRS complexes by their slope, then place each on the lead's dominant deflection."""
    slope = np.gradient(band_pass(ecg, rate_hz, 8, 30, order=2))
    energy = np.sqrt(np.maximum(ndimage.uniform_filter1d(slope**2, round(0.08 * rate_hz)), 0))
    typical = np.median(ndimage.maximum_filter1d(energy, round(2 * rate_hz)))
    found, _ = signal.find_peaks(energy, height=0.45 * typical, distance=round(0.28 * rate_hz))
    if not len(found):
        return np.zeros(0)
    reach = round(0.06 * rate_hz)
    beats = _around(band_pass(ecg, rate_hz, 3, 40, order=2), found, reach)
    template = np.median(beats, axis=0)
    polarity = 1 if template.max() > -0.5 * template.min() else -1
    return (found - reach + np.argmax(polarity * beats, axis=1)) / rate_hz


def is_readable(ecg: Signal, rate_hz: float) -> bool:
    """Say whether the complexes look alike and come at a heart's pace, with no gap that hides beats."""
    peaks_s = r_peaks_s(ecg, rate_hz)
    if len(peaks_s) < 5:
        return False
    intervals_s = np.diff(peaks_s, prepend=0, append=len(ecg) / rate_hz)
    typical_s = np.median(intervals_s)
    steady = 0.3 < typical_s < 2.0 and intervals_s.max() < 2.5 * typical_s
    return bool(steady and np.mean(likeness(ecg, rate_hz, peaks_s) > 0.8) >= 0.85)


def likeness(ecg: Signal, rate_hz: float, peaks_s: Signal) -> Signal:
    """Return each complex's correlation with the median complex."""
    centres = np.rint(peaks_s * rate_hz).astype(int)
    beats = _around(band_pass(ecg, rate_hz, 3, 40, order=2), centres, round(0.1 * rate_hz))
    return np.corrcoef(np.median(beats, axis=0), beats)[0, 1:]


def _around(x: Signal, centres: np.ndarray, reach: int) -> Signal:
    return x[np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, len(x) - 1)]
