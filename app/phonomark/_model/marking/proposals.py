"""Which of a method's events still wait for the rater's decision."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, timeline_of
from phonomark._model.marking.overlap import CLOSEST_PEAKS_S, Layers, by_peak, layer_of
from phonomark_algorithms import Decisions, Event, Segmentation
from phonomark_algorithms._core import ONCE_A_BEAT_LABELS, SOUND_LABELS, Signal, Timed
from phonomark_algorithms._correction import SAME_TIME_S, rejected_sounds_s
from phonomark_algorithms._doubts import Doubt, doubts_of
from phonomark_algorithms._intervals import (
    BeatTable,
    Timeline,
    around,
    contains,
    covered_s,
    nearest,
    s1_and_s2,
    spans_of,
    union,
    without,
)

REJECTION_REACH_S = 0.03
LOOKED_AT = "doubt"
"""The topic of a place whose doubts the rater has accepted, where the proposals had already become marks."""
_DOUBT_MARGIN_S = 0.02
_UNMOVED_S = 0.01
_BESIDE_GAP_S = 1.5
_SAME_BEAT_S = 0.2
_Item = TypeVar("_Item", bound=Timed)


def near(sorted_times_s: Sequence[float], time_s: float, reach_s: float) -> bool:
    return any_between(sorted_times_s, time_s - reach_s, time_s + reach_s)


def any_between(sorted_times_s: Sequence[float], start_s: float, end_s: float) -> bool:
    index = bisect_left(sorted_times_s, start_s)
    return index < len(sorted_times_s) and sorted_times_s[index] <= end_s


def decisions_of(annotation: Annotation, events: Sequence[Event]) -> Decisions:
    """Return the fixed points for decoding `events` again. Decoders themselves know a rejected unusable stretch."""
    return Decisions(annotation.marks, tuple(_apart_from_murmurs_s(annotation, events).tolist()))


def doubts_among(own: Segmentation, events: Sequence[Event], annotation: Annotation) -> tuple[Doubt, ...]:
    """Return the doubts about events that were decoded again around the rater's work."""
    events, renamed_s = _as_first_heard(events, own.events, unjudged(annotation))
    # The decoder leaves a gap for the rater's unusable time, which would pass for a missing beat.
    unusable = timeline_of(annotation.marks).spans("unusable")
    gaps = [Event("unusable", start_s, (start_s + end_s) / 2, end_s) for start_s, end_s in unusable.tolist()]
    # It is also less sure of the sounds beside such a gap, though they are no worse than before.
    doubted_at_first = union((each.start_s, each.end_s) for each in (doubts_of(own) if gaps else ()))
    excused = without(union(unusable + np.array([-_BESIDE_GAP_S, _BESIDE_GAP_S])), doubted_at_first)
    # The checks look for recurring sounds, so that these follow the rater's own marks.
    answered = ("recurring", "untrusted") if follows_example(annotation) else ("recurring",)
    return tuple(
        doubt
        for doubt in doubts_of(own, [*events, *gaps] if gaps else events)
        if doubt.kind not in answered
        and not (doubt.kind == "name" and any_between(renamed_s, doubt.start_s, doubt.end_s))
        and not (doubt.kind == "unusable" and contains(unusable, (doubt.start_s + doubt.end_s) / 2))
        and covered_s(excused, doubt.start_s, doubt.end_s) < 0.99 * (doubt.end_s - doubt.start_s)
    )


def _as_first_heard(
    events: Sequence[Event], first_events: Sequence[Event], marks: Sequence[Mark]
) -> tuple[Sequence[Event], list[float]]:
    """Give the events at these marks their first confidence back, unless they have moved.

    A decoder is sure of any mark. Also return the peaks of those that have another name by now.
    """
    if not marks or not (first := s1_and_s2(first_events)).items:
        return events, []
    restored, now, renamed_s = list(events), Timeline(events), []
    is_at_mark = contains(around(Timeline(marks).peaks_s, SAME_TIME_S), now.peaks_s) & now.are("S1", "S2")
    closest = nearest(first.peaks_s, now.peaks_s)
    for index in np.flatnonzero(is_at_mark & (np.abs(first.peaks_s[closest] - now.peaks_s) <= _UNMOVED_S)).tolist():
        event, was = events[index], first.items[closest[index]]
        restored[index] = replace(event, confidence=was.confidence, concern=was.concern)
        if event.label != was.label:
            renamed_s.append(event.peak_s)
    return restored, renamed_s


def unjudged(annotation: Annotation) -> list[Mark]:
    """Return the S1 and S2 that were proposals until an edit of all beats took them along. Nobody has seen them."""
    looked_at = union((each.start_s, each.end_s) for each in annotation.dismissed_checks if each.topic == LOOKED_AT)
    marks = timeline_of(annotation.marks)
    sounds = marks.where(marks.are("S1", "S2") & ~contains(looked_at, marks.peaks_s) & (annotation.state != "finished"))
    return [m for m in sounds if m.origin.kind == "repeated" and m.origin.method and not m.origin.peak_by_hand]


def with_example(
    events: tuple[Event, ...], first_events: Sequence[Event], unlike: Sequence[Event], annotation: Annotation
) -> tuple[Event, ...]:
    """Let the rater's example overrule a method: where it found beats, the method's own count and noise do not stand.

    Nor does a further sound that the method heard only once it was told where the beats are. `unlike` are the
    example's own proposals, which go when its marks are undone.
    """
    if not follows_example(annotation):
        return events
    table, found = BeatTable[Timed]([*annotation.marks, *unlike]), Timeline(events)
    usual_s = np.median(table.cycles_s[table.is_whole]) if table.is_whole.any() else 0.0
    ends_s = table.s1_s + np.where(table.is_whole, table.cycles_s, usual_s - _SAME_BEAT_S / 2)
    counted = union(np.column_stack([table.s1_s - _SAME_BEAT_S / 2, ends_s]))
    is_overruled = covered_s(counted, found.starts_s, found.ends_s) > 0
    is_overruled &= found.are("S1", "S2", "unusable") | _are_afterthoughts(found, first_events)
    return tuple(sorted([*found.where(~is_overruled), *unlike], key=by_peak))


def follows_example(annotation: Annotation) -> bool:
    return any(mark.origin.kind == "example" for mark in annotation.marks)


def pending(events: Sequence[Event], annotation: Annotation, first_events: Sequence[Event] = ()) -> tuple[Event, ...]:
    """Return the events that still wait for a decision.

    Left out is what is marked already, was turned down, or contradicts the rater's view of what is usable.
    `first_events` are the method's events before they were decoded again.
    """
    found, marks = Timeline(events), timeline_of(annotation.marks)
    sounds_s = marks.peaks_s[marks.are(*SOUND_LABELS)]
    holds_a_sound = np.searchsorted(sounds_s, found.ends_s, "right") > np.searchsorted(sounds_s, found.starts_s)
    is_open = (found.are("murmur") | ~holds_a_sound) & ~contains(marks.spans("unusable"), found.peaks_s)
    for label in ONCE_A_BEAT_LABELS:
        is_open &= ~(found.are(label) & contains(around(marks.peaks_s[marks.are(label)], _SAME_BEAT_S), found.peaks_s))
    if annotation.rejected_s:
        is_open &= ~_is_rejected(found, annotation, first_events)
    # The overlap rule is slow, and can object only beside a mark.
    beside = union(np.column_stack([marks.starts_s - 2 * CLOSEST_PEAKS_S, marks.ends_s + 2 * CLOSEST_PEAKS_S]))
    if to_ask := np.flatnonzero(is_open & contains(beside, found.peaks_s)).tolist():
        layers = Layers(annotation.marks, annotation.audio.duration_s)
        is_open[to_ask] = [layers.room_s(events[index]) is not None for index in to_ask]
    if first_events and not (is_open & found.are("S1", "S2")).any():
        # Once all was accepted, a changed edge must not bring a few more murmurs to accept.
        taken = {mark.label for mark in annotation.marks if mark.origin.method}
        is_open &= ~(found.are(*taken) & _are_afterthoughts(found, first_events))
    return tuple(found.where(is_open))


def _are_afterthoughts(found: Timeline[Event], first_events: Sequence[Event]) -> NDArray[np.bool_]:
    """Tell which events are further sounds or murmurs that the method did not hear before it was corrected."""
    first, is_new = Timeline(first_events), np.zeros(len(found.items), bool)
    for label in set(found.labels) - {"S1", "S2", "unusable"}:
        is_new |= found.are(label) & ~contains(first.spans(label), found.peaks_s)
    return is_new


def open_doubts(
    doubts: Sequence[Doubt], waiting: Sequence[Event], annotation: Annotation, own_doubts: Collection[Doubt] = ()
) -> tuple[Doubt, ...]:
    """Return the doubts that the rater has yet to look at.

    Accepting the sounds around a murmur that is only likely says nothing about it. So a method's `own_doubts`
    stay until a murmur is marked, the findings say whether there is one, or the work is finished.
    """
    has_murmur = "murmur" in annotation.findings or "murmur" in timeline_of(annotation.marks).labels
    still_open = _undecided([doubt for doubt in doubts if doubt not in own_doubts], waiting, annotation)
    still_open.update(() if has_murmur or annotation.state == "finished" else own_doubts)
    return tuple(doubt for doubt in doubts if doubt in still_open)


def _undecided(doubts: Sequence[Doubt], waiting: Sequence[Event], annotation: Annotation) -> set[Doubt]:
    """Keep the places that hold a waiting proposal or an unjudged mark, or a gap that the rater has not touched."""
    waiting_s = sorted(map(by_peak, (*waiting, *unjudged(annotation))))
    if not waiting_s:
        return set()
    decided_s = sorted((*map(by_peak, annotation.marks), *annotation.rejected_s))
    places = [(doubt.start_s - _DOUBT_MARGIN_S, doubt.end_s + _DOUBT_MARGIN_S) for doubt in doubts]
    in_unusable = contains(timeline_of(annotation.marks).spans("unusable"), [sum(place) / 2 for place in places])
    return {
        doubt
        for doubt, place, is_covered in zip(doubts, places, in_unusable, strict=True)
        if any_between(waiting_s, *place) or not (is_covered or any_between(decided_s, *place))
    }


def beyond_doubt(waiting: Sequence[Event], doubts: Sequence[Doubt]) -> tuple[Event, ...]:
    """Return the proposals that lie in no doubtful place."""
    doubted = {event for doubt in doubts for event in in_place(waiting, doubt)}
    return tuple(event for event in waiting if event not in doubted)


def successors_of(chosen: Collection[Event], waiting: Timeline[Event]) -> set[Event]:
    """Return the proposals that stand where the chosen ones stood before they were decoded again."""
    return {
        event
        for old in chosen
        for event in waiting.peaking(old.peak_s - CLOSEST_PEAKS_S, old.peak_s + CLOSEST_PEAKS_S)
        if layer_of(event.label) == layer_of(old.label)
    }


def in_doubt(items: Sequence[_Item], doubt: Doubt) -> list[_Item]:
    """Return those of the sorted items that a doubt is about: the sounds that it names, or else all in its place."""
    inside = list(in_place(items, doubt))
    return [item for item in inside if near(doubt.sounds_s, item.peak_s, SAME_TIME_S)] if doubt.sounds_s else inside


def in_place(events: Sequence[_Item], doubt: Doubt) -> Sequence[_Item]:
    first = bisect_left(events, doubt.start_s - _DOUBT_MARGIN_S, key=by_peak)
    return events[first : bisect_left(events, doubt.end_s + _DOUBT_MARGIN_S, key=by_peak)]


def _is_rejected(found: Timeline[Event], annotation: Annotation, first_events: Sequence[Event]) -> NDArray[np.bool_]:
    every, is_sound = (*found.items, *first_events), found.are(*SOUND_LABELS)
    times_s = _apart_from_murmurs_s(annotation, every)
    sounds_s = rejected_sounds_s(times_s, spans_of(every, "unusable"), found.peaks_s[is_sound])
    # A rejected murmur stays so when a changed edge beside it moves its peak.
    murmur_rejections = around(np.setdiff1d(annotation.rejected_s, times_s), SAME_TIME_S)
    holds_rejection = found.are("murmur") & (covered_s(murmur_rejections, found.starts_s, found.ends_s) > 0)
    return holds_rejection | np.where(
        is_sound,
        contains(around(sounds_s, REJECTION_REACH_S), found.peaks_s),
        contains(around(annotation.rejected_s, SAME_TIME_S), found.peaks_s),
    )


def _apart_from_murmurs_s(annotation: Annotation, events: Sequence[Event]) -> Signal:
    """Return the rejections that are not of murmurs, since those say nothing about a sound beside their peak."""
    times_s = np.array(annotation.rejected_s)
    murmurs = around([event.peak_s for event in events if event.label == "murmur"], SAME_TIME_S)
    return times_s[~contains(murmurs, times_s)]
