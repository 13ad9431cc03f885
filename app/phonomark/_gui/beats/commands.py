"""What the commands do in the Beats view, and "Repeat in every beat" in the other views."""

from collections.abc import Callable
from functools import partial

import numpy as np

from phonomark._gui.beats.edits import BeatEdits, Plan
from phonomark._gui.beats.stacker import ALL_TIME, Stacker
from phonomark._gui.context.actions import Handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import place_unusable
from phonomark._gui.document.proposer import MARK_ONE_BEAT
from phonomark._model.beats.editing import BeatEditor
from phonomark._model.beats.example import Item
from phonomark._model.marking.reshaping import NUDGES, OTHER_SOUND, Handle, span
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import BUILT_IN_LABELS, SPAN_LABELS, Label
from phonomark_algorithms._intervals import Spans, contains, union

_NUDGE_S = 0.002
_SCROLL_SHARE = 0.15
_NEEDS_THE_WAVEFORM = ("place", "snap", "accept_visible", "select_left", "select_right", "cursor_left", "cursor_right")


class BeatCommands:
    """Wraps the recording's ordinary handlers, which still act on whatever is selected in the recording itself."""

    def __init__(self, document: Document, stacker: Stacker, edits: BeatEdits, ordinary: Handlers) -> None:
        self._document, self._session = document, document.session
        self._stacker, self._edits, self._ordinary = stacker, edits, ordinary

    def handlers(self) -> Handlers:
        """Return the handlers for the views that show the waveform."""
        answers = {name: partial(self._answer, name, self._ordinary[name]) for name in ("accept", "delete")}
        fit_edges = partial(self._run_when_settled, "Fit edges", BeatEditor.fit_edges)
        return {**self._ordinary, **answers, "repeat": self._repeat, "fit_edges": fit_edges, "undo": self._undo}

    def beats_view_handlers(self) -> Handlers:
        """Return the handlers for the Beats view."""
        return {
            **{name: handler for name, handler in self.handlers().items() if name not in _NEEDS_THE_WAVEFORM},
            **{f"label_{label}": partial(self._choose_label, label) for label in BUILT_IN_LABELS},
            **{name: partial(self._nudge, *nudge) for name, nudge in NUDGES.items()},
            "label_unusable": self._mark_unusable,
            "swap": partial(self._edits.run, BeatEditor.swap),
            "delete": partial(self._answer, "delete", self._delete),
            "ectopic": partial(self._on_rows, "ectopic"),
            "unsure": partial(self._on_rows, "unsure"),
            "play_typical": self._stacker.toggle_typical_loop,
            "previous_mark": partial(self._step_mark, -1),
            "next_mark": partial(self._step_mark, 1),
            "select_all": self._stacker.choose_all,
            "select_none": self._escape,
        }

    def _repeat(self) -> None:
        """Repeat the selected typical mark, or else what is selected or was just marked, alone or with its cycle."""
        session, edits = self._session, self._edits
        pointed: tuple[Item, ...] = (*session.selected_marks, *session.selected_proposals)
        if not pointed and (last := edits.last_made()):
            pointed = (last,)
        if self._document.services.view == "beats" and (typical := edits.selected):
            edits.run(partial(BeatEditor.add, pattern=typical.mark))
        elif pointed:
            self._run_when_settled("Repeat in every beat", pointed)
        else:
            self._document.services.say(MARK_ONE_BEAT)

    def _answer(self, name: str, otherwise: Callable[[], object]) -> None:
        """If an unmarked sound is selected, mark it in every beat or dismiss it."""
        checker, stretch = self._document.checker, self._session.time_range
        if not (sound := next((each for each in checker.unmarked if (each.start_s, each.end_s) == stretch), None)):
            otherwise()
            return
        self._session.select()
        if name == "accept":
            self._edits.run(partial(BeatEditor.mark_recurring, events=sound.events), ALL_TIME)
        else:
            checker.dismiss_checks([sound])
            self._document.services.say("Dismissed: this sound will not be asked about again.")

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

    def _rows_spans(self) -> Spans | None:
        """Return the time of the chosen rows or, while all are chosen, of the outlined one. Say so if there is none."""
        rows, is_chosen = self._stacker.rows, self._stacker.is_chosen
        if rows and is_chosen.any() and not is_chosen.all():
            chosen = np.flatnonzero(np.isin(rows.beats, np.flatnonzero(is_chosen)))
            return union(rows.own_span(row) for row in chosen.tolist())
        if rows and (row := self._stacker.current_row()) is not None:
            return union([rows.own_span(row)])
        self._document.services.say("Click a row first, or drag across several.")
        return None

    def _mark_unusable(self) -> None:
        if self._session.time_range:
            self._ordinary["label_unusable"]()
        elif (spans := self._rows_spans()) is not None:
            place_unusable(self._document, [span("unusable", *each) for each in spans.tolist()])
            self._stacker.choose_all()

    def _on_rows(self, name: str) -> None:
        """Run an ordinary command on what is selected, or else on the typical mark's members, or else on the rows."""
        session, stack, typical = self._session, self._stacker.stack, self._edits.selected
        if session.selected_marks or session.selected_proposals or not stack:
            self._ordinary[name]()
            return
        if typical and name == "unsure":
            items = [stack.items.items[index] for index in typical.items.tolist()]
        elif (spans := self._rows_spans()) is not None:
            items = stack.items.where(contains(spans, stack.items.peaks_s))
        else:
            return
        # The rows may be an edit behind.
        session.select(set(session.marks).intersection(items), set(self._document.proposer.pending.items) & set(items))
        before = session.annotation
        self._ordinary[name]()
        session.select()
        if session.annotation is not before:
            self._document.services.say(f"Done: {session.editor.undo_name}")
            if name == "delete":
                self._stacker.choose_all()

    def _delete(self) -> None:
        if typical := self._edits.selected:
            self._edits.select(None)
            self._edits.run(partial(BeatEditor.delete, mark=typical.mark))
        else:
            self._on_rows("delete")

    def _run_when_settled(self, name: str, plan: Plan | tuple[Item, ...]) -> None:
        # Other views do not show the choice of beats, so it must not count there.
        run = partial(self._edits.run, plan, None if self._stacker.is_active else ALL_TIME)
        self._document.proposer.when_settled(name, run)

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
