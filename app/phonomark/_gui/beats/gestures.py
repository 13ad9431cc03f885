"""The mouse on the typical beat: moving a typical mark, and drawing or placing a new one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import Gesture, Pointer
from phonomark._model.beats.typical_beat import TypicalBeat
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import SHORTEST_SPAN_S
from phonomark._model.marking.reshaping import OTHER_SOUND, Handle, dragged, handle_s, shifted, span
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import BUILT_IN_LABELS, Label, extent_s
from phonomark_algorithms._intervals import S2_PARTS

_REDRAW_SHARE = 0.75
_LEAST_REDRAWN_SHARE = 0.5
_SHORTEST_UNASKED_S = 0.08
"""The shortest drag that draws a murmur while another label is chosen."""
_CLICK_HINT = "To add a sound, choose its label first (3 for S3, C for a click), or right-click."


def drawing_hint(document: Document, beat: TypicalBeat) -> str:
    """Say what a click or a drag on an empty part of the typical beat would do."""
    sound, stretch = _clicked_label(document, beat), _dragged_label(document)
    if sound:
        return f"Click to mark {sound} in every chosen beat that has it (Shift: in all of them, exactly here)."
    more = f" {_CLICK_HINT}" if stretch != document.tool.label else " With Shift, no beat is left out."
    return f"Drag across the {stretch} to mark it in every chosen beat.{more}"


def _clicked_label(document: Document, beat: TypicalBeat) -> Label | None:
    """Every beat has its S1, so the S1 and S2 tools can only add an S2, and only while most beats lack one."""
    label = document.tool.label
    if label in OTHER_SOUND:
        s2_count = sum(len(typical.beats) for typical in beat.marks if typical.mark.label == "S2")
        return "S2" if 2 * s2_count < len(beat.beats) else None
    return None if document.tool.draws_span else label


def _dragged_label(document: Document) -> Label:
    """A drag draws a murmur, unless another label that can recur in each beat is chosen."""
    label = document.tool.label
    return "murmur" if label in (*OTHER_SOUND, "unusable") else label


def _on_beat_s(beat: TypicalBeat, time_s: float) -> float:
    return float(np.clip(time_s, *beat.sound.times_s[[0, -1]]))


class MoveGesture(Gesture):
    """A click selects a typical mark, and a drag moves its peak or an edge. `wrap_s` tells which copy was pressed."""

    def __init__(
        self, edits: BeatEdits, beat: TypicalBeat, mark: Mark, wrap_s: float, handle: Handle, pressed: Pointer
    ) -> None:
        self._edits, self._beat, self._mark, self._pressed = edits, beat, mark, pressed
        self._shown, self._handle = shifted(mark, wrap_s), handle

    def click(self) -> None:
        self._edits.select(self._mark)

    def move(self, pointer: Pointer) -> None:
        self._edits.show_preview(self._shown, self._redrawn(pointer) or dragged(self._shown, *self._target(pointer)))

    def drop(self, pointer: Pointer) -> None:
        if redrawn := self._redrawn(pointer):
            self._edits.run(lambda editor: editor.add(redrawn, snap=not self._pressed.shift))
            return
        mark, (handle, time_s) = self._mark, self._target(pointer)
        shift_s = time_s - handle_s(self._shown, handle)
        self._edits.run(lambda editor: editor.move(mark, handle, shift_s))

    def cancel(self) -> None:
        self._edits.show_preview(None, None)

    def _redrawn(self, pointer: Pointer) -> Mark | None:
        """Return a new span if the drag runs from one edge right across this one, which is drawing and not trimming."""
        if not is_span(self._shown) or self._handle == "peak":
            return None
        near_s, far_s = extent_s(self._shown)[:: 1 if self._handle == "start" else -1]
        is_across = (pointer.time_s - near_s) / (far_s - near_s) > _REDRAW_SHARE
        return (
            span(self._shown.label, self._pressed.time_s, _on_beat_s(self._beat, pointer.time_s)) if is_across else None
        )

    def _target(self, pointer: Pointer) -> tuple[Handle, float]:
        """Return the handle that the drag moves and its new time, which stops short of the mark's other handles."""
        mark, handle = self._shown, self._handle
        time_s = handle_s(mark, handle) + pointer.time_s - self._pressed.time_s
        if self._pressed.shift and handle == "peak" and not is_span(mark):
            handle, time_s = "start" if pointer.time_s < mark.peak_s else "end", pointer.time_s
        if handle == "start":
            time_s = min(time_s, handle_s(mark, "end" if is_span(mark) else "peak") - 2 * SHORTEST_SPAN_S)
        elif handle == "end":
            time_s = max(time_s, handle_s(mark, "start" if is_span(mark) else "peak") + 2 * SHORTEST_SPAN_S)
        return handle, _on_beat_s(self._beat, time_s)


class DrawGesture(Gesture):
    """A click places the chosen sound. A drag draws a murmur, or the chosen sound with its edges."""

    def __init__(
        self, document: Document, edits: BeatEdits, beat: TypicalBeat, shown: Sequence[Mark], pressed: Pointer
    ) -> None:
        self._document, self._edits, self._beat, self._shown, self._pressed = document, edits, beat, shown, pressed

    def click(self) -> None:
        had_selection = self._edits.selected is not None
        self._edits.select(None)
        # A click that only ends a selection must not leave a mark behind.
        if had_selection:
            return
        if label := _clicked_label(self._document, self._beat):
            self._add(Mark(label, _on_beat_s(self._beat, self._pressed.time_s)))
        else:
            self._document.services.say(drawing_hint(self._document, self._beat))

    def move(self, pointer: Pointer) -> None:
        self._edits.show_preview(None, drawn := self._drawn(pointer))
        self.stretch = extent_s(drawn)

    def drop(self, pointer: Pointer) -> None:
        drawn = self._drawn(pointer)
        if handle_s(drawn, "end") - handle_s(drawn, "start") < 2 * SHORTEST_SPAN_S:
            self.cancel()
            self.click()
        elif objection := self._objection(drawn):
            self.cancel()
            self._document.services.say(objection)
        else:
            self._add(drawn)

    def cancel(self) -> None:
        self._edits.show_preview(None, None)

    def _add(self, pattern: Mark) -> None:
        snap = not self._pressed.shift
        self._edits.run(lambda editor: editor.add(pattern, snap=snap))
        if pattern.label in S2_PARTS:
            self._document.tool.placed(pattern.label)

    def _objection(self, drawn: Mark) -> str:
        """Say why a drag is taken for one that missed a grip. It must not replace a span in every beat."""
        (start_s, end_s), label = extent_s(drawn), drawn.label
        is_chosen = self._document.tool.label == label
        for old in (mark for mark in self._shown if is_span(drawn) and mark.label == label):
            old_start_s, old_end_s = extent_s(old)
            is_small = end_s - start_s < _LEAST_REDRAWN_SHARE * (old_end_s - old_start_s)
            if start_s < old_end_s and old_start_s < end_s and (is_small or not is_chosen):
                return f"Nothing was changed. Drag a grip of the {label}, or choose its label and drag right across it."
        if not is_chosen and end_s - start_s < _SHORTEST_UNASKED_S:
            return "Nothing was changed. Drag a grip to move an edge, or press M first to draw so short a murmur."
        return ""

    def _drawn(self, pointer: Pointer) -> Mark:
        ends_s = (_on_beat_s(self._beat, time_s) for time_s in (self._pressed.time_s, pointer.time_s))
        drawn = span(_dragged_label(self._document), *ends_s)
        if drawn.label not in BUILT_IN_LABELS and not self._document.tool.draws_span:
            # With two edges, a study's own sound would be taken for a span.
            return Mark(drawn.label, drawn.peak_s)
        sound = self._beat.sound
        inside = (sound.times_s >= handle_s(drawn, "start")) & (sound.times_s <= handle_s(drawn, "end"))
        if is_span(drawn) or not inside.any():
            return drawn
        return replace(drawn, peak_s=float(sound.times_s[inside][sound.envelope[inside].argmax()]))
