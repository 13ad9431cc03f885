"""Commands that bring one recording's marks in, or write them, its parts or its picture out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSize, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from phonomark._formats.audio import write_wav
from phonomark._formats.labels import FORMATS, ImportOptions, write_labels
from phonomark._gui import dialogs
from phonomark._gui.context.actions import Handlers
from phonomark._gui.dialogs.base import ask
from phonomark._gui.dialogs.paths import ask_file, ask_folder, ask_target, save_bytes
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import accept
from phonomark._gui.document.playback import RECORDING
from phonomark._gui.handlers.label_import import LabelImport
from phonomark._gui.lanes.lane import Lane
from phonomark._gui.lanes.view import LaneView
from phonomark._gui.toolkit.theme import LIGHT
from phonomark._gui.toolkit.widgets import counted
from phonomark_algorithms import Control, cycle_parts

_EXPORT_KINDS = {name: (each.title, "." + each.suffix.rpartition(".")[2]) for name, each in FORMATS.items()}
_FIGURE_KINDS = {"png": ("PNG picture", ".png"), "svg": ("SVG drawing", ".svg"), "pdf": ("PDF drawing", ".pdf")}
_SCREEN_DPI = 96
_PNG_SCALE = 3
_POINTS_A_PIXEL = 2.0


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
                view, "Save view as picture", folder / self._stem, _FIGURE_KINDS, self._export_figure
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
        save_bytes(self._services, path, _figure_bytes(self._view.lanes, kind))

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


def _figure_bytes(lanes: Sequence[Lane], kind: str) -> bytes:
    """Return the lanes as a picture for a paper: always on white, without playhead or selection."""
    size = QSize(round(lanes[0].bounds.width()), round(lanes[-1].y() + lanes[-1].bounds.height()))
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if kind == "png":
        image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
        _draw(lanes, image, _PNG_SCALE)
        dots_per_metre = round(_PNG_SCALE * _SCREEN_DPI / 0.0254)
        image.setDotsPerMeterX(dots_per_metre)
        image.setDotsPerMeterY(dots_per_metre)
        image.save(buffer, "PNG")  # type: ignore[call-overload]
    elif kind == "svg":
        svg = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        svg.setOutputDevice(buffer)
        svg.setResolution(_SCREEN_DPI)
        svg.setSize(size)
        svg.setViewBox(QRectF(0, 0, size.width(), size.height()))
        svg.setTitle(lanes[0].document.title)
        svg.setDescription("Drawn by Phonomark")
        _draw(lanes, svg, 1)
    else:
        pdf = QPdfWriter(buffer)
        pdf.setResolution(_SCREEN_DPI)
        inches, exact = QSizeF(size) / _SCREEN_DPI, QPageSize.SizeMatchPolicy.ExactMatch
        pdf.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", exact))
        pdf.setPageMargins(QMarginsF())
        _draw(lanes, pdf, 1)
    return bytes(buffer.data().data())


def _draw(lanes: Sequence[Lane], device: QPaintDevice, scale: float) -> None:
    with QPainter(device) as painter:
        painter.scale(scale, scale)
        for lane in lanes:
            painter.save()
            painter.translate(0, lane.y())
            lane.draw(painter, replace(lane.frame(LIGHT, _POINTS_A_PIXEL), for_print=True))
            painter.restore()
