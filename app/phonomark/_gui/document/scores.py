"""Each lane's score against the chosen gold standard, kept up to date as marks and results change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.other_annotations import OtherAnnotations
from phonomark._gui.document.results import Results
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.marking.annotation import Annotation
from phonomark._services.analysis.segmenters import origin_name
from phonomark._services.evaluation.cases import from_method
from phonomark._services.study.gold import Gold, gold_from
from phonomark._services.study.reader import StudyRecording
from phonomark_algorithms import Control, Segmentation, compare
from phonomark_algorithms._scoring import Comparison

MY_MARKS, FINAL_ANSWER = "My marks", "Final answer"


@dataclass(frozen=True)
class LaneScore:
    """One lane's score in this recording."""

    comparison: Comparison
    own_count: int
    """How many of the gold marks came from the method itself."""


_Scored = tuple[Mapping[str, Gold], str, frozenset[str], Mapping[str, LaneScore]]


class Scores(QObject):
    """Holds the choice of gold standard, and scores the lanes in the background while the Compare view shows."""

    changed = Signal()

    def __init__(self, services: AppServices, session: Session, results: Results, others: OtherAnnotations) -> None:
        super().__init__(session.parent())
        self._session, self._results, self._others = session, results, others
        self._services = services
        self._live = CoalescingJob(services.live)
        self._picked: str | None = None
        self._active = False
        self._saved_separation = session.annotation.separation
        self.by_lane: Mapping[str, LaneScore] = {}
        self.golds: Mapping[str, Gold] = {MY_MARKS: Gold((), (), "")}
        """The gold standards to choose from, by name."""
        self.gold_name = MY_MARKS
        """The user's pick; else the final answer; else the first that has marks."""
        self.out_of_date: frozenset[str] = frozenset()
        """The gold standards that are a consensus whose raters have changed their work since."""
        session.save_changed.connect(self._follow_saved_choices)
        for signal in (session.edited, results.changed, others.changed):
            signal.connect(self._refresh)

    def pick_gold(self, name: str) -> None:
        self._picked = self.gold_name = name
        self._refresh()

    def set_active(self, active: bool) -> None:
        """Follow a change of view or of lanes. Scores are computed only while they are on show."""
        if active or self._active:
            self._results.follow_lanes()
        self._active = active
        self._refresh()

    def close(self) -> None:
        self._live.cancel()

    def _follow_saved_choices(self) -> None:
        separation = self._session.annotation.separation
        if self._active and self._session.work.is_saved and separation != self._saved_separation:
            self._saved_separation = separation
            self._results.follow_choices()

    def _refresh(self, _key: str = "") -> None:
        if not self._active:
            return
        lanes, results, others = self._services.lanes, self._results.by_lane, self._others
        found = {key: (results[key], origin_name(lanes.segmenter(key))) for key in lanes.keys if key in results}
        work, stored, references, picked = self._session.annotation, others.stored, others.references, self._picked

        def score(_: Control) -> _Scored:
            golds, out_of_date = _golds(work, stored, references)
            with_marks = [name for name, gold in golds.items() if gold.marks]
            name = next(name for name in (picked, FINAL_ANSWER, *with_marks, MY_MARKS) if name and name in golds)
            return golds, name, out_of_date, _score(golds[name], found)

        self._live.request(score, self._show)

    def _show(self, outcome: _Scored) -> None:
        self.golds, self.gold_name, self.out_of_date, scores = outcome
        self.by_lane = {key: score for key, score in scores.items() if key in self._results.by_lane}
        self.changed.emit()


def _golds(
    work: Annotation, stored: StudyRecording | None, references: Sequence[Gold]
) -> tuple[dict[str, Gold], frozenset[str]]:
    """Return the gold standards by name, and the names of those that are out of date."""
    golds = {MY_MARKS: gold_from(work)} | {each.source: each for each in references}
    if stored is None:
        return golds, frozenset()
    now = stored.with_unsaved(work)
    named = {MY_MARKS if rater == work.rater else f"Rater {rater}": each for rater, each in now.readings.items()}
    # Someone who works alone has no answer but their own.
    final = {FINAL_ANSWER: now.final.reading.gold} if len(named) > 1 and now.final.reading else {}
    golds |= {name: each.gold for name, each in named.items()}
    return final | golds, frozenset(name for name, each in named.items() if each.out_of_date and each.file)


def _score(gold: Gold, found: Mapping[str, tuple[Segmentation, str | None]]) -> dict[str, LaneScore]:
    """Score each lane's result, which comes with the name of the built-in method behind it."""
    scores = {}
    for key, (result, method) in found.items() if gold.marks else ():
        comparison = compare(gold.marks, result.events, gold.annotated)
        scores[key] = LaneScore(comparison, from_method(comparison, method))
    return scores
