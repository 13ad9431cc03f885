"""What every decoder hands over, and the limits that hold for all of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from phonomark._formats.channels.arrays import Block
from phonomark._model.errors import FileError

LONGEST_S = 2 * 3600
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 250, 384_000
MOST_CHANNELS = 64
CUT_SHORT = "The file is cut short or damaged; only the part that could be read is shown."


class TooLongError(FileError):
    """The recording lasts longer than the limit."""


@dataclass
class Source:
    """Audio that is being decoded."""

    rate_hz: float
    channels: int
    frames: int | None
    """As the header promises, if it does."""
    blocks: Iterator[Block]
    """Each is (frames, channels). NaN stands for a missing sample."""
    warnings: list[str] = field(default_factory=list)
    """Complete once the blocks are used up."""
    remarks: list[str] = field(default_factory=list)
    """What holds for every file of this format."""


def check_limits(path: Path, source: Source) -> None:
    """Refuse a rate, a number of channels or a promised length that is beyond the limits."""
    if not LOWEST_RATE_HZ <= source.rate_hz <= HIGHEST_RATE_HZ:
        limits = f"{LOWEST_RATE_HZ} Hz to {HIGHEST_RATE_HZ // 1000} kHz"
        raise FileError(path, f"its sample rate is {source.rate_hz:g} Hz; Phonomark reads {limits}")
    if not 1 <= source.channels <= MOST_CHANNELS:
        raise FileError(path, f"it has {source.channels} channels; Phonomark reads 1 to {MOST_CHANNELS}")
    check_length(path, (source.frames or 0) / source.rate_hz)


def check_length(path: Path, duration_s: float) -> None:
    """Refuse a recording that is too long."""
    if duration_s > LONGEST_S:
        raise TooLongError(path, f"it is longer than the limit of {LONGEST_S // 3600} hours; split it in an editor")


def shift_warning(encoding: str, direction: str, shift_s: float) -> str:
    """Word the warning for an encoding that does not record its encoder's delay.

    The shift is not corrected: it depends on the encoder, and marks already made on the file must stay in place.
    """
    return (
        f"In {encoding}, sounds come about {1000 * shift_s:.0f} ms {direction} against the original recording. "
        "Intervals are not affected, but labels made on another copy will be shifted."
    )
