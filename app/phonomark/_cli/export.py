"""`phonomark export`: what the window's study export writes."""

import argparse
from functools import partial
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._formats.labels.writing import WRITABLE
from phonomark._services.batch.processes import with_progress
from phonomark._services.study.clips import CLIP_KINDS
from phonomark._services.study.export import export_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY", help="a study's folder, or one recording")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write into")
    parser.add_argument(
        "--to",
        "--format",
        choices=WRITABLE,
        default="csv",
        metavar="FORMAT",
        help=f"the format of the label files: {', '.join(WRITABLE)} (default: csv)",
    )
    whose = parser.add_mutually_exclusive_group()
    whose.add_argument("--gold", action="store_true", help="export each recording's final answer, and nothing else")
    whose.add_argument("--rater", action="append", metavar="NAME", help="export only this rater; may be repeated")
    parser.add_argument(
        "--clips",
        action="append",
        choices=CLIP_KINDS,
        default=[],
        help="also write a WAV file of each beat or each mark; may be repeated",
    )
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    export = partial(
        export_study, args.study, args.out, args.to, args.rater, args.marks_folder, clips=args.clips, gold=args.gold
    )
    summary = with_progress(export)
    for problem in summary.problems:
        complain(problem)
    for note in summary.notes:
        say(note)
    return int(bool(summary.problems))
