"""The work that a window holds in memory: what is saved, what keeps its undo history, and what quitting would lose."""

import threading
from collections.abc import Callable
from pathlib import Path

from phonomark._formats.marks_file.naming import folded, rescue_folder
from phonomark._formats.store import SaveReport, Store
from phonomark._formats.store.autosave import Autosaver
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.editor import Editor
from phonomark._model.recording import Recording


class OpenWork:
    """One rater's editor for one recording, and the state of its saving.

    The saving thread sets that state itself, so it is true even while the window is too busy to be told.
    """

    def __init__(self, store: Store, editor: Editor, *, is_placed: bool = True) -> None:
        self.store, self.editor = store, editor
        self.path = store.path
        """Where the marks belong. The store looks at the disk to tell, so it is asked only once."""
        self.on_saved: Callable[[], None] = lambda: None
        """Called from the saving thread after each try."""
        self.problem = ""
        """Why the last save did not reach the proper place, if it did not."""
        self.at_risk = False
        """The last save found no place at all."""
        self.needs_import = False
        """The last save went to a place that the next opening will not look in."""
        self.is_closed = False
        self._on_disk = editor.annotation if is_placed and editor.annotation == store.annotation else None
        self._closing = threading.Lock()
        self._autosaver = Autosaver(store, self._record_save)

    @property
    def is_saved(self) -> bool:
        """Whether this very version is on a disk.

        An equal one is not enough: after an undo, the save of the undone edit may still be on its way.
        """
        return self._on_disk is self.editor.annotation

    def save(self) -> None:
        self._autosaver.submit(self.editor.annotation)

    def amend_unsaved(self, annotation: Annotation) -> None:
        """Take a version that holds no new work, so that it need not be saved before the next edit."""
        was_saved = self.is_saved
        self.editor.amend(annotation)
        if was_saved:
            self._on_disk = annotation
        else:
            self.save()

    def flush(self) -> None:
        """Wait for the save in flight."""
        self._autosaver.flush()

    def close(self) -> None:
        """Finish saving and let go of the file. This waits for the disk."""
        with self._closing:
            if not self.is_closed:
                self.is_closed = True
                self._autosaver.close()

    def retry(self) -> None:
        """Try again to save closed work in its place. Open work does so by itself."""
        with self._closing:
            if self.is_closed:
                self._autosaver.retry()

    def _record_save(self, annotation: Annotation, report: SaveReport | FileError) -> None:
        if isinstance(report, FileError):
            self.problem = f"Your marks could not be saved anywhere. Keep the window open, or export them. {report}"
        else:
            self.problem, self._on_disk = report.problem, annotation
            self.path = self.path if report.problem else report.path
            self.needs_import = bool(report.problem) and report.path.parent != rescue_folder()
        self.at_risk = isinstance(report, FileError)
        self.on_saved()


class WorkInMemory:
    """The latest work of each rater on each recording that a window has opened."""

    def __init__(self) -> None:
        self._editors: dict[tuple[Path, str], Editor] = {}
        self._unsettled: dict[tuple[Path, str], OpenWork] = {}
        """Work that is open, or that was closed without reaching its proper place."""

    def open(self, recording: Recording, store: Store) -> OpenWork:
        """Start or resume work. It keeps its undo history, unless its file was changed from elsewhere."""
        key = recording.path, folded(store.annotation.rater)
        editor, earlier = self._editors.get(key), self._unsettled.get(key)
        only_in_memory = earlier is not None and (earlier.at_risk or earlier.needs_import)
        if editor is None or (editor.annotation != store.annotation and not only_in_memory):
            editor = self._editors[key] = Editor(store.annotation)
        editor.shown_audio = recording.identity
        work = self._unsettled[key] = OpenWork(
            store, editor, is_placed=not (earlier and earlier.problem and earlier.editor is editor)
        )
        return work

    def release(self, work: OpenWork) -> None:
        """Stop watching closed work, if it is in its place."""
        if not work.problem:
            self._unsettled = {key: other for key, other in self._unsettled.items() if other is not work}

    @property
    def has_unplaced(self) -> bool:
        """Whether a recording was left before its work had reached its place."""
        return any(work.is_closed and work.problem for work in self._unsettled.values())

    def retry(self) -> None:
        """Try again to save the work on recordings that were left. This waits for the disk."""
        for work in list(self._unsettled.values()):
            work.retry()

    def unsafe_at_exit(self) -> dict[Path, OpenWork]:
        """Wait for the saves in flight, and return by recording the work that the next launch would not find."""
        for work in self._unsettled.values():
            work.flush()
            work.retry()
        return {path: work for (path, _), work in self._unsettled.items() if work.at_risk or work.needs_import}

    def close(self) -> None:
        for work in self._unsettled.values():
            work.close()
