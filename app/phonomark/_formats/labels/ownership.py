"""Deciding, for every label format, which of a file's entries belong to the recording.

An entry is a name, path or address. Whole names are compared, and folders where the file gives them.
"""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from phonomark._formats.audio import RECORDING_SUFFIXES
from phonomark._formats.disk.files import names_in, sha256_of
from phonomark._formats.disk.text import ContentError, listed, shown
from phonomark._formats.labels.options import LabelledAudio
from phonomark._model.errors import FileError

NAMED_AFTER_RECORDING = RECORDING_SUFFIXES | {".mp4", ".mov", ".mpg", ".avi", ".mkv", ".m4v", ".eaf", ".textgrid"}
"""The suffixes of files that stand for a recording: itself, a video of it, or its labels."""
_UPLOAD = re.compile(r"(?:^|/data/)upload/(?:\d+/)?(?:[0-9a-f]{8}-)?([^/]+)$")
"""Label Studio's address for an uploaded file, which keeps no folder and gains eight digits."""


@dataclass(frozen=True)
class _Entry:
    """An entry in parts. `folders` run from the nearest outwards."""

    stem: str
    suffix: str
    folders: tuple[str, ...]
    written: str
    """The path as the file spells it."""
    is_upload: bool = False


def own_entries(names: Iterable[str], target: LabelledAudio) -> set[str]:
    """Return the entries that mean this recording. Raise `ContentError` if none does, or if that is unclear.

    A file that names one recording only may have been made on a copy under another name, and gets a warning.
    """
    entries = {name: _entry(name) for name in names if name}
    named = _called_like(entries, target)
    if not named and len(entries) > 1:
        raise ContentError(f"none of the {len(entries)} recordings that it lists is {shown(target.path.name)}")
    if not named:
        warn_of_other(entries, target)
        return set(entries)
    # A namesake that lies on the disk is another recording, wherever else its folders fit.
    others = {name for name, entry in named.items() if _is_other_file(entry, target)}
    named = {name: entry for name, entry in named.items() if name not in others} or named
    fit = {name: _folder_fit(entry, target) for name, entry in named.items()}
    found = {name: entry for name, entry in named.items() if fit[name] == max(fit.values())}
    if len({(each.stem, each.suffix, each.folders, each.is_upload and each.written) for each in found.values()}) > 1:
        raise ContentError(f"any of {listed(sorted(found))} could be this recording; remove the others")
    name, is_beside = min(found), target.label_path.parent == target.path.parent
    entry, (shared, is_whole) = found[name], fit[name]
    is_other = name in others or (not is_whole and _lies_elsewhere(entry, shared, entries.values(), target))
    is_numbered_alike = not is_whole and not shared and _are_numbered_alike(entry, target)
    # With its labels beside it and one folder in them, a recording has more likely been moved.
    has_moved = is_beside and not is_other and len({each.folders for each in entries.values()}) == 1
    if (is_numbered_alike and not has_moved) or (is_other and len(entries) > 1 and entry.folders):
        there, here = shown(entry.written[-37:]), shown("/".join(target.path.parts[-2:]))
        raise ContentError(f"it lists {there}, which is another recording than {here}")
    is_sure = is_whole or (shared and len(named) > 1) if entry.folders else is_beside or not _has_namesake(target)
    if is_other or not is_sure:
        warn_of_other(found, target)
    return set(found)


def names_recording(name: str, target: LabelledAudio) -> bool:
    """Tell whether an entry has the recording's name, in whichever folder."""
    return bool(_called_like({name: _entry(name)}, target))


def is_file_name(text: str, suffixes: Collection[str] = RECORDING_SUFFIXES) -> bool:
    """Tell whether a text is the name or address of a file that may be a recording."""
    return _entry(text).suffix in suffixes


def warn_of_other(names: Iterable[str], target: LabelledAudio) -> None:
    """Warn that the labels were made on files with other names, if there are any."""
    if tails := [_entry(name).written[-37:] for name in names]:
        target.warnings.append(f"These labels are for {listed(tails)}; check that they fit this recording.")


@lru_cache(maxsize=20_000)
def _entry(name: str) -> _Entry:
    written = name[:2000].replace("\\", "/")
    if re.match(r"\w\w+:/|/data/", written):
        # An address holds the file's path either before its query or in it.
        parts = [unquote(part) for part in re.split(r"[?&][\w.-]+=", written)]
        written = next((part for part in parts if _split(part)[1]), parts[0])
    written = unicodedata.normalize("NFC", written)
    if upload := _UPLOAD.search(written):
        return _Entry(*_split(upload[1]), (), written, is_upload=True)
    *folders, last = re.sub(r"^\w\w+://[^/]*", "", written).casefold().split("/")
    nearest = takewhile(lambda folder: folder != ".." and not folder.endswith(":"), reversed(folders))
    return _Entry(*_split(last), tuple(folder for folder in nearest if folder not in ("", ".")), written)


def _split(name: str) -> tuple[str, str]:
    stem, dot, suffix = name.casefold().rpartition(".")
    return (stem, dot + suffix) if stem and dot + suffix in NAMED_AFTER_RECORDING else (name.casefold(), "")


def _called_like(entries: dict[str, _Entry], target: LabelledAudio) -> dict[str, _Entry]:
    """Return the entries with the recording's name, in the closest spelling that any has."""
    stem, suffix = _split(unicodedata.normalize("NFC", target.path.name))
    uploaded = re.sub(r"[^-\w.]", "", stem.strip().replace(" ", "_"))
    same = {name: each for name, each in entries.items() if each.stem == (uploaded if each.is_upload else stem)}
    # PASCAL's audio files often have a class before their name, and its timing files another suffix.
    bare = re.sub(r"^normal_+", "", stem)
    alike = {name: each for name, each in entries.items() if re.sub(r"^normal_+", "", each.stem) == bare}
    return {name: each for name, each in same.items() if each.suffix in (suffix, "")} or same or alike


def _folder_fit(entry: _Entry, target: LabelledAudio) -> tuple[int, bool]:
    """Count the folders that an entry shares with the recording, and tell whether that is all that it gives."""
    pairs = zip(entry.folders, _entry(str(target.path)).folders, strict=False)
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    return shared, shared == len(entry.folders)


def _lies_elsewhere(entry: _Entry, shared: int, entries: Iterable[_Entry], target: LabelledAudio) -> bool:
    """Tell whether the file knows the recording's folder, and puts this entry in another."""
    return any(each.folders != entry.folders and _folder_fit(each, target)[0] > shared for each in entries)


def _are_numbered_alike(entry: _Entry, target: LabelledAudio) -> bool:
    """Tell whether two folders differ only in a number, as two patients' do."""
    return re.sub(r"\d+", "0", entry.folders[0]) == re.sub(r"\d+", "0", target.path.parent.name.casefold())


def _has_namesake(target: LabelledAudio) -> bool:
    """Tell whether a folder next to the recording's holds a file of its name, where the labels cover both."""
    above, name = target.path.parent.parent, target.path.name
    folders = names_in(above) if target.label_path.is_relative_to(above) else ()
    return sum(os.path.isfile(above / folder / name) for folder in folders) > 1  # noqa: PTH113 (never raises)


def _is_other_file(entry: _Entry, target: LabelledAudio) -> bool:
    """Tell whether an entry, followed from as far above the recording as it has folders, leads to another file."""
    if entry.suffix in ("", ".hea") or target.path.suffix == ".hea":
        return False
    name = Path(entry.written).name.partition("-")[2] if entry.is_upload else entry.written
    folders = target.path.parents
    with suppress(FileError, ValueError):
        return sha256_of(folders[min(len(entry.folders), len(folders) - 1)] / name) != sha256_of(target.path)
    return False
