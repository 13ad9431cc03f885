"""Asking, once for a folder, what a recording's file leaves open, and opening it with the answer."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from phonomark._formats.audio import find_recordings
from phonomark._formats.audio.opening import holds_plain_numbers
from phonomark._formats.marks_file import WorkProgress, scan_annotations
from phonomark._formats.marks_file.headers import read_marks_header
from phonomark._formats.signals import SignalAnswer, SignalQuestion, question_about, remember_answer
from phonomark._formats.signals.answers import remembered_answer
from phonomark._gui.context.actions import Handlers
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import ask
from phonomark._gui.dialogs.signal_choice import SignalDialog
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.errors import FileError
from phonomark_algorithms import Control


class SignalQuestions:
    """Shows the dialog when a recording cannot open without an answer, or when the user wants to change one."""

    def __init__(self, window: QWidget, services: AppServices, workspace: Workspace) -> None:
        self._window, self._services, self._workspace = window, services, workspace

    def handlers(self) -> Handlers:
        """Return the command that asks again, if there is a study to ask about."""
        return {"signal_answer": self._ask_again} if self._workspace.entries else {}

    def ask(self, question: SignalQuestion | None) -> None:
        """Show the dialog, unless the user has moved on to another recording."""
        if question is None:
            self._services.say("This file gives its own sample rate and signal.")
        elif question.path == self._workspace.current and not self._window.findChild(SignalDialog):
            in_subfolder = self._workspace.folder in question.path.parents[1:]
            SignalDialog(
                self._window, question, self._services.blind.names, in_subfolder, partial(self._confirm, question)
            ).open()

    def _ask_again(self) -> None:
        """Ask about the current recording, with the folder's answer filled in."""
        if path := self._workspace.current:
            self._services.files.submit(
                "Reading", lambda _: question_about(path) if holds_plain_numbers(path) else None, self.ask
            )

    def _confirm(self, question: SignalQuestion, answer: SignalAnswer, for_whole_study: bool) -> None:
        """Keep the answer, after asking if it would change the times of work that is done."""
        study, marks_folder = self._workspace.folder if for_whole_study else None, self._services.marks_folder
        keep = partial(self._keep, question.path, answer, study)

        def proceed(retimed: list[WorkProgress]) -> None:
            if not retimed:
                keep()
                return
            finished = sum(each.state == "finished" for each in retimed)
            text = (
                f"This rate also holds for other recordings, with {counted(len(retimed), 'set')} of marks"
                f" ({finished} finished). Their marks stay on their samples, so their times and heart rates change."
            )
            ask(self._window, text, {f"Read them all at {answer.rate_hz:g} Hz": keep})

        work = partial(_retimed, question.path, answer, study, marks_folder)
        self._services.files.submit("Reading", work, proceed)

    def _keep(self, path: Path, answer: SignalAnswer, study: Path | None) -> None:
        self._services.files.submit(
            "Saving",
            lambda _: remember_answer(path, answer, study),
            lambda _: self._workspace.reload_with(lambda: None),
        )


def _retimed(
    path: Path, answer: SignalAnswer, study: Path | None, marks_folder: Path | None, control: Control
) -> list[WorkProgress]:
    """Return the work on other recordings whose times would change if the answer for `path` were kept."""
    others = [
        other
        for other in (find_recordings(study or path.parent) if answer.rate_hz else ())
        if other != path and other.suffix.lower() == path.suffix.lower() and (study or other.parent == path.parent)
    ]
    retimed = []
    for done, (other, files) in enumerate(scan_annotations(others, marks_folder).items()):
        control.step(done / len(others))
        with suppress(FileError):
            question = question_about(other) if files else None
            if question and question.asks_rate and remembered_answer(other).rate_hz != answer.rate_hz:
                headers = map(read_marks_header, files.values())
                retimed += [each.summary for each in headers if each.summary and each.summary.mark_count]
    return retimed
