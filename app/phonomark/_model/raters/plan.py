"""A study's plan: who reads what, what they are told and asked, and what is hidden from them."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.raters.names import RaterName, first_reader, second_reading_of
from phonomark._model.review.findings import MURMUR_DETAILS, OWN_PREFIX, FindingField, Findings, finding_title

Share = Annotated[float, Meta(ge=0, le=1)]
SHARES = {
    "double": "read by two raters",
    "unaided": "read without proposals",
    "reread": "read again later by the same rater",
}
"""The plan's shares of the recordings, and what each means."""
EdgeRule = Literal["free", "fitted"]
"""Whether raters set edges as they see fit, or proposals arrive with their edges fitted to the sound."""


class Assignment(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One reading that a rater is asked for."""

    recording: str
    """Its path from the plan's folder."""
    rater: str
    unaided: bool = False
    again: bool = False
    """The rater's second reading of this recording."""

    @property
    def filed_as(self) -> RaterName:
        """The name under which the marks are kept."""
        return second_reading_of(self.rater) if self.again else RaterName(self.rater)


class Question(Struct, frozen=True, forbid_unknown_fields=True):
    """A question of the study's own, which is answered among the findings."""

    title: str
    choices: tuple[str, ...]


def question_from(text: str) -> Question:
    """Read a question as it is typed: `Valve = native, prosthetic`."""
    title, _, choices = text.partition("=")
    return Question(title.strip(), tuple(filter(None, map(str.strip, choices.split(",")))))


class Plan(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """All that a plan's file holds."""

    raters: tuple[str, ...] = ()
    trainees: tuple[str, ...] = ()
    """They read too, and have no vote."""
    instructions: str = ""
    required: tuple[str, ...] = ()
    """The findings that must be answered before a recording is finished."""
    questions: tuple[Question, ...] = ()
    labels: tuple[StudyLabel, ...] = ()
    edges: EdgeRule = "free"
    hide_names: bool = False
    hide_proposals: bool = False
    double: Share = 0.0
    unaided: Share = 0.0
    reread: Share = 0.0
    seed: int = 0
    index: str = ""
    """The table of people, as a path from the plan's folder, if it has none of the usual names."""
    handed_out: str = ""
    """In one rater's part of a plan: what tells the lead's study which key belongs to it."""
    assignments: tuple[Assignment, ...] = ()
    """In the order of reading."""

    @property
    def readers(self) -> list[RaterName]:
        return list(map(RaterName, (*self.raters, *self.trainees)))

    @property
    def question_fields(self) -> dict[str, FindingField]:
        """The study's own questions, by their names among the findings."""
        return {OWN_PREFIX + each.title: FindingField(each.title, each.choices) for each in self.questions}

    @property
    def briefing(self) -> str:
        """All that a rater is told: the instructions, what Finish needs, and the rule for edges."""
        required = f"Answer before you finish: {', '.join(map(finding_title, self.required))}." * bool(self.required)
        edges = "Give your marks their edges with Edit > Fit edges to the sound." * (self.edges == "fitted")
        return "\n\n".join(filter(None, (self.instructions, required, edges)))

    def applies_to(self, name: str) -> bool:
        """Tell whether work under this name is part of the plan, a second reading included."""
        return first_reader(name) in self.readers

    def of(self, rater: str) -> list[Assignment]:
        """Return a rater's assignments in the order of reading. What is read again comes first, and then last."""
        if rater not in self.readers:
            raise PhonomarkError(f"{rater} is not in the plan; its raters are {', '.join(self.readers)}")
        name = RaterName(rater)
        own = [each for each in self.assignments if name == each.rater]
        repeats = {each.recording: place for place, each in enumerate(own) if each.again}
        return sorted(own, key=lambda each: (each.again, repeats.get(each.recording, len(own))))

    def part_for(self, rater: str, names: Mapping[Assignment, str], key_id: str) -> "Plan":
        """Return what one rater needs of the plan, under other names. It does not tell which readings are repeats."""
        own = self.of(rater)
        rater = str(next(name for name in self.readers if name == rater))
        assignments = tuple(Assignment(names[each], rater, each.unaided) for each in own if each in names)
        blank = replace(self, trainees=(), double=0.0, unaided=0.0, reread=0.0, seed=0, index="")
        return replace(blank, raters=(rater,), handed_out=key_id, assignments=assignments)

    def unanswered(self, findings: Findings) -> list[str]:
        """Return the required findings that have no answer. A murmur that is not there needs no description."""
        described = {name.partition("_")[0] for name in MURMUR_DETAILS if name in findings}

        def applies(name: str) -> bool:
            is_its_phase = not described or name.partition("_")[0] in described
            return name not in MURMUR_DETAILS or (findings.get("murmur") == "present" and is_its_phase)

        return [name for name in self.required if name not in findings and applies(name)]


def drawn(
    plan: Plan, earlier: Plan | None, people: Mapping[str, str], begun: Mapping[str, Collection[RaterName]]
) -> Plan:
    """Return the plan with every recording assigned, and every assignment of the `earlier` plan where it was.

    `people` gives each recording's person, or an empty string, and `begun` the raters who have marks for it. Only the
    readings that a rater who has left the plan had not begun go to someone else.
    """
    if not plan.raters:
        raise PhonomarkError("A plan needs at least one rater.")
    if plan.double and len(plan.raters) < 2:
        raise PhonomarkError("Reading a share twice takes at least two raters.")
    kept = [
        each
        for each in (earlier.assignments if earlier else ())
        if plan.applies_to(each.rater) or each.filed_as in begun.get(each.recording, ())
    ]
    return replace(plan, assignments=_Draw(plan, earlier or Plan(), kept, people, begun).assignments())


class _Draw:
    """Shares out people, never single recordings, so that one person's recordings stay together."""

    def __init__(
        self,
        plan: Plan,
        earlier: Plan,
        kept: Sequence[Assignment],
        people: Mapping[str, str],
        begun: Mapping[str, Collection[RaterName]],
    ) -> None:
        self._plan, self._earlier, self._begun = plan, earlier, begun
        self._recordings: dict[str, list[str]] = defaultdict(list)
        for recording, person in people.items():
            self._recordings[f"person {person}" if person else recording].append(recording)
        self._assigned = {(each.recording, each.filed_as): each for each in kept}
        self._by_recording: dict[str, list[Assignment]] = defaultdict(list)
        for each in kept:
            self._by_recording[each.recording].append(each)
        self._load = Counter(RaterName(each.rater) for each in kept)
        known = {each.recording for each in earlier.assignments}
        self._new = {person for person, own in self._recordings.items() if known.isdisjoint(own)}
        self._lost = {each.recording for each in set(earlier.assignments).difference(kept)}

    def assignments(self) -> tuple[Assignment, ...]:
        plan, everyone = self._plan, self._shuffled("order", self._recordings)
        for person in everyone:
            self._fill_in(person)
        twice = {person for person in everyone if len(self._voters(person)) > 1}
        twice = self._grown("double", twice, everyone)
        unaided = {person for person in everyone if any(each.unaided for each in self._readings(person))}
        # Drawn first among those read twice, so that there is an unaided agreement to report.
        unaided |= self._grown("unaided", unaided & twice, twice)
        unaided = self._grown("unaided", unaided, everyone, but=twice)
        for person in everyone:
            self._staff(person, 1 + (person in twice), person in unaided)
            for trainee in plan.trainees if person in twice or not twice else ():
                self._assign(person, trainee, person in unaided)
        again = {person for person in everyone if any(each.again for each in self._readings(person))}
        added = self._grown("reread", again, everyone) - again
        for person in self._shuffled("again", added):
            if present := [name for name in self._voters(person) if plan.applies_to(name)]:
                self._assign(person, present[0], person in unaided, again=True)
        return tuple(self._assigned.values())

    def _fill_in(self, person: str) -> None:
        """Give a known person's new recordings to those who read the person's others."""
        models = [each for each in self._readings(person) if self._plan.applies_to(each.rater)]
        for recording in self._recordings[person]:
            for each in () if self._by_recording[recording] else models:
                self._add(replace(each, recording=recording))

    def _staff(self, person: str, wanted: int, unaided: bool) -> None:
        """Add raters until each of a person's recordings has as many as wanted: who has begun, else who has least."""
        own = self._recordings[person]
        if unaided and not any(each.unaided for each in self._readings(person)):
            for each in (each for recording in own for each in self._by_recording[recording]):
                self._assigned[each.recording, each.filed_as] = replace(each, unaided=True)
        begun = {name for recording in own for name in self._begun.get(recording, ())}
        present = self._voters(person)
        raters = self._shuffled(person, self._plan.raters)
        raters.sort(key=lambda name: (name not in present, RaterName(name) not in begun, self._load[RaterName(name)]))
        for recording in own:
            voters = self._voters_of(recording)
            for rater in [name for name in raters if name not in voters][: max(wanted - len(voters), 0)]:
                self._add(Assignment(recording, rater, unaided))

    def _grown(self, purpose: str, chosen: set[str], among: Collection[str], but: Collection[str] = ()) -> set[str]:
        """Add people while that brings them nearer to the share of the recordings, and one at least.

        People whom the plan knew already are taken only if the share was raised.
        """
        share, before = getattr(self._plan, purpose), getattr(self._earlier, purpose)
        sizes = {person: len(self._recordings[person]) for person in among}
        grown, missing = set(chosen), share * sum(sizes.values()) - sum(map(sizes.__getitem__, chosen))
        for person in self._shuffled(purpose, sizes.keys() - chosen - set(but)):
            has_lost_a_reader = purpose != "unaided" and not self._lost.isdisjoint(self._recordings[person])
            is_open = person in self._new or share > before or has_lost_a_reader
            if is_open and (missing >= sizes[person] / 2 or (share and not grown)):
                grown.add(person)
                missing -= sizes[person]
        return grown

    def _assign(self, person: str, rater: str, unaided: bool, *, again: bool = False) -> None:
        for recording in self._recordings[person]:
            if not again or rater in self._voters_of(recording):
                self._add(Assignment(recording, str(rater), unaided, again))

    def _add(self, assignment: Assignment) -> None:
        if self._assigned.setdefault((assignment.recording, assignment.filed_as), assignment) is assignment:
            self._by_recording[assignment.recording].append(assignment)
            self._load[RaterName(assignment.rater)] += 1

    def _readings(self, person: str) -> list[Assignment]:
        """Return the assignments of the first of a person's recordings that has any."""
        return next(filter(None, (self._by_recording[each] for each in self._recordings[person])), [])

    def _voters(self, person: str) -> list[RaterName]:
        return next(filter(None, map(self._voters_of, self._recordings[person])), [])

    def _voters_of(self, recording: str) -> list[RaterName]:
        names = (RaterName(each.rater) for each in self._by_recording[recording] if not each.again)
        return [name for name in names if name not in self._plan.trainees]

    def _shuffled(self, purpose: str, keys: Collection[str]) -> list[str]:
        """Order by a hash of the seed, so that the draw is the same on every system and whatever else is listed."""
        return sorted(keys, key=lambda key: hashlib.sha256(ascii((self._plan.seed, purpose, key)).encode()).digest())
