"""The open study and the open recording, and getting from one recording to another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from phonomark._formats.audio import find_recordings
from phonomark._formats.signals import UnclearSignalError
from phonomark._formats.store import autosave
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document, LoadedRecording, load
from phonomark._gui.document.overview import StudyOverview
from phonomark._model.blind import Blinding
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._services.study.final import DONE_STATES
from phonomark._services.study.open_work import OpenWork, WorkInMemory
from phonomark._services.study.reader import NO_RECORDINGS, read_study
from phonomark._services.study.take_back import is_parcel
from phonomark._services.study.work_list import Entry, Listing, list_work
from phonomark._services.system.faults import one_line
from phonomark_algorithms import CancelledError, Control

ALL_DONE = "all done"
"""The topic of the notice that nothing is left to do, which reopening a recording withdraws."""


@dataclass(frozen=True)
class _Request:
    """A recording to open, with all that decides what is read for it."""

    path: Path
    channel: int | None
    rater: str
    marks_folder: Path | None


class Workspace(QObject):
    """Lists the study, and opens and closes its recordings, one at a time."""

    listed = Signal()
    entry_changed = Signal()
    closing = Signal()
    """The document is about to go, and is still whole."""
    opened = Signal(object)
    """Carries the new document, or None."""
    unclear = Signal(object)
    """Carries the question that must be answered before a recording can open."""
    received = Signal(object)
    """Carries the zip files and marks files that were to be opened, and hold a hand-out or a rater's work."""
    sending_wanted = Signal()

    def __init__(self, services: AppServices) -> None:
        super().__init__(services)
        self._services = services
        self.roots: list[Path] = []
        self.listing = Listing()
        self.overview = StudyOverview(self, services)
        self.entries: dict[Path, Entry] = {}
        self.order: list[Path] = []
        """The recordings as the work list shows them."""
        self.doubt_counts: dict[Path, int] = {}
        self.document: Document | None = None
        self._shown: _Request | None = None
        self._wanted: _Request | None = None
        self._loading = False
        self._on_opening: list[tuple[_Request, Callable[[], object]]] = []
        self._work = WorkInMemory()
        retrying = QTimer(self, interval=round(1000 * autosave.RETRY_S))
        retrying.timeout.connect(self._retry_saving)
        retrying.start()

    @property
    def current(self) -> Path | None:
        """The recording that is open or on its way."""
        return self._wanted.path if self._wanted else None

    @property
    def folder(self) -> Path | None:
        return None if not self.roots else self.roots[0] if self.roots[0].is_dir() else self.roots[0].parent

    @property
    def study(self) -> Path | list[Path]:
        return self.roots[0] if self.roots == [self.folder] else list(self.entries)

    @property
    def raters(self) -> list[str]:
        """Everyone with marks in the study, and whoever is rating now."""
        return sorted({self._services.rater, *(rater for entry in self.entries.values() for rater in entry.raters)})

    def open_paths(self, paths: Sequence[Path], at: Path | None = None) -> None:
        """Open files or folders as a study, at `at` or else where this rater stopped."""
        services, roots = self._services, [path.absolute() for path in paths]
        services.learn_names(roots)
        if parcels := list(filter(is_parcel, roots)):
            if len(parcels) == len(roots):
                self.received.emit(parcels)
                return
            roots = [root for root in roots if root not in parcels]  # As when a shell's * names marks files too.
        services.files.drop(self)
        # A name that a plan gave holds only in its own study.
        rater = services.rater if roots == self.roots or services.adjudicating else services.preferences.rater
        work = partial(_list, roots, rater, services.marks_folder, services.preferences.hide_names)
        services.files.submit("Listing recordings", work, partial(self._show_list, roots, at), owner=self)

    def reload_with(self, change: Callable[[], object]) -> None:
        """Change the rater, the mode or the marks folder, and read everything again. Waiting commands go first."""

        def reload() -> None:
            at, self._wanted = self.current, None
            self._close_document()
            change()
            self.entries, self.order = {}, []
            self.listed.emit()
            self.opened.emit(None)
            if self.roots:
                self.open_paths(self.roots, at)

        self.after_waiting(reload)

    def after_waiting(self, action: Callable[[], object]) -> None:
        """Run `action` once the open recording has no command that waits for its proposals."""
        if self.document and self.document.proposer.waiting.names:
            # From the event loop, since the last command may be in the midst of an edit.
            again = partial(self._services.files.post, partial(self.after_waiting, action))
            self.document.proposer.waiting.afterwards(again)
        else:
            action()

    def once_open(self, action: Callable[[], object]) -> None:
        """Run `action` now or, if another recording is on its way, as soon as that shows."""
        if self._wanted and self._wanted != self._shown:
            self._on_opening.append((self._wanted, action))
        else:
            action()

    def open_recording(self, path: Path, channel: int | None = None) -> None:
        services = self._services
        services.learn_names([path])
        self._wanted = _Request(path, channel, services.rater, services.marks_folder)
        self._load_wanted()

    def cancel_opening(self) -> None:
        self._wanted, self._on_opening = self._shown, []
        self.entry_changed.emit()

    def neighbour(self, step: int) -> Path | None:
        order = self.order if self.current in self.order else list(self.entries)
        index = order.index(self.current) + step if self.current in order else -1
        return order[index] if 0 <= index < len(order) else None

    def unfinished(self) -> list[Path]:
        """Return what is left to do: the same person's first, then from the next recording on, then from the top."""
        index = self.order.index(self.current) if self.current in self.order else -1
        ahead = self.order[index + 1 :] + self.order[: max(index, 0)]
        if self.current in self.entries and (person := self.entries[self.current].person):
            ahead.sort(key=lambda path: self.entries[path].person != person)
        return [path for path in ahead if self.entries[path].state not in DONE_STATES]

    def close(self) -> None:
        """Wait until every edit is on disk."""
        self._wanted = None
        self._close_document()
        self._work.close()

    def _follow_plan(self, listing: Listing) -> None:
        services = self._services
        services.adjudicating = listing.rater == CONSENSUS
        services.planned_name = "" if listing.rater in (CONSENSUS, services.preferences.rater) else listing.rater
        services.plan, services.questions = listing.binding_plan, listing.plan.question_fields if listing.plan else {}
        # Whether proposals are hidden belongs to the recording on show, and changes with it.
        services.enforced = Blinding(listing.hides_names, bool(self.document) and services.enforced.proposals)
        self.overview.read(self.study, listing)

    def _show_list(self, roots: list[Path], at: Path | None, listing: Listing) -> None:
        preferences, entries = self._services.preferences, listing.entries
        self.roots, self.listing, self.entries = roots, listing, {entry.path: entry for entry in entries}
        self._follow_plan(listing)
        self._services.name_hider.learn(self.entries)
        self.order, self.doubt_counts = list(self.entries), {}
        if len(roots) == 1:
            preferences.add_recent(str(roots[0]))
        self._services.lanes.open_study(self.folder, {entry.path: entry.name for entry in entries})
        self.listed.emit()
        stopped_at = Path(preferences.resume_at.get(self._resume_key(), ""))
        listed = self.order or list(self.entries)
        to_do = (path for path in listed if self.entries[path].state not in DONE_STATES)
        self.open_recording(next(path for path in (at, stopped_at, *to_do, listed[0]) if path and path in listed))

    def _resume_key(self) -> str:
        return one_line(f"{self._services.rater}:{self.roots[0]}")

    def _load_wanted(self) -> None:
        request = self._wanted
        if self._loading or request is None or request == self._shown:
            self.entry_changed.emit()
            return
        if self.document and self.document.proposer.waiting.names:
            self.entry_changed.emit()
            self.after_waiting(self._load_wanted)
            return
        if self._shown and self._shown.path == request.path:
            # The open marks file must be let go before it can be opened again.
            self._close_document()
            self.opened.emit(None)
        self._loading = True
        self._services.files.submit(
            "Opening",
            partial(self._load, request),
            partial(self._show_loaded, request),
            on_stopped=partial(self._show_failure, request),
        )

    def _load(self, request: _Request, control: Control) -> LoadedRecording | None:
        """Read a recording. The job itself is never cancelled, since an opened marks file has to be closed again."""
        control = replace(control, is_cancelled=lambda: request != self._wanted)
        try:
            form = self._services.preferences.form
            return load(request.path, request.channel, request.rater, request.marks_folder, form, control)
        except CancelledError:
            return None
        except UnclearSignalError as error:
            self._services.files.post(partial(self.unclear.emit, error.question))
            raise FileError(error.path, "to open it, choose File > Sample rate and signal") from error

    def _show_loaded(self, request: _Request, loaded: LoadedRecording | None) -> None:
        self._loading = False
        if loaded is None or request != self._wanted or (self.document and self.document.proposer.waiting.names):
            if loaded:
                self._services.files.submit("Closing", lambda _: loaded.store.close(), lambda _: None)
            self._load_wanted()
            return
        self._close_document()
        entry = self.entries.get(request.path)
        title = one_line(entry.name if entry else request.path.name)
        self._services.learn_names(loaded.store.named)
        work = self._work.open(loaded.recording, loaded.store)
        self._services.enforced = replace(self._services.enforced, proposals=bool(entry and entry.unaided))
        if entry and entry.site and not work.editor.annotation.site:
            work.amend_unsaved(replace(work.editor.annotation, site=entry.site))
        self._shown, self.document = request, Document(self._services, loaded, work, title)
        self.document.session.edited.connect(self._update_entry)
        self.document.places_changed.connect(self._update_doubts)
        self._services.preferences.resume_at[self._resume_key()] = str(request.path)
        self._services.files.submit("Saving", lambda _: self._services.preferences.save(), lambda _: None)
        # The methods get to work while the widgets are built.
        self.document.results.refresh()
        self.opened.emit(self.document)
        self._update_entry()
        self.document.announce(loaded.warnings)
        waiting, self._on_opening = self._on_opening, []
        for wanted, action in waiting:
            if wanted == request:
                action()

    def _show_failure(self, request: _Request, problem: str) -> None:
        self._loading = False
        if request == self._wanted:
            self.after_waiting(partial(self._show_problem, request, problem))
        else:
            self._load_wanted()

    def _show_problem(self, request: _Request, problem: str) -> None:
        if request == self._wanted:
            # The position stays, so that the next key moves on past the bad file.
            self._close_document()
            self.opened.emit(None)
            self._services.notify(problem)
            self.entry_changed.emit()

    def _close_document(self) -> None:
        document, self.document, self._shown = self.document, None, None
        if document is None:
            return
        self.closing.emit()
        document.stop_work()
        self._services.preferences.visible_s = document.viewport.chosen_length_s
        work = document.session.work
        self._services.files.submit("Saving", lambda _: work.close(), lambda _: self._forget(document))

    def _forget(self, document: Document) -> None:
        """Let a closed recording go. If its last save failed, say so now that the next one is on show."""
        work = document.session.work
        tell = partial(self._tell_saving, document.title, work)
        work.on_saved = partial(self._services.files.post, tell)
        self._work.release(work)
        tell()
        document.deleteLater()

    def _retry_saving(self) -> None:
        """Save the work on recordings that were left while the disk was full or gone."""
        if self._work.has_unplaced and not self._services.files.jobs:
            self._services.files.submit("Saving", lambda _: self._work.retry(), lambda _: None)

    def _tell_saving(self, title: str, work: OpenWork) -> None:
        self._services.notify(work.problem and f"{title}: {work.problem}", topic=work.editor)

    def unsafe_at_exit(self) -> list[str]:
        """Wait for the saves in flight, and say for each recording why its work would be lost or hard to find."""
        unsafe = self._work.unsafe_at_exit()
        names = {path: self.entries[path].name if path in self.entries else path.name for path in unsafe}
        return [one_line(f"{names[path]}: {work.problem}") for path, work in unsafe.items()]

    def _update_entry(self) -> None:
        if self.document and (entry := self.entries.get(self.document.recording.path)):
            work = self.document.session.annotation
            if work.state != entry.state:
                self._services.notify("", topic=ALL_DONE)
                self.overview.follow(entry.path, work)
            if not entry.out_of_date or self.document.adjudicator.consensus:
                self.entries[entry.path] = replace(
                    entry, state=work.state, mark_count=len(work.marks), site=work.site, out_of_date=False
                )
            self.entry_changed.emit()

    def _update_doubts(self) -> None:
        if self.document and self.document.proposer.method in self.document.results.by_lane:
            document = self.document
            is_empty = not (document.session.marks or document.proposer.pending.items)
            count, path = len(document.doubts) or int(is_empty), document.recording.path
            if self.doubt_counts.get(path) != count:
                self.doubt_counts[path] = count
                self.entry_changed.emit()


def _list(roots: list[Path], rater: str, marks_folder: Path | None, hide_names: bool, _control: Control) -> Listing:
    if len(roots) == 1 and roots[0].is_dir():
        return list_work(read_study(roots[0], marks_folder), rater, hide_names)
    files = [file for root in roots for file in (find_recordings(root) if root.is_dir() else [root])]
    if not files:
        raise FileError(roots[0], NO_RECORDINGS)
    return list_work(read_study(files, marks_folder), rater, hide_names)
