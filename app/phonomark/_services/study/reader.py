"""The one way to read a study: each recording, with every rater's work checked against its audio.

Nothing is read before it is asked for, and a bad file costs only itself.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from statistics import mode

from phonomark._formats.audio import audio_identity, find_recordings, read_recording
from phonomark._formats.disk.files import plain_errors
from phonomark._formats.labels import labels_beside
from phonomark._formats.marks_file import scan_annotations, stray_marks
from phonomark._formats.marks_file.lookup import doubts_about
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.store import open_store
from phonomark._formats.study.plan_file import PLAN_NAME, nearest_file, read_plan
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, Annotation
from phonomark._model.raters.consensus import Consensus, Votes, current_votes, is_out_of_date
from phonomark._model.raters.names import RaterName, first_reader
from phonomark._model.raters.plan import Assignment, Plan
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import FINDINGS
from phonomark._services.study.final import FinalAnswer, Reading, Role, final_answer, is_unaided
from phonomark._services.study.gold import OtherAudioError, checked_annotation, read_gold
from phonomark._services.study.index import Index, index_in
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED

StudyPaths = Path | Iterable[Path]
"""A folder with all its subfolders, one recording, or chosen recordings."""
NO_RECORDINGS = "there are no recordings in this folder or its subfolders"


def read_study(paths: StudyPaths, marks_folder: Path | None = None) -> "Study":
    """List a study's recordings and marks files. Raise `FileError` for a path that is missing or holds no recording."""
    if isinstance(paths, Path):
        with plain_errors(paths):
            paths.stat()
    if isinstance(paths, Path) and paths.is_dir():
        names = {path: "/".join(path.parts[len(paths.parts) :]) for path in find_recordings(paths)}
        if not names:
            raise FileError(paths, NO_RECORDINGS)
        return Study(paths, names, marks_folder, is_whole_folder=True)
    # Not resolved, so that a link keeps its own name.
    whole = {path: Path(os.path.normpath(path.absolute())) for path in ([paths] if isinstance(paths, Path) else paths)}
    levels = zip(*{each.parent.parts for each in whole.values()}, strict=False)
    shared = [level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels)]
    names = {path: "/".join(each.parts[max(1, len(shared)) :]) for path, each in whole.items()}
    return Study(Path(*shared), names, marks_folder)


def read_study_recording(path: Path, marks_folder: Path | None = None) -> "StudyRecording":
    """Read the work on one recording, without listing the rest of its study."""
    return Study(path.parent, {path: path.name}, marks_folder).recording(path)


class Study:
    """A study's recordings, by their paths from the folder that holds them all."""

    def __init__(
        self, folder: Path, names: Mapping[Path, str], marks_folder: Path | None, *, is_whole_folder: bool = False
    ) -> None:
        self.folder, self.names, self.marks_folder = folder, names, marks_folder
        self._is_whole_folder = is_whole_folder

    @cached_property
    def strays(self) -> list[FileError]:
        """The marks files that are not used: conflict copies, and those that belong to no recording."""
        return stray_marks(self.folder if self._is_whole_folder else None, self.names, self.marks_folder)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def files(self) -> dict[Path, dict[RaterName, Path]]:
        """Each recording's marks files. A rater has one spelling in all of them."""
        self._spellings = {name: name for name in (RaterName(CONSENSUS), *(self.plan.readers if self.plan else ()))}
        return {
            path: {self.spelling_of(name): file for name, file in by_rater.items()}
            for path, by_rater in scan_annotations(self.names, self.marks_folder).items()
        }

    @property
    def raters(self) -> list[RaterName]:
        """Everyone who has a marks file, the consensus among them."""
        return sorted({rater for by_rater in self.files.values() for rater in by_rater}, key=str.casefold)

    @cached_property
    def index(self) -> Index:
        """The table of people, which is empty if the folder has none. Raises `FileError` if it is damaged."""
        index = index_in(self.plan_folder, self.plan.index) if self.plan and self.plan_folder else Index()
        return index if index.path else index_in(self.release_folder or self.folder)

    @cached_property
    def release_folder(self) -> Path | None:
        """The top of the release that the recordings belong to, if they do."""
        file = nearest_file(self.folder, "croissant.json")
        is_ours = file and all(os.path.isfile(file.with_name(name)) for name in ("RECORDS", "metadata.csv"))  # noqa: PTH113 (never raises)
        return file.parent if file and is_ours else None

    @cached_property
    def plan_folder(self) -> Path | None:
        """The folder that holds the plan: the study's own or, where only a part was opened, one above it."""
        file = nearest_file(self.folder, PLAN_NAME)
        return file.parent if file else None

    @cached_property
    def plan(self) -> Plan | None:
        """Raises `FileError` if its file is damaged, since who has a vote is then unknown."""
        return read_plan(self.plan_folder) if self.plan_folder else None

    @cached_property
    def assignments(self) -> dict[Path, list[Assignment]]:
        """What the plan asks for each recording that it names."""
        if not (self.plan and self.plan_folder):
            return {}
        below = Path(os.path.normpath(self.folder.absolute())).relative_to(self.plan_folder).parts
        paths = {folded("/".join((*below, name))): path for path, name in self.names.items()}
        paths |= {"/".join((*below, name)): path for path, name in self.names.items()}
        assignments = defaultdict(list)
        for each in self.plan.assignments:
            # Copying a study to another system can change the case of names, and how accents are stored.
            if path := paths.get(each.recording) or paths.get(folded(each.recording)):
                assignments[path].append(each)
        return dict(assignments)

    def recording(self, path: Path) -> "StudyRecording":
        return StudyRecording(self, path)

    def each(self, control: Control = UNATTENDED) -> Iterator["StudyRecording"]:
        """Yield the recordings in order. The study keeps none of their marks, so that any number fits in memory."""
        for done, path in enumerate(self.names):
            control.step(done / len(self))
            yield self.recording(path)

    def spelling_of(self, name: str) -> RaterName:
        """Return a name as the plan spells it, or else as it was first met."""
        return self._spellings.setdefault(RaterName(name), RaterName(name))

    def role_of(self, rater: RaterName) -> Role:
        if rater == CONSENSUS:
            return "consensus"
        if first_reader(rater) != rater:
            return "again"
        return "trainee" if self.plan and rater in self.plan.trainees else "rater"

    def check_raters(self, names: Iterable[str] | None) -> None:
        """Raise `FileError` for a name that has no marks here, which is most likely a slip."""
        raters = self.raters
        if unknown := [name for name in names or () if name not in raters]:
            raise FileError(self.folder, f"there are no marks by {unknown[0]}")


@dataclass(frozen=True, eq=False)
class StudyRecording:
    """One recording of a study, and all the work on it."""

    study: Study
    path: Path
    unsaved: Mapping[RaterName, Annotation] = field(default_factory=dict)
    """Work that is being edited, and that stands in for its rater's file."""

    @property
    def name(self) -> str:
        return self.study.names[self.path]

    @property
    def files(self) -> Mapping[RaterName, Path]:
        return self.study.files[self.path]

    @property
    def label_files(self) -> list[Path]:
        """The reference labels beside the recording, the best first. Of a release's formats, only the CSV holds all."""
        return [self.path.with_suffix(".csv")] if self.study.release_folder else labels_beside(self.path)

    @property
    def assignments(self) -> list[Assignment]:
        return self.study.assignments.get(self.path, [])

    @property
    def person(self) -> str:
        """Who the recording is of, or an empty string if the index does not say."""
        return self.study.index.person(self.path)

    @property
    def facts(self) -> Mapping[str, str]:
        """The recording's row of the index."""
        return self.study.index.cells(self.path) or {}

    @property
    def site(self) -> str:
        """Where on the chest it was recorded, if the index says."""
        return self.study.index.site(self.path)

    @cached_property
    def audio(self) -> AudioIdentity:
        """The identity of the audio as it is now. Raises `FileError` if it cannot be read."""
        return audio_identity(self.path)

    @cached_property
    def readings(self) -> dict[RaterName, Reading]:
        """The work that can be read and fits this audio, by rater. The consensus is among them."""
        readings = {
            rater: Reading(rater, work, self.files.get(rater), self.study.role_of(rater), is_unaided(work))
            for rater, work in self._works.items()
        }
        if consensus := readings.get(RaterName(CONSENSUS)):
            votes = self.votes(consensus.work)
            unaided = bool(votes) and all(each.unaided for name in votes if (each := readings.get(RaterName(name))))
            work, out_of_date = consensus.work, is_out_of_date(consensus.work, votes)
            if not (work.basis or out_of_date) and len(votes) > 1:
                work = Consensus(votes).followed(work)  # 1.0.0 kept no votes, without which no dispute shows.
            readings[consensus.rater] = replace(consensus, work=work, unaided=unaided, out_of_date=out_of_date)
        return readings

    @property
    def unread(self) -> dict[RaterName, FileError]:
        """For each rater whose marks file cannot be used, why not."""
        return {rater: each for rater, each in self._stored.items() if isinstance(each, FileError)}

    @property
    def problems(self) -> list[FileError]:
        return self.problems_of(None)

    def problems_of(self, raters: Collection[str] | None) -> list[FileError]:
        """Return what went wrong in reading these raters' work, each thing once; for None, anyone's."""
        errors = [error for rater, error in self.unread.items() if raters is None or rater in list(raters)]
        errors += [
            doubt for each in self.chosen(raters) if each.file for doubt in doubts_about(each.file, each.work.audio)
        ]
        errors += [self._released] if raters is None and isinstance(self._released, FileError) else []
        return list({str(error): error for error in errors}.values())

    @cached_property
    def final(self) -> FinalAnswer:
        voters = self.chosen(self.voters)
        # Marks that were made on other audio say nothing about this one.
        lost = [rater for rater, error in self.unread.items() if not isinstance(error, OtherAudioError)]
        is_any_lost = any(self.study.role_of(rater) in ("rater", "consensus") for rater in lost)
        answer = final_answer(self.readings.get(RaterName(CONSENSUS)), voters, is_any_lost)
        if answer.reading or (released := self._released) is None:
            return answer
        return FinalAnswer("released", released) if isinstance(released, Reading) else FinalAnswer("unreadable")

    @property
    def voters(self) -> list[RaterName]:
        """Those with work here who may vote: no trainee, and nobody's second reading."""
        return [rater for rater in self._works if self.study.role_of(rater) == "rater"]

    @property
    def channel(self) -> int | None:
        """The channel that most raters worked on, which a new consensus takes over."""
        return mode([each.audio.channel for each in self._works.values()] or [None])

    def chosen(self, raters: Collection[str] | None) -> list[Reading]:
        """Return the readings of these raters; for None, of all."""
        return [each for rater, each in self.readings.items() if raters is None or rater in list(raters)]

    def votes(self, consensus: Annotation) -> Votes:
        """Return the votes that a consensus of this recording has to follow."""
        return current_votes({str(rater): self._works[rater] for rater in self.voters}, self.unread, consensus)

    def with_unsaved(self, work: Annotation) -> "StudyRecording":
        """Return the recording with one rater's work as it is being edited. No file is read twice."""
        edited = replace(self, unsaved={RaterName(work.rater): work})
        vars(edited)["_stored"] = self._stored
        return edited

    def store(self, rater: RaterName, change: Callable[[Annotation], Annotation]) -> "StudyRecording":
        """Change a rater's work on disk as the window would, and return the recording as it then is."""
        own = self.readings.get(rater)
        sound = read_recording(self.path, own.work.audio.channel if own else self.channel)
        with closing(open_store(sound, str(rater), self.study.marks_folder)) as store:
            if (changed := change(store.annotation)) is store.annotation:
                return self
            report = store.save(changed)
        if report.problem:
            raise FileError(self.path, report.problem)
        self.study.files[self.path][self.study.spelling_of(rater)] = report.path
        return self.study.recording(self.path)

    @property
    def _works(self) -> dict[RaterName, Annotation]:
        return {rater: each for rater, each in self._stored.items() if isinstance(each, Annotation)} | {**self.unsaved}

    @cached_property
    def _released(self) -> Reading | FileError | None:
        """The published answer, if the study is a release: its labels, and the findings in its index."""
        if not self.study.release_folder:
            return None
        try:
            gold = read_gold(file := self.label_files[0], self.audio, self.path, complete=True)
        except FileError as error:
            return error
        findings = {name: answer for name, answer in self.facts.items() if name in FINDINGS and answer}
        work = Annotation(self.audio, CONSENSUS, gold.marks, state="finished", site=self.site, findings=findings)
        return Reading(RaterName(CONSENSUS), work, file, "consensus", labels=gold)

    @cached_property
    def _stored(self) -> dict[RaterName, Annotation | FileError]:
        stored: dict[RaterName, Annotation | FileError] = {}
        for rater, file in self.files.items():
            try:
                stored[rater] = checked_annotation(file, self.path)
            except FileError as error:
                stored[rater] = error
        return stored
