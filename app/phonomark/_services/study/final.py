"""A rater's reading of a recording, and the rule that gives each recording one final answer or a reason why not."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, Annotation, State
from phonomark._model.marking.overlap import Layers
from phonomark._model.raters.adjudication import adjudicate
from phonomark._model.raters.consensus import vote_of
from phonomark._model.raters.names import RaterName, first_reader
from phonomark._model.review.findings import merge_findings
from phonomark._services.study.gold import Gold, gold_from

Role = Literal["rater", "trainee", "again", "consensus"]
"""Only a `rater` votes. `again` is a rater's second reading of one recording."""
FinalKind = Literal[
    "consensus", "single", "merged", "released", "unread", "unfinished", "disputed", "out of date", "unreadable"
]

HAS_ANSWER: tuple[FinalKind, ...] = ("consensus", "single", "merged", "released")
DONE_STATES = ("finished", "unusable")
OUT_OF_DATE = "the consensus is out of date: it lags behind its raters' marks; open it in Adjudicate"
_REASONS = {
    "unread": "no rater with a vote has marked it",
    "unfinished": "no rater with a vote has finished it",
    "disputed": "its raters differ, and that is not yet adjudicated",
    "out of date": OUT_OF_DATE,
    "unreadable": "its audio, or a rater's marks for it, cannot be read",
}


@dataclass(frozen=True, eq=False)
class Reading:
    """One rater's work on a recording, or a consensus, checked against the audio."""

    rater: RaterName
    work: Annotation
    file: Path | None = None
    """None for a merge that nobody has stored."""
    role: Role = "rater"
    unaided: bool = False
    """No proposal was shown to the rater or, for a consensus, to any of its raters."""
    out_of_date: bool = False
    """This is a consensus whose raters have changed their work since."""
    labels: Gold | None = None
    """The label file that it was read from, as in a release, with the time that this covers."""

    @property
    def first_rater(self) -> RaterName:
        """The person who read, also where this is their second reading."""
        return first_reader(self.rater)

    @property
    def state(self) -> str:
        return "out of date" if self.out_of_date else self.work.state

    @property
    def blindness(self) -> str:
        """How much of the marking was done in blind mode: "yes", "partly" or "no"."""
        return "no" if not self.work.blind else "partly" if self.work.sighted else "yes"

    @property
    def is_done(self) -> bool:
        return self.state in DONE_STATES

    @cached_property
    def gold(self) -> Gold:
        return self.labels or gold_from(self.work)

    @property
    def problem(self) -> FileError | None:
        """What keeps a consensus from speaking for all of its recording."""
        if not self.file or not (self.out_of_date or self.gold.disputes):
            return None
        return FileError(self.file, OUT_OF_DATE if self.out_of_date else self.gold.disputes_in_words)


@dataclass(frozen=True)
class FinalAnswer:
    """A recording's gold standard and how it came about, or why it has none."""

    kind: FinalKind
    reading: Reading | None = None

    @property
    def reason(self) -> str:
        """Why there is no final answer; empty if there is one."""
        return _REASONS.get(self.kind, "")


def is_unaided(work: Annotation) -> bool:
    """Tell whether all of the work was done with the proposals hidden."""
    return (work.blind and not work.sighted) if work.saw_proposals is None else not work.saw_proposals


def final_answer(consensus: Reading | None, voters: Collection[Reading], is_any_unreadable: bool) -> FinalAnswer:
    """Take the finished, current consensus; else the only finished reading; else a merge that leaves no dispute.

    Setting a recording aside as unusable finishes it too.
    """
    if consensus and consensus.is_done:
        return FinalAnswer("consensus", consensus)
    if is_any_unreadable:
        return FinalAnswer("unreadable")  # The lost work may be the one that disagrees.
    done = [each for each in voters if each.is_done]
    if len(done) == 1:
        return FinalAnswer("single", done[0])
    if not done:
        return FinalAnswer("unfinished" if voters else "unread")
    if merged := _merged(done):
        return FinalAnswer("merged", merged)
    return FinalAnswer("out of date" if consensus and consensus.out_of_date else "disputed")


def _merged(readings: Collection[Reading]) -> Reading | None:
    """Merge finished readings. None if they differ in any mark or finding."""
    works = [each.work for each in readings]
    votes = {str(each.rater): vote for each in readings if (vote := vote_of(each.work))}
    merge = adjudicate({name: vote.marks for name, vote in votes.items()})
    findings = merge_findings({name: vote.findings for name, vote in votes.items()})
    layers = Layers((), works[0].audio.duration_s)
    if merge.disputes or findings.open_in(findings.agreed) or not all(map(layers.add, merge.agreed)):
        return None
    state: State = "unusable" if all(work.state == "unusable" for work in works) else "finished"
    site = next((work.site for work in works if work.site), "")
    merged = Annotation(works[0].audio, CONSENSUS, layers.marks(), state=state, site=site, findings=findings.agreed)
    return Reading(RaterName(CONSENSUS), merged, None, "consensus", all(each.unaided for each in readings))
