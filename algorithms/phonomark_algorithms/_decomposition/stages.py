"""One stage of EEMD or CEEMDAN for a group of trials, in a single call that does not need the GIL."""

import numpy as np

from phonomark_algorithms._decomposition import plain, vector
from phonomark_algorithms._jit import kernel
from phonomark_algorithms._types import Signal


@kernel
def add_first_modes(residues: Signal, sifts: int, total: Signal) -> int:
    """Move the first mode of each row of `residues` to `total`. Return how many rows had one."""
    found, local_mean = 0, np.empty(len(total))
    for trial in range(len(residues)):
        residue = residues[trial]
        if vector.sift(residue, sifts, local_mean) or plain.sift(residue, sifts, local_mean):
            found += 1
            for i in range(len(total)):
                total[i] += residue[i] - local_mean[i]
                residue[i] = local_mean[i]
    return found


@kernel
def add_assisted_modes(residue: Signal, noises: Signal, level: float, sifts: int, total: Signal) -> int:
    """For each row of `noises`, take its first mode out and add E1(`residue` + that mode at RMS `level`) to `total`."""
    found, noisy = 0, np.empty((1, len(residue)))
    row = noisy[0]
    for trial in range(len(noises)):
        row[:] = 0.0
        gain = level / _rms(row) if add_first_modes(noises[trial : trial + 1], sifts, row) else 0.0
        for i in range(len(row)):
            row[i] = residue[i] + gain * row[i]
        found += add_first_modes(noisy, sifts, total)
    return found


@kernel
def _rms(x: Signal) -> float:
    return float(np.sqrt(np.sum(x * x) / len(x)))


def warm_up() -> None:
    x = np.zeros(8)
    plain.sift(x, 1, x.copy())
    add_first_modes(np.zeros((1, 8)), 1, x)
    add_assisted_modes(x, np.zeros((1, 8)), 1.0, 1, x.copy())
