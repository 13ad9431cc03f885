"""The mouse on the waveform: what is under it, and the gestures that place and move marks."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from PySide6.QtCore import QRectF

from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import NO_ROOM, as_mark, label_at, place, place_sound, replace_marks
from phonomark._gui.lanes.glyphs import FLAG_STRIP_PX, FLAG_WIDTH_PX
from phonomark._gui.lanes.lane import REACH_PX, Gesture, Lane, Pointer, SelectGesture
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import Layers
from phonomark._model.marking.reshaping import Handle, dragged, handle_s, span
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms import Event
from phonomark_algorithms._core import MAIN_LABELS, SOUND_LABELS, Timed, extent_s

Preview = Callable[[Timed | None, Mark | None], None]


@dataclass(frozen=True)
class PointerTarget:
    """A mark or proposal under the mouse, and the part of it that a drag would move."""

    item: Mark | Event
    handle: Handle


def target_at(lane: Lane, flags: Mapping[Mark | Event, QRectF], pointer: Pointer) -> PointerTarget | None:
    """Return what the mouse is on: a flag, a peak line, or an edge of a mark or of the selected proposal."""
    for item, flag in flags.items():
        rim = min(REACH_PX, flag.width() / 4) if is_span(item) else -1
        if flag.adjusted(rim, -1, -rim, 1).contains(pointer.x, pointer.y):
            return PointerTarget(item, "peak")
        if is_span(item) and flag.adjusted(-REACH_PX, -1, REACH_PX, 1).contains(pointer.x, pointer.y):
            return PointerTarget(item, "start" if pointer.x < flag.center().x() else "end")
    document, time_s, on_flags = lane.document, pointer.time_s, pointer.y < FLAG_STRIP_PX
    peak_reach_s = pointer.reach_s * (FLAG_WIDTH_PX / 2 / REACH_PX if on_flags else 1)
    around = (time_s - peak_reach_s, time_s + peak_reach_s)
    items: list[Mark | Event] = [*document.marks.touching(*around), *document.proposer.pending.touching(*around)]
    if not on_flags and (label := document.tool.label) not in SOUND_LABELS:
        # A murmur begins where a sound ends, and an A2 lies in its S2, so marking them must not catch that sound.
        kin = {label, *(set(MAIN_LABELS) - set(SOUND_LABELS) if label in MAIN_LABELS else ())}
        items = [item for item in items if item.label in kin]
    hits: list[tuple[float, PointerTarget]] = []
    for item in items:
        start_s, end_s = extent_s(item)
        is_sound = not is_span(item)
        if is_sound and abs(item.peak_s - time_s) <= peak_reach_s:
            hits.append((abs(item.peak_s - time_s), PointerTarget(item, "peak")))
        shows_edges = isinstance(item, Mark) or document.session.selected_proposals == {item}
        # In a narrow sound the edges would be caught by a hand that aims at the peak.
        if shows_edges and not on_flags and (not is_sound or end_s - start_s > 2 * pointer.reach_s):
            edges: tuple[tuple[Handle, float], ...] = (("start", start_s), ("end", end_s))
            hits += [
                (abs(edge_s - time_s) + pointer.reach_s / 3, PointerTarget(item, handle))
                for handle, edge_s in edges
                if abs(edge_s - time_s) <= pointer.reach_s
            ]
    return min(hits, key=lambda hit: hit[0])[1] if hits else None


def placing_hint(document: Document, time_s: float) -> str:
    """Say what a click or drag on free waveform would do."""
    label = label_at(document, time_s)
    if document.session.editor.is_locked:
        return "Locked. Click to move the playhead; drag to select."
    if document.tool.draws_span:
        return f"Drag across the {'unusable stretch' if label == 'unusable' else label}."
    return f"Click to place {label} on the nearest peak (Shift: exactly here); drag to select."


def describe(target: PointerTarget) -> str:
    """Say what the mouse is on, and what it can do there."""
    item = target.item
    if target.handle != "peak":
        return f"Drag to move the {target.handle} of this {item.label}."
    if isinstance(item, Mark):
        ectopic = ", of an ectopic beat" * item.ectopic
        return f"{item.label} at {item.peak_s:.3f} s{ectopic}. Drag to move it; Shift+drag to draw an edge."
    sure = "" if item.confidence is None else f", {min(item.confidence, 0.99):.0%} sure"
    return f"Proposed {item.label} at {item.peak_s:.3f} s{sure}. Double-click to accept it."


class DragGesture(Gesture):
    """A click selects. A drag moves a peak or an edge, and makes a proposal a mark."""

    def __init__(self, document: Document, target: PointerTarget, pressed: Pointer, preview: Preview) -> None:
        self._document, self._target, self._pressed, self._preview = document, target, pressed, preview
        item = target.item
        self._old = [item] if isinstance(item, Mark) else []
        self._mark = as_mark(document, item)
        self._fitted: Mark | None = None

    @cached_property
    def _layers(self) -> Layers:
        return self._document.session.editor.layers(without=self._old)

    def click(self) -> None:
        session, item = self._document.session, self._target.item
        marks, proposals = set(session.selected_marks), set(session.selected_proposals)
        if not self._pressed.control:
            marks, proposals = set(), set()
        if isinstance(item, Mark):
            marks ^= {item}
        else:
            proposals ^= {item}
        session.select(marks, proposals)

    def move(self, pointer: Pointer) -> None:
        if self._document.session.refuses_edits():
            return
        handle = self._target.handle
        if self._pressed.shift and handle == "peak":
            handle, time_s = "start" if pointer.time_s < self._mark.peak_s else "end", pointer.time_s
        else:
            time_s = handle_s(self._mark, handle) + pointer.time_s - self._pressed.time_s
        # Over a neighbour, the mark stays at the last place where it fitted.
        moved = dragged(self._mark, handle, self._document.session.clamped(time_s))
        self._fitted = self._layers.fitted(moved) or self._fitted
        self.stretch = extent_s(self._fitted) if self._fitted and handle != "peak" else None
        self._preview(self._target.item, self._fitted)

    def cancel(self) -> None:
        self._preview(None, None)

    def drop(self, pointer: Pointer) -> None:
        self._preview(None, None)
        session, fitted = self._document.session, self._fitted
        if session.editor.is_locked or (self._old and self._old[0] not in session.marks):
            return
        session.select(self._old)
        if fitted:
            replace_marks(self._document, f"Move {self._mark.label}", self._old, [fitted])
        else:
            self._document.services.say(NO_ROOM)


class PlaceGesture(SelectGesture):
    """With a sound chosen, a click places it and a drag selects. With a span chosen, a drag draws it."""

    def __init__(self, document: Document, pressed: Pointer, preview: Preview) -> None:
        super().__init__(document, pressed)
        self._preview = preview
        self._is_span = document.tool.draws_span and not document.session.editor.is_locked

    def click(self) -> None:
        # A click that only ends a selection must not leave a mark behind.
        start_s, end_s = self.document.session.time_range or (0.0, math.inf)
        if self._is_span or not start_s <= self.pressed.time_s <= end_s or self.document.session.refuses_edits():
            super().click()
        else:
            place_sound(self.document, self.pressed.time_s, snap=not self.pressed.shift)

    def move(self, pointer: Pointer) -> None:
        if self._is_span:
            self.stretch = extent_s(self._span(pointer))
            self._preview(None, self._span(pointer))
        else:
            super().move(pointer)

    def drop(self, pointer: Pointer) -> None:
        if self._is_span:
            self._preview(None, None)
            place(self.document, self._span(pointer))

    def cancel(self) -> None:
        self._preview(None, None)

    def _span(self, pointer: Pointer) -> Mark:
        clamped = self.document.session.clamped
        return span(self.document.tool.label, clamped(self.pressed.time_s), clamped(pointer.time_s))
