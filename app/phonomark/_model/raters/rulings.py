"""Settling many disputes at once: a run of like ones, all of them for one rater, or each by its majority."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Literal

from phonomark._model.marking.annotation import Annotation, Place
from phonomark._model.marking.marks import Mark
from phonomark._model.raters.adjudication import Dispute, adjudicate, unmatched
from phonomark._model.raters.consensus import Consensus
from phonomark._model.raters.names import RaterName
from phonomark._model.review.findings import MURMUR_DETAILS, with_answers

Difference = Literal["names", "presence", "times"]
_SHORTEST_RUN = 3
_LONGEST_GAP_S = 2.5
"""A little more than the slowest beat, so that a dispute in every beat makes one run."""


def difference_in(dispute: Dispute) -> Difference:
    """Tell whether raters differ in whether something is there, in what it is called, or only in its times."""
    if len({len(marks) for marks in dispute.options.values()}) > 1:
        return "presence"
    names = {tuple((mark.label, mark.ectopic) for mark in marks) for marks in dispute.options.values()}
    return "names" if len(names) > 1 else "times"


def in_runs(disputes: Iterable[Dispute], apart: Collection[Place] = ()) -> list[Dispute]:
    """Join disputes that follow one another, and in which the same raters differ in the same way.

    Those at the places in `apart` stay single, and so do earlier decisions and unusable time, which need a look each.
    """
    runs: list[list[Dispute]] = []
    latest: dict[object, list[Dispute]] = {}
    for dispute in disputes:
        if dispute.place in apart or dispute.decided is not None or dispute.raters_who_marked != list(dispute.options):
            runs.append([dispute])
            continue
        silent = tuple(not marks for marks in dispute.options.values())
        kind = dispute.place.topic, difference_in(dispute), silent, tuple(_camps(dispute))
        if kind not in latest or dispute.start_s - latest[kind][-1].end_s > _LONGEST_GAP_S:
            latest[kind] = []
            runs.append(latest[kind])
        latest[kind].append(dispute)
    listed = (each for run in runs for each in ([_joined(run)] if len(run) >= _SHORTEST_RUN else run))
    return sorted(listed, key=lambda dispute: dispute.start_s)


def taking(consensus: Consensus, work: Annotation, rater: str) -> Annotation:
    """Settle all that is open, findings too, with one rater's answers."""
    decisions = [(each, each.options[rater]) for each in consensus.open_disputes(work)]
    answers = {name: consensus.findings.disputed[name][rater] for name in consensus.findings.open_in(work.findings)}
    return _answered(consensus.settled_each(work, decisions), answers)


def by_majority(consensus: Consensus, work: Annotation) -> Annotation:
    """Settle what more than half of the voters agree on. The rest stays open."""
    decisions = [(each, marks) for each in consensus.open_disputes(work) if (marks := _majority(each)) is not None]
    answers = {}
    for name in consensus.findings.open_in(work.findings):
        given = Counter(filter(None, consensus.findings.disputed[name].values()))
        answers[name] = next((answer for answer, count in given.items() if 2 * count > given.total()), None)
    return _answered(consensus.settled_each(work, decisions), answers)


def signed(work: Annotation, adjudicator: str) -> Annotation:
    """Add to the record of who adjudicated."""
    is_known = RaterName(adjudicator) in work.adjudicators
    return work if is_known else replace(work, adjudicators=(*work.adjudicators, adjudicator))


def _answered(work: Annotation, answers: Mapping[str, str | None]) -> Annotation:
    """Set findings. A murmur is described only once it is settled that there is one."""
    given = {name: answer for name, answer in answers.items() if answer}
    if (given.get("murmur") or work.findings.get("murmur")) in (None, "absent"):
        given = {name: answer for name, answer in given.items() if name not in MURMUR_DETAILS}
    return replace(work, findings=with_answers(work.findings, given)) if given else work


def _camps(dispute: Dispute) -> list[tuple[str, ...]]:
    """Group the raters who give the same answer."""
    camps: list[list[str]] = []
    for rater, marks in dispute.options.items():
        alike = (camp for camp in camps if not any(unmatched(marks, dispute.options[other]) for other in camp))
        if camp := next(alike, None):
            camp.append(rater)
        else:
            camps.append([rater])
    return list(map(tuple, camps))


def _majority(dispute: Dispute) -> tuple[Mark, ...] | None:
    """Return the merged answer of more than half of the raters, which may be no mark. None if there is no such."""
    largest = max(_camps(dispute), key=len)
    if 2 * len(largest) <= len(dispute.options):
        return None
    return adjudicate({rater: dispute.options[rater] for rater in largest}).agreed


def _joined(run: list[Dispute]) -> Dispute:
    first, last = run[0], run[-1]
    options = {rater: tuple(mark for each in run for mark in each.options[rater]) for rater in first.options}
    return Dispute(first.start_s, last.end_s, options, replace(first.place, end_s=last.place.end_s), parts=tuple(run))
