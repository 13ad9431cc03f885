"""Scoring methods against the gold standard of one recording, and finding the recordings that have one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonomark._formats.audio import read_recording
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from phonomark._model.raters.names import RaterName
from phonomark._model.recording import Recording
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.segmenters import AnyMethods, ExpertLihsd, as_segmenters, origin_name
from phonomark._services.evaluation.murmurs import MurmurTime, murmur_time
from phonomark._services.study.final import Reading
from phonomark._services.study.gold import Gold, read_gold
from phonomark._services.study.reader import Study
from phonomark._services.system.faults import explained
from phonomark_algorithms import CancelledError, Control, Event, Measures, Segmentation, compare
from phonomark_algorithms._core import UNATTENDED
from phonomark_algorithms._methods import Preset
from phonomark_algorithms._scoring import CURVE_TOLERANCES_MS, Comparison, Counts, Score, roc_auc, tolerance_counts

FEATURES = ("alpha", "beta", "gamma")
FINAL = "<final>"
"""Stands for each recording's final answer where a rater is asked for. No rater can have this name."""
NOTHING_TO_SCORE = "left out, since no usable sound is marked in it"


def _no_tolerance_counts() -> NDArray[np.int64]:
    return np.zeros((2, len(CURVE_TOLERANCES_MS)), np.int64)


@dataclass(frozen=True, eq=False)
class MethodScore(Score):
    """One method's score, with its failures, its confidences and how far the gold standard came from it."""

    from_method: int = 0
    """How many of the scored gold marks were accepted or adjusted from this very method."""
    confidences: tuple[tuple[float, bool], ...] = ()
    """Each found sound's confidence, and whether it was a hit."""
    problem: str = ""
    """Why the method failed. Its sounds then count as missed."""
    failures: int = 0
    """The number of recordings on which it failed."""
    message: str = ""
    """What the method said about its own result."""
    with_choices: int | None = None
    """For LiHSD with an expert: the number of recordings that had the expert's choices."""
    tolerance_counts: NDArray[np.int64] = field(default_factory=_no_tolerance_counts)
    """Hits and false sounds at each of `CURVE_TOLERANCES_MS`."""
    murmurs: MurmurTime = field(default_factory=MurmurTime)
    """Of one recording; these are not pooled here."""
    by_aid: NDArray[np.float64] = field(default_factory=lambda: np.zeros((2, len(Counts._fields))))
    """Of one recording: the `Counts` against the aided readings behind its gold standard, and against the unaided."""

    @staticmethod
    def pooled(scores: Iterable[Score]) -> "MethodScore":
        every = list(scores)
        own = [score for score in every if isinstance(score, MethodScore)]
        total = Score.pooled(every)
        with_choices = [score.with_choices for score in own if score.with_choices is not None]
        return MethodScore(
            total.counts,
            total.edge_errors_ms,
            from_method=sum(score.from_method for score in own),
            confidences=tuple(pair for score in own for pair in score.confidences),
            failures=sum(score.failures for score in own),
            with_choices=sum(with_choices) if with_choices else None,
            tolerance_counts=sum((score.tolerance_counts for score in own), _no_tolerance_counts()),
        )

    @property
    def f1_by_tolerance(self) -> list[float | None]:
        """Centre F1 at each of `CURVE_TOLERANCES_MS`."""
        return [
            Score(self.counts._replace(centre_hits=hits, centre_false=false)).centre_f1
            for hits, false in self.tolerance_counts.T.tolist()
        ]

    @property
    def confidence_auc(self) -> float | None:
        """The ROC AUC with which the method's confidence tells its hits from its false sounds."""
        return roc_auc(*([value for value, is_hit in self.confidences if is_hit == side] for side in (True, False)))


@dataclass(frozen=True, eq=False)
class Case:
    """A recording that has a gold standard: a rater's reading, or a label file that is yet to be read."""

    path: Path
    name: str
    source: Reading | Path
    readings: Sequence[Reading] = ()
    """The raters' own readings that the gold standard stands for."""

    @property
    def gold_file(self) -> Path | None:
        """None for a merge of several readings."""
        return self.source if isinstance(self.source, Path) else self.source.file

    def read(self) -> tuple[Recording, Gold]:
        """Read the recording, on the channel that was marked, and its gold standard."""
        if isinstance(self.source, Reading):
            return read_recording(self.path, self.source.gold.channel), self.source.gold
        recording = read_recording(self.path)
        return recording, read_gold(self.source, recording.identity, self.path)


class ScoredRecording(NamedTuple):
    """Every method's score on one recording."""

    path: Path
    name: str
    scores: Mapping[str, MethodScore]
    reading: Reading | None = None
    """Its gold standard, unless that is a label file."""
    features: Sequence[tuple[str, tuple[float, ...]]] = ()
    """The label and `FEATURES` of each gold S1 and S2, if SSE is among the methods."""
    warnings: tuple[str, ...] = ()
    """From reading the label file."""

    @property
    def is_stale(self) -> bool:
        return bool(self.reading and self.reading.out_of_date)


def from_method(comparison: Comparison, method: str | None) -> int:
    """Count the scored gold marks that began as this method's proposals, and so flatter it."""
    marks = [each.gold for each in comparison.outcomes if isinstance(each.gold, Mark)]
    return sum(mark.origin.method == method for mark in marks) if method else 0


def score_recording(
    recording: Recording,
    gold: Gold,
    methods: AnyMethods,
    analyzer: Analyzer,
    control: Control = UNATTENDED,
    *,
    preset: Preset = "robust",
    with_ecg: bool = False,
    readings: Sequence[Reading] = (),
) -> dict[str, MethodScore]:
    """Run each method and score it. One that fails is scored as having found nothing, and says why.

    The ECG is withheld unless `with_ecg`, so that every method is judged on the sound alone. Each method is also
    scored against each of `readings`.
    """
    segmenters, scores = as_segmenters(methods, preset), {}
    recording = recording if with_ecg else replace(recording, ecg=None)
    for done, (name, segmenter) in enumerate(segmenters.items()):
        part = control.part(done / len(segmenters), (done + 1) / len(segmenters))
        part.step(0)
        found, problem, with_choices = Segmentation((), Measures()), "", None
        try:
            found = segmenter.segment(recording, analyzer, part)
            if isinstance(segmenter, ExpertLihsd):
                with_choices = int(segmenter.choices_for(recording.path) is not None)
        except CancelledError:
            raise
        except Exception as error:
            problem = f"{name}: {explained(error)}"
        score = _score(found, origin_name(segmenter), gold, readings)
        scores[name] = replace(score, problem=problem, failures=int(bool(problem)), with_choices=with_choices)
    return scores


def find_cases(study: Study, source: str | None, control: Control = UNATTENDED) -> tuple[list[Case], list[FileError]]:
    """Return the recordings that have a gold standard, and what is wrong with the marks that should give one.

    `source` is a rater's name, `FINAL`, or None for the labels beside the recordings.
    """
    cases, problems = [], []
    for recording in study.each(control):
        if source is None:
            cases += [Case(recording.path, recording.name, file) for file in recording.label_files[:1]]
            continue
        problems += recording.problems_of(None if source == FINAL else [source])
        if gold := recording.final.reading if source == FINAL else recording.readings.get(RaterName(source)):
            problems += [gold.problem] if gold.problem else []
            voters = [each for each in recording.chosen(recording.voters) if each.state == "finished"]
            cases.append(Case(recording.path, recording.name, gold, voters if gold.role == "consensus" else [gold]))
    return cases, problems


def evaluate_case(
    methods: AnyMethods,
    preset: Preset,
    case: Case,
    control: Control = UNATTENDED,
    *,
    with_ecg: bool = False,
    analyzer: Analyzer | None = None,
) -> ScoredRecording | None:
    """Score one recording; None if its gold standard covers no time."""
    recording, gold = case.read()
    if not gold.annotated:
        return None
    analyzer = analyzer or Analyzer()
    scores = score_recording(
        recording, gold, methods, analyzer, control, preset=preset, with_ecg=with_ecg, readings=case.readings
    )
    reading = case.source if isinstance(case.source, Reading) else None
    features = _features(recording, gold) if "sse" in scores else ()
    return ScoredRecording(case.path, case.name, scores, reading, features, gold.warnings)


def feature_aucs(results: Iterable[ScoredRecording]) -> dict[str, float]:
    """Return the ROC AUC with which each of Moukadem's features tells the gold S1 from S2, in its better direction."""
    sounds = [sound for result in results for sound in result.features]
    aucs = {
        name: roc_auc(*([values[place] for label, values in sounds if label == side] for side in ("S1", "S2")))
        for place, name in enumerate(FEATURES)
    }
    return {name: max(auc, 1 - auc) for name, auc in aucs.items() if auc is not None}


def _score(found: Segmentation, method: str | None, gold: Gold, readings: Sequence[Reading]) -> MethodScore:
    comparison = compare(gold.marks, found.events, gold.annotated)
    score = MethodScore(
        comparison.counts,
        comparison.edge_errors_ms,
        from_method=from_method(comparison, method),
        confidences=tuple(
            (each.found.confidence, each.kind == "hit")
            for each in comparison.outcomes
            if isinstance(each.found, Event) and each.found.confidence is not None
        ),
        message=found.message,
        tolerance_counts=tolerance_counts(gold.marks, found.events, gold.annotated),
        murmurs=murmur_time(gold, found.events),
    )
    for each in readings:
        score.by_aid[int(each.unaided)] += compare(each.gold.marks, found.events, each.gold.annotated).counts
    return score


def _features(recording: Recording, gold: Gold) -> list[tuple[str, tuple[float, ...]]]:
    from phonomark_algorithms import describe_sounds

    scored = [each.gold for each in compare(gold.marks, (), gold.annotated).outcomes if each.gold]
    described = describe_sounds(recording.samples, recording.rate_hz, scored)
    return [(sound.label, tuple(getattr(sound, name) for name in FEATURES)) for sound in described]
