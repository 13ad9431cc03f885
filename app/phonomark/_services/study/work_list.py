"""A folder as a study: its work list, and how its raters agree."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from phonomark._formats.audio import audio_identity, find_recordings
from phonomark._formats.marks_file import read_summary, scan_annotations
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, Annotation, State
from phonomark._model.raters.agreement import Agreement, agreement
from phonomark._model.raters.names import RaterName
from phonomark._model.recording import AudioIdentity
from phonomark._services.study.gold import checked_annotation, gold_from
from phonomark._services.study.reader import StudyRecording, read_study
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED

Study = Path | Iterable[Path]
"""A folder with all its subfolders, one recording, or chosen recordings."""


@dataclass(frozen=True)
class Entry:
    """One line of a rater's work list."""

    path: Path
    name: str
    state: State = "new"
    mark_count: int = 0
    raters: tuple[RaterName, ...] = ()
    """Everyone who has a marks file for the recording."""
    site: str = ""
    problem: str = ""
    """Why this rater's marks file cannot be read, if it cannot."""
    out_of_date: bool = False
    """This is the consensus, and it has not followed its raters' latest changes. It then counts as begun."""


@dataclass(frozen=True)
class StudyAgreement:
    """Agreement in each recording that two or more have rated, by the recording's name, and over them all."""

    pooled: Agreement
    by_recording: Mapping[str, Agreement]
    problems: tuple[FileError, ...]


def list_study(study: Study, rater: str, marks_folder: Path | None = None) -> list[Entry]:
    """List the recordings with the rater's progress, without reading any audio."""
    return [_entry(recording, RaterName(rater)) for recording in read_study(study, marks_folder).each()]


def recording_names(study: Study) -> dict[Path, str]:
    """Return each recording with its path from the study's folder, or from the folder that holds them all."""
    if isinstance(study, Path) and study.is_dir():
        depth = len(study.parts)
        return {path: "/".join(path.parts[depth:]) for path in find_recordings(study)}
    paths = [study] if isinstance(study, Path) else study
    # Not resolved, so that a link keeps its own name.
    parts = {path: Path(os.path.normpath(path.absolute())).parts for path in paths}
    levels = zip(*{each[:-1] for each in parts.values()}, strict=False)
    depth = max(1, len(list(takewhile(lambda names: len(set(names)) == 1, levels))))
    return {path: "/".join(each[depth:]) for path, each in parts.items()}


def chosen_files(by_rater: Mapping[str, Path], raters: Collection[str] | None) -> dict[str, Path]:
    """Keep the marks files of `raters`, in any letter case; None keeps all."""
    wanted = None if raters is None else {folded(rater) for rater in raters}
    return {rater: file for rater, file in by_rater.items() if wanted is None or folded(rater) in wanted}


def read_annotations(files: Mapping[str, Path], audio: AudioIdentity) -> tuple[dict[str, Annotation], list[FileError]]:
    """Read each rater's file. One that is damaged, or was made on other audio, costs only itself."""
    annotations, problems = {}, []
    for rater, file in files.items():
        try:
            annotations[rater] = checked_annotation(file, audio)
        except FileError as error:
            problems.append(error)
    return annotations, problems


def agreement_of(annotations: Mapping[str, Annotation]) -> Agreement:
    """Compare the raters of one recording in the time that each has covered. A consensus is no rater."""
    raters = {rater: each for rater, each in annotations.items() if folded(rater) != CONSENSUS}
    golds = {rater: gold for rater, each in raters.items() if (gold := gold_from(each)).annotated}
    return agreement(
        {rater: gold.marks for rater, gold in golds.items()},
        {rater: gold.annotated for rater, gold in golds.items()},
        findings={rater: each.findings for rater, each in raters.items()},
    )


def study_agreement(
    study: Study, raters: Sequence[str] | None = None, marks_folder: Path | None = None, control: Control = UNATTENDED
) -> StudyAgreement:
    """Compare all raters, or the chosen ones, in every recording."""
    names = recording_names(study)
    by_recording: dict[str, Agreement] = {}
    problems: list[FileError] = []
    for done, (path, by_rater) in enumerate(scan_annotations(names, marks_folder).items()):
        control.step(done / len(names))
        if len(files := chosen_files(by_rater, raters)) < 2:
            continue
        try:
            annotations, unread = read_annotations(files, audio_identity(path))
        except FileError as error:
            annotations, unread = {}, [error]
        problems += unread
        if (result := agreement_of(annotations)).pairs:
            by_recording[names[path]] = result
    return StudyAgreement(Agreement.pooled(by_recording.values()), by_recording, tuple(problems))


def blindness(annotation: Annotation) -> str:
    """Say how much of the marking was done in blind mode: "yes", "partly" or "no"."""
    return "no" if not annotation.blind else "partly" if annotation.sighted else "yes"


def _entry(recording: StudyRecording, rater: RaterName) -> Entry:
    entry = Entry(recording.path, recording.name, raters=tuple(recording.files))
    if rater not in recording.files:
        return entry
    try:
        summary = read_summary(recording.files[rater])
    except FileError as error:
        # Work was done here, so it must not pass for new.
        return replace(entry, state="begun", problem=str(error))
    entry = replace(entry, state=summary.state, mark_count=summary.mark_count, site=summary.site)
    is_stale = rater == CONSENSUS and any(each.out_of_date for each in recording.readings.values())
    return replace(entry, state="begun", out_of_date=True) if is_stale else entry
