"""What an expert works with in LiHSD: the IMF stack, the choices made on it, and what follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from phonomark_algorithms._core.types import Segmentation, Signal, Track
from phonomark_algorithms._intervals.spans import Spans

ImfRange = tuple[int, int]
"""First and last IMF, counted from 1, both included."""
LEVEL_WITHOUT_DECODER = 0.3
"""The fundamental level to start from when whatever crosses the line counts as a sound."""


@dataclass(frozen=True, eq=False)
class ImfStack:
    """The band-passed signal and its IMFs; what the IMFs leave over is the residue."""

    filtered: Signal
    imfs: Signal
    rate_hz: float
    pearson_distances: tuple[float, ...]
    mean_frequencies_hz: tuple[float, ...]
    energy_shares: tuple[float, ...]
    """From 0 to 1."""


@dataclass(frozen=True)
class ImfSelection:
    """The expert's two IMF ranges, which never share an IMF, and two thresholds.

    A level is the height of the threshold line as a share of the envelope's reference height.
    """

    fundamental: ImfRange
    murmur: ImfRange | None
    fundamental_level: float
    murmur_level: float


@dataclass(frozen=True, eq=False)
class Part:
    """The sum of a range of IMFs. The threshold line lies at the level times `reference`."""

    signal: Track
    envelope: Track
    reference: float


@dataclass(frozen=True, eq=False)
class Separation:
    """A stack split by an expert's choices. The three parts sum to the filtered signal."""

    fundamental: Part
    murmur: Part
    remainder: Track
    segmentation: Segmentation
    rhythm: Literal["marks", "sounds", "murmur"]
    """What gave the cycles in which the murmur is measured: the user's marks, S1 and S2, or the murmur's own bursts."""
    marked_beats: int
    why_undecided: str
    """Why finding no murmur does not mean that there is none. Empty if it does, or if one was found."""
    sounds_set_aside: Mapping[str, Spans]
    """The time above the fundamental line in which nothing is detected, by the reason for that."""
    murmurs_set_aside: Mapping[str, Spans]


@dataclass(frozen=True)
class MarkAgreement:
    """How well some choices reproduce the user's marks, in percent."""

    sounds: float
    """The F1 of the peaks of S1 and S2."""
    murmur: float | None
    """Dice's overlap of the murmurs between the marked sounds. None if no murmur is marked there."""


@dataclass(frozen=True)
class Fit:
    """The best choices that a search found, or None if they agree less than those in force, and both agreements."""

    choices: ImfSelection | None
    before: MarkAgreement
    after: MarkAgreement
