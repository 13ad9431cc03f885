"""Checks of a rater's own marks, for the slips that would otherwise pass into a gold standard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phonomark._model.marking.annotation import Annotation, Place
from phonomark._model.marking.marks import Mark, timeline_of
from phonomark._model.review.findings import FINDINGS, merge_findings
from phonomark_algorithms import Event
from phonomark_algorithms._core import ONCE_A_BEAT_LABELS, SOUND_LABELS, Signal, Timed, extent_s
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._intervals import (
    S2_PARTS,
    BeatTable,
    Spans,
    Timeline,
    around,
    contains,
    covered_s,
    union,
    without,
)
from phonomark_algorithms._signal import runs_of

SOUND_LENGTHS_S = (0.005, 0.3)
LONGEST_MURMUR_S = 2.5
SYSTOLE_LENGTHS_S = (0.08, 0.7)
SHORTEST_DIASTOLE_S = 0.06
LONG_STRETCH_S, LONG_STRETCH_CYCLES = 2.5, 2.5
S1_AFTER_R_S = (-0.06, 0.25)
_SAME_PLACE_S, _SAME_SHORT_SOUND_S = 0.06, 0.012
_WIDEST_SPLIT_S = 0.12
_SAME_BEAT_S = 0.4
"""Two sounds further apart belong to two beats, though the S1 between them is not marked."""


@dataclass(frozen=True)
class Concern:
    """A place where the rater's marks are unlike a heart's."""

    start_s: float
    end_s: float
    reason: str
    kind: str
    """Names the check, so that a rater who says "it is meant" answers only this one."""

    @property
    def time_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    @property
    def sentence(self) -> str:
        return f"{self.reason}."

    @property
    def advice(self) -> str:
        return "If it is meant, press Enter."

    def as_place(self) -> Place:
        return Place(self.kind, round(self.start_s, 6), round(self.end_s, 6))

    def instances(self) -> list["Concern"]:
        """Return each place at which this very concern could be raised."""
        return [self]

    def is_among(self, dismissed: Sequence[Place], reach_s: float = _SAME_PLACE_S) -> bool:
        """Tell whether the rater has said that this is meant. A small nudge does not raise it again."""
        return any(
            each.topic == self.kind and max(abs(each.start_s - self.start_s), abs(each.end_s - self.end_s)) <= reach_s
            for each in dismissed
        )


@dataclass(frozen=True)
class UnmarkedSound(Concern):
    """A sound that recurs and lies in no mark or proposal. Its place is that of one plain instance."""

    events: tuple[Event, ...]
    """The sound in every beat, with the label that is suggested for it."""

    @property
    def sentence(self) -> str:
        return self.reason

    @property
    def advice(self) -> str:
        return "Enter marks it in every beat, and Delete dismisses it."

    def instances(self) -> list[Concern]:
        return [Concern(event.start_s, event.end_s, self.reason, self.kind) for event in self.events]

    def is_among(self, dismissed: Sequence[Place], reach_s: float = _SAME_PLACE_S) -> bool:
        places = [each for each in dismissed if each.topic == self.kind]
        reach_s = reach_s if self.events[0].label == "murmur" else _SAME_SHORT_SOUND_S
        return bool(places) and any(instance.is_among(places, reach_s) for instance in self.instances())


def check_marks(
    annotation: Annotation,
    *,
    proposals: Sequence[Event] = (),
    r_peaks_s: Signal | None = None,
    suspect_gaps: Sequence[Doubt] = (),
    is_complete: bool = False,
) -> tuple[Concern, ...]:
    """Return what looks wrong in the marks and has not been called meant, in order of time.

    `proposals` that still wait fill the gaps between marks, and are not checked themselves. Unmarked time at either
    end counts only in work that is finished, or about to be (`is_complete`). `suspect_gaps` count until an
    S1 or unusable time is marked in them.
    """
    is_complete = is_complete or annotation.state == "finished"
    if annotation.state == "unusable" or not (annotation.marks or (is_complete and not proposals)):
        return ()
    rhythm = _Rhythm(annotation, proposals)
    stretches = list(rhythm.unmarked_stretches(annotation.audio.duration_s, is_complete))
    gaps = [*stretches, *rhythm.repeated_names()]
    gaps += _apart_from(gaps, list(rhythm.missing_beats()))
    if r_peaks_s is not None:
        gaps += _apart_from(gaps, list(rhythm.r_peaks_without_s1(r_peaks_s, annotation.audio.duration_s, is_complete)))
    marks = timeline_of(annotation.marks)
    filling = Timeline(marks.where(marks.are("S1", "unusable")))
    untouched = (gap for gap in suspect_gaps if not filling.touching(gap.start_s, gap.end_s))
    gaps += _apart_from(gaps, [Concern(gap.start_s, gap.end_s, gap.reason, "missing") for gap in untouched])
    found = [*gaps, *_apart_from(stretches, list(rhythm.odd_intervals())), *_odd_lengths(marks), *_in_unusable(marks)]
    found += [*rhythm.second_ones(), *rhythm.stray_parts()]
    found += _against_findings(annotation, marks)
    open_ones = (concern for concern in found if not concern.is_among(annotation.dismissed_checks))
    return tuple(sorted(open_ones, key=lambda concern: concern.start_s))


class _Rhythm:
    """The S1 and S2 in usable time, marks and waiting proposals together, and the steps from each to the next."""

    def __init__(self, annotation: Annotation, proposals: Sequence[Event]) -> None:
        items: list[Timed] = [*annotation.marks, *proposals]
        table = BeatTable(items)
        self._strays = _stray_parts(table)
        # A stray would pass for an S2, and raise a second concern.
        self._table = table = BeatTable(set(items).difference(self._strays)) if self._strays else table
        self._unusable, self._peaks_s, self._is_s1 = table.unusable, table.peaks_s(table.sounds), table.is_s1
        self._is_mark = np.array([isinstance(table.item(index), Mark) for index in table.sounds.tolist()], bool)
        is_unbroken = covered_s(self._unusable, self._peaks_s[:-1], self._peaks_s[1:]) == 0
        self._is_checked = self._is_mark[:-1] & self._is_mark[1:] & is_unbroken
        cycles_s = np.r_[np.diff(self._peaks_s[self._is_s1]), np.diff(self._peaks_s[~self._is_s1])]
        cycle_s = float(np.median(cycles_s)) if len(cycles_s) > 2 else 0.0
        # No heart's cycle is longer than 2 s; a few scattered marks must not pass for a slow one.
        self._long_s = max(LONG_STRETCH_S, LONG_STRETCH_CYCLES * min(cycle_s, 2.0))
        self._is_checked &= np.diff(self._peaks_s) <= self._long_s

    def unmarked_stretches(self, duration_s: float, is_complete: bool) -> Iterator[Concern]:
        covered = union(np.r_[self._unusable, np.column_stack([self._peaks_s - 1e-6, self._peaks_s + 1e-6])])
        proposed_s = self._peaks_s[~self._is_mark]
        for start_s, end_s in without(np.array([[0.0, duration_s]]), covered).tolist():
            is_at_an_end = start_s == 0 or end_s == duration_s
            is_long = end_s - start_s > self._long_s or not len(covered)
            if is_long and (is_complete or not is_at_an_end):
                beside = np.searchsorted(proposed_s, [start_s - 1e-3, end_s + 1e-3])
                if beside[0] == beside[1]:
                    reason = f"No S1 or S2 for {end_s - start_s:.1f} s, and not set as unusable"
                    yield Concern(start_s, end_s, reason, "unmarked")

    def repeated_names(self) -> Iterator[Concern]:
        for first, last in runs_of(self._is_checked & (self._is_s1[:-1] == self._is_s1[1:])).tolist():
            name, other = ("S1", "S2") if self._is_s1[first] else ("S2", "S1")
            count = "Two" if last - first == 1 else last - first + 1
            reason = f"{count} {name} in a row: an {other} is missing, or a name is wrong"
            yield Concern(float(self._peaks_s[first]), float(self._peaks_s[last]), reason, "repeated")

    def missing_beats(self) -> Iterator[Concern]:
        table, s1 = self._table, np.flatnonzero(self._is_s1)
        for beat in np.flatnonzero(table.is_long).tolist():
            if self._is_checked[s1[beat] : s1[beat + 1]].all():
                inside_s = self._peaks_s[s1[beat] : s1[beat + 1] + 1]
                widest, ratio = int(np.argmax(np.diff(inside_s))), table.cycles_s[beat] / table.usual_cycles_s[beat]
                reason = f"A beat may be missing: this cycle is {ratio:.1f} times the usual"
                yield Concern(float(inside_s[widest]), float(inside_s[widest + 1]), reason, "missing")

    def second_ones(self) -> Iterator[Concern]:
        """Yield the beats with two of a sound that comes once. A run of such beats is one concern."""
        table, items = self._table, self._table.items
        for label in sorted(set(ONCE_A_BEAT_LABELS).intersection(items.labels)):
            own = np.flatnonzero(items.are(label))
            peaks_s, is_mark = items.peaks_s[own], np.array([isinstance(table.item(index), Mark) for index in own])
            is_second = (np.diff(table.s1_s.searchsorted(peaks_s)) == 0) & (np.diff(peaks_s) < _SAME_BEAT_S)
            firsts = np.flatnonzero(is_second & is_mark[:-1] & is_mark[1:])
            yield from self._by_runs(peaks_s[firsts], peaks_s[firsts + 1], f"A beat has a second {label}", "twice")

    def stray_parts(self) -> Iterator[Concern]:
        for label in S2_PARTS:
            peaks_s = np.array([part.peak_s for part in self._strays if part.label == label])
            yield from self._by_runs(peaks_s, peaks_s, f"{label} lies away from any S2", "stray part")

    def _by_runs(self, starts_s: Signal, ends_s: Signal, reason: str, kind: str) -> Iterator[Concern]:
        """Yield one concern for each run of neighbouring beats that have the same fault."""
        beats = self._table.s1_s.searchsorted(starts_s)
        for run in np.split(np.arange(len(beats)), np.flatnonzero(np.diff(beats) > 1) + 1) if len(beats) else ():
            count = len(set(beats[run].tolist()))
            more = f", in {count} beats in a row" if count > 1 else ""
            yield Concern(float(starts_s[run[0]]), float(ends_s[run[-1]]), reason + more, kind)

    def odd_intervals(self) -> Iterator[Concern]:
        steps_s, from_s1, to_s1 = np.diff(self._peaks_s), self._is_s1[:-1], self._is_s1[1:]
        odd_systole = from_s1 & ~to_s1 & ((steps_s < SYSTOLE_LENGTHS_S[0]) | (steps_s > SYSTOLE_LENGTHS_S[1]))
        odd_diastole = ~from_s1 & to_s1 & (steps_s < SHORTEST_DIASTOLE_S)
        for index in np.flatnonzero(self._is_checked & (odd_systole | odd_diastole)).tolist():
            phase = "systole" if from_s1[index] else "diastole"
            reason = f"A {phase} of {1000 * steps_s[index]:.0f} ms is too {'long' if steps_s[index] > 0.5 else 'short'}"
            yield Concern(float(self._peaks_s[index]), float(self._peaks_s[index + 1]), reason, "interval")

    def r_peaks_without_s1(self, r_peaks_s: Signal, duration_s: float, is_complete: bool) -> Iterator[Concern]:
        marked_s = self._peaks_s[self._is_mark]
        if not len(marked_s):
            return
        starts_s, ends_s = r_peaks_s + S1_AFTER_R_S[0], r_peaks_s + S1_AFTER_R_S[1]
        first_s, last_s = (0.0, duration_s) if is_complete else (marked_s[0], marked_s[-1])
        is_judged = (starts_s >= first_s) & (ends_s <= last_s) & (covered_s(self._unusable, starts_s, ends_s) == 0)
        answering_s = self._peaks_s[self._is_s1 | ~self._is_mark]
        lacks_s1 = np.searchsorted(answering_s, starts_s) == np.searchsorted(answering_s, ends_s)
        for first, stop in runs_of(is_judged & lacks_s1).tolist():
            reason = "An R peak has no S1" if stop - first == 1 else f"{stop - first} R peaks in a row have no S1"
            yield Concern(float(starts_s[first]), float(ends_s[stop - 1]), reason, "ecg")


def _stray_parts(table: BeatTable[Timed]) -> list[Timed]:
    """Return the marked A2 and P2 that are no part of an S2, and cannot stand for one since their beat has its own."""
    items = table.items
    is_s2, beats = items.are("S2"), table.s1_s.searchsorted(items.peaks_s)
    excused = union(np.r_[around(items.peaks_s[is_s2], _WIDEST_SPLIT_S), table.unusable])
    is_apart = items.are(*S2_PARTS) & ~contains(excused, items.peaks_s)
    has_other = np.isin(beats, beats[is_s2])
    has_other[table.stray_parts] |= beats[table.stray_parts] > 0
    return [item for item in items.where(is_apart & has_other) if isinstance(item, Mark)]


def _odd_lengths(marks: Timeline[Mark]) -> Iterator[Concern]:
    lengths_s = marks.column("end_s") - marks.column("start_s")
    is_odd_sound = marks.are(*SOUND_LABELS) & ((lengths_s < SOUND_LENGTHS_S[0]) | (lengths_s > SOUND_LENGTHS_S[1]))
    for index in np.flatnonzero(is_odd_sound | (marks.are("murmur") & (lengths_s > LONGEST_MURMUR_S))).tolist():
        size = "short" if lengths_s[index] < SOUND_LENGTHS_S[0] else "long"
        reason = f"This {marks.items[index].label} lasts {1000 * lengths_s[index]:,.0f} ms, which is too {size}"
        yield Concern(float(marks.starts_s[index]), float(marks.ends_s[index]), reason, "length")


def _in_unusable(marks: Timeline[Mark]) -> Iterator[Concern]:
    sounds = Timeline(marks.where(marks.are(*SOUND_LABELS, "murmur")))
    for start_s, end_s in marks.spans("unusable").tolist():
        if inside := sounds.peaking(start_s + 1e-6, end_s - 1e-6):
            what = f"This {inside[0].label} lies" if len(inside) == 1 else f"{len(inside)} marks lie"
            yield Concern(inside[0].peak_s, inside[-1].peak_s, f"{what} inside unusable time", "unusable")


def _against_findings(annotation: Annotation, marks: Timeline[Mark]) -> Iterator[Concern]:
    if annotation.findings.get("murmur") == "absent" and (murmurs := marks.where(marks.are("murmur"))):
        yield Concern(*extent_s(murmurs[0]), "A murmur is marked, but the findings call it absent", "findings")
    votes = annotation.basis.votes if annotation.basis else {}
    for name, agreed in merge_findings({rater: vote.findings for rater, vote in votes.items()}).agreed.items():
        if (decided := annotation.findings.get(name, agreed)) != agreed:
            reason = f"{FINDINGS[name].title}: the raters say {agreed}, and the consensus {decided}"
            yield Concern(0.0, 0.0, reason, f"findings: {name} {agreed}")


def _apart_from(known: Sequence[Concern], further: Sequence[Concern]) -> list[Concern]:
    """Keep the further concerns that no known one explains, so that one slip is one entry."""
    spans: Spans = union([(concern.start_s, concern.end_s) for concern in known])
    starts_s, ends_s = np.array([(concern.start_s, concern.end_s) for concern in further]).reshape(-1, 2).T
    is_new = covered_s(spans, starts_s, ends_s) < (ends_s - starts_s) / 2
    return [concern for concern, keep in zip(further, is_new, strict=True) if keep]
