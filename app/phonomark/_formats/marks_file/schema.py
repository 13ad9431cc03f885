"""The stored format, as docs/storage.md describes it. Each version only adds, so these types read them all.

These types are apart from the model's so that the model can change while old files keep opening.
"""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from phonomark_algorithms._core import SPAN_LABELS

FORMAT = "phonomark-marks"
VERSION = 3
"""The newest version that can be read. A file is written in the oldest version that holds its content."""

Seconds = Annotated[float, Meta(ge=-1, le=1e6)]
Imf = Annotated[int, Meta(ge=1, le=1000)]
Finite = Annotated[float, Meta(ge=-1e300, le=1e300)]


class Audio(Struct, frozen=True):
    """The audio that the marks were made on."""

    sha256: str
    rate_hz: Annotated[float, Meta(ge=1, le=1e9)]
    frames: Annotated[int, Meta(ge=0, le=2**53)]
    channel: Annotated[int, Meta(ge=0, le=2**16)] = 0
    path: Annotated[str, Meta(pattern=r"^[^\x00]*$")] = ""
    size_bytes: int | None = None
    samples_sha256: str = ""


class Origin(Struct, frozen=True):
    """How a mark was made."""

    kind: Literal["placed", "imported", "accepted", "adjusted", "repeated", "example"]
    source: str = ""
    raters: tuple[str, ...] = ()
    peak_by_hand: bool = False


class Mark(Struct, frozen=True):
    """One sound or span."""

    label: Annotated[str, Meta(min_length=1)]
    peak_s: Seconds
    start_s: Seconds | None = None
    end_s: Seconds | None = None
    unsure: bool = False
    origin: Origin = Origin("placed")
    ectopic: bool = False

    def __post_init__(self) -> None:
        if self.start_s is not None and self.end_s is not None and self.end_s < self.start_s:
            raise ValueError("A mark ends before it starts")
        if self.label in SPAN_LABELS and (self.start_s is None or self.end_s is None):
            raise ValueError("A span lacks its start or its end")


class Separation(Struct, frozen=True):
    """The LiHSD choices, with the settings that made their IMFs."""

    fundamental_imfs: tuple[Imf, Imf]
    murmur_imfs: tuple[Imf, Imf] | None
    fundamental_level: Finite
    murmur_level: Finite
    preset: Literal["robust", "paper"]
    settings: dict[str, bool | int | Finite | str]


Place = tuple[str, Seconds, Seconds]


class Vote(Struct, frozen=True):
    marks: tuple[Mark, ...]
    findings: dict[str, str] = {}


class Basis(Struct, frozen=True):
    votes: dict[str, Vote]
    answered: tuple[Place, ...] = ()
    to_recheck: tuple[Place, ...] = ()
    left_out: tuple[str, ...] = ()


class Heading(Struct, frozen=True, kw_only=True):
    """The part of a marks file that tells whose it is and how far the work has come."""

    rater: str
    audio: Audio
    state: Literal["new", "begun", "finished", "unusable"] = "new"
    site: str = ""
    blind: bool = False
    sighted: bool = False
    saw_proposals: bool | None = None
    active_s: Annotated[float, Meta(ge=0, le=1e9)] = 0.0
    edited_at: Annotated[datetime, Meta(tz=True)] | None = None
    supersedes: tuple[str, ...] = ()


class MarksDocument(Heading, frozen=True):
    """A whole marks file, less its format and version."""

    marks: tuple[Mark, ...]
    notes: str = ""
    rejected_s: tuple[Seconds, ...] = ()
    separation: Separation | None = None
    meant: tuple[Place, ...] = ()
    basis: Basis | None = None
    findings: dict[str, str] = {}
    adjudicators: tuple[str, ...] = ()
    annotated_s: tuple[tuple[Seconds, Seconds], ...] | None = None
