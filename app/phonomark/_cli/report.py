"""`phonomark report`: one HTML page for a recording or a study."""

import argparse
from functools import partial
from pathlib import Path

from phonomark._cli.common import OnlyOnce, add_marks_folder_argument, complain
from phonomark._cli.methods import add_segmenter_arguments, chosen_segmenters
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.batch.processes import with_progress
from phonomark._services.study.reader import read_study
from phonomark._services.study.report import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording, or a study's folder")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.html", help="the page to write")
    parser.add_argument(
        "--rater",
        action=OnlyOnce,
        metavar="NAME",
        help="show this rater's marks where there are any (default: the final answer)",
    )
    parser.add_argument("--codes", action="store_true", help="show raters under their codes, and leave out their notes")
    add_marks_folder_argument(parser)
    add_segmenter_arguments(parser, scoring=True)


def run(args: argparse.Namespace) -> int:
    names = read_study(args.path).names
    chosen = chosen_segmenters(args, list(names))
    methods = {
        name: each.for_study(names) if isinstance(each, ResultsFolder) else each
        for name, each in chosen.segmenters.items()
    }

    write = partial(write_report, rater=args.rater, marks_folder=args.marks_folder, methods=methods, preset=args.preset)
    problems = with_progress(lambda control: write(args.path, args.out, control=control, codes=args.codes))
    for problem in problems:
        complain(problem)
    return int(bool(problems) or chosen.has_failed)
