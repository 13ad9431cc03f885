"""Qt actions made from the command table. A command is enabled while it has a handler."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QPushButton

from phonomark._gui.context.commands import ASKING_ABOUT_A_RECORDING, COMMANDS, MENUS, Command
from phonomark._gui.toolkit.keys import native_keys, shortcut_text
from phonomark._gui.toolkit.theme import Theme, icon
from phonomark._gui.toolkit.widgets import button

Handlers = Mapping[str, Callable[[], object]]

# macOS moves these to the application's menu. Left to guess from their text, Qt would move others too.
_MENU_ROLES = {"quit": QAction.MenuRole.QuitRole, "about": QAction.MenuRole.AboutRole}


def key_texts(command: Command) -> list[str]:
    """Return the command's keys as this platform writes them."""
    return list(dict.fromkeys(map(shortcut_text, command.keys)))


def key_text(command: Command) -> str:
    return next(iter(key_texts(command)), "")


class Actions:
    """The window's menus and their actions, looked up by command name."""

    def __init__(self, window: QMainWindow, once_open: Callable[[Callable[[], object]], None]) -> None:
        self._once_open = once_open
        self._handlers: Handlers = {}
        self._actions = {name: self._make(command, window) for name, command in COMMANDS.items()}
        window.addActions(list(self._actions.values()))  # So that a key works whether or not a menu lists it.
        self.menus: dict[str, QMenu] = {}
        for title, groups in MENUS.items():
            menu = self.menus[title] = window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for group in groups:
                menu.addSeparator()
                menu.addActions([self[name] for name in group.split()])

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def bind(self, handlers: Handlers) -> None:
        """Replace all handlers, and enable only the commands that have one."""
        self._handlers = handlers
        for name, action in self._actions.items():
            action.setEnabled(name in handlers)

    def choose(self, prefix: str, choice: str) -> None:
        """Check one of the commands that start with `prefix`, and none of the others."""
        for name, action in self._actions.items():
            if name.startswith(prefix):
                action.setChecked(name == prefix + choice)

    def colour_icons(self, theme: Theme) -> None:
        """Redraw the icons in the theme's text colour."""
        for name, command in COMMANDS.items():
            if command.icon:
                self[name].setIcon(icon(command.icon, theme.text))

    def button(self, name: str, *, primary: bool = False) -> QPushButton:
        """Return a button for a command, showing its key if that is a letter."""
        action, key = self[name], key_text(COMMANDS[name])
        text = f"{action.iconText()}  ({key})" if len(key.removeprefix("Shift+")) == 1 else action.iconText()
        made = button(text, action.trigger, native_keys(COMMANDS[name].tip), primary=primary)
        made.setEnabled(action.isEnabled())
        action.enabledChanged.connect(made.setEnabled)
        return made

    def _make(self, command: Command, window: QMainWindow) -> QAction:
        action = QAction(command.text, window)
        action.setShortcuts([QKeySequence(key) for key in command.keys])
        action.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
        action.setMenuRole(_MENU_ROLES.get(command.name, QAction.MenuRole.NoRole))
        action.setCheckable(command.checkable)
        action.setIconText(command.short or command.text.rstrip("…"))
        action.setIconVisibleInMenu(False)
        action.setEnabled(False)
        # A held key must not finish one recording after another.
        action.setAutoRepeat(command.name not in ("finish", "give_up", "accept_all", "play", "findings"))
        tip, key = native_keys(command.tip) or command.text.rstrip("…"), key_text(command)
        action.setToolTip(f"{tip}  ({key})" if key else tip)
        action.triggered.connect(partial(self._run, command.name))
        return action

    def _run(self, name: str, _checked: bool = False) -> None:
        if COMMANDS[name].checkable:
            # The handler decides what is checked; it may first ask a question.
            self[name].toggle()
        if name in ASKING_ABOUT_A_RECORDING:
            self._once_open(partial(self._handle, name))
        else:
            self._handle(name)

    def _handle(self, name: str) -> None:
        if handler := self._handlers.get(name):
            handler()
