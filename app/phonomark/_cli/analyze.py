"""`phonomark analyze`: run methods over recordings and write their results, with no display."""

import argparse
import contextlib
import functools
import time
from pathlib import Path

from phonomark._cli import common
from phonomark._cli.methods import add_choices_argument, add_segmenter_arguments, chosen_segmenters
from phonomark._formats.disk.atomic import remove_abandoned
from phonomark._formats.disk.home import cache_folder
from phonomark._model.errors import PhonomarkError
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.batch.processes import for_each
from phonomark._services.batch.result_names import named, results_lock
from phonomark._services.batch.results import BatchOutcome, BatchRequest, NamedRecording, is_saved_signal, write_results
from phonomark._services.system.faults import explained
from phonomark_algorithms import Control

_LOCK_POLL_S = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="recordings, or folders of them")
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="where <stem>.<method>.csv and .json are written"
    )
    add_segmenter_arguments(parser, scoring=False)
    add_choices_argument(parser)
    common.add_marks_folder_argument(parser)
    common.add_jobs_argument(parser)
    parser.add_argument(
        "--channel", type=common.positive_integer, metavar="N", help="counted from 1 (default: the first live one)"
    )
    parser.add_argument(
        "--save-signals",
        action="store_true",
        help="also write each method's signals, and the S1, S2, systole and diastole parts, as WAV",
    )


def run(args: argparse.Namespace) -> int:
    channel = args.channel - 1 if args.channel else None
    paths, problems = common.recordings_in(args.paths)
    paths = [path for path in paths if path in args.paths or not is_saved_signal(path, args.out)]
    chosen = chosen_segmenters(args, paths)
    request = BatchRequest(args.out, chosen.segmenters, args.preset, channel, args.save_signals)
    for problem in problems:
        common.complain(problem)
    lock = results_lock(args.out)
    if not lock.acquire():
        common.say(f"Waiting for another Phonomark to finish writing in {args.out}")
        while not lock.acquire():
            time.sleep(_LOCK_POLL_S)
    try:
        remove_abandoned(args.out)
        failures = _analyze(request, named(paths, args.out), args.jobs)
    except KeyboardInterrupt:
        common.say("Stopped. The same command will go on from here.")
        raise
    finally:
        lock.release()
    return 1 if failures or problems or chosen.has_failed else 0


def _analyze(request: BatchRequest, targets: list[NamedRecording], jobs: int | None) -> int:
    """Analyse the recordings, print their notes and a summary, and return how many failed."""
    counts = {"analysed": 0, "already up to date": 0, "failed": 0}
    with contextlib.closing(for_each(functools.partial(_analyze_one, request), targets, jobs)) as outcomes:
        for target, outcome in outcomes:
            if isinstance(outcome, PhonomarkError):
                counts["failed"] += 1
                common.complain(explained(outcome, target.path))
                continue
            counts["analysed" if outcome.computed else "already up to date"] += 1
            for note in outcome.notes:
                common.say(f"{target.path}: {note}")
    if targets:
        summary = ", ".join(f"{count} {state}" for state, count in counts.items() if count)
        common.say(f"Recordings: {summary}." + (f" Results: {request.out}" if counts["failed"] < len(targets) else ""))
    return counts["failed"]


def _analyze_one(request: BatchRequest, target: NamedRecording, control: Control) -> BatchOutcome:
    return write_results(request, _analyzer(cache_folder()), target, control)


@functools.cache
def _analyzer(_folder: Path) -> Analyzer:
    """Return this process's analyzer for a cache folder. A new one would have to list the whole cache again."""
    return Analyzer()
