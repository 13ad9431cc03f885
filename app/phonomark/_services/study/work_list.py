"""One rater's work list: the recordings that are theirs to read, grouped by person."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from phonomark._formats.marks_file import read_summary
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, State
from phonomark._model.raters.names import RaterName, first_reader
from phonomark._model.raters.plan import Plan
from phonomark._services.study.final import DONE_STATES
from phonomark._services.study.index import Index
from phonomark._services.study.reader import Study, StudyRecording


@dataclass(frozen=True)
class Entry:
    """One line of a rater's work list."""

    path: Path
    name: str
    state: State = "new"
    mark_count: int = 0
    raters: tuple[RaterName, ...] = ()
    """Everyone who has a marks file for the recording."""
    site: str = ""
    problem: str = ""
    """Why this rater's marks file cannot be read, if it cannot."""
    out_of_date: bool = False
    """This is the consensus, and it has not followed its raters' latest changes. It then counts as begun."""
    person: str = ""
    facts: tuple[str, ...] = ()
    """The cells of its row in the index."""
    unaided: bool = False
    """The plan has this rater read it without proposals."""


@dataclass(frozen=True)
class Listing:
    """A work list, with what the study's plan asks of its rater."""

    entries: tuple[Entry, ...] = ()
    rater: str = ""
    """Who reads. A hand-out says so itself."""
    plan: Plan | None = None
    plan_folder: Path | None = None
    hides_names: bool = False
    """The plan hides names from this rater."""
    second_name: str = ""
    """The name under which this rater has second readings to do, if they have any."""
    problem: str = ""
    """Why the index could not be used."""

    @property
    def binding_plan(self) -> Plan | None:
        """The plan, if the rater is part of it."""
        return self.plan if self.plan and self.plan.applies_to(self.rater) else None

    def holds_back(self, entries: Iterable[Entry]) -> bool:
        """Tell whether the whole study is kept from the rater: in a hand-out, or while they have readings to do."""
        plan = self.binding_plan
        return bool(plan and (plan.handed_out or self.second_name or any(e.state not in DONE_STATES for e in entries)))


def list_work(study: Study, rater: str, hide_names: bool = False) -> Listing:
    """List a rater's recordings, from a quick look at each marks file. Those outside the plan get all of them."""
    plan, problem = study.plan, ""
    name = RaterName(plan.raters[0] if plan and plan.handed_out and plan.raters else rater)
    try:
        index = study.index
    except FileError as error:
        index, problem = Index(), str(error)
    entries = {recording.path: _entry(recording, name, index) for recording in study.each()}
    listing = Listing(rater=str(name), plan=plan, plan_folder=study.plan_folder, problem=problem)
    if plan := listing.binding_plan:
        paths = {each: path for path, own in study.assignments.items() for each in own}
        assigned = [each for each in plan.of(first_reader(name)) if each in paths]
        entries = {
            paths[each]: replace(entries[paths[each]], unaided=each.unaided or plan.hide_proposals)
            for each in assigned
            if each.filed_as == name
        }
        if not entries:
            raise FileError(study.folder, f"the plan gives {name} none of these recordings; to lead, use another name")
        is_second = name != first_reader(name)
        second_name = next((each.filed_as for each in assigned if each.again and not is_second), "")
        listing = replace(listing, hides_names=plan.hide_names or is_second, second_name=str(second_name))
    is_hidden, ordered = hide_names or listing.hides_names, list(entries.values())
    if is_hidden and not plan:
        # Names and their order often hold the diagnosis: murmur/01.wav. A plan's order is shuffled already.
        ordered.sort(key=lambda entry: hashlib.sha256(ascii(entry.name).encode()).digest())
    return replace(listing, entries=tuple(_anonymous(_by_person(ordered)) if is_hidden else _by_person(ordered)))


def _by_person(entries: Iterable[Entry]) -> list[Entry]:
    """Move each person's recordings up to their first."""
    people: dict[str | Path, list[Entry]] = defaultdict(list)
    for entry in entries:
        people[entry.person or entry.path].append(entry)
    return [entry for own in people.values() for entry in own]


def _anonymous(entries: list[Entry]) -> list[Entry]:
    """Number the recordings and the people, and drop all else that may tell the diagnosis."""
    people = {person: f"Person {n}" for n, person in enumerate(dict.fromkeys(e.person for e in entries if e.person), 1)}
    digits = len(str(len(entries)))
    return [
        replace(entry, name=f"Recording {n:0{digits}}", person=people.get(entry.person, ""), raters=(), facts=())
        for n, entry in enumerate(entries, 1)
    ]


def _entry(recording: StudyRecording, rater: RaterName, index: Index) -> Entry:
    path = recording.path
    entry = Entry(path, recording.name, raters=tuple(recording.files))
    if cells := index.cells(path):
        entry = replace(entry, site=index.site(path), person=index.person(path), facts=tuple(cells.values()))
    if rater not in recording.files:
        return entry
    try:
        summary = read_summary(recording.files[rater])
    except FileError as error:
        # Work was done here, so it must not pass for new.
        return replace(entry, state="begun", problem=str(error))
    entry = replace(entry, state=summary.state, mark_count=summary.mark_count, site=summary.site or entry.site)
    is_stale = rater == CONSENSUS and any(each.out_of_date for each in recording.readings.values())
    return replace(entry, state="begun", out_of_date=True) if is_stale else entry
