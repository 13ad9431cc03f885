"""Making a study's plan, and telling how far the study has come."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from phonomark._formats.disk.files import plain_errors
from phonomark._formats.study.key_file import KEYS_FOLDER, read_keys
from phonomark._formats.study.plan_file import checked_plan, read_plan, write_plan
from phonomark._formats.study.study_labels import read_study_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._model.raters.names import RaterName, first_reader
from phonomark._model.raters.plan import SHARES, Plan, drawn
from phonomark._services.study.final import DONE_STATES, HAS_ANSWER, FinalKind
from phonomark._services.study.index import index_in
from phonomark._services.study.reader import Study, StudyRecording, read_study
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED


def present_plan(folder: Path) -> Plan:
    """Return a folder's plan or, if it has none yet, one that holds only the study's labels."""
    with plain_errors(folder):
        folder.stat()
    if not folder.is_dir():
        raise FileError(folder, "a plan is made for a folder of recordings")
    plan = read_plan(folder) or Plan(labels=read_study_labels(folder))
    if plan.handed_out:
        raise FileError(folder, "this is one rater's part of a study, whose plan only its lead can change")
    return plan


def make_plan(folder: Path, wanted: Plan, marks_folder: Path | None = None) -> Plan:
    """Assign the recordings that have no rater yet, and write the plan. Assignments that exist stay.

    Only while nothing is begun or handed out does a lower share or another seed draw all of it afresh.
    """
    wanted, study, index = checked_plan(wanted), read_study(folder, marks_folder), index_in(folder, wanted.index)
    people = {name: index.person(path) for path, name in study.names.items()}
    begun = {name: list(study.files[path]) for path, name in study.names.items()}
    earlier = read_plan(folder)
    if earlier and not (any(begun.values()) or (folder / KEYS_FOLDER).exists()):
        is_lowered = any(getattr(wanted, share) < getattr(earlier, share) for share in SHARES)
        earlier = None if is_lowered or wanted.seed != earlier.seed else earlier
    plan = drawn(wanted, earlier, people, begun)
    write_plan(folder, plan)
    return plan


@dataclass(frozen=True)
class RecordingStatus:
    """How far everyone has come with one recording."""

    path: Path
    name: str
    states: Mapping[RaterName, str]
    """The state of each reading that is assigned or begun; "damaged" for one that cannot be read."""
    assigned: tuple[RaterName, ...]
    active_s: Mapping[RaterName, float]
    answer: FinalKind
    has_open_disputes: bool = False
    """Its final answer is a consensus that was finished with disputes left open."""
    is_provisional: bool = False
    """It has an answer so far, but a rater with a vote has yet to finish it."""

    @property
    def is_final(self) -> bool:
        return self.answer in HAS_ANSWER

    @property
    def needs_adjudication(self) -> bool:
        return self.answer in ("disputed", "out of date") or self.has_open_disputes

    @property
    def awaited(self) -> list[RaterName]:
        """Whose assigned readings are not done."""
        return [name for name in self.assigned if self.states[name] not in DONE_STATES]


@dataclass
class RaterStatus:
    """One rater's counts of readings, their second readings included."""

    assigned: int = 0
    finished: int = 0
    begun: int = 0
    left: int = 0
    active_s: float = 0.0


@dataclass(frozen=True)
class StudyStatus:
    """Raters against recordings, and how much has a final answer."""

    recordings: Mapping[Path, RecordingStatus]
    planned: tuple[RaterName, ...] = ()
    """The plan's raters and trainees."""
    missing: tuple[str, ...] = ()
    """Recordings that the plan names and the folder lacks."""
    problems: tuple[FileError, ...] = ()

    @cached_property
    def raters(self) -> dict[RaterName, RaterStatus]:
        raters = {name: RaterStatus() for name in self.planned}
        for recording in self.recordings.values():
            awaited = recording.awaited
            for name, state in recording.states.items():
                counts = raters.setdefault(first_reader(name), RaterStatus())
                counts.assigned += name in recording.assigned
                # Work beyond the plan, as on a renamed recording, must not pass for work that was asked for.
                is_asked_for = name in recording.assigned or first_reader(name) not in self.planned
                counts.finished += state in DONE_STATES and is_asked_for
                counts.begun += state == "begun"
                counts.left += name in awaited
                counts.active_s += recording.active_s.get(name, 0.0)
        return raters

    @cached_property
    def counts(self) -> Counter[str]:
        """How many recordings are `final`, `provisional` among those, `to_adjudicate`, `awaited` or `unassigned`."""
        counts: Counter[str] = Counter()
        for each in self.recordings.values():
            counts.update(final=each.is_final, to_adjudicate=each.needs_adjudication, awaited=bool(each.awaited))
            counts.update(unassigned=bool(self.planned) and not each.assigned, provisional=each.is_provisional)
        return counts

    def sentences(self) -> list[str]:
        """Say what has a final answer, and then what is left to do."""
        counts, total = self.counts, len(self.recordings)
        further = {
            "To adjudicate: {:,}.": counts["to_adjudicate"],
            "Answered only so far: {:,}.": counts["provisional"],
            "Awaiting a rater: {:,}.": counts["awaited"],
            "Not in the plan yet: {:,}.": counts["unassigned"],
        }
        headline = f"Final answers: {counts['final']:,} of {total:,}."
        missing = [
            f"In the plan but not in the folder: {len(self.missing):,}, such as {name}." for name in self.missing[:1]
        ]
        return [headline, *(text.format(count) for text, count in further.items() if count), *missing]


def study_status(study: Study, control: Control = UNATTENDED) -> StudyStatus:
    """Read all of a study's marks, and none of its sound unless that has changed."""
    recordings, problems = {}, []
    for recording in study.each(control):
        recordings[recording.path] = recording_status(recording)
        problems += recording.problems
    planned = tuple(study.plan.readers) if study.plan else ()
    return StudyStatus(recordings, planned, tuple(_missing(study)), (*problems, *study.strays))


def recording_status(recording: StudyRecording) -> RecordingStatus:
    assigned = tuple(each.filed_as for each in recording.assignments)
    readings = {name: each for name, each in recording.readings.items() if name != CONSENSUS}
    states = dict.fromkeys(assigned, "new") | {name: each.state for name, each in readings.items()}
    states |= {name: "damaged" for name in recording.unread if name != CONSENSUS}
    active_s = {name: each.work.active_s for name, each in readings.items()}
    final = recording.final
    is_open = bool(final.kind == "consensus" and final.reading and final.reading.gold.disputes)
    awaits_vote = any(recording.study.role_of(name) == "rater" and states[name] not in DONE_STATES for name in assigned)
    is_provisional = awaits_vote and final.kind in ("single", "merged")
    return RecordingStatus(
        recording.path, recording.name, states, assigned, active_s, final.kind, is_open, is_provisional
    )


def _missing(study: Study) -> Iterable[str]:
    if not (study.plan and study.plan_folder and study.plan_folder.samefile(study.folder)):
        return ()
    named = {each.recording for each in study.plan.assignments}
    return sorted(name for name in named.difference(study.names.values()) if not (study.folder / name).exists())


def plan_warnings(study: Study) -> list[str]:
    """Say what a lead should know after planning: gaps in the index, and readings that are out with a former rater."""
    index, plan, warnings = study.index, study.plan, []
    for fact, of in (("person", index.person), ("site on the chest", index.site)):
        lacking = [name for path, name in study.names.items() if not of(path)]
        # Many indexes give no sites at all, which needs no word.
        if index.path and lacking and (fact == "person" or len(lacking) < len(study)):
            share = f"{len(lacking):,} of {len(study):,} recordings"
            warnings.append(f"{index.path} names no {fact} for {share}, such as {lacking[0]}.")
    for key in read_keys(study.folder):
        done = {name for path, name in study.names.items() if RaterName(key.rater) in study.files[path]}
        if plan and not plan.applies_to(key.rater) and (out := {copy.recording for copy in key.copies.values()} - done):
            advice = "Others now read them too; what comes back can still be taken back"
            warnings.append(f"{len(out):,} recordings were handed out to {key.rater} and have not come back. {advice}.")
    return warnings
