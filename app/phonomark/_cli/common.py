"""Arguments and output that the subcommands share."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from phonomark._formats.audio import find_recordings
from phonomark._formats.audio.opening import samples_file
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._services.batch.processes import Bar
from phonomark._services.system.faults import one_line
from phonomark_algorithms._core import SettingValue
from phonomark_algorithms._methods import METHODS, PRESETS


class OnlyOnce(argparse.Action):
    """Stores an option's value, and refuses a second one, of which argparse would silently keep the last."""

    def __call__(self, parser: argparse.ArgumentParser, args: argparse.Namespace, value: object, *_: object) -> None:
        if getattr(args, self.dest) is not None:
            parser.error(f"{self.option_strings[0]} can be given only once")
        setattr(args, self.dest, value)


def add_method_arguments(parser: argparse.ArgumentParser, default: Sequence[str] = ("neural",)) -> None:
    """Add --method for built-in methods only, --preset and --set, which `chosen_methods` reads."""
    parser.add_argument(
        "--method",
        action="append",
        choices=[*METHODS, "all"],
        metavar="M",
        help=f"{', '.join(METHODS)} or all; may be repeated (default: {', '.join(default)})",
    )
    add_setting_arguments(parser)
    parser.set_defaults(default_methods=tuple(default))


def add_setting_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --preset and --set, which `checked_changes` reads."""
    parser.add_argument(
        "--preset",
        choices=PRESETS,
        default="robust",
        help="robust: tuned on real recordings (default); paper: as each method was published",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="METHOD.NAME=VALUE",
        help="change one setting of the preset; may be repeated",
    )


def add_jobs_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=positive_integer, metavar="N", help="how many cores to use (default: all)")


def add_marks_folder_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--marks-folder", type=_folder, metavar="DIR", help="where the marks files are, if not beside the recordings"
    )


def chosen_methods(args: argparse.Namespace) -> dict[str, dict[str, SettingValue]]:
    """Return the chosen methods in order, each with its checked changes to the preset."""
    names = args.method or args.default_methods
    return checked_changes(args, METHODS if "all" in names else names)


def checked_changes(args: argparse.Namespace, methods: Iterable[str]) -> dict[str, dict[str, SettingValue]]:
    """Return what --set changes in each of these built-in methods. Raise PhonomarkError for a bad change."""
    chosen: dict[str, dict[str, SettingValue]] = {name: {} for name in methods}
    for method, name, value in args.set:
        if method not in chosen:
            known = ", ".join(chosen) or "none"
            raise PhonomarkError(f"--set {method}.{name}: {method} is not among the methods with settings ({known})")
        try:
            chosen[method][name] = getattr(METHODS[method].settings(args.preset, {name: value}), name)
        except ValueError as error:
            raise PhonomarkError(f"--set {method}.{name}: {error}") from None
    return chosen


def recordings_in(paths: Iterable[Path]) -> tuple[list[Path], list[FileError]]:
    """Expand folders and keep each recording once. A missing file stays, for its reader to report."""
    found: dict[Path, Path] = {}
    problems = []
    for path in paths:
        try:
            inside = find_recordings(path) if os.path.isdir(path) else [path]  # noqa: PTH112 (never raises)
        except FileError as error:
            problems.append(error)
            continue
        if not inside:
            problems.append(FileError(path, "this folder holds no recordings"))
        for recording in inside:
            sound = _sound_file(recording)
            found.setdefault(Path(os.path.realpath(sound.parent)) / sound.name, recording)
    return list(found.values()), problems


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of 1 or more, not {text!r}")
    return int(text)


def say(message: object) -> None:
    """Print one line on stdout, above the progress bar if there is one."""
    _print(one_line(message), sys.stdout)


def complain(problem: object) -> None:
    """Print one line on stderr, above the progress bar if there is one."""
    _print(f"phonomark: {one_line(problem)}", sys.stderr)


def _sound_file(recording: Path) -> Path:
    """Return the file that holds a recording's samples, since a shell's `*` names each file of a WFDB record."""
    try:
        return samples_file(recording)
    except FileError:
        return recording


def _print(line: str, stream: TextIO) -> None:
    with Bar.external_write_mode(stream):
        print(line, file=stream, flush=True)


def _setting(text: str) -> tuple[str, str, str]:
    target, equals, value = text.partition("=")
    method, _, name = target.partition(".")
    if not (equals and method and name):
        raise argparse.ArgumentTypeError(f"write it as METHOD.NAME=VALUE, not {text!r}")
    return method, name, value


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)
