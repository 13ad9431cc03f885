"""`phonomark evaluate`: score methods against a gold standard, by recording, by group and against each other."""

import argparse
import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from phonomark._cli.common import complain, say
from phonomark._cli.methods import add_choices_argument
from phonomark._cli.scoring import ScoringRun, add_case_arguments, chosen_run, provenance
from phonomark._cli.tables import print_json, print_scores, write_json, write_markdown, write_table
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, natural_key, plain_errors
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.evaluation import tables
from phonomark._services.evaluation.cases import Case, ScoredRecording, evaluate_case, feature_aucs
from phonomark._services.evaluation.differences import Estimate, StudyScores
from phonomark._services.evaluation.summary import Row, rounded, score_row
from phonomark._services.evaluation.tables import ScoreTable
from phonomark._services.study.index import Index
from phonomark._services.study.study_agreement import NOT_GIVEN, index_columns
from phonomark_algorithms._scoring import CURVE_TOLERANCES_MS

_RECORDINGS_PRINTED, _RECORDINGS_SAVED = 5, 20
"""How many of the recordings on which two methods differ most are listed."""


class _Group(NamedTuple):
    """The recordings with one value in one column of the index. Both are empty for all recordings."""

    column: str
    value: str
    scores: StudyScores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    add_choices_argument(parser)
    parser.add_argument(
        "--group",
        action="append",
        default=[],
        metavar="COLUMN",
        help="also score by a column of the index; may be repeated",
    )
    parser.add_argument(
        "--with-ecg", action="store_true", help="let neural use a recording's ECG (default: score on the sound alone)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the tables as CSV, Markdown and JSON")
    parser.add_argument("--json", action="store_true", help="print every figure as JSON in place of the tables")


def run(args: argparse.Namespace) -> int:
    scoring = chosen_run(args)
    columns = index_columns(scoring.index, args.group)
    if args.out:
        make_folder(args.out)
    work = functools.partial(evaluate_case, scoring.methods, args.preset, with_ecg=args.with_ecg)
    results = scoring.run(work, args.jobs)
    _report_problems(scoring, results)

    study = StudyScores(list(scoring.methods), list(results.values()), scoring.index)
    groups, aucs = list(_groups(study, columns)), feature_aucs(results.values())
    rows = {
        "summary": list(_summary_rows(groups)),
        "recordings": list(_recording_rows(results, scoring.index)),
        "differences": list(_difference_rows(groups)),
        "tolerance": list(_tolerance_rows(study)),
        "differing_recordings": list(_differing_rows(study)),
        "murmurs": [_row({"method": each, **found}) for each in study.methods if (found := study.murmurs(each))],
        "unaided": [_row({"method": each, **found}) for each in study.methods if (found := study.by_aid(each))],
    }
    document = {**provenance(args, scoring), "with_ecg": args.with_ecg, "feature_auc": aucs, **rows}
    if args.out:
        write_json(args.out / "evaluation.json", document)
        _write_tables(args.out, rows, groups)
    if args.json:
        print_json(document)
    else:
        _print(groups, aucs)
    return int(scoring.has_failed)


def _report_problems(scoring: ScoringRun, results: Mapping[Case, ScoredRecording]) -> None:
    for case, result in results.items():
        for warning in result.warnings:
            complain(f"{case.gold_file}: {warning}")
        for method, score in result.scores.items():
            if score.problem:
                scoring.fail(f"{case.path}: {score.problem}")
            elif score.message and isinstance(scoring.methods[method], ResultsFolder):
                complain(f"{case.path}: {method}: {score.message}")


def _groups(study: StudyScores, columns: Sequence[str]) -> Iterator[_Group]:
    """Yield all recordings first, and then those of each value in each column."""
    yield _Group("", "", study)
    for column in columns:
        by_value = defaultdict(list)
        for each in study.recordings:
            by_value[(study.index.cells(each.path) or {}).get(column) or NOT_GIVEN].append(each)
        for value in sorted(by_value, key=natural_key):
            yield _Group(column, value, StudyScores(study.methods, by_value[value], study.index))


def _pairs(study: StudyScores) -> list[tuple[str, str]]:
    """Return every two methods, the later one first, so that those named earlier serve as baselines."""
    return [(later, earlier) for earlier, later in itertools.combinations(study.methods, 2)]


def _summary_rows(groups: Sequence[_Group]) -> Iterator[Row]:
    for method in groups[0].scores.methods:
        for column, value, scores in groups:
            yield {"method": method, "column": column, "value": value, **scores.summaries[method].row()}


def _recording_rows(results: Mapping[Case, ScoredRecording], index: Index) -> Iterator[Row]:
    for case, result in results.items():
        for method, score in result.scores.items():
            gold_file = case.gold_file.name if case.gold_file else ""
            names = {"recording": case.name, "person": index.person(case.path), "gold_file": gold_file}
            yield {**names, "method": method, **score_row(score), "problem": score.problem, "message": score.message}


def _difference_rows(groups: Sequence[_Group]) -> Iterator[Row]:
    for method, against in _pairs(groups[0].scores):
        for column, value, scores in groups:
            figures = {name: scores.difference(method, against, name) for name in ("f1", "centre_f1")}
            yield _row({"method": method, "against": against, "column": column, "value": value, **figures})


def _row(cells: Mapping[str, object]) -> Row:
    """Give the limits of each estimate columns of their own."""
    row: Row = {}
    for name, cell in cells.items():
        if isinstance(cell, Estimate):
            row |= {name: rounded(cell.value), f"{name}_low": rounded(cell.low), f"{name}_high": rounded(cell.high)}
        else:
            row[name] = cell
    return row


def _tolerance_rows(study: StudyScores) -> Iterator[Row]:
    for method, summary in study.summaries.items():
        for tolerance_ms, f1 in zip(CURVE_TOLERANCES_MS, summary.score.f1_by_tolerance, strict=True):
            yield {"method": method, "tolerance_ms": tolerance_ms, "f1": rounded(f1)}


def _differing_rows(study: StudyScores) -> Iterator[Row]:
    for method, against in _pairs(study):
        for recording, own, other in study.differing_recordings(method, against)[:_RECORDINGS_SAVED]:
            f1s = {"f1": rounded(own), "against_f1": rounded(other), "difference": rounded(own - other)}
            yield {"method": method, "against": against, "recording": recording.name, **f1s}


def _summary_table(groups: Sequence[_Group]) -> ScoreTable:
    study = groups[0].scores
    rows = [
        [
            method,
            f"{column} = {value}" if column else "all",
            *tables.summary_cells(scores.summaries[method], study.knows_people),
        ]
        for method in study.methods
        for column, value, scores in groups
    ]
    headings = ("Method", "Group", *tables.SUMMARY_HEADINGS)
    return ScoreTable("Scores of the methods", headings, rows, 2, tables.summary_notes(study))


def _write_tables(out: Path, rows: Mapping[str, Sequence[Row]], groups: Sequence[_Group]) -> None:
    from phonomark._services.evaluation.figures import draw_tolerance_curves  # Late, as matplotlib is slow to import.

    for name, own in rows.items():
        path = out / f"{name.replace('_', '-')}.csv"
        if own:
            write_table(path, own)
        else:
            with plain_errors(path):
                path.unlink(missing_ok=True)  # An earlier run's would pass for this one's.
    study = groups[0].scores
    pairs = _pairs(study)
    written = [_summary_table(groups), tables.tolerance_table(study)]
    written += [each for each in (tables.murmur_table(study), tables.aid_table(study)) if each.rows]
    written += [tables.differences_table(study, pairs)] if pairs else []
    written += [tables.differing_table(study, *pair, _RECORDINGS_SAVED) for pair in pairs[: len(study.methods) - 1]]
    write_markdown(out / "evaluation.md", [*written, tables.recordings_table(study)])
    curves = {method: summary.score.f1_by_tolerance for method, summary in study.summaries.items()}
    for suffix, data in draw_tolerance_curves(curves).items():
        write_atomically(out / f"tolerance{suffix}", data)


def _print(groups: Sequence[_Group], aucs: Mapping[str, float]) -> None:
    """Print the scores, then each method against the first, and for two methods where they differ."""
    study = groups[0].scores
    print_scores(_summary_table(groups))
    if aucs:
        say("ROC AUC, gold S1 against S2: " + ", ".join(f"{name} {auc:.2f}" for name, auc in aucs.items()) + ".")
    pairs = _pairs(study)[: len(study.methods) - 1]
    further = [tables.murmur_table(study), tables.aid_table(study), tables.differences_table(study, pairs)]
    if len(pairs) == 1:
        further += [tables.tolerance_table(study), tables.differing_table(study, *pairs[0], _RECORDINGS_PRINTED)]
    for table in (each for each in further if each.rows):
        say("")
        say(f"{table.title}:")
        print_scores(table)
