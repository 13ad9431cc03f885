"""`phonomark agree`: how well label files of one recording, or the raters of a study, agree."""

import argparse
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

from phonomark._cli.common import add_marks_folder_argument, complain, say
from phonomark._cli.tables import print_json, print_table
from phonomark._formats.audio import AUDIO_SUFFIXES, audio_identity
from phonomark._formats.disk.files import plain_errors
from phonomark._formats.labels import UnitError
from phonomark._formats.marks_file import annotations_of
from phonomark._formats.marks_file.naming import folded
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.raters.agreement import KAPPA_UNIT, POINTS, QUESTION_TITLES, Agreement, BlandAltman, agreement
from phonomark._services.study.gold import read_gold
from phonomark._services.study.work_list import StudyAgreement, study_agreement
from phonomark_algorithms._scoring import TOLERANCE_S

_WORST_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="two or more label files in any formats, or one study folder or recording with raters' marks",
    )
    parser.add_argument("--audio", type=Path, help="the recording that the label files belong to")
    parser.add_argument(
        "--rater", action="append", metavar="NAME", help="in a study, compare only these raters; may be repeated"
    )
    add_marks_folder_argument(parser)
    parser.add_argument("--json", action="store_true", help="print every figure as JSON in place of the tables")


def run(args: argparse.Namespace) -> int:
    is_study = len(args.paths) == 1 and args.audio is None
    result = _among_raters(args) if is_study else StudyAgreement(_among_files(args), {}, ())
    if args.json:
        document = {**_figures(result.pooled), "kappa_unit": KAPPA_UNIT, "tolerance_ms": 1000 * TOLERANCE_S}
        document["pairs"] = [_figures(Agreement((pair,))) for pair in result.pooled.pairs]
        if is_study:
            document["recordings"] = [
                {"recording": name, **_figures(each)} for name, each in result.by_recording.items()
            ]
        print_json(document)
    else:
        _print(result.pooled)
        _print_worst(result.by_recording)
    return int(bool(result.problems))


def _among_files(args: argparse.Namespace) -> Agreement:
    if len(args.paths) < 2:
        raise PhonomarkError("name two or more label files to compare")
    if args.audio is None:
        raise PhonomarkError("name the recording that these labels belong to with --audio")
    if args.rater or args.marks_folder:
        raise PhonomarkError("--rater and --marks-folder apply to a study, not to label files")
    audio = audio_identity(args.audio)
    golds = {}
    for name, path in zip(_distinct_names(args.paths), args.paths, strict=True):
        try:
            golds[name] = read_gold(path, audio, args.audio, complete=True)
        except UnitError as error:
            raise FileError(path, f"{error.cause}; settle that first with phonomark convert --unit") from error
        for warning in golds[name].warnings:
            complain(f"{path}: {warning}")
    return agreement(
        {name: gold.marks for name, gold in golds.items()}, {name: gold.annotated for name, gold in golds.items()}
    )


def _among_raters(args: argparse.Namespace) -> StudyAgreement:
    (path,) = args.paths
    with plain_errors(path):
        path.stat()
    if not path.is_dir() and path.suffix.lower() not in AUDIO_SUFFIXES and not annotations_of(path, args.marks_folder):
        raise PhonomarkError("name two or more label files and their --audio, or a study folder")
    result = study_agreement(path, args.rater, args.marks_folder)
    for problem in result.problems:
        complain(problem)
    if not result.by_recording:
        raise FileError(path, f"no recording has marks by two {'of these ' if args.rater else ''}raters")
    for rater in args.rater or ():
        if folded(rater) not in map(folded, result.pooled.raters):
            raise FileError(path, f"{rater} has marked no recording that another of these raters has")
    return result


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """Name the files as briefly as keeps them apart."""
    for names in ([path.name for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(paths):
            return names
    return [f"{path} ({number})" for number, path in enumerate(paths, 1)]


def _figures(result: Agreement) -> dict[str, object]:
    """Return the figures as `--json` prints them."""
    return {
        "raters": result.raters,
        "f1": result.f1,
        "kappa": result.kappa,
        "matched": result.matched,
        "renamed": result.renamed,
        "unmatched": result.unmatched,
        "left_out": result.left_out,
        "f1_by_label": result.f1_by_label,
        "murmur_overlap": result.murmur_overlap,
        "findings": {name: dataclasses.asdict(answers) for name, answers in result.answers.items()},
        "timing": {point: _timing_figures(result.bland_altman(point)) for point in POINTS},
    }


def _timing_figures(timing: BlandAltman | None) -> dict[str, object] | None:
    if timing is None:
        return None
    limits_ms = timing.limits_ms and [round(limit_ms, 3) for limit_ms in timing.limits_ms]
    return {"count": timing.count, "bias_ms": round(timing.bias_ms, 3), "limits_ms": limits_ms}


def _print(result: Agreement) -> None:
    named = {f"{pair.first} and {pair.second}": Agreement((pair,)) for pair in result.pairs}
    _print_scores("Raters", named | ({"all pairs": result} if len(named) > 1 else {}))
    say("")
    timings = [
        (f"{pair.second} less {pair.first}", point, timing.count, timing.bias_ms, *(timing.limits_ms or (None, None)))
        for pair in result.pairs
        for point in POINTS
        if (timing := Agreement((pair,)).bland_altman(point))
    ]
    if timings:
        print_table(("Timing", "At", "Sounds", "Bias ms", "Lower limit ms", "Upper limit ms"), timings, text_columns=2)
        say("")
    _print_further(result)
    if result.left_out:
        say(f"Left out, because a rater had not covered that time or found it unusable: {result.left_out} sounds.")
    if result.murmur_overlap is not None:
        say(f"The murmurs overlap by {result.murmur_overlap:.1f}%.")
    say(f"Sounds match if their peaks lie within {1000 * TOLERANCE_S:g} ms. Kappa counts {KAPPA_UNIT}.")


def _print_further(result: Agreement) -> None:
    """Print the agreement on further labels and on findings, where the raters used any."""
    if result.further_f1:
        print_table(("Further label", "F1 %"), list(result.further_f1.items()))
        say("")
    if answers := result.answers:
        rows = [(QUESTION_TITLES[name], each.count, each.agreed, _kappa(each.kappa)) for name, each in answers.items()]
        print_table(("Finding", "Both answered", "Same answer", "Kappa"), rows)
        say("")


def _kappa(kappa: float | None) -> str | None:
    return None if kappa is None else f"{kappa:.3f}"


def _print_worst(by_recording: Mapping[str, Agreement]) -> None:
    if len(by_recording) > 1:
        say("")
        ranked = sorted(by_recording.items(), key=lambda each: (each[1].f1 is None, each[1].f1))
        _print_scores(f"Least agreement of {len(ranked)} recordings", dict(ranked[:_WORST_SHOWN]))


def _print_scores(heading: str, named: Mapping[str, Agreement]) -> None:
    rows = [
        (name, each.f1, _kappa(each.kappa), each.matched, each.renamed, each.unmatched) for name, each in named.items()
    ]
    print_table((heading, "F1 %", "Kappa", "Matched", "Renamed", "Unmatched"), rows)
