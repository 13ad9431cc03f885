"""`phonomark agree`: how well label files of one recording, or the raters of a study, agree."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._cli.tables import print_json, print_scores
from phonomark._formats.audio import AUDIO_SUFFIXES, audio_identity
from phonomark._formats.labels import UnitError
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.raters.agreement import Agreement, agreement
from phonomark._model.raters.names import RaterName
from phonomark._services.study.gold import read_gold
from phonomark._services.study.reader import read_study
from phonomark._services.study.study_agreement import StudyAgreement, study_agreement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="two or more label files in any formats, or one study folder or recording with raters' marks",
    )
    parser.add_argument("--audio", type=Path, help="the recording that the label files belong to")
    parser.add_argument(
        "--rater", action="append", metavar="NAME", help="in a study, compare only these raters; may be repeated"
    )
    add_marks_folder_argument(parser)
    parser.add_argument("--json", action="store_true", help="print every figure as JSON in place of the tables")


def run(args: argparse.Namespace) -> int:
    is_study = len(args.paths) == 1 and args.audio is None
    result = _among_raters(args) if is_study else StudyAgreement({"": _among_files(args)})
    if args.json:
        print_json({key: value for key, value in result.figures().items() if is_study or key != "recordings"})
    else:
        for table in result.tables():
            print_scores(table)
            say("")
    return int(bool(result.problems))


def _among_files(args: argparse.Namespace) -> Agreement:
    if len(args.paths) < 2:
        raise PhonomarkError("name two or more label files to compare")
    if args.audio is None:
        raise PhonomarkError("name the recording that these labels belong to with --audio")
    if args.rater or args.marks_folder:
        raise PhonomarkError("--rater and --marks-folder apply to a study, not to label files")
    audio = audio_identity(args.audio)
    golds = {}
    for name, path in zip(_distinct_names(args.paths), args.paths, strict=True):
        try:
            golds[name] = read_gold(path, audio, args.audio, complete=True)
        except UnitError as error:
            raise FileError(path, f"{error.cause}; settle that first with phonomark convert --unit") from error
        for warning in golds[name].warnings:
            complain(f"{path}: {warning}")
    return agreement(
        {name: gold.marks for name, gold in golds.items()}, {name: gold.annotated for name, gold in golds.items()}
    )


def _among_raters(args: argparse.Namespace) -> StudyAgreement:
    (path,) = args.paths
    study = read_study(path, args.marks_folder)
    if not path.is_dir() and path.suffix.lower() not in AUDIO_SUFFIXES and not study.raters:
        raise PhonomarkError("name two or more label files and their --audio, or a study folder")
    result = study_agreement(study, args.rater)
    for problem in result.problems:
        complain(problem)
    if not result.by_recording:
        raise FileError(path, f"no recording has marks by two {'of these ' if args.rater else ''}raters")
    for rater in args.rater or ():
        if RaterName(rater) not in result.pooled.raters:
            raise FileError(path, f"{rater} has marked no recording that another of these raters has")
    return result


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """Name the files as briefly as keeps them apart."""
    for names in ([path.name for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(paths):
            return names
    return [f"{path} ({number})" for number, path in enumerate(paths, 1)]
