"""One rater at work on one recording: the editor, the selection, and saving on every edit."""

from collections.abc import Callable, Collection
from typing import TypeVar

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark
from phonomark._services.study.open_work import OpenWork
from phonomark_algorithms import Event

_Result = TypeVar("_Result")
TimeRange = tuple[float, float]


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
        self.editor.blind = services.blind
        self.selected_proposals: frozenset[Event] = frozenset()
        self.time_range: TimeRange | None = None
        self.cursor_s = 0.0
        self._told_problem = ""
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

    def edit(self, action: Callable[[Editor], _Result]) -> _Result:
        """Run an edit, save it, and tell the views."""
        before, selected = self.annotation, self.selected_marks
        result = action(self.editor)
        after = self.annotation
        if after is not before:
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
        self.selection_changed.emit()

    def move_cursor(self, time_s: float) -> None:
        self.cursor_s = self.clamped(time_s)
        self.cursor_moved.emit()

    def clamped(self, time_s: float) -> float:
        """Return the nearest time within the recording."""
        return min(max(time_s, 0.0), self.annotation.audio.duration_s)

    def _show_save(self) -> None:
        if not self.work.is_closed:
            if self.work.problem != self._told_problem:
                self._told_problem = self.work.problem
                self._services.notify(self.work.problem)
            self.save_changed.emit()
