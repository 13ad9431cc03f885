"""Reading a recording's votes from its marks files, and telling whether its consensus has followed them."""

from collections.abc import Mapping
from pathlib import Path

from phonomark._formats.marks_file import annotations_of, read_annotation, stored_channel
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, Annotation
from phonomark._model.marking.rescaling import at_rate_of
from phonomark._model.raters.consensus import Votes, current_votes, is_out_of_date
from phonomark._services.study.final import OUT_OF_DATE as OUT_OF_DATE


def read_votes(consensus: Annotation, files: Mapping[str, Path]) -> tuple[Votes, list[str]]:
    """Return the votes in a recording's marks files, and the raters whose files are damaged or of other audio."""
    raters, unreadable = {}, []
    for rater, file in files.items():
        if folded(rater) != CONSENSUS:
            try:
                work = read_annotation(file)
            except FileError:
                work = None
            if work and work.audio.sha256 == consensus.audio.sha256:
                raters[rater] = at_rate_of(consensus.audio, work)
            else:
                unreadable.append(rater)
    return current_votes(raters, unreadable, consensus), unreadable


def raters_channel(audio_path: Path, marks_folder: Path | None) -> int | None:
    """Return the channel that most raters of a recording worked on, which a new consensus takes over."""
    channels = [stored_channel(audio_path, rater, marks_folder) for rater in annotations_of(audio_path, marks_folder)]
    return max(known, key=known.count) if (known := [each for each in channels if each is not None]) else None


def is_stale(work: Annotation, files: Mapping[str, Path]) -> bool:
    """Tell whether `work` is a consensus that lags behind the raters among a recording's marks `files`."""
    return folded(work.rater) == CONSENSUS and is_out_of_date(work, read_votes(work, files)[0])


def is_stale_file(file: Path, audio_path: Path, marks_folder: Path | None) -> bool:
    """Tell whether a file holds a consensus that is out of date. Any other file is not even read."""
    if not folded(file.name).endswith(f".{CONSENSUS}.marks.json"):
        return False
    try:
        return is_stale(read_annotation(file), annotations_of(audio_path, marks_folder))
    except FileError:
        return False
