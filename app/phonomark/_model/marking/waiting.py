"""Commands that were given while the proposals were still being worked out."""

from collections import deque
from collections.abc import Callable

_Action = Callable[[], object]


class WaitingCommands:
    """Holds commands until the proposals are ready, and then runs them in the order given.

    A command that waits must do what it would have done at once, or else be dropped aloud. So its caller fixes the
    stretch or selection at the key press, an edit drops it, undo takes it back, and leaving waits for it.
    """

    def __init__(self, is_ready: Callable[[], bool], on_change: _Action = lambda: None) -> None:
        self._is_ready, self._on_change = is_ready, on_change
        self._commands: deque[tuple[str, _Action]] = deque()
        self._afterwards: deque[_Action] = deque()
        self.is_running = False
        """A command is being carried out, so an edit that happens now is its own."""

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self._commands]

    def run_or_wait(self, name: str, action: _Action) -> bool:
        """Run a command if it can run now, and tell whether it did."""
        self._commands.append((name, action))
        self.run_ready()
        self._on_change()
        return not self._commands

    def afterwards(self, action: _Action) -> None:
        """Run `action` once no command waits any more, whether they ran or were dropped."""
        self._afterwards.append(action)
        self.run_ready()

    def run_ready(self) -> None:
        """Run the commands whose turn has come."""
        if self.is_running:
            return
        while self._commands and self._is_ready():
            self.is_running = True
            try:
                self._commands.popleft()[1]()
            finally:
                self.is_running = False
                self._on_change()
        while self._afterwards and not self._commands:
            self._afterwards.popleft()()

    def take_back_last(self) -> str:
        """Drop the newest command, as undo does, and return its name."""
        name, _ = self._commands.pop()
        self._on_change()
        self.run_ready()
        return name

    def drop_all(self) -> list[str]:
        """Drop every command, and return their names."""
        names = self.names
        if names:
            self._commands.clear()
            self._on_change()
            self.run_ready()
        return names
