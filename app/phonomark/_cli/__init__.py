"""The `phonomark` command. A subcommand is a module with `add_arguments` and `run`, imported only when chosen."""

import argparse
import contextlib
import difflib
import importlib
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from phonomark._cli.wildcards import expand_wildcards, matches
from phonomark._services.system.faults import INTERRUPTED, explained, no_lost_interrupts, one_line, without_warnings

COMMANDS = {
    "analyze": "find the heart sounds in recordings and write them as CSV and JSON",
    "convert": "write a label file in another format",
    "plan": "say who reads which of a study's recordings",
    "hand-out": "make one rater's folder of a study, under neutral names",
    "send-back": "put a rater's work on a hand-out into one small file",
    "take-back": "put the readings that raters sent with their recordings",
    "status": "show how far a study's raters have come, and what has a final answer",
    "adjudicate": "settle a study's disputes by majority, or for one rater",
    "check": "check each rater's marks for slips",
    "agree": "measure how well two or more sets of labels agree",
    "report": "write an HTML report on a recording or a folder",
    "export": "write a study's labels, tables and clips into a folder",
    "release": "turn a study's final answers into a data set that is ready to publish",
    "watch": "analyse each recording that arrives in a folder, and upload it if asked",
    "evaluate": "score methods against a gold standard",
    "stress": "score methods as white noise and lung sounds are added",
    "self-test": "test this computer on synthetic sound, and print a report for a bug report",
}
_FAILED, _MISUSED = 1, 2


class _Parser(argparse.ArgumentParser):
    """An argument parser that reports a mistake in one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(_MISUSED, f"{self.prog}: {one_line(message)} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status. No failure ends in a traceback."""
    _escape_unprintable_output()
    try:
        with without_warnings():
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        if sys.stdout:
            sys.stdout.flush()
    except SystemExit as leaving:
        if not isinstance(leaving.code, int):
            raise
        return leaving.code
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain when it flushes the rest on the way out.
        with contextlib.suppress(OSError):
            _redirect_to_null(sys.stdout.fileno())
        return _FAILED
    except Exception as error:
        print(f"phonomark: {one_line(explained(error))}", file=sys.stderr)
        return _FAILED
    return status


def main_windowed(argv: Sequence[str] | None = None) -> int:
    """Run `phonomark-window`: the same as `main`, but it needs no console, and outlives the one that started it."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    if sys.stderr is not None:
        return main(argv)
    # Windows gives a windowed program no streams, so a failure would otherwise pass in silence.
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        status = main(argv)
    if status and errors.getvalue():
        from phonomark._gui.shell.launch import show_startup_problem

        show_startup_problem(errors.getvalue().splitlines()[-1])
    return status


def _dispatch(words: list[str]) -> int:
    """Parse the words and run the subcommand that they name, or else the window."""
    if words[:1] == ["--version"]:
        from phonomark._services.system.version import version

        print(f"phonomark {version()}")
        return 0
    if words and words[0] in COMMANDS:
        name = words.pop(0)
        summary = COMMANDS[name]
        parser = _Parser(f"phonomark {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False)
    else:
        name, parser = "window", _window_parser()
        if words and not words[0].startswith("-") and not os.path.exists(matches(Path(words[0]))[0]):  # noqa: PTH110 (never raises)
            parser.error(_unknown_word_message(words[0]))
    with contextlib.ExitStack() as guards:
        if name != "window":  # It must never leave without saving, and Qt's last words are worth reading.
            guards.enter_context(no_lost_interrupts())
            guards.enter_context(_mute_native_stderr())
        module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
        module.add_arguments(parser)
        from phonomark._cli.signal_options import add_signal_arguments, signal_arguments_applied

        if name not in ("window", "self-test"):
            add_signal_arguments(parser)
        args = parser.parse_args(words)
        guards.enter_context(signal_arguments_applied(args))
        expand_wildcards(parser, args)
        status: int = module.run(args)
    return status


def _window_parser() -> _Parser:
    commands = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    return _Parser(
        "phonomark",
        usage="%(prog)s [PATH ...] [options]\n       %(prog)s COMMAND ...\n       %(prog)s --version",
        description="Open the workbench for annotating heart sounds, or run a command without a window.",
        epilog=f"commands (each has its own --help):\n{commands}\n\nA research tool, not a diagnostic device.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _unknown_word_message(word: str) -> str:
    if not word.isalpha():
        return f"{word}: no such file or folder"
    guesses = difflib.get_close_matches(word.lower(), COMMANDS, n=1)
    return f"{word}: no such command, file or folder" + (f"; did you mean {guesses[0]}?" if guesses else "")


@contextlib.contextmanager
def _mute_native_stderr() -> Iterator[None]:
    """Discard what C libraries write to stderr, and keep Python's. The MP3 decoder lists every fault there."""
    stderr = sys.__stderr__
    if sys.warnoptions or stderr is None or stderr is not sys.stderr:
        yield
        return
    stderr.flush()
    native = stderr.fileno()
    with os.fdopen(os.dup(native), "w", 1, stderr.encoding, "backslashreplace") as own:
        try:
            _redirect_to_null(native)
            with contextlib.redirect_stderr(own):
                yield
        finally:
            os.dup2(own.fileno(), native)


def _redirect_to_null(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


def _escape_unprintable_output() -> None:
    """Make stdout and stderr escape what their encoding lacks, so that any file name can be printed."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
