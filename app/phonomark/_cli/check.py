"""`phonomark check`: what looks wrong in the raters' marks, for a recording or a study."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._cli.tables import print_json
from phonomark._formats.audio import read_recording
from phonomark._model.errors import FileError
from phonomark._model.raters.adjudication import is_in_dispute
from phonomark._model.review.checks import Concern, check_marks
from phonomark._services.study.final import OUT_OF_DATE, Reading
from phonomark._services.study.reader import read_study
from phonomark_algorithms import _ecg

_Found = tuple[str, str, Concern]
"""A concern, after the recording and the rater that it is about."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording, or a study's folder")
    parser.add_argument("--rater", action="append", metavar="NAME", help="check only this rater; may be repeated")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    study = read_study(args.path, args.marks_folder)
    study.check_raters(args.rater)
    found: list[_Found] = []
    problems = list(study.strays)
    for recording in study.each():
        problems += recording.problems_of(args.rater)
        try:
            if readings := recording.chosen(args.rater):
                found += [(recording.name, *each) for each in _concerns(recording.path, readings)]
        except FileError as error:
            problems.append(error)
    for problem in problems:
        complain(problem)
    if args.json:
        print_json({"findings": [_as_json(*each) for each in found]})
    else:
        for name, rater, concern in found:
            say(f"{name}, {rater}, at {concern.time_s:.2f} s: {concern.reason}")
        marked = sum(map(bool, study.files.values()))
        say(f"{len(found):,} to check. Recordings with marks: {marked:,} of {len(study):,}.")
    return int(bool(problems))


def _concerns(path: Path, readings: Sequence[Reading]) -> Iterator[tuple[str, Concern]]:
    """Yield what is open in each reading of one recording, with its rater."""
    ecg = read_recording(path).ecg
    found = _ecg.find_r_peaks(ecg) if ecg else None
    r_peaks_s = found.peaks_s if found and found.is_readable else None
    for reading in readings:
        if reading.out_of_date:
            yield reading.rater, Concern(0.0, 0.0, OUT_OF_DATE[0].upper() + OUT_OF_DATE[1:], "consensus")
        for place in reading.gold.disputes if reading.is_done else ():
            reason = "The raters' disagreement is not settled"
            yield reading.rater, Concern(max(place.start_s, 0.0), place.end_s, reason, "consensus")
        for concern in check_marks(reading.work, r_peaks_s=r_peaks_s):
            if not is_in_dispute(concern.start_s, concern.end_s, reading.gold.disputes):
                yield reading.rater, concern


def _as_json(recording: str, rater: str, concern: Concern) -> dict[str, object]:
    return {
        "recording": recording,
        "rater": rater,
        "time_s": round(concern.time_s, 4),
        "reason": concern.reason,
        "start_s": round(concern.start_s, 4),
        "end_s": round(concern.end_s, 4),
        "kind": concern.kind,
    }
