"""Saving in the background, so that no edit waits for a disk."""

import threading
from collections.abc import Callable

from phonomark._formats.disk.error_log import log_error
from phonomark._formats.store import SaveReport, Store
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation

RETRY_S = 3.0


class Autosaver:
    """Saves the latest annotation at once, and keeps trying until it is in its proper place.

    `on_saved` is called from the saving thread. A retry that ends like the try before it is not reported again.
    """

    def __init__(self, store: Store, on_saved: Callable[[Annotation, SaveReport | FileError], None]) -> None:
        self._store, self._on_saved = store, on_saved
        self._changed = threading.Condition()
        self._waiting: Annotation | None = None
        self._is_saving = self._closing = False
        self._unplaced: Annotation | None = None
        self._problem = ""
        self._thread = threading.Thread(target=self._run, name="autosave", daemon=True)
        self._thread.start()

    def submit(self, annotation: Annotation) -> None:
        with self._changed:
            self._waiting = annotation
            self._changed.notify_all()

    def flush(self) -> None:
        """Wait until all that was submitted has been tried, and its outcome reported."""
        with self._changed:
            self._changed.wait_for(lambda: not self._is_saving and (self._closing or not self._waiting))
        if self._closing:
            self._thread.join()

    def close(self) -> None:
        """Save what is waiting, then close the store."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()
        self._store.close()

    def retry(self) -> None:
        """After `close`, try once more to put the work in its place. This waits for the disk."""
        if self._unplaced and self._store.reclaim():
            self._try(None)
            self._store.close()

    def _run(self) -> None:
        closing = False
        while not closing:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing, RETRY_S if self._unplaced else None)
                fresh, self._waiting, closing = self._waiting, None, self._closing
                self._is_saving = True
            self._try(fresh)
            with self._changed:
                self._is_saving = False
                self._changed.notify_all()

    def _try(self, fresh: Annotation | None) -> None:
        if annotation := fresh or self._unplaced:
            outcome = self._save(annotation)
            problem = outcome.problem if isinstance(outcome, SaveReport) else str(outcome)
            if fresh or problem != self._problem:
                self._report(annotation, outcome)
            self._unplaced, self._problem = annotation if problem else None, problem

    def _save(self, annotation: Annotation) -> SaveReport | FileError:
        try:
            return self._store.save(annotation)
        except FileError as error:
            return error
        except Exception as error:  # Were this thread to die, every later edit would be lost unnoticed.
            log_error(error)
            return FileError(self._store.path, f"an unexpected error stopped the save ({type(error).__name__})")

    def _report(self, annotation: Annotation, outcome: SaveReport | FileError) -> None:
        try:
            self._on_saved(annotation, outcome)
        except Exception as error:
            log_error(error)
