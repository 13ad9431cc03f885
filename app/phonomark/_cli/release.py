"""`phonomark release`: a study's final answers as a folder that is ready to publish."""

import argparse
from functools import partial
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._formats.disk.files import is_empty
from phonomark._formats.study.release_key import ReleaseOptions
from phonomark._model.errors import PhonomarkError
from phonomark._services.batch.processes import with_progress
from phonomark._services.study.release import LICENCES, STATEMENTS, Draft, check_folder, survey_study, write_release


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY", help="a study's folder")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder outside the study")
    parser.add_argument("--title", required=True, metavar="TEXT", help="the name of the data set")
    parser.add_argument(
        "--licence", "--license", required=True, metavar="SPDX", help=f"such as {', '.join(LICENCES[::4])}"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="COLUMN",
        help="publish this column of the index; may be repeated",
    )
    parser.add_argument(
        "--balance", default="", metavar="COLUMN", help="balance the splits on this column of the index, or finding"
    )
    parser.add_argument(
        "--shares",
        nargs=3,
        type=float,
        default=ReleaseOptions().shares,
        metavar=("TRAIN", "VALIDATION", "TEST"),
        help="of the people (default: 70 15 15)",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for drawing the splits (default: 0)")
    for flag, meaning in (
        ("--readings", "also publish each rater's own marks, under a code"),
        ("--leave-out", "leave out the recordings that have no final answer"),
        ("--with-labels", "take the label file beside a recording that no rater has marked"),
        ("--dry-run", "only show what would go out"),
        ("--amend", "replace the last version, which was never published"),
    ):
        parser.add_argument(flag, action="store_true", help=meaning)
    for topic, meaning in STATEMENTS.items():
        parser.add_argument(f"--{topic}", default="", metavar="TEXT", help=f"for the data card: {meaning}")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    chosen = {
        name: getattr(args, name)
        for name in ("title", "licence", "balance", "seed", "readings", "leave_out", "with_labels", "amend")
    }
    statements = {topic: getattr(args, topic) for topic in STATEMENTS}
    options = ReleaseOptions(**chosen, columns=tuple(args.column), shares=tuple(args.shares), statements=statements)
    draft = Draft(with_progress(partial(survey_study, args.study, args.marks_folder)), options)
    for each in draft.missing:
        complain(f"{each.path}: {'left out' if args.leave_out else 'no final answer'}: {each.reason}")
    if draft.obstacle:
        hint = " Label files beside them count with --with-labels." * any(
            each.kind == "labels" for each in draft.missing
        )
        raise PhonomarkError(draft.obstacle.replace("leave them out", "give --leave-out") + hint)
    check_folder(draft, args.out)
    for line in draft.preview():
        say(line)
    for warning in draft.warnings:
        complain(f"warning: {warning}")
    if not (args.amend or is_empty(args.out)) and args.out.exists():
        complain(f"warning: {args.out} holds a release, and will be refused unless this one is the very same")
    if not args.dry_run:
        version = with_progress(partial(write_release, draft, args.out))
        say(f"Wrote version {version.number} to {args.out}. {' '.join(version.changes)}")
    return 0
