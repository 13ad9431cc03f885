"""Exporting a whole study: a label file for each recording and rater, tables of all of it, and clips if asked."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import count
from pathlib import Path, PurePosixPath

from phonomark._formats.audio import read_recording
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, sha256_of
from phonomark._formats.disk.staging import Stage, staged
from phonomark._formats.labels import FORMATS, write_labels
from phonomark._formats.labels.own_csv import COLUMNS, cells_of
from phonomark._formats.labels.writing import writer_of
from phonomark._formats.marks_file import read_annotation
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.study.study_labels import read_study_labels, write_study_labels
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._formats.tables.workbook import workbook_bytes
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.recording import Recording
from phonomark._services.lihsd import choice_cells
from phonomark._services.study import manifest
from phonomark._services.study.beat_table import BEAT_COLUMNS, beat_rows
from phonomark._services.study.clips import CLIP_COLUMNS, CLIPS_FOLDER, ClipKind, check_clips_folder, write_clips
from phonomark._services.study.final import Reading
from phonomark._services.study.index import Index
from phonomark._services.study.manifest import WORKBOOK, ManifestRow
from phonomark._services.study.reader import StudyPaths, StudyRecording, read_study
from phonomark._services.study.study_agreement import usable_index
from phonomark._services.study.tables import as_published, dictionary
from phonomark._services.system.version import version
from phonomark_algorithms import Control, _ecg
from phonomark_algorithms._core import UNATTENDED, Signal

GOLD = "gold"
"""Stands for the rater in the name of a final answer's file."""
_MARK_NUMBERS = ("start_s", "peak_s", "end_s", "unsure")

_Table = list[Sequence[object]]
_Sound = tuple[Recording, Signal | None]


@dataclass(frozen=True)
class ExportSummary:
    """What an export wrote, and what went wrong."""

    files: tuple[Path, ...]
    """The label files. The tables lie at the top of the export."""
    problems: tuple[FileError, ...]
    notes: tuple[str, ...]
    """What was written, what the format could not hold, and what became of an earlier export."""


def export_study(
    paths: StudyPaths,
    out: Path,
    format: str = "csv",
    raters: Collection[str] | None = None,
    marks_folder: Path | None = None,
    control: Control = UNATTENDED,
    *,
    clips: Collection[ClipKind] = (),
    gold: bool = False,
) -> ExportSummary:
    """Write `<subfolder>/<stem>.<rater>.<suffix>` for each rater's work, and the tables. A bad file costs only itself.

    `clips` asks for a WAV file of each beat, each mark, or both. `gold` writes only the final answers.
    The export appears whole or not at all, and replaces only files that an earlier export wrote.
    """
    writer_of(format)  # A wrong format should fail once, and not for each file.
    study = read_study(paths, marks_folder)
    study.check_raters(raters)
    if clips:
        check_clips_folder(out, study.folder if paths == study.folder else None, list(study.names))
    index, warnings = usable_index(study)
    with staged(out) as stage:
        replacement, export = manifest.Replacement(stage), _Export(stage, format, clips, raters, gold, index)
        for done, recording in enumerate(study.each(control)):
            export.add(recording, control.part(done / len(study), (done + 1) / len(study)))
        export.copy_labels({path.parent for path in study.names})
        document = manifest.manifest_document(export.write_tables(), format)
        control.step(1)
        source = str(paths.resolve() if isinstance(paths, Path) else list(study.names))
        earlier = replacement.commit(
            document, [source, format, gold, raters and sorted(map(folded, raters)), sorted(clips)]
        )
    notes = (export.sentence(out), *export.left_out, *warnings, *earlier)
    return ExportSummary(tuple(out / name for name in export.files), (*export.problems.values(), *study.strays), notes)


def sound_and_r_peaks(path: Path, channel: int) -> _Sound:
    """Read one channel, and find the R peaks if there is a readable ECG."""
    recording = read_recording(path, channel)
    found = _ecg.find_r_peaks(recording.ecg) if recording.ecg else None
    return recording, found.peaks_s if found and found.is_readable else None


@dataclass
class _Export:
    """Writes each recording's files, and gathers the rows of the tables."""

    stage: Stage
    format: str
    clips: Collection[ClipKind]
    raters: Collection[str] | None
    gold: bool
    index: Index
    rows: list[ManifestRow] = field(default_factory=list)
    """Those of the manifest."""
    marks: list[tuple[Mark, str, str]] = field(default_factory=list)
    """Each with its recording and rater."""
    beats: _Table = field(default_factory=list)
    clip_rows: _Table = field(default_factory=list)
    labels: dict[StudyLabel, None] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    problems: dict[str, FileError] = field(default_factory=dict)
    left_out: dict[str, None] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)

    def add(self, recording: StudyRecording, control: Control) -> None:
        """Export one recording. One without marks still gets its row, so that the manifest shows what is left to do."""
        final, rows_before = recording.final, len(self.rows)
        row: ManifestRow = {"recording": recording.name, "phonomark_version": version(), "final_answer": final.kind}
        row |= manifest.people_cells(self.index, recording.path)
        with self._noting_problems(row):
            row |= manifest.audio_cells(recording.audio) | {"channel": None}
        read = cache(partial(sound_and_r_peaks, recording.path))
        if self.gold:
            for problem in recording.problems:
                self._note(problem, row)
            if final.reading:
                self._add_work(recording, as_published(final.reading), read, row, control)
            elif final.kind in ("disputed", "out of date"):
                self._note(FileError(recording.path, f"it has no final answer: {final.reason}"), row)
        for rater, file in () if self.gold else recording.files.items():
            if self.raters is not None and rater not in list(self.raters):
                continue
            own = row | {"rater": str(rater)}
            if reading := recording.readings.get(rater):
                self._add_work(recording, reading, read, own, control)
                continue
            self._note(recording.unread[rater], own)
            try:  # Marks outlive their audio, but nothing is measured on sound that they were not made on.
                self._add_work(recording, Reading(rater, read_annotation(file), file), None, own, control)
            except FileError:
                self.rows.append(own)
        if len(self.rows) == rows_before:
            self.rows.append(row | {"state": final.kind if self.gold else "new", "marks": 0})

    def sentence(self, out: Path) -> str:
        """Say what was written."""
        counts = {"label file": len(self.files), "beat": len(self.beats), "WAV file": len(self.clip_rows)}
        files, beats, clips = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        written = f"Exported {files}{f', {clips}' * bool(self.clip_rows)} and the tables, with {beats}, to {out}."
        if self.gold and (unanswered := len(self.rows) - len(self.files)):
            written += f" Recordings without a final answer: {unanswered:,}; the manifest says why."
        return written

    def copy_labels(self, folders: Collection[Path]) -> None:
        """Put the study's own labels into the export, so that its files are read back with the same names."""
        for folder in sorted(folders):
            with self._noting_problems({}):
                self.labels |= dict.fromkeys(read_study_labels(folder))
        # In or above the study, the copy would replace or shadow the study's own file.
        if self.labels and not any(folder.resolve().is_relative_to(self.stage.out) for folder in folders):
            write_study_labels(self.stage.folder, {label.name.casefold(): label for label in self.labels}.values())

    def write_tables(self) -> _Table:
        """Write each table as CSV, and all of them as one workbook. Return the manifest."""
        own = manifest.own_columns(self.index, self.rows)
        tables: dict[str, _Table] = {
            "manifest": manifest.manifest_table(self.rows, own),
            "all-marks": self._marks_table(),
            "beats": [("recording", "rater", *BEAT_COLUMNS), *self.beats],
        }
        if self.clips:
            tables["clips"] = [CLIP_COLUMNS, *self.clip_rows]
        if self.labels:
            meanings = [(label.name, label.kind, label.meaning) for label in self.labels]
            tables["study-labels"] = [("name", "kind", "meaning"), *meanings]
        explained = dictionary({name: table[0] for name, table in tables.items()}, own)
        tables["columns"] = [explained.headings, *explained.rows]
        for name, table in tables.items():
            write_atomically(self.stage.folder / f"{name}.csv", csv_bytes(table))
        try:
            workbook = workbook_bytes(tables, _MARK_NUMBERS)
        except PhonomarkError as error:
            self._note(FileError(self.stage.out / WORKBOOK, str(error)), {})
        else:
            write_atomically(self.stage.folder / WORKBOOK, workbook)
        return tables["manifest"]

    def _marks_table(self) -> _Table:
        """Return all marks. As in a label file, the last column is there only if some beat is ectopic."""
        rows: _Table = [(*COLUMNS, "recording", "rater", "ectopic")]
        rows += [(*cells_of(mark), recording, rater, int(mark.ectopic)) for mark, recording, rater in self.marks]
        return rows if any(mark.ectopic for mark, _, _ in self.marks) else [row[:-1] for row in rows]

    def _add_work(
        self,
        source: StudyRecording,
        reading: Reading,
        read: Callable[[int], _Sound] | None,
        row: ManifestRow,
        control: Control,
    ) -> None:
        annotation, rater = reading.work, str(reading.rater)
        self.rows.append(row := row | {"rater": rater} | manifest.reading_cells(reading))
        row["site"] = annotation.site or self.index.site(source.path)
        with self._noting_problems(row):
            row |= choice_cells(source.path, rater, annotation.separation, source.study.marks_folder)
        if reading.problem:
            self._note(reading.problem, row)
        recording, r_peaks_s = None, None
        with self._noting_problems(row):
            if read and (annotation.marks or self.clips):
                recording, r_peaks_s = read(annotation.audio.channel)
        beats = beat_rows(annotation.marks, annotation.audio.duration_s, r_peaks_s)
        self.marks += [(mark, source.name, rater) for mark in annotation.marks]
        self.beats += [(source.name, rater, *beat.cells.values()) for beat in beats]
        base = self._free_base(PurePosixPath(source.name), GOLD if self.gold else rater)
        row |= self._write_labels(f"{base}{FORMATS[self.format].suffix}", reading)
        if self.clips and recording:
            folder, marks = f"{CLIPS_FOLDER}/{base}", annotation.marks if "marks" in self.clips else ()
            clips = write_clips(
                self.stage.folder / folder, recording, beats if "beats" in self.clips else (), marks, control
            )
            self.clip_rows += [(f"{folder}/{name}", source.name, rater, *cells) for name, *cells in clips]

    def _free_base(self, name: PurePosixPath, rater: str) -> str:
        """Return a path without suffix that no other work has, also where letter case is ignored as on Windows."""
        base = next(each for each in _possible_bases(name, rater) if folded(each) not in self.taken)
        self.taken.add(folded(base))
        return base

    def _write_labels(self, relative: str, reading: Reading) -> ManifestRow:
        target = self.stage.folder / relative
        make_folder(target.parent)
        # What is left to decide must not pass for finished. The other formats lose nothing that the manifest lacks.
        work = replace(reading.work, state="begun" if reading.problem else reading.work.state, basis=None)
        kept = work if self.format == "json" else None
        left_out = write_labels(
            target, work.marks, self.format, work.audio, work=kept, annotated=reading.gold.annotated
        )
        self.files.append(relative)
        self.left_out |= dict.fromkeys(left_out)
        return {"file": relative, "file_sha256": sha256_of(target), "left_out": " ".join(left_out) or None}

    @contextmanager
    def _noting_problems(self, row: ManifestRow) -> Iterator[None]:
        """Put a file's failure into the summary and the manifest's row, and go on."""
        try:
            yield
        except FileError as error:
            self._note(error, row)

    def _note(self, error: FileError, row: ManifestRow) -> None:
        self.problems.setdefault(str(error), error)
        text, earlier = f"{error.path.name}: {error.cause}", str(row.get("problem", ""))
        row["problem"] = earlier if text in earlier else f"{earlier}; {text}".removeprefix("; ")


def _possible_bases(name: PurePosixPath, rater: str) -> Iterator[str]:
    yield f"{name.parent / name.stem}.{rater}"
    for number in count(1):
        yield f"{name}{f'~{number}' if number > 1 else ''}.{rater}"
