"""The study export's manifest, which ties each file to its audio and rater and sums up the work."""

import dataclasses
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.staging import files_below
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
MANIFEST = "manifest.json"
_FORMAT = "phonomark-manifest"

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


class Contents(msgspec.Struct):
    """The files that exports have put into a folder, as relative paths."""

    files: list[str] = []
    earlier_files: list[str] = []
    """Those that an export with other options left there."""
    sha256: dict[str, str] = {}
    """Of the tables and label files, so that one which the user has edited is noticed."""
    options: str = ""
    """A digest of what was exported and how, by which the same export is known again."""


def earlier_contents(out: Path) -> Contents:
    """Return what the manifest in a folder lists; nothing if there is none of ours."""
    try:
        document = json.loads(read_bytes(out / MANIFEST, limit_mb=1024))
        if document["format"] != _FORMAT:
            return Contents()
        if "files" in document:
            return msgspec.convert(document, Contents)
        # Before 1.2.0 the manifest named only the label files. 1.0.0 had no findings, and fewer tables.
        names = [MANIFEST, "manifest.csv", "all-marks.csv", *(entry["file"] for entry in document["entries"])]
        if any("murmur" in entry for entry in document["entries"]):
            names += ["beats.csv", "study.xlsx", "clips.csv", "study-labels.csv", "phonomark-labels.json"]
            names += filter(CLIP_PATH.fullmatch, (f"{CLIPS_FOLDER}/{name}" for name in files_below(out / CLIPS_FOLDER)))
        return Contents(earlier_files=[name for name in names if name and (out / name).is_file()])
    except (FileError, OSError, ValueError, KeyError, TypeError, RecursionError, msgspec.ValidationError):
        return Contents()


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


def manifest_json(table: Sequence[Sequence[object]], label_format: str, contents: Contents) -> bytes:
    """Return the table as JSON, with the time of export, the version that wrote it, and the export's files."""
    entries = [dict(zip(table[0], cells, strict=True)) for cells in table[1:]]
    document = {
        "format": _FORMAT,
        "version": version(),
        "algorithms_sha256": algorithms_sha256(),
        "exported": datetime.now(UTC).isoformat(timespec="seconds"),
        "label_format": label_format,
        "raters": sorted({str(entry["rater"]) for entry in entries if entry["rater"] is not None}),
        "entries": entries,
        **msgspec.to_builtins(contents),
    }
    return (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode("utf-8", "backslashreplace")
