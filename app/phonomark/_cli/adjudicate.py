"""`phonomark adjudicate`: settle a study's disputes by one rule. What the rule leaves open waits for the window."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from phonomark._cli.common import OnlyOnce, add_marks_folder_argument, complain, say
from phonomark._formats.marks_file import check_rater_name
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import CONSENSUS, Annotation, ConsensusBasis
from phonomark._model.raters.consensus import Consensus
from phonomark._model.raters.names import RaterName
from phonomark._model.raters.rulings import by_majority, signed, taking
from phonomark._services.study.planning import recording_status
from phonomark._services.study.reader import StudyRecording, read_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a study's folder, or one recording")
    parser.add_argument("--by", required=True, metavar="NAME", help="who is recorded as the adjudicator")
    rule = parser.add_mutually_exclusive_group(required=True)
    rule.add_argument("--majority", action="store_true", help="take what more than half of three or more voters say")
    rule.add_argument("--take", action=OnlyOnce, metavar="NAME", help="take this rater's answers throughout")
    parser.add_argument("--voter", action="append", metavar="NAME", help="let only these raters vote; may be repeated")
    add_marks_folder_argument(parser)


def run(args: argparse.Namespace) -> int:
    study, adjudicator = read_study(args.path, args.marks_folder), check_rater_name(args.by)
    study.check_raters([*(args.voter or ()), *filter(None, [args.take])])
    settled, left, problems = 0, 0, []
    for recording in study.each():
        problems += recording.problems
        if not recording_status(recording).needs_adjudication:
            continue
        try:
            now = recording.store(RaterName(CONSENSUS), partial(_ruled, recording, args, adjudicator))
            is_left = recording_status(now).needs_adjudication
        except FileError as error:
            problems.append(error)
            is_left = True
        settled, left = settled + (not is_left), left + is_left
    for problem in problems:
        complain(problem)
    say(f"Recordings settled: {settled:,}. Left to adjudicate in the window: {left:,}.")
    return int(bool(problems))


def _ruled(recording: StudyRecording, args: argparse.Namespace, adjudicator: str, work: Annotation) -> Annotation:
    """Return the consensus after the rule, finished if nothing is left open; unchanged if the rule does not apply."""
    chosen = work
    if args.voter:
        left_out = tuple(str(name) for name in recording.voters if name not in args.voter)
        chosen = replace(work, basis=replace(work.basis or ConsensusBasis({}), left_out=left_out))
    votes = recording.votes(chosen)
    taken = [name for name in votes if args.take and RaterName(name) == args.take]
    is_anyone_at_work = any(each.state == "begun" for each in recording.chosen(votes))
    if len(votes) < 2 or is_anyone_at_work or not (args.majority or taken):
        return work
    consensus = Consensus(votes)
    followed = consensus.followed(chosen)
    ruled = taking(consensus, followed, taken[0]) if taken else by_majority(consensus, followed)
    if not (consensus.open_disputes(ruled) or consensus.findings.open_in(ruled.findings)):
        return signed(replace(ruled, state="finished"), adjudicator)
    return work if ruled is followed else signed(ruled, adjudicator)
