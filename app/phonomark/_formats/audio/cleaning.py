"""Cleaning one channel: missing samples, offset, level and rate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from phonomark._formats.channels.arrays import Block
from phonomark_algorithms._core import Signal

WORKING_RATE_HZ = 4000.0
LARGEST_SAMPLE = 1e100
"""Larger values count as invalid, like NaN."""
_CLIPPED_SHARE = 0.005
_FILTER_REACH_S = 0.01


@dataclass
class SampleCleaner:
    """Cleans a channel block by block, and counts its missing and clipped samples."""

    frames: int = 0
    missing: int = 0
    extremes: dict[int, tuple[float, int]] = field(default_factory=lambda: {1: (-np.inf, 0), -1: (-np.inf, 0)})
    """For each sign, the furthest value and how many samples have it."""

    def cleaned(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Bridge missing samples, and take off most of the offset, which a resampler would turn into a whine."""
        offset = None
        for block in blocks:
            valid = np.abs(block) < LARGEST_SAMPLE
            self._count(block[valid], len(block))
            if not valid.any():
                yield np.zeros(len(block))
                continue
            offset = np.median(block[valid]) if offset is None else offset
            yield (block if valid.all() else bridged(block, valid)) - offset

    def _count(self, valid: Block, frames: int) -> None:
        self.frames += frames
        self.missing += frames - len(valid)
        for sign, (furthest, count) in self.extremes.items():
            if (reach := (sign * valid).max(initial=-np.inf)) >= furthest:
                at_reach = int(np.count_nonzero(valid == sign * reach))
                self.extremes[sign] = reach, at_reach + (count if reach == furthest else 0)

    def warnings(self, silent: bool) -> Iterator[str]:
        """Yield what the user should know, once all blocks have been cleaned."""
        if self.missing:
            yield f"{self.missing} of {self.frames} samples are invalid, and were filled in from their neighbours."
        if silent:
            yield "The recording is silent."
        elif (clipped := sum(count for _, count in self.extremes.values())) > max(_CLIPPED_SHARE * self.frames, 20):
            yield f"The recording is clipped: {clipped / self.frames:.1%} of its samples are at the limit."


def bridged(samples: Block, valid: np.typing.NDArray[np.bool_]) -> Block:
    """Draw straight lines across the samples that are not valid."""
    line: Block = np.interp(np.arange(len(samples)), np.flatnonzero(valid), samples[valid])
    return line


def downsampled(blocks: Iterable[Block], rate_hz: float) -> Iterator[Block]:
    """Resample to the working rate in overlapping pieces, with the result of doing it in one."""
    from scipy.signal import resample_poly

    up, down = (Fraction(WORKING_RATE_HZ) / Fraction(rate_hz)).limit_denominator(400_000).as_integer_ratio()
    # Pieces start at multiples of `down`, where the samples of both rates coincide.
    margin = down * int(np.ceil(_FILTER_REACH_S * rate_hz / down))
    held, done = np.zeros(0), 0
    for block in blocks:
        held = np.concatenate([held, block])
        ready = (len(held) - margin) // down * down
        if ready > margin:
            yield resample_poly(held, up, down, padtype="edge")[done * up // down : ready * up // down]
            held, done = held[ready - margin :], margin
    if len(held):
        yield resample_poly(held, up, down, padtype="edge")[done * up // down :]


def normalised(parts: list[Block]) -> Signal:
    """Join the parts as float32, with no offset and a peak of 1."""
    mean = sum(part.sum() for part in parts) / sum(len(part) for part in parts)
    peak = max(np.abs(part - mean).max() for part in parts) or 1.0
    return np.concatenate([((part - mean) / peak).astype(np.float32) for part in parts])
