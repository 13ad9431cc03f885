"""The values that the methods hand back. Times are seconds in the original recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.labels import Label

Signal = NDArray[np.floating[Any]]
Phase = Literal["systole", "diastole"]
PHASES: tuple[Phase, Phase] = ("systole", "diastole")
MurmurLocation = Literal["none", "systole", "diastole", "both"]
Concern = Literal["name", "murmur", "noise", "faint", "no R peak", "saturated", "loud"]
SettingValue = float | int | str | bool
BARE_REACH_S = 0.05
"""How far a sound is taken to reach from its peak where no edge is marked."""


class Timed(Protocol):
    """A labelled peak with optional edges: a method's event or a rater's mark."""

    @property
    def label(self) -> Label: ...
    @property
    def start_s(self) -> float | None: ...
    @property
    def peak_s(self) -> float: ...
    @property
    def end_s(self) -> float | None: ...


def extent_s(item: Timed) -> tuple[float, float]:
    """Return start and end, with the peak standing in for a missing edge."""
    return (
        item.peak_s if item.start_s is None else item.start_s,
        item.peak_s if item.end_s is None else item.end_s,
    )


@dataclass(frozen=True, slots=True)
class Event:
    """A sound, murmur or unusable stretch that a method found. Times are seconds from the recording's start."""

    label: Label
    start_s: float
    peak_s: float
    end_s: float
    confidence: float | None = None
    """From 0 to 1: the chance that this is right."""
    phase: Phase | None = None
    """Set for murmurs."""
    concern: Concern | None = field(default=None, repr=False, compare=False)
    """What most lowers the confidence, where that is known. It chooses the words of a doubt."""
    method: str | None = field(default=None, repr=False, compare=False)
    """The method that found it. A mark made from this event keeps that as its origin."""


shared_event = lru_cache(maxsize=2**16)(Event)
"""Makes an event, or finds the equal one that it made before. A correction leaves most of a long recording's events as
they were, and the same object is quicker to get and to compare than a new one."""


def with_edges(item: Timed, reach_s: float = BARE_REACH_S) -> Event:
    """Return the item as an event that reaches this far from its peak on any side that has no edge."""
    start_s, end_s = extent_s(item)
    is_bare = start_s == end_s
    start_s = item.peak_s - reach_s if is_bare or item.start_s is None else start_s
    return Event(item.label, start_s, item.peak_s, item.peak_s + reach_s if is_bare or item.end_s is None else end_s)


@dataclass(frozen=True, slots=True)
class Doubt:
    """A stretch that a physician should check, and what to check there."""

    start_s: float
    end_s: float
    score: float
    """From 0 to 1: roughly the chance that something is wrong here."""
    reason: str
    kind: str = "other"
    """Names the cause for programs, such as "noise", "name" or "recurring". docs/methods.md lists them."""
    sounds_s: tuple[float, ...] = ()
    """The peaks of just those sounds in the stretch that are in doubt."""


@dataclass(frozen=True, slots=True)
class Measures:
    """Typical values over a recording; None where one could not be measured.

    T1 and T2 are the lengths of S1 and S2. T11 runs from one S1 to the next, and T12 from S1 to S2, peak to peak.
    """

    heart_rate_bpm: float | None = None
    t1_ms: float | None = None
    t2_ms: float | None = None
    t11_s: float | None = None
    t12_s: float | None = None
    murmur_ms: float | None = None
    murmur_location: MurmurLocation | None = None
    split_ms: float | None = None
    """From the peak of A2 to that of P2; negative where P2 comes first."""
    s1_to_click_ms: float | None = None
    """This and the next three run from peak to peak too. A snap is an opening snap."""
    s2_to_snap_ms: float | None = None
    s2_to_s3_ms: float | None = None
    s4_to_s1_ms: float | None = None


@dataclass(frozen=True, eq=False)
class Track:
    """A signal with its sampling rate, such as an ECG or a method's envelope. Its first sample lies at time zero."""

    samples: Signal
    rate_hz: float


@dataclass(frozen=True, eq=False)
class IntermediateResult:
    """One lane that shows how a method reached its result. Curves and outlines share one vertical scale."""

    title: str
    curves: Mapping[str, Track]
    outlines: Signal | None = None
    """Closed shapes, as an array of (shape, corner, [time_s, value]) sorted by time."""
    image: Signal | None = None
    """Magnitudes from 0 to 1, as (frequency, time), evenly covering the recording and `image_band_hz`."""
    image_band_hz: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class ResultTable:
    """Facts that a method shows beside its result, such as which IMFs it chose."""

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[SettingValue, ...], ...]


@dataclass(frozen=True)
class Decisions:
    """The user's marks and rejections, which `Segmentation.corrected` treats as fixed."""

    marks: tuple[Timed, ...] = ()
    """S1 and S2 are fixed points; S3 and S4 are no S1 or S2; unusable spans hold no sounds."""
    rejected_s: tuple[float, ...] = ()
    """Peaks of proposals that were turned down: no S1 or S2 lies there."""


class Redecoder(Protocol):
    """A method's evidence, kept so that it can be decoded again. Must be picklable."""

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return all events, sorted by peak, including those at the user's fixed points."""


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What one method found in one recording: the result of `segment` and `separate`."""

    events: tuple[Event, ...]
    """Sorted by peak."""
    measures: Measures
    message: str = ""
    """Says why nothing was found, or why what was found should not be trusted. Empty if all is well."""
    signals: Mapping[str, Track] = field(default_factory=dict)
    """Signals that the method extracts, by a short lower-case name."""
    working: tuple[IntermediateResult, ...] = ()
    """The curves from which the method took its events."""
    tables: tuple[ResultTable, ...] = ()
    _redecoder: Redecoder | None = field(default=None, repr=False)
    used_ecg: bool = False
    """Whether the R peaks of an ECG settled S1 and the names."""
    own_doubts: tuple[Doubt, ...] = ()
    """Doubts that the events do not show, such as a murmur that is only likely."""
    method: str | None = None
    """The name of the method that made it."""
    repeats_bpm: float | None = None
    """Where no heart sounds were recognised, but something repeats at a heart's rate: that rate. One marked beat is
    then enough for `segment_by_example`."""

    def corrected(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return the events decoded again around the user's decisions, or as they are if the method cannot do that."""
        return _from_method(self._redecoder.decode(decisions), self.method) if self._redecoder else self.events


def credited_to(result: Segmentation, method: str) -> Segmentation:
    """Return the result with the method's name on it and on each of its events."""
    return replace(result, events=_from_method(result.events, method), method=method)


def _from_method(events: tuple[Event, ...], method: str | None) -> tuple[Event, ...]:
    return tuple(
        e
        if e.method == method
        else shared_event(e.label, e.start_s, e.peak_s, e.end_s, e.confidence, e.phase, e.concern, method)
        for e in events
    )
