"""Asking for files and folders without blocking the window."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtWidgets import QFileDialog, QWidget

from phonomark._formats.audio import RECORDING_SUFFIXES
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.labels.writing import check_destination
from phonomark._gui.context.services import AppServices
from phonomark._gui.toolkit.widgets import close_with, visible
from phonomark_algorithms import Control


def ask_recordings(parent: QWidget, start: Path | None, on_chosen: Callable[[list[Path]], object]) -> None:
    dialog = _dialog(parent, "Open recordings", start, QFileDialog.FileMode.ExistingFiles)
    patterns = " ".join(f"*{suffix}" for suffix in sorted(RECORDING_SUFFIXES))
    dialog.setNameFilters([f"Recordings ({patterns})", "All files (*)"])
    dialog.accepted.connect(lambda: on_chosen([Path(name) for name in dialog.selectedFiles()]))
    dialog.open()


def ask_file(parent: QWidget, title: str, start: Path | None, on_chosen: Callable[[Path], object]) -> None:
    _ask_one(_dialog(parent, title, start, QFileDialog.FileMode.ExistingFile), on_chosen)


def ask_folder(parent: QWidget, title: str, start: Path | None, on_chosen: Callable[[Path], object]) -> None:
    _ask_one(_dialog(parent, title, start, QFileDialog.FileMode.Directory), on_chosen)


def ask_target(
    parent: QWidget,
    title: str,
    stem: Path,
    kinds: Mapping[str, tuple[str, str]],
    on_chosen: Callable[[Path, str], object],
) -> None:
    """Ask where to save. `kinds` gives each kind's title and suffix; `on_chosen` gets the path and the kind."""
    dialog = _dialog(parent, title, stem.parent, QFileDialog.FileMode.AnyFile)
    by_filter = {f"{text} (*{suffix})": kind for kind, (text, suffix) in kinds.items()}
    first_suffix = next(iter(kinds.values()))[1]
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(by_filter))
    dialog.setDefaultSuffix(first_suffix)
    dialog.selectFile(stem.name + first_suffix)
    dialog.filterSelected.connect(lambda text: dialog.setDefaultSuffix(kinds[by_filter[text]][1]))

    def finish(path: Path) -> None:
        # A suffix that was typed says more than a filter that was left alone.
        chosen = by_filter.get(dialog.selectedNameFilter(), next(iter(kinds)))
        fitting = (kind for kind in (chosen, *kinds) if path.name.lower().endswith(kinds[kind][1].lower()))
        on_chosen(path, next(fitting, chosen))

    _ask_one(dialog, finish)


def save_bytes(services: AppServices, path: Path, data: bytes) -> None:
    def write(_control: Control) -> None:
        check_destination(path)
        write_atomically(path, data)

    services.files.submit("Saving", write, lambda _: services.say(f"Saved {path.name}."))


def _ask_one(dialog: QFileDialog, on_chosen: Callable[[Path], object]) -> None:
    dialog.accepted.connect(lambda: on_chosen(Path(dialog.selectedFiles()[0])))
    dialog.open()


def _dialog(parent: QWidget, title: str, start: Path | None, mode: QFileDialog.FileMode) -> QFileDialog:
    # Blind mode hides a study's folder, so the dialog must not open there, nor where Qt last left it.
    is_hidden = visible(str(start or Path.home() / "any")) != str(start or Path.home() / "any")
    dialog = QFileDialog(parent.window(), title, str(Path.home() if is_hidden else start or ""))
    if is_hidden:
        # Every system's dialog lists the folders that were visited before, and only Qt's own can forget them.
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        dialog.setHistory([])
        dialog.setSidebarUrls([QUrl("file:"), QUrl.fromLocalFile(Path.home())])
    close_with(parent, dialog)
    dialog.setFileMode(mode)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return dialog
