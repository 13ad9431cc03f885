"""What the dialogs share: their base class, a question with a few answers, and a field for a rate."""

import math
import re
from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QLineEdit, QMessageBox, QPushButton, QWidget

from phonomark._gui.toolkit.widgets import button, close_with, message_box


class Dialog(QDialog):
    """A dialog of the main window that fits the screen and is deleted when closed."""

    def __init__(self, parent: QWidget, title: str, width: int, height: int = 0) -> None:
        super().__init__(parent.window())
        close_with(parent, self)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        room = self.screen().availableSize()
        self.resize(min(width, room.width() - 20), min(height, room.height() - 50))

    def open(self) -> None:
        """Show the dialog as a modal window, and return at once.

        Qt's own `open` makes it window-modal, which macOS shows as a sheet that has no title bar and cannot be moved.
        """
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self.show()

    def event(self, event: QEvent) -> bool:
        # On macOS a window beside the main one shares its menus, so that A or F typed here would edit the marks there.
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and self._keeps(event):
            event.accept()
            return True
        return super().event(event)

    def close_button(self) -> QPushButton:
        """Return a button that closes the dialog, as Esc does."""
        return button("Close", self.reject)

    def _keeps(self, key: QKeyEvent) -> bool:
        """Tell whether a key belongs to this dialog, and must not act as one of the main window's shortcuts."""
        return not self.isModal() and not key.modifiers() & Qt.KeyboardModifier.ControlModifier


def ask(parent: QWidget, question: str, answers: Mapping[str, Callable[[], object]]) -> None:
    """Show a button for each answer, the first as the default, and Cancel."""
    box = message_box(parent.window(), question)
    actions = {box.addButton(text, QMessageBox.ButtonRole.AcceptRole): action for text, action in answers.items()}
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(next(iter(actions)))
    box.buttonClicked.connect(lambda clicked: actions[clicked]() if clicked in actions else None)
    close_with(parent, box)
    box.open()


class RateField(QLineEdit):
    """A rate in Hz. It starts empty unless there is a reason to suggest one, so that Enter never confirms a guess."""

    def __init__(self, name: str, rate_hz: float | None = None) -> None:
        super().__init__(f"{rate_hz:.10g}" if rate_hz else "")
        self.setAccessibleName(name)
        self.setMaximumWidth(120)

    @property
    def rate_hz(self) -> float | None:
        """The typed rate, with a dot or a comma and perhaps `Hz` or `kHz`; None if it is not a number above 0."""
        found = re.fullmatch(r"(\d+(?:[.,]\d*)?)(k?)(?:hz)?", "".join(self.text().lower().split()))
        value = float(found[1].replace(",", ".")) * (1000 if found[2] else 1) if found else 0.0
        return value if 0 < value < math.inf else None
