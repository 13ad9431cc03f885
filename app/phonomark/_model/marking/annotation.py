"""One rater's work on one recording: all that a marks file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from phonomark._model.marking.marks import Mark
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import Findings
from phonomark_algorithms._core import SettingValue
from phonomark_algorithms._methods import Preset
from phonomark_algorithms._methods.lihsd import ImfSelection

State = Literal["new", "begun", "finished", "unusable"]
CONSENSUS = "consensus"
"""The rater name under which an adjudicated set is stored."""


@dataclass(frozen=True)
class SeparationRecord:
    """LiHSD choices, with all that is needed to compute the same IMFs again."""

    choices: ImfSelection
    preset: Preset
    settings: Mapping[str, SettingValue]
    """Every setting of the method, seed and engine among them."""


@dataclass(frozen=True, slots=True)
class Place:
    """A stretch of time, and what is in question there: a kind of check, or a group of labels."""

    topic: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Vote:
    """What one rater brings to a consensus."""

    marks: tuple[Mark, ...] = ()
    findings: Findings = field(default_factory=dict)


@dataclass(frozen=True)
class ConsensusBasis:
    """What a consensus must remember in order to follow its raters."""

    votes: Mapping[str, Vote]
    """Each rater's work, as it was when the consensus last followed it."""
    answered: tuple[Place, ...] = ()
    """Disputes whose decision the marks alone do not show: for no mark, or for an answer of several."""
    to_recheck: tuple[Place, ...] = ()
    """Decided places where a rater has changed their answer since."""
    left_out: tuple[str, ...] = ()
    """Raters to whom the adjudicator gave no vote."""


@dataclass(frozen=True)
class Annotation:
    """One rater's marks, findings and notes on one recording.

    It is immutable, so that undo and background saving can hold on to any version.
    """

    audio: AudioIdentity
    rater: str
    marks: tuple[Mark, ...] = ()
    """Sorted by peak."""
    rejected_s: tuple[float, ...] = ()
    """Peaks of the proposals that the rater turned down."""
    state: State = "new"
    notes: str = ""
    site: str = ""
    blind: bool = False
    """Marks were edited with blind mode on."""
    sighted: bool = False
    """The rater has seen the recording with blind mode off."""
    separation: SeparationRecord | None = None
    findings: Findings = field(default_factory=dict)
    dismissed_checks: tuple[Place, ...] = ()
    """What the checks of the marks raised, and the rater said is meant."""
    basis: ConsensusBasis | None = None
    """Only a consensus has one, and not if 1.0.0 saved it last."""
    saw_proposals: bool | None = None
    """Whether a method's proposals were ever on show. None if that is not known, as in work from before 1.2.0."""
    adjudicators: tuple[str, ...] = ()
    """Who made the decisions in a consensus."""
    active_s: float = field(default=0.0, compare=False)
    """Time spent working on the recording. It is no part of the work, so more of it makes no other version."""

    def with_history_of(self, present: "Annotation") -> "Annotation":
        """Return this earlier version with what going back cannot undo: what was seen, and the time spent."""
        return replace(
            self,
            sighted=self.sighted or present.sighted,
            saw_proposals=present.saw_proposals or self.saw_proposals,
            active_s=max(self.active_s, present.active_s),
        )
