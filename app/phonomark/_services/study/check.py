"""Checking every rater's marks over a study."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from phonomark._formats.audio import read_recording
from phonomark._formats.marks_file import scan_annotations
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.raters.consensus import Consensus
from phonomark._model.recording import Recording
from phonomark._model.review.checks import Concern, check_marks
from phonomark._services.study.consensus import OUT_OF_DATE, is_stale
from phonomark._services.study.work_list import Study, chosen_files, read_annotations, recording_names
from phonomark_algorithms._core import Signal


@dataclass(frozen=True)
class StudyConcern:
    """A concern, with the recording and the rater that it is about."""

    recording: str
    rater: str
    concern: Concern


def check_study(
    study: Study, raters: Collection[str] | None = None, marks_folder: Path | None = None
) -> Iterator[StudyConcern | FileError]:
    """Yield what is open in the work of all raters, or the chosen ones. A bad file costs only itself."""
    names = recording_names(study)
    for path, files in scan_annotations(names, marks_folder).items():
        if not (chosen := chosen_files(files, raters)):
            continue
        try:
            recording = read_recording(path)
        except FileError as error:
            yield error
            continue
        annotations, problems = read_annotations(chosen, recording.identity)
        yield from problems
        r_peaks_s = _r_peaks_s(recording)
        for rater, work in annotations.items():
            for concern in (*_consensus_concerns(work, files), *check_marks(work, r_peaks_s=r_peaks_s)):
                yield StudyConcern(names[path], rater, concern)


def _r_peaks_s(recording: Recording) -> Signal | None:
    if recording.ecg is None:
        return None
    from phonomark_algorithms._ecg import find_r_peaks

    found = find_r_peaks(recording.ecg)
    return found.peaks_s if found.is_readable else None


def _consensus_concerns(work: Annotation, files: Mapping[str, Path]) -> list[Concern]:
    if is_stale(work, files):
        return [Concern(0.0, 0.0, OUT_OF_DATE[0].upper() + OUT_OF_DATE[1:], "consensus")]
    disputes = Consensus(work.basis.votes).open_disputes(work) if work.basis and work.state == "finished" else []
    return [
        Concern(each.start_s, each.end_s, "The raters' disagreement is not settled", "consensus") for each in disputes
    ]
