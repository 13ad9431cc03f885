"""`phonomark send-back`: put a rater's work on a hand-out into one small file."""

import argparse
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._services.study.hand_out import send_back


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the hand-out")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.zip", help="the file for the study's lead")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    parcel = send_back(args.folder, args.out, args.marks_folder)
    for problem in parcel.problems:
        complain(problem)
    say(parcel.sentence(args.out))
    return int(bool(parcel.problems))
