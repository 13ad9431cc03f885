"""Putting the readings that raters send back with their recordings."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

from phonomark._formats.audio import read_recording
from phonomark._formats.audio.identity import identity_now
from phonomark._formats.disk.archive import check_whole, is_zip, opened_zip
from phonomark._formats.disk.files import natural_key, plain_errors, read_bytes
from phonomark._formats.disk.staging import files_below
from phonomark._formats.disk.text import content_errors
from phonomark._formats.marks_file import check_rater_name
from phonomark._formats.marks_file.codec import annotation_of, parse_document
from phonomark._formats.marks_file.headers import digest_of, usual_name
from phonomark._formats.marks_file.lookup import hash_of
from phonomark._formats.marks_file.naming import split_name
from phonomark._formats.store import Store, open_store
from phonomark._formats.store.backups import copy_aside
from phonomark._formats.study.key_file import Key, Version, read_keys, write_key
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.rescaling import at_rate_of
from phonomark._model.raters.names import RaterName
from phonomark._model.raters.plan import Assignment
from phonomark._services.study.final import DONE_STATES
from phonomark._services.study.hand_out import moved_to, whole_study
from phonomark._services.study.reader import Study
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED

Fate = Literal["new", "changed", "unchanged", "older"]
_LARGEST_MB, _MOST_MB = 32, 2048
_NEVER = datetime.fromtimestamp(0, UTC)


@dataclass(frozen=True)
class Arrival:
    """What became of one reading."""

    recording: str
    rater: str
    fate: Fate
    detail: str

    def __str__(self) -> str:
        return f"{self.recording}, {self.rater}: {self.detail}"


@dataclass(frozen=True)
class Receipt:
    """What came in, and what fits nothing."""

    arrivals: tuple[Arrival, ...]
    problems: tuple[FileError, ...]

    def sentence(self) -> str:
        fates = Counter(each.fate for each in self.arrivals)
        counts = f"{fates['new']:,} new, {fates['changed']:,} changed, {fates['unchanged']:,} already here"
        return f"Readings: {counts}, {fates['older']:,} older than the study's. Not taken: {len(self.problems):,}."


@dataclass(frozen=True)
class _Incoming:
    """A marks file as it arrived. The `path` of one in a zip leads through the zip."""

    path: Path
    data: bytes
    modified_at: datetime


def take_back(
    folder: Path, paths: Sequence[Path], marks_folder: Path | None = None, control: Control = UNATTENDED
) -> Receipt:
    """Store the readings in folders, zip files and marks files. Older work never replaces newer.

    All of them are read first, so that one which is refused, with `FileError`, leaves the study as it was.
    """
    study = whole_study(folder, marks_folder)
    receiver = _Receiver(study, read_keys(study.folder))
    files = [file for path in paths for file in _marks_in(path, control.part(0, 0.2))]
    arrivals, problems = [], []
    try:
        for done, file in enumerate(files):
            control.step(0.2 + 0.8 * done / len(files))
            try:
                arrivals.append(receiver.receive(file))
            except FileError as error:
                problems.append(error if error.path == file.path else FileError(file.path, str(error)))
    finally:
        for key in receiver.changed_keys.values():
            write_key(study.folder, key)
    return Receipt(tuple(sorted(arrivals, key=lambda each: natural_key(each.recording))), tuple(problems))


def is_parcel(path: Path) -> bool:
    """Tell by its name whether a file is a zip or a marks file, and so no recording."""
    return is_zip(path) or bool(usual_name(path.name))


def is_sent_back(path: Path, study_folder: Path | None) -> bool:
    """Tell whether a file holds work that a rater has sent back, and not a hand-out to open or marks to import."""
    if not is_zip(path):
        names = [path.name]
    else:
        with opened_zip(path) as (_, members):
            names = [name.name for name in members]
    stems = {name.partition(".")[0] for name in names if usual_name(name)}
    keys = read_keys(study_folder) if study_folder else []
    is_only_marks = bool(study_folder and stems) and all(map(usual_name, names))
    return is_only_marks or any(not stems.isdisjoint(key.copies) for key in keys)


def _marks_in(path: Path, control: Control) -> list[_Incoming]:
    if is_zip(path):
        files = list(_marks_in_zip(path, control))
    else:
        found = [path / name for name in files_below(path) if usual_name(Path(name).name)] if path.is_dir() else [path]
        with plain_errors(path):
            files = [_Incoming(each, read_bytes(each), _time(each.stat().st_mtime)) for each in found]
    if not files:
        raise FileError(path, "it holds no marks files")
    return files


def _marks_in_zip(path: Path, control: Control) -> Iterator[_Incoming]:
    with opened_zip(path) as (archive, members):
        marks = {name: member for name, member in members.items() if usual_name(name.name)}
        sizes = [member.file_size for member in marks.values()]
        if max(sizes, default=0) > _LARGEST_MB * 2**20 or sum(sizes) > _MOST_MB * 2**20:
            raise FileError(path, f"this zip file is too large; a marks file may have {_LARGEST_MB} MB")
        check_whole(archive, control)
        for name, member in marks.items():
            yield _Incoming(path / name, archive.read(member), _time(time.mktime((*member.date_time, 0, 0, -1))))


def _time(timestamp: float) -> datetime:
    return datetime.fromtimestamp(max(timestamp, 0), UTC)


class _Receiver:
    """Finds each marks file's recording and rater, and stores it there."""

    def __init__(self, study: Study, keys: list[Key]) -> None:
        self._study = study
        self._copies = {name: (key, copy) for key in keys for name, copy in key.copies.items()}
        self._paths = {name: path for path, name in study.names.items()}
        self.changed_keys: dict[str, Key] = {}

    def receive(self, file: _Incoming) -> Arrival:
        with content_errors(file.path):
            document = parse_document(file.data)
        work = annotation_of(document)
        base, rater = split_name(usual_name(file.path.name), work.rater)
        names = (base.partition(".")[0], Path(document.audio.path).stem)
        key, copy = next((self._copies[name] for name in names if name in self._copies), (None, None))
        # The file's name says whose it is, but Windows zips accents in a code page of its own.
        rater = rater if rater and (rater.isascii() or work.rater.isascii()) else work.rater
        if key and copy:
            if RaterName(rater) != key.rater:
                raise FileError(file.path, f"these are marks by {rater}, but the recording was handed to {key.rater}")
            if not work.audio.is_same_audio(copy.handed):
                raise FileError(file.path, "these marks were made on other audio than was handed out")
            work = moved_to(work, copy.handed, copy.original)
            if copy.withheld_notes not in work.notes:
                work = replace(work, notes=f"{copy.withheld_notes}\n{work.notes}".strip())
            rater = str(Assignment("", key.rater, again=copy.again).filed_as)
        path = self._recording_of(file, work, copy.recording if copy else Path(document.audio.path).name)
        version = Version(digest_of(file.data), document.edited_at or file.modified_at, file.modified_at)
        try:
            store = open_store(
                read_recording(path, work.audio.channel), check_rater_name(rater), self._study.marks_folder
            )
        except FileError:
            raise
        except PhonomarkError as error:
            raise FileError(file.path, f"its rater cannot be used: {error}") from error
        with closing(store):
            audio = identity_now(path, work.audio) or work.audio
            work = replace(at_rate_of(audio, work), rater=store.annotation.rater)
            fate, detail = _store(
                store, work, version, copy.versions if copy else [], is_dated=bool(document.edited_at)
            )
        if key and copy and fate != "older" and version.sha256 not in (each.sha256 for each in copy.versions):
            copy.versions, self.changed_keys[key.id] = [*copy.versions, version], key
        return Arrival(self._study.names[path], rater, fate, detail)

    def _recording_of(self, file: _Incoming, work: Annotation, name: str) -> Path:
        """Return the recording of this name or, if that is gone or has changed, the only one with the marked audio."""
        if (path := self._paths.get(name)) and identity_now(path, work.audio):
            return path
        same = self._by_hash[work.audio.sha256]
        if len(same := [each for each in same if each.name == name] or same) == 1:
            return same[0]
        cause = "several recordings have their audio" if same else "no recording of this study has their audio"
        raise FileError(file.path, f"these marks fit nothing: {cause}")

    @cached_property
    def _by_hash(self) -> defaultdict[str, list[Path]]:
        paths = defaultdict(list)
        for path in self._study.names:
            paths[hash_of(path)].append(path)
        return paths


def _store(
    store: Store, work: Annotation, version: Version, known: list[Version], *, is_dated: bool
) -> tuple[Fate, str]:
    """Save the work unless the study has the same or newer. `known` are the versions that have gone out or come in."""
    present = store.annotation if store.has_work else None
    if present == work or (present and known and version.sha256 == known[-1].sha256):
        if present == work and work.active_s > present.active_s:
            _save(store, work, store.edited_at)
        return "unchanged", "already here"
    if present:
        latest = store.edited_at or _NEVER, max((each.modified_at for each in known), default=_NEVER)
        # Without a time of its own, as from 1.1.0, a file that was copied later would look newer.
        is_step_back = not is_dated and present.state in DONE_STATES and work.state not in DONE_STATES
        is_known = version.sha256 in (each.sha256 for each in known)
        if is_known or is_step_back or (version.edited_at, version.modified_at) <= latest:
            return "older", f"not taken, since the study's is newer ({_described(present)})"
    kept = ""
    if present and not any(each.edited_at == store.edited_at for each in known):
        copy_aside(store.path, "replaced")
        kept = "; the study's own version is kept as ….replaced"
    _save(store, work, version.edited_at)
    return ("changed", f"{_described(work)}; was {_described(present)}{kept}") if present else ("new", _described(work))


def _save(store: Store, work: Annotation, edited_at: datetime | None) -> None:
    if not store.reclaim():
        raise FileError(store.path, "a window has these marks open; close it, and take back again")
    if problem := store.save(work, edited_at).problem:
        raise FileError(store.path, problem)


def _described(work: Annotation) -> str:
    return f"{work.state}, {len(work.marks)} mark{'s' * (len(work.marks) != 1)}"
