"""A rater's hand-out: making it in the lead's study, and unpacking it and sending the work back on the rater's side."""

import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from phonomark._formats.audio import audio_identity
from phonomark._formats.audio.copying import copy_signals
from phonomark._formats.channels.wfdb_header import header_beside
from phonomark._formats.disk.archive import check_whole, is_zip, opened_zip, unpack, write_zip
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, names_in, plain_errors
from phonomark._formats.disk.home import data_folder
from phonomark._formats.disk.staging import files_below, staged
from phonomark._formats.marks_file import encode_annotation, marks_path, read_annotation
from phonomark._formats.marks_file.headers import digest_of, read_marks_header, usual_name
from phonomark._formats.marks_file.naming import SUFFIX
from phonomark._formats.study.key_file import KEY_ID, Copy, Key, Version, read_keys, write_key
from phonomark._formats.study.plan_file import PLAN_NAME, read_plan, write_plan
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.rescaling import at_rate_of
from phonomark._model.raters.names import RaterName
from phonomark._model.raters.plan import Assignment, Plan
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.sites import site_named
from phonomark._services.study.final import DONE_STATES
from phonomark._services.study.reader import Study, StudyRecording, read_study
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED

_HANDED_FILE = re.compile(rf'r\d+[._][^<>:"|?*\0-\37]*\w|index\.csv|{re.escape(PLAN_NAME)}')
"""Nothing else is unpacked, and so no name that Windows forbids or keeps for a device."""


@dataclass(frozen=True)
class Parcel:
    """What went into a hand-out, or into the file that a rater sends back."""

    count: int
    done: int
    problems: tuple[FileError, ...] = ()

    def sentence(self, out: Path) -> str:
        return f"{out} holds {self.count:,} reading{'s' * (self.count != 1)}, {self.done:,} of them finished."


def whole_study(folder: Path, marks_folder: Path | None) -> Study:
    """Read all of the study that a folder belongs to, since its plan names recordings from the plan's own folder."""
    study = read_study(folder, marks_folder)
    return read_study(study.plan_folder, marks_folder) if study.plan_folder else study


def hand_out(
    folder: Path, rater: str, out: Path, marks_folder: Path | None = None, control: Control = UNATTENDED
) -> Parcel:
    """Write a rater's recordings under neutral names, with their part of the plan, into a folder or a zip file.

    Handing out again keeps the names, and includes the rater's work so far. A bad recording costs only itself.
    """
    study = whole_study(folder, marks_folder)
    if not study.plan or study.plan.handed_out:
        raise FileError(folder, "this is a hand-out itself" if study.plan else "this study has no plan yet; make one")
    assignments, keys = study.plan.of(rater), read_keys(study.folder)
    rater = str(next(name for name in study.plan.readers if name == rater))
    key = next((key for key in keys if RaterName(key.rater) == rater), Key(id=secrets.token_hex(6), rater=rater))
    if not assignments:
        raise FileError(folder, f"the plan gives {rater} nothing to read")
    if out.resolve().is_relative_to(study.folder.resolve()):
        raise FileError(out, "this lies inside the study, which would then list its copies; choose another place")
    paths = {each: path for path, own in study.assignments.items() for each in own}
    packer = _Packer(key, {name for each in keys for name in each.copies})
    with _destination(out, key, control.part(0.8, 1)) as target:
        for done, each in enumerate(assignments):
            try:
                if each not in paths:
                    raise FileError(study.folder / each.recording, "this recording of the plan is missing")
                part = control.part(0.8 * done / len(assignments), 0.8 * (done + 1) / len(assignments))
                packer.add(study.recording(paths[each]), each, target, out, part)
            except FileError as error:
                if error.path.is_relative_to(target):
                    raise
                packer.problems.append(error)
        if not packer.names:
            raise packer.problems[0]
        write_plan(target, study.plan.part_for(rater, packer.names, key.id))
        write_atomically(target / "index.csv", csv_bytes(packer.index))
        write_key(study.folder, key)
    return Parcel(len(packer.names), packer.done, tuple(packer.problems))


@contextmanager
def _destination(out: Path, key: Key, control: Control) -> Iterator[Path]:
    """Yield a folder to write into. Its files reach `out` together, and replace only this hand-out's earlier ones."""
    if is_zip(out):
        make_folder(out.parent)
        with plain_errors(out), tempfile.TemporaryDirectory(prefix=".phonomark-", dir=out.parent) as folder:
            yield Path(folder)
            write_zip(out, {name: Path(folder, name) for name in files_below(Path(folder))}, control)
        return
    present = [name for name in names_in(out) if not name.startswith(".")]
    if present and getattr(read_plan(out), "handed_out", "") != key.id:
        raise FileError(out, "this folder holds other files, which would go to the rater too; choose an empty one")
    with staged(out) as stage:
        yield stage.folder
        stage.commit([name for name in present if not usual_name(name)])


class _Packer:
    """Copies recordings under neutral names, and notes them in the key."""

    def __init__(self, key: Key, taken: set[str]) -> None:
        self._key, self._taken = key, taken
        self._known = {(copy.recording, copy.again): name for name, copy in key.copies.items()}
        self._people: dict[tuple[str, bool], str] = {}
        self.names: dict[Assignment, str] = {}
        self.index = [("recording", "person", "site")]
        self.problems: list[FileError] = []
        self.done = 0

    def add(self, recording: StudyRecording, assignment: Assignment, target: Path, out: Path, control: Control) -> None:
        original, name = recording.audio, self._known.get((assignment.recording, assignment.again))
        if not name or not self._key.copies[name].original.is_same_audio(original):
            name = self._new_name()
        try:
            wav, *others = copy_signals(recording.path, target / name, None, control)
        except FileError:
            for begun in target.glob(f"{name}[._]*"):
                begun.unlink()
            raise
        for file in () if getattr(header_beside(wav), "ecg", None) else others:
            file.unlink()
        copy = self._key.copies.setdefault(name, Copy(assignment.recording, original, original, assignment.again))
        copy.original, copy.handed = original, audio_identity(wav)
        self.names[assignment] = wav.name
        # A second reading gets another code, so that the rater cannot tell it from a new person.
        person = self._people.setdefault((recording.person or name, assignment.again), f"p{len(self._people) + 1:04}")
        self.index.append((wav.name, person, recording.site))
        reading = recording.readings.get(assignment.filed_as)
        if reading and reading.file and not marks_path(out / wav.name, self._key.rater).exists():
            self._add_work(reading.work, reading.file, copy, wav)
            self.done += reading.is_done

    def _new_name(self) -> str:
        while (name := f"r{secrets.randbelow(10**7):07}") in self._taken:
            pass
        self._taken.add(name)
        return name

    def _add_work(self, work: Annotation, file: Path, copy: Copy, wav: Path) -> None:
        """Write the rater's work so far, without the texts that may name a patient or a file."""
        edited_at = read_marks_header(file).edited_at or datetime.fromtimestamp(0, UTC)
        if edited_at not in (each.edited_at for each in copy.versions):
            copy.withheld_notes = work.notes
        marks = [
            each if each.origin.method else replace(each, origin=replace(each.origin, source="")) for each in work.marks
        ]
        notes = work.notes.replace(copy.withheld_notes, "").strip() if copy.withheld_notes else work.notes
        work = replace(work, rater=self._key.rater, marks=tuple(marks), notes=notes, site=site_named(work.site))
        work = moved_to(work, copy.original, copy.handed)
        data = encode_annotation(work, audio_path=wav.name, size_bytes=wav.stat().st_size, edited_at=edited_at)
        write_atomically(marks_path(wav, self._key.rater), data)
        copy.versions = [*copy.versions, Version(digest_of(data), edited_at, datetime.now(UTC))]


def moved_to(work: Annotation, made_on: AudioIdentity, other: AudioIdentity) -> Annotation:
    """Move work between a recording and its copy. A signal file's sound is its copy's first channel."""
    audio = replace(other, channel=max(work.audio.channel - made_on.channel, 0) + other.channel)
    return at_rate_of(audio, work)


def unpack_hand_out(path: Path, control: Control = UNATTENDED) -> Path:
    """Unpack a zipped hand-out into the data folder, and return where. Opening it again finds the work done since."""
    if not is_zip(path):
        raise FileError(path, "this is a marks file; open the study that it is for, and then drop it on the window")
    with opened_zip(path) as (archive, members), tempfile.TemporaryDirectory() as scratch:
        check_whole(archive, control.part(0, 0.3))
        plan_name = next((name for name in members if name.name == PLAN_NAME), None)
        if plan_name:
            unpack(archive, members[plan_name], Path(scratch, PLAN_NAME))
        try:
            plan = read_plan(Path(scratch))
        except FileError as error:
            raise FileError(path, error.cause) from error
        if not plan_name or not plan or not re.fullmatch(KEY_ID, plan.handed_out):
            raise FileError(
                path, "this is no hand-out; unpack it and open its folder, or open the study that it is for"
            )
        folder = data_folder() / "hand-outs" / plan.handed_out / "Hand-out"
        wanted = {name.name: member for name, member in members.items() if name.parent == plan_name.parent}
        present = names_in(folder)
        is_older = len(plan.assignments) < len((read_plan(folder) or Plan()).assignments)
        renewed = [] if is_older else [PLAN_NAME, "index.csv"]
        with staged(folder) as stage:
            for done, (name, member) in enumerate(wanted.items()):
                control.step(0.3 + 0.7 * done / len(wanted))
                if (name not in present or name in renewed) and _HANDED_FILE.fullmatch(name):
                    unpack(archive, member, stage.folder / name)
            stage.commit(renewed)
    return folder


def send_back(folder: Path, out: Path, marks_folder: Path | None = None, control: Control = UNATTENDED) -> Parcel:
    """Put the rater's work on a hand-out into a small zip file, which holds no sound."""
    study = whole_study(folder, marks_folder)
    if not study.plan or not study.plan.handed_out:
        raise FileError(folder, "this is no hand-out, so there is nothing to send back")
    if not is_zip(out):
        raise FileError(out, "the name of the file to send must end in .zip")
    rater, files, done, problems = study.plan.readers[0], dict[str, Path | bytes](), 0, list(study.strays)
    for recording in study.each(control.part(0, 0.9)):
        problems += recording.problems_of([rater])
        if (reading := recording.readings.get(rater)) and reading.file:
            # Written afresh, since a file in a marks folder names the folders on this computer.
            edited_at = read_marks_header(reading.file).edited_at
            data = encode_annotation(read_annotation(reading.file), audio_path=recording.path.name, edited_at=edited_at)
            files[f"{recording.path.stem}.{rater}{SUFFIX}"] = data
            done += reading.state in DONE_STATES
    if not files:
        raise FileError(folder, f"there are no marks by {rater} to send yet")
    if out.exists():
        with opened_zip(out) as (_, members):
            if not all(usual_name(name.name) for name in members):
                raise FileError(out, "this zip file holds more than marks, and would be lost; choose another name")
    write_zip(out, files, control.part(0.9, 1))
    return Parcel(len(files), done, tuple(problems))
