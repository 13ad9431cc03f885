"""What `evaluate` and `stress` share: finding the recordings to score and their gold standard."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from phonomark._cli.common import (
    add_jobs_argument,
    add_marks_folder_argument,
    complain,
    recordings_in,
)
from phonomark._cli.methods import add_segmenter_arguments, chosen_segmenters
from phonomark._formats.disk.files import plain_errors
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.segmenters import BuiltIn, Segmenters
from phonomark._services.analysis.user_method import UserMethod
from phonomark._services.batch.processes import for_each
from phonomark._services.evaluation.cases import Case, find_cases
from phonomark._services.study.consensus import OUT_OF_DATE, is_stale_file
from phonomark._services.study.index import INDEX_NAME, Index, read_index
from phonomark._services.study.work_list import recording_names
from phonomark._services.system.version import algorithms_sha256, version
from phonomark_algorithms import Control

_Result = TypeVar("_Result")


@dataclass
class ScoringRun:
    """The recordings and methods to score, and whether anything has gone wrong so far."""

    cases: list[Case]
    index: Index
    methods: Segmenters
    stale: list[Case]
    """The cases whose gold standard is a consensus that is out of date."""
    has_failed: bool = False

    def fail(self, problem: object) -> None:
        complain(problem)
        self.has_failed = True

    def run(self, function: Callable[[Case, Control], _Result | None], jobs: int | None) -> dict[Case, _Result]:
        """Return the results in the order of the cases, without those that failed or had nothing to score."""
        results = {}
        code = {each: each.parameters() for each in self.methods.values() if isinstance(each, UserMethod)}
        for case, result in for_each(function, self.cases, jobs):
            if isinstance(result, PhonomarkError):
                self.fail(result)
            elif result:
                results[case] = result
            else:
                complain(f"{case.gold_file}: left out, since no usable sound is marked in it")
        for method, before in code.items():
            if method.parameters() != before:
                self.fail(f"{method.source}: it was edited during the run, so its scores may mix two versions")
        if not results:
            raise PhonomarkError("no recording could be scored")
        return {case: results[case] for case in self.cases if case in results}


def add_case_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that `chosen_run` reads."""
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="recordings, or folders of them")
    add_segmenter_arguments(parser, scoring=True)
    parser.add_argument(
        "--rater", metavar="NAME", help="score against this rater's marks (default: the labels beside each recording)"
    )
    add_marks_folder_argument(parser)
    parser.add_argument(
        "--index",
        type=Path,
        metavar="FILE",
        help=f"a table with the columns recording, person and any others (default: the folder's {INDEX_NAME})",
    )
    add_jobs_argument(parser)


def chosen_run(args: argparse.Namespace) -> ScoringRun:
    """Find the recordings that have a gold standard, their index and the methods, before any work is done."""
    for path in args.paths:
        with plain_errors(path):
            path.stat()
    paths, problems = recordings_in(args.paths)
    if problems:
        raise problems[0]
    is_one_folder = len(args.paths) == 1 and args.paths[0].is_dir()
    study = args.paths[0] if is_one_folder else paths
    cases, without_gold = find_cases(study, args.rater, args.marks_folder)
    wanted = f"marks by {args.rater}" if args.rater else "labels beside them"
    if not cases:
        advice = "" if args.rater else "; to score against a rater's marks, give --rater"
        raise FileError(args.paths[0], f"no recordings have {wanted}{advice}")
    if without_gold:
        complain(f"{without_gold} of {len(paths)} recordings are left out for lack of {wanted}")
    index, chosen = _chosen_index(args, cases), chosen_segmenters(args, [case.path for case in cases])
    methods = {
        name: each.for_study(recording_names(study)) if isinstance(each, ResultsFolder) else each
        for name, each in chosen.segmenters.items()
    }
    stale = [case for case in cases if is_stale_file(case.gold_file, case.path, args.marks_folder)]
    for case in stale:
        complain(f"{case.gold_file}: {OUT_OF_DATE}")
    return ScoringRun(cases, index, methods, stale, chosen.has_failed or bool(stale))


def provenance(args: argparse.Namespace, scoring: ScoringRun) -> dict[str, object]:
    """Return what is needed to get the same figures again."""
    methods = scoring.methods
    return {
        "version": version(),
        "algorithms_sha256": algorithms_sha256(),
        "rater": args.rater,
        "consensus_out_of_date": [case.name for case in scoring.stale],
        "preset": args.preset,
        "parameters": {name: each.parameters() for name, each in methods.items()},
        "presets": {name: each.preset for name, each in methods.items() if isinstance(each, BuiltIn)},
    }


def _chosen_index(args: argparse.Namespace, cases: Sequence[Case]) -> Index:
    beside = {(path if path.is_dir() else path.parent).absolute() / INDEX_NAME for path in args.paths}
    path = args.index or next((path for path in beside if len(beside) == 1 and path.is_file()), None)
    if path is None:
        return Index()
    index = read_index(path)
    if unlisted := [case.name for case in cases if index.cells(case.path) is None]:
        complain(f"{path}: has no row for {len(unlisted)} of {len(cases)} recordings, such as {unlisted[0]}")
    return index
