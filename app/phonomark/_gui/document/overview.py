"""How far all raters of the open study have come, read in the background."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.services import AppServices
from phonomark._model.marking.annotation import Annotation
from phonomark._services.study.planning import RecordingStatus, StudyStatus, recording_status, study_status
from phonomark._services.study.reader import StudyPaths, read_study, read_study_recording
from phonomark._services.study.work_list import Listing
from phonomark_algorithms import Control


class StudyOverview(QObject):
    """Holds the study's status. Someone who works alone, blind or under the plan gets none."""

    changed = Signal()

    def __init__(self, parent: QObject, services: AppServices) -> None:
        super().__init__(parent)
        self._services = services
        self.status: StudyStatus | None = None
        self.is_wanted = False
        """There is a status, or one is on its way."""
        self.is_on_show = False
        """The Raters view shows it, and goes on doing so for the next recording."""

    def read(self, paths: StudyPaths, listing: Listing) -> None:
        services, marks_folder = self._services, self._services.marks_folder
        services.study.drop(self)
        has_others = any(name != listing.rater for entry in listing.entries for name in entry.raters)
        self.is_wanted = bool(listing.plan or has_others) and not (listing.binding_plan or services.blind)
        self.is_on_show = bool(listing.plan) and not services.adjudicating
        self._show(None)

        def read(control: Control) -> StudyStatus:
            return study_status(read_study(paths, marks_folder), control)

        if self.is_wanted:
            services.study.submit("Reading the raters' work", read, self._show, owner=self)

    def follow(self, path: Path, work: Annotation) -> None:
        """Take in a change of state in the open recording."""
        marks_folder = self._services.marks_folder

        def read(_: Control) -> RecordingStatus:
            return recording_status(read_study_recording(path, marks_folder).with_unsaved(work))

        if self.is_wanted:
            self._services.study.submit("Reading the raters' work", read, partial(self._show_one, path), owner=self)

    def _show_one(self, path: Path, recording: RecordingStatus) -> None:
        if self.status and (before := self.status.recordings.get(path)):
            recordings = {**self.status.recordings, path: replace(recording, name=before.name)}
            self._show(replace(self.status, recordings=recordings))

    def _show(self, status: StudyStatus | None) -> None:
        self.status = status
        self.changed.emit()
