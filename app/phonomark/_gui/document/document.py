"""The parts of an open recording, assembled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._formats.audio import read_recording
from phonomark._formats.channels.wfdb_record import header_comments
from phonomark._formats.marks_file import stored_channel
from phonomark._formats.store import Store, open_store
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.adjudicator import Adjudicator
from phonomark._gui.document.checker import Checker
from phonomark._gui.document.other_annotations import OtherAnnotations
from phonomark._gui.document.playback import RECORDING, PlaybackController
from phonomark._gui.document.proposer import Proposer
from phonomark._gui.document.r_peaks import RPeakFinder
from phonomark._gui.document.results import INTERACTIVE_METHOD, Results
from phonomark._gui.document.scores import Scores
from phonomark._gui.document.separator import Separator
from phonomark._gui.document.session import Session, Tool
from phonomark._gui.document.viewport import Viewport
from phonomark._gui.toolkit.trace import Trace
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark, timeline_of
from phonomark._model.marking.overlap import by_peak
from phonomark._model.raters.adjudication import Dispute
from phonomark._model.recording import Recording
from phonomark._model.review.checks import Concern
from phonomark._services.study.open_work import OpenWork
from phonomark._services.study.reader import read_study_recording
from phonomark_algorithms import Control, Track
from phonomark_algorithms._core import Timed
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._intervals import Timeline
from phonomark_algorithms._methods import METHODS


@dataclass(frozen=True)
class LoadedRecording:
    """What is read from disk before a recording can show."""

    recording: Recording
    trace: Trace
    store: Store
    ecg: Trace | None
    comments: tuple[str, ...]
    warnings: tuple[str, ...]


def load(path: Path, channel: int | None, rater: str, marks_folder: Path | None, control: Control) -> LoadedRecording:
    """Read a recording and the rater's work on it. This runs on a worker's thread."""
    channel = stored_channel(path, rater, marks_folder) if channel is None else channel
    if channel is None and rater == CONSENSUS:
        channel = read_study_recording(path, marks_folder).channel
    recording = read_recording(path, channel, control=control)
    trace = Trace(Track(recording.samples, recording.rate_hz))
    ecg, comments, warnings = recording.ecg, header_comments(path), recording.warnings
    store = open_store(recording, rater, marks_folder)
    return LoadedRecording(recording, trace, store, Trace(ecg) if ecg else None, comments, (*warnings, *store.notices))


class Document(QObject):
    """One open recording, with the rater's session and all that is computed from either."""

    places_changed = Signal()
    """The places to check may have changed."""

    def __init__(self, services: AppServices, loaded: LoadedRecording, work: OpenWork, title: str) -> None:
        super().__init__(services)
        self.services = services
        self.title = title
        self.recording, self.trace, self.ecg = loaded.recording, loaded.trace, loaded.ecg
        self.comments = () if services.blind else loaded.comments
        self.viewport = Viewport(self, self.recording.duration_s, services.preferences.visible_s)
        self.session = Session(self, services, work)
        self.marks: Timeline[Mark] = timeline_of(self.session.marks)
        self.session.marks_changed.connect(self._index_marks)
        self.results = Results(self, services, self.recording)
        self.r_peaks = RPeakFinder(self, services, loaded.ecg.track if loaded.ecg else None)
        self.separator = Separator(services, self.recording, self.session, self.results, self.viewport)
        self.proposer = Proposer(services, self.session, self.results)
        self.others = OtherAnnotations(self, services, self.recording)
        self.scores = Scores(services, self.session, self.results, self.others)
        self.adjudicator = Adjudicator(services, self.session, self.others, self.recording.path)
        self.checker = Checker(services, self.session, self.proposer, self.r_peaks)
        for part in (self.proposer, self.adjudicator, self.checker):
            part.changed.connect(self.places_changed)
        self.tool = Tool(self)
        self.visited_s = -1.0
        """The doubtful place that was gone to last."""
        self.playback = PlaybackController(services, self.session, self.viewport, self._tracks)

    @property
    def doubts(self) -> Sequence[Doubt | Concern]:
        """What is doubtful in the proposals and in the rater's own marks, in order of time."""
        places: list[Doubt | Concern] = [*self.proposer.doubts, *self.checker.concerns]
        return sorted(places, key=lambda place: place.start_s)

    @property
    def places_to_check(self) -> Sequence[Doubt | Concern | Dispute]:
        """The open disputes or, once there are none, the doubts. An open dispute leaves a gap that is no fault."""
        return self.adjudicator.open or self.doubts

    def announce(self, warnings: tuple[str, ...]) -> None:
        """Tell what was noticed on opening."""
        session, recovered = self.session, self.session.work.store.recovered
        for warning in warnings:
            self.services.notify(warning)
        if recovered:
            restore = partial(session.edit, lambda editor: editor.restore(recovered))
            self.services.notify(f"Another version has {counted(len(recovered.marks), 'mark')}.", "Restore it", restore)
        # Work that no place would take when the recording was last open.
        if not session.work.is_saved:
            session.save()
        if session.marks and (marked := session.annotation.audio.channel) != self.recording.identity.channel:
            text = f"The marks were made on channel {marked + 1}, and stay with it while you look at another."
            self.services.notify(text, "Move them to this channel", partial(session.edit, Editor.move_to_channel))

    def select_between(self, one_end_s: float, other_end_s: float) -> None:
        """Select a stretch of time, with the marks and proposals that peak in it."""
        start_s, end_s = sorted(map(self.session.clamped, (one_end_s, other_end_s)))
        proposals = self.proposer.pending.peaking(start_s, end_s)
        self.session.select(
            self.marks.peaking(start_s, end_s), proposals, (start_s, end_s) if start_s < end_s else None
        )

    def propose_from(self, method: str) -> None:
        self.services.lanes.propose_from(method)
        self.results.refresh()
        self.proposer.refresh()

    def best_items(self) -> Sequence[Timed]:
        """Return the marks, with the proposals filling in where there are none yet."""
        items: list[Timed] = [*self.session.marks, *self.proposer.pending.items]
        return sorted(items, key=by_peak)

    def go_to(self, time_s: float) -> None:
        """Bring a place to the middle, near enough to work on."""
        self.viewport.show(self.viewport.start_s, min(self.viewport.length_s, 6.0))
        self.viewport.centre_on(time_s)
        self.session.move_cursor(time_s)

    def stop_work(self) -> None:
        for worker in self.services.workers:
            worker.drop(self)
        for part in (self.playback, self.separator, self.proposer, self.checker, self.scores):
            part.close()

    def _index_marks(self) -> None:
        self.marks = timeline_of(self.session.marks)

    def _tracks(self) -> dict[str, Track]:
        """Return everything that can be heard, by name."""
        tracks = {RECORDING: self.trace.track}
        for name, result in self.results.found.items():
            prefix = "" if name == INTERACTIVE_METHOD else f"{METHODS[name].title} "
            tracks |= {
                prefix + (part if prefix else part.capitalize()): track for part, track in result.signals.items()
            }
        if self.separator.stack and self.separator.choices:
            tracks |= {f"IMF {number}": trace.track for number, trace in enumerate(self.separator.stack.traces, 1)}
        return tracks
