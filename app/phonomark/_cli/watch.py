"""`phonomark watch`: analyse each recording that arrives in a folder, and upload it if asked."""

import argparse
import contextlib
import signal
from pathlib import Path

from phonomark._cli import common
from phonomark._formats.audio import find_recordings
from phonomark._formats.disk.atomic import remove_abandoned
from phonomark._model.errors import FileError
from phonomark._services.batch.result_names import results_lock
from phonomark._services.batch.results import BatchRequest
from phonomark._services.bedside.upload import TOKEN_VARIABLE, Server, checked_url, token_from_environment
from phonomark._services.bedside.watch import Watcher
from phonomark._services.study.report.subject import MURMUR_METHOD

_SETTLE_LIMITS_S = (0.05, 3600.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where recordings arrive, at any depth")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="where results and reports are written")
    common.add_method_arguments(parser, default=("neural", MURMUR_METHOD))
    parser.add_argument(
        "--upload",
        metavar="URL",
        help=f"also send recording, results and report there by HTTP PUT, with the token in {TOKEN_VARIABLE}",
    )
    parser.add_argument(
        "--settle",
        type=_settling_time,
        default=2.0,
        metavar="SECONDS",
        help="how long a complete file must stay unchanged before it is taken (default: 2)",
    )


def run(args: argparse.Namespace) -> int:
    server = None if args.upload is None else Server(checked_url(args.upload), token_from_environment())
    request = BatchRequest(args.out, common.chosen_methods(args), args.preset)
    find_recordings(args.folder)  # A mistyped folder should fail now, and not be waited for.
    lock = results_lock(args.out)
    if not lock.acquire():
        raise FileError(args.out, "another Phonomark is writing its results here")
    # Ctrl+C, or a service manager's request, is how watching is meant to end.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        remove_abandoned(args.out)
        sending = f"uploading to {server.url.geturl()}" if server else "sending nothing"
        with contextlib.suppress(KeyboardInterrupt):
            common.say(f"Watching {args.folder}, {sending}. Ctrl+C stops.")
            Watcher(args.folder, request, args.settle, server, common.say, common.complain).run()
    finally:
        signal.signal(signal.SIGTERM, previous)
        lock.release()
    return 0


def _settling_time(text: str) -> float:
    shortest_s, longest_s = _SETTLE_LIMITS_S
    with contextlib.suppress(ValueError):
        if shortest_s <= float(text) <= longest_s:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number from {shortest_s:g} to {longest_s:g}, not {text!r}")
