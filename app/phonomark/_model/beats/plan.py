"""What an edit of all beats would change, and which beats it leaves out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from phonomark._model.beats.stack import BeatStack
from phonomark._model.marking.annotation import Place
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark, accepted
from phonomark._model.marking.overlap import Layers
from phonomark._model.marking.proposals import LOOKED_AT
from phonomark_algorithms import Segmentation
from phonomark_algorithms._core import extent_s
from phonomark_algorithms._intervals import NONE, Timeline
from phonomark_algorithms._signal import runs_of

Reason = Literal[
    "unlike the example",
    "not heard",
    "set by hand",
    "not marked",
    "no S2",
    "no room",
    "unusable",
    "cut off",
    "no clear edges",
]


@dataclass(frozen=True)
class LeftOut:
    """A chosen beat that an edit did not change."""

    s1_s: float
    reason: Reason
    start_s: float
    end_s: float
    """Where in the recording the mark would have gone."""


@dataclass(frozen=True, eq=False)
class PlannedEdit:
    """A planned edit. Nothing changes until it is applied."""

    name: str
    """The name of the undo step."""
    beat_count: int = 0
    """How many beats it changes."""
    old: tuple[Mark, ...] = ()
    new: tuple[Mark, ...] = ()
    """These are known to fit under the overlap rule once `old` is gone."""
    rejected_s: tuple[float, ...] = ()
    left_out: Mapping[int, LeftOut] = field(default_factory=dict)
    """By beat, in time order."""
    pattern: Mark | None = None
    """The mark, in typical time, that was looked for in each beat."""
    looked_at: tuple[Place, ...] = ()
    """Where the rater had accepted the sounds before. Their doubts must not come back when their origin changes."""
    unlike: Segmentation | None = None
    """The beats that were unlike a marked example, as proposals with their doubts."""

    def apply(self, editor: Editor) -> bool:
        """Make the edit as one undo step. Return False, with nothing changed, if the overlap rule refuses it."""
        if not self.new:
            editor.delete(self.name, self.old, self.rejected_s)
            return True
        refused = editor.replace(self.name, self.old, self.new, self.rejected_s).refused
        if self.looked_at and not refused:
            editor.dismiss_checks(self.looked_at, joins_last_step=True)
        editor.selection = frozenset()
        return not refused

    def summary(self) -> str:
        """Say in a line what was done, and why beats were left out."""
        total = self.beat_count + len(self.left_out)
        done = f"{self.name}: {self.beat_count:,} of {total:,} beat{'' if total == 1 else 's'}."
        reasons = Counter(beat.reason for beat in self.left_out.values()).most_common()
        return f"{done} Left out: {', '.join(f'{count:,} {reason}' for reason, count in reasons)}." if reasons else done


class EditPlan:
    """Collects the changes of one edit, and settles which of them the overlap rule lets through."""

    def __init__(self, stack: BeatStack, method: str, name: str, pattern: Mark | None = None) -> None:
        self._stack, self._method, self._name, self.pattern = stack, method, name, pattern
        self._changes: list[tuple[int, Sequence[int], Mark]] = []
        self._to_reject: set[int] = set()
        self._left_out: dict[int, LeftOut] = {}

    @cached_property
    def _marks(self) -> list[Mark]:
        return [each if isinstance(each, Mark) else accepted(each, self._method) for each in self._stack.items.items]

    def mark(self, index: int) -> Mark:
        """Return an item of the stack as a mark."""
        return self._marks[index]

    def change(self, beat: int, replaced: Sequence[int], new: Mark, *, rejects: bool = False) -> None:
        """Put a mark in the place of some items. `rejects` keeps their method from proposing them again."""
        self._to_reject.update(replaced if rejects else ())
        self._changes.append((beat, replaced, new))

    def leave_out(self, beat: int, reason: Reason, mark: Mark) -> None:
        if beat != NONE:
            self._left_out[beat] = LeftOut(float(self._stack.warp.s1_s[beat]), reason, *extent_s(mark))

    def outcome(self) -> PlannedEdit:
        """Drop the changes that do not fit. What they would have replaced stays, so the rest are tried again."""
        while True:
            gone = {index for _, replaced, _ in self._changes for index in replaced}
            staying = (mark for index, mark in enumerate(self._marks) if index not in gone)
            layers = Layers(staying, self._stack.signals.duration_s)
            fitted = [layers.add(new) for _, _, new in self._changes]
            if all(fitted):
                break
            for (beat, _, new), mark in zip(self._changes, fitted, strict=True):
                if mark is None:
                    self.leave_out(beat, "no room", new)
            self._changes = [change for change, mark in zip(self._changes, fitted, strict=True) if mark]
        old = tuple(item for index in sorted(gone) if isinstance(item := self._stack.items.items[index], Mark))
        new_marks, left_out = tuple(mark for mark in fitted if mark), dict(sorted(self._left_out.items()))
        rejected_s = tuple(
            self._marks[index].peak_s for index in gone & self._to_reject if self._marks[index].origin.method
        )
        beats = {beat for beat, _, _ in self._changes} - {NONE, *left_out}
        return PlannedEdit(
            self._name, len(beats), old, new_marks, rejected_s, left_out, self.pattern, self._accepted_runs(old)
        )

    def _accepted_runs(self, old: Sequence[Mark]) -> tuple[Place, ...]:
        """Return each run of S1 and S2 that were accepted, and that the edit changes."""
        sounds = Timeline(self._stack.items.where(self._stack.items.are("S1", "S2")))
        accepted_before = {mark for mark in old if mark.origin.kind == "accepted"}
        is_judged = np.array([isinstance(each, Mark) and each.origin.kind != "repeated" for each in sounds.items], bool)
        runs = (sounds.items[first:stop] for first, stop in runs_of(is_judged).tolist())
        return tuple(
            Place(LOOKED_AT, *np.round([extent_s(run[0])[0], extent_s(run[-1])[1]], 6).tolist())
            for run in runs
            if not accepted_before.isdisjoint(run)
        )
