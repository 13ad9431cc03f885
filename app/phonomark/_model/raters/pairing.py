"""The one rule for when two raters' marks are the same. Agreement and adjudication both follow it."""

from collections import deque
from collections.abc import Iterable, Sequence

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import is_span, labels_in
from phonomark_algorithms._core import Label, extent_s
from phonomark_algorithms._intervals import S2_PARTS
from phonomark_algorithms._scoring import TOLERANCE_S

S2_PART_TOLERANCE_S = 0.02
"""A2 and P2 often lie only 30 ms apart, so the usual 60 ms would call any two placings the same."""
SPAN_OVERLAP = 0.5
"""Two spans are the same if they share this much of the time that either covers."""
MarkPair = tuple[Mark | None, Mark | None]
"""What two raters marked at one place; None for a rater who marked nothing."""


def are_same(one: Mark, other: Mark) -> bool:
    """Tell whether two marks stand for one thing: spans of one label that mostly overlap, or sounds with near peaks."""
    if one.label != other.label or is_span(one) != is_span(other):
        return False
    if not is_span(one):
        return _are_near(one.peak_s, other.peak_s, _peak_tolerance_s(one.label))
    starts_s, ends_s = zip(extent_s(one), extent_s(other), strict=True)
    return bool(min(ends_s) - max(starts_s) >= SPAN_OVERLAP * (max(ends_s) - min(starts_s)))


def can_merge(one: Mark, other: Mark) -> bool:
    """Tell whether two marks are the same and leave nothing to decide: no ectopic flag, and no edge of a sound."""
    edges_s = () if is_span(one) else ((one.start_s, other.start_s), (one.end_s, other.end_s))
    edges_agree = all(own_s is None or their_s is None or _are_near(own_s, their_s) for own_s, their_s in edges_s)
    return are_same(one, other) and one.ectopic == other.ectopic and edges_agree


def pair_marks(first: Sequence[Mark], second: Sequence[Mark]) -> list[MarkPair]:
    """Pair the marks that `are_same`, one to one, and list the others alone."""
    places: list[MarkPair] = []
    for label in labels_in([*first, *second]):
        ones, others = ([mark for mark in marks if mark.label == label] for marks in (first, second))
        sounds = [[mark for mark in marks if not is_span(mark)] for marks in (ones, others)]
        places += _pair_spans(filter(is_span, ones), filter(is_span, others))
        places += pair_by_peak(sounds[0], sounds[1], _peak_tolerance_s(label))
    return places


def pair_by_peak(first: Iterable[Mark], second: Iterable[Mark], tolerance_s: float = TOLERANCE_S) -> list[MarkPair]:
    """Form as many pairs within the tolerance as can be, one to one, and list the other marks alone.

    Neither rater is the reference: swapping them gives the same pairs.
    """
    ones, others = (deque(sorted(marks, key=lambda mark: mark.peak_s)) for marks in (first, second))
    places: list[MarkPair] = []
    while ones and others:
        if _stands_alone(ones, others, tolerance_s):
            places.append((ones.popleft(), None))
        elif _stands_alone(others, ones, tolerance_s):
            places.append((None, others.popleft()))
        else:
            places.append((ones.popleft(), others.popleft()))
    return [*places, *((mark, None) for mark in ones), *((None, mark) for mark in others)]


def _pair_spans(first: Iterable[Mark], second: Iterable[Mark]) -> list[MarkPair]:
    ones, others = (deque(sorted(marks, key=extent_s)) for marks in (first, second))
    places: list[MarkPair] = []
    while ones and others:
        if are_same(ones[0], others[0]):
            places.append((ones.popleft(), others.popleft()))
        elif extent_s(ones[0])[1] < extent_s(others[0])[1]:
            places.append((ones.popleft(), None))
        else:
            places.append((None, others.popleft()))
    return [*places, *((mark, None) for mark in ones), *((None, mark) for mark in others)]


def _peak_tolerance_s(label: Label) -> float:
    return S2_PART_TOLERANCE_S if label in S2_PARTS else TOLERANCE_S


def _are_near(one_s: float, other_s: float, tolerance_s: float = TOLERANCE_S) -> bool:
    """Tell whether two times lie within the tolerance, however the subtraction rounds."""
    return abs(one_s - other_s) <= tolerance_s + 1e-9


def _stands_alone(own: deque[Mark], rivals: deque[Mark], tolerance_s: float) -> bool:
    """Tell whether the earliest own mark is too early, or yields to a nearer one that has no other partner."""
    time_s, rival_s = own[0].peak_s, rivals[0].peak_s
    if not _are_near(time_s, rival_s, tolerance_s):
        return time_s < rival_s
    if len(own) < 2 or abs(own[1].peak_s - rival_s) >= abs(time_s - rival_s):
        return False
    return len(rivals) < 2 or not _are_near(own[1].peak_s, rivals[1].peak_s, tolerance_s)
