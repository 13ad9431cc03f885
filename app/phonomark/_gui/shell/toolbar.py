"""The two rows of controls above the lanes: the window's toolbar, and the open recording's heading."""

from typing import get_args

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPixmap
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.context.preferences import View
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.panels.add_lane import AddLaneMenu
from phonomark._gui.toolkit.icons import icon
from phonomark._gui.toolkit.widgets import STRETCH, ElidedLabel, choice, label, pick, row, tooltip
from phonomark._services.analysis.segmenters import Segmenter
from phonomark_algorithms._core import MAIN_LABELS
from phonomark_algorithms._methods import METHODS

_LISTENING = (
    ("filter_none", "filter_bell", "filter_diaphragm", "filter_laptop"),
    ("slow", "quarter_speed"),
    ("louder", "quieter"),
)
_ICONS_ONLY = ("record", "undo", "redo", "loop")
_NARROWING_STEPS = (
    ("words", "open_folder", "export_marks", "play"),
    ("icon", *(f"label_{label}" for label in MAIN_LABELS)),
    ("button", "record", "undo", "redo"),
    ("button", "open_folder", "export_marks"),
    ("button", "loop", "slow"),
    ("button", "label_S3", "label_S4"),
    ("button", "label_unusable"),
)
"""What the buttons of a narrow toolbar give up, in this order. The menus and keys still have it all."""


class ToolBar(QToolBar):
    """The row of buttons under the menus, which drops words and then buttons as the window narrows."""

    def __init__(self, services: AppServices, actions: Actions) -> None:
        super().__init__("Tools", movable=False, iconSize=QSize(18, 18))
        self.setObjectName("tools")
        self._services, self._actions = services, actions
        self._document: Document | None = None
        self._buttons: dict[str, QToolButton] = {}
        self._slots: dict[str, QAction] = {}
        self.source = choice("What you hear: the recording, or a part of it", (), self._choose_source)
        self.source.setMinimumContentsLength(8)
        self._sound = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        self._sound.setToolTip("Filters, laptop speakers, speed and loudness")
        self._sound.setAccessibleName("Listening")
        self._sound.setMenu(menu := QMenu(self))
        menu.setToolTipsVisible(True)
        for group in _LISTENING:
            menu.addSeparator()
            menu.addActions([actions[name] for name in group])
        self._add("open_folder", "export_marks", "record", "undo", "redo")
        self._after_files = self.addSeparator()
        self._add("play", "loop", "slow")
        self.addWidget(self._sound)
        self.addWidget(self.source)
        self.addSeparator()
        self._add(*(f"label_{label}" for label in MAIN_LABELS))
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self._add(*(f"view_{view}" for view in get_args(View)))
        actions["quarter_speed"].toggled.connect(self._show_speed)

    def follow(self, document: Document | None) -> None:
        """Show the chosen label and the playing state of this recording from now on."""
        self._document = document
        if document:
            document.tool.changed.connect(self._show_tool)
            for signal in (document.playback.changed, document.results.changed):
                signal.connect(self._show_listening)
        self._show_tool()
        self._show_listening()

    def fit(self, width_px: int) -> None:
        """Shrink the toolbar until it fits the width. It is measured, since fonts and Qt releases differ."""
        for steps in range(len(_NARROWING_STEPS) + 1):
            self._narrow(steps)
            if self.sizeHint().width() <= width_px:
                return

    def _narrow(self, steps: int) -> None:
        """Apply the first `steps` entries of `_NARROWING_STEPS`."""
        style, lost = Qt.ToolButtonStyle, {(part, name) for part, *names in _NARROWING_STEPS[:steps] for name in names}
        for name, made in self._buttons.items():
            if name in _ICONS_ONLY or ("words", name) in lost:
                made.setToolButtonStyle(style.ToolButtonIconOnly)
            elif ("icon", name) in lost:
                made.setToolButtonStyle(style.ToolButtonTextOnly)
            else:
                made.setToolButtonStyle(style.ToolButtonTextBesideIcon)
            self._slots[name].setVisible(("button", name) not in lost)
        self._after_files.setVisible(self._slots["open_folder"].isVisible())
        # Wide enough for "Pause", so that nothing shifts when playing starts.
        self._buttons["play"].setMinimumWidth(0 if steps else self.fontMetrics().horizontalAdvance("Pause") + 44)

    def recolour(self) -> None:
        """Draw the icons again in the present theme."""
        theme = self._services.theme
        self._sound.setIcon(icon("sliders", theme.text))
        for name in MAIN_LABELS:
            swatch = QPixmap(10, 10)
            swatch.fill(QColor(theme.labels[name]))
            self._actions[f"label_{name}"].setIcon(QIcon(swatch))

    def _add(self, *names: str) -> None:
        for name in names:
            made = self._buttons[name] = QToolButton()
            made.setDefaultAction(self._actions[name])
            made.setIconSize(self.iconSize())
            made.setAccessibleName(self._actions[name].text())
            self._slots[name] = self.addWidget(made)

    def _show_speed(self, is_quarter: bool) -> None:
        """Let the one speed button stand for quarter speed while that is on, so that it shows and can be ended."""
        button, old = self._buttons["slow"], self._actions["slow" if is_quarter else "quarter_speed"]
        self._actions["quarter_speed"].setIconText("¼×")
        button.setDefaultAction(self._actions["quarter_speed" if is_quarter else "slow"])
        button.removeAction(old)

    def _show_tool(self) -> None:
        self._actions.choose("label_", self._document.tool.label if self._document else "")

    def _show_listening(self, _method: str = "") -> None:
        playback = self._document.playback if self._document else None
        playing = bool(playback and playback.playing)
        self._actions["play"].setIconText("Pause" if playing else "Play")
        self._actions["play"].setIcon(icon("pause" if playing else "play", self._services.theme.text))
        names = list(playback.tracks()) if playback else []
        if names != [self.source.itemText(index) for index in range(self.source.count())]:
            self.source.clear()
            for name in names:
                self.source.addItem(name, name)
        self.source.setEnabled(bool(playback))
        pick(self.source, playback and playback.source)

    def _choose_source(self) -> None:
        if self._document:
            self._document.playback.choose_source(self.source.currentData())


class Heading(QWidget):
    """Shows the recording's name and facts, the choice of channel and proposer, and the main job's buttons."""

    def __init__(self, document: Document, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._document, self._workspace = document, workspace
        services, recording = document.services, document.recording
        self.facts = ElidedLabel(kind="muted", least_px=1, keeps_end=False)
        self.proposer = choice("The method whose proposals you see", (), self._choose_proposer)
        self._own_sources = AddLaneMenu(self, document, self._propose_from_own).own_sources()
        names = () if services.blind else recording.channel_names
        channels = ((names[at] if names else f"Channel {at + 1}", at) for at in range(recording.channel_count))
        self.channel = choice("The channel to work on", channels, self._choose_channel)
        pick(self.channel, recording.identity.channel)
        layout = row(ElidedLabel(document.title, "heading", least_px=120), self.facts)
        layout.setContentsMargins(4, 0, 0, 0)
        if recording.channel_count > 1:
            layout.addWidget(self.channel)
        if services.blind:
            steps = row(STRETCH, label("Blind mode", "heading"))
        elif services.adjudicating:
            steps = row(STRETCH, label("You are editing the consensus", "heading"), actions.button("next_doubt"))
        else:
            buttons = (actions.button("next_doubt"), actions.button("accept_all"))
            steps = row(STRETCH, label("Proposals", "muted"), self.proposer, *buttons)
        steps.addWidget(actions.button("finish", primary=True))
        layout.addLayout(steps, 1)
        self.setLayout(layout)
        document.session.edited.connect(self._refresh)
        document.proposer.changed.connect(self._refresh)
        services.lanes_changed.connect(self._list_proposers)
        self._refresh()

    def _refresh(self) -> None:
        document = self._document
        minutes, seconds = divmod(round(document.recording.duration_s), 60)
        length = f"{minutes} min {seconds} s" if minutes else f"{document.recording.duration_s:.1f} s"
        state = document.session.annotation.state
        facts = (length, f"{document.recording.identity.rate_hz / 1000:g} kHz", state, *document.comments)
        self.facts.setText("  ·  ".join(facts))
        self.facts.setToolTip(tooltip("\n".join(facts)))
        self._list_proposers()

    def _list_proposers(self) -> None:
        """List the built-in methods, the study's added lanes, and the ways to bring a method of one's own."""
        lanes, box = self._document.services.lanes, self.proposer
        titles = lanes.titles() | {name: method.title for name, method in METHODS.items()} | {"": "None"}
        titles |= {text: text for text in self._own_sources}
        if list(titles) != [box.itemData(at) for at in range(box.count())]:
            box.clear()
            for key, title in titles.items():
                box.addItem(title, key)
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0))
        pick(box, lanes.proposer)

    def _choose_proposer(self) -> None:
        if ask := self._own_sources.get(self.proposer.currentData()):
            self._list_proposers()
            ask()
        else:
            self._document.propose_from(self.proposer.currentData())

    def _propose_from_own(self, segmenter: Segmenter, _to_be_set: bool) -> None:
        self._document.propose_from(self._document.services.lanes.add(segmenter))
        self._document.services.lanes_changed.emit()

    def _choose_channel(self) -> None:
        self._workspace.open_recording(self._document.recording.path, self.channel.currentData())
