"""`phonomark report`: one HTML page for a recording or a study."""

import argparse
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain
from phonomark._cli.methods import add_segmenter_arguments, chosen_segmenters
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.batch.processes import for_each
from phonomark._services.study.reader import read_study
from phonomark._services.study.report import write_report
from phonomark_algorithms import Control


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a recording, or a study's folder")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.html", help="the page to write")
    parser.add_argument(
        "--rater", metavar="NAME", help="show this rater's marks where there are any (default: the final answer)"
    )
    add_marks_folder_argument(parser)
    add_segmenter_arguments(parser, scoring=True)


def run(args: argparse.Namespace) -> int:
    names = read_study(args.path).names
    chosen = chosen_segmenters(args, list(names))
    methods = {
        name: each.for_study(names) if isinstance(each, ResultsFolder) else each
        for name, each in chosen.segmenters.items()
    }

    def write(path: Path, control: Control) -> tuple[FileError, ...]:
        folder, preset = args.marks_folder, args.preset
        return write_report(
            path, args.out, rater=args.rater, marks_folder=folder, methods=methods, preset=preset, control=control
        )

    ((_, problems),) = for_each(write, [args.path])
    if isinstance(problems, PhonomarkError):
        raise problems
    for problem in problems:
        complain(problem)
    return int(bool(problems) or chosen.has_failed)
