"""Asking, once for a folder, what a recording's file leaves open, and opening it with the answer."""

from functools import partial

from PySide6.QtWidgets import QWidget

from phonomark._formats.audio.opening import holds_plain_numbers
from phonomark._formats.signals import SignalAnswer, SignalQuestion, question_about, remember_answer
from phonomark._gui.context.actions import Handlers
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.signal_choice import SignalDialog
from phonomark._gui.document.workspace import Workspace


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
                self._window, question, self._services.blind, in_subfolder, partial(self._keep, question)
            ).open()

    def _ask_again(self) -> None:
        """Ask about the current recording, with the folder's answer filled in."""
        if path := self._workspace.current:
            self._services.files.submit(
                "Reading", lambda _: question_about(path) if holds_plain_numbers(path) else None, self.ask
            )

    def _keep(self, question: SignalQuestion, answer: SignalAnswer, for_whole_study: bool) -> None:
        study = self._workspace.folder if for_whole_study else None
        self._services.files.submit(
            "Saving",
            lambda _: remember_answer(question.path, answer, study),
            lambda _: self._workspace.reload_with(lambda: None),
        )
