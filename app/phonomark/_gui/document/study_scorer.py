"""Scoring the lanes on every recording of the study, in the background."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.errors import PhonomarkError
from phonomark._services.analysis.segmenters import Segmenters
from phonomark._services.evaluation.cases import NOTHING_TO_SCORE, ScoredRecording, evaluate_case, find_cases
from phonomark._services.evaluation.differences import StudyScores
from phonomark._services.study.index import Index
from phonomark._services.study.reader import StudyPaths, read_study
from phonomark_algorithms import Control

_UPDATE_MS = 1000


@dataclass
class _Run:
    """What one run has gathered so far. The worker's thread only appends, and the window's only reads."""

    lanes: Segmenters
    index: Index = field(default_factory=Index)
    total: int = 0
    recordings: list[ScoredRecording] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class StudyScorer(QObject):
    """Scores the lanes that are switched on, by their titles, and offers the pooled `scores` about once a second."""

    changed = Signal()

    def __init__(self, parent: QObject, services: AppServices, study: StudyPaths) -> None:
        super().__init__(parent)
        self._services, self._study = services, study
        self._run = _Run({})
        self._pooling = CoalescingJob(services.live, owner=self)
        self._timer = QTimer(self, interval=_UPDATE_MS)
        self._timer.timeout.connect(self._pool)
        self.scores = StudyScores((), (), Index())
        self.problems: list[str] = []
        self.is_running = False

    @property
    def total(self) -> int:
        """The number of recordings that have the gold standard."""
        return self._run.total

    def start(self, source: str | None) -> None:
        """Score against a rater's marks, `FINAL`, or for None against the labels beside the recordings."""
        services, lanes = self._services, self._services.lanes
        self.cancel()
        wanted = {*lanes.switched_on("lane", "overlay"), lanes.proposer}
        keys = [key for key in lanes.keys if key in wanted] or ["neural"]
        titles = lanes.titles()
        self._run = _Run({titles[key]: lanes.segmenter(key) for key in keys})
        self.scores, self.problems, self.is_running = StudyScores(list(self._run.lanes), (), Index()), [], True
        work = partial(self._score_all, self._run, source)
        services.study.submit("Scoring", work, lambda _: self._finish(), on_stopped=self._stopped, owner=self)
        self._timer.start()

    def stop(self) -> None:
        """Stop at the user's wish, and keep what has been scored."""
        self._services.study.drop(self)
        self._stopped("")

    def cancel(self) -> None:
        self._services.study.drop(self)
        self._pooling.cancel()
        self._timer.stop()

    def _score_all(self, run: _Run, source: str | None, control: Control) -> None:
        """Run on a worker's thread."""
        study = read_study(self._study, self._services.marks_folder)
        cases, problems = find_cases(study, source, control.part(0, 0.05))
        run.total = len(cases)
        run.problems += [f"{problem.path.name}: {problem.cause}" for problem in problems]
        try:
            run.index = study.index
        except PhonomarkError as error:
            run.problems.append(str(error))
        self._services.compiler.wait(control)
        for done, case in enumerate(cases):
            part = control.part(0.05, 1).part(done / len(cases), (done + 1) / len(cases))
            try:
                scored = evaluate_case(run.lanes, "robust", case, part, analyzer=self._services.analyzer)
            except PhonomarkError as error:
                run.problems.append(str(error))
                continue
            failures = [each.problem for each in scored.scores.values()] if scored else [NOTHING_TO_SCORE]
            run.problems += [f"{case.name}: {failure}" for failure in failures if failure]
            run.recordings += [scored] if scored else []

    def _stopped(self, problem: str) -> None:
        self._run.problems.insert(0, problem or "Stopped before the end.")
        self._finish()

    def _finish(self) -> None:
        self._timer.stop()
        self._pool()

    def _pool(self) -> None:
        run, is_last = self._run, not self._timer.isActive()
        if is_last or len(run.recordings) > len(self.scores.recordings):
            work = partial(_pooled, list(run.lanes), list(run.recordings), run.index, is_last)
            self._pooling.request(work, partial(self._show, list(run.problems), is_last))

    def _show(self, problems: list[str], is_last: bool, scores: StudyScores) -> None:
        self.scores, self.problems, self.is_running = scores, problems, not is_last
        self.changed.emit()


def _pooled(
    methods: Sequence[str], recordings: Sequence[ScoredRecording], index: Index, is_last: bool, _control: Control
) -> StudyScores:
    """Pool the scores off the window's thread. The intervals take long, and so wait for the end."""
    scores = StudyScores(methods, recordings, index, with_intervals=is_last)
    _ = scores.summaries
    return scores
