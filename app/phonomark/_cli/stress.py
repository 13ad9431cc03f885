"""`phonomark stress`: the papers' white noise and lung sound tests."""

import argparse
import functools
from collections.abc import Sequence
from pathlib import Path

from phonomark._cli.common import positive_integer, recordings_in, say
from phonomark._cli.scoring import add_case_arguments, chosen_run, provenance
from phonomark._cli.tables import print_scores, write_json, write_markdown, write_table
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder
from phonomark._services.evaluation.stress import CurvePoint, StressPlan, read_lung, stress_case, stress_points
from phonomark._services.evaluation.tables import Cell, ScoreTable, estimate
from phonomark_algorithms._scoring import FIGURES

_SHOWN = ("qp", "cp", "ts1_ms", "ts2_ms", "fnr", "fpr", "accuracy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "--lung",
        action="extend",
        nargs="+",
        default=[],
        type=Path,
        metavar="PATH",
        help="lung sound recordings, or folders of them, to mix in (default: test with white noise only)",
    )
    parser.add_argument(
        "--repeats", type=positive_integer, default=1, metavar="N", help="noisy copies at each level (default: 1)"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="where to write stress.csv, .md, .json, .png and .svg"
    )


def run(args: argparse.Namespace) -> int:
    from phonomark._services.evaluation.figures import draw_curves  # Late, because matplotlib is slow to import.

    lungs, scoring = _checked_lungs(args.lung), chosen_run(args)
    methods = scoring.methods
    make_folder(args.out)
    trials = scoring.run(functools.partial(stress_case, StressPlan(methods, lungs, args.repeats)), args.jobs)
    for case, own in trials.items():
        for problem in dict.fromkeys(
            score.problem for trial in own for score in trial.scores.values() if score.problem
        ):
            scoring.fail(f"{case.path}: {problem}")

    points = stress_points({case.path: own for case, own in trials.items()}, methods, scoring.index)
    rows = [
        {"method": method, **condition._asdict(), "lsnr_db": level_db and round(level_db, 1), **summary.row()}
        for method, condition, level_db, summary in points
    ]
    inputs = {"recordings": [case.name for case in trials], "lungs": [path.name for path in lungs]}
    write_table(args.out / "stress.csv", rows)
    write_json(
        args.out / "stress.json", {**provenance(args, scoring), **inputs, "repeats": args.repeats, "summary": rows}
    )
    caption = f"Recordings: {len(trials)}. Preset: {args.preset}."
    for suffix, data in draw_curves(points, caption).items():
        write_atomically(args.out / f"stress{suffix}", data)
    table = _table(points)
    write_markdown(args.out / "stress.md", [table])
    print_scores(table)
    say(f"The full table is {args.out / 'stress.csv'}, and the curves are {args.out / 'stress.png'}.")
    return int(scoring.has_failed)


def _checked_lungs(paths: Sequence[Path]) -> list[Path]:
    """List the lung sounds and read each once, so that a bad one stops the run before the work begins."""
    lungs, problems = recordings_in(paths)
    if problems:
        raise problems[0]
    for path in lungs:
        read_lung(path)
    return lungs


def _table(points: Sequence[CurvePoint]) -> ScoreTable:
    rows: list[Sequence[Cell]] = [
        (
            method,
            {"clean": "none", "white": "white", "lung": f"lung, {condition.level} flow"}[condition.test],
            level_db,
            estimate(summary, "f1"),
            *(getattr(summary.score, name) for name in _SHOWN),
            f"{summary.score.from_method} of {summary.score.counts.gold}",
        )
        for method, condition, level_db, summary in points
    ]
    headings = ("Method", "Noise", "LSNR dB", FIGURES["f1"], *(FIGURES[name] for name in _SHOWN), "Own marks")
    failed = dict.fromkeys(point.method for point in points if point.summary.score.failures)
    notes = [f"{method} gave no result for some recordings, whose sounds count as missed." for method in failed]
    return ScoreTable("Scores under noise", headings, rows, text_columns=2, notes=notes)
