"""All that a report says about one recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from phonomark._formats.audio import read_recording
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, Annotation
from phonomark._model.raters.agreement import Agreement
from phonomark._model.recording import Recording
from phonomark._model.review.findings import Findings
from phonomark._services import lihsd
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.segmenters import Segmenters
from phonomark._services.evaluation.cases import MethodScore, score_recording
from phonomark._services.study.consensus import OUT_OF_DATE, is_stale
from phonomark._services.study.gold import Gold, gold_from, gold_of
from phonomark._services.study.work_list import agreement_of, read_annotations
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
    marks_folder: Path | None
    methods: Segmenters
    preset: Preset
    analyzer: Analyzer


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


@dataclass(frozen=True)
class ReportedRecording:
    """All that a report says about one recording."""

    name: str
    duration_s: float
    shown: ReportedMarks
    annotated_s: float
    """How much of the recording the marks shown speak for."""
    annotations: Mapping[str, Annotation]
    states: Mapping[str, str]
    """Each rater's state, or "out of date" for a consensus that lags behind its raters."""
    agreement: Agreement
    scores: Mapping[str, MethodScore]
    problems: tuple[FileError, ...]
    murmur: ReportedMarks | None = None

    @property
    def sites(self) -> list[str]:
        return list(dict.fromkeys(each.site for each in self.annotations.values() if each.site))


def examine(
    path: Path, name: str, files: Mapping[str, Path], request: ReportRequest, control: Control
) -> tuple[Recording, ReportedRecording]:
    """Read a recording and what is known of it. Only audio that cannot be read raises FileError."""
    recording = read_recording(path)
    annotations, problems = read_annotations(files, recording.identity)
    states = {rater: "out of date" if is_stale(each, files) else each.state for rater, each in annotations.items()}
    problems += [FileError(files[rater], OUT_OF_DATE) for rater, state in states.items() if state == "out of date"]
    gold, shown = None, None
    if annotation := _annotation_to_show(annotations, request.rater):
        if annotation.audio.channel != recording.identity.channel:
            recording = read_recording(path, annotation.audio.channel)
        gold = gold_from(annotation)
        state = next(states[rater] for rater, each in annotations.items() if each is annotation)
        shown = ReportedMarks(
            "rater", annotation.rater, gold.marks, measure(gold.marks), state, findings=annotation.findings
        )
        if folded(annotation.rater) == CONSENSUS:
            shown = replace(shown, kind="consensus")
    elif gold := _labels_beside(recording, problems):
        shown = ReportedMarks("labels", gold.source, gold.marks, measure(gold.marks))
    scores = {}
    if gold and gold.annotated:
        scores = score_recording(recording, gold, request.methods, request.analyzer, control, preset=request.preset)
        problems += [FileError(path, score.problem) for score in scores.values() if score.problem]
    shown = shown or _method_results(recording, next(iter(request.methods)), request, control, problems)
    agreement = agreement_of(annotations)
    annotated_s = length_s(union(gold.annotated)) if gold else recording.duration_s
    subject = ReportedRecording(
        name, recording.duration_s, shown, annotated_s, annotations, states, agreement, scores, tuple(problems)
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


def _annotation_to_show(annotations: Mapping[str, Annotation], rater: str | None) -> Annotation | None:
    """Prefer the rater asked for, then the consensus, then finished work, then the most marks."""

    def rank(each: Annotation) -> tuple[bool, bool, bool, int]:
        name = folded(each.rater)
        return name == folded(rater or ""), name == CONSENSUS, each.state == "finished", len(each.marks)

    # A verdict that there is nothing to mark is a rater's word too, and no method's proposals may replace it.
    decided = (each for each in annotations.values() if each.marks or each.state in ("finished", "unusable"))
    return max(decided, key=rank, default=None)


def _labels_beside(recording: Recording, problems: list[FileError]) -> Gold | None:
    try:
        gold = gold_of(recording.path, recording.identity, None)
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
