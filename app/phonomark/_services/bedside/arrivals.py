"""Detecting when a recording in a watched folder has been written completely.

No system reports this. The evidence is how long the file has been unchanged, whether a program has it open, and its
header.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from phonomark._formats.audio import find_recordings
from phonomark._formats.audio.opening import open_source
from phonomark._formats.audio.source import CUT_SHORT
from phonomark._formats.channels.wfdb_header import read_header
from phonomark._model.errors import FileError

Stamp = tuple[tuple[int, ...], ...]
"""Inode, size and times of each file of a recording. It changes whenever one of them is written."""

# How long a file must stay unchanged, in settling times, according to what its header says.
_WAIT_IF_COMPLETE, _WAIT_IF_UNSURE, _WAIT_IF_CUT_SHORT = 1, 10, 300
_LONGEST_RETRY_WAIT = 1000
_SIGNATURES = (b"RIFF", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd", b"ID3", b"\0\0\0")
_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb")


@dataclass
class _FileState:
    """What is known about one recording since it last changed."""

    stamp: Stamp
    unchanged_since_s: float
    required_wait: float | None = None
    """In settling times. None until the file has been examined, and infinite once it has been dealt with."""
    is_held_back: bool = False
    is_reported: bool = False


class Arrivals:
    """Tracks the recordings in a folder, and hands out each one once it is complete.

    It polls, because change notices do not cross network shares. Times are seconds on any steady clock.
    """

    def __init__(self, folder: Path, settle_s: float) -> None:
        self._folder, self._settle_s = folder, settle_s
        self._seen: dict[Path, _FileState] = {}

    @property
    def present(self) -> Collection[Path]:
        """The recordings that the folder held at the last look."""
        return self._seen.keys()

    def whole(self, now_s: float) -> list[Path]:
        """Look at the folder, and return the recordings that are whole and not yet dealt with."""
        before = self._seen
        self._seen = {path: self._current_state(path, now_s) for path in find_recordings(self._folder)}
        unchanged = (path for path, seen in self._seen.items() if seen is before.get(path))
        return [path for path in unchanged if self._is_complete(path, now_s)]

    def held_back(self, now_s: float) -> list[Path]:
        """Return, each once, the recordings that stopped growing long ago and still do not look finished."""
        paths = []
        for path, seen in self._seen.items():
            is_overdue = now_s - seen.unchanged_since_s > 2 * _WAIT_IF_UNSURE * self._settle_s
            if is_overdue and seen.is_held_back and not seen.is_reported:
                seen.is_reported = True
                paths.append(path)
        return paths

    def has_changed(self, path: Path) -> bool:
        """Tell whether a file that `whole` returned has been written to since."""
        return _stamp(path) != self._seen[path].stamp

    def done(self, path: Path) -> None:
        """Mark a recording as processed, so that it is not returned again until it changes."""
        self._seen[path].required_wait = float("inf")

    def postpone(self, path: Path, now_s: float) -> None:
        """Retry a failed recording later, at growing intervals: a full disk or a missing ffmpeg can be put right."""
        seen = self._seen[path]
        seen.unchanged_since_s = now_s
        seen.required_wait = min(2 * max(seen.required_wait or 0, _WAIT_IF_UNSURE / 2), _LONGEST_RETRY_WAIT)

    def _current_state(self, path: Path, now_s: float) -> _FileState:
        seen, stamp = self._seen.get(path), _stamp(path)
        return seen if seen and seen.stamp == stamp else _FileState(stamp, now_s)

    def _is_complete(self, path: Path, now_s: float) -> bool:
        seen = self._seen[path]
        unchanged_for = (now_s - seen.unchanged_since_s) / self._settle_s
        if unchanged_for < (seen.required_wait or _WAIT_IF_COMPLETE):
            return False
        if any(map(_is_being_written, parts_of(path))):
            seen.is_held_back = True
            return False
        seen.required_wait = seen.required_wait or _required_wait(path)
        seen.is_held_back = unchanged_for < seen.required_wait
        return not seen.is_held_back


def parts_of(path: Path) -> list[Path]:
    """Return the files that make up a recording: itself and, for a WFDB header, its signal files."""
    if path.suffix.lower() == ".hea":
        with contextlib.suppress(FileError):
            return list(dict.fromkeys([path, *(line.path for line in read_header(path).signals if line.path.exists())]))
    return [path]


def _stamp(path: Path) -> Stamp:
    try:
        return tuple((s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(os.stat, parts_of(path)))
    except OSError:
        return ()


def _required_wait(path: Path) -> int:
    """Read a file, and return for how many settling times it must stay unchanged to count as complete."""
    try:
        with open_source(path) as source:
            frames = sum(len(block) for block in source.blocks)
        if CUT_SHORT in source.warnings:
            return _WAIT_IF_CUT_SHORT
        return _WAIT_IF_COMPLETE if frames and _header_is_final(path, source.frames) else _WAIT_IF_UNSURE
    except FileError:
        return _WAIT_IF_UNSURE if _may_become_audio(path) else _WAIT_IF_COMPLETE
    except Exception:  # The analysis will meet this too, and report it.
        return _WAIT_IF_COMPLETE


def _header_is_final(path: Path, promised_frames: int | None) -> bool:
    """Tell whether the header shows that the writer has finished.

    Most programs write the sizes last. An OGG without its last page counts as cut short, and MP3 has no end mark.
    """
    with path.open("rb") as file:
        start, size = file.read(8), file.seek(0, os.SEEK_END)
    if start[:4] in (b"RIFF", b"FORM"):
        return abs(8 + int.from_bytes(start[4:], "little" if start[:4] == b"RIFF" else "big") - size) <= 1
    return start[:4] == b"OggS" or start[4:] == b"ftyp" or (start[:4] == b"fLaC" and bool(promised_frames))


def _may_become_audio(path: Path) -> bool:
    """Tell whether an unreadable file starts like a recording, and so may still be being written."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(4)
            return path.suffix.lower() == ".hea" or len(start) < 4 or start.startswith(_SIGNATURES)
    return False


def _is_being_written(path: Path) -> bool:
    """Tell whether a program on this computer has the file open, where the system can say."""
    try:
        if sys.platform == "win32":
            path.rename(path)
        elif sys.platform == "linux" and path.is_file() and path.stat().st_dev not in _network_devices():
            import fcntl

            with path.open("rb") as file:
                # A read lease is refused while anyone writes. The default signal for a broken one would kill us.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        sharing_violation = 32
        return isinstance(error, BlockingIOError) or getattr(error, "winerror", None) == sharing_violation
    return False


def _network_devices() -> Iterator[int]:
    """Yield the device numbers of network mounts, which refuse leases whether or not anyone writes."""
    for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
        if line.partition(" - ")[2].startswith(_NETWORK_FILE_SYSTEMS):
            major, minor = line.split()[2].split(":")
            yield os.makedev(int(major), int(minor))
