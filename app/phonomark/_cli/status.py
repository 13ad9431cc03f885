"""`phonomark status`: how far a study's raters have come, and how much has a final answer."""

import argparse
from dataclasses import asdict
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._cli.tables import print_json, print_table
from phonomark._services.study.planning import StudyStatus, study_status
from phonomark._services.study.reader import read_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY", help="the study's folder")
    parser.add_argument("--recordings", action="store_true", help="also list each recording against the raters")
    parser.add_argument("--json", action="store_true", help="print all of it as JSON")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    status = study_status(read_study(args.study, args.marks_folder))
    for problem in status.problems:
        complain(problem)
    if args.json:
        print_json(_as_json(status))
    else:
        _print(status, args.recordings)
    return int(bool(status.problems))


def _print(status: StudyStatus, lists_recordings: bool) -> None:
    if lists_recordings:
        names = sorted({name for each in status.recordings.values() for name in each.states}, key=str.casefold)
        cells = [(each.name, each.answer, *map(each.states.get, names)) for each in status.recordings.values()]
        print_table(("Recording", "Final answer", *names), cells, text_columns=2 + len(names))
        say("")
    if status.raters:
        rows = [
            (name, each.assigned, each.finished, each.begun, each.left, each.active_s / 60)
            for name, each in status.raters.items()
        ]
        print_table(("Rater", "Assigned", "Finished", "Begun", "Left", "Active minutes"), rows)
        say("")
    say(" ".join(status.sentences()))


def _as_json(status: StudyStatus) -> dict[str, object]:
    return {
        "raters": {name: asdict(each) | {"active_s": round(each.active_s, 1)} for name, each in status.raters.items()},
        "recordings": len(status.recordings),
        **{name: int(count) for name, count in status.counts.items()},
        "missing": status.missing,
        "by_recording": {
            each.name: {"final": each.is_final, "answer": each.answer, "readings": each.states}
            for each in status.recordings.values()
        },
    }
