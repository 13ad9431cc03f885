"""Finding a rater's work when a recording is opened, whatever happened to it since."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from phonomark._formats.audio.identity import identity_now
from phonomark._formats.marks_file.codec import read_annotation
from phonomark._formats.marks_file.headers import MarksFileHeader, read_marks_header
from phonomark._formats.marks_file.lookup import current, files_of
from phonomark._formats.marks_file.naming import is_called_after, possible_paths, rescue_folder
from phonomark._formats.store.backups import DAMAGED, last_good_path, move_aside
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.rescaling import at_rate_of, how_audio_is_read_now
from phonomark._model.recording import AudioIdentity, Recording


@dataclass
class StoredWork:
    """What was found on disk of a rater's work on a recording, and what to tell them about it."""

    annotation: Annotation
    source: MarksFileHeader | None = None
    """The file that the annotation came from."""
    versions: list[MarksFileHeader] = field(default_factory=list)
    """All the sound files of this rater for this recording."""
    untouchable: MarksFileHeader | None = None
    """A file that may hold work which could not be loaded."""
    is_other_audio: bool = False
    """The source was made on audio that the recording no longer holds."""
    recovered: Annotation | None = None
    recovered_notice: str = ""
    """The one of the notices that tells of it."""
    offered: list[Path] = field(default_factory=list)
    """The versions that differ from the one that was loaded."""
    notices: list[str] = field(default_factory=list)
    named: list[Path] = field(default_factory=list)
    """The files that the notices may name."""


def load(recording: Recording, rater: str, folder: Path, marks_folder: Path | None) -> StoredWork:
    """Load the current version. `folder` is where marks are saved."""
    found = StoredWork(Annotation(recording.identity, rater))
    heads = files_of(recording.path, rater, marks_folder)
    found.named = [head.path for head in heads]
    found.versions = [head for head in heads if not head.fault]
    damaged = any(head.fault == "damaged" and not head.is_copy for head in heads)
    if marks_folder and not os.path.exists(folder.parent):  # noqa: PTH110 (never raises)
        found.notices.append(f"The marks folder {folder} cannot be reached, so marks that are in it are not shown.")
    for head in heads:
        if head.fault:
            _note_fault(found, head)
    for head in current(found.versions):
        try:
            _take(found, head, recording)
        except FileError as error:
            _note_fault(found, replace(head, fault="unreadable", cause=error.cause))
    if not found.recovered and (damaged or (not found.source and _was_damaged(folder, recording, rater))):
        _offer_last_good(found, recording)
    if not heads:
        _note_namesake(found, next(possible_paths(folder, recording.path, rater)))
    return found


def _note_fault(found: StoredWork, head: MarksFileHeader) -> None:
    if head.fault == "damaged":
        with suppress(FileError):
            aside = move_aside(head.path, DAMAGED)
            found.notices.append(f"{head.path.name} is damaged ({head.cause}). It was set aside as {aside}.")
            return
    if not head.is_copy and (not found.untouchable or head.fault == "newer"):
        found.untouchable = head
    found.notices.append(f"{head.path.name} cannot be opened: {head.cause}. It is left untouched.")


def _take(found: StoredWork, head: MarksFileHeader, recording: Recording) -> None:
    stored = read_annotation(head.path)
    audio = identity_now(recording.path, stored.audio, recording.identity)
    annotation = _fitted(stored, audio, recording, found.annotation.rater)
    if found.source:
        if annotation != found.annotation:
            found.recovered = max(found.recovered or annotation, annotation, key=_progress)
            found.offered.append(head.path)
            content = f"{'finished and ' * (annotation.state == 'finished')}with {len(annotation.marks)} marks"
            found.notices.append(f"Another version, {content}, is kept in {head.path}.")
            if found.recovered is annotation:
                found.recovered_notice = found.notices[-1]
        return
    found.annotation, found.source, found.is_other_audio = annotation, head, audio is None
    if not audio:
        found.notices.append(_changed_audio(len(stored.marks) - len(annotation.marks)))
    elif head.is_copy:
        found.notices.append(f"The marks were found in {head.path.name}, which is a copy.")
    elif not is_called_after(head.path, recording.path, annotation.rater):
        found.notices.append(f"The recording has been renamed; its marks were found in {head.path.name}.")
    if audio and stored.marks and (remark := how_audio_is_read_now(stored.audio, audio)):
        found.notices.append(remark)
    if head.path.parent == rescue_folder():
        found.notices.append("Work that could not be saved in its usual place has been brought back.")


def _changed_audio(left_out: int) -> str:
    past_end = f" {left_out} of them lay past its new end and are not shown." if left_out else ""
    return (
        f"The audio has changed since these marks were made, so check that they still fit.{past_end}"
        " A copy of the old marks file is kept when you edit them."
    )


def _progress(annotation: Annotation) -> tuple[bool, int]:
    return annotation.state == "finished", len(annotation.marks)


def _fitted(stored: Annotation, audio: AudioIdentity | None, recording: Recording, rater: str) -> Annotation:
    """Return stored work as it applies now. On the same `audio` it keeps its channel, whichever is being looked at."""
    if audio:
        return replace(at_rate_of(audio, stored), rater=rater)
    marks = tuple(_cut(mark, recording.duration_s) for mark in stored.marks if mark.peak_s <= recording.duration_s)
    return replace(stored, audio=recording.identity, rater=rater, marks=marks)


def _cut(mark: Mark, duration_s: float) -> Mark:
    return mark if mark.end_s is None else replace(mark, end_s=min(mark.end_s, duration_s))


def _was_damaged(folder: Path, recording: Recording, rater: str) -> bool:
    """Tell whether a damaged file was set aside earlier, since an unanswered offer to restore still stands."""
    return any(
        os.path.lexists(f"{path}.{DAMAGED}") for path in islice(possible_paths(folder, recording.path, rater), 5)
    )


def _note_namesake(found: StoredWork, usual_path: Path) -> None:
    """Point out marks for a vanished recording with the same stem. Converting it changes its name and its hash."""
    audio = read_marks_header(usual_path).audio
    if audio and audio.path and "/" not in audio.path and not os.path.lexists(usual_path.parent / audio.path):
        found.named += [usual_path, Path(audio.path)]
        found.notices.append(
            f"{usual_path.name} holds marks for {audio.path}, which is no longer there."
            " If this is the same recording, import that file."
        )


def _offer_last_good(found: StoredWork, recording: Recording) -> None:
    rater = found.annotation.rater
    with suppress(FileError):
        stored = read_annotation(last_good_path(recording, rater))
        last_good = _fitted(stored, identity_now(recording.path, stored.audio, recording.identity), recording, rater)
        if last_good != found.annotation:
            found.recovered = last_good
            found.notices.append(f"The last good version, with {len(last_good.marks)} marks, can be restored.")
            found.recovered_notice = found.notices[-1]
