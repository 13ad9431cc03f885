"""The key to a study's releases: the code of every recording, person and rater, and what each version held.

It stays with the study, since it undoes the codes.
"""

import json
import os
from pathlib import Path

import msgspec
from msgspec import Struct

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.text import ContentError
from phonomark._formats.marks_file.codec import parse_json
from phonomark._model.errors import FileError

KEY_NAME = "phonomark-release-key.json"
SPLITS = ("train", "validation", "test")
_VERSION = 1


class ReleaseOptions(Struct, frozen=True, kw_only=True):
    """What the lead has chosen."""

    title: str = ""
    licence: str = ""
    """An SPDX identifier."""
    columns: tuple[str, ...] = ()
    """Those of the index that go out."""
    balance: str = ""
    """The column of the index, or the finding, on which the splits are balanced."""
    shares: tuple[float, float, float] = (70, 15, 15)
    """Of the people, in train, validation and test."""
    seed: int = 0
    readings: bool = False
    """Each rater's own marks go out too."""
    leave_out: bool = False
    """Recordings without a final answer are left out, and not refused."""
    with_labels: bool = False
    """The label file beside a recording that no rater has marked is its answer."""
    amend: bool = False
    """The last version was never published, so this one replaces it, and draws its new people's splits anew."""
    statements: dict[str, str] = {}
    """What only the lead can say, by topic."""


class CodedRecording(Struct, frozen=True):
    """A recording with its code and its person's."""

    code: str
    name: str
    sha256: str
    person: str


class Version(Struct, frozen=True):
    """One release. Digests stand for its content, so that the next can say what has changed."""

    number: int
    records: dict[str, dict[str, str]]
    """For each recording's code, a digest of each of its parts."""
    description: str
    draw: str = ""
    """The seed, shares and balance by which its new people got their splits."""
    changes: tuple[str, ...] = ()


class ReleaseKey(Struct, kw_only=True):
    """Codes are only ever added, so that none is given twice."""

    format: str = "phonomark-release-key"
    version: int = _VERSION
    raters: dict[str, str] = {}
    people: dict[str, str] = {}
    """The code of each person that the index names."""
    splits: dict[str, str] = {}
    """By the person's code."""
    recordings: list[CodedRecording] = []
    options: ReleaseOptions = ReleaseOptions()
    """Those of the last release."""
    versions: list[Version] = []


def key_path(folder: Path, marks_folder: Path | None) -> Path:
    """Return where a study's key lies: in its folder or, as that may be read-only, with marks that are kept apart."""
    if marks_folder and not os.path.lexists(folder / KEY_NAME):
        return marks_folder / KEY_NAME.replace(".json", f".{folder.resolve().name}.json")
    return folder / KEY_NAME


def read_key(path: Path) -> ReleaseKey:
    """Read a key, or begin one. A damaged key is refused, because a new one would give other codes and splits."""
    if not os.path.lexists(path):
        return ReleaseKey()
    try:
        content = parse_json(read_bytes(path, limit_mb=256))
        key = msgspec.convert(content, ReleaseKey)
        if not (isinstance(content, dict) and content.get("format") == ReleaseKey().format):
            raise ContentError("it is another kind of file")
        if any(key.splits.get(each.person) not in (*SPLITS, "") for each in key.recordings):
            raise ContentError(f"not every person is in one of the splits {', '.join(SPLITS)}")
    except (ContentError, msgspec.ValidationError) as error:
        raise FileError(path, f"the key to the codes cannot be used: {error}; restore it from a copy") from error
    if key.version > _VERSION:
        raise FileError(path, "this key was written by a newer Phonomark; update this one")
    return key


def write_key(path: Path, key: ReleaseKey) -> None:
    write_atomically(
        path,
        (json.dumps(msgspec.to_builtins(key), indent=1, ensure_ascii=False) + "\n").encode("utf-8", "backslashreplace"),
    )
