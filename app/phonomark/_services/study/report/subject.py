"""All that a report says about one recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from phonomark._formats.audio import read_recording
from phonomark._formats.labels import labels_beside
from phonomark._model.errors import FileError
from phonomark._model.recording import Recording
from phonomark._model.review.findings import Findings
from phonomark._services import lihsd
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.segmenters import Segmenters
from phonomark._services.evaluation.cases import MethodScore, score_recording
from phonomark._services.study.final import DONE_STATES, Reading
from phonomark._services.study.gold import Gold, read_gold
from phonomark._services.study.index import Index
from phonomark._services.study.reader import StudyRecording
from phonomark._services.study.study_agreement import RecordingAgreement, recording_agreement
from phonomark._services.system.faults import explained
from phonomark_algorithms import CancelledError, Control, Measures, measure
from phonomark_algorithms._core import Timed
from phonomark_algorithms._intervals import length_s, union
from phonomark_algorithms._methods import Preset

MURMUR_METHOD = lihsd.METHOD
"""The method whose murmur finding a recording's page adds."""


@dataclass(frozen=True)
class ReportRequest:
    """Whose marks a report shows, and which methods it scores."""

    rater: str | None
    methods: Segmenters
    preset: Preset
    analyzer: Analyzer
    index: Index


@dataclass(frozen=True)
class ReportedMarks:
    """The marks that are drawn and measured, and whose they are."""

    kind: Literal["rater", "consensus", "labels", "method"]
    source: str
    items: Sequence[Timed]
    measures: Measures
    state: str = ""
    message: str = ""
    findings: Findings = field(default_factory=dict)
    why_not_final: str = ""
    """Set where a rater's work only stands in for a final answer."""


@dataclass(frozen=True)
class ReportedRecording:
    """All that a report says about one recording."""

    name: str
    duration_s: float
    shown: ReportedMarks
    annotated_s: float
    """How much of the recording the marks shown speak for."""
    readings: Sequence[Reading]
    agreement: RecordingAgreement
    scores: Mapping[str, MethodScore]
    problems: tuple[FileError, ...]
    murmur: ReportedMarks | None = None

    @property
    def sites(self) -> list[str]:
        return list(dict.fromkeys(each.work.site for each in self.readings if each.work.site))


def examine(source: StudyRecording, request: ReportRequest, control: Control) -> tuple[Recording, ReportedRecording]:
    """Read a recording and what is known of it. Only audio that cannot be read raises FileError."""
    readings = source.chosen(None)
    problems = source.problems + [each.problem for each in readings if each.problem]
    decided = [each for each in readings if each.work.marks or each.work.state in DONE_STATES]
    wanted = next((each for each in decided if each.rater == request.rater), source.final.reading)
    reading = wanted or max(
        decided, key=lambda each: (each.role == "consensus", each.is_done, len(each.work.marks)), default=None
    )
    recording = read_recording(source.path, reading.work.audio.channel if reading else None)
    gold, shown = None, None
    if reading:
        gold = reading.gold
        shown = ReportedMarks(
            "consensus" if reading.role == "consensus" else "rater",
            reading.rater,
            gold.marks,
            measure(gold.marks),
            reading.state,
            findings=reading.work.findings,
            why_not_final="" if wanted else source.final.reason,
        )
    elif gold := _labels_beside(recording, problems):
        shown = ReportedMarks("labels", gold.source, gold.marks, measure(gold.marks))
    scores = {}
    if gold and gold.annotated:
        scores = score_recording(recording, gold, request.methods, request.analyzer, control, preset=request.preset)
        problems += [FileError(source.path, score.problem) for score in scores.values() if score.problem]
    shown = shown or _method_results(recording, next(iter(request.methods)), request, control, problems)
    annotated_s = length_s(union(gold.annotated)) if gold else recording.duration_s
    subject = ReportedRecording(
        source.name,
        recording.duration_s,
        shown,
        annotated_s,
        readings,
        recording_agreement(source, request.index),
        scores,
        tuple(problems),
    )
    return recording, subject


def with_murmur_finding(
    subject: ReportedRecording, recording: Recording, request: ReportRequest, control: Control
) -> ReportedRecording:
    """Add the murmur method's results if it was asked for, whoever's marks are shown."""
    if MURMUR_METHOD not in request.methods:
        return subject
    problems = list(subject.problems)
    murmur = _method_results(recording, MURMUR_METHOD, request, control, problems)
    return replace(subject, murmur=murmur, problems=tuple({str(each): each for each in problems}.values()))


def _labels_beside(recording: Recording, problems: list[FileError]) -> Gold | None:
    try:
        gold = next(
            (read_gold(file, recording.identity, recording.path) for file in labels_beside(recording.path)), None
        )
    except FileError as error:
        problems.append(error)
        return None
    return gold if gold and gold.marks else None


def _method_results(
    recording: Recording, method: str, request: ReportRequest, control: Control, problems: list[FileError]
) -> ReportedMarks:
    segmenter = request.methods[method]
    try:
        found = segmenter.segment(recording, request.analyzer, control)
    except CancelledError:
        raise
    except Exception as error:
        problems.append(FileError(recording.path, f"{method}: {explained(error)}"))
        return ReportedMarks("method", segmenter.title, (), Measures(), message="The method failed on this recording.")
    return ReportedMarks("method", segmenter.title, found.events, found.measures, message=found.message)
