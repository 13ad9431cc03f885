"""A mark, and where it came from."""

from dataclasses import dataclass, replace
from typing import Literal

from phonomark_algorithms import Event
from phonomark_algorithms._core import Label, memoise
from phonomark_algorithms._intervals import Timeline

OriginKind = Literal["placed", "imported", "accepted", "adjusted", "repeated", "example"]
EXAMPLE = "example"
"""Stands for the method of a proposal that was found by its likeness to the rater's own marked beat."""


@dataclass(frozen=True, slots=True)
class Origin:
    """How a mark was made. A gold standard that was accepted from a method flatters it, so every mark keeps this.

    Parameters
    ----------
    kind : {"placed", "imported", "accepted", "adjusted", "repeated", "example"}
        Set by hand; read from a label file; a method's proposal, unchanged; a proposal changed by hand; fitted to
        its beat from an edit that was made once for all beats; or found by its likeness to a marked beat.
    source : str
        The method that first proposed the mark, or the name of the file that it was imported from.
    raters : tuple of str
        In a consensus set, the raters whose marks it stands for.
    peak_by_hand : bool
        On a repeated mark: its peak was set by hand, and only its edges or its name were fitted.

    Examples
    --------
    >>> from phonomark import Origin
    >>> Origin("accepted", "neural").method
    'neural'
    >>> Origin("imported", "a0001.tsv").method is None
    True
    """

    kind: OriginKind = "placed"
    source: str = ""
    raters: tuple[str, ...] = ()
    peak_by_hand: bool = False

    @property
    def method(self) -> str | None:
        """The method that proposed the mark, or None if no method did."""
        if self.kind in ("repeated", "example"):
            return self.source or None
        return self.source if self.kind in ("accepted", "adjusted") else None


@dataclass(frozen=True, slots=True)
class Mark:
    """One sound or stretch of time that a rater has labelled. Times are seconds in the original recording.

    Parameters
    ----------
    label : str
        A sound (`S1`, `S2`, `S3`, `S4`, `A2`, `P2`, `click`, `snap`), a span (`murmur`, `rub`, `unusable`), or a name
        that the study has defined for itself.
    peak_s : float
        The time of the peak, which lies between the edges.
    start_s, end_s : float or None
        The edges. A span has both; a sound may be a bare peak.
    unsure : bool
        The rater has doubts about this mark.
    origin : Origin
        How the mark was made.
    ectopic : bool
        On an S1 or S2: the beat that it belongs to is ectopic.

    Examples
    --------
    >>> from phonomark import Mark
    >>> Mark("S1", 0.25, ectopic=True).start_s is None
    True
    >>> murmur = Mark("murmur", 0.4, start_s=0.3, end_s=0.5)
    >>> murmur.origin.kind
    'placed'
    """

    label: Label
    peak_s: float
    start_s: float | None = None
    end_s: float | None = None
    unsure: bool = False
    origin: Origin = Origin()
    ectopic: bool = False


def accepted(event: Event, method: str) -> Mark:
    """Turn a proposal into a mark, credited to `method` unless it names its own. One without length is a bare peak."""
    start_s, end_s = (event.start_s, event.end_s) if event.start_s < event.end_s else (None, None)
    origin = Origin("example", method) if event.method == EXAMPLE else Origin("accepted", event.method or method)
    return Mark(event.label, event.peak_s, start_s, end_s, origin=origin)


def is_set_by_hand(mark: Mark) -> bool:
    """Tell whether the rater placed or changed this very mark, so that an edit of all beats must not move it."""
    return mark.origin.kind in ("placed", "adjusted")


def has_peak_by_hand(mark: Mark) -> bool:
    """Tell whether the rater set the mark's peak, though an edit of all beats may have given it edges or a name."""
    return is_set_by_hand(mark) or mark.origin.peak_by_hand


def as_set_by_hand(mark: Mark) -> Mark:
    """Return the mark with the origin that it has after a change by hand. Its method or file stays on record."""
    kind: OriginKind = "adjusted" if mark.origin.method else "placed"
    return replace(mark, origin=Origin(kind, mark.origin.source, mark.origin.raters))


def as_repeated(mark: Mark) -> Mark:
    """Return the mark with the origin that it has after an edit of all beats. Its method stays on record."""
    kind: OriginKind = "example" if mark.origin.kind == "example" else "repeated"
    return replace(mark, origin=Origin(kind, mark.origin.method or "", mark.origin.raters, has_peak_by_hand(mark)))


@memoise()
def timeline_of(marks: tuple[Mark, ...]) -> Timeline[Mark]:
    """Return the marks as a timeline, built once for all the steps that one edit sends the same tuple through."""
    return Timeline(marks)
