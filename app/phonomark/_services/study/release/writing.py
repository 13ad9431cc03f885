"""Writing a release: each recording as a WFDB record with its marks, the tables, the description and the checksums."""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import msgspec

from phonomark._formats.audio import read_recording
from phonomark._formats.audio.copying import copy_signals
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, names_in, plain_errors, sha256_of
from phonomark._formats.disk.staging import Stage, files_below, staged
from phonomark._formats.labels import FORMATS, write_labels
from phonomark._formats.labels.own_csv import COLUMNS, cells_of
from phonomark._formats.study.release_key import CodedRecording, Version, write_key
from phonomark._formats.study.study_labels import read_study_labels, write_study_labels
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.raters.agreement import question_title
from phonomark._model.review.findings import FINDINGS
from phonomark._services.study.beat_table import BEAT_COLUMNS, beat_rows
from phonomark._services.study.export import sound_and_r_peaks
from phonomark._services.study.final import Reading
from phonomark._services.study.reader import StudyRecording
from phonomark._services.study.release.card import Card
from phonomark._services.study.release.draft import Candidate, Draft, answer_of
from phonomark._services.study.study_agreement import RecordingAgreement, StudyAgreement, recording_agreement
from phonomark._services.study.tables import AnswerSummary, as_published, summarised, usable_time
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED

CHECKSUMS = "SHA256SUMS.txt"
_LONG_TABLES = {
    "marks": ("record", *COLUMNS, "ectopic"),
    "beats": ("record", *BEAT_COLUMNS),
    "annotated": ("record", "start_s", "end_s"),
}
"""These grow on the disk, and not in memory."""
_PARTS = {
    "split": "Changed split",
    "audio": "Other audio",
    "marks": "Changed marks",
    "facts": "Changed metadata",
    "readings": "Changed readings",
}

Row = dict[str, object]


def write_release(draft: Draft, out: Path, control: Control = UNATTENDED) -> Version:
    """Write the release whole or not at all, note it in the study's key, and return its version.

    The version is the last one if nothing has changed, and else the next.
    """
    if draft.obstacle:
        raise PhonomarkError(draft.obstacle)
    check_folder(draft, out)
    with staged(out) as stage:
        writer = _Writer(draft, stage.folder)
        for done, (record, candidate) in enumerate(draft.records.items()):
            control.step(0.95 * done / len(draft.records))
            writer.add(record, candidate, replace(control, on_progress=None))
        for candidate in draft.missing:  # Without the disputed recordings, agreement would look better than it was.
            control.step(0.95)
            writer.compare(draft.study.recording(candidate.path))
        card = writer.card()
        versions = _versions(draft.key.versions, Version(1, writer.digests, _digest([card.readme([])]), draft.draw))
        _write(stage.folder / "README.md", card.readme(versions))
        _write(stage.folder / "croissant.json", card.croissant(versions[-1].number, stage.folder))
        _write(stage.folder / CHECKSUMS, _checksums(stage.folder))
        control.step(1)
        earlier = _earlier_release(stage, draft.options.amend)
        write_key(draft.survey.key_file, msgspec.structs.replace(draft.key, versions=versions))
        stage.commit(earlier, earlier)
    return versions[-1]


def check_folder(draft: Draft, out: Path) -> None:
    """Refuse a folder in which the release would be mixed with other files, or would join the study."""
    if Path(os.path.realpath(out)).is_relative_to(os.path.realpath(draft.study.folder)):
        raise FileError(out, "the release would lie among the study's recordings; choose a folder outside it")
    if any(not name.startswith(".") for name in names_in(out)) and not (out / CHECKSUMS).is_file():
        raise FileError(out, "this folder holds other files, which would be published too; choose a new one")


class _Writer:
    """Writes each recording's files, and gathers what the tables and the description need."""

    def __init__(self, draft: Draft, folder: Path) -> None:
        self._draft, self._folder = draft, folder
        self._rows: list[Row] = []
        self._reading_rows: list[Row] = []
        self._answers: list[AnswerSummary] = []
        self._agreements: list[RecordingAgreement] = []
        self.digests: dict[str, dict[str, str]] = {}
        for name, headings in _LONG_TABLES.items():
            self._append(name, [headings])

    def add(self, record: CodedRecording, candidate: Candidate, control: Control) -> None:
        draft, code = self._draft, record.code
        source = draft.study.recording(candidate.path)
        kind, reading = answer_of(source)
        if not reading or reading.problem:
            raise FileError(source.path, "it has lost its final answer while the release was being made")
        answer = draft.anonymiser.reading(as_published(reading))
        audio, marks = answer.work.audio, answer.work.marks
        # A thousand to a folder, since repositories limit the files in one. Where letter case does not count,
        # a folder `records` would collide with `RECORDS`.
        name = f"recordings/{code[1:-3]}/{code}"
        make_folder((self._folder / name).parent)
        # A label file does not say which channel it is about.
        channel = read_recording(source.path).identity.channel if reading.labels else audio.channel
        signals = copy_signals(source.path, self._folder / name, channel, control)
        labels = [self._write_labels(name, answer, format) for format in ("csv", "wfdb", "circor")]
        has_ecg = self._folder / f"{name}.dat" in signals
        r_peaks_s = sound_and_r_peaks(signals[0], 0)[1] if has_ecg else None
        self._append("marks", ((code, *cells_of(mark), int(mark.ectopic)) for mark in marks))
        self._append("beats", ((code, *beat.cells.values()) for beat in beat_rows(marks, audio.duration_s, r_peaks_s)))
        self._append(
            "annotated", ((code, round(start_s, 6), round(end_s, 6)) for start_s, end_s in usable_time(answer).tolist())
        )

        summary, split = summarised(source, draft.index, answer, kind), draft.key.splits[record.person]
        facts = {column: summary.facts.get(column, "") for column in draft.options.columns}
        self._answers.append(replace(summary, person=record.person, facts=facts))
        row: Row = {
            "file_name": f"{name}.wav",
            "record": code,
            "person": record.person,
            "split": split,
            "site": summary.site,
        }
        row |= {"rate_hz": int(audio.rate_hz) if audio.rate_hz.is_integer() else audio.rate_hz, "has_ecg": int(has_ecg)}
        self._rows.append(row | {**summary.cells, **summary.findings})
        self.compare(source)
        done = [
            each
            for each in source.readings.values()
            if draft.options.readings and each.is_done and each.role != "consensus"
        ]
        readings = sorted((draft.anonymiser.reading(as_published(each)) for each in done), key=lambda each: each.rater)
        self.digests[code] = {
            "split": split,
            "audio": _digest(map(sha256_of, signals)),
            "marks": _digest([*map(sha256_of, labels), answer.gold.annotated]),
            "facts": _digest([row, facts, sorted(summary.findings.items()), kind, summary.cells["raters"]]),
            "readings": _digest([self._add_reading(code, each) for each in readings]),
        }

    def compare(self, source: StudyRecording) -> None:
        """Count a recording towards the raters' agreement."""
        if not (
            compared := recording_agreement(source, self._draft.index, shown=self._draft.anonymiser.reading)
        ).is_empty:
            self._agreements.append(compared)

    def card(self) -> Card:
        """Write the remaining tables, and return what describes them all."""
        draft, own = self._draft, {}
        asked = {name for row in (*self._rows, *self._reading_rows) for name in row if name in FINDINGS or ":" in name}
        asked |= {"murmur"}.difference(draft.options.columns)
        findings = {name: name for name in FINDINGS if name in asked}
        fixed = [name for name in self._rows[0] if name not in asked]
        taken = {*fixed, *findings, "audio", "label", "file", "rater", "role"}
        for name in sorted(asked.difference(FINDINGS)):
            findings[name] = _free_heading(question_title(name), "answer", taken)
            own[findings[name]] = f"The answer to the study's own question “{question_title(name)}”"
        facts = {column: _free_heading(column, "index", taken) for column in draft.options.columns}
        own |= dict.fromkeys(facts.values(), "From the study's own table of people; see under Columns in README.md")
        metadata: list[Sequence[object]] = [[*fixed, *findings.values(), *facts.values()]]
        for row, answer in zip(self._rows, self._answers, strict=True):
            metadata.append([*map(row.get, (*fixed, *findings)), *map(answer.facts.get, facts)])
        tables = {"metadata": metadata}
        if self._reading_rows:
            columns = ("file", "record", "rater", "role", "unaided")
            tables["readings"] = [
                (*columns, *findings.values()),
                *([*map(row.get, (*columns, *findings))] for row in self._reading_rows),
            ]
        for name, table in tables.items():
            self._append(name, table)
        _write(
            self._folder / "RECORDS", "".join(f"{str(row['file_name']).removesuffix('.wav')}\n" for row in self._rows)
        )
        headings = {name: table[0] for name, table in tables.items()} | _LONG_TABLES
        return Card(draft, self._answers, StudyAgreement(self._agreements), headings, own, self._own_labels())

    def _own_labels(self) -> list[StudyLabel]:
        """Write the study's own labels that are in use, so that the marks are read back under the same names."""
        names, folders = self._draft.anonymiser, sorted({each.path.parent for each in self._draft.records.values()})
        defined = {
            label.name: label for folder in folders for label in read_study_labels(folder) if label.name in names.texts
        }
        labels = [
            replace(label, name=names.text(name), meaning="" if names.holds_a_name(label.meaning) else label.meaning)
            for name, label in sorted(defined.items())
        ]
        if labels:
            write_study_labels(self._folder, labels)
        return labels

    def _add_reading(self, code: str, reading: Reading) -> object:
        """Write one rater's own marks, and return what tells this version of them from another."""
        name = f"readings/{code[1:-3]}/{code}_{reading.first_rater}{'_again' * (reading.role == 'again')}"
        make_folder((self._folder / name).parent)
        row = {
            "file": f"{name}.csv",
            "record": code,
            "rater": str(reading.first_rater),
            "role": reading.role,
            "unaided": int(reading.unaided),
        }
        self._reading_rows.append({**row, **reading.work.findings})
        return sha256_of(self._write_labels(name, reading, "csv")), sorted(self._reading_rows[-1].items())

    def _write_labels(self, name: str, reading: Reading, format: str) -> Path:
        file = self._folder / f"{name}{FORMATS[format].suffix}"
        write_labels(file, reading.work.marks, format, reading.work.audio, annotated=reading.gold.annotated)
        return file

    def _append(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        with plain_errors(path := self._folder / f"{table}.csv"), path.open("ab") as file:
            file.write(csv_bytes(rows))


def _free_heading(text: str, prefix: str, taken: set[str]) -> str:
    """Return a plain heading that no other column has, and that no loader takes for a file's name."""
    heading = "_".join(re.findall(r"[^\W_]+", text.lower())) or prefix
    heading = heading.replace("file_name", "filename")
    while heading in taken:
        heading = f"{prefix}_{heading}"
    taken.add(heading)
    return heading


def _versions(earlier: Sequence[Version], new: Version) -> list[Version]:
    """Return every version so far, ending with the new one under its number."""
    if not earlier:
        return [msgspec.structs.replace(new, changes=("The first version.",))]
    last, records = earlier[-1], new.records
    if (last.records, last.description) == (records, new.description):
        return list(earlier)
    changed = {"Added": records.keys() - last.records.keys(), "Removed": last.records.keys() - records.keys()}
    for part, title in _PARTS.items():
        changed[title] = {
            code for code in records.keys() & last.records.keys() if records[code][part] != last.records[code].get(part)
        }
    changes = []
    for title, codes in changed.items():
        if codes:
            changes.append(f"{title}: {'all' if codes == records.keys() else ', '.join(sorted(codes))}.")
    return [
        *earlier,
        msgspec.structs.replace(new, number=last.number + 1, changes=tuple(changes or ["Only the description."])),
    ]


def _earlier_release(stage: Stage, amend: bool) -> list[str]:
    """Return the files of the release that the folder holds. Raise `FileError` unless they may be replaced."""
    names = [name for name in files_below(stage.out) if not name.startswith(".")]
    if names:
        listed = (stage.out / CHECKSUMS).read_bytes()
        if listed != _checksums(stage.out).encode("utf-8", "replace"):
            raise FileError(stage.out, "the files in this folder were changed after their release; choose a new one")
        if not amend and listed != (stage.folder / CHECKSUMS).read_bytes():
            raise FileError(stage.out, "this folder holds another version, which is frozen; choose a new one")
    return names


def _checksums(folder: Path) -> str:
    """List every file as `sha256sum` does."""
    names = (name for name in files_below(folder) if name != CHECKSUMS and not name.startswith("."))
    return "".join(f"{sha256_of(folder / name)}  {name}\n" for name in names)


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:16]


def _write(path: Path, text: str) -> None:
    write_atomically(path, text.encode("utf-8", "replace"))
