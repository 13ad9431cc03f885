"""What an edit of all beats would change, and which beats it leaves out."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark

Reason = Literal["not heard", "set by hand", "not marked", "no S2", "no room", "unusable", "cut off"]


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

    def apply(self, editor: Editor) -> bool:
        """Make the edit as one undo step. Return False, with nothing changed, if the overlap rule refuses it."""
        if not self.new:
            editor.delete(self.name, self.old, self.rejected_s)
            return True
        refused = editor.replace(self.name, self.old, self.new, self.rejected_s).refused
        editor.selection = frozenset()
        return not refused

    def summary(self) -> str:
        """Say in a line what was done, and why beats were left out."""
        total = self.beat_count + len(self.left_out)
        done = f"{self.name}: {self.beat_count:,} of {total:,} beat{'' if total == 1 else 's'}."
        reasons = Counter(beat.reason for beat in self.left_out.values()).most_common()
        return f"{done} Left out: {', '.join(f'{count:,} {reason}' for reason, count in reasons)}." if reasons else done
