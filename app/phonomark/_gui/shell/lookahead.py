"""Work done while nothing else runs: preparing the next recording, then counting doubtful places for the list."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer

from phonomark._formats.audio import read_recording
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.proposer import decoded
from phonomark._gui.document.results import segmented, wanted_lanes
from phonomark._gui.document.workspace import Workspace
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.proposals import open_doubts, pending
from phonomark._services.analysis.segmenters import BuiltIn, Segmenters
from phonomark._services.study.reader import read_study_recording
from phonomark_algorithms import Control

_PAUSE_MS = 150
_QUICK_METHODS = ("neural", "hha")
"""The proposers whose doubts are counted in advance. The others are too slow to run unasked over a whole study."""


class Lookahead(QObject):
    """Runs one job at a time on the idle worker, and drops it as soon as the user asks for anything."""

    def __init__(self, services: AppServices, workspace: Workspace) -> None:
        super().__init__(services)
        self._services, self._workspace = services, workspace
        self.prepared: set[Path] = set()
        self._tried: set[Path] = set()
        self._counted_for = services.lanes.proposer
        """The method whose doubts the work list shows."""
        self._timer = QTimer(self, interval=_PAUSE_MS, singleShot=True)
        self._timer.timeout.connect(self._start_next)
        workspace.listed.connect(self._forget)
        for signal in (services.analysis.changed, services.study.changed, workspace.opened):
            signal.connect(self._pause)
        services.idle.changed.connect(self._timer.start)

    def close(self) -> None:
        self._timer.stop()

    def _forget(self) -> None:
        self.prepared.clear()
        self._tried.clear()

    def _pause(self, *_: object) -> None:
        self._services.idle.drop(self)
        self._timer.start()

    def _start_next(self) -> None:
        services, workspace = self._services, self._workspace
        if (
            services.analysis.jobs
            or services.study.jobs
            or services.idle.jobs
            or services.blind.proposals
            or not workspace.document
        ):
            return
        to_do, proposer = workspace.unfinished(), workspace.document.proposer.method
        if proposer != self._counted_for:
            self._counted_for, current = proposer, workspace.document.recording.path
            self._forget()
            workspace.doubt_counts = {path: count for path, count in workspace.doubt_counts.items() if path == current}
            workspace.entry_changed.emit()
        soon = [path for path in (*to_do[:1], workspace.neighbour(1)) if path and path not in self.prepared]
        uncounted = (path for path in to_do if path not in self._tried and path not in workspace.doubt_counts)
        if soon:
            self._submit(soon[0], wanted_lanes(services), proposer, self.prepared)
        elif proposer in _QUICK_METHODS and (path := next(uncounted, None)):
            self._submit(path, [proposer], proposer, self._tried)

    def _submit(self, path: Path, keys: list[str], proposer: str, done: set[Path]) -> None:
        def finish(count: int | None) -> None:
            done.add(path)
            if count is not None and self._workspace.document and path != self._workspace.document.recording.path:
                self._workspace.doubt_counts[path] = count
                self._workspace.entry_changed.emit()

        begun = self._workspace.entries[path].state != "new"
        # Only the built-in methods' results are cached.
        segmenters = {key: self._services.lanes.segmenter(key) for key in keys}
        methods = {key: each for key, each in segmenters.items() if isinstance(each, BuiltIn)}
        work = partial(self._prepare, path, methods, proposer, begun)
        self._services.idle.submit("Preparing", work, finish, on_stopped=lambda _: finish(None), owner=self)

    def _prepare(self, path: Path, methods: Segmenters, proposer: str, begun: bool, control: Control) -> int | None:
        """Fill the cache, and return the number of doubtful places. A bad file is reported when it is opened."""
        services = self._services
        try:
            stored = read_study_recording(path, services.marks_folder).chosen([services.rater]) if begun else []
            recording = read_recording(path, stored[0].work.audio.channel if stored else None, control=control)
            work = stored[0].work if stored else Annotation(recording.identity, "")
        except PhonomarkError:
            return None
        found = {key: segmented(services, recording, method, control) for key, method in methods.items()}
        if proposer not in found:
            return None
        own = found.pop(proposer)
        events, doubts = decoded(own, work, control)
        places = open_doubts(doubts, pending(events, work, own.events), work, own.own_doubts)
        return len(places) or int(not (events or work.marks))  # With nothing proposed, the whole needs a look.
