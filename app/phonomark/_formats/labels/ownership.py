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

from phonomark._formats.audio import AUDIO_SUFFIXES, RECORDING_SUFFIXES
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.files import sha256_of
from phonomark._formats.disk.text import ContentError, listed, shown
from phonomark._formats.labels.headings import meaning
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row, TextTable, is_blank, is_number
from phonomark._formats.tables.spreadsheet import unguarded
from phonomark._model.errors import FileError

_VIDEO_SUFFIXES = {".mp4", ".mov", ".mpg", ".mpeg", ".avi", ".mkv", ".m4v"}
_UPLOAD = re.compile(r"(?:^|[/=])upload/(?:\d+/)?(?:[0-9a-f]{8}-)?([^/]+)$")
"""Label Studio's address for an uploaded file, which keeps no folder and gains eight digits."""
_FOLDER_HEADING = re.compile(r"(sub|audio|file)?(folder|dir|directory|path)(name)?")
_PERSON_HEADING = re.compile(r"(patient|subject|person|participant)(id|name)?")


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
    if (
        len({(entry.stem, entry.suffix, entry.folders, entry.is_upload and entry.written) for entry in found.values()})
        > 1
    ):
        raise ContentError(f"any of {listed(sorted(found))} could be this recording; remove the others")
    name = min(found)
    shared, is_whole = fit[name]
    is_other = name in others or (not is_whole and _lies_elsewhere(found[name], shared, entries.values(), target))
    is_numbered_alike = not is_whole and not shared and _are_numbered_alike(found[name], target)
    if is_numbered_alike or (is_other and len(entries) > 1 and found[name].folders):
        here = "/".join(target.path.parts[-2:])
        raise ContentError(
            f"it lists {shown(found[name].written[-37:])}, which is another recording than {shown(here)}"
        )
    if is_other or (not is_whole and target.label_path.parent != target.path.parent):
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


def own_rows(table: TextTable, target: LabelledAudio) -> TextTable:
    """Leave out other recordings' rows. Their names are found by a column's heading, or else by its content."""
    first = next((at for at, row in enumerate(table.rows) if any(map(is_number, row.cells))), len(table.rows))
    head, body = table.rows[:first], table.rows[first:]
    header = max(reversed(head), key=lambda row: len(row.cells), default=Row(0, []))
    body = [row for row in body if row.cells != header.cells]
    column = _recording_column(header, body, target)
    if column is None:
        return table
    # The first rows of a recording may have no number, as where a sound is missing.
    above = [row for row in head if row.line <= header.line or not is_file_name(row.cell(column))]
    body = [*(row for row in head if row not in above), *body]
    names = _with_folders(_filled_down(body, column), header, body, column, target)
    wanted = own_entries(names, target)
    rows = [row for row, name in zip(body, names, strict=True) if name in wanted or not name]
    if len(header.cells) < 2:  # The readers of tables with no headings go by the place of each cell.
        rows = [Row(row.line, [*row.cells[:column], *row.cells[column + 1 :]]) for row in rows]
    return TextTable([*above, *(row for row in rows if row.cells)], table.delimiter, len(set(names) - {""}) > 1)


def _recording_column(header: Row, body: list[Row], target: LabelledAudio) -> int | None:
    """Return the column that tells recordings apart best, preferring one that lists this recording."""
    ranks = {}
    for column in range(min(max((len(row.cells) for row in body), default=0), 200)):
        role = meaning(header.cell(column))[0]
        if role not in ("", "recording", "source") or squeezed(header.cell(column)) == "endfile":
            continue
        cells = {unguarded(row.cell(column)) for row in body}
        cells = {cell for cell in cells if not is_blank(cell) and (role == "recording" or not _is_time(cell))}
        ours = [cell for cell in cells if names_recording(cell, target)]
        # `source` names the label files or methods of our own CSV, and a recording may be called `murmur.wav`.
        is_ours = any(is_file_name(cell) or not target.known_label(cell) for cell in ours) and role != "source"
        if cells and (role == "recording" or is_ours or _are_recordings(cells, target)):
            ranks[column] = (bool(ours), len(cells), any(_entry(cell).folders for cell in cells), -column)
    return max(ranks, key=ranks.__getitem__, default=None)


def _is_time(cell: str) -> bool:
    return cell[-1].isdigit() and (cell.replace(".", "", 1).isdigit() or is_number(cell))


def _are_recordings(cells: set[str], target: LabelledAudio) -> bool:
    """Tell whether most cells name audio files: by their suffix, or as the stems of files beside the recording."""

    def lies_beside(cell: str) -> bool:
        return not target.known_label(cell) and os.path.isfile(f"{target.path.parent / cell}{target.path.suffix}")  # noqa: PTH113 (never raises)

    some = sorted(cells)[:50]
    return 2 * sum(is_file_name(cell, AUDIO_SUFFIXES) or lies_beside(cell) for cell in some) > len(some)


def _filled_down(body: list[Row], column: int) -> list[str]:
    """Return each row's entry. A name that stands only in its recording's first row holds for those below."""
    names = ["" if is_blank(row.cell(column)) else unguarded(row.cell(column)) for row in body]
    given = [name for name in names if name]
    unnamed = [row for row, name in zip(body, names, strict=True) if not name and any(map(is_number, row.cells))]
    if len(set(given)) > 1 and unnamed and (len(set(given)) < len(given) or not names[0]):
        raise ContentError("this row does not say which of the table's recordings it is for", unnamed[0].line)
    for at in range(1, len(names)):
        names[at] = names[at] or names[at - 1]
    return names


def _with_folders(names: list[str], header: Row, body: list[Row], column: int, target: LabelledAudio) -> list[str]:
    """Put a column of folders before the names, or one of people if several have a recording of this name."""
    namesakes = [row for row, name in zip(body, names, strict=True) if names_recording(name, target)]
    for at, heading in enumerate(map(squeezed, header.cells)):
        is_telling = len({row.cell(at) for row in namesakes} - {""}) > 1
        if at != column and (_FOLDER_HEADING.fullmatch(heading) or (_PERSON_HEADING.fullmatch(heading) and is_telling)):
            folders = _filled_down(body, at)
            if not any(map(is_file_name, folders)) and not any(_entry(name).folders for name in names):
                return [name and f"{folder}/{name}" for folder, name in zip(folders, names, strict=True)]
    return names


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
    *folders, last = written.casefold().split("/")
    nearest = takewhile(lambda folder: folder != ".." and not folder.endswith(":"), reversed(folders))
    return _Entry(*_split(last), tuple(folder for folder in nearest if folder not in ("", ".")), written)


def _split(name: str) -> tuple[str, str]:
    stem, dot, suffix = name.casefold().rpartition(".")
    is_known = f".{suffix}" in RECORDING_SUFFIXES or f".{suffix}" in _VIDEO_SUFFIXES
    return (stem, dot + suffix) if stem and is_known else (name.casefold(), "")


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


def _is_other_file(entry: _Entry, target: LabelledAudio) -> bool:
    """Tell whether an entry, followed from as far above the recording as it has folders, leads to another file."""
    if entry.suffix in ("", ".hea") or target.path.suffix == ".hea":
        return False
    name = Path(entry.written).name.partition("-")[2] if entry.is_upload else entry.written
    folders = target.path.parents
    with suppress(FileError, ValueError):
        return sha256_of(folders[min(len(entry.folders), len(folders) - 1)] / name) != sha256_of(target.path)
    return False
