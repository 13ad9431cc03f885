"""One rater at work on one recording: the editor, the selection, the chosen label, and saving on every edit."""

import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TypeVar

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.actions import key_text
from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.context.services import AppServices
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.editor import Editor, LockedError
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import OTHER_SOUND
from phonomark._services.study.open_work import OpenWork
from phonomark_algorithms import Event
from phonomark_algorithms._core import SPAN_LABELS, Label, Timed

_Result = TypeVar("_Result")
TimeRange = tuple[float, float]
LONGEST_GAP_S = 2.0
_LONGEST_PAUSE_S = 120.0
"""Listening and thinking count as active time, and a lunch break must not."""
_FOLLOWED_BY = {**OTHER_SOUND, "A2": "P2", "P2": "A2"}


class Session(QObject):
    """Runs edits, saves them, and tells the views. It also holds the selection and the playhead."""

    edited = Signal()
    marks_changed = Signal()
    """The marks or the rejections changed."""
    selection_changed = Signal()
    cursor_moved = Signal()
    save_changed = Signal()

    def __init__(self, parent: QObject, services: AppServices, work: OpenWork) -> None:
        super().__init__(parent)
        self._services = services
        self.work, self.editor = work, work.editor
        self.editor.blind, self.editor.locks_when_done = services.blind.proposals, True
        self.selected_proposals: frozenset[Event] = frozenset()
        self.time_range: TimeRange | None = None
        self.cursor_s = 0.0
        self._told_problem = ""
        self._active_s, self._acted_at = self.annotation.active_s, time.monotonic()
        work.on_saved = lambda: services.files.post(self._show_save)

    @property
    def annotation(self) -> Annotation:
        return self.editor.annotation

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self.editor.annotation.marks

    @property
    def selected_marks(self) -> frozenset[Mark]:
        return self.editor.selection

    def refuses_edits(self) -> bool:
        """Tell whether the work is locked, and say so to the user if it is."""
        if self.editor.is_locked:
            how = f"Reopen it with {key_text(COMMANDS['reopen'])} to change it"
            self._services.say(f"This recording is {self.annotation.state}, and so locked. {how}.")
        return self.editor.is_locked

    def edit(self, action: Callable[[Editor], _Result]) -> _Result | None:
        """Run an edit, save it, and tell the views. One that the lock refuses returns None."""
        before, selected = self.annotation, self.selected_marks
        self._count_time()
        try:
            result = action(self.editor)
        except LockedError:
            self.refuses_edits()
            return None
        after = self.annotation
        if after is not before:
            self.editor.amend(replace(after, active_s=round(self._active_s, 1)))
            self.save()
            if after.marks is not before.marks or after.rejected_s is not before.rejected_s:
                self.selected_proposals = frozenset()
                self.marks_changed.emit()
            self.edited.emit()
        if after is not before or selected != self.selected_marks:
            self.selection_changed.emit()
        return result

    def save(self) -> None:
        self.work.save()
        self.save_changed.emit()

    def select(
        self, marks: Collection[Mark] = (), proposals: Collection[Event] = (), time_range: TimeRange | None = None
    ) -> None:
        self.editor.selection, self.selected_proposals = frozenset(marks), frozenset(proposals)
        self.time_range = time_range
        self._count_time()
        self.selection_changed.emit()

    def move_cursor(self, time_s: float) -> None:
        self.cursor_s = self.clamped(time_s)
        self.cursor_moved.emit()

    def clamped(self, time_s: float) -> float:
        """Return the nearest time within the recording."""
        return min(max(time_s, 0.0), self.annotation.audio.duration_s)

    def _count_time(self) -> None:
        """Add the time since the rater last acted, unless they are only looking at finished work."""
        earlier, self._acted_at = self._acted_at, time.monotonic()
        if not self.editor.is_locked:
            self._active_s += min(self._acted_at - earlier, _LONGEST_PAUSE_S)

    def _show_save(self) -> None:
        if not self.work.is_closed:
            if self.work.problem != self._told_problem:
                self._told_problem = self.work.problem
                self._services.notify(self.work.problem, topic=self.editor)
            self.save_changed.emit()


class Tool(QObject):
    """The chosen label. S1 and S2 take turns as they are placed, and so do A2 and P2."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.label: Label = "S1"
        self.draws_span = False
        """The label is drawn with a drag, and not placed with a click."""
        self._just_chosen = False

    def choose(self, label: Label, *, draws_span: bool = False) -> None:
        """Choose a label. Only a study's own label needs `draws_span`."""
        self.label, self._just_chosen = label, True
        self.draws_span = draws_span or label in SPAN_LABELS
        self.changed.emit()

    def label_after(self, earlier: Iterable[Timed]) -> Label:
        """Return the label for a click after these sounds: the other of S1 and S2, unless one was just chosen."""
        sounds = [item for item in earlier if item.label in OTHER_SOUND]
        if self._just_chosen or self.label not in OTHER_SOUND or not sounds:
            return self.label
        return OTHER_SOUND[max(sounds, key=lambda item: item.peak_s).label]

    def placed(self, label: Label) -> None:
        """Move on to the label that usually follows the one just placed."""
        self.label, self._just_chosen = _FOLLOWED_BY.get(label, label), False
        self.changed.emit()
