"""Other people's marks on this recording: reference labels and fellow raters."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.raters.names import RaterName
from phonomark._model.recording import Recording
from phonomark._services.study.gold import Gold, read_gold
from phonomark._services.study.reader import StudyRecording, read_study_recording
from phonomark_algorithms import Control

_Found = tuple[list[Gold], StudyRecording, list[FileError]]


class OtherAnnotations(QObject):
    """Loads the reference labels and the other raters' marks, unless the rater is blind or bound by a plan."""

    changed = Signal()

    def __init__(self, parent: QObject, services: AppServices, recording: Recording) -> None:
        super().__init__(parent)
        self.references: list[Gold] = []
        self.stored: StudyRecording | None = None
        """Everyone's work, as it was last read from disk."""
        self.raters: dict[RaterName, Annotation] = {}
        self.problems: list[FileError] = []
        self._services, self._recording = services, recording
        self.read()

    def read(self) -> None:
        """Read the files as they are now, in the background."""
        services = self._services
        if not (services.blind.proposals or services.plan):
            work = partial(_read, self._recording, services.marks_folder)
            services.files.submit("Reading labels", work, self._show, owner=self.parent())

    def _show(self, found: _Found) -> None:
        self.references, self.stored, self.problems = found
        self.raters = {name: each.work for name, each in self.stored.readings.items() if name != self._services.rater}
        self.changed.emit()


def _read(recording: Recording, marks_folder: Path | None, _control: Control) -> _Found:
    stored = read_study_recording(recording.path, marks_folder)
    problems = stored.problems
    references = []
    for path in stored.label_files:
        try:
            references.append(read_gold(path, recording.identity, recording.path))
        except FileError as error:
            problems.append(error)
    return references, stored, problems
