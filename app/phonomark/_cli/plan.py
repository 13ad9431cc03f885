"""`phonomark plan`: say who reads what in a study, or add to a plan that exists."""

import argparse
import contextlib
from pathlib import Path
from typing import Any, get_args

from msgspec.structs import replace

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._cli.tables import print_table
from phonomark._formats.disk.text import read_text
from phonomark._formats.study.plan_file import PLAN_NAME
from phonomark._model.errors import PhonomarkError
from phonomark._model.raters.names import RaterName
from phonomark._model.raters.plan import SHARES, EdgeRule, Plan, question_from
from phonomark._model.review.findings import OWN_PREFIX
from phonomark._services.study.index import index_name
from phonomark._services.study.planning import make_plan, plan_warnings, present_plan
from phonomark._services.study.reader import read_study

_PLAIN = ("hide_names", "hide_proposals", "edges", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The plan is kept in {PLAN_NAME}. An option that is not given leaves it as it is."
    parser.add_argument("study", type=Path, metavar="STUDY", help="the study's folder")
    for option, text in (
        ("rater", "add a rater"),
        ("trainee", "add someone who reads but has no vote"),
        ("remove", "take a rater out, and share out what they have not begun"),
    ):
        parser.add_argument(f"--{option}", action="append", default=[], metavar="NAME", help=f"{text}; may be repeated")
    for name, text in SHARES.items():
        parser.add_argument(f"--{name}", type=_share, metavar="SHARE", help=f"the share {text}, 0 to 1 (default: 0)")
    for name, text in (("names", "names and diagnoses"), ("proposals", "all proposals")):
        parser.add_argument(f"--hide-{name}", action=argparse.BooleanOptionalAction, help=f"hide {text} from raters")
    parser.add_argument("--instructions", type=Path, metavar="FILE", help="a text file that every rater is shown")
    parser.add_argument(
        "--question", action="append", type=question_from, metavar="TITLE=A,B", help="the study's own; may be repeated"
    )
    parser.add_argument(
        "--require", action="append", metavar="FINDING", help="a finding or question that Finish needs; may be repeated"
    )
    parser.add_argument("--edges", choices=get_args(EdgeRule), help="fitted: proposals arrive fitted to the sound")
    parser.add_argument("--index", type=Path, metavar="FILE", help="the table of people (default: index.csv or .xlsx)")
    parser.add_argument("--seed", type=int, metavar="N", help="for the draw (default: 0)")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    plan = make_plan(args.study, _changed(present_plan(args.study), args), args.marks_folder)
    for warning in plan_warnings(read_study(args.study, args.marks_folder)):
        complain(warning)
    rows = [
        (name, len(own := plan.of(name)), sum(each.unaided for each in own), sum(each.again for each in own))
        for name in plan.readers
    ]
    print_table(("Rater", "Readings", "Unaided", "Again"), rows)
    say(f"The plan is in {args.study / PLAN_NAME}.")
    return 0


def _changed(plan: Plan, args: argparse.Namespace) -> Plan:
    """Return the plan with what the options change."""
    if unknown := [name for name in args.remove if name not in plan.readers]:
        raise PhonomarkError(f"--remove {unknown[0]}: the plan has no such rater")
    changes: dict[str, Any] = {name: vars(args)[name] for name in (*SHARES, *_PLAIN)}
    for field, added, moved in (("raters", args.rater, args.trainee), ("trainees", args.trainee, args.rater)):
        staying = [name for name in getattr(plan, field) if RaterName(name) not in (*args.remove, *moved)]
        changes[field] = tuple(map(str, dict.fromkeys(map(RaterName, (*staying, *added)))))
    changes["instructions"] = args.instructions and read_text(args.instructions).strip()
    changes["index"] = args.index and index_name(args.index, args.study)
    questions = {each.title: each for each in (*plan.questions, *(args.question or ()))}
    changes["questions"], own = tuple(questions.values()), {title: OWN_PREFIX + title for title in questions}
    changes["required"] = tuple(dict.fromkeys((*plan.required, *(own.get(name, name) for name in args.require or ()))))
    return replace(plan, **{name: value for name, value in changes.items() if value is not None})


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a share from 0 to 1, such as 0.2, not {text!r}")
