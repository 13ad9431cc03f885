"""What the user has said about files that do not give their rate, or do not say which signal is the sound.

An answer from the window is kept in the folder, so that every later command and every colleague reads the files the
same way. Where the folder cannot be written, it is kept with the user's own data.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder
from phonomark._formats.disk.home import data_folder
from phonomark._formats.disk.text import read_text
from phonomark._model.errors import FileError

ANSWERS_NAME = "phonomark-signals.json"


@dataclass(frozen=True)
class SignalAnswer:
    """A sample rate, and the heart sound's name, or its number counted from 1."""

    rate_hz: float | None = None
    signal: str | None = None


class RememberedAnswer(msgspec.Struct, frozen=True, omit_defaults=True):
    """What holds for the files of one suffix in a folder."""

    rate_hz: Annotated[float, msgspec.Meta(gt=0)] | None = None
    signals: tuple[str, ...] = ()
    """The names that the heart sound goes by, the latest answer first."""
    subfolders: bool = False


_run_answers = [SignalAnswer()]


@contextmanager
def answer_for_this_run(answer: SignalAnswer) -> Iterator[None]:
    """Apply a command line's answer to every file that this process reads meanwhile."""
    _run_answers.append(answer)
    try:
        yield
    finally:
        _run_answers.pop()


def given_answer(answer: SignalAnswer | None = None) -> SignalAnswer:
    """Return a caller's answer, completed by that of the command line."""
    run = _run_answers[-1]
    return SignalAnswer(answer.rate_hz or run.rate_hz, answer.signal or run.signal) if answer else run


def remembered_answer(path: Path) -> RememberedAnswer:
    """Return the answer for a file: that of its folder, or of the nearest folder above that covers subfolders."""
    for depth, folder in enumerate(Path(os.path.abspath(path)).parents):  # noqa: PTH100 (links are not followed)
        answer = _answers_in(folder).get(path.suffix.lower())
        if answer and (answer.subfolders or not depth):
            return answer
    return RememberedAnswer()


def remember_answer(path: Path, answer: SignalAnswer, study: Path | None = None) -> None:
    """Keep an answer for the files like `path`: those in its folder or, with `study`, in all of that study."""
    suffix, old = path.suffix.lower(), remembered_answer(path)
    folders = [folder for folder in path.parents if study and study in path.parents and folder.is_relative_to(study)]
    *nearer, folder = folders or [path.parent]
    answers = _answers_in(folder)
    signals = tuple(dict.fromkeys(name for name in (answer.signal, *old.signals) if name))
    subfolders = bool(nearer) or answers.get(suffix, RememberedAnswer()).subfolders
    _write(folder, {**answers, suffix: RememberedAnswer(answer.rate_hz or old.rate_hz, signals, subfolders)})
    for each in nearer:  # An answer nearer to the file would hide the new one.
        if (answers := _answers_in(each)).pop(suffix, None):
            _write(each, answers)


def _write(folder: Path, answers: dict[str, RememberedAnswer]) -> None:
    data, private = msgspec.json.format(msgspec.json.encode(answers)) + b"\n", _private_file(folder)
    try:
        write_atomically(folder / ANSWERS_NAME, data)
    except FileError:
        make_folder(private.parent)
        write_atomically(private, data)
    else:
        private.unlink(missing_ok=True)


def _answers_in(folder: Path) -> dict[str, RememberedAnswer]:
    file = next(filter(os.path.isfile, (_private_file(folder), folder / ANSWERS_NAME)), None)
    try:
        return msgspec.json.decode(read_text(file, 1), type=dict[str, RememberedAnswer]) if file else {}
    except (msgspec.DecodeError, RecursionError) as error:
        raise FileError(file or folder, "these settings are damaged; delete the file, and answer again") from error


def _private_file(folder: Path) -> Path:
    return data_folder() / "signals" / f"{hashlib.sha256(os.fsencode(os.path.realpath(folder))).hexdigest()[:24]}.json"
