"""The base class of the dialogs."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from phonomark._gui.toolkit.widgets import button, close_with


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
