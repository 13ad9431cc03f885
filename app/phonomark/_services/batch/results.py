"""Writing the result files of `analyze` and `watch`, unless those on disk are up to date."""

import contextlib
import dataclasses
import hashlib
import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from phonomark._formats.audio import read_recording, write_wav
from phonomark._formats.audio.opening import samples_file
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import plain_errors, read_bytes, sha256_of
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._model.errors import FileError
from phonomark._model.recording import Recording
from phonomark._services.analysis.analyzer import Analyzer, ecg_sha256
from phonomark._services.analysis.segmenters import AnyMethods, BuiltIn, ExpertLihsd, Segmenter, as_segmenters
from phonomark._services.analysis.user_method import UserMethod
from phonomark._services.system.faults import explained, one_line
from phonomark._services.system.version import algorithms_sha256, version
from phonomark_algorithms import CancelledError, Control, Event, Segmentation, cycle_parts
from phonomark_algorithms._doubts import doubts_of
from phonomark_algorithms._methods import METHODS, Preset

FORMAT = "phonomark-analysis"

_COLUMNS = ("label", "start_s", "peak_s", "end_s", "confidence", "phase")
_DOUBT_FIELDS = ("start_s", "end_s", "reason", "kind")
_DECIMALS = 6
_PLACE_DIGITS = 16
_SIGNAL_FILE = re.compile(r"(?P<result>.+\.(?P<method>[^.]+))\.[\w-]+\.wav")


@dataclass(frozen=True)
class BatchRequest:
    """The methods to run on every recording, and where and what to write."""

    out: Path
    methods: AnyMethods
    preset: Preset = "robust"
    channel: int | None = None
    save_signals: bool = False


@dataclass(frozen=True)
class NamedRecording:
    """A recording, and the name that its result files begin with."""

    path: Path
    name: str
    earlier_methods: tuple[str, ...] = ()
    """The methods that may have left results under this name."""


@dataclass(frozen=True)
class BatchOutcome:
    """What was done for one recording."""

    computed: bool
    """False if every result was there already."""
    measures: Mapping[str, Mapping[str, Any]]
    """By method."""
    notes: tuple[str, ...]
    """The reader's warnings, the methods' messages, and where the results are if not under the stem."""


def write_results(request: BatchRequest, analyzer: Analyzer, target: NamedRecording, control: Control) -> BatchOutcome:
    """Bring one recording's results up to date. If methods fail, the others are still written before FileError."""
    sha256 = audio_sha256(target.path)
    _remove_results_of_other_audio(request.out, target, sha256)
    recording = read_recording(target.path, request.channel)
    if recording.identity.sha256 != sha256:
        raise FileError(target.path, "it changed while it was being read; try again when it is complete")
    segmenters = as_segmenters(request.methods, request.preset)
    documents, computed, failures = {}, False, []
    for index, (method, segmenter) in enumerate(segmenters.items()):
        document = result_of(request.out, target.name, method)
        try:
            provenance = _provenance(recording, method, segmenter)
            # A user's method may read other files, so nothing shows that its old result still holds.
            if not isinstance(segmenter, UserMethod) and _is_up_to_date(document, provenance, request, target.name):
                documents[method] = document
                continue
            share = control.part(index / len(segmenters), (index + 1) / len(segmenters))
            found = segmenter.segment(recording, analyzer, share)
        except CancelledError:
            raise
        except Exception as error:
            failures.append(f"{method}: {explained(error)}")
            _remove_result(request.out, target.name, method)
            continue
        documents[method], computed = _write(request, target.name, provenance, recording, found), True
    if failures:
        raise FileError(target.path, "; ".join(failures))
    measures = {method: document["measures"] for method, document in documents.items()}
    notes = [*recording.warnings, *_messages(documents)]
    if target.name != target.path.stem:
        notes.append(f"Its name is taken or too long, so its results are called {target.name}.")
    return BatchOutcome(computed, measures, tuple(notes))


def result_path(out: Path, name: str, method: str, suffix: str) -> Path:
    return out / f"{name}.{method}.{suffix}"


def report_path(out: Path, name: str) -> Path:
    return out / f"{name}.report.html"


def is_saved_signal(path: Path, out: Path) -> bool:
    """Tell our own WAV files from recordings, for when the results lie inside the folder that is analysed."""
    match = _SIGNAL_FILE.fullmatch(path.name)
    if not match or os.path.realpath(path.parent) != os.path.realpath(out):
        return False
    return match["method"] in METHODS or bool(read_result(out / f"{match['result']}.json"))


def result_of(out: Path, name: str, method: str) -> dict[str, Any]:
    """Return the JSON that a method wrote under a name, or nothing. `a.b.c.json` may be of `a.b` or by `b.c`."""
    document = read_result(result_path(out, name, method, "json"))
    return document if document.get("method") == method else {}


def read_result(path: Path) -> dict[str, Any]:
    """Return a result's JSON, or nothing if it is missing, damaged or not ours."""
    with contextlib.suppress(FileError, ValueError, RecursionError):
        match document := json.loads(read_bytes(path, limit_mb=256)):
            case {"format": str(kind), "audio": {"place": str(), "sha256": str()}, "signals": list()}:
                return dict(document) if kind == FORMAT else {}
    return {}


def place_of(path: Path) -> str:
    """Return a digest of where a recording lies. Results get sent on, and a folder may be named after a patient."""
    return hashlib.sha256(os.fsencode(Path(os.path.realpath(path.parent)) / path.name)).hexdigest()[:_PLACE_DIGITS]


def audio_sha256(path: Path) -> str:
    return sha256_of(samples_file(path))


def _remove_results_of_other_audio(out: Path, target: NamedRecording, sha256: str) -> None:
    """Remove what any method found in audio that has since been replaced, even by something unreadable."""
    for method in {*METHODS, *target.earlier_methods}:
        document = result_of(out, target.name, method)
        if document and document["audio"]["sha256"] != sha256:
            _remove(report_path(out, target.name))
            _remove_result(out, target.name, method)


def _remove_result(out: Path, name: str, method: str) -> None:
    if result_of(out, name, method):
        _remove_companions(out, name, method)
        _remove(result_path(out, name, method, "json"))


def _provenance(recording: Recording, method: str, segmenter: Segmenter) -> dict[str, Any]:
    """Return the first keys of the JSON: all that the result depends on."""
    preset, parameters = segmenter.preset if isinstance(segmenter, BuiltIn) else None, segmenter.parameters()
    if isinstance(segmenter, ExpertLihsd):
        choices = segmenter.choices_for(recording.path)
        preset = (choices or segmenter.automatic).preset
        used = choices.parameters() if choices else {"choices": None, "settings": segmenter.automatic.parameters()}
        parameters = _json_safe({"choices_by": segmenter.rater, **used})
    source = {"name": one_line(recording.path.name), "place": place_of(recording.path)}
    return {
        "format": FORMAT,
        "version": version(),
        "algorithms_sha256": algorithms_sha256(),
        "method": method,
        "preset": preset,
        "parameters": parameters,
        "audio": source | dataclasses.asdict(recording.identity) | {"duration_s": recording.duration_s},
        "ecg_sha256": ecg_sha256(recording, method),
    }


def _is_up_to_date(document: dict[str, Any], provenance: dict[str, Any], request: BatchRequest, name: str) -> bool:
    if any(document.get(key) != value for key, value in provenance.items()):
        return False
    method, signals = provenance["method"], document["signals"]
    saved = [result_path(request.out, name, method, f"{signal}.wav").is_file() for signal in signals]
    if (
        not all(saved)
        or (request.save_signals and not saved)
        or not {"measures", "message", "doubts", "repeats_bpm"} <= document.keys()
    ):
        return False
    try:
        return read_bytes(result_path(request.out, name, method, "csv")) == _csv(document)
    except (FileError, KeyError, TypeError):
        return False


def _write(
    request: BatchRequest, name: str, provenance: dict[str, Any], recording: Recording, found: Segmentation
) -> dict[str, Any]:
    """Write the JSON first, since it says whose the name is, and the CSV last, since it shows that all is there."""
    out, method = request.out, provenance["method"]
    signals = {}
    if request.save_signals:
        signals = {**found.signals, **cycle_parts(recording.samples, recording.rate_hz, found.events)}
    body = {
        "measures": dataclasses.asdict(found.measures),
        "message": found.message,
        "doubts": [{name: getattr(each, name) for name in _DOUBT_FIELDS} for each in doubts_of(found)],
        "repeats_bpm": found.repeats_bpm,
        "used_ecg": found.used_ecg,
        "warnings": recording.warnings,
        "signals": list(signals),
        "events": [_event_row(event) for event in sorted(found.events, key=lambda event: event.peak_s)],
        "tables": [dataclasses.asdict(table) for table in found.tables],
    }
    document: dict[str, Any] = provenance | _json_safe(body)
    _remove_companions(out, name, method)
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    write_atomically(result_path(out, name, method, "json"), f"{text}\n".encode())
    for signal, track in signals.items():
        write_wav(result_path(out, name, method, f"{signal}.wav"), track.samples, track.rate_hz)
    write_atomically(result_path(out, name, method, "csv"), _csv(document))
    return document


def _event_row(event: Event) -> dict[str, Any]:
    """Return an event's columns. One without any length has no edges."""
    row = {column: getattr(event, column) for column in _COLUMNS}
    return row | {"start_s": None, "end_s": None} if event.start_s == event.end_s else row


def _remove_companions(out: Path, name: str, method: str) -> None:
    """Remove the CSV and the WAV files that belong to the JSON now on disk."""
    _remove(result_path(out, name, method, "csv"))
    for signal in result_of(out, name, method).get("signals", ()):
        if re.fullmatch(r"[\w-]+", str(signal)):
            _remove(result_path(out, name, method, f"{signal}.wav"))


def _remove(path: Path) -> None:
    with plain_errors(path):
        path.unlink(missing_ok=True)


def _csv(document: Mapping[str, Any]) -> bytes:
    rows = ([event[column] for column in _COLUMNS] for event in document["events"])
    # Python would write a time just after zero as 5e-05.
    cells = ([f"{cell:.{_DECIMALS}f}" if isinstance(cell, float) else cell for cell in row] for row in rows)
    return csv_bytes([_COLUMNS, *cells])


def _json_safe(value: Any) -> Any:
    """Return what JSON can hold: Python's own numbers, rounded, and null for NaN and infinity."""
    match value:
        case np.generic():
            return _json_safe(value.item())
        case float():
            return round(value, _DECIMALS) if math.isfinite(value) else None
        case dict():
            return {key: _json_safe(item) for key, item in value.items()}
        case list() | tuple():
            return [_json_safe(item) for item in value]
    return value


def _messages(documents: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Give each message once, with the methods that it came from."""
    methods_by_message: dict[str, list[str]] = {}
    for method, document in documents.items():
        if document["message"]:
            methods_by_message.setdefault(document["message"], []).append(method)
    return [f"{', '.join(methods)}: {message}" for message, methods in methods_by_message.items()]
