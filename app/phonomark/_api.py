"""The public functions for reading and writing files. Imports are late, so that the command starts quickly."""

import contextlib
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.marks import Mark, accepted
from phonomark._model.recording import Recording
from phonomark_algorithms import Event

if TYPE_CHECKING:
    from phonomark._study_api import OpenedStudy

_AnyPath = str | os.PathLike[str]
_ADVICE = {
    "unit": "say which with unit='seconds' or unit='samples'",
    "tier": "choose with tier=",
    "rate": "give the rate with rate_hz=",
    "labels": "say what they are with rename=, or keep them with keep_unknown=True",
}


class Marks(tuple[Mark, ...]):
    """Marks that know which time was annotated, so that scoring and writing them leave the rest out."""

    annotated: tuple[tuple[float, float], ...] | None = None
    """Each annotated `(start_s, end_s)`; None if that is not known."""


def marks_within(marks: Iterable[Mark], annotated: Iterable[tuple[float, float]] | None) -> Marks:
    from phonomark_algorithms._intervals import union

    within = Marks(marks)
    within.annotated = None if annotated is None else tuple((start, end) for start, end in union(annotated).tolist())
    return within


def read_recording(
    path: _AnyPath, *, channel: int | None = None, rate_hz: float | None = None, signal: str | None = None
) -> Recording:
    """Read the heart sound in a file, with its ECG if it has one.

    Parameters
    ----------
    path : str or path
        An audio file, a WFDB record, or a MATLAB, NumPy, EDF or text file.
    channel : int, optional
        The channel or signal to read, counted from 0. By default it is the heart sound: in an audio file, the first
        channel that is neither near silence nor an ECG.
    rate_hz : float, optional
        The sample rate of a MATLAB, NumPy, EDF or text file. It overrules one that the file gives, with a warning.
    signal : str, optional
        The name of the variable, column or signal that is the heart sound, where the file holds several.

    Returns
    -------
    Recording
        The samples at 4 kHz or less. Whatever was repaired or assumed is in its `warnings`.

    Raises
    ------
    FileError
        If the file cannot be read, or if its rate or signal is unclear and has not been given, here or for its folder
        in the window.
    PhonomarkError
        If `rate_hz` is not a number above 0.

    Examples
    --------
    >>> import numpy as np
    >>> import phonomark
    >>> from phonomark_algorithms import simulate
    >>> np.savetxt("synthetic.txt", simulate(duration_s=3, rate_hz=2000).samples)
    >>> recording = phonomark.read_recording("synthetic.txt", rate_hz=2000)
    >>> recording.duration_s, recording.rate_hz
    (3.0, 2000.0)
    """
    from phonomark._formats import audio
    from phonomark._formats.signals import SignalAnswer, UnclearSignalError

    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise PhonomarkError(f"rate_hz must be a number above 0, not {rate_hz}")
    answer = SignalAnswer(rate_hz and float(rate_hz), None if signal is None else str(signal))
    try:
        return audio.read_recording(Path(path), channel, answer=answer)
    except UnclearSignalError as error:
        keywords = " and ".join({"rate": "rate_hz=", "signal": "signal="}[each] for each in error.missing)
        raise FileError(error.path, f"{error.doubt}; give {keywords}") from None


def read_marks(
    path: _AnyPath,
    recording: Recording,
    *,
    unit: Literal["seconds", "samples"] | None = None,
    rate_hz: float | None = None,
    tier: str | Iterable[str] | None = None,
    rename: Mapping[str, str | None] | None = None,
    keep_unknown: bool = False,
) -> Marks:
    """Read a rater's marks file, or a label file in any format. The format is told from the content.

    Parameters
    ----------
    path : str or path
        The file to read.
    recording : Recording
        The recording that the labels belong to. Their times are checked against it.
    unit : {"seconds", "samples"}, optional
        What a table's times are in, where the file does not say.
    rate_hz : float, optional
        The rate at which the file counts samples or frames, where that is unclear.
    tier : str or list of str, optional
        The tiers or the rater to read, where the file holds several that rival each other.
    rename : dict, optional
        For a label in the file, the label to read it as, or None to leave it out.
    keep_unknown : bool
        Keep unknown labels as labels of their own. By default they are left out.

    Returns
    -------
    tuple of Mark
        Sorted by peak, with times in seconds. Its `annotated` lists the `(start_s, end_s)` that the file covers, or is
        None if the file does not say. `compare` and `write_marks` heed it.

    Raises
    ------
    FileError
        If the file cannot be read, does not fit the recording, or needs one of the keywords above.
    PhonomarkError
        If `rate_hz` is not above 0, or a new name in `rename` is unfit for a label.

    Warns
    -----
    UserWarning
        For whatever was left out, repaired or assumed.

    Examples
    --------
    >>> from pathlib import Path
    >>> import soundfile
    >>> import phonomark
    >>> from phonomark_algorithms import simulate
    >>> soundfile.write("synthetic.wav", simulate(duration_s=3).samples, 4000)
    >>> recording = phonomark.read_recording("synthetic.wav")
    >>> _ = Path("labels.csv").write_text("label,start_s,end_s\\nB1,0.25,0.35\\ncough,1.0,1.5\\n")
    >>> marks = phonomark.read_marks("labels.csv", recording, rename={"B1": "S1"}, keep_unknown=True)
    >>> [(mark.label, mark.peak_s) for mark in marks]
    [('S1', 0.3), ('cough', 1.25)]
    """
    from phonomark._formats.labels import ImportOptions, LabelQuestionError, read_labels
    from phonomark._formats.marks_file.naming import SUFFIX
    from phonomark._services.study.gold import read_gold

    tiers = (tier,) if isinstance(tier, str) else tuple(tier or ())
    options = ImportOptions(unit, tiers, rate_hz, rename or {}, keep_unknown)
    try:
        imported = read_labels(Path(path), recording.identity, recording.path, options=options)
    except LabelQuestionError as error:
        raise FileError(error.path, f"{error.cause}; {_ADVICE[error.topic]}") from None
    _warn(path, imported.warnings)
    if os.fspath(path).endswith(SUFFIX):
        with contextlib.suppress(FileError):  # Marks that were made on other audio have had their warning.
            return marks_within(imported.marks, read_gold(Path(path), recording.identity, recording.path).annotated)
    return marks_within(imported.marks, imported.annotated)


def write_marks(
    path: _AnyPath,
    marks: Iterable[Mark | Event],
    recording: Recording,
    *,
    format: str = "csv",
    rate_hz: float | None = None,
) -> None:
    """Write marks, or a method's events, as a label file.

    Parameters
    ----------
    path : str or path
        The file to write. It is replaced in one step, so a crash never leaves part of it.
    marks : iterable of Mark or Event
        An event is stored as accepted from the method that found it.
    recording : Recording
        The recording that the marks belong to. Times beyond its ends are cut there.
    format : {"csv", "json", "circor", "audacity", "textgrid", "wfdb", "sonic", "stateans", "states", "states-csv"}
        The format to write.
    rate_hz : float, optional
        For "states" and "states-csv", how many states to write for each second. By default, one for each sample of
        the recording's file.

    Returns
    -------
    None

    Raises
    ------
    FileError
        If the file cannot be written, or would replace a recording or a rater's marks file.
    PhonomarkError
        If the format is unknown, `rate_hz` does not apply to it, or a label's name is unfit.

    Warns
    -----
    UserWarning
        For whatever the format cannot hold.

    Examples
    --------
    >>> import soundfile
    >>> import phonomark
    >>> from phonomark_algorithms import segment, simulate
    >>> soundfile.write("synthetic.wav", simulate(duration_s=6).samples, 4000)
    >>> recording = phonomark.read_recording("synthetic.wav")
    >>> found = segment(recording.samples, recording.rate_hz, "hha")
    >>> phonomark.write_marks("found.csv", found.events, recording)
    >>> origin = phonomark.read_marks("found.csv", recording)[0].origin
    >>> origin.kind, origin.source
    ('accepted', 'hha')
    """
    from phonomark._formats.labels import write_labels

    annotated = getattr(marks, "annotated", None)
    notes = write_labels(Path(path), as_marks(marks), format, recording.identity, annotated=annotated, rate_hz=rate_hz)
    _warn(path, notes)


def open_study(path: _AnyPath, *, marks_folder: _AnyPath | None = None) -> "OpenedStudy":
    """Open a folder of recordings, with its people, every rater's work and its gold standard.

    Parameters
    ----------
    path : str or path
        The study's folder, with all its subfolders, or one recording.
    marks_folder : str or path, optional
        Where the marks files are, if not beside the recordings.

    Returns
    -------
    study
        Has `recordings`, `people`, `raters`, `agreement()` and `table()`. Each recording has its `readings` by rater,
        its `gold` standard or the `reason` why it has none, `read()` and `store()`. Marks are read when first used.

    Raises
    ------
    FileError
        If there are no recordings, or the index or the plan is damaged. A bad marks file is among the `problems` of
        its recording.

    Examples
    --------
    >>> import soundfile
    >>> import phonomark
    >>> from phonomark_algorithms import simulate
    >>> soundfile.write("synthetic.wav", simulate(duration_s=3).samples, 4000)
    >>> recording = phonomark.open_study(".")["synthetic.wav"]
    >>> recording.reason
    'no rater with a vote has marked it'
    >>> recording.store("anna", [phonomark.Mark("S1", 0.3, 0.25, 0.35)], findings={"murmur": "absent"})
    >>> recording.gold.rater, recording.gold.annotated
    ('anna', ((0.0, 3.0),))
    """
    from phonomark._services.study.reader import read_study
    from phonomark._study_api import OpenedStudy

    return OpenedStudy(read_study(Path(path), Path(marks_folder) if marks_folder else None))


def as_marks(items: Iterable[Mark | Event]) -> list[Mark]:
    # An event that names no method was still found by a program, and must not pass for a person's mark.
    return [item if isinstance(item, Mark) else accepted(item, getattr(item, "method", None) or "") for item in items]


def _warn(path: _AnyPath, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"{os.fspath(path)}: {message}", stacklevel=3)
