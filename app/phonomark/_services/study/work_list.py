"""One rater's work list."""

from dataclasses import dataclass, replace
from pathlib import Path

from phonomark._formats.marks_file import read_summary
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, State
from phonomark._model.raters.names import RaterName
from phonomark._services.study.reader import StudyPaths, StudyRecording, read_study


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


def list_study(study: StudyPaths, rater: str, marks_folder: Path | None = None) -> list[Entry]:
    """List the recordings with the rater's progress, from a quick look at each marks file."""
    return [_entry(recording, RaterName(rater)) for recording in read_study(study, marks_folder).each()]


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
