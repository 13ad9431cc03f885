"""The menu that adds a lane to the Compare view."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from phonomark._gui.dialogs.paths import ask_file, ask_folder
from phonomark._gui.document.document import Document
from phonomark._model.errors import PhonomarkError
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.segmenters import BuiltIn, ExpertLihsd, Segmenter
from phonomark._services.analysis.user_method import UserMethod, installed_methods, method_in_file
from phonomark_algorithms._methods import METHODS


class AddLaneMenu(QMenu):
    """Calls `on_chosen` with the new lane's segmenter, and with whether its settings are still to be chosen."""

    def __init__(self, parent: QWidget, document: Document, on_chosen: Callable[[Segmenter, bool], None]) -> None:
        super().__init__(parent)
        self._panel, self._document, self._on_chosen = parent, document, on_chosen
        self.aboutToShow.connect(self._fill)

    def own_sources(self) -> dict[str, Callable[[], object]]:
        """Return the entries that ask for a user's own method or results, with what each does."""
        panel, start = self._panel, self._document.recording.path.parent
        return {
            "Python file…": partial(ask_file, panel, "Choose your method's file", start, self._add_file),
            "Folder of results…": partial(ask_folder, panel, "Choose a folder of label files", start, self._add_folder),
        }

    def _fill(self) -> None:
        """Fill the menu when it opens, since raters arrive late and listing the installed packages takes a moment."""
        document = self._document
        self.clear()
        for text, ask in self.own_sources().items():
            self.addAction(text, ask)
        self._add_submenu("Installed method", {name: UserMethod(name) for name in installed_methods()})
        self.addSeparator()
        published = [method for method in METHODS.values() if method.is_published]
        self._add_submenu("Paper preset of", {method.title: BuiltIn(method.name, "paper") for method in published})
        self._add_submenu("Other settings of", {each.title: BuiltIn(each.name) for each in METHODS.values()}, True)
        raters = [document.services.rater, *document.others.raters]
        self._add_submenu("LiHSD with the choices of", {rater: ExpertLihsd(rater) for rater in raters})

    def _add_submenu(self, title: str, segmenters: Mapping[str, Segmenter], to_be_set: bool = False) -> None:
        submenu = self.addMenu(title)
        submenu.setEnabled(bool(segmenters))
        for text, segmenter in segmenters.items():
            submenu.addAction(text.replace("&", "&&"), partial(self._choose, segmenter, to_be_set))

    def _choose(self, segmenter: Segmenter, to_be_set: bool) -> None:
        self._on_chosen(segmenter, to_be_set)

    def _add_file(self, path: Path) -> None:
        try:
            self._on_chosen(method_in_file(path), False)
        except PhonomarkError as error:
            self._document.services.notify(str(error))

    def _add_folder(self, folder: Path) -> None:
        self._on_chosen(ResultsFolder(str(folder), folder.name or str(folder)), False)
