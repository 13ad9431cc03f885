"""What a newcomer sees: the page shown while nothing is open, recent files, and the first hint."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLabel, QMenu, QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import STRETCH, column, holder, label, row
from phonomark_resources import ROOT

_HINT = (
    "Hollow flags are proposals; solid ones are your marks. Space plays, N goes to the next doubtful place, "
    "A accepts the rest, and F finishes and moves on. Every edit is saved. Press ? for all the keys."
)
_BLIND_HINT = "Click a sound to mark it: S1 and S2 alternate. Space plays, and F finishes and moves on."


def give_first_hint(services: AppServices) -> None:
    if not services.preferences.hint_seen:
        services.preferences.hint_seen = True
        services.notify(_BLIND_HINT if services.blind.proposals else _HINT)


def fill_recent_menu(menu: QMenu, services: AppServices, workspace: Workspace) -> None:
    menu.clear()
    for path in map(Path, services.preferences.recent):
        text = _recent_name(services, path) if services.blind.names else str(path)
        menu.addAction(text.replace("&", "&&"), partial(workspace.open_paths, [path]))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)


def _recent_name(services: AppServices, path: Path) -> str:
    """Name a recent study; in blind mode, by its place in the list."""
    if not services.blind.names:
        return path.name
    recent = list(map(Path, services.preferences.recent))
    number = recent.index(path) + 1 if path in recent else 0
    return "The study opened last" if number == 1 else f"Recent study {number}"


class Welcome(QWidget):
    """The page that shows while no recording is open."""

    def __init__(self, services: AppServices, workspace: Workspace, actions: Actions) -> None:
        super().__init__()
        self._services, self._workspace = services, workspace
        logo = QLabel()
        logo.setPixmap(QIcon(str(ROOT / "icon.svg")).pixmap(72, 72))
        title = label("Phonomark")
        title.setStyleSheet("font-size: 26px; font-weight: 600;")
        self.recent = ListTable(
            "Recent recordings and folders",
            [
                Column[Path]("Recent", partial(_recent_name, services)),
                Column[Path](
                    "In",
                    lambda path: "" if services.blind.names else str(path.parent),
                    colour=lambda _: services.theme.muted,
                ),
            ],
        )
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.activated.connect(lambda index: workspace.open_paths([self.recent.rows[index.row()]]))
        self.recent.clicked.connect(self.recent.activated)
        buttons = [actions.button(name) for name in ("open_files", "record", "open_examples")]
        words = column(STRETCH, title, label("Mark heart sounds, and compare methods against your marks."), STRETCH)
        layout = column(
            row(logo, words, STRETCH),
            row(actions.button("open_folder", primary=True), *buttons),
            label("You can also drop recordings or a folder here. They stay on this computer.", "muted"),
            self.recent,
            label("A research tool, not a diagnostic device.", "muted"),
        )
        layout.setSpacing(16)
        self._card = holder(layout)
        self._card.setMinimumWidth(500)
        self.setLayout(column(STRETCH, row(STRETCH, self._card, STRETCH), STRETCH))

    def refresh(self) -> None:
        paths = [Path(path) for path in self._services.preferences.recent]
        self.recent.set_rows(paths)
        self.recent.setVisible(bool(paths))
        self.recent.setFixedHeight((len(paths) + 1) * self.recent.verticalHeader().defaultSectionSize() + 8)
