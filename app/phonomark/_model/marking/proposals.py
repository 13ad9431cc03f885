"""Which of a method's events still wait for the rater's decision."""

from bisect import bisect_left
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import timeline_of
from phonomark._model.marking.overlap import CLOSEST_PEAKS_S, Layers, by_peak, layer_of
from phonomark_algorithms import Decisions, Event
from phonomark_algorithms._core import SOUND_LABELS, Signal
from phonomark_algorithms._correction import SAME_TIME_S, rejected_sounds_s
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._intervals import Timeline, around, contains, covered_s, spans_of, union

REJECTION_REACH_S = 0.03
_DOUBT_MARGIN_S = 0.02


def near(sorted_times_s: Sequence[float], time_s: float, reach_s: float) -> bool:
    return any_between(sorted_times_s, time_s - reach_s, time_s + reach_s)


def any_between(sorted_times_s: Sequence[float], start_s: float, end_s: float) -> bool:
    index = bisect_left(sorted_times_s, start_s)
    return index < len(sorted_times_s) and sorted_times_s[index] <= end_s


def decisions_of(annotation: Annotation, events: Sequence[Event]) -> Decisions:
    """Return the fixed points for decoding `events` again. Decoders themselves know a rejected unusable stretch."""
    return Decisions(annotation.marks, tuple(_apart_from_murmurs_s(annotation, events).tolist()))


def pending(events: Sequence[Event], annotation: Annotation, first_events: Sequence[Event] = ()) -> tuple[Event, ...]:
    """Return the events that still wait for a decision.

    Left out is what is marked already, was turned down, or contradicts the rater's view of what is usable.
    `first_events` are the method's events before they were decoded again.
    """
    found, marks = Timeline(events), timeline_of(annotation.marks)
    sounds_s = marks.peaks_s[marks.are(*SOUND_LABELS)]
    holds_a_sound = np.searchsorted(sounds_s, found.ends_s, "right") > np.searchsorted(sounds_s, found.starts_s)
    is_open = (found.are("murmur") | ~holds_a_sound) & ~contains(marks.spans("unusable"), found.peaks_s)
    if annotation.rejected_s:
        is_open &= ~_is_rejected(found, annotation, first_events)
    # The overlap rule is slow, and can object only beside a mark.
    beside = union(np.column_stack([marks.starts_s - 2 * CLOSEST_PEAKS_S, marks.ends_s + 2 * CLOSEST_PEAKS_S]))
    if to_ask := np.flatnonzero(is_open & contains(beside, found.peaks_s)).tolist():
        layers = Layers(annotation.marks, annotation.audio.duration_s)
        is_open[to_ask] = [layers.room_s(events[index]) is not None for index in to_ask]
    return tuple(found.where(is_open))


def open_doubts(
    doubts: Sequence[Doubt], waiting: Sequence[Event], annotation: Annotation, likely_murmurs: Collection[Doubt] = ()
) -> tuple[Doubt, ...]:
    """Return the doubts that the rater has yet to look at.

    Accepting the sounds around a murmur that is only likely says nothing about it. So those of the doubts that are
    `likely_murmurs` stay until a murmur is marked, the findings say whether there is one, or the work is finished.
    """
    is_answered = bool(likely_murmurs) and (
        annotation.state == "finished"
        or "murmur" in annotation.findings
        or timeline_of(annotation.marks).are("murmur").any()
    )
    still_open = _undecided([doubt for doubt in doubts if doubt not in likely_murmurs], waiting, annotation)
    return tuple(doubt for doubt in doubts if (not is_answered if doubt in likely_murmurs else doubt in still_open))


def _undecided(doubts: Sequence[Doubt], waiting: Sequence[Event], annotation: Annotation) -> set[Doubt]:
    """Keep the places that hold a waiting proposal, or a gap that the rater has not touched."""
    if not waiting:
        return set()
    waiting_s = [event.peak_s for event in waiting]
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


def in_place(events: Sequence[Event], doubt: Doubt) -> Sequence[Event]:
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
