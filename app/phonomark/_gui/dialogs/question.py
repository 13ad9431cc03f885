"""A question with a few answers."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QMessageBox, QWidget

from phonomark._gui.toolkit.widgets import close_with, message_box


def ask(parent: QWidget, question: str, answers: Mapping[str, Callable[[], object]]) -> None:
    """Show a button for each answer, the first as the default, and Cancel."""
    box = message_box(parent.window(), question)
    actions = {box.addButton(text, QMessageBox.ButtonRole.AcceptRole): action for text, action in answers.items()}
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(next(iter(actions)))
    box.buttonClicked.connect(lambda clicked: actions[clicked]() if clicked in actions else None)
    close_with(parent, box)
    box.open()
