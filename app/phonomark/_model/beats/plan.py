"""Gathering the changes of one edit of all beats."""

from collections.abc import Sequence
from functools import cached_property

from phonomark._model.beats.planned_edit import LeftOut, PlannedEdit, Reason
from phonomark._model.beats.stack import NONE, BeatStack
from phonomark._model.marking.marks import Mark, accepted
from phonomark._model.marking.overlap import Layers
from phonomark_algorithms._core import extent_s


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
        return PlannedEdit(self._name, len(new_marks), old, new_marks, rejected_s, left_out, self.pattern)
