"""The two rows of controls above the lanes: the window's toolbar, and the open recording's heading."""

from collections.abc import Callable
from typing import get_args

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPixmap
from PySide6.QtWidgets import QComboBox, QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from phonomark._gui.context.actions import Actions, key_text
from phonomark._gui.context.commands import COMMANDS
from phonomark._gui.context.preferences import View
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.document.playback import RECORDING
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.panels.add_lane import AddLaneMenu
from phonomark._gui.toolkit.theme import icon
from phonomark._gui.toolkit.widgets import STRETCH, ElidedLabel, choice, holder, label, pick, row, tooltip
from phonomark._services.analysis.segmenters import Segmenter
from phonomark_algorithms._core import BUILT_IN_LABELS, MAIN_LABELS
from phonomark_algorithms._display import FORM_TITLES, SoundForm
from phonomark_algorithms._methods import METHODS

_ICONS_ONLY = ("record", "undo", "redo", "loop")
_NARROWING_STEPS = (
    ("words", "export_marks"),
    ("words", "open_folder"),
    ("words", "play"),
    ("icon", *(f"label_{label}" for label in MAIN_LABELS)),
    ("button", "record", "undo", "redo"),
    ("button", "open_folder", "export_marks"),
    ("button", "loop", "slow"),
    ("button", "label_S3", "label_S4"),
    ("button", "label_unusable"),
)
"""What the buttons of a narrow toolbar give up, in this order. The menus still have it all."""


class ToolBar(QToolBar):
    """The row of buttons under the menus, which drops words and then buttons as the window narrows."""

    def __init__(self, services: AppServices, actions: Actions, show_form: Callable[[SoundForm], None]) -> None:
        super().__init__("Tools", movable=False, iconSize=QSize(18, 18))
        self.setObjectName("tools")
        self._services, self._actions = services, actions
        self._document: Document | None = None
        self._buttons: dict[str, QToolButton] = {}
        self._slots: dict[str, QAction] = {}
        self._fitted_px = (0, 0)
        forms = [(title, form) for form, title in FORM_TITLES.items()]
        tip = f"The form in which the sound is drawn and played  ({key_text(COMMANDS['next_form'])})"
        self.form = choice(tip, forms, lambda: show_form(self.form.currentData()))
        self.form.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.more = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        self.more.setCheckable(True)
        self.more.setFixedWidth(self.fontMetrics().horizontalAdvance("wheeze ▾") + 14)
        self.more.setToolTip("More labels: A2 and P2, click, snap, rub and the study's own")
        self.more.setMenu(QMenu(self, toolTipsVisible=True))
        self._add("open_folder", "export_marks", "record", "undo", "redo")
        self._after_files = self.addSeparator()
        self._add("play", "loop", "slow")
        self.addWidget(self.form)
        self.addSeparator()
        self._add(*(f"label_{label}" for label in MAIN_LABELS))
        self.addWidget(self.more)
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
            document.playback.changed.connect(self.refresh)
        self._show_tool()

    def refresh(self) -> None:
        playing = bool(self._document and self._document.playback.playing)
        self._actions["play"].setIconText("Pause" if playing else "Play")
        self._actions["play"].setIcon(icon("pause" if playing else "play", self._services.theme.text))
        pick(self.form, self._services.preferences.form)

    def fit(self, width_px: int) -> None:
        """Shrink the toolbar until it fits the width. It is measured, since fonts and Qt releases differ."""
        if (width_px, self.sizeHint().width()) == self._fitted_px:
            return
        for steps in range(len(_NARROWING_STEPS) + 1):
            self._narrow(steps)
            if self.sizeHint().width() <= width_px:
                break
        self._fitted_px = (width_px, self.sizeHint().width())
        self.more.menu().clear()
        names = (*(f"label_{label}" for label in BUILT_IN_LABELS), "own_label", "unsure", "ectopic")
        self.more.menu().addActions([self._actions[name] for name in names if not self._has_button(name)])
        self._show_tool()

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

    def _has_button(self, name: str) -> bool:
        return name in self._slots and self._slots[name].isVisible()

    def _show_tool(self) -> None:
        """Check the chosen label's button. More stands for a label that has none."""
        chosen = self._document.tool.label if self._document else ""
        self._actions.choose("label_", chosen)
        self.more.setChecked(bool(chosen) and not self._has_button(f"label_{chosen}"))
        metrics = self.fontMetrics()
        name = metrics.elidedText(chosen, Qt.TextElideMode.ElideRight, metrics.horizontalAdvance("wheeze")).replace(
            "&", "&&"
        )
        self.more.setText(f"{name if self.more.isChecked() else 'More'} ▾")


class Heading(QWidget):
    """Shows the recording's name and facts, the choice of channel and proposer, and the main job's buttons."""

    def __init__(self, document: Document, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._document, self._workspace = document, workspace
        services, recording = document.services, document.recording
        self.facts = ElidedLabel(kind="muted", least_px=1, keeps_end=False)
        self.proposer = choice("The method whose proposals you see", (), self._choose_proposer)
        self._own_sources = AddLaneMenu(self, document, self._propose_from_own).own_sources()
        names = () if services.blind.names else recording.channel_names
        channels = ((names[at] if names else f"Channel {at + 1}", at) for at in range(recording.channel_count))
        self.channel = choice("The channel to work on", channels, self._choose_channel)
        pick(self.channel, recording.identity.channel)
        self.source = choice("What you hear: the recording, or a part of it", (), self._choose_source)
        self.source.setMinimumContentsLength(9)
        layout = row(ElidedLabel(document.title, "heading", least_px=120), self.facts)
        layout.setContentsMargins(4, 0, 0, 0)
        if recording.channel_count > 1:
            layout.addWidget(self.channel)
        layout.addWidget(self.source)
        if services.blind.proposals:
            steps = row(label("Blind mode", "heading"))
        elif services.adjudicating:
            steps = row(label("You are editing the consensus", "heading"), actions.button("next_doubt"))
        else:
            buttons = (actions.button("next_doubt"), actions.button("accept_all"))
            steps = row(label("Proposals", "muted"), self.proposer, *buttons)
        self._while_open = holder(steps)
        self._while_locked = holder(row(label("Locked", "heading"), actions.button("reopen")))
        self._finish = actions.button("finish", primary=True)
        layout.addLayout(row(STRETCH, self._while_open, self._while_locked, self._finish), 1)
        self.setLayout(layout)
        for signal in (document.session.edited, document.proposer.changed):
            signal.connect(self._refresh)
        for signal in (document.playback.changed, document.results.changed, services.lanes_changed):
            signal.connect(self._show_sources)
        services.lanes_changed.connect(self._list_proposers)
        self._refresh()
        self._show_sources()

    def _refresh(self) -> None:
        document, recording, is_locked = (
            self._document,
            self._document.recording,
            self._document.session.editor.is_locked,
        )
        minutes, seconds = divmod(round(recording.duration_s), 60)
        length = f"{minutes} min {seconds} s" if minutes else f"{recording.duration_s:.1f} s"
        facts = (length, f"{recording.identity.rate_hz / 1000:g} kHz", document.session.annotation.state)
        self.facts.setText("  ·  ".join((*facts, *document.comments)))
        self.facts.setToolTip(tooltip("\n".join((*facts, *document.comments, *recording.warnings))))
        self._list_proposers()
        self._while_open.setVisible(not is_locked)
        self._while_locked.setVisible(is_locked)
        self._finish.setText(f"{'Next' if is_locked else 'Finish'}  ({key_text(COMMANDS['finish'])})")

    def _show_sources(self, _method: str = "") -> None:
        """Offer the parts in the views that draw them, and in the others only to get back to the recording."""
        playback = self._document.playback
        _fill(self.source, {name: name for name in playback.tracks()}, playback.source)
        self.source.setVisible(self._document.services.view in ("separate", "compare") or playback.source != RECORDING)

    def _choose_source(self) -> None:
        self._document.playback.choose_source(self.source.currentData())

    def _list_proposers(self) -> None:
        """List the built-in methods, the study's added lanes, and the ways to bring a method of one's own."""
        lanes = self._document.services.lanes
        titles = lanes.titles() | {name: method.title for name, method in METHODS.items()} | {"": "None"}
        _fill(self.proposer, titles | {text: text for text in self._own_sources}, lanes.proposer)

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


def _fill(box: QComboBox, titles: dict[str, str], chosen: str) -> None:
    if list(titles) != [box.itemData(at) for at in range(box.count())]:
        box.clear()
        for key, title in titles.items():
            box.addItem(title, key)
    pick(box, chosen)
