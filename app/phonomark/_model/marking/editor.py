"""Edits to one annotation, with unlimited undo."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from phonomark._model.marking.annotation import Annotation, Place, SeparationRecord, State
from phonomark._model.marking.marks import Mark, timeline_of
from phonomark._model.marking.overlap import Layers, by_peak
from phonomark._model.marking.proposals import REJECTION_REACH_S, near
from phonomark._model.marking.reshaping import span
from phonomark._model.review.findings import with_answers
from phonomark_algorithms._core import SOUND_LABELS, extent_s
from phonomark_algorithms._intervals import contains, covered_s, spans_of
from phonomark_algorithms._methods import lihsd


class LockedError(Exception):
    """An edit was refused, since the work is finished or set as unusable."""


@dataclass(frozen=True)
class Change:
    """What an edit did. `refused` holds the marks that the overlap rule kept out."""

    added: tuple[Mark, ...] = ()
    refused: tuple[Mark, ...] = ()
    removed: tuple[Mark, ...] = ()


@dataclass(frozen=True)
class _Step:
    name: str
    annotation: Annotation
    selection: frozenset[Mark]
    description_after: tuple[str, str] | None = None
    """The notes and site that the step left, if it changed them."""


class Editor:
    """Holds the annotation and the selected marks. Undo restores both, but leaves typed notes and site alone."""

    def __init__(self, annotation: Annotation) -> None:
        self.annotation = annotation
        self.selection: frozenset[Mark] = frozenset()
        self.blind = False
        """Proposals are hidden now."""
        self.has_looked = False
        """The rater has had this recording open while they were not."""
        self.saw_proposals: bool | None = None
        """Whether any were ever on show to the rater; None where no window can tell."""
        self.locks_when_done = False
        self.shown_audio = annotation.audio
        """The channel on show. Work takes it over only while it has no marks."""
        self.shown_separation: SeparationRecord | None = None
        """The choices behind LiHSD's proposals. They are saved as soon as one of those becomes a mark."""
        self._undo: list[_Step] = []
        self._redo: list[_Step] = []

    @property
    def is_locked(self) -> bool:
        """Whether edits raise `LockedError`, until the work is set as begun or its finishing is undone."""
        return self.locks_when_done and self.annotation.state in ("finished", "unusable")

    @property
    def undo_name(self) -> str:
        """The name of the step that undo would take back; empty if there is none."""
        return self._undo[-1].name if self._undo else ""

    @property
    def redo_name(self) -> str:
        """The name of the step that redo would repeat; empty if there is none."""
        return self._redo[-1].name if self._redo else ""

    def layers(self, without: Collection[Mark] = ()) -> Layers:
        """Return the marks by layer, leaving out some, to find where another mark fits."""
        gone = set(without)
        marks = [mark for mark in self.annotation.marks if mark not in gone] if gone else self.annotation.marks
        return Layers(marks, self.annotation.audio.duration_s)

    def add(self, name: str, marks: Iterable[Mark]) -> Change:
        """Add those of the marks that fit."""
        layers = self.layers()
        change = _add_all(layers, marks)
        if change.added:
            self._set_marks(name, layers, change.added)
            self.selection = frozenset()
        return change

    def replace(
        self, name: str, old: Collection[Mark], new: Sequence[Mark], rejected_s: Iterable[float] = ()
    ) -> Change:
        """Put `new` in the place of `old` and select it: all of it or, if any does not fit, none.

        `rejected_s` are the peaks of proposals that the same step turns down.
        """
        layers = self.layers(without=old)
        change = _add_all(layers, new)
        if change.refused:
            return Change(refused=change.refused)
        self._set_marks(name, layers, change.added, rejected_s)
        self.selection = frozenset(change.added)
        return change

    def mark_unusable(self, spans: Sequence[Mark]) -> Change:
        """Add unusable time, joined with any that it touches, and take out the marks that peak in it."""
        marks = timeline_of(self.annotation.marks)
        covered = spans_of(spans, "unusable")
        joined = [mark for mark in marks.where(marks.are("unusable")) if covered_s(covered, *extent_s(mark)) > 0]
        inside = marks.where(contains(covered, marks.peaks_s) & ~marks.are("unusable"))
        layers = self.layers(without=[*joined, *inside])
        change = _add_all(
            layers, (span("unusable", *each) for each in spans_of([*spans, *joined], "unusable").tolist())
        )
        if change.added:
            self._set_marks("Place unusable", layers, change.added)
            self.selection = frozenset()
        return replace(change, removed=tuple(inside) if change.added else ())

    def delete(self, name: str, marks: Collection[Mark], proposal_peaks_s: Iterable[float] = ()) -> None:
        """Delete marks and turn down proposals. A deleted mark that a method proposed is not proposed again."""
        peaks_s = {*self.annotation.rejected_s, *proposal_peaks_s, *(m.peak_s for m in marks if m.origin.method)}
        rejected_s = tuple(sorted({round(peak_s, 6) for peak_s in peaks_s}))
        self._set_work(name, self.layers(without=marks).marks(), rejected_s)
        self.selection = frozenset()

    def forget_rejections(self) -> None:
        """Let the rejected proposals be proposed again."""
        self._set_work("Bring back rejected proposals", self.annotation.marks, ())

    def set_state(self, state: State) -> None:
        """Set the recording as begun, finished or unusable."""
        work = self.annotation if state == "begun" else self._with_what_was_seen(self.annotation)
        self._record(f"Set as {state}", replace(work, state=state), despite_lock=state == "begun")

    def set_separation(self, name: str, separation: SeparationRecord | None) -> None:
        """Store the LiHSD choices, or clear them with None."""
        if separation != self.annotation.separation:
            self._record(name, replace(self._begun(), separation=separation))

    def set_findings(self, name: str, answers: Mapping[str, str | None]) -> None:
        """Answer findings in one undo step. An answer of None clears its finding."""
        if (findings := with_answers(self.annotation.findings, answers)) != self.annotation.findings:
            self._record(name, replace(self._worked_on(), findings=findings))

    def describe(self, notes: str, site: str) -> None:
        """Set the notes and the site. Typing is no undo step."""
        if self.is_locked:
            raise LockedError
        self.annotation = replace(self.annotation, notes=notes, site=site)

    def restore(self, recovered: Annotation) -> None:
        """Go back to a version that was recovered from disk. The present notes stay, below its own."""
        now = self.annotation
        notes = recovered.notes if now.notes in recovered.notes else now.notes
        if recovered.notes not in notes:
            notes = f"{recovered.notes}\n{now.notes}"
        site = recovered.site or now.site
        restored = replace(recovered.with_history_of(now), rater=now.rater, notes=notes, site=site)
        self._record("Restore", restored, despite_lock=True)
        self.selection = frozenset()

    def dismiss_checks(self, places: Sequence[Place], *, joins_last_step: bool = False) -> None:
        """Record that what the checks raised at these places is meant."""
        annotation = replace(self.annotation, dismissed_checks=(*self.annotation.dismissed_checks, *places))
        if joins_last_step:
            self.amend(annotation)
        else:
            self._record("Say it is meant", annotation)

    def move_to_channel(self) -> None:
        """Say that the marks belong to the channel on show."""
        audio = self.shown_audio
        self._record(f"Move the marks to channel {audio.channel + 1}", replace(self.annotation, audio=audio))

    def decide(self, name: str, consensus: Annotation) -> None:
        """Take an adjudicator's decision as one undo step."""
        self._record(name, replace(consensus, sighted=True) if consensus is not self.annotation else consensus)
        self.selection = frozenset()

    def amend(self, annotation: Annotation) -> None:
        """Replace the annotation without an undo step, for a change that is not the user's own."""
        self.annotation = annotation
        self.selection = self.selection.intersection(annotation.marks)

    def undo(self) -> None:
        self._restore(self._undo, self._redo)

    def redo(self) -> None:
        self._restore(self._redo, self._undo)

    def _set_marks(self, name: str, layers: Layers, added: Sequence[Mark], turned_down_s: Iterable[float] = ()) -> None:
        """Record new marks. A sound that is added overrules an earlier rejection at its place."""
        sounds_s = sorted(by_peak(mark) for mark in added if mark.label in SOUND_LABELS)
        every_s = sorted({*self.annotation.rejected_s, *(round(peak_s, 6) for peak_s in turned_down_s)})
        rejected_s = tuple(t for t in every_s if not near(sounds_s, t, REJECTION_REACH_S))
        self._set_work(name, layers.marks(), rejected_s)

    def _set_work(self, name: str, marks: tuple[Mark, ...], rejected_s: tuple[float, ...]) -> None:
        old = self.annotation
        if (marks, rejected_s) != (old.marks, old.rejected_s):
            separation = old.separation or self._separation_behind(marks)
            self._record(name, replace(self._worked_on(), marks=marks, rejected_s=rejected_s, separation=separation))

    def _separation_behind(self, marks: Sequence[Mark]) -> SeparationRecord | None:
        """Return the choices on show, if `marks` gain one of LiHSD's proposals."""
        if self.shown_separation is None:
            return None
        before, after = (sum(m.origin.method == lihsd.METHOD for m in each) for each in (self.annotation.marks, marks))
        return self.shown_separation if after > before else None

    def _worked_on(self) -> Annotation:
        return self._with_what_was_seen(self._begun())

    def _with_what_was_seen(self, work: Annotation) -> Annotation:
        """Record whether this edit is made in blind mode, and what the rater has seen before it."""
        saw_proposals = work.saw_proposals
        # Of marks that were made before this was recorded, it stays unknown.
        if self.saw_proposals or (saw_proposals is None and not work.marks):
            saw_proposals = self.saw_proposals
        sighted = work.sighted or self.has_looked or not self.blind
        return replace(work, blind=work.blind or self.blind, sighted=sighted, saw_proposals=saw_proposals)

    def _begun(self) -> Annotation:
        """Return the annotation, set as begun if it was new."""
        old = self.annotation
        audio = old.audio if old.marks else self.shown_audio
        return replace(old, audio=audio, state="begun" if old.state == "new" else old.state)

    def _record(self, name: str, annotation: Annotation, *, despite_lock: bool = False) -> None:
        """Make `annotation` the present version, as one undo step."""
        if self.is_locked and not despite_lock:
            raise LockedError
        if annotation != self.annotation:
            self._undo.append(self._step_to(name, annotation))
            self._redo.clear()
            self.annotation = annotation

    def _step_to(self, name: str, annotation: Annotation) -> _Step:
        """Return the step that leads back from `annotation` to the present one."""
        after = _description(annotation)
        return _Step(name, self.annotation, self.selection, None if after == _description(self.annotation) else after)

    def _restore(self, source: list[_Step], target: list[_Step]) -> None:
        if source:
            step, now = source.pop(), self.annotation
            notes, site = _description(step.annotation if step.description_after == _description(now) else now)
            annotation = replace(step.annotation.with_history_of(now), notes=notes, site=site)
            target.append(self._step_to(step.name, annotation))
            self.annotation, self.selection = annotation, step.selection


def _description(annotation: Annotation) -> tuple[str, str]:
    return annotation.notes, annotation.site


def _add_all(layers: Layers, marks: Iterable[Mark]) -> Change:
    tried = [(mark, layers.add(mark)) for mark in marks]
    return Change(tuple(added for _, added in tried if added), tuple(mark for mark, added in tried if not added))
