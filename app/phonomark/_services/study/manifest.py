"""The study export's manifest, which ties each file to its audio and rater and sums up the work."""

import dataclasses
import hashlib
import json
import posixpath
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import msgspec

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, read_bytes, sha256_of
from phonomark._formats.disk.staging import Stage, files_below, inside
from phonomark._model.errors import FileError
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import FINDINGS, MURMUR_DETAILS, OWN_PREFIX
from phonomark._services.lihsd import CHOICE_COLUMNS
from phonomark._services.study.clips import CLIP_PATH, CLIPS_FOLDER
from phonomark._services.study.final import Reading
from phonomark._services.study.index import Index
from phonomark._services.study.tables import measure_cells, usable_time
from phonomark._services.system.version import algorithms_sha256, version
from phonomark_algorithms import Measures
from phonomark_algorithms._intervals import length_s
from phonomark_algorithms._methods import METHODS

ManifestRow = dict[str, object]
WORKBOOK = "study.xlsx"
_MANIFEST, _FORMAT = "manifest.json", "phonomark-manifest"
_TABLES = (_MANIFEST, WORKBOOK, "manifest.csv", "all-marks.csv", "beats.csv", "columns.csv")

# Programs read this table, so a new column goes at the end.
_FIRST_METHODS = ("neural", "hha", "eemdk", "lihsd", "emdk", "sse")
_COLUMNS = (
    *("recording", "rater", "state", "blind", "site", "notes", "file", "file_sha256", "marks", "unsure"),
    *(f"from_{method}" for method in _FIRST_METHODS),
    *("heart_rate_bpm", "t1_ms", "t2_ms", "t11_s", "t12_s", "murmur_ms", "murmur_location"),
    *("audio_sha256", "rate_hz", "frames", "channel", "phonomark_version", "left_out", "problem"),
    *("split_ms", "ectopic_beats", "murmur", *MURMUR_DETAILS, "recording_quality", *CHOICE_COLUMNS),
    *("final_answer", "annotated_s", "disputes", "unaided", "adjudicators", "active_s", "person", *FINDINGS),
    *(each.name for each in dataclasses.fields(Measures)),
)


class _Contents(msgspec.Struct):
    """The files that exports have put into a folder, as relative paths."""

    files: list[str] = []
    earlier_files: list[str] = []
    """Those that an export with other options left there."""
    sha256: dict[str, str] = {}
    """Of the tables and label files, so that one which the user has edited is noticed."""
    options: str = ""
    """A digest of what was exported and how, by which the same export is known again."""


class Replacement:
    """Puts a staged export in the place of whatever the manifest in its folder lists, and of nothing else."""

    def __init__(self, stage: Stage) -> None:
        """Raise `FileError` now if one of the tables would replace a file of the user's."""
        self._stage, self._earlier = stage, _earlier_contents(stage.out)
        self._ours = {*self._earlier.files, *self._earlier.earlier_files}
        stage.check(_TABLES, self._ours)

    def commit(self, manifest: Mapping[str, object], options: object) -> list[str]:
        """Write the manifest with the list of files, and put all in place. Say what became of the earlier files."""
        stage, earlier, written = self._stage, self._earlier, self._stage.names()
        files, digest = {*written, _MANIFEST}, hashlib.sha256(ascii(options).encode()).hexdigest()[:16]
        # The new tables reuse the numbers of a rater's clips.
        clip_folders = {posixpath.dirname(name) for name in filter(CLIP_PATH.fullmatch, files)}
        outdated = {name for name in self._ours if name == WORKBOOK or posixpath.dirname(name) in clip_folders}
        outdated = outdated.union(earlier.files if earlier.options == digest else ()) - files
        remaining = sorted(name for name in self._ours - outdated - files if (stage.out / name).exists())
        hashes = {name: earlier.sha256[name] for name in remaining if name in earlier.sha256}
        hashes |= {name: sha256_of(stage.folder / name) for name in written if not CLIP_PATH.fullmatch(name)}
        document = {**manifest, **msgspec.to_builtins(_Contents(sorted(files), remaining, hashes, digest))}
        text = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
        write_atomically(stage.folder / _MANIFEST, text.encode("utf-8", "backslashreplace"))
        notes = list(self._keep_edited(sorted(earlier.sha256.keys() & (files | outdated))))
        if outdated:
            notes.append(f"Outdated files of an earlier export were removed: {len(outdated):,}.")
        if remaining:
            notes.append(f"Files from an earlier export, which may not match the new tables: {len(remaining):,}.")
        stage.commit(self._ours, outdated)
        return notes

    def _keep_edited(self, names: Sequence[str]) -> Iterator[str]:
        for name in inside(names):
            if (file := self._stage.out / name).is_file() and sha256_of(file) != self._earlier.sha256[name]:
                free = next(
                    path for n in count(1) if not (path := file.with_stem(f"{file.stem} (edited {n})")).exists()
                )
                make_folder((copy := (self._stage.folder / name).with_name(free.name)).parent)
                write_atomically(copy, read_bytes(file, limit_mb=4096))
                yield f"{name} had been edited, and is kept as {free.name}."


def _earlier_contents(out: Path) -> _Contents:
    try:
        document = json.loads(read_bytes(out / _MANIFEST, limit_mb=1024))
        if document["format"] != _FORMAT:
            return _Contents()
        if "files" in document:
            return msgspec.convert(document, _Contents)
        # Before 1.2.0 the manifest named only the label files. 1.0.0 had no findings, and fewer tables.
        names = [_MANIFEST, "manifest.csv", "all-marks.csv", *(entry["file"] for entry in document["entries"])]
        if any("murmur" in entry for entry in document["entries"]):
            names += ["beats.csv", WORKBOOK, "clips.csv", "study-labels.csv", "phonomark-labels.json"]
            names += filter(CLIP_PATH.fullmatch, (f"{CLIPS_FOLDER}/{name}" for name in files_below(out / CLIPS_FOLDER)))
        return _Contents(earlier_files=[name for name in names if name and (out / name).is_file()])
    except (FileError, OSError, ValueError, KeyError, TypeError, RecursionError, msgspec.ValidationError):
        return _Contents()


def audio_cells(audio: AudioIdentity) -> ManifestRow:
    """Return the cells that identify a recording's audio."""
    return {"audio_sha256": audio.sha256, "rate_hz": audio.rate_hz, "frames": audio.frames, "channel": audio.channel}


def reading_cells(reading: Reading) -> ManifestRow:
    """Return the cells that sum up one rater's work."""
    annotation, marks = reading.work, reading.work.marks
    methods = Counter(mark.origin.method for mark in marks if mark.origin.method)
    return {
        "state": reading.state,
        "blind": reading.blindness,
        "site": annotation.site,
        "notes": annotation.notes,
        "unsure": sum(mark.unsure for mark in marks),
        "annotated_s": round(length_s(usable_time(reading)), 6),
        "disputes": len(reading.gold.disputes),
        "unaided": int(reading.unaided),
        "adjudicators": "|".join(annotation.adjudicators) or None,
        "active_s": round(annotation.active_s, 1) or None,
        **{f"from_{method}": methods[method] for method in (*METHODS, *methods)},
        **measure_cells(marks),
        **annotation.findings,
        **audio_cells(annotation.audio),
    }


def people_cells(index: Index, path: Path) -> ManifestRow:
    """Return what the index says of a recording."""
    facts = {_heading(column): value for column, value in (index.cells(path) or {}).items()}
    return facts | {"person": index.person(path) or None, "site": index.site(path) or None}


def own_columns(index: Index, rows: Sequence[ManifestRow]) -> dict[str, str]:
    """Return the columns that are this study's own, with their meanings."""
    questions = sorted({name for row in rows for name in row if name.startswith(OWN_PREFIX)})
    columns = dict.fromkeys(questions, "The rater's answer to one of the study's own questions")
    return columns | {_heading(each): f"The index's column {each}" for each in index.columns if each != "person"}


def _heading(column: str) -> str:
    is_taken = column != "person" and (column in _COLUMNS or column.startswith(("from_", OWN_PREFIX)))
    return f"index_{column}" if is_taken else column


def manifest_table(rows: Sequence[ManifestRow], own: Iterable[str]) -> list[Sequence[object]]:
    """Return the headings and the rows. Every method that a mark came from has a column, a user's own too."""
    from_methods = sorted({f"from_{name}" for name in METHODS} | {n for row in rows for n in row if n[:5] == "from_"})
    columns = list(dict.fromkeys((*_COLUMNS, *from_methods, *own)))
    counted = [dict.fromkeys(from_methods, 0) | row if "unsure" in row else row for row in rows]
    return [columns, *([row.get(column) for column in columns] for row in counted)]


def manifest_document(table: Sequence[Sequence[object]], label_format: str) -> dict[str, object]:
    """Return the table for JSON, with the time of export and the version that wrote it."""
    entries = [dict(zip(table[0], cells, strict=True)) for cells in table[1:]]
    return {
        "format": _FORMAT,
        "version": version(),
        "algorithms_sha256": algorithms_sha256(),
        "exported": datetime.now(UTC).isoformat(timespec="seconds"),
        "label_format": label_format,
        "raters": sorted({str(entry["rater"]) for entry in entries if entry["rater"] is not None}),
        "entries": entries,
    }
