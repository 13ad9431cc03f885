"""What marks files and raters are called."""

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from phonomark._formats.disk.home import data_folder
from phonomark._model.errors import PhonomarkError

SUFFIX = ".marks.json"
_LONGEST_RATER_BYTES = 80
# With the rater, a number and the ending of a file that is set aside, this stays under the usual 255 bytes.
_LONGEST_STEM_BYTES = 130


def check_rater_name(name: str) -> str:
    """Return the name tidied, or say why it cannot be part of a file's name on every system."""
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not name.strip(". "):
        raise PhonomarkError("A rater needs a name, such as your initials.")
    if not name.isprintable() or re.search(r'[<>:"/\\|?*]', name):
        raise PhonomarkError("A rater's name becomes part of a file name, so it cannot hold < > : \" / \\ | ? or *.")
    if len(name.encode()) > _LONGEST_RATER_BYTES:
        raise PhonomarkError("That rater's name is too long; use initials or a short form.")
    return name


def marks_path(audio_path: Path | str, rater: str) -> Path:
    """Return the usual place of a rater's marks: `<stem>.<rater>.marks.json` beside the audio."""
    audio_path = Path(audio_path)
    return next(possible_paths(audio_path.parent, audio_path, rater))


def possible_paths(folder: Path, audio_path: Path, rater: str) -> Iterator[Path]:
    """Yield the usual name, then ever more that a recording falls back on when another has taken it."""
    stem, name = _bases_of(audio_path)
    yield folder / f"{stem}.{rater}{SUFFIX}"
    for number in count(1):
        yield folder / f"{name}{f'~{number}' if number > 1 else ''}.{rater}{SUFFIX}"


def _bases_of(audio_path: Path) -> tuple[str, str]:
    """Return what the name of this recording's marks file may start with."""
    stem = cut_to_fit(audio_path.stem)
    return stem, stem + audio_path.suffix[:6]


def cut_to_fit(stem: str) -> str:
    """Shorten a stem so that the marks file's whole name stays within the file system's limit."""
    while len(stem) > _LONGEST_STEM_BYTES // 4 and len(os.fsencode(stem)) > _LONGEST_STEM_BYTES:
        stem = stem[:-1]
    return stem


def base_key(base: str) -> str:
    """Return what a marks file's base says of its recording's name."""
    return re.sub(r"(\.\w+)~\d+$", r"\1", folded(base))


def base_keys(audio_path: Path) -> set[str]:
    """Return the `base_key` of every name that this recording's marks file may have."""
    return {base_key(base) for base in _bases_of(audio_path)}


def is_called_after(path: Path, audio_path: Path, rater: str) -> bool:
    """Tell whether a marks file's name is one that this recording and rater may have."""
    return base_key(split_name(path.name, rater)[0]) in base_keys(audio_path)


def split_name(name: str, rater: str) -> tuple[str, str]:
    """Return a marks file's base and rater. Both may hold dots, so the `rater` that is expected settles it."""
    rest = unicodedata.normalize("NFC", name.removesuffix(SUFFIX))
    if rater and folded(rest[-len(rater) - 1 :]) == folded(f".{rater}"):
        return rest[: -len(rater) - 1], rater
    base, _, rater = rest.rpartition(".")
    return base, rater


def folded(name: str) -> str:
    """Return a key that is the same for names which Windows or macOS takes for one."""
    return unicodedata.normalize("NFC", name).casefold()


def rescue_folder() -> Path:
    """Return the folder for work that could not be saved in its own place."""
    return Path(os.path.realpath(data_folder() / "rescued"))
