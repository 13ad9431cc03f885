"""How well an ECG is told from heart sound by its shape alone: `python -m benchmarks.ecg_channels DATA`."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from phonomark._formats.audio import find_recordings, read_recording
from phonomark_algorithms._ecg import ecg_channels, is_plainly_ecg


def main(data: Path) -> None:
    """Print the counts for real pairs of ECG and sound, and for sound beside other sound, beside hiss, and alone."""
    recordings = [*map(read_recording, find_recordings(data / "adult-ecg"))]
    found = [ecg_channels([each.ecg.samples, each.samples], each.rate_hz) for each in recordings if each.ecg]
    print(f"adult-ecg: found {found.count([0])} of {len(found)}, sound taken for it in {sum(1 in x for x in found)}")
    print(f"  and alone: {sum(is_plainly_ecg(each.ecg.samples, each.ecg.rate_hz) for each in recordings if each.ecg)}")
    for folder in ("cinc-dev", "circor-dev"):
        sounds = [read_recording(path) for path in find_recordings(data / folder)]
        hiss = np.random.default_rng(0).normal(size=80_000)
        paired = sum(bool(ecg_channels([a.samples, b.samples], a.rate_hz)) for a, b in pairwise(sounds))
        hissing = sum(bool(ecg_channels([each.samples, hiss], each.rate_hz)) for each in sounds)
        alone = sum(is_plainly_ecg(each.samples, each.rate_hz) for each in sounds)
        print(
            f"{folder}: of {len(sounds)} sounds, taken for ECG: {paired} paired, {hissing} beside hiss, {alone} alone"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
