"""What shows one recording: its heading, overview, lanes, and the panel of the current view."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from phonomark._gui.beats.commands import BeatCommands
from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.panel import BeatsPanel
from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.beats.view import BeatsView
from phonomark._gui.context.actions import Actions, Handlers
from phonomark._gui.context.preferences import View
from phonomark._gui.document.document import Document
from phonomark._gui.document.results import INTERACTIVE_METHOD
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.handlers.accepting import AcceptCommands
from phonomark._gui.handlers.editing import EditCommands
from phonomark._gui.handlers.import_export import ImportExportCommands
from phonomark._gui.handlers.navigation import NavigationCommands
from phonomark._gui.lanes.overview import Overview
from phonomark._gui.lanes.view import LaneView
from phonomark._gui.lihsd.panel import SeparatePanel
from phonomark._gui.panels.annotate import AnnotatePanel
from phonomark._gui.panels.compare import ComparePanel
from phonomark._gui.panels.heading import Heading
from phonomark._gui.panels.raters import RatersPanel
from phonomark._gui.shell.arrangement import gutter_px, lanes_of
from phonomark._gui.shell.context_menu import context_menu
from phonomark._gui.toolkit.widgets import column, holder, scrolling, visible


class RecordingView(QWidget):
    """Assembles the widgets of one open recording, and switches them with the view."""

    hinted = Signal(str)

    def __init__(self, document: Document, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._document, self._actions, self._workspace = document, actions, workspace
        services, preferences = document.services, document.services.preferences
        # These two live as long as the document, whereas a change of theme builds this widget again.
        self.stacker = document.findChild(Stacker) or Stacker(document)
        self.beat_edits = document.findChild(BeatEdits) or BeatEdits(document, self.stacker)
        self._lane_view = LaneView(document)
        self._beats_view: BeatsView | None = None
        self._plots = QStackedWidget()
        self._add_plot(self._lane_view)
        self.overview = Overview(document)
        self.heading = Heading(document, actions, workspace)
        self.panels: dict[View, QWidget] = {}
        self._pages = QStackedWidget()
        self._pages.setMinimumWidth(280)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(holder(column(self.overview, self._plots)))
        splitter.addWidget(self._pages)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([600, preferences.panel_width])
        splitter.splitterMoved.connect(lambda *_: setattr(preferences, "panel_width", self._pages.width()))
        layout = column(self.heading, splitter, margin=4)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        services.lanes_changed.connect(self._arrange)
        document.others.changed.connect(self._follow_others)
        document.results.changed.connect(self._follow_working)
        document.session.edited.connect(self.show_history)
        document.proposer.waiting_changed.connect(self.show_history)
        self.beat_edits.changed.connect(self.show_history)
        self._arrange()

    @property
    def view(self) -> LaneView:
        """The lanes of the current view. The Beats view has a widget of its own, which is made when first needed."""
        if self._document.services.view != "beats":
            return self._lane_view
        if self._beats_view is None:
            self._beats_view = BeatsView(self._document, self.stacker, self.beat_edits)
            self._add_plot(self._beats_view)
        return self._beats_view

    def handlers(self) -> Handlers:
        """Return the handler of each command that acts on this recording."""
        document = self._document
        editing, navigation = EditCommands(document), NavigationCommands(document, self.view.pointer_time_s)
        handlers: dict[str, Callable[[], object]] = {
            **navigation.handlers(),
            **ImportExportCommands(document, self.view).handlers(),
            **editing.handlers(),
            **AcceptCommands(document).handlers(),
        }
        beats = BeatCommands(document, self.stacker, self.beat_edits, handlers)
        return (
            beats.beats_view_handlers(self.view.pointer_time_s)
            if document.services.view == "beats"
            else beats.handlers()
        )

    def show_history(self) -> None:
        """Enable the Undo and Redo commands, and name in them the steps that they would take."""
        editor = self._document.session.editor
        undone_next = [editor.undo_name, *self._document.proposer.waiting.names][-1]
        undone_next = "Edit all beats" if self.beat_edits.busy else undone_next
        for command, step in (("undo", undone_next), ("redo", editor.redo_name)):
            self._actions[command].setEnabled(bool(step))
            self._actions[command].setText(
                visible(f"{command.capitalize()}: {step}").removesuffix(": ").replace("&", "&&")
            )

    def discard(self) -> None:
        """Disconnect from the window's services and delete the widgets."""
        self._document.services.lanes_changed.disconnect(self._arrange)
        self.beat_edits.finish()
        self.stacker.set_active(False)
        self._clear_lanes()
        self.hide()
        self.deleteLater()

    def _add_plot(self, plot: LaneView) -> None:
        self._plots.addWidget(scrolling(plot))
        plot.hinted.connect(self.hinted)
        plot.menu_wanted.connect(self._show_menu)

    def _clear_lanes(self) -> None:
        for plot in (self._lane_view, self._beats_view):
            if plot:
                plot.clear_lanes()

    def _arrange(self) -> None:
        document, view = self._document, self._document.services.view
        self.stacker.set_active(view == "beats")
        had_focus = self._plots.isAncestorOf(self.focusWidget())
        self._clear_lanes()
        self._show_lanes(view)
        self._plots.setCurrentIndex(int(view == "beats"))
        self.overview.setVisible(view != "beats")
        if had_focus:
            self.view.setFocus()
        if view not in self.panels:
            self.panels[view] = self._make_panel(view)
            self._pages.addWidget(scrolling(self.panels[view]))
        self._pages.setCurrentIndex(list(self.panels).index(view))
        document.scores.set_active(view == "compare")
        if view == "separate" and not document.results.is_stopped(INTERACTIVE_METHOD):
            document.separator.start(urgent=True)

    def _show_lanes(self, view: View) -> None:
        if isinstance(plot := self.view, BeatsView):
            plot.arrange()
        else:
            plot.show_lanes(list(lanes_of(self._document, view)), gutter_px(view))

    def _make_panel(self, view: View) -> QWidget:
        """Make a view's side panel. This waits until it is first shown, which keeps opening a recording quick."""
        if view == "beats":
            return BeatsPanel(self._document, self.stacker, self.beat_edits, self._actions)
        if view == "separate":
            return SeparatePanel(self._document, self._workspace)
        if view == "compare":
            return ComparePanel(self._document, self._actions)
        if view == "raters":
            return RatersPanel(self._document, self._actions, self._workspace)
        return AnnotatePanel(self._document)

    def _follow_others(self) -> None:
        others, view = self._document.others, self._document.services.view
        if (others.references or others.raters) and view not in ("separate", "beats"):
            self._show_lanes(view)

    def _follow_working(self, method: str) -> None:
        services = self._document.services
        if services.view == "compare" and method in services.preferences.method_working:
            self._show_lanes("compare")

    def _show_menu(self, position: QPoint) -> None:
        if isinstance(view := self.view, BeatsView):
            menu = view.context_menu(self._actions, view.mapFromGlobal(position))
        else:
            menu = context_menu(self, self._document.session, self._actions)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(position)
