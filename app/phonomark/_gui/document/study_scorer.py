"""Scoring the lanes on every recording of the study, in the background."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.errors import PhonomarkError
from phonomark._services.analysis.segmenters import Segmenters
from phonomark._services.evaluation.cases import Case, find_cases, score_recording
from phonomark._services.evaluation.differences import ScoredRecording, StudyScores
from phonomark._services.study.consensus import OUT_OF_DATE, is_stale_file
from phonomark._services.study.gold import read_with_gold
from phonomark._services.study.index import INDEX_NAME, Index, read_index
from phonomark._services.study.work_list import Study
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

    def __init__(self, parent: QObject, services: AppServices, study: Study, folder: Path | None) -> None:
        super().__init__(parent)
        self._services, self._study, self._folder = services, study, folder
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

    def start(self, rater: str | None) -> None:
        """Score against a rater's marks, or for None against the labels beside the recordings."""
        services, lanes = self._services, self._services.lanes
        self.cancel()
        wanted = {*lanes.switched_on("lane", "overlay"), lanes.proposer}
        keys = [key for key in lanes.keys if key in wanted] or ["neural"]
        titles = lanes.titles()
        self._run = _Run({titles[key]: lanes.segmenter(key) for key in keys})
        self.scores, self.problems, self.is_running = StudyScores(list(self._run.lanes), (), Index()), [], True
        work = partial(self._score_all, self._run, rater)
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

    def _score_all(self, run: _Run, rater: str | None, control: Control) -> None:
        """Run on a worker's thread."""
        cases, _ = find_cases(self._study, rater, self._services.marks_folder)
        run.total = len(cases)
        try:
            if self._folder and (self._folder / INDEX_NAME).is_file():
                run.index = read_index(self._folder / INDEX_NAME)
        except PhonomarkError as error:
            run.problems.append(str(error))
        self._services.compiler.wait(control)
        for done, case in enumerate(cases):
            try:
                self._score(run, case, control.part(done / len(cases), (done + 1) / len(cases)))
            except PhonomarkError as error:
                run.problems.append(str(error))

    def _score(self, run: _Run, case: Case, control: Control) -> None:
        recording, gold = read_with_gold(case.path, case.gold_file)
        if not gold.annotated:
            run.problems.append(f"{case.name}: left out, since no usable sound is marked in it")
            return
        is_stale = is_stale_file(case.gold_file, case.path, self._services.marks_folder)
        scores = score_recording(recording, gold, run.lanes, self._services.analyzer, control)
        problems = [OUT_OF_DATE] * is_stale + [score.problem for score in scores.values() if score.problem]
        run.problems += [f"{case.name}: {problem}" for problem in problems]
        run.recordings.append(ScoredRecording(case.path, case.name, scores, is_stale))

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
