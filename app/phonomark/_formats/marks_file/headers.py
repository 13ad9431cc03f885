"""A quick look at a marks file: whose it is, and how far the work has come."""

import hashlib
import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import msgspec

from phonomark._formats.disk.files import read_bytes, until_changed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.marks_file import schema
from phonomark._formats.marks_file.codec import NewerVersionError, document_of, parse_json
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import State

_NAME = re.compile(r"(.+?)(?: ?\(\d+\))?\.marks(?:[ (._-](?!.*\.marks\.json$).*)?\.json", re.DOTALL)
Fault = Literal["damaged", "newer", "unreadable"]


@dataclass(frozen=True)
class WorkProgress:
    """How far one rater's work on a recording has come, as the work list shows it."""

    state: State
    mark_count: int
    site: str
    blind: bool
    """All the marking was done in blind mode."""
    active_s: float = 0.0
    saw_proposals: bool | None = None


@dataclass(frozen=True)
class MarksFileHeader:
    """What could be learnt of a marks file, even of one that cannot be opened."""

    path: Path
    digest: str = ""
    rater: str = ""
    audio: schema.Audio | None = None
    supersedes: tuple[str, ...] = ()
    summary: WorkProgress | None = None
    edited_at: datetime | None = None
    fault: Fault | None = None
    cause: str = ""

    @property
    def is_copy(self) -> bool:
        """Its name is one that a program gives to a second copy."""
        name = self.path.name
        return usual_name(name) not in (name, "") and not name.endswith(f".{self.rater}.marks.json")


class _Outline(schema.Heading, frozen=True):
    """A file of a known version, with its marks counted but not read."""

    format: str
    version: int
    marks: list[msgspec.Raw]


_decode_outline = msgspec.json.Decoder(_Outline).decode


def usual_name(name: str) -> str:
    """Return the name of the marks file that a file is, or is a copy of; an empty string for any other file.

    Dropbox, OneDrive, Syncthing, iCloud, browsers and file managers each add words of their own to a second copy.
    """
    found = _NAME.fullmatch(name) if ".marks" in name and not name.startswith("._") else None
    return f"{found[1]}.marks.json" if found else ""


def read_summary(path: Path | str) -> WorkProgress:
    """Return the progress in a marks file without reading each mark. Raise `FileError` if it cannot be opened."""
    header = read_marks_header(Path(path))
    if not header.summary:
        raise FileError(path, header.cause)
    return header.summary


def read_marks_header(path: Path, *, thorough: bool = False) -> MarksFileHeader:
    """Read whose file this is and its progress, and never raise. Only `thorough` notices damage inside a mark."""
    try:
        return _thorough_header(path, read_bytes(path)) if thorough else _quick_header(path)
    except FileError as error:
        return MarksFileHeader(path, fault="unreadable", cause=error.cause)


def digest_of(data: bytes) -> str:
    """Return the hash by which one marks file names another in `supersedes`."""
    return hashlib.sha256(data).hexdigest()


@until_changed
def _quick_header(path: Path) -> MarksFileHeader:
    data = read_bytes(path)
    try:
        outline = _decode_outline(data)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return _thorough_header(path, data)
    is_known = outline.format == schema.FORMAT and 1 <= outline.version <= schema.VERSION
    return _intact_header(path, data, outline) if is_known else _thorough_header(path, data)


def _thorough_header(path: Path, data: bytes) -> MarksFileHeader:
    content = None
    try:
        content = parse_json(data)
        return _intact_header(path, data, document_of(content))
    except ContentError as error:
        fault: Fault = "newer" if isinstance(error, NewerVersionError) else "damaged"
        return _with_owner(MarksFileHeader(path, digest_of(data), fault=fault, cause=str(error)), content)


def _intact_header(path: Path, data: bytes, read: _Outline | schema.MarksDocument) -> MarksFileHeader:
    blind = read.blind and not read.sighted
    summary = WorkProgress(read.state, len(read.marks), read.site, blind, read.active_s, read.saw_proposals)
    return MarksFileHeader(path, digest_of(data), read.rater, read.audio, read.supersedes, summary, read.edited_at)


def _with_owner(header: MarksFileHeader, content: Any) -> MarksFileHeader:
    """Add the rater and audio of a file that cannot be opened. Every version keeps these two fields as they are."""
    try:
        return replace(header, rater=str(content["rater"]), audio=msgspec.convert(content["audio"], schema.Audio))
    except (TypeError, KeyError, msgspec.ValidationError):
        return header
