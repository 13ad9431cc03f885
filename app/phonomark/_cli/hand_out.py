"""`phonomark hand-out`: make one rater's folder, under neutral names."""

import argparse
from pathlib import Path

from phonomark._cli.common import OnlyOnce, add_marks_folder_argument, complain, say
from phonomark._formats.study.key_file import KEYS_FOLDER
from phonomark._services.study.hand_out import hand_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY", help="the study's folder, which has a plan")
    parser.add_argument("--rater", action=OnlyOnce, required=True, metavar="NAME", help="whose recordings")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder, or a name ending in .zip")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    parcel = hand_out(args.study, args.rater, args.out, args.marks_folder)
    for problem in parcel.problems:
        complain(problem)
    say(f"{parcel.sentence(args.out)} The key stays in the study's {KEYS_FOLDER} folder.")
    return int(bool(parcel.problems))
