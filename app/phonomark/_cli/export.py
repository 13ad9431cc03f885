"""`phonomark export`: what the window's study export writes."""

import argparse
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._formats.disk.files import plain_errors
from phonomark._formats.labels import FORMATS
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError
from phonomark._services.study.clips import CLIP_KINDS
from phonomark._services.study.export import export_study
from phonomark._services.study.work_list import list_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = [name for name, each in FORMATS.items() if each.can_write]
    parser.add_argument("study", type=Path, metavar="STUDY", help="a study's folder, or one recording")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write into")
    parser.add_argument(
        "--to",
        "--format",
        choices=formats,
        default="csv",
        metavar="FORMAT",
        help=f"the format of the label files: {', '.join(formats)} (default: csv)",
    )
    parser.add_argument("--rater", action="append", metavar="NAME", help="export only this rater; may be repeated")
    parser.add_argument(
        "--clips",
        action="append",
        choices=CLIP_KINDS,
        default=[],
        help="also write a WAV file of each beat or each mark; may be repeated",
    )
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    _check_study(args)
    summary = export_study(args.study, args.out, args.to, args.rater, args.marks_folder, clips=args.clips)
    for problem in summary.problems:
        complain(problem)
    say(summary.sentence(args.out))
    for note in summary.left_out:
        say(note)
    return int(bool(summary.problems))


def _check_study(args: argparse.Namespace) -> None:
    """Refuse a slip in a name, which would otherwise give an empty export."""
    with plain_errors(args.study):
        args.study.stat()
    if not (entries := list_study(args.study, "", args.marks_folder)):
        raise FileError(args.study, "there are no recordings in this folder or its subfolders")
    raters = {folded(rater) for entry in entries for rater in entry.raters}
    for rater in args.rater or ():
        if folded(rater) not in raters:
            raise FileError(args.study, f"there are no marks by {rater}")
