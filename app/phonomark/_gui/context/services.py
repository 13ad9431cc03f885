"""The services that last as long as the window."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from phonomark._formats.disk.error_log import log_path
from phonomark._formats.disk.home import data_folder
from phonomark._formats.marks_file.naming import rescue_folder
from phonomark._gui.context.preferences import UNAIDED_VIEWS, Preferences, View
from phonomark._gui.context.study_lanes import StudyLanes
from phonomark._gui.toolkit.jobs import Worker
from phonomark._gui.toolkit.theme import theme_named
from phonomark._gui.toolkit.widgets import filter_text_with
from phonomark._model.blind import Blinding, NameHider
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._model.raters.plan import Plan
from phonomark._model.review.findings import FindingField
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
    noticed = Signal(str, str, object, object)
    """Something that stays until it is dismissed: text, a button's text, what the button does, and its topic."""
    contrast_changed = Signal()
    view_wanted = Signal(str)
    finding_wanted = Signal(str)
    """Opens the findings at the one with this name."""
    lanes_changed = Signal()
    """The user switched the view, a lane or an overlay."""

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self.lanes = StudyLanes(preferences)
        self.theme = theme_named(preferences.theme)
        self.adjudicating = False
        self.plan: Plan | None = None
        """The open study's plan, if it binds this rater."""
        self.planned_name = ""
        """The name under which the plan has the rater read, where that is not the one that they gave."""
        self.enforced = Blinding()
        """What a study's plan hides, whatever the user's switches say. Set it before listing or opening."""
        self.questions: Mapping[str, FindingField] = {}
        """A study's own questions, which join the findings."""
        self.name_hider = NameHider([data_folder(), rescue_folder(), log_path(), Path(tempfile.gettempdir()).resolve()])
        self.name_hider.learn(map(Path, preferences.recent))
        self.learn_names(filter(None, [self.marks_folder]))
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
            worker.file_failed.connect(lambda path: self.learn_names([path]))

    @property
    def rater(self) -> str:
        return CONSENSUS if self.adjudicating else self.planned_name or self.preferences.rater

    @property
    def fits_proposals(self) -> bool:
        """Whether proposals arrive with their edges fitted to the sound, by the user's wish or the plan's rule."""
        return self.preferences.fit_proposals or bool(self.plan and self.plan.edges == "fitted")

    @property
    def blind(self) -> Blinding:
        preferences, enforced = self.preferences, self.enforced
        return Blinding(preferences.hide_names or enforced.names, preferences.hide_proposals or enforced.proposals)

    @property
    def view(self) -> View:
        view = self.preferences.view
        return "annotate" if self.blind.proposals and view not in UNAIDED_VIEWS else view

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

    def learn_names(self, paths: Iterable[Path]) -> None:
        """Let blind mode hide these paths, and those that their links lead to, which messages may name too."""
        self.name_hider.learn(each for path in paths for each in (path, Path(os.path.realpath(path))))

    def say(self, text: str) -> None:
        """Show a passing remark in the status bar."""
        self.said.emit(self._visible(text))

    def notify(
        self, text: str, button: str = "", action: Callable[[], object] | None = None, *, topic: object = None
    ) -> None:
        """Show a notice above the lanes, with a button for `action` if there is one.

        It replaces any earlier notice on the same `topic`, so an empty text withdraws that.
        """
        self.noticed.emit(self._visible(text), button, action, topic)

    def close(self) -> None:
        self.player.close()
        self.compiler.close()
        for worker in self.workers:
            # An export that was just asked for must still be written.
            worker.close(finish=worker is self.files)
        self.lanes.save()
        self.preferences.save()

    def _visible(self, text: str) -> str:
        return self.name_hider.hide(text) if self.blind.names else text
