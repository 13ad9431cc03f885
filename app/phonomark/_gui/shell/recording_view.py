"""What shows one recording: its heading, overview, lanes, and the panel of the current view."""

from collections.abc import Callable, Iterator

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QSplitter, QStackedWidget, QWidget

from phonomark._gui.beats.commands import BeatCommands
from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.beats.view import BeatsView
from phonomark._gui.context.actions import Actions, Handlers, key_text
from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.context.preferences import UNAIDED_VIEWS, View
from phonomark._gui.document.document import Document
from phonomark._gui.document.results import INTERACTIVE_METHOD
from phonomark._gui.document.session import Session
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.handlers.accepting import AcceptCommands
from phonomark._gui.handlers.editing import EditCommands
from phonomark._gui.handlers.import_export import ImportExportCommands
from phonomark._gui.handlers.view import NavigationCommands
from phonomark._gui.lanes.lane import Lane
from phonomark._gui.lanes.overview import Overview
from phonomark._gui.lanes.pictures import EcgLane, RulerLane, WorkingLane
from phonomark._gui.lanes.spectrogram import SpectrogramLane
from phonomark._gui.lanes.strip import MethodLane, ReferenceLane, StripLane
from phonomark._gui.lanes.view import LaneView
from phonomark._gui.lanes.waveform import WaveformLane
from phonomark._gui.panels.annotate import AnnotatePanel
from phonomark._gui.panels.findings import FindingsPanel
from phonomark._gui.shell.toolbar import Heading
from phonomark._gui.toolkit.widgets import column, holder, scrolling, visible
from phonomark._model.marking.reshaping import items_to_relabel
from phonomark._model.marking.vocabulary import is_span
from phonomark._model.raters.consensus import vote_of
from phonomark_algorithms._core import FURTHER_LABELS, MAIN_LABELS, SOUND_LABELS, SPAN_LABELS, Label, Timed

_USUAL_GUTTER_PX, _COMPARE_GUTTER_PX = 76, 104
"""The width of the strip at the left that holds the lanes' names."""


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
        self.findings = FindingsPanel(document, actions, self._focus_plot)
        self.findings.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        side = column(self._pages, self.findings)
        side.setStretch(0, 1)
        splitter.addWidget(holder(side))
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([600, preferences.panel_width])
        splitter.splitterMoved.connect(lambda *_: setattr(preferences, "panel_width", self._pages.width()))
        layout = column(self.heading, splitter, margin=4)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        services.lanes_changed.connect(self._arrange)
        services.finding_wanted.connect(self._show_finding)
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
        editing, navigation = EditCommands(document), NavigationCommands(document, self.view)
        handlers: dict[str, Callable[[], object]] = {
            **navigation.handlers(),
            **ImportExportCommands(document, self.view).handlers(),
            **editing.handlers(),
            **AcceptCommands(document).handlers(),
            "findings": self.findings.toggle if document.services.view in UNAIDED_VIEWS else self._show_finding,
        }
        beats = BeatCommands(document, self.stacker, self.beat_edits, handlers)
        return beats.beats_view_handlers() if document.services.view == "beats" else beats.handlers()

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
        self._document.services.finding_wanted.disconnect(self._show_finding)
        self.beat_edits.finish()
        self.stacker.set_active(False)
        self._clear_lanes()
        self.hide()
        self.deleteLater()

    def _focus_plot(self) -> None:
        self.view.setFocus()

    def _show_finding(self, name: str = "") -> None:
        if self._document.services.view not in UNAIDED_VIEWS:
            self._document.services.view_wanted.emit("annotate")
        self.findings.open_form(name)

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
        had_focus = any(part.isAncestorOf(self.focusWidget()) for part in (self._plots, self.findings))
        self._clear_lanes()
        self._show_lanes(view)
        self._plots.setCurrentIndex(int(view == "beats"))
        self.overview.setVisible(view != "beats")
        self.findings.setVisible(view in UNAIDED_VIEWS)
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
        document = self._document
        if isinstance(plot := self.view, BeatsView):
            plot.arrange()
        elif view == "separate":
            from phonomark._gui.lihsd.part_lane import PartLane
            from phonomark._gui.lihsd.stack_lane import GUTTER_PX, StackLane

            above = (RulerLane(document), WaveformLane(document, stretch=0.6, overlays=False), StackLane(document))
            plot.show_lanes([*above, PartLane(document, "fundamental"), PartLane(document, "murmur")], GUTTER_PX)
        else:
            plot.show_lanes(
                list(_lanes_of(document, view)), _COMPARE_GUTTER_PX if view == "compare" else _USUAL_GUTTER_PX
            )

    def _make_panel(self, view: View) -> QWidget:
        """Make a view's side panel. It is not even imported before it is first shown, which keeps starting quick."""
        if view == "beats":
            from phonomark._gui.beats.panel import BeatsPanel

            return BeatsPanel(self._document, self.stacker, self.beat_edits, self._actions)
        if view == "separate":
            from phonomark._gui.lihsd.panel import SeparatePanel

            return SeparatePanel(self._document, self._workspace)
        if view == "compare":
            from phonomark._gui.panels.compare import ComparePanel

            return ComparePanel(self._document, self._actions)
        if view == "raters":
            from phonomark._gui.panels.raters import RatersPanel

            return RatersPanel(self._document, self._actions, self._workspace)
        panel = AnnotatePanel(self._document, self._focus_plot)
        panel.marks.setHidden(self.findings.is_open)  # The form needs its room.
        self.findings.opened.connect(panel.marks.setHidden)
        return panel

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
            menu = _context_menu(self, self._document.session, self._actions)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(position)


def _lanes_of(document: Document, view: View) -> Iterator[Lane]:
    """Make the lanes of a view, from top to bottom."""
    shown = document.services.preferences.shown
    yield RulerLane(document)
    yield WaveformLane(document, stretch=3.0, overlays=view == "compare")
    if "references" in shown or view == "compare":
        for reference in document.others.references:
            yield ReferenceLane(document, reference)
    if view in ("raters", "compare"):
        for name, work in document.others.raters.items():
            yield StripLane(
                document,
                name,
                "blind" if work.blind and not work.sighted else work.state,
                (vote_of(work) or work).marks,
            )
    if view == "compare":
        yield from _method_lanes(document)
    if document.ecg and "ecg" in shown:
        yield EcgLane(document, document.ecg)
    if "spectrogram" in shown and view != "compare":
        yield SpectrogramLane(document)


def _method_lanes(document: Document) -> Iterator[Lane]:
    lanes = document.services.lanes
    with_lane, with_working = lanes.switched_on("lane"), lanes.switched_on("working")
    for key, title in lanes.titles().items():
        if key in with_lane:
            yield MethodLane(document, key, title)
        if key in with_working and key in document.results.by_lane:
            for working in document.results.by_lane[key].working:
                yield WorkingLane(document, title, working)


def _context_menu(parent: QWidget, session: Session, actions: Actions) -> QMenu:
    """Return the menu under a right click, which offers only what fits the selection."""
    menu = QMenu(parent)
    selected: list[Timed] = [*session.selected_marks, *session.selected_proposals]
    labels = {item.label for item in selected}
    fits = {
        "accept": bool(session.selected_proposals),
        "delete": bool(selected),
        "swap": not labels.isdisjoint(SOUND_LABELS),
        "snap": not all(map(is_span, selected)),
        "repeat": bool(labels - {"unusable"}),
        "unsure": bool(selected),
        "ectopic": not labels.isdisjoint(("S1", "S2")),
    }

    def add_labels(target: QMenu, offered: tuple[Label, ...]) -> None:
        for label in offered:
            if text := _label_text(label, selected, has_stretch=session.time_range is not None):
                name = f"label_{label}"
                target.addAction(f"{text}\t{key_text(COMMANDS[name])}", actions[name].trigger)

    menu.addActions([actions[name] for name in ("accept", "delete") if fits[name]])
    menu.addSeparator()
    add_labels(menu, MAIN_LABELS)
    if selected or session.time_range:
        add_labels(further := menu.addMenu("Other labels"), FURTHER_LABELS)
        further.addAction(actions["own_label"])
    menu.addSeparator()
    menu.addActions([actions[name] for name in ("swap", "snap", "repeat", "unsure", "ectopic") if fits[name]])
    menu.addSeparator()
    menu.addActions([actions["play"], actions["undo"]])
    return menu


def _label_text(label: Label, selected: list[Timed], *, has_stretch: bool) -> str:
    """Say what the label's command would do to the selection; empty if it would change nothing."""
    if label in SPAN_LABELS and has_stretch:
        return f"Mark this stretch as {label}"
    renamed = items_to_relabel(selected, label, label_is_span=label in SPAN_LABELS)
    return f"Relabel as {label}" if any(item.label != label for item in renamed) else ""
