"""What `phonomark.open_study` returns: a study in plain values, over the reader that the program itself uses."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from phonomark._api import Marks, as_marks, marks_within
from phonomark._formats.audio import read_recording
from phonomark._formats.labels.export import Export
from phonomark._formats.labels.state_frames import frame_states
from phonomark._formats.marks_file import check_rater_name
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import CONSENSUS, Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import Layers
from phonomark._model.marking.vocabulary import check_label_name
from phonomark._model.raters.names import RaterName
from phonomark._model.recording import Recording
from phonomark._model.review.findings import FINDINGS, FindingField, Findings
from phonomark._services.study.agreement_tables import agreement_figures
from phonomark._services.study.beat_table import beat_rows
from phonomark._services.study.final import Reading
from phonomark._services.study.manifest import reading_cells
from phonomark._services.study.reader import Study, StudyRecording
from phonomark._services.study.study_agreement import study_agreement
from phonomark_algorithms import Event
from phonomark_algorithms._intervals import spans_of, union, without

Row = dict[str, object]


@dataclass(frozen=True)
class RaterWork:
    """One rater's work on a recording, or its gold standard. `annotated` is the time in which the marks count."""

    rater: str
    state: str
    marks: Marks = field(repr=False)
    annotated: tuple[tuple[float, float], ...]
    findings: dict[str, str]
    unaided: bool
    _work: Annotation = field(repr=False)

    def states(self, rate_hz: float) -> NDArray[np.uint8]:
        """Return a state for each frame: 1 S1, 2 systole, 3 S2, 4 diastole, and 0 for unusable or not annotated."""
        if not 0 < rate_hz < math.inf:
            raise PhonomarkError(f"rate_hz must be a number above 0, not {rate_hz}")
        audio = replace(self._work.audio, rate_hz=rate_hz, frames=round(self._work.audio.duration_s * rate_hz))
        return frame_states(Export(replace(self._work, audio=audio), self.annotated))


class RatedRecording:
    """One recording of a study, with `name`, `path`, `person`, `facts` (its row of the index) and all work on it."""

    def __init__(self, stored: StudyRecording) -> None:
        self._stored = stored
        self.name, self.path, self.person, self.facts = stored.name, stored.path, stored.person, dict(stored.facts)

    def __repr__(self) -> str:
        return f"<recording {self.name}>"

    @property
    def readings(self) -> dict[str, RaterWork]:
        """Each rater's work in any state, and the consensus if there is one."""
        return _ByRater({str(rater): _work_of(each) for rater, each in self._stored.readings.items()})

    @property
    def gold(self) -> RaterWork | None:
        """The final answer; None if there is none, for the `reason` given."""
        return _work_of(reading) if (reading := self._stored.final.reading) else None

    @property
    def reason(self) -> str:
        return self._stored.final.reason

    @property
    def problems(self) -> list[FileError]:
        """Marks files that cannot be used, and a consensus that is out of date or leaves disputes open."""
        return self._stored.problems + [each.problem for each in self._stored.readings.values() if each.problem]

    def read(self) -> Recording:
        """Read the sound, on the channel that was marked."""
        final = self._stored.final.reading
        return read_recording(self.path, final.work.audio.channel if final else self._stored.channel)

    def store(
        self,
        rater: str,
        marks: Iterable[Mark | Event],
        *,
        state: Literal["begun", "finished", "unusable"] = "finished",
        findings: Mapping[str, str] | None = None,
        overwrite: bool = False,
    ) -> None:
        """Save a rater's work as the window would. Time outside the `annotated` of finished marks becomes unusable.

        Raises `PhonomarkError`, and saves nothing, if marks of one layer overlap or lie outside the recording, if a
        finding is unknown, or if the rater has work here already and `overwrite` is not set.
        """
        name, answers = RaterName(check_rater_name(rater)), dict(findings or {})
        if name == CONSENSUS or state not in ("begun", "finished", "unusable"):
            raise PhonomarkError("only a rater's work can be stored, as begun, finished or unusable")
        plan = self._stored.study.plan
        _check_findings(answers, FINDINGS | (plan.question_fields if plan else {}))
        annotated = getattr(marks, "annotated", None) if state == "finished" else None
        fitted = _fitted(as_marks(marks), annotated, self._stored.audio.duration_s)
        is_aided = any(mark.origin.method for mark in fitted)

        def change(work: Annotation) -> Annotation:
            # Asked of the disk as it is now: someone may have worked since the study was opened.
            if not overwrite and (work.marks or work.state != "new" or name in self._stored.files):
                raise FileError(self.path, f"{name} has work on this recording; to replace it, give overwrite=True")
            saw_proposals = is_aided or work.saw_proposals
            return replace(work, marks=fitted, state=state, findings=answers, saw_proposals=saw_proposals)

        self._stored = self._stored.store(name, change)


class OpenedStudy:
    """A study's `recordings`, which it also yields in a loop and gives by name, as in `study["ward/a1.wav"]`."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._by_name = {each.name: RatedRecording(each) for each in study.each()}
        self.recordings = tuple(self._by_name.values())

    def __repr__(self) -> str:
        return f"<study of {len(self):,} recordings in {self._study.folder}>"

    def __contains__(self, recording: object) -> bool:
        return recording in self._by_name or recording in self.recordings

    def __len__(self) -> int:
        return len(self.recordings)

    def __iter__(self) -> Iterator[RatedRecording]:
        return iter(self.recordings)

    def __getitem__(self, name: str) -> RatedRecording:
        return self._by_name[name]

    @property
    def raters(self) -> list[str]:
        """Everyone who has marks in the study."""
        return [str(name) for name in self._study.raters if name != CONSENSUS]

    @property
    def people(self) -> dict[str, list[RatedRecording]]:
        """Each person's recordings. One whose person the index does not give stands alone, under its own name."""
        people: dict[str, list[RatedRecording]] = {}
        for each in self.recordings:
            people.setdefault(each.person or each.name, []).append(each)
        return people

    def agreement(self, raters: Iterable[str] | None = None) -> Row:
        """Return how all raters agree, or the chosen ones, as `phonomark agree --json` prints it."""
        chosen = None if raters is None else [raters] if isinstance(raters, str) else list(raters)
        self._study.check_raters(chosen)
        return agreement_figures(study_agreement(self._study, chosen))

    def table(self, rows: Literal["recordings", "marks", "beats"] = "recordings", *, gold: bool = True) -> list[Row]:
        """Return a dict for each recording, mark or beat of the gold standard or, without `gold`, of every reading."""
        if rows not in _ROWS:
            raise PhonomarkError(f"there is no table {rows!r}; choose from {', '.join(_ROWS)}")
        table = []
        for recording in self._study.each():
            names: Row = {"recording": recording.name, "person": recording.person}
            final = recording.final
            readings = [each for each in ([final.reading] if gold else recording.chosen(None)) if each]
            if rows == "recordings":
                # The index may have a column of the same name as a finding.
                facts = {f"index_{name}": cell for name, cell in recording.facts.items()}
                names |= {"final_answer": final.kind, **dict.fromkeys(FINDINGS), **facts}
                table += [] if readings else [names]
            table += [names | {"rater": str(each.rater)} | row for each in readings for row in _ROWS[rows](each)]
        return table


class _ByRater(dict[str, RaterWork]):
    """Readings, in which a name is found in any letter case."""

    def __missing__(self, name: str) -> RaterWork:
        return {RaterName(rater): work for rater, work in self.items()}[RaterName(name)]

    def __contains__(self, name: object) -> bool:
        return any(RaterName(rater) == name for rater in self)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401 (this is `get`)


def _work_of(reading: Reading) -> RaterWork:
    gold, work = reading.gold, reading.work
    marks = marks_within(gold.marks, without(union(gold.annotated), spans_of(gold.marks, "unusable")).tolist())
    counted = marks.annotated or ()
    return RaterWork(str(reading.rater), reading.state, marks, counted, {**work.findings}, reading.unaided, work)


def _check_findings(answers: Findings, fields: Mapping[str, FindingField]) -> None:
    for name, answer in answers.items():
        if name not in fields:
            raise PhonomarkError(f"there is no finding {name!r}; choose from {', '.join(fields)}")
        if answer not in fields[name].choices:
            raise PhonomarkError(f"{answer!r} is no answer to {name}; choose from {', '.join(fields[name].choices)}")


def _fitted(marks: list[Mark], annotated: Iterable[tuple[float, float]] | None, end_s: float) -> tuple[Mark, ...]:
    """Return the marks as the overlap rule has them, with an unusable span on the time that is not annotated."""
    layers = Layers((), end_s)
    for given in sorted(marks, key=lambda mark: mark.peak_s):
        # A DataFrame turns a missing edge into NaN.
        start_s, stop_s = (
            None if edge_s is None or math.isnan(edge_s) else edge_s for edge_s in (given.start_s, given.end_s)
        )
        mark = replace(given, start_s=start_s, end_s=stop_s)
        times_s = [time_s for time_s in (mark.start_s, mark.peak_s, mark.end_s) if time_s is not None]
        is_sound = all(map(math.isfinite, times_s)) and times_s == sorted(times_s) and 0 <= mark.peak_s <= end_s
        if not (is_sound and layers.add(replace(mark, label=check_label_name(mark.label)))):
            raise PhonomarkError(f"the {mark.label} at {mark.peak_s} s has impossible times, or lies in another mark")
    if annotated is not None:
        covered = union([*annotated, *spans_of(marks, "unusable").tolist()])
        for from_s, to_s in without(union([(0.0, end_s)]), covered).tolist():
            layers.add(Mark("unusable", (from_s + to_s) / 2, from_s, to_s))
    return layers.marks()


def _mark_rows(reading: Reading) -> Iterator[Row]:
    for mark in reading.work.marks:
        row = {name: getattr(mark, name) for name in ("label", "start_s", "peak_s", "end_s", "unsure", "ectopic")}
        yield row | {"origin": mark.origin.kind, "source": mark.origin.source}


_ROWS: dict[str, Callable[[Reading], Iterable[Row]]] = {
    "recordings": lambda reading: [reading_cells(reading)],
    "marks": _mark_rows,
    "beats": lambda reading: [each.cells for each in beat_rows(reading.work.marks, reading.work.audio.duration_s)],
}
