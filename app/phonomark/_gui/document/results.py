"""Each lane's result for one recording, computed in the background when it is wanted."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal

from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.context.services import AppServices
from phonomark._gui.context.study_lanes import Switch
from phonomark._gui.toolkit.jobs import Job, Worker
from phonomark._model.errors import PhonomarkError
from phonomark._model.recording import Recording
from phonomark._services import lihsd
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.segmenters import BuiltIn, ExpertLihsd, Segmenter, built_in_method, origin_name
from phonomark._services.analysis.user_method import UserMethod
from phonomark_algorithms import Control, Segmentation
from phonomark_algorithms._core import credited_to
from phonomark_algorithms._methods import METHODS

INTERACTIVE_METHOD = lihsd.METHOD
"""Its result follows the expert's choices, so the separator supplies it."""
_SETTLE_MS = 200
"""An editor saves in several steps, and the file may be empty or missing between them."""


class _CodeWatcher(QObject):
    """Calls `on_edited` with a method when its file, or a Python file beside it, has changed."""

    def __init__(self, parent: QObject, on_edited: Callable[[UserMethod], None]) -> None:
        super().__init__(parent)
        self._on_edited = on_edited
        self._stamps: dict[UserMethod, dict[str, tuple[int, int]]] = {}
        self._watcher: QFileSystemWatcher | None = None
        self._timer = QTimer(self, interval=_SETTLE_MS, singleShot=True)
        self._timer.timeout.connect(self._check)

    def watch(self, methods: Sequence[UserMethod]) -> None:
        """Watch these methods, and no others."""
        known = self._stamps
        self._stamps = {each: known[each] if each in known else each.code_files() for each in methods if each.file}
        if self._stamps:
            self._add_paths()

    def _add_paths(self) -> None:
        # Made late, since systems limit the number of watchers and most recordings need none.
        if self._watcher is None:
            self._watcher = QFileSystemWatcher(self)
            self._watcher.fileChanged.connect(lambda _: self._timer.start())
            self._watcher.directoryChanged.connect(lambda _: self._timer.start())
        # An editor that saves by renaming ends the watch on the file. That on its folder tells of the new one.
        paths = {str(each.file.parent) for each in self._stamps if each.file}.union(*self._stamps.values())
        if new := paths.difference(self._watcher.files(), self._watcher.directories()):
            self._watcher.addPaths(sorted(new))

    def _check(self) -> None:
        before, self._stamps = self._stamps, {method: method.code_files() for method in self._stamps}
        self._add_paths()
        for method in [each for each in before if before[each] != self._stamps[each]]:
            self._on_edited(method)


def wanted_lanes(services: AppServices) -> list[str]:
    """Return the lanes to compute, the proposer's first. Added lanes and overlays wait for the Compare view."""
    if services.blind.proposals:
        return []
    comparing, proposer = services.view == "compare", services.lanes.proposer
    switches: tuple[Switch, ...] = ("lane", "overlay", "working") if comparing else ("lane",)
    keys = [key for key in services.lanes.switched_on(*switches) if comparing or key in METHODS]
    if not comparing:  # At the first launch the others would hold the thread while they wait for the compiler.
        keys.sort(key=lambda key: key != INTERACTIVE_METHOD)
    return [proposer] * bool(proposer) + [key for key in keys if key != proposer]


def settings_of(method: str, setup: MethodSetup) -> Any:
    """Return a method's checked settings. Stored ones may have been edited, so a bad one is a PhonomarkError."""
    try:
        return METHODS[method].settings(setup.preset, setup.changes)
    except ValueError as error:
        raise PhonomarkError(f"Reset {METHODS[method].title}'s settings: {error}.") from error


def segmented(services: AppServices, recording: Recording, segmenter: Segmenter, control: Control) -> Segmentation:
    """Return a lane's result, waiting for the compiler only if it must be computed. Runs on a worker's thread."""
    if isinstance(segmenter, BuiltIn):
        if segmenter.changes:
            settings_of(segmenter.method, MethodSetup(segmenter.preset, segmenter.changes))
        if cached := services.analyzer.cached(recording, segmenter.method, segmenter.preset, segmenter.changes):
            return cached
    if (method := built_in_method(segmenter)) and METHODS[method].uses_kernels:
        services.compiler.wait(control)
    return credited_to(segmenter.segment(recording, services.analyzer, control), origin_name(segmenter))


class Results(QObject):
    """Starts the computing of the lanes that are switched on, and holds what they found or why they stopped."""

    changed = Signal(str)
    """Carries the lane's key."""
    interactive_wanted = Signal(bool)
    """Asks the separator for LiHSD's result, and carries whether it is urgent."""

    def __init__(self, parent: QObject, services: AppServices, recording: Recording) -> None:
        super().__init__(parent)
        self._services = services
        self._recording = recording
        self._jobs: dict[str, tuple[Worker, Job]] = {}
        self._started: dict[str, Segmenter] = {}
        """What each lane was last computed with."""
        self._stopped: dict[str, str] = {}
        self._watcher = _CodeWatcher(self, lambda method: self._start_again(lambda each: each == method))
        self.by_lane: dict[str, Segmentation] = {}

    @property
    def found(self) -> dict[str, Segmentation]:
        """The results of the built-in methods' own lanes, by the method's name."""
        return {key: result for key, result in self.by_lane.items() if key in METHODS}

    def refresh(self) -> None:
        """Compute what is missing or has other settings now, and again what stopped or depends on outside files."""
        for key, segmenter in list(self._started.items()):
            if isinstance(segmenter, UserMethod):
                segmenter.unload()
            if key in self._stopped or not isinstance(segmenter, BuiltIn):
                del self._started[key]
        self._compute_wanted(resume_interactive=True)

    def follow_lanes(self) -> None:
        """Compute what has just been switched on or changed, and drop the added lanes that are not on show."""
        self._compute_wanted(resume_interactive=not self.is_stopped(INTERACTIVE_METHOD))

    def follow_choices(self) -> None:
        """Compute again the lanes that use a rater's saved LiHSD choices."""
        self._start_again(lambda segmenter: isinstance(segmenter, ExpertLihsd))

    def note(self, key: str) -> str:
        """Say why a lane shows nothing, if it does not."""
        if found := self.by_lane.get(key):
            return "" if found.events else found.message or "No heart sounds found."
        return self._stopped.get(key, "Computing…")

    def warning(self, key: str) -> str:
        """Say why the sounds that a lane shows should not be trusted, if its method said so."""
        found = self.by_lane.get(key)
        return found.message if found and found.events else ""

    def is_stopped(self, key: str) -> bool:
        return key in self._stopped

    def put(self, key: str, segmentation: Segmentation | None) -> None:
        """Set a result, or with None clear it while a new one is computed."""
        self._stopped.pop(key, None)
        self.by_lane.pop(key, None)
        if segmentation:
            self.by_lane[key] = segmentation
        self.changed.emit(key)

    def stop(self, key: str, problem: str) -> None:
        """Record that a lane failed or, for an empty `problem`, was cancelled."""
        sentence = f"{problem.rstrip('.')}." if problem else "Cancelled."
        if isinstance(method := self._started.get(key), UserMethod):
            advice = "Save the file, or press F5, to run it again." if method.file else "Press F5 to run it again."
            self._stopped[key] = f"{sentence[0].upper()}{sentence[1:]} {advice}"
        else:
            verb = "read it again" if isinstance(method, ResultsFolder) else "compute it"
            self._stopped[key] = f"{sentence} Press F5 to {verb}."
        self.changed.emit(key)

    def _start_again(self, is_outdated: Callable[[Segmenter], bool]) -> None:
        self._started = {key: segmenter for key, segmenter in self._started.items() if not is_outdated(segmenter)}
        self.follow_lanes()

    def _compute_wanted(self, *, resume_interactive: bool) -> None:
        services, wanted = self._services, wanted_lanes(self._services)
        for key in [key for key in self._jobs if key not in wanted and key not in METHODS]:
            self._cancel(key)
            self.put(key, None)
        for key in wanted:
            if key != INTERACTIVE_METHOD:
                if self._started.get(key) != (segmenter := services.lanes.segmenter(key)):
                    self._compute(key, segmenter)
            elif resume_interactive:
                self.interactive_wanted.emit(key == services.lanes.proposer or services.view == "separate")
        self._watcher.watch([each for each in self._started.values() if isinstance(each, UserMethod)])

    def _cancel(self, key: str) -> None:
        self._started.pop(key, None)
        if key in self._jobs:
            worker, job = self._jobs.pop(key)
            worker.cancel(job)

    def _compute(self, key: str, segmenter: Segmenter) -> None:
        self._cancel(key)
        self._started[key] = segmenter
        self.put(key, None)
        worker = self._worker_for(segmenter)
        job = worker.submit(
            segmenter.title,
            partial(segmented, self._services, self._recording, segmenter),
            partial(self.put, key),
            on_stopped=partial(self.stop, key),
            owner=self.parent(),
            urgent=key == self._services.lanes.proposer or isinstance(segmenter, ResultsFolder),
        )
        self._jobs[key] = worker, job

    def _worker_for(self, segmenter: Segmenter) -> Worker:
        """Give each user's method a thread of its own, so that no other lane waits while it hangs."""
        services = self._services
        if not isinstance(segmenter, UserMethod):
            return services.analysis
        if not (worker := services.findChild(Worker, segmenter.source)):
            worker = Worker(services, segmenter.title)
            worker.setObjectName(segmenter.source)
            services.workers.append(worker)
        return worker
