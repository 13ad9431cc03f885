"""Which of a method's events still wait for the rater's decision."""

from bisect import bisect_left
from collections.abc import Sequence

from phonomark._model.annotation import Annotation
from phonomark._model.overlap import Layers, by_peak
from phonomark_algorithms._doubt import Doubt
from phonomark_algorithms._types import SOUND_LABELS, Decisions, Event, Timed

REJECTION_REACH_S = 0.03
_SAME_PLACE_S = 0.001
_DOUBT_MARGIN_S = 0.02


def near(sorted_times_s: Sequence[float], time_s: float, reach_s: float) -> bool:
    return any_between(sorted_times_s, time_s - reach_s, time_s + reach_s)


def any_between(sorted_times_s: Sequence[float], start_s: float, end_s: float) -> bool:
    index = bisect_left(sorted_times_s, start_s)
    return index < len(sorted_times_s) and sorted_times_s[index] <= end_s


def decisions_of(annotation: Annotation, events: Sequence[Event]) -> Decisions:
    """Return the fixed points for decoding `events` again. Decoders themselves know a rejected unusable stretch."""
    return Decisions(
        annotation.marks, tuple(_rejected_sounds_s(annotation, [e for e in events if e.label == "murmur"]))
    )


def pending(events: Sequence[Event], annotation: Annotation, first_events: Sequence[Event] = ()) -> tuple[Event, ...]:
    """Leave out what is marked already, was turned down, or contradicts the rater's view of what is usable.

    `first_events` are the method's events before they were decoded again.
    """
    layers = Layers(annotation.marks, annotation.audio.duration_s)
    rejected_sounds_s = _rejected_sounds_s(annotation, (*events, *first_events))
    sounds_s = [mark.peak_s for mark in annotation.marks if mark.label in SOUND_LABELS]
    unusable = [mark for mark in annotation.marks if mark.label == "unusable"]

    def is_open(event: Event) -> bool:
        # This is the cheapest test, and in a long recording it settles thousands of events.
        if event.label != "murmur" and any_between(sounds_s, event.start_s, event.end_s):
            return False
        if layers.room_s(event) is None:
            return False
        if event.label in SOUND_LABELS:
            rejected = near(rejected_sounds_s, event.peak_s, REJECTION_REACH_S)
        else:
            rejected = near(annotation.rejected_s, event.peak_s, _SAME_PLACE_S)
        return not rejected and not _covered(unusable, event.peak_s)

    return tuple(filter(is_open, events))


def open_doubts(doubts: Sequence[Doubt], waiting: Sequence[Event], annotation: Annotation) -> tuple[Doubt, ...]:
    """Keep the places that hold a waiting proposal, or a gap that the rater has not touched."""
    if not waiting:
        return ()
    waiting_s = [event.peak_s for event in waiting]
    decided_s = sorted((*map(by_peak, annotation.marks), *annotation.rejected_s))
    unusable = [mark for mark in annotation.marks if mark.label == "unusable"]

    def is_open(doubt: Doubt) -> bool:
        around = (doubt.start_s - _DOUBT_MARGIN_S, doubt.end_s + _DOUBT_MARGIN_S)
        untouched = not any_between(decided_s, *around) and not _covered(unusable, sum(around) / 2)
        return untouched or any_between(waiting_s, *around)

    return tuple(filter(is_open, doubts))


def beyond_doubt(waiting: Sequence[Event], doubts: Sequence[Doubt]) -> tuple[Event, ...]:
    """Return the proposals that lie in no doubtful place."""
    doubted = {event for doubt in doubts for event in in_place(waiting, doubt)}
    return tuple(event for event in waiting if event not in doubted)


def in_place(events: Sequence[Event], doubt: Doubt) -> Sequence[Event]:
    first = bisect_left(events, doubt.start_s - _DOUBT_MARGIN_S, key=by_peak)
    return events[first : bisect_left(events, doubt.end_s + _DOUBT_MARGIN_S, key=by_peak)]


def _rejected_sounds_s(annotation: Annotation, events: Sequence[Event]) -> list[float]:
    """Turning down a span says nothing about a sound that happens to lie at its middle."""
    spans_s = sorted(event.peak_s for event in events if event.label not in SOUND_LABELS)
    return [time_s for time_s in annotation.rejected_s if not near(spans_s, time_s, _SAME_PLACE_S)]


def _covered(spans: Sequence[Timed], time_s: float) -> bool:
    index = bisect_left(spans, time_s, key=by_peak)
    return any((span.start_s or 0) <= time_s <= (span.end_s or 0) for span in spans[max(index - 1, 0) : index + 1])
