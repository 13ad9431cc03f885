"""The parts of an open recording, assembled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._formats.audio import read_recording
from phonomark._formats.channels.wfdb_header import header_beside
from phonomark._formats.marks_file import stored_channel
from phonomark._formats.store import Store, open_store
from phonomark._gui.context.preferences import UNAIDED_VIEWS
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
from phonomark._gui.document.suggester import Suggester
from phonomark._gui.document.viewport import Viewport
from phonomark._gui.toolkit.trace import Trace
from phonomark._model.beats.stack import StackCache
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark, timeline_of
from phonomark._model.marking.overlap import by_peak
from phonomark._model.raters.adjudication import Dispute
from phonomark._model.recording import Recording
from phonomark._model.review.checks import Concern
from phonomark._model.review.suggestions import suggest_site
from phonomark._services.study.open_work import OpenWork
from phonomark._services.study.reader import read_study_recording
from phonomark._services.system.seen import Sight, note_seen, what_was_seen
from phonomark_algorithms import Control, Track
from phonomark_algorithms._core import Timed
from phonomark_algorithms._display import SoundForm, Spectrogram, in_form
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._intervals import Timeline
from phonomark_algorithms._methods import METHODS


@dataclass(frozen=True)
class LoadedRecording:
    """What is read from disk before a recording can show."""

    recording: Recording
    spectrogram: Spectrogram
    traces: dict[SoundForm, Trace]
    """The clear form, and the one that is to show."""
    store: Store
    ecg: Trace | None
    comments: tuple[str, ...]
    warnings: tuple[str, ...]
    seen: set[Sight]
    site: str
    """The site that the file's name or header suggests."""


def load(
    path: Path, channel: int | None, rater: str, marks_folder: Path | None, form: SoundForm, control: Control
) -> LoadedRecording:
    """Read a recording and the rater's work on it. This runs on a worker's thread."""
    channel = stored_channel(path, rater, marks_folder) if channel is None else channel
    if channel is None and rater == CONSENSUS:
        channel = read_study_recording(path, marks_folder).channel
    recording = read_recording(path, channel, control=control)
    spectrogram = Spectrogram(sound := Track(recording.samples, recording.rate_hz))
    forms: set[SoundForm] = {"clear", form}
    traces = {each: Trace(in_form(sound, each, control, spectrogram)) for each in forms}
    ecg = Trace(recording.ecg) if recording.ecg else None
    seen = what_was_seen(rater, recording.identity)
    signals, comments = (header.signals, header.comments) if (header := header_beside(path)) else ((), ())
    site = suggest_site([path.stem]) or suggest_site([*comments, *(signal.description for signal in signals)])
    store = open_store(recording, rater, marks_folder)
    warnings = (*(each for each in recording.warnings if each not in recording.remarks), *store.notices)
    return LoadedRecording(recording, spectrogram, traces, store, ecg, comments, warnings, seen, site)


class Document(QObject):
    """One open recording, with the rater's session and all that is computed from either."""

    places_changed = Signal()
    """The places to check may have changed."""
    form_changed = Signal()

    def __init__(self, services: AppServices, loaded: LoadedRecording, work: OpenWork, title: str) -> None:
        super().__init__(services)
        self.services = services
        self.title = title
        self.recording, self.spectrogram, self.ecg = loaded.recording, loaded.spectrogram, loaded.ecg
        self.recorded = Track(self.recording.samples, self.recording.rate_hz)
        self._traces, self._seen = loaded.traces, loaded.seen
        self.clear = replace(self.recording, samples=self._traces["clear"].track.samples)
        """The recording in its clear form, on which marks snap."""
        self.form: SoundForm = "clear"
        self.comments = () if services.blind.names else loaded.comments
        self.viewport = Viewport(self, self.recording.duration_s, services.preferences.visible_s)
        self.session = Session(self, services, work)
        self.marks: Timeline[Mark] = timeline_of(self.session.marks)
        self.session.marks_changed.connect(self._index_marks)
        self.results = Results(self, services, self.recording)
        self.r_peaks = RPeakFinder(self, services, loaded.ecg.track if loaded.ecg else None)
        self.separator = Separator(services, self.recording, self.session, self.results, self.viewport)
        self.beats = StackCache(self.recorded, self.recording.ecg)
        self.proposer = Proposer(services, self.session, self.results, self.beats)
        self.others = OtherAnnotations(self, services, self.recording)
        self.scores = Scores(services, self.session, self.results, self.others)
        self.adjudicator = Adjudicator(services, self.session, self.others, self.recording.path)
        self.checker = Checker(services, self.session, self.proposer, self.r_peaks, self.recorded)
        for part in (self.proposer, self.adjudicator, self.checker):
            part.changed.connect(self.places_changed)
        site = "" if services.blind.names else loaded.site
        self.suggester = Suggester(services, self.session, self._traces["clear"].track, site)
        self.tool = Tool(self)
        self.visited_s = -1.0
        """The doubtful place that was gone to last."""
        self.playback = PlaybackController(services, self.session, self.viewport, self._tracks)
        self.follow_form()
        for signal in (self.proposer.changed, self.others.changed, services.lanes_changed):
            signal.connect(self._note_what_is_seen)
        self._note_what_is_seen()

    @property
    def trace(self) -> Trace:
        """The sound as it is drawn and played."""
        return self._traces[self.form]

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
        session, store = self.session, self.session.work.store
        for warning in warnings:
            self.services.notify(warning)
        if recovered := store.recovered:  # Its notice is given again, now with a button.
            restore = partial(session.edit, lambda editor: editor.restore(recovered))
            self.services.notify(store.recovered_notice, "Restore it", restore)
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

    def follow_form(self) -> None:
        """Draw and play the form that the user has chosen, as soon as it is computed."""
        form, sound = self.services.preferences.form, self.recorded

        def keep(trace: Trace) -> None:
            self._traces[form] = trace
            self.follow_form()

        if form not in self._traces:
            self.services.live.submit(
                "Filtering", lambda control: Trace(in_form(sound, form, control)), keep, owner=self
            )
        elif form != self.form:
            self.form = form
            self.playback.resume()
            self.form_changed.emit()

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
        self.services.lanes_changed.disconnect(self._note_what_is_seen)
        for worker in self.services.workers:
            worker.drop(self)
        for part in (self.playback, self.separator, self.proposer, self.checker, self.scores):
            part.close()

    def _note_what_is_seen(self) -> None:
        """Having seen is what ends a blind reading, whether or not anything is edited meanwhile."""
        services, editor = self.services, self.session.editor
        if not services.blind.proposals:
            shows_references = "references" in services.preferences.shown and self.others.references
            shows_proposals = self.proposer.method and self.proposer.pending.items
            is_aided = shows_proposals or shows_references or services.view not in UNAIDED_VIEWS
            sights: set[Sight] = {"recording", "proposals"} if is_aided else {"recording"}
            if not sights <= self._seen:
                self._seen |= sights
                person = services.preferences.rater if services.adjudicating else services.rater
                note = partial(note_seen, person, self.recording.identity, sights)
                services.files.submit("Saving", lambda _: note(), lambda _: None)
        editor.has_looked |= "recording" in self._seen
        editor.saw_proposals = editor.saw_proposals or "proposals" in self._seen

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
