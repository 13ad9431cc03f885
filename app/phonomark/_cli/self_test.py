"""`phonomark self-test`: test this computer on synthetic sound, and print a report."""

import argparse
import io
import logging
import signal
import sys
from pathlib import Path

from phonomark._cli.display import missing_library
from phonomark._services.self_test.program_files import check_program_files, import_all
from phonomark._services.self_test.report import (
    Check,
    UnavailableError,
    conclusion,
    describe_computer,
    run_check,
    separate_home,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It plays two beats, and measures the default input's level. The report holds no patient data."


def run(_args: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # Windows would give a pipe its code page.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It would announce its font cache amid the report.
    # The window stops a test in this way, and the temporary files should go.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        print(*describe_computer(), sep="\n", end="\n\n", flush=True)
        checks, outcomes = _checks(), []
        for number, (title, check) in enumerate(checks.items(), 1):
            outcomes.append(run_check(title, check))
            print(outcomes[-1].line(number, len(checks)), flush=True)
    finally:
        signal.signal(signal.SIGTERM, previous)
    print(f"\n{conclusion(outcomes)}")
    return 1 if any(each.status == "FAILED" for each in outcomes) else 0


def _checks() -> dict[str, Check]:
    from phonomark._services.self_test import computing, sound  # Late, so that the versions are printed first.

    return {
        "Program files": check_program_files,
        "Decomposition": computing.check_decomposition,
        "Neural network": computing.check_network,
        "Other methods": computing.check_other_methods,
        "Saving": computing.check_saving,
        "Reports": computing.check_reports,
        "Playback": sound.check_playback,
        "Inputs": sound.check_inputs,
        "Window": _check_window,
    }


def _check_window(folder: Path) -> str:
    """Load the window's modules and draw it off the screen. A server without Qt's system libraries gets a note."""
    try:
        from phonomark._gui.shell.launch import draw_window
    except ImportError as error:
        advice = missing_library(str(error))
        if advice and "libQt" not in str(error):
            raise UnavailableError(str(advice)) from None
        raise
    count = import_all(of_window=True)
    with separate_home(folder):
        draw_window()
    return f"{count} modules load, and it can be drawn"
