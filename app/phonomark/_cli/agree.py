"""`phonomark agree`: how well label files of one recording, or the raters of a study, agree."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._cli.tables import print_json, print_scores, write_json, write_markdown
from phonomark._formats.audio import AUDIO_SUFFIXES, audio_identity
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder
from phonomark._formats.labels import UnitError
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.raters.agreement import Agreement, agreement
from phonomark._model.raters.names import RaterName
from phonomark._services.study.agreement_tables import agreement_figures, agreement_tables, recordings_table
from phonomark._services.study.gold import read_gold
from phonomark._services.study.reader import read_study
from phonomark._services.study.study_agreement import RecordingAgreement, StudyAgreement, index_columns, study_agreement

_WORST_SHOWN = 10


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
    parser.add_argument(
        "--group",
        action="append",
        default=[],
        metavar="COLUMN",
        help="also compare by a column of the index; may be repeated",
    )
    add_marks_folder_argument(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the tables as CSV, Markdown and JSON")
    parser.add_argument("--json", action="store_true", help="print every figure as JSON in place of the tables")


def run(args: argparse.Namespace) -> int:
    is_study = len(args.paths) == 1 and args.audio is None
    result = _among_raters(args) if is_study else StudyAgreement([RecordingAgreement("", _among_files(args))])
    groups = index_columns(result.index, args.group)
    tables, is_several = agreement_tables(result, groups), len(result.by_recording) > 1
    document = {
        key: value for key, value in agreement_figures(result, groups).items() if is_study or key != "recordings"
    }
    if args.out:
        make_folder(args.out)
        write_json(args.out / "agreement.json", document)
        write_markdown(args.out / "agreement.md", tables)
        for table in (*tables, *[recordings_table(result)] * is_study):
            name = "-".join(re.findall(r"\w+", f"agreement {table.title.lower()}"))
            write_atomically(args.out / f"{name}.csv", table.as_csv())
    if args.json:
        print_json(document)
    for table in () if args.json else (*tables, *[recordings_table(result, _WORST_SHOWN)] * is_several):
        print_scores(table)
        say("")
    return int(bool(result.problems))


def _among_files(args: argparse.Namespace) -> Agreement:
    if len(args.paths) < 2:
        raise PhonomarkError("name two or more label files to compare")
    if args.audio is None:
        raise PhonomarkError("name the recording that these labels belong to with --audio")
    if args.rater or args.marks_folder or args.group:
        raise PhonomarkError("--rater, --group and --marks-folder apply to a study, not to label files")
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
    for problem in (*result.problems, *result.warnings):
        complain(problem)
    if not result.recordings:
        raise FileError(path, f"no recording has marks by two {'of these ' if args.rater else ''}raters")
    for rater in args.rater or ():
        if RaterName(rater) not in (*result.pooled.raters, *result.with_themselves, *result.trainees):
            raise FileError(path, f"{rater} has marked no recording that another of these raters has")
    return result


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """Name the files as briefly as keeps them apart."""
    for names in ([path.name for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(paths):
            return names
    return [f"{path} ({number})" for number, path in enumerate(paths, 1)]
