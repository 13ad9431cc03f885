"""What `evaluate` and `stress` share: finding the recordings to score and their gold standard."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from phonomark._cli.common import (
    OnlyOnce,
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
from phonomark._services.evaluation.cases import FINAL, NOTHING_TO_SCORE, Case, find_cases
from phonomark._services.study.final import Reading
from phonomark._services.study.index import INDEX_NAME, Index, read_index
from phonomark._services.study.reader import Study, read_study
from phonomark._services.system.version import algorithms_sha256, version
from phonomark_algorithms import Control

_Result = TypeVar("_Result")


@dataclass
class ScoringRun:
    """The recordings and methods to score, and whether anything has gone wrong so far."""

    cases: list[Case]
    index: Index
    methods: Segmenters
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
                complain(f"{case.gold_file or case.path}: {NOTHING_TO_SCORE}")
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
    gold = parser.add_mutually_exclusive_group()
    gold.add_argument("--gold", action="store_true", help="score against each recording's final answer")
    gold.add_argument(
        "--rater",
        action=OnlyOnce,
        metavar="NAME",
        help="score against this rater's marks (default: the labels beside each recording)",
    )
    add_marks_folder_argument(parser)
    parser.add_argument(
        "--index",
        type=Path,
        metavar="FILE",
        help=f"a table with the columns recording, person and any others (default: the folder's {INDEX_NAME})",
    )
    parser.add_argument("--split", metavar="NAME", help="score only this split of a release, such as test")
    add_jobs_argument(parser)


def chosen_run(args: argparse.Namespace) -> ScoringRun:
    """Find the recordings that have a gold standard, their index and the methods, before any work is done."""
    for path in args.paths:
        with plain_errors(path):
            path.stat()
    paths, problems = recordings_in(args.paths)
    if problems:
        raise problems[0]
    study = read_study(args.paths[0] if len(args.paths) == 1 else paths, args.marks_folder)
    index = read_index(args.index) if args.index else study.index
    study = _split_of(study, index, args.split) if args.split else study
    cases, problems = find_cases(study, FINAL if args.gold else args.rater)
    for problem in (*problems, *(study.strays if args.gold or args.rater else ())):
        complain(problem)
    wanted = "a final answer" if args.gold else f"marks by {args.rater}" if args.rater else "labels beside them"
    if not cases:
        advice = "" if args.rater or args.gold else "; to score against the raters' marks, give --gold or --rater"
        raise FileError(args.paths[0], f"no recordings have {wanted}{advice}")
    if len(cases) < len(study):
        complain(f"{len(study) - len(cases)} of {len(study)} recordings are left out for lack of {wanted}")
    if index.path and (unlisted := [case.name for case in cases if index.cells(case.path) is None]):
        complain(f"{index.path}: has no row for {len(unlisted)} of {len(cases)} recordings, such as {unlisted[0]}")
    chosen = chosen_segmenters(args, [case.path for case in cases])
    methods = {
        name: each.for_study(study.names) if isinstance(each, ResultsFolder) else each
        for name, each in chosen.segmenters.items()
    }
    return ScoringRun(cases, index, methods, chosen.has_failed or bool(problems))


def provenance(args: argparse.Namespace, scoring: ScoringRun) -> dict[str, object]:
    """Return what is needed to get the same figures again."""
    methods = scoring.methods
    readings = [(case, case.source) for case in scoring.cases if isinstance(case.source, Reading)]
    return {
        "version": version(),
        "algorithms_sha256": algorithms_sha256(),
        "rater": args.rater,
        "gold": args.gold,
        "split": args.split,
        "consensus_out_of_date": [case.name for case, reading in readings if reading.out_of_date],
        "disputed_s": {case.name: round(each.gold.disputed_s, 3) for case, each in readings if each.gold.disputes},
        "preset": args.preset,
        "parameters": {name: each.parameters() for name, each in methods.items()},
        "presets": {name: each.preset for name, each in methods.items() if isinstance(each, BuiltIn)},
    }


def _split_of(study: Study, index: Index, split: str) -> Study:
    """Keep the recordings whose `split` in the index is this one."""
    splits = {path: (index.cells(path) or {}).get("split", "") for path in study.names}
    if names := {path: name for path, name in study.names.items() if splits[path].casefold() == split.casefold()}:
        return Study(study.folder, names, study.marks_folder)
    known = ", ".join(sorted(set(filter(None, splits.values()))))
    advice = f"choose from {known}" if known else "this is no release, and no index has a column called split"
    raise PhonomarkError(f"--split {split}: {advice}")
