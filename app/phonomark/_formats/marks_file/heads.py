"""A quick look at a marks file: whose it is, and how far the work has come."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import msgspec

from phonomark._formats.files import read_bytes, until_changed
from phonomark._formats.marks_file import schema
from phonomark._formats.marks_file.codec import NewerVersionError, document_of, parse_json
from phonomark._formats.text import ContentError
from phonomark._model.annotation import State
from phonomark._model.errors import FileError

Fault = Literal["damaged", "newer", "unreadable"]


@dataclass(frozen=True)
class Summary:
    state: State
    mark_count: int
    site: str
    blind: bool
    """All the marking was done in blind mode."""


@dataclass(frozen=True)
class Head:
    """What could be learnt of a marks file, even of one that cannot be opened."""

    path: Path
    digest: str = ""
    rater: str = ""
    audio: schema.Audio | None = None
    supersedes: tuple[str, ...] = ()
    summary: Summary | None = None
    fault: Fault | None = None
    cause: str = ""


def read_summary(path: Path | str) -> Summary:
    head = read_head(Path(path))
    if not head.summary:
        raise FileError(path, head.cause)
    return head.summary


def read_head(path: Path) -> Head:
    try:
        return _read_head(path)
    except FileError as error:
        return Head(path, fault="unreadable", cause=error.cause)


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@until_changed
def _read_head(path: Path) -> Head:
    data = read_bytes(path)
    head, content = Head(path, digest_of(data)), None
    try:
        content = parse_json(data)
        document = document_of(content)
    except ContentError as error:
        fault: Fault = "newer" if isinstance(error, NewerVersionError) else "damaged"
        return replace(_with_owner(head, content), fault=fault, cause=str(error))
    summary = Summary(document.state, len(document.marks), document.site, document.blind and not document.sighted)
    return Head(path, head.digest, document.rater, document.audio, document.supersedes, summary)


def _with_owner(head: Head, content: Any) -> Head:
    """Every version keeps `rater` and `audio` as they are, so a newer file can still be told from a neighbour's."""
    try:
        return replace(head, rater=str(content["rater"]), audio=msgspec.convert(content["audio"], schema.Audio))
    except (TypeError, KeyError, msgspec.ValidationError):
        return head
