"""The queue of uploads, kept on disk so that each recording arrives once through outages and restarts.

A parcel is a folder named by the start of the recording's hash. It holds a numbered copy of each file, and a list of
their names, so that its paths are short however long those names are: Windows limits a path to 260 characters. It is
packed in `packing`, enters `waiting` by one rename, loses each file as the server acknowledges it, and ends empty in
`sent`, which keeps it from being packed again. A marker beside a file says that sending it has begun: after a lost
reply or a kill, the server is asked first.

Version 1.0.0 named a parcel by the whole hash, and kept each file under its own name in a numbered folder. Such parcels
are still sent and still count as sent.
"""

import hashlib
import io
import json
import os
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from phonomark._formats.disk.atomic import sync_folder
from phonomark._formats.disk.files import names_in
from phonomark._services.bedside.upload import Server, UploadError
from phonomark._services.system.faults import explained

_PREFIX_DIGITS, _PARCEL_DIGITS = 12, 16
"""How much of the recording's hash goes before each name on the server, and into the parcel's name."""
_NAMES, _BEGUN = "names", ".begun"
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 30.0
_CLOSING_GRACE_S = 5.0


@dataclass(frozen=True)
class _QueuedFile:
    """A copy that waits in a parcel."""

    path: Path
    name: str
    """Its name on the server."""
    marker: Path
    """Exists once sending has begun."""


class Outbox:
    """The queue for one address. Another address has its own, so nothing goes where it was not meant to."""

    def __init__(self, out: Path, server: Server) -> None:
        self._server = server
        self._home = out / ".uploads" / hashlib.sha256(server.url.geturl().encode()).hexdigest()[:16]
        self._packing, self._waiting, self._sent = (self._home / name for name in ("packing", "waiting", "sent"))
        for folder in (self._home.parent, self._home, self._waiting, self._sent):
            folder.mkdir(mode=0o700, exist_ok=True)

    def knows(self, sha256: str) -> bool:
        """Tell whether the recording with this hash is waiting or has been sent."""
        # In the order in which a parcel moves, so that one that moves just now is not missed.
        places, names = (self._waiting, self._sent), (sha256[:_PARCEL_DIGITS], sha256)
        return any((place / name).exists() for place in places for name in names)

    def add(self, sha256: str, files: Sequence[Path], is_intact: Callable[[], bool]) -> bool:
        """Queue copies of `files`, to be sent in that order, if the recording `is_intact` once they are made."""
        shutil.rmtree(self._packing, ignore_errors=True)
        try:
            self._packing.mkdir(parents=True)
            for index, file in enumerate(files):
                with file.open("rb") as content:
                    _write_durably(self._packing / str(index), content)
            names = [f"{sha256[:_PREFIX_DIGITS]}-{file.name}" for file in files]
            _write_durably(self._packing / _NAMES, io.BytesIO(json.dumps(names).encode()))
            if not is_intact():
                return False
            self._packing.rename(self._waiting / sha256[:_PARCEL_DIGITS])
            sync_folder(self._waiting)
            return True
        finally:
            shutil.rmtree(self._packing, ignore_errors=True)

    def waiting(self) -> list[Path]:
        """List the parcels, oldest first."""
        parcels = (self._waiting / name for name in names_in(self._waiting) if not name.startswith("."))
        return sorted(filter(Path.is_dir, parcels), key=lambda parcel: parcel.stat().st_mtime_ns)

    def waiting_elsewhere(self) -> int:
        """Count the parcels that were queued for other addresses."""
        others = (self._home.with_name(name) for name in names_in(self._home.parent) if name != self._home.name)
        return sum(len(names_in(other / "waiting")) for other in others)

    def send(self, parcel: Path, on_sent: Callable[[str], None]) -> None:
        """Send what is left of a parcel, or raise."""
        for file in _files_in(parcel):
            self._send_file(file)
            on_sent(file.name)
        for leftover in list(parcel.iterdir()):
            if leftover.is_dir():
                shutil.rmtree(leftover, ignore_errors=True)
            else:
                leftover.unlink()
        parcel.rename(self._sent / parcel.name)
        sync_folder(self._sent)

    def _send_file(self, file: _QueuedFile) -> None:
        def mark_begun() -> None:
            _write_durably(file.marker, io.BytesIO())

        arrived = self._server.has(file.name, file.path.stat().st_size) if file.marker.exists() else None
        if not arrived:
            self._server.put(file.path, file.name, replace=arrived is False, before_sending=mark_begun)
        file.path.unlink()
        sync_folder(file.path.parent)


class Uploader:
    """Empties an outbox on a thread of its own, so that an outage never holds up the analysis."""

    def __init__(self, outbox: Outbox, say: Callable[[str], None], complain: Callable[[str], None]) -> None:
        self._outbox, self._say, self._complain = outbox, say, complain
        self._stopping, self._wake = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="upload", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Tell the thread that there is a new parcel."""
        self._wake.set()

    def close(self) -> None:
        """Stop the thread, giving a parcel that is under way a moment to be acknowledged."""
        self._stopping.set()
        self._wake.set()
        self._thread.join(_CLOSING_GRACE_S)

    def _run(self) -> None:
        failures: dict[Path, int] = {}
        reported: set[str] = set()
        pause_s = _FIRST_PAUSE_S
        while True:
            self._wake.clear()
            if self._stopping.is_set():
                return
            try:
                if not self._send_next(failures):
                    reported.clear()
                    self._wake.wait()
                pause_s = _FIRST_PAUSE_S
            except Exception as error:
                if (problem := str(explained(error))) not in reported:
                    reported.add(problem)
                    self._complain(f"not uploaded yet: {problem}. It stays in the queue and is tried again.")
                if isinstance(error, UploadError) and error.retry_after_s:
                    # A new parcel does not cut this wait short: the server asked for it.
                    self._stopping.wait(max(error.retry_after_s, _FIRST_PAUSE_S))
                else:
                    self._wake.wait(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _send_next(self, failures: dict[Path, int]) -> bool:
        """Send the parcel that has failed least, so that a refused one holds up no other. False if none waits."""
        parcel = min(self._outbox.waiting(), key=lambda parcel: failures.get(parcel, 0), default=None)
        if parcel is None:
            return False
        failures[parcel] = failures.get(parcel, 0) + 1
        self._outbox.send(parcel, lambda name: self._say(f"Uploaded {name}"))
        del failures[parcel]
        return True


def _files_in(parcel: Path) -> Iterator[_QueuedFile]:
    """Yield the files of a parcel that are still to be sent, in order. One that cannot be listed raises."""
    slots = sorted((slot for slot in parcel.iterdir() if slot.name.isdecimal()), key=lambda slot: int(slot.name))
    for slot in slots:
        if slot.is_dir():  # As version 1.0.0 packed it.
            files = [file for file in slot.iterdir() if not file.name.startswith(".")]
            yield from (_QueuedFile(file, file.name, slot / _BEGUN) for file in files)
        else:
            names = json.loads((parcel / _NAMES).read_bytes())
            yield _QueuedFile(slot, names[int(slot.name)], slot.with_suffix(_BEGUN))


def _write_durably(target: Path, content: BinaryIO) -> None:
    """Write a file, and return once it would survive a power cut."""
    with target.open("wb") as file:
        shutil.copyfileobj(content, file)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(target.parent)
