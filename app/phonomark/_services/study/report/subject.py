"""All that a report says about one recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phonomark._formats.audio import read_recording
from phonomark._model.beats.stack import BeatSignals, BeatStack
from phonomark._model.beats.typical_beat import TypicalBeat, typical_beat
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import Recording
from phonomark._services import lihsd
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.segmenters import Segmenters
from phonomark._services.evaluation.cases import MethodScore, score_recording
from phonomark._services.study.final import DONE_STATES, Reading
from phonomark._services.study.index import Index
from phonomark._services.study.privacy import Anonymiser
from phonomark._services.study.reader import StudyRecording
from phonomark._services.study.study_agreement import recording_agreement
from phonomark._services.study.tables import labels_as_reading, summarised
from phonomark._services.system.faults import explained
from phonomark_algorithms import CancelledError, Control, Event, Measures, Segmentation, measure
from phonomark_algorithms._core import Timed
from phonomark_algorithms._intervals import length_s, union
from phonomark_algorithms._methods import Preset

MURMUR_METHOD = lihsd.METHOD
"""The method whose murmur finding a recording's page adds."""
_WITHHELD = "there is a problem with a rater's marks; the report without codes says which"


@dataclass(frozen=True)
class ReportRequest:
    """Whose marks a report shows, and which methods it scores."""

    rater: str | None
    methods: Segmenters
    preset: Preset
    analyzer: Analyzer
    index: Index
    codes: Anonymiser | None = None

    def shown(self, reading: Reading) -> Reading:
        """Return a reading as the report may show it."""
        return self.codes.reading(reading) if self.codes else reading


class Subject:
    """A recording with the marks that are shown for it, and what follows from them. It keeps none of the sound."""

    def __init__(self, source: StudyRecording, request: ReportRequest) -> None:
        self.name, self.path, self._request = source.name, source.path, request
        self.readings = sorted(map(request.shown, source.chosen(None)), key=lambda each: each.rater.casefold())
        self.agreement = recording_agreement(source, request.index, shown=request.shown)
        self.problems = source.problems + [each.problem for each in self.readings if each.problem]
        if request.codes and self.problems:
            self.problems = [FileError(source.path, _WITHHELD)]
        self.kind, reading = self._chosen(source)
        """How the marks came about: as a final answer, `rater`, `labels`, `open` (no final answer) or `method`."""
        self.reading = reading and (reading if self.kind == "labels" else request.shown(reading))
        self.why_not_final = source.final.reason if self.kind == "open" else ""
        self.summary = (
            summarised(source, request.index, self.reading, self.kind) if self.reading and self.kind != "open" else None
        )
        """None unless the marks count as gold standard."""
        self.items: Sequence[Timed] = self.reading.work.marks if self.reading else ()
        self.measures, self.message, self.duration_s = measure(self.items), "", 0.0
        self.scores: Mapping[str, MethodScore] = {}

    @property
    def sites(self) -> list[str]:
        named = (*(each.work.site for each in self.readings), self._request.index.site(self.path))
        return list(dict.fromkeys(filter(None, named)))

    @property
    def annotated_s(self) -> float:
        return length_s(union(self.reading.gold.annotated)) if self.reading else self.duration_s

    def listen(self, control: Control) -> Recording:
        """Read the sound and score the methods; without marks, show the first method's. Bad audio raises FileError."""
        reading, request = self.reading, self._request
        recording = read_recording(self.path, reading.gold.channel if reading else None)
        self.duration_s = recording.duration_s
        if not reading:
            found = self.run(next(iter(request.methods)), recording, control)
            self.items, self.measures, self.message = found.events, found.measures, found.message
        elif reading.gold.annotated:
            self.scores = score_recording(
                recording, reading.gold, request.methods, request.analyzer, control, preset=request.preset
            )
            self.problems += [FileError(self.path, score.problem) for score in self.scores.values() if score.problem]
        return recording

    def run(self, method: str, recording: Recording, control: Control) -> Segmentation:
        """Return a method's results. If it fails, they are empty and say so."""
        try:
            return self._request.methods[method].segment(recording, self._request.analyzer, control)
        except CancelledError:
            raise
        except Exception as error:
            self.problems.append(FileError(self.path, f"{method}: {explained(error)}"))
            return Segmentation((), Measures(), message="The method failed on this recording.")

    def typical_beat(self, signals: BeatSignals) -> TypicalBeat | None:
        """Return the median of the beats, if there are enough for one."""
        marks = [item for item in self.items if isinstance(item, Mark)]
        stack = BeatStack(signals, marks, [item for item in self.items if isinstance(item, Event)])
        return typical_beat(stack, np.arange(0), "all") if stack.count >= 3 and self.measures.t11_s else None

    def _chosen(self, source: StudyRecording) -> tuple[str, Reading | None]:
        # A verdict that there is nothing to mark is a rater's word too, and no method's proposals may replace it.
        decided = [each for each in source.chosen(None) if each.work.marks or each.work.state in DONE_STATES]
        if wanted := next((each for each in decided if each.rater == self._request.rater), None):
            return "rater", wanted
        if source.final.reading:
            return source.final.kind, source.final.reading
        if decided:
            return "open", max(decided, key=lambda each: (each.role == "consensus", each.is_done, len(each.work.marks)))
        try:
            labels = labels_as_reading(source)
        except FileError as error:
            self.problems.append(error)
            labels = None
        return ("labels", labels) if labels else ("method", None)
