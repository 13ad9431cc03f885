"""Commands that bring one recording's marks in, or write them, its parts or its picture out."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from phonomark._formats.audio import write_wav
from phonomark._formats.labels import FORMATS, ImportOptions, write_labels
from phonomark._gui import dialogs
from phonomark._gui.context.actions import Handlers
from phonomark._gui.dialogs.paths import ask_file, ask_folder, ask_target, save_bytes
from phonomark._gui.dialogs.question import ask
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import accept
from phonomark._gui.document.playback import RECORDING
from phonomark._gui.handlers.label_import import LabelImport
from phonomark._gui.lanes.figure import FIGURE_KINDS, figure_bytes
from phonomark._gui.lanes.view import LaneView
from phonomark._gui.toolkit.widgets import counted
from phonomark_algorithms import Control, cycle_parts

_EXPORT_KINDS = {name: (each.title, "." + each.suffix.rpartition(".")[2]) for name, each in FORMATS.items()}


class ImportExportCommands:
    """The commands of the File menu that act on the open recording."""

    def __init__(self, document: Document, view: LaneView) -> None:
        self._document, self._services, self._view = document, document.services, view
        # In blind mode the names of the file and of its folder stay out of sight.
        path, blind = document.recording.path, document.services.blind.names
        self._folder, self._stem = (Path.home(), document.title) if blind else (path.parent, path.stem)

    def handlers(self) -> Handlers:
        """Return each command's handler by name. Blind mode has no import, which would show another's marks."""
        view, folder = self._view, self._folder
        handlers = {
            "export_marks": self._ask_export,
            "export_parts": lambda: ask_folder(view, "Choose a folder for the parts", folder, self._export_parts),
            "export_figure": lambda: ask_target(
                view, "Save view as picture", folder / self._stem, FIGURE_KINDS, self._export_figure
            ),
            "details": lambda: dialogs.DetailsDialog(view, self._document).open(),
        }
        if not self._services.blind.proposals:
            handlers["import_labels"] = lambda: ask_file(view, "Import labels", folder, self._import)
        return handlers

    def _ask_export(self) -> None:
        stem = self._folder / f"{self._stem}.{self._services.rater}"
        choose = partial(ask_target, self._view, "Export marks", stem, _EXPORT_KINDS, self._export)
        waiting = len(self._document.proposer.pending.items)

        def accept_and_choose() -> None:
            accept(self._document, self._document.proposer.pending.items)
            choose()

        if waiting and not self._document.session.marks:
            question = f"There are no marks yet. The {counted(waiting, 'proposal')} become marks when you accept them."
            ask(self._view, question, {"Accept and export": accept_and_choose, "Export an empty file": choose})
        else:
            choose()

    def _export(self, path: Path, kind: str) -> None:
        work, marks = self._document.session.annotation, self._document.session.marks

        def report(left_out: Sequence[str]) -> None:
            self._services.say(f"Exported {counted(len(marks), 'mark')} to {path.name}.")
            if left_out:
                self._services.notify(f"{path.name}: {' '.join(left_out)}")

        self._services.files.submit(
            "Exporting", lambda _: write_labels(path, marks, kind, work.audio, work=work), report
        )

    def _export_figure(self, path: Path, kind: str) -> None:
        save_bytes(self._services, path, figure_bytes(self._view.lanes, kind))

    def _export_parts(self, folder: Path) -> None:
        document = self._document
        recording, items = document.recording, document.best_items()
        extracted = {name: track for name, track in document.playback.tracks().items() if name != RECORDING}

        def write(control: Control) -> int:
            tracks = {**(cycle_parts(recording.samples, recording.rate_hz, items) if items else {}), **extracted}
            target = _new_folder(folder / f"{self._stem} parts")
            for done, (name, track) in enumerate(tracks.items()):
                control.step(done / len(tracks))
                write_wav(
                    target / f"{name.lower().replace('/', '').replace(' ', '-')}.wav", track.samples, track.rate_hz
                )
            return len(tracks)

        self._services.study.submit(
            "Saving parts", write, lambda count: self._services.say(f"Saved {counted(count, 'WAV file')} in {folder}.")
        )

    def _import(self, path: Path) -> None:
        LabelImport(self._view, self._document, path).run(ImportOptions())


def _new_folder(wanted: Path) -> Path:
    """Make a folder that did not exist, so that no audio is ever written over."""
    folder, number = wanted, 1
    while folder.exists():
        number += 1
        folder = wanted.with_name(f"{wanted.name} {number}")
    folder.mkdir()
    return folder
