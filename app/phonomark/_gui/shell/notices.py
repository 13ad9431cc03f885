"""Messages that stay above the lanes until they are dismissed or the recording changes."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from phonomark._gui.context.services import AppServices
from phonomark._gui.toolkit.widgets import button, column, label, row

_MOST = 3


class Notices(QWidget):
    """Shows up to three notices, each with a button to dismiss it and perhaps one that acts on it."""

    def __init__(self, services: AppServices) -> None:
        super().__init__()
        self._layout = column(margin=4)
        self.shown: dict[str, QFrame] = {}
        self.setLayout(self._layout)
        self.hide()
        services.noticed.connect(self._add)

    def clear(self, *_: object) -> None:
        for text in list(self.shown):
            self._remove(text)

    def _add(self, text: str, offer: str, action: Callable[[], object] | None) -> None:
        def take_offer() -> None:
            self._remove(text)
            if action:
                action()

        self._remove(text if text in self.shown or len(self.shown) < _MOST else next(iter(self.shown)))
        words = label(text, wrap=True)
        words.setAccessibleName(f"Notice: {text}")
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        words.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row(words, *([button(offer, take_offer, primary=True)] if offer else []))
        layout.addWidget(button("Dismiss", lambda: self._remove(text)))
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 5, 6, 5)
        frame = self.shown[text] = QFrame()
        frame.setProperty("kind", "notice")
        frame.setLayout(layout)
        self._layout.addWidget(frame)
        self.show()

    def _remove(self, text: str) -> None:
        if frame := self.shown.pop(text, None):
            frame.hide()
            frame.deleteLater()
        self.setVisible(bool(self.shown))
