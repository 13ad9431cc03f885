"""Finding a recording's label files, telling their format from their content, and reading them."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import get_args

from phonomark._formats.channels.arrays import StoredArray
from phonomark._formats.channels.signal_names import names_rate, names_states
from phonomark._formats.disk.files import open_file, plain_errors, read_bytes
from phonomark._formats.disk.text import ContentError, decode, is_unicode, listed, shown
from phonomark._formats.labels import (
    audacity,
    circor,
    elan,
    label_studio,
    own_csv,
    own_json,
    pascal,
    per_beat,
    sonic,
    state_frames,
    state_onsets,
    subtitles,
    textgrid,
    wfdb_annotations,
)
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.options import (
    ImportOptions,
    LabelledAudio,
    LabelQuestionError,
    UnclearContentError,
    Unit,
    UnitError,
)
from phonomark._formats.labels.own_rows import own_rows
from phonomark._formats.labels.table import Row, TextTable, is_number, split_table, without_thousands
from phonomark._formats.marks_file.codec import parse_json
from phonomark._formats.matlab import flattened, is_matlab, read_matlab
from phonomark._formats.signals import SIGNAL_SUFFIXES, holds_recording, npy
from phonomark._formats.signals.edf import is_edf
from phonomark._formats.study.study_labels import read_study_labels
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, Origin, OriginKind
from phonomark._model.marking.vocabulary import check_label_name
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._methods import METHODS

_HEADED = (
    ("label-studio", label_studio.read_table),
    ("elan", elan.read_tier_columns),
    ("per-beat", per_beat.read),
    ("onsets", state_onsets.read_text),
    ("csv", own_csv.read),
    ("sonic", partial(own_csv.read_dialect, own_csv.SONIC)),
    ("pascal", partial(own_csv.read_dialect, own_csv.PASCAL)),
    ("pypcg", partial(own_csv.read_dialect, own_csv.PYPCG)),
    ("pascal", pascal.read_wide),
    ("elan", elan.read_tab_text),
)
_BARE = (("circor", circor.read), ("sonic", sonic.read_bare), ("audacity", audacity.read))
_WORD = re.compile(r"(?<![a-z])(?!nan\b|na\b|e[-+]?\d)[^\W\d_]", re.IGNORECASE)
"""A long list of states has none below its headings, and need not be split into cells."""
_TOTAL = re.compile(
    r"((grand |sub-?)?totale?s?|sum(me|ma|a)?|somme|gesamt|count|mean|average|avg|median|sd|std|mittelwert|moyenne):?",
    re.IGNORECASE,
)
_IS_RECORDING = "this holds a recording's samples, not labels; open it as a recording"
_CERTAIN = (".tsv", ".csv", ".TextGrid", ".textgrid", ".pcg", "_StateAns.mat", ".eaf", ".Table.1.selections.txt")
"""A file with such an ending counts even if it is faulty, so that the fault gets reported."""
_POSSIBLE = (".txt", ".json", ".mat", ".vtt", ".srt")
"""Notes, metadata and subtitles have these suffixes too."""


@dataclass(frozen=True)
class Imported:
    """What a label file holds for one recording."""

    marks: tuple[Mark, ...]
    """Sorted by peak, and otherwise as the file has them: they may overlap."""
    format: str
    warnings: tuple[str, ...] = ()
    annotated: tuple[tuple[float, float], ...] | None = None
    """The time that was labelled, where the format tells."""
    unknown: Mapping[str, int] = field(default_factory=dict)
    """The texts that were left out for being no known label, each with its count. The last warning lists them."""
    work: Annotation | None = None
    """All that a marks file holds beside the marks, such as its state, site, notes and findings."""


def read_labels(
    path: Path | str,
    audio: AudioIdentity,
    audio_name: Path | str,
    *,
    unit: Unit | None = None,
    options: ImportOptions | None = None,
) -> Imported:
    """Read the marks for one recording. Raise LabelQuestionError where `options` must settle something first.

    With the recording's path for `audio_name`, its WFDB header and its study's labels are found wherever the label
    file lies. `unit` is short for the same field of `options`.
    """
    path, options = Path(path), _checked(options or ImportOptions())
    audio_path = audio_name if isinstance(audio_name, Path) else path.parent / audio_name
    try:
        study_labels, problems = tuple(label.name for label in read_study_labels(audio_path.parent)), []
    except FileError as error:
        study_labels, problems = (), [f"The study's own labels are not known: {error.cause}."]
    places = (Path(os.path.abspath(each)) for each in (audio_path, path))  # noqa: PTH100 (links are not followed)
    target = LabelledAudio(audio, next(places), next(places), replace(options, unit=unit or options.unit), study_labels)
    try:
        imported = _parse(path, target)
    except UnclearContentError as error:
        question = (UnitError if error.topic == "unit" else LabelQuestionError)(path, str(error))
        question.topic, question.choices = error.topic, error.choices
        raise question from error
    except ContentError as error:
        raise FileError(path, str(error)) from error
    return replace(imported, warnings=(*problems, *dict.fromkeys(target.warnings), *imported.warnings))


def _holds_labels(path: Path, audio_path: Path) -> bool:
    """Tell whether a file holds labels that Phonomark knows, without checking them against the recording."""
    try:
        return _detect(path, LabelledAudio(AudioIdentity("", 1.0, 1), audio_path, path))[1].has_marks
    except UnclearContentError:
        return True
    except (FileError, ContentError):
        return False


def _checked(options: ImportOptions) -> ImportOptions:
    if options.rate_hz is not None and not (math.isfinite(options.rate_hz) and options.rate_hz > 0):
        raise PhonomarkError(f"the labels' rate must be a number above 0, not {options.rate_hz}")
    rename = {text.strip(): None if new is None else check_label_name(new) for text, new in options.rename.items()}
    return replace(options, rename=rename)


def _parse(path: Path, target: LabelledAudio) -> Imported:
    try:
        format, collector = _detect(path, target)
        origin = _origin(path.name, format)
        marks = collector.marks(origin)
    except ContentError:
        if holds_recording(path) and not _holds_labels(path, target.path) and path.suffix.lower() in (".txt", ".csv"):
            raise ContentError(_IS_RECORDING) from None
        raise
    names = {name for mark in marks if mark.origin != origin for name in (mark.origin.source, *mark.origin.raters)}
    if format == "csv" and not "".join(names).isascii() and not is_unicode(read_bytes(path)):
        collector.warnings.insert(0, "The file is not UTF-8, so the names in it were read as Windows-1252.")
    return Imported(marks, format, tuple(collector.warnings), collector.annotated, collector.unknown, collector.work)


def _detect(path: Path, target: LabelledAudio) -> tuple[str, LabelCollector]:
    """Return the file's format, and what its reader found."""
    with plain_errors(path), open_file(path) as file:
        start = file.read(256)
    if is_matlab(path, start):
        return _read_matlab(path, target)
    if start.startswith(npy.MAGIC):
        if collector := state_frames.read_arrays({"array": npy.read_array(path)}, [], target):
            return "states", collector
        raise ContentError("this NumPy file holds no vector of the states 0 to 4")
    if is_edf(start):
        raise ContentError("this is an EDF recording, whose annotations are not read; export them as a table")
    data = read_bytes(path)
    if wfdb_annotations.is_annotation_file(data):
        return "wfdb", wfdb_annotations.read(data, target)
    text = decode(data)
    if re.match(r'\s*(\{|\[\s*[{\["\]])', text):
        content = parse_json(data)
        if label_studio.is_label_studio(content):
            return "label-studio", label_studio.read(content, target)
        return "json", own_json.read(content, target)
    if re.match(r"\s*<[?!A-Za-z]", text):
        return "elan", elan.read_eaf(text, target)
    if textgrid.is_textgrid(text):
        return "textgrid", textgrid.read(text, target)
    if subtitles.is_subtitles(text):
        return "subtitles", subtitles.read(text, target)
    return _read_table(path, text, target)


def _read_matlab(path: Path, target: LabelledAudio) -> tuple[str, LabelCollector]:
    variables = read_matlab(path)
    values = dict(flattened(variables))
    arrays = {name: value for name, value in values.items() if isinstance(value, StoredArray)}
    named = (name for name, array in arrays.items() if array.size == 1 and (names_rate(name) or name.endswith("_Fs")))
    rates_hz = sorted({rate for name in named if 0 < (rate := float(arrays[name].values()[0])) < 1e9})
    if collector := state_onsets.read_matlab_cells(values, rates_hz, target):
        return "stateans", collector
    if collector := state_frames.read_arrays(arrays, rates_hz, target):
        return "states", collector
    if holds_recording(path):
        raise ContentError(_IS_RECORDING)
    held = listed(variables) or "nothing"
    raise ContentError(f"this MATLAB file has neither state_ans nor a vector of the states 0 to 4; it holds {held}")


def _read_table(path: Path, text: str, target: LabelledAudio) -> tuple[str, LabelCollector]:
    if path.suffix.lower() == ".hea":
        raise ContentError("this is a WFDB header; the labels are in the record's annotation file")
    has_words = _WORD.search(text, text.find("\n", 2000) if len(text) > 2000 else 0)
    if not has_words and (collector := state_frames.read_column(text, target)):
        return "states-csv", collector
    table = without_thousands(own_rows(_without_totals(split_table(text), target), target))
    own_text = "\n".join("\t".join(row.cells) for row in table.rows) if table.is_part else text
    if has_words and (collector := state_frames.read_column(own_text, target)):
        return "states-csv", collector
    for format, read in _HEADED + _BARE:
        if collector := read(table, target):
            if (format, read) in _BARE and (above := len(table.rows) - len(table.body())):
                collector.warnings.append(
                    f"Passed over, as a title: the text down to line {table.rows[above - 1].line}."
                )
            if not text.strip():
                collector.warnings.append("The file is empty.")
            return format, collector
    start = table.rows[0]
    cause = f"{shown(table.delimiter.join(start.cells))} starts no label format that Phonomark knows"
    raise ContentError(f"{cause}; a table needs the headings label, start_s, peak_s and end_s", start.line)


def _without_totals(table: TextTable, target: LabelledAudio) -> TextTable:
    """Leave out the sums and means that people put below a table, whose numbers would pass for times."""
    first = next((row.line for row in table.rows if any(map(is_number, row.cells))), 0)

    def is_total(row: Row) -> bool:
        word = next(filter(None, row.cells))
        is_word = row.line > first > 0 and _TOTAL.fullmatch(word) and not target.known_label(word)
        return bool(is_word) and set(get_args(OriginKind)).isdisjoint(row.cells)

    if totals := [row for row in table.rows if is_total(row)]:
        words = listed([next(filter(None, row.cells)) for row in totals])
        target.warnings.append(f"Passed over, as totals: {words}, from line {totals[0].line}.")
    return replace(table, rows=[row for row in table.rows if not is_total(row)]) if totals else table


def _origin(file_name: str, format: str) -> Origin:
    """Return the origin of marks that give none. `analyze` names its CSV after the method that found them."""
    parts = file_name.split(".")
    if format == "csv" and len(parts) > 2 and parts[-2] in METHODS:
        return Origin("accepted", parts[-2])
    return Origin("imported", file_name)


def labels_beside(audio_path: Path | str) -> list[Path]:
    """Return the files that hold a recording's reference labels: those with its stem, then PhysioNet 2016's."""
    audio_path = Path(audio_path)
    found: dict[str, Path] = {}
    for ending in (*_CERTAIN, *_POSSIBLE):
        path = audio_path.parent / f"{audio_path.stem}{ending}"
        # Where letter case does not count, two of the endings find one file.
        if ending.lower() not in found and os.path.isfile(path) and _is_label_file(path, ending, audio_path):  # noqa: PTH113 (never raises)
            found[ending.lower()] = path
    if (
        "_stateans.mat" not in found
        and (path := next(filter(os.path.isfile, _challenge_paths(audio_path)), audio_path)) != audio_path
    ):
        found["challenge"] = path
    return list(found.values())


def _is_label_file(path: Path, ending: str, audio_path: Path) -> bool:
    is_recording = path == audio_path or (ending in SIGNAL_SUFFIXES - {".tsv"} and holds_recording(path))
    if is_recording and ending != ".mat" and not _has_heading_for_states(path):
        return False
    return (ending in _CERTAIN and not is_recording) or _holds_labels(path, audio_path)


def _has_heading_for_states(path: Path) -> bool:
    """Tell whether a recording in text also has a column of states, without parsing all of it."""
    try:
        with open_file(path) as file:
            start = file.read(4096).replace(b"\0", b"").decode("latin-1")
    except (OSError, FileError):
        return False
    return any(map(names_states, re.findall(r"(\w+)\"? *[,;\t\r\n]", start)))


def _challenge_paths(audio_path: Path) -> Iterator[Path]:
    """Yield the places where PhysioNet 2016's download keeps a recording's corrected states.

    `training-a/a0001.wav` goes with `annotations/hand_corrected/training-a_StateAns/a0001_StateAns.mat`. The states of
    Springer's segmenter lie nearby, but are a method's result and no reference.
    """
    stem, folders = audio_path.stem, Path(os.path.abspath(audio_path)).parents  # noqa: PTH100 (links are not followed)
    if re.fullmatch(r"[a-f]\d{4,5}", stem):
        for folder in folders[:3]:
            for between in ("annotations/hand_corrected", "hand_corrected", ""):
                yield folder / between / f"training-{stem[0]}_StateAns" / f"{stem}_StateAns.mat"
