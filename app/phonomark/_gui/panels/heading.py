"""The line above the lanes: which recording this is, and the three steps of the main job."""

from PySide6.QtWidgets import QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.widgets import STRETCH, ElidedLabel, choice, label, pick, row, tooltip
from phonomark_algorithms._methods import METHODS


class Heading(QWidget):
    """Shows the recording's name and facts, the choice of channel and proposer, and the main job's buttons."""

    def __init__(self, document: Document, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._document, self._workspace = document, workspace
        services, recording = document.services, document.recording
        self.facts = ElidedLabel(kind="muted", least_px=1, keeps_end=False)
        self.proposer = choice(
            "The method whose proposals you see",
            [*((method.title, name) for name, method in METHODS.items()), ("None", "")],
            self._choose_proposer,
        )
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
        self._refresh()

    def _refresh(self) -> None:
        document = self._document
        minutes, seconds = divmod(round(document.recording.duration_s), 60)
        length = f"{minutes} min {seconds} s" if minutes else f"{document.recording.duration_s:.1f} s"
        state = document.session.annotation.state
        facts = (length, f"{document.recording.identity.rate_hz / 1000:g} kHz", state, *document.comments)
        self.facts.setText("  ·  ".join(facts))
        self.facts.setToolTip(tooltip("\n".join(facts)))
        pick(self.proposer, document.services.preferences.proposer)

    def _choose_proposer(self) -> None:
        self._document.propose_from(self.proposer.currentData())

    def _choose_channel(self) -> None:
        self._workspace.open_recording(self._document.recording.path, self.channel.currentData())
