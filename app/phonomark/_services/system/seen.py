"""Which recordings a rater has seen without blind mode, on this computer.

Looking leaves no marks file, so it is noted here, and reaches that file with the rater's next edit.
"""

import contextlib
import hashlib
from pathlib import Path
from typing import Literal, get_args

from phonomark._formats.disk.home import data_folder
from phonomark._formats.marks_file.naming import folded
from phonomark._model.recording import AudioIdentity

Sight = Literal["recording", "proposals"]
"""The recording was open while proposals were not hidden; or some were on show."""


def what_was_seen(rater: str, audio: AudioIdentity) -> set[Sight]:
    with contextlib.suppress(OSError):
        return {sight for sight in get_args(Sight) if _note(rater, audio, sight).exists()}
    return set()


def note_seen(rater: str, audio: AudioIdentity, sights: set[Sight]) -> None:
    with contextlib.suppress(OSError):
        for sight in sights:
            (note := _note(rater, audio, sight)).parent.mkdir(parents=True, exist_ok=True)
            note.touch()


def _note(rater: str, audio: AudioIdentity, sight: Sight) -> Path:
    """Return an empty file's path. It goes by the samples, so that renaming or copying a recording changes nothing."""
    key = ascii((folded(rater), audio.samples_sha256 or audio.sha256))
    return data_folder() / "seen" / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.{sight}"
