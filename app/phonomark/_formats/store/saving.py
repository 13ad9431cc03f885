"""Saving a rater's work: in its place if that harms nothing, and otherwise somewhere safe."""

import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from phonomark._formats.disk.atomic import remove_abandoned, write_atomically
from phonomark._formats.disk.files import is_empty, make_folder, plain_errors
from phonomark._formats.disk.lock import Lock
from phonomark._formats.marks_file.codec import encode_annotation
from phonomark._formats.marks_file.headers import digest_of
from phonomark._formats.marks_file.lookup import files_of, located, size_of
from phonomark._formats.marks_file.naming import (
    check_rater_name,
    folded,
    is_called_after,
    possible_paths,
    rescue_folder,
)
from phonomark._formats.store import backups
from phonomark._formats.store.loading import load
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.recording import Recording

_SECOND_WINDOW = "another window has these marks open"
_CHANGED = "another window or program has changed the file"


@dataclass(frozen=True)
class SaveReport:
    """The outcome of a save that reached some disk."""

    path: Path
    """Where the work now is."""
    problem: str = ""
    """Empty if it was saved in its place; otherwise why not, and where it was kept."""


class Store:
    """One rater's marks file for one recording, while it is open. Use it from one thread at a time."""

    def __init__(self, recording: Recording, rater: str, marks_folder: Path | None) -> None:
        self._recording, self._rater, self._marks_folder = recording, rater, marks_folder
        self._audio = located(recording.path)
        self._size_bytes = size_of(self._audio)
        self._folder = Path(os.path.realpath(marks_folder)) if marks_folder else self._audio.parent
        self._lock = Lock(f"{self._audio.with_suffix('')}|{recording.identity.sha256}|{folded(rater)}")
        self._claims: dict[Path, Lock] = {}
        alone = self._lock.acquire()
        self._found = found = load(recording, rater, self._folder, marks_folder)
        if not alone:
            found.notices.append("Another window has these marks open. What you change here is kept apart from them.")
        self.annotation, self.recovered, self.notices = found.annotation, found.recovered, tuple(found.notices)
        self.recovered_notice = found.recovered_notice
        self.named = tuple(found.named)
        """The files that the notices may name."""
        self._known = {head.path: head.digest for head in found.versions}
        """The versions that this work carries on from, as they were when last read or written."""
        self._written: dict[Path, Path] = {}
        """The file that is ours in each folder."""
        if own := self._own_file():
            self._written[self._folder] = own
        if alone and found.source and found.source.path.parent == rescue_folder():
            self._written[rescue_folder()] = found.source.path
        self._latest = found.annotation
        self.edited_at = max((head.edited_at for head in found.versions if head.edited_at), default=None)
        self.has_work = found.source is not None
        self._was_empty = is_empty(self._folder)
        self._old_audio_kept = self._tidied = self._is_edited = False

    @property
    def path(self) -> Path:
        """The work's proper place, which need not exist yet."""
        if self._found.untouchable:
            return self._found.untouchable.path
        paths = possible_paths(self._folder, self._audio, self._rater)
        return self._written.get(self._folder) or next(path for path in paths if not os.path.lexists(path))

    def save(self, annotation: Annotation, edited_at: datetime | None = None) -> SaveReport:
        """Save the work, in its place or else somewhere safe. Raises `FileError` only if no place would take it.

        `edited_at` is for work that was done elsewhere.
        """
        self._is_edited = self._is_edited or annotation != self._latest
        if annotation != self._latest or not self.edited_at:
            self._latest, self.edited_at = annotation, edited_at or _time_after(self.edited_at)
        try:
            self._check_place()
            report = SaveReport(self._write(self._folder, annotation))
        except FileError as error:
            return self._rescue(annotation, error.cause)
        self._tidy(annotation)
        return report

    def reclaim(self) -> bool:
        """Take the marks, also after `close`. Return False if another window has them open."""
        return self._lock.acquire()

    def close(self) -> None:
        for lock in (self._lock, *self._claims.values()):
            lock.release()

    def _own_file(self) -> Path | None:
        """Return the file to write over. One under the audio's former name is replaced by a new one instead."""
        source = self._found.source
        superseded = {digest for head in self._found.versions for digest in head.supersedes}
        for head in self._found.versions:
            called_after = is_called_after(head.path, self._audio, self._rater)
            if (
                head.path.parent == self._folder
                and called_after
                and not head.is_copy
                and (head is source or head.digest in superseded)
            ):
                return head.path
        return None

    def _check_place(self) -> None:
        """Raise `FileError` if saving in the proper place could harm other work, or hide this one."""
        if self._found.untouchable:
            raise FileError(self.path, self._found.untouchable.cause)
        if not self._lock.acquire():
            raise FileError(self.path, _SECOND_WINDOW)
        # An unmounted share leaves an empty folder, and what is saved there is hidden when the share returns.
        if not self._was_empty and is_empty(self._folder):
            raise FileError(self.path, "its folder has gone or cannot be reached")
        if own := self._written.get(self._folder):
            if backups.digest_on_disk(own) not in (None, self._known.get(own)):
                raise FileError(own, _CHANGED)
        elif any(
            head.path.parent == self._folder and head.path not in self._known
            for head in files_of(self._audio, self._rater, self._marks_folder)
        ):
            raise FileError(self.path, _CHANGED)
        if self._marks_folder and self._folder not in self._written and os.path.isdir(self._folder.parent):  # noqa: PTH112 (never raises)
            make_folder(self._folder)

    def _write(self, folder: Path, annotation: Annotation) -> Path:
        path = self._written.get(folder) or self._claim_name(folder)
        source = self._found.source
        if source and source.path == path and self._found.is_other_audio and not self._old_audio_kept:
            backups.copy_aside(path, "old-audio")
            self._old_audio_kept = True
        # A version that is on offer stays so until the rater has made an edit in the knowledge of it.
        undecided = self._found.offered if not self._is_edited else []
        data = encode_annotation(
            annotation,
            audio_path=self._way_from(folder),
            size_bytes=self._size_bytes,
            supersedes=sorted({digest for known, digest in self._known.items() if known not in (path, *undecided)}),
            edited_at=self.edited_at,
        )
        write_atomically(path, data)
        self._written[folder], self._known[path] = path, digest_of(data)
        return path

    def _claim_name(self, folder: Path) -> Path:
        """Pick a name that neither a file nor another window's first save has taken."""
        for path in possible_paths(folder, self._audio, self._rater):
            if not os.path.lexists(path):
                claim = self._claims.setdefault(path, Lock(folded(str(path))))
                if claim.acquire() and not os.path.lexists(path):
                    break
        return path

    def _way_from(self, folder: Path) -> str:
        try:
            return Path(os.path.relpath(self._audio, folder)).as_posix()
        except ValueError:  # Another drive.
            return self._audio.as_posix()

    def _rescue(self, annotation: Annotation, cause: str) -> SaveReport:
        problem = f"The marks could not be saved as {self.path}: {cause}."
        with suppress(FileError):
            path = self._write_spare(rescue_folder(), annotation)
            return SaveReport(path, f"{problem} They are kept in {path}, and come back when you open this recording.")
        with suppress(FileError), plain_errors(self.path):
            path = self._write_spare(Path(os.path.realpath(tempfile.gettempdir())), annotation)
            return SaveReport(path, f"{problem} They are kept in {path}; import that file to get them back.")
        raise FileError(self.path, f"{cause}, and no other place would take the marks; export them to another disk")

    def _write_spare(self, folder: Path, annotation: Annotation) -> Path:
        make_folder(folder)
        # Another window may have taken over our spare file, and its name may have been given out again.
        spare = self._written.get(folder)
        if spare and backups.digest_on_disk(spare) != self._known.get(spare):
            del self._written[folder]
        if folder == self._folder:
            raise FileError(folder, "this is the place that failed")
        return self._write(folder, annotation)

    def _tidy(self, annotation: Annotation) -> None:
        """After a save in place, refresh the last good copy and remove what the save has made needless."""
        last_good = backups.last_good_path(self._recording, self._rater)
        with suppress(FileError):
            make_folder(last_good.parent)
            if self.recovered and not self._tidied and os.path.lexists(last_good):
                backups.move_aside(last_good, "earlier")
            write_atomically(last_good, encode_annotation(annotation))
        for folder in [folder for folder in self._written if folder != self._folder]:
            spare = self._written.pop(folder)
            backups.remove_unchanged(spare, self._known[spare])
        if not self._tidied:
            self._remove_source()
            remove_abandoned(self._folder)
        self._known = {path: digest for path, digest in self._known.items() if os.path.lexists(path)}
        self._tidied = True

    def _remove_source(self) -> None:
        """Remove the file under the audio's former name."""
        source = self._found.source
        if (
            source
            and source.path != self.path
            and source.path.parent == self._folder
            and not self._found.is_other_audio
        ):
            backups.remove_unchanged(source.path, source.digest)


def _time_after(earlier: datetime | None) -> datetime:
    """Return the time for a new edit. It follows the last edit's even if this computer's clock is behind."""
    now = datetime.now(UTC)
    return max(now, earlier + timedelta(microseconds=1)) if earlier else now


def open_store(recording: Recording, rater: str, marks_folder: Path | None = None) -> Store:
    """Load a rater's work. Trouble with the marks file raises nothing: it gives notices."""
    return Store(recording, check_rater_name(rater), marks_folder)
