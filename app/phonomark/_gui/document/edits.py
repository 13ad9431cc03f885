"""Edits and visits that both the mouse and the keys make."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import cast

from phonomark._gui.document.document import Document
from phonomark._gui.document.session import LONGEST_GAP_S
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.marking.marks import Mark, accepted
from phonomark._model.marking.overlap import by_peak
from phonomark._model.marking.proposals import in_doubt, unjudged
from phonomark._model.marking.reshaping import snapped_s
from phonomark._model.raters.adjudication import Dispute
from phonomark._model.review.checks import Concern
from phonomark_algorithms import Event
from phonomark_algorithms._core import Label, Timed
from phonomark_algorithms._doubts import Doubt

NO_ROOM = "Another mark is in the way."
_EXAMPLE_REACH_S = 30.0
_LEAD_IN_S, _LEAD_OUT_S = 0.9, 0.7
_MOST_AHEAD_S = 2.0
"""A long place is shown from its start: the view's middle lies at most this far into it."""


def label_at(document: Document, time_s: float) -> Label:
    """Return the label that a click at `time_s` would place."""
    before = (time_s - LONGEST_GAP_S, time_s - 0.05)
    return document.tool.label_after([*document.marks.peaking(*before), *document.proposer.pending.peaking(*before)])


def snap_s(document: Document, label: Label, time_s: float, moved: Collection[Mark] = ()) -> float:
    """Return where a sound near `time_s` should peak, going by the marks that are not `moved`, else the proposals.

    It is always found in the clear form, so that a stored time does not depend on which form is on show.
    """
    nearby = (time_s - _EXAMPLE_REACH_S, time_s + _EXAMPLE_REACH_S)
    marks = [mark for mark in document.marks.peaking(*nearby) if mark not in moved]
    return snapped_s(document.clear, label, time_s, marks, document.proposer.pending.peaking(*nearby))


def place_sound(document: Document, time_s: float, *, snap: bool) -> None:
    """Place a bare peak with the label that comes next."""
    time_s = document.session.clamped(time_s)
    label = label_at(document, time_s)
    peak_s = snap_s(document, label, time_s) if snap else time_s
    if place(document, Mark(label, peak_s)):
        document.tool.placed(label)


def place(document: Document, mark: Mark) -> bool:
    """Add a mark, or say that another is in the way. Return whether it was added."""
    if mark.label == "unusable":
        return place_unusable(document, [mark])
    document.session.select()
    change = document.session.edit(lambda editor: editor.add(f"Place {mark.label}", [mark]))
    if change and change.refused:
        document.services.say(NO_ROOM)
    return bool(change and change.added)


def place_unusable(document: Document, spans: Sequence[Mark]) -> bool:
    """Mark time as unusable, and say how many marks went with it. Return whether any was added."""
    document.session.select()
    change = document.session.edit(lambda editor: editor.mark_unusable(spans))
    if change and change.added:
        removed = f", and removed {counted(len(change.removed), 'mark')} in it" if change.removed else ""
        document.services.say(f"Marked as unusable{removed}.")
    return bool(change and change.added)


def accept(document: Document, events: Collection[Event]) -> None:
    """Turn proposals into marks, and say how many."""
    if not events:
        document.services.say("There is no proposal to accept here.")
        return
    marks = [accepted(event, document.proposer.method) for event in sorted(events, key=by_peak)]
    change = document.session.edit(lambda editor: editor.add(f"Accept {counted(len(marks), 'proposal')}", marks))
    if change is None:
        return
    document.session.select()
    left_out = f" {len(change.refused)} would have overlapped a mark." if change.refused else ""
    document.services.say(f"Accepted {counted(len(change.added), 'proposal')}.{left_out}")


def change_selection(document: Document, name: str, change: Callable[[Mark], Mark]) -> None:
    """Change the selected marks. A selected proposal becomes a mark in the act."""
    session = document.session
    old: list[Timed] = [*session.selected_marks, *session.selected_proposals]
    new = [change(as_mark(document, item)) for item in sorted(old, key=by_peak)]
    if not new:
        document.services.say("Select a mark first: click its flag, or drag across several.")
    else:
        replace_marks(document, name, old, new)


def as_mark(document: Document, item: Timed) -> Mark:
    """Return a mark as it is, and a proposal as the mark that accepting would make of it."""
    return item if isinstance(item, Mark) else accepted(cast(Event, item), document.proposer.method)


def replace_marks(
    document: Document, name: str, old: Iterable[Timed], new: Sequence[Mark], rejected_s: Sequence[float] = ()
) -> None:
    """Put new marks in the place of old marks or proposals, or say that another is in the way."""
    marks = [item for item in old if isinstance(item, Mark)]
    change = document.session.edit(lambda editor: editor.replace(name, marks, new, rejected_s))
    if change and change.refused:
        document.services.say(NO_ROOM)


def visit(document: Document, place: Doubt | Concern | Dispute) -> None:
    """Go to a place that needs a look, select what is in question there, and play it with a beat on either side."""
    middle_s = (place.start_s + place.end_s) / 2
    shown_s = min(middle_s, place.start_s + _MOST_AHEAD_S)
    document.go_to(shown_s)
    if isinstance(place, Doubt):
        marks = in_doubt(unjudged(document.session.annotation), place)
        document.session.select(marks, in_doubt(document.proposer.pending.items, place), (place.start_s, place.end_s))
        document.services.say(place.reason)
    elif isinstance(place, Concern):
        document.session.select(time_range=(place.start_s, place.end_s))
        document.services.say(f"{place.sentence} {place.advice}")
    else:
        document.adjudicator.point_at(place)
        document.session.select(time_range=(place.start_s, place.end_s))
    document.visited_s = middle_s
    document.playback.play((place.start_s - _LEAD_IN_S, place.end_s + _LEAD_OUT_S), shown_s, once=True)
