"""The button that carries an expert's choices to the next recording or to the whole study."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton

from phonomark._formats.study.bands_file import BandsRecord, bands_path, remove_bands, write_bands
from phonomark._gui.dialogs.base import ask
from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.widgets import tooltip
from phonomark_algorithms._methods.lihsd import Band, ImfBands


def described(bands: ImfBands) -> str:
    """Say in a few words which frequencies each part has."""
    murmur = f"murmur {_in_hz(bands.murmur_hz)}" if bands.murmur_hz else "no murmur"
    return f"fundamental {_in_hz(bands.fundamental_hz)}, {murmur}"


def _in_hz(band: Band) -> str:
    return f"{band[0]:.0f}–{band[1]:.0f}\N{NO-BREAK SPACE}Hz"


class CarryButton(QPushButton):
    """Its menu offers to carry the choices over as frequency bands, since IMF numbers shift between recordings."""

    def __init__(self, document: Document, workspace: Workspace) -> None:
        super().__init__("Carry over")
        self._document, self._workspace = document, workspace
        self.setToolTip(tooltip("Use these frequency bands and thresholds on other recordings"))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        menu = QMenu(self)
        self.to_next = menu.addAction("To the next recording", self._carry_to_next)
        self.to_study = menu.addAction("To the whole study", self._carry_to_study)
        menu.addSeparator()
        self.use_here = menu.addAction("Use the study's bands here", document.separator.use_study_bands)
        self.forget = menu.addAction("Forget the study's bands", self._forget)
        menu.aboutToShow.connect(self._enable_actions)
        self.setMenu(menu)

    def _enable_actions(self) -> None:
        separator = self._document.separator
        self.to_next.setEnabled(self._workspace.neighbour(1) is not None)
        self.use_here.setEnabled(separator.study is not None and separator.source != "study")
        self.forget.setEnabled(separator.study is not None)

    def _carry_to_next(self) -> None:
        workspace, bands = self._workspace, self._document.separator.bands()
        if not (bands and (following := workspace.neighbour(1))):
            return

        # Not a method: this button goes with its recording before the next one has opened.
        def hand_over(document: Document | None) -> None:
            workspace.opened.disconnect(hand_over)
            if document and document.recording.path == following:
                document.separator.adopt(bands)

        workspace.opened.connect(hand_over)
        workspace.open_recording(following)

    def _carry_to_study(self) -> None:
        document, separator = self._document, self._document.separator
        if not (bands := separator.bands()):
            return
        path = bands_path(self._study_folder(), document.session.annotation.rater, document.services.marks_folder)
        carry = partial(self._write, path, bands)
        if existing := separator.study_bands():
            question = f"The study already has your bands: {described(existing.bands)}."
            ask(self, question, {"Replace them": carry})
        else:
            carry()

    def _study_folder(self) -> Path:
        """Return the opened folder that holds this recording, or else the recording's own."""
        path = self._document.recording.path
        return next((root for root in self._workspace.roots if root in path.parents), path.parent)

    def _write(self, path: Path, record: BandsRecord) -> None:
        message = f"Recordings without choices of their own now use: {described(record.bands)}."
        self._change_file(partial(write_bands, path, record), message)

    def _forget(self) -> None:
        if study := self._document.separator.study:
            remove = partial(self._change_file, partial(remove_bands, study.file), "The study's bands are forgotten.")
            question = "Recordings without choices of their own will go back to LiHSD's proposal."
            ask(self, question, {"Forget the bands": remove})

    def _change_file(self, change: Callable[[], None], message: str) -> None:
        services, workspace = self._document.services, self._workspace

        def done(_: None) -> None:
            services.say(message)
            if workspace.document:
                workspace.document.separator.restart()
                workspace.document.results.follow_choices()

        services.files.submit("Saving the study's bands", lambda _: change(), done)
