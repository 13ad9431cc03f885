"""The services that last as long as the window."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._formats.disk.error_log import log_path
from phonomark._formats.disk.home import data_folder
from phonomark._formats.marks_file.naming import rescue_folder
from phonomark._gui.context.preferences import BLIND_VIEWS, Preferences, View
from phonomark._gui.context.study_lanes import StudyLanes
from phonomark._gui.toolkit.jobs import Worker
from phonomark._gui.toolkit.theme import theme_named
from phonomark._gui.toolkit.widgets import filter_text_with
from phonomark._model.blind import NameHider
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.sound.player import Player
from phonomark._services.system.compiling import Compiler
from phonomark_algorithms import Control
from phonomark_algorithms._jit import is_compiled, warm_up
from phonomark_algorithms._methods import METHODS


class AppServices(QObject):
    """Preferences, theme, background workers and the way to tell the user something."""

    said = Signal(str)
    """A passing remark for the status bar."""
    noticed = Signal(str, str, object)
    """Something that stays until it is dismissed: text, a button's text, and what the button does."""
    view_wanted = Signal(str)
    lanes_changed = Signal()
    """The user switched the view, a lane or an overlay."""

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self.lanes = StudyLanes(preferences)
        self.theme = theme_named(preferences.theme)
        self.adjudicating = False
        self.name_hider = NameHider([data_folder(), rescue_folder(), log_path(), Path(tempfile.gettempdir()).resolve()])
        self.name_hider.learn(map(Path, (*preferences.recent, preferences.marks_folder)))
        filter_text_with(self._visible)
        self.analyzer = Analyzer()
        self.compiler = Compiler()
        self.player = Player()
        self.looping = False
        self.files = Worker(self, "files")
        self.analysis = Worker(self, "analysis")
        self.study = Worker(self, "study")
        self.live = Worker(self, "live")
        self.idle = Worker(self, "idle")
        self.workers = [self.files, self.study, self.analysis, self.live, self.idle]
        for worker in self.workers:
            worker.failed.connect(self.notify)
            worker.file_failed.connect(lambda path: self.name_hider.learn([path]))

    @property
    def rater(self) -> str:
        return CONSENSUS if self.adjudicating else self.preferences.rater

    @property
    def blind(self) -> bool:
        return self.preferences.blind

    @property
    def view(self) -> View:
        view = self.preferences.view
        return "annotate" if self.blind and view not in BLIND_VIEWS else view

    @property
    def marks_folder(self) -> Path | None:
        return Path(self.preferences.marks_folder) if self.preferences.marks_folder else None

    def load_methods(self) -> None:
        """Get the libraries and kernels ready while the user still chooses a recording."""

        def load(control: Control) -> None:
            self.compiler.wait(control)
            if is_compiled():
                warm_up()
            for name in self.preferences.method_lanes & METHODS.keys():
                METHODS[name].settings()

        self.idle.submit("Loading the methods", load, lambda _: None)

    def say(self, text: str) -> None:
        """Show a passing remark in the status bar."""
        self.said.emit(self._visible(text))

    def notify(self, text: str, button: str = "", action: Callable[[], object] | None = None) -> None:
        """Show a notice above the lanes, with a button for `action` if there is one."""
        if text:
            self.noticed.emit(self._visible(text), button, action)

    def close(self) -> None:
        self.player.close()
        self.compiler.close()
        for worker in self.workers:
            # An export that was just asked for must still be written.
            worker.close(finish=worker is self.files)
        self.lanes.save()
        self.preferences.save()

    def _visible(self, text: str) -> str:
        return self.name_hider.hide(text) if self.blind else text
