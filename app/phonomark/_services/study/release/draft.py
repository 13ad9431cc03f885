"""What a release will hold, before anything is written: its recordings, their codes and splits, and the warnings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from msgspec.structs import replace

from phonomark._formats.audio.opening import samples_file
from phonomark._formats.disk.files import sha256_of
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.study.release_key import SPLITS, CodedRecording, ReleaseKey, ReleaseOptions, key_path, read_key
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.vocabulary import labels_in
from phonomark._model.raters.agreement import question_title
from phonomark._model.review.findings import FINDINGS, Findings
from phonomark._services.study.final import Reading
from phonomark._services.study.index import column_key
from phonomark._services.study.privacy import Anonymiser, rater_codes, shuffled, suspicion
from phonomark._services.study.reader import Study, StudyRecording, read_study
from phonomark._services.study.study_agreement import index_columns
from phonomark._services.study.tables import as_numbers, labels_as_reading
from phonomark_algorithms import Control
from phonomark_algorithms._core import BUILT_IN_LABELS, UNATTENDED

LICENCES = (
    "CC-BY-4.0",
    "CC-BY-SA-4.0",
    "CC-BY-NC-4.0",
    "CC-BY-NC-SA-4.0",
    "CC0-1.0",
    "ODC-By-1.0",
    "ODbL-1.0",
    "PDDL-1.0",
)
"""The SPDX identifiers that data sets usually have."""
STATEMENTS = {
    "authors": "who made the data set, and how to cite it",
    "ethics": "the ethics committee and the number of its approval",
    "consent": "how people consented to publication",
    "device": "the stethoscope, its filter, and where and how it was used",
    "protocol": "the raters' training and experience, and what they were told",
    "meanings": "the meaning and unit of each published column of the index",
}
"""What only the lead can say. Each that is not given is a marked gap in the data card."""
VOICE = "A voice in a recording is not removed. Listen for speech before you publish."


@dataclass(frozen=True)
class Candidate:
    """A recording of the study, and whether it has an answer to publish."""

    path: Path
    name: str
    kind: str
    reason: str = ""
    """Why it has no final answer. With the kind `labels`, it has a label file."""
    sha256: str = ""
    findings: Findings | None = None
    own_texts: frozenset[str] = frozenset()
    """The study's own labels, questions and answers in any reading of it."""
    has_murmur: bool = False


@dataclass(frozen=True)
class Survey:
    """All that must be read of a study before the lead chooses."""

    study: Study
    candidates: Sequence[Candidate]
    key: ReleaseKey

    @property
    def key_file(self) -> Path:
        return key_path(self.study.folder, self.study.marks_folder)


def survey_study(folder: Path, marks_folder: Path | None = None, control: Control = UNATTENDED) -> Survey:
    """Find out which recordings have a final answer. A damaged index or key raises `FileError`."""
    study = read_study(folder, marks_folder)
    if not folder.is_dir():
        raise FileError(folder, "a release is made of a study's folder, not of one file")
    if study.release_folder:
        raise FileError(folder, "this is a release, which is frozen; make the next version from its study")
    _ = study.index, study.strays
    key = read_key(key_path(folder, marks_folder))
    return Survey(study, [_candidate(recording) for recording in study.each(control)], key)


def answer_of(recording: StudyRecording) -> tuple[str, Reading | None]:
    """Return a recording's final answer with its kind or, if no rater has marked it, the label file beside it."""
    final = recording.final
    if final.kind == "unread" and not recording.problems and (labels := labels_as_reading(recording)):
        return "labels", labels
    return final.kind, final.reading


def _candidate(recording: StudyRecording) -> Candidate:
    path, name = recording.path, recording.name
    try:
        (kind, reading), sha256 = answer_of(recording), sha256_of(samples_file(path))
    except FileError as error:
        return Candidate(path, name, "unreadable", f"{error.path.name}: {error.cause}")
    reason = recording.final.reason
    if not reading:
        return Candidate(path, name, kind, "; ".join([reason, *(each.cause for each in recording.problems)]))
    works = [each.work for each in (reading, *recording.readings.values())]
    texts = {mark.label for work in works for mark in work.marks}.difference(BUILT_IN_LABELS)
    texts |= {
        text
        for work in works
        for key, answer in work.findings.items()
        if key not in FINDINGS
        for text in (question_title(key), answer)
    }
    reason = reading.problem.cause if reading.problem else reason
    return Candidate(
        path,
        name,
        kind,
        reason,
        sha256,
        reading.work.findings,
        frozenset(texts),
        "murmur" in labels_in(reading.work.marks),
    )


class Draft:
    """A release as it will be written. Making one is quick, and changes nothing."""

    def __init__(self, survey: Survey, options: ReleaseOptions) -> None:
        """Raise `PhonomarkError` for a column or shares that cannot be."""
        self.survey, self.study, self.index = survey, survey.study, survey.study.index
        self.options = options = self._checked(options)
        self.missing = [
            each for each in survey.candidates if each.reason and not (options.with_labels and each.kind == "labels")
        ]
        left_out = {each.name for each in self.missing}
        included = {each.name: each for each in survey.candidates if each.name not in left_out}
        self.key = deepcopy(survey.key)
        self.key.options, self.key.raters = options, rater_codes(self.study, self.key.raters)
        if options.amend:
            del self.key.versions[-1:]
            published = {code for version in self.key.versions for code in version.records}
            fixed = {each.person for each in self.key.recordings if each.code in published}
            self.key.splits = {person: split * (person in fixed) for person, split in self.key.splits.items()}
        self._earlier_splits = {each.code: self.key.splits[each.person] for each in self.key.recordings}
        self.draw = (
            f"{options.seed} {options.balance} {[round(each / sum(options.shares), 3) for each in options.shares]}"
        )
        self.mixes_draws = any(version.draw != self.draw for version in self.key.versions)
        """The seed, shares or balance differ from those by which the published people got their splits."""
        secret = sorted((each.name, each.sha256) for each in included.values())
        self.records = self._coded([included[name] for name in shuffled(included, secret)])
        """Each recording that goes out, in the order of the codes."""
        self._draw_splits()
        self.anonymiser = Anonymiser(self.key.raters, self.index)
        for text in sorted({text for each in included.values() for text in each.own_texts}):
            self.anonymiser.text(text)
        self.warnings = self._warnings()

    @property
    def obstacle(self) -> str:
        """Why it cannot be written yet; empty if it can."""
        if self.missing and not self.options.leave_out:
            return f"Recordings without a final answer: {len(self.missing):,}. Finish them, or leave them out."
        if not self.records:
            return "No recording has a final answer."
        if not self.options.title:
            return "A release needs a title."
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9.+-]*", self.options.licence):
            return f"A release needs a licence, as an SPDX identifier such as {LICENCES[0]}."
        return ""

    def preview(self) -> list[str]:
        """Say what goes out and what stays."""
        people = {each.person for each in self.records}
        in_splits = Counter(self.key.splits[person] for person in people)
        lines = [
            f"Recordings: {len(self.records):,}, with their samples, ECG, marks, findings, site and measures.",
            f"People: {len(people):,}; " + ", ".join(f"{in_splits[name]:,} in {name}" for name in SPLITS) + ".",
            f"Each rater's own readings: {'under their codes' if self.options.readings else 'none'}.",
        ]
        for column in self.options.columns:
            values = list(dict.fromkeys(filter(None, (self._fact(each, column) for each in self.records.values()))))
            lines.append(f"Column {column}: {', '.join(values[:5]) or 'empty'}{', …' * (len(values) > 5)}")
        if texts := self.anonymiser.texts:
            lines.append(
                f"The study's own labels with their meanings, questions and answers: {', '.join(texts.values())}."
            )
        if gaps := [
            topic
            for topic in STATEMENTS
            if topic not in self.options.statements and (topic != "meanings" or self.options.columns)
        ]:
            lines.append(f"Left as marked gaps in README.md: {', '.join(gaps)}.")
        others = ", ".join(
            each for each in self.index.columns if each not in (*self.options.columns, self.index.site_column)
        )
        behind = f", and these columns: {others}" if others else ""
        lines.append(f"Staying behind: file names, notes, tags, header comments, the names of raters{behind}.")
        return [*lines, f"The key to the codes stays in {self.survey.key_file}. Keep it, and never publish it."]

    def _warnings(self) -> list[str]:
        """Return what the lead should look at before publishing."""
        looks = {column: suspicion(self.index, column) for column in self.options.columns}
        found = [
            f"The column {column} looks like {kind}, and goes out as it is." for column, kind in looks.items() if kind
        ]
        found += [
            f"“{own}” holds a name, and goes out as “{code}”."
            for own, code in self.anonymiser.texts.items()
            if own != code
        ]
        if unknown := sum(not self.index.person(each.path) for each in self.records.values()):
            found.append(f"Recordings without a person in the index: {unknown:,}. So one heart may be in two splits.")
        if twins := len({(each.sha256, each.person) for each in self.records}) - len(
            {each.sha256 for each in self.records}
        ):
            found.append(f"Recordings that are copies of another person's: {twins:,}. They may be in two splits.")
        used = {self.key.splits[each.person] for each in self.records}
        empty = [name for name, share in zip(SPLITS, self.options.shares, strict=True) if share and name not in used]
        found += [f"Nobody is in the split {name}." for name in empty]
        if odd := [
            each.name
            for each in self.records.values()
            if each.has_murmur and (each.findings or {}).get("murmur") == "absent"
        ]:
            found.append(f"Recordings with a marked murmur and the finding “absent”: {len(odd):,}, such as {odd[0]}.")
        if self.mixes_draws:
            found.append(
                "People keep their split from earlier versions. The seed, shares and balance place only new ones."
            )
        if moved := sum(
            self._earlier_splits.get(each.code) not in (None, "", self.key.splits[each.person]) for each in self.records
        ):
            found.append(f"Recordings that change their split, because the index now gives another person: {moved:,}.")
        if self.options.licence and self.options.licence not in LICENCES:
            found.append(f"{self.options.licence} is no usual licence for data; check that it is an SPDX identifier.")
        return [*found, *(f"{each.path.name}: {each.cause}" for each in self.study.strays), VOICE]

    def _checked(self, options: ReleaseOptions) -> ReleaseOptions:
        if not (all(0 <= share < 1e9 for share in options.shares) and any(options.shares)):
            raise PhonomarkError("the shares of train, validation and test must be 0 or more, and not all 0")
        balance = column_key(options.balance)
        if balance and balance not in FINDINGS:
            index_columns(self.index, [options.balance])
        licence = options.licence.strip()
        return replace(
            options,
            title=" ".join(options.title.split()),
            licence=next((each for each in LICENCES if each.lower() == licence.lower()), licence),
            columns=tuple(index_columns(self.index, options.columns)),
            balance=balance,
            statements={topic: text.strip() for topic, text in options.statements.items() if text.strip()},
        )

    def _coded(self, candidates: Sequence[Candidate]) -> dict[CodedRecording, Candidate]:
        """Give each recording and person their code from the key, or the next free one."""
        key, earlier = self.key, _known(candidates, self.key.recordings)
        ids = {each.name: folded(self.index.person(each.path)) for each in candidates}
        taken = {key.people[person] for person in ids.values() if person in key.people}
        coded, records = {each.code: each for each in key.recordings}, {}
        # Known recordings go first, so that a person whose name in the index is new takes over their code.
        for each in sorted(candidates, key=lambda each: each.name not in earlier):
            before, known = earlier.get(each.name), ids[each.name]
            if known in key.people:
                person = key.people[known]
            elif before and not (known and before.person in taken):
                person = before.person
            else:
                person = f"p{len(key.splits) + 1:05}"
                key.splits[person] = key.splits[before.person] if before else ""
            if known:
                key.people[known] = person
                taken.add(person)
            code = before.code if before else f"r{len(coded) + 1:05}"
            coded[code] = CodedRecording(code, each.name, each.sha256, person)
            records[coded[code]] = each
        key.recordings = list(coded.values())
        return dict(sorted(records.items(), key=lambda item: item[0].code))

    def _draw_splits(self) -> None:
        """Line the people up by their value, and give each new one to the split that is furthest behind its share."""
        values: dict[str, list[str]] = {}
        for record, each in self.records.items():
            values.setdefault(record.person, []).append(self._fact(each, self.options.balance))
        counts = Counter(value for own in values.values() for value in own)
        numbers = dict(zip(filter(None, counts), as_numbers(filter(None, counts)), strict=False))
        # A murmur may be heard at one site only, so a person stands under the rarest of their values.
        value_of = {
            person: min(own, key=lambda value: (not value, counts[value], value)) for person, own in values.items()
        }
        people = shuffled(values, self.options.seed)
        people.sort(key=lambda person: (numbers.get(value_of[person], 0), value_of[person]))
        behind, shares = dict.fromkeys(SPLITS, 0.0), dict(zip(SPLITS, self.options.shares, strict=True))
        for person in people:
            behind = {name: behind[name] + share / sum(shares.values()) for name, share in shares.items()}
            split = self.key.splits[person] or max(
                filter(shares.get, reversed(SPLITS)), key=lambda name: round(behind[name], 9)
            )
            self.key.splits[person] = split
            behind[split] -= 1

    def _fact(self, candidate: Candidate, column: str) -> str:
        facts = (self.index.cells(candidate.path) if column in self.index.columns else candidate.findings) or {}
        return facts.get(column, "")


def _known(candidates: Sequence[Candidate], coded: Sequence[CodedRecording]) -> Mapping[str, CodedRecording]:
    """Find recordings in the key: unchanged, else renamed, else under their name with other audio."""
    found: dict[str, CodedRecording] = {}
    for fields in (("name", "sha256"), ("sha256",), ("name",)):
        used = set(found.values())
        free = {attrgetter(*fields)(each): each for each in coded if each not in used}
        for each in candidates:
            if each.name not in found and (match := free.pop(attrgetter(*fields)(each), None)):
                found[each.name] = match
    return found
