"""Importing a label file into the open recording, with a question for whatever the file leaves open."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from phonomark._formats.labels import Imported, ImportOptions, LabelQuestionError, read_labels
from phonomark._gui.dialogs.base import ask
from phonomark._gui.dialogs.import_choices import LabelRateDialog, TierDialog, UnknownLabelsDialog
from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.widgets import counted
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Origin
from phonomark._model.marking.vocabulary import labels_in
from phonomark_algorithms import Control
from phonomark_algorithms._core import BUILT_IN_LABELS


class LabelImport:
    """One import. It reads the file again after each answer, until nothing is left open."""

    def __init__(self, parent: QWidget, document: Document, path: Path) -> None:
        self._parent, self._document, self._services, self._path = parent, document, document.services, path

    def run(self, options: ImportOptions) -> None:
        """Read the file in the background, and then ask or add the marks."""
        recording = self._document.recording

        def read(_control: Control) -> Imported | LabelQuestionError:
            try:
                return read_labels(self._path, recording.identity, recording.path, options=options)
            except LabelQuestionError as error:
                if error.topic == "labels" and options.rename:
                    raise FileError(error.path, error.cause) from error
                return error

        def proceed(result: Imported | LabelQuestionError) -> None:
            if isinstance(result, LabelQuestionError):
                self._ask(result, options)
            elif result.unknown and not options.rename:
                self._ask_about_labels(result.unknown, options)
            else:
                self._add(result)

        self._services.files.submit("Importing", read, proceed, owner=self._document)

    def _ask(self, question: LabelQuestionError, options: ImportOptions) -> None:
        parent = self._parent
        if question.topic == "labels":
            self._ask_about_labels(question.choices, options)
        elif question.topic == "tier":
            TierDialog(parent, question.choices, lambda tiers: self.run(replace(options, tiers=tiers))).open()
        elif question.topic == "rate":
            LabelRateDialog(parent, question.cause, lambda rate_hz: self.run(replace(options, rate_hz=rate_hz))).open()
        else:
            answers = {
                "Seconds": lambda: self.run(replace(options, unit="seconds")),
                "Samples": lambda: self.run(replace(options, unit="samples")),
            }
            ask(parent, f"{question}\n\nWhat are the times in?", answers)

    def _ask_about_labels(self, unknown: Mapping[str, int], options: ImportOptions) -> None:
        known = list(dict.fromkeys([*BUILT_IN_LABELS, *labels_in(self._document.session.marks)]))
        UnknownLabelsDialog(
            self._parent, unknown, known, lambda rename: self.run(replace(options, rename=rename))
        ).open()

    def _add(self, imported: Imported) -> None:
        name, session = self._path.name, self._document.session
        # A mark that began as a method's proposal keeps that origin.
        marks = [m if m.origin.method else replace(m, origin=Origin("imported", name)) for m in imported.marks]
        if (change := session.edit(lambda editor: editor.add(f"Import {name}", marks))) is None:
            return
        problems = list(imported.warnings)
        findings = imported.work.findings if imported.work else {}
        if findings and not session.annotation.findings:
            session.edit(lambda editor: editor.set_findings(f"Import the findings of {name}", findings))
        elif findings and findings != session.annotation.findings:
            problems.append("Its findings were left out, because you have findings of your own.")
        if change.refused:
            times = ", ".join(f"{mark.label} at {mark.peak_s:.2f} s" for mark in change.refused[:5])
            problems.append(f"Left out {counted(len(change.refused), 'mark')} that would overlap others ({times}).")
        self._services.say(f"Imported {counted(len(change.added), 'mark')} from {name}.")
        if problems:
            self._services.notify(f"{name}: {' '.join(problems)}")
