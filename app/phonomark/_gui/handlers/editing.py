"""Commands that change marks."""

from dataclasses import replace
from functools import partial

from phonomark._gui.context.actions import Handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import change_selection, place, place_sound, snap_s
from phonomark._gui.handlers.labelling import LabelCommands
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import by_peak
from phonomark._model.marking.reshaping import NUDGES, Handle, dragged, handle_s, span, swapped
from phonomark._model.marking.vocabulary import is_span

_NUDGES_PER_VIEW = 1000
_SCROLL_SHARE = 0.15


class EditCommands:
    """The handlers of the Edit, Mark and Proposals menus for one open recording."""

    def __init__(self, document: Document) -> None:
        self._document, self._session = document, document.session

    def handlers(self) -> Handlers:
        session = self._session
        return {
            **LabelCommands(self._document).handlers(),
            "save": session.save,
            "undo": partial(self._restore, undo=True),
            "redo": partial(self._restore, undo=False),
            "place": self._place,
            "snap": lambda: change_selection(self._document, "Snap", self._snapped),
            "swap": lambda: change_selection(self._document, "Swap S1 and S2", swapped),
            "unsure": self._toggle_unsure,
            "delete": self._delete,
            **{name: partial(self._nudge, *nudge) for name, nudge in NUDGES.items()},
        }

    def _place(self) -> None:
        document, session = self._document, self._session
        if not document.tool.draws_span:
            place_sound(document, session.cursor_s, snap=True)
        elif session.time_range:
            place(document, span(document.tool.label, *session.time_range))
        else:
            document.services.say("Select the stretch first, with Shift+Left and Shift+Right.")

    def _snapped(self, mark: Mark) -> Mark:
        if is_span(mark):
            return mark
        return dragged(mark, "peak", snap_s(self._document, mark.label, mark.peak_s, self._session.selected_marks))

    def _toggle_unsure(self) -> None:
        unsure = not any(mark.unsure for mark in self._session.selected_marks)
        name = "Flag as unsure" if unsure else "Clear the unsure flag"
        change_selection(self._document, name, lambda mark: replace(mark, unsure=unsure))

    def _delete(self) -> None:
        session = self._session
        marks, peaks_s = session.selected_marks, list(map(by_peak, session.selected_proposals))
        name = f"Delete {counted(len(marks), 'mark')}" if marks else f"Reject {counted(len(peaks_s), 'proposal')}"
        session.edit(lambda editor: editor.delete(name, marks, peaks_s))
        session.select()

    def _nudge(self, handle: Handle, direction: int) -> None:
        session, viewport = self._session, self._document.viewport
        if handle == "peak" and not (session.selected_marks or session.selected_proposals):
            viewport.scroll(direction * _SCROLL_SHARE)
            return
        step_s = direction * min(max(round(viewport.length_s / _NUDGES_PER_VIEW, 3), 0.001), 0.01)
        change_selection(self._document, "Nudge", lambda mark: dragged(mark, handle, handle_s(mark, handle) + step_s))

    def _restore(self, *, undo: bool) -> None:
        """Undo or redo, and bring the change into view."""
        if undo and (waiting := self._document.proposer.waiting).names:
            self._document.services.say(f"Taken back: {waiting.take_back_last()}")
            return
        session, before = self._session, self._session.marks
        name = session.editor.undo_name if undo else session.editor.redo_name
        session.edit(Editor.undo if undo else Editor.redo)
        self._document.services.say(f"{'Undone' if undo else 'Redone'}: {name}")
        viewport = self._document.viewport
        if changed_s := [mark.peak_s for mark in set(before).symmetric_difference(session.marks)]:
            viewport.reveal(min(changed_s, key=lambda time_s: abs(time_s - viewport.start_s - viewport.length_s / 2)))
