"""`phonomark take-back`: put the readings that raters sent with their recordings."""

import argparse
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._services.study.take_back import take_back


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY", help="the study's folder")
    parser.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="folders, zip files or marks files")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    receipt = take_back(args.study, args.paths, args.marks_folder)
    for arrival in (each for each in receipt.arrivals if each.fate != "unchanged"):
        say(arrival)
    for problem in receipt.problems:
        complain(problem)
    say(receipt.sentence())
    return int(bool(receipt.problems))
