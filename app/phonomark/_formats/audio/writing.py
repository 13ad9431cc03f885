"""Sound that Phonomark makes itself: examples and extracted signals."""

import io
from pathlib import Path

import numpy as np
import soundfile

from phonomark._formats.disk.atomic import write_atomically
from phonomark_algorithms._core import Signal


def write_wav(path: Path | str, samples: Signal, rate_hz: float) -> None:
    """Write 16-bit WAV, which every player takes. Samples beyond 1 are scaled down, never clipped."""
    peak = max(float(np.abs(samples).max(initial=0.0)), 1.0)
    data = io.BytesIO()
    soundfile.write(data, np.round(samples * (32767 / peak)).astype(np.int16), round(rate_hz), format="WAV")
    write_atomically(path, data.getvalue())
