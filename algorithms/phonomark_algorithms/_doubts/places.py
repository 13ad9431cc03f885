"""The stretches of a result that a physician should check, each with its cause.

The list is the one that holds the most expected errors after a price for each sound in it and for each entry. So
doubtful sounds that lie near one another share an entry, and a slight doubt about a single sound gets none.
"""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from phonomark_algorithms._core.types import Doubt, Event, Segmentation, Signal
from phonomark_algorithms._doubts.risks import Cause, risks_by_cause
from phonomark_algorithms._intervals.spans import contains, nearest, spans_of
from phonomark_algorithms._intervals.timeline import Timeline, s1_and_s2
from phonomark_algorithms._signal.runs import two_state_viterbi

WORTH_A_LOOK = 0.06
"""A sound with a lower chance of being wrong is not counted as doubtful."""

_SOUND_PRICE, _ENTRY_PRICE = 0.05, 0.08
"""What a listed sound and an entry cost the physician, in expected errors. Chosen on circor-train."""
_UNUSABLE_RISK_A_SECOND = 0.4
_NAME_CHECK_RISK = 0.1
_BESIDE_S = 0.15
_RELABELLED_WITHIN_S = 0.06
_LASTING_CAUSES = ("murmur", "name")
_LASTING_GAP_S = 8.0
"""A murmur or a swap of names does not come and go, so its entries are joined over gaps up to this."""
_SENTENCES: dict[Cause, str] = {
    "name": "Check which is S1: the names may be swapped",
    "murmur": "{sounds} {is} buried in the murmur{beats}",
    "noise": "Noise lies over {sounds}{beats}",
    "faint": "{sounds} {is} faint{beats}",
    "unclear": "{sounds} {has} no clear peak{beats}",
    "no R peak": "S1 has no R peak{beats}: ectopic, or noise?",
    "out of step": "An early or late beat: ectopic, or a wrong mark?",
    "two S1": "Two S1 in a row: an S2 missing, or a wrong name?",
    "two S2": "Two S2 in a row: an S1 missing, or a wrong name?",
    "missing beat": "A long pause: is a beat missing?",
    "saturated": "The recorder is overloaded: check that this is unusable",
    "unusable": "No heartbeat heard: check that this is unusable",
}
_MINOR_SHARE = 1 / 3
"""A label with fewer doubtful sounds than this share of the other's is not mentioned."""


def doubts_of(result: Segmentation, events: Sequence[Event] | None = None) -> tuple[Doubt, ...]:
    """Return what a physician should check in a result. `events` replace its own after it was decoded again.

    The window and `analyze` both show this list. A result that should not be trusted is one doubt from end to end.
    """
    events = result.events if events is None else events
    if result.message and s1_and_s2(result.events).items and events:
        doubts: tuple[Doubt, ...] = (Doubt(*_extent_s(events), 1.0, result.message, "untrusted"),)
    else:
        doubts = doubtful_places(events, names_are_settled=result.used_ecg, renamed_s=_renamed_s(result.events, events))
    return tuple(sorted((*doubts, *_own_doubts(result, events)), key=attrgetter("start_s")))


def doubtful_places(
    events: Sequence[Event],
    *,
    least: float = _SOUND_PRICE,
    names_are_settled: bool = False,
    renamed_s: Sequence[float] = (),
) -> tuple[Doubt, ...]:
    """Return the doubts that the events themselves raise, sorted by time. `least` is the price of a sound.

    `renamed_s` are the peaks of marks that contradict the method's names. Each answers the check of its whole run.
    """
    # That a cry or knock is unusable is too plain to ask about.
    judged = (event for event in events if event.label in ("S1", "S2", "unusable") and event.concern != "loud")
    items = Timeline(sorted(judged, key=attrgetter("peak_s")))
    if not items.items:
        return ()
    is_sound = ~items.are("unusable")
    causes: list[Cause] = ["unusable"]
    table = (_UNUSABLE_RISK_A_SECOND * (items.ends_s - items.starts_s) * ~is_sound)[None]
    asks_name = np.zeros(len(is_sound), bool)
    if is_sound.any():
        risks, checks = risks_by_cause(Timeline(items.where(is_sound)), events, renamed_s)
        causes, table = [*causes, *risks], np.pad(table, ((0, len(risks)), (0, 0)))
        table[1:, is_sound], asks_name[is_sound] = list(risks.values()), checks & (not names_are_settled)
    expected = np.where(is_sound, 1 - np.prod(1 - table[1:], axis=0), table[0])
    expected = np.maximum(expected, _NAME_CHECK_RISK * asks_name)
    margins = np.where(asks_name, np.maximum(expected - least, _ENTRY_PRICE), expected - least)
    is_listed = two_state_viterbi(np.append(margins, -np.inf), _ENTRY_PRICE / 2)

    def cause_in(place: slice) -> Cause:
        return "name" if asks_name[place].any() else causes[table[:, place].sum(axis=1).argmax()]

    places: list[slice] = []
    # Unusable time and the sounds beside it are different matters, and never share an entry.
    is_cut = np.diff(is_listed, prepend=False) | np.diff(is_sound, prepend=True, append=True)
    for first, last in pairwise(np.flatnonzero(is_cut).tolist()):
        if not is_listed[first] or margins[first:last].sum() <= 0:
            continue
        cause = cause_in(slice(first, last))
        is_near = bool(places) and items.starts_s[first] - items.ends_s[places[-1].stop - 1] <= _LASTING_GAP_S
        is_near = is_near and bool(is_sound[places[-1].stop : first].all())
        if is_near and cause in _LASTING_CAUSES and cause == cause_in(places[-1]):
            first = places.pop().start
        places.append(slice(first, last))
    return tuple(_doubt(items, at, cause_in(at), table[causes.index(cause_in(at))], expected) for at in places)


def _own_doubts(result: Segmentation, events: Sequence[Event]) -> list[Doubt]:
    """Return the method's own doubts, without those whose beat has since been renamed or found unusable."""
    if events is result.events or not result.own_doubts:
        return list(result.own_doubts)
    first_labels = {sound.start_s: sound.label for sound in s1_and_s2(result.events).items}
    renamed_s = {s.start_s for s in s1_and_s2(events).items if first_labels.get(s.start_s, s.label) != s.label}
    unusable = spans_of(events, "unusable")
    return [
        doubt
        for doubt in result.own_doubts
        if doubt.start_s not in renamed_s and not contains(unusable, (doubt.start_s + doubt.end_s) / 2)
    ]


def _renamed_s(first_events: Sequence[Event], events: Sequence[Event]) -> list[float]:
    """Return the peaks of the user's marks that lie on a first proposal of the other name."""
    if events is first_events:
        return []
    first, marks = s1_and_s2(first_events), s1_and_s2(event for event in events if event.confidence == 1)
    if not first.items:
        return []
    closest = nearest(first.peaks_s, marks.peaks_s)
    is_same_sound = np.abs(first.peaks_s[closest] - marks.peaks_s) <= _RELABELLED_WITHIN_S
    return [mark.peak_s for mark in marks.where(is_same_sound & (first.are("S2")[closest] != marks.are("S2")))]


def _doubt(items: Timeline[Event], place: slice, cause: Cause, risks: Signal, expected: Signal) -> Doubt:
    """Describe one place. `risks` are those of its cause alone."""
    own = Timeline(items.items[place])
    has_cause = risks[place] >= min(WORTH_A_LOOK, risks[place].max())
    is_s1, is_s2 = own.are("S1"), own.are("S2")
    all_beats = int(max(is_s1.sum(), is_s2.sum()))
    if all(item.concern == "saturated" for item in own.items):
        cause = "saturated"
    reason = reason_for(cause, int(np.sum(has_cause & is_s1)), int(np.sum(has_cause & is_s2)), all_beats)
    sounds_s = own.peaks_s[(has_cause | (cause == "name")) & (is_s1 | is_s2)]
    score = min(float(expected[place].max()), 1.0)
    return Doubt(*_with_pauses(items.items, place), score, reason, cause, tuple(sounds_s.tolist()))


def _extent_s(events: Sequence[Event]) -> tuple[float, float]:
    return min(event.start_s for event in events), max(event.end_s for event in events)


def _with_pauses(events: Sequence[Event], place: slice) -> tuple[float, float]:
    """Reach up to halfway to the neighbours, because the sound that a wrong proposal missed lies beside it."""
    (start_s, end_s), first, last = _extent_s(events[place]), place.start, place.stop
    before_s = (start_s - events[first - 1].end_s) / 2 if first and events[first].label != "unusable" else 0
    after_s = (events[last].start_s - end_s) / 2 if last < len(events) and events[last - 1].label != "unusable" else 0
    return start_s - min(max(before_s, 0), _BESIDE_S), end_s + min(max(after_s, 0), _BESIDE_S)


def reason_for(cause: Cause, s1_count: int, s2_count: int, all_beats: int) -> str:
    """Say what is to be checked, given how many S1 and S2 have this cause and how many beats the entry spans."""
    if cause == "two S1" and s1_count > 3 and not s2_count:
        return "Only one sound a beat was heard: is there an S2?"
    beats = max(s1_count, s2_count)
    labels = [label for label, count in (("S1", s1_count), ("S2", s2_count)) if count >= _MINOR_SHARE * beats]
    words = {"is": "is", "has": "has"} if len(labels) == 1 else {"is": "are", "has": "have"}
    share = f"{beats} of {all_beats}" if all_beats > beats + 1 else str(beats)
    return _SENTENCES[cause].format(
        sounds=" and ".join(labels), beats=f", in {share} beats" if beats > 1 else "", **words
    )
