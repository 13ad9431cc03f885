"""What the commands do in the Beats view, and "Repeat in every beat" in the other views."""

from collections.abc import Callable
from functools import partial

from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.listening import current_row, toggle_typical_loop
from phonomark._gui.beats.stacker import ALL_TIME, Stacker
from phonomark._gui.context.actions import Handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import place
from phonomark._model.beats.editing import BeatEditor
from phonomark._model.marking.reshaping import OTHER_SOUND, Handle, span
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import BUILT_IN_LABELS, SPAN_LABELS, Label, Timed

_NUDGE_S = 0.002
_SCROLL_SHARE = 0.15
_NUDGES: dict[str, Handle] = {"nudge": "peak", "start": "start", "end": "end"}
_NEEDS_THE_WAVEFORM = ("place", "snap", "accept_visible", "select_left", "select_right", "cursor_left", "cursor_right")


class BeatCommands:
    """Wraps the recording's ordinary handlers, which still act on whatever is selected in the recording itself."""

    def __init__(self, document: Document, stacker: Stacker, edits: BeatEdits, ordinary: Handlers) -> None:
        self._document, self._session = document, document.session
        self._stacker, self._edits, self._ordinary = stacker, edits, ordinary

    def handlers(self) -> Handlers:
        """Return the handlers for the views that show the waveform."""
        return {**self._ordinary, "repeat": self._repeat, "undo": self._undo}

    def beats_view_handlers(self, pointer_time_s: Callable[[], float | None]) -> Handlers:
        """Return the handlers for the Beats view."""
        axis = self._stacker.axis

        def zoom(factor: float) -> None:
            around_s = pointer_time_s()
            axis.zoom(factor, axis.start_s + axis.length_s / 2 if around_s is None else around_s)

        return {
            **{name: handler for name, handler in self.handlers().items() if name not in _NEEDS_THE_WAVEFORM},
            **{f"label_{label}": partial(self._choose_label, label) for label in BUILT_IN_LABELS},
            **{
                f"{name}_{side}": partial(self._nudge, handle, direction)
                for name, handle in _NUDGES.items()
                for side, direction in (("left", -1), ("right", 1))
            },
            "label_unusable": self._mark_unusable,
            "swap": partial(self._edits.run, BeatEditor.swap),
            "delete": self._delete,
            "play_typical": partial(toggle_typical_loop, self._document, self._stacker),
            "previous_mark": partial(self._step_mark, -1),
            "next_mark": partial(self._step_mark, 1),
            "select_all": self._stacker.choose_all,
            "select_none": self._escape,
            "zoom_in": partial(zoom, 0.7),
            "zoom_out": partial(zoom, 1 / 0.7),
            "zoom_all": lambda: axis.show(axis.start_s, axis.duration_s),
            "taller": partial(axis.magnify, 1.25),
            "shorter": partial(axis.magnify, 0.8),
        }

    def _repeat(self) -> None:
        """Repeat the selected typical mark, or else the selected mark or proposal, or else the mark just made."""
        session, edits = self._session, self._edits
        selected: list[Timed] = [*session.selected_marks, *session.selected_proposals]
        example = selected[0] if len(selected) == 1 else None if selected else edits.last_made()
        if self._document.services.view == "beats" and (typical := edits.selected):
            edits.run(partial(BeatEditor.add, pattern=typical.mark))
        elif example:
            # Other views do not show the choice of beats, so it must not count there.
            run = partial(
                edits.run, partial(BeatEditor.repeat, example=example), None if self._stacker.is_active else ALL_TIME
            )
            self._document.proposer.when_settled(f"Repeat {example.label}", run)
        else:
            self._document.services.say("Mark it in one beat first, or select the one mark to repeat.")

    def _undo(self) -> None:
        """An edit that is still being fitted is the newest step."""
        if self._edits.busy:
            self._edits.cancel_last()
            self._document.services.say("The edit of all beats was called off.")
        else:
            self._ordinary["undo"]()

    def _choose_label(self, label: Label) -> None:
        """Relabel the selected typical mark, if it can take the label; otherwise choose the tool."""
        mark = typical.mark if (typical := self._edits.selected) else None
        self._session.select()
        self._edits.select(None)
        is_of_its_kind = mark and is_span(mark) == (label in SPAN_LABELS)
        if mark and is_of_its_kind and mark.label != label and {mark.label, label}.isdisjoint(OTHER_SOUND):
            self._edits.run(partial(BeatEditor.relabel, mark=mark, label=label))
        else:
            self._ordinary[f"label_{label}"]()

    def _mark_unusable(self) -> None:
        """Mark the selected stretch, or else the playhead's row."""
        stack, rows, row = self._stacker.stack, self._stacker.rows, current_row(self._document, self._stacker)
        if self._session.time_range:
            self._ordinary["label_unusable"]()
        elif stack and rows and row is not None and place(self._document, span("unusable", *rows.own_span(stack, row))):
            self._document.services.say("The outlined row is now marked as unusable.")
        elif row is None:
            self._document.services.say("Click the row that is unusable first.")

    def _delete(self) -> None:
        if typical := self._edits.selected:
            self._edits.select(None)
            self._edits.run(partial(BeatEditor.delete, mark=typical.mark))
        elif self._session.selected_marks or self._session.selected_proposals:
            self._ordinary["delete"]()
        else:
            self._document.services.say("Click a flag on the typical beat first.")

    def _nudge(self, handle: Handle, direction: int) -> None:
        if typical := self._edits.selected:
            shift_s = direction * _NUDGE_S
            self._edits.run(partial(BeatEditor.move, mark=typical.mark, handle=handle, shift_s=shift_s, snap=False))
        elif handle == "peak":
            self._stacker.axis.scroll(direction * _SCROLL_SHARE)

    def _step_mark(self, direction: int) -> None:
        """Select the next typical mark, going round at the end."""
        if (beat := self._stacker.typical) and beat.marks:
            selected, marks = self._edits.selected, beat.marks[::direction]
            self._session.select()
            self._edits.select(marks[(marks.index(selected) + 1) % len(marks) if selected else 0].mark)

    def _escape(self) -> None:
        self._ordinary["select_none"]()
        self._edits.select(None)
