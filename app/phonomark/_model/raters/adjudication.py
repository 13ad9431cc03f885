"""Merging several raters' marks: what they agree on becomes one mark, and the rest is laid out for a decision."""

import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from phonomark._model.marking.annotation import Place
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.vocabulary import labels_in
from phonomark._model.raters.pairing import can_merge, pair_marks
from phonomark_algorithms._core import SOUND_LABELS, Label, extent_s
from phonomark_algorithms._scoring import TOLERANCE_S


@dataclass(frozen=True)
class Dispute:
    """A stretch where raters differ, with what each has there: nothing, for one who marked nothing."""

    start_s: float
    end_s: float
    options: Mapping[str, tuple[Mark, ...]]
    place: Place
    """The time that it claims, with a margin. Disputes on one topic never share any."""
    decided: tuple[Mark, ...] | None = None
    """The adjudicator's earlier decision, if a rater has changed their answer since."""
    parts: tuple["Dispute", ...] = ()
    """The like disputes that it stands for, if it is a run of them."""

    @property
    def raters_who_marked(self) -> list[str]:
        """The raters who did not call any of the place unusable."""
        return [name for name, marks in self.options.items() if all(mark.label != "unusable" for mark in marks)]


@dataclass(frozen=True)
class Adjudication:
    """The merged marks and the disputes, in order of time. Every mark names its raters in `origin.raters`."""

    agreed: tuple[Mark, ...]
    disputes: tuple[Dispute, ...]


def adjudicate(raters: Mapping[str, Sequence[Mark]]) -> Adjudication:
    """Merge the marks on which all raters agree. Each other mark is in exactly one dispute."""
    credited = {name: _credited(marks, name) for name, marks in raters.items()}
    groups = [
        group
        for label in labels_in(mark for marks in raters.values() for mark in marks)
        for group in _unanimous([[mark for mark in marks if mark.label == label] for marks in credited.values()])
    ]
    settled = {id(mark) for group in groups for mark in group}
    left = [mark for marks in credited.values() for mark in marks if id(mark) not in settled]
    topics = sorted({topic_of(mark.label) for mark in left})
    disputes = [d for topic in topics for d in _disputes([m for m in left if topic_of(m.label) == topic], list(raters))]
    return Adjudication(
        tuple(sorted(map(_merged, groups), key=lambda mark: mark.peak_s)),
        tuple(sorted(disputes, key=lambda dispute: dispute.start_s)),
    )


def topic_of(label: Label) -> str:
    """Return the group of labels that answer one question. A murmur is one apart from the sounds beside it."""
    return "S1" if label in (*SOUND_LABELS, "unusable") else label


def place_of(mark: Mark) -> Place:
    """Return the time that a mark claims. Two peaks that just fail to agree are still two answers to one question."""
    start_s, end_s = extent_s(mark)
    return Place(topic_of(mark.label), min(start_s, mark.peak_s - TOLERANCE_S), max(end_s, mark.peak_s + TOLERANCE_S))


def is_in_dispute(start_s: float, end_s: float, places: Iterable[Place]) -> bool:
    """Tell whether a stretch touches an open dispute. The gap that one leaves in a consensus is no slip."""
    return any(place.start_s <= end_s and start_s <= place.end_s for place in places)


def unmatched(first: Sequence[Mark], second: Sequence[Mark]) -> list[Mark]:
    """Return the marks of either set that agree with none of the other."""
    groups = [
        group
        for label in labels_in(first)
        for group in _unanimous([[mark for mark in marks if mark.label == label] for marks in (first, second)])
    ]
    paired = [{id(group[side]) for group in groups} for side in (0, 1)]
    return [mark for marks, ids in zip((first, second), paired, strict=True) for mark in marks if id(mark) not in ids]


def _credited(marks: Sequence[Mark], rater: str) -> list[Mark]:
    origins = {origin: replace(origin, raters=(rater,)) for origin in {mark.origin for mark in marks}}
    return [replace(mark, origin=origins[mark.origin]) for mark in marks]


def _unanimous(by_rater: Sequence[Sequence[Mark]]) -> list[list[Mark]]:
    """Return the groups of one mark from each rater, all of one label, in which every two agree."""
    if not by_rater or not by_rater[0]:
        return []
    groups = {id(mark): [mark] for mark in by_rater[0]}
    for marks in by_rater[1:]:
        for own, other in pair_marks(by_rater[0], marks):
            if own and other:
                groups[id(own)].append(other)
    complete = (group for group in groups.values() if len(group) == len(by_rater))
    return [group for group in complete if all(can_merge(*two) for two in combinations(group, 2))]


def _merged(group: Sequence[Mark]) -> Mark:
    """Take the median of each time. The result is unsure only if every rater was."""
    peak_s = statistics.median(mark.peak_s for mark in group)
    starts_s = [mark.start_s for mark in group if mark.start_s is not None]
    ends_s = [mark.end_s for mark in group if mark.end_s is not None]
    return Mark(
        group[0].label,
        peak_s,
        min(statistics.median(starts_s), peak_s) if starts_s else None,
        max(statistics.median(ends_s), peak_s) if ends_s else None,
        all(mark.unsure for mark in group),
        _merged_origin(group),
        group[0].ectopic,
    )


def _merged_origin(group: Sequence[Mark]) -> Origin:
    """Name a method if any rater took the mark from one, since the merged mark then flatters that method."""
    raters = tuple(name for mark in group for name in mark.origin.raters)
    if len({(mark.origin.kind, mark.origin.source) for mark in group}) == 1:
        return replace(group[0].origin, raters=raters)
    if methods := Counter(mark.origin.method for mark in group if mark.origin.method):
        return Origin("adjusted", methods.most_common(1)[0][0], raters)
    return Origin("imported" if all(mark.origin.kind == "imported" for mark in group) else "placed", "", raters)


def _disputes(marks: Iterable[Mark], raters: Sequence[str]) -> list[Dispute]:
    """Gather marks that overlap, or whose peaks lie within 120 ms, so that no two disputes can both claim a place."""
    clusters: list[list[Mark]] = []
    reach_s = -float("inf")
    for mark in sorted(marks, key=lambda mark: place_of(mark).start_s):
        place = place_of(mark)
        if place.start_s >= reach_s:
            clusters.append([])
        clusters[-1].append(mark)
        reach_s = max(reach_s, place.end_s)
    return [_dispute(sorted(cluster, key=lambda mark: mark.peak_s), raters) for cluster in clusters]


def _dispute(marks: Sequence[Mark], raters: Sequence[str]) -> Dispute:
    starts_s, ends_s = zip(*map(extent_s, marks), strict=True)
    options = {name: tuple(mark for mark in marks if mark.origin.raters == (name,)) for name in raters}
    places = list(map(place_of, marks))
    claimed = Place(places[0].topic, min(each.start_s for each in places), max(each.end_s for each in places))
    return Dispute(min(starts_s), max(ends_s), options, claimed)
