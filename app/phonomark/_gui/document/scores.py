"""Each lane's score against the chosen gold standard, kept up to date as marks and results change."""

from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from phonomark._formats.marks_file.naming import folded
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.other_annotations import OtherAnnotations
from phonomark._gui.document.results import Results
from phonomark._gui.document.session import Session
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.marking.annotation import CONSENSUS, Annotation
from phonomark._model.raters.consensus import current_votes, is_out_of_date
from phonomark._services.analysis.segmenters import origin_name
from phonomark._services.evaluation.cases import from_method
from phonomark._services.study.gold import Gold, gold_from
from phonomark_algorithms import Segmentation, compare
from phonomark_algorithms._scoring import Comparison

MY_MARKS = "My marks"


@dataclass(frozen=True)
class LaneScore:
    """One lane's score in this recording."""

    comparison: Comparison
    own_count: int
    """How many of the gold marks came from the method itself."""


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
        self.out_of_date: frozenset[str] = frozenset()
        """The gold standards that are a consensus whose raters have changed their work since."""
        session.save_changed.connect(self._follow_saved_choices)
        for signal in (session.edited, results.changed, others.changed):
            signal.connect(self._refresh)

    def golds(self) -> dict[str, Gold | Annotation]:
        """Return the gold standards to choose from, by name."""
        return {
            MY_MARKS: self._session.annotation,
            **{each.source: each for each in self._others.references},
            **{f"Rater {name}": work for name, work in self._others.raters.items()},
        }

    @property
    def gold_name(self) -> str:
        """The name of the gold standard: the user's pick, or else the first that has marks."""
        golds = self.golds()
        if self._picked is not None and self._picked in golds:
            return self._picked
        return next((name for name, gold in golds.items() if gold.marks), MY_MARKS)

    def pick_gold(self, name: str) -> None:
        self._picked = name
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
        lanes, results, golds = self._services.lanes, self._results.by_lane, self.golds()
        found = {key: (results[key], origin_name(lanes.segmenter(key))) for key in lanes.keys if key in results}
        gold = golds[self.gold_name]
        self._live.request(lambda _: (_score(gold, found), _out_of_date(golds)), self._show)

    def _show(self, outcome: tuple[Mapping[str, LaneScore], frozenset[str]]) -> None:
        scores, self.out_of_date = outcome
        self.by_lane = {key: score for key, score in scores.items() if key in self._results.by_lane}
        self.changed.emit()


def _score(source: Gold | Annotation, found: Mapping[str, tuple[Segmentation, str | None]]) -> dict[str, LaneScore]:
    """Score each lane's result, which comes with the name of the built-in method behind it."""
    gold = source if isinstance(source, Gold) else gold_from(source)
    scores = {}
    for key, (result, method) in found.items() if gold.marks else ():
        comparison = compare(gold.marks, result.events, gold.annotated)
        scores[key] = LaneScore(comparison, from_method(comparison, method))
    return scores


def _out_of_date(golds: Mapping[str, Gold | Annotation]) -> frozenset[str]:
    works = {name: each for name, each in golds.items() if isinstance(each, Annotation)}
    raters = {work.rater: work for work in works.values() if folded(work.rater) != CONSENSUS}
    return frozenset(
        name
        for name, work in works.items()
        if work.rater not in raters and work.state != "new" and is_out_of_date(work, current_votes(raters, (), work))
    )
