"""The key to a rater's hand-out: which recording each neutral name stands for. It stays in the lead's study."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, names_in, read_bytes
from phonomark._formats.disk.text import content_errors
from phonomark._formats.marks_file.codec import parse_json, typed
from phonomark._model.recording import AudioIdentity

KEYS_FOLDER = "phonomark-keys"
KEY_ID = "^[0-9a-f]{12}$"
_Time = Annotated[datetime, Meta(tz=True)]


class Version(Struct, frozen=True):
    """A marks file that has gone out or come back."""

    sha256: str
    edited_at: _Time
    modified_at: _Time
    """The file's own time, which orders only versions that have the same `edited_at`."""


class Copy(Struct, omit_defaults=True):
    """One recording as it was handed out."""

    recording: str
    original: AudioIdentity
    handed: AudioIdentity
    again: bool = False
    withheld_notes: str = ""
    """The notes of work that went out with it, which may name the patient."""
    versions: list[Version] = []


class Key(Struct, kw_only=True):
    """All that a key's file holds."""

    format: Literal["phonomark-key"] = "phonomark-key"
    version: Literal[1] = 1
    id: Annotated[str, Meta(pattern=KEY_ID)]
    rater: str
    copies: dict[Annotated[str, Meta(pattern=r"^r\d+$")], Copy] = {}
    """By neutral name, without its suffix."""


def read_keys(study_folder: Path) -> list[Key]:
    """Return the keys of all the study's hand-outs. Raise `FileError` if one is damaged."""
    keys = []
    for name in sorted(names_in(study_folder / KEYS_FOLDER)):
        if name.endswith(".json") and not name.startswith("."):
            with content_errors(path := study_folder / KEYS_FOLDER / name):
                keys.append(typed(parse_json(read_bytes(path, limit_mb=256)), Key, "key"))
    return keys


def write_key(study_folder: Path, key: Key) -> None:
    make_folder(study_folder / KEYS_FOLDER)
    write_atomically(study_folder / KEYS_FOLDER / f"{key.id}.json", msgspec.json.format(msgspec.json.encode(key)))
