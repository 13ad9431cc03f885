"""Small makers of ordinary widgets. Text given to them is always shown as plain text, and passes blind mode."""

import html
from collections.abc import Callable, Iterable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

STRETCH = None
Item = QWidget | QLayout | None
_text_filter: Callable[[str], str] = str


def filter_text_with(text_filter: Callable[[str], str]) -> None:
    """Send the text of every label, button, tooltip and message box through a function, as blind mode does."""
    global _text_filter
    _text_filter = text_filter


def visible(text: str) -> str:
    """Return a text as it may be shown now."""
    return _text_filter(text)


def tooltip(text: str) -> str:
    """Return plain text as a tooltip. Qt reads one as HTML if it looks like it, and wraps long lines only then."""
    return f"<qt>{html.escape(visible(text)).replace(chr(10), '<br>')}</qt>" if text else ""


class _PlainLabel(QLabel):
    def __init__(self, text: str, kind: str) -> None:
        super().__init__(visible(text))
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("kind", kind)

    def setText(self, text: str) -> None:
        super().setText(visible(text))


def label(text: str = "", kind: str = "", *, wrap: bool = False, tip: str = "") -> QLabel:
    """Return a label of plain text. `kind` is "heading", "muted" or "problem" in the style sheet."""
    made = _PlainLabel(text, kind)
    made.setWordWrap(wrap)
    made.setToolTip(tooltip(tip))
    return made


class ElidedLabel(_PlainLabel):
    """One line that gives up its middle, or its end, instead of widening the window."""

    def __init__(self, text: str = "", kind: str = "", *, least_px: int = 60, keeps_end: bool = True) -> None:
        super().__init__(text, kind)
        self._least_px = least_px
        self._cut = Qt.TextElideMode.ElideMiddle if keeps_end else Qt.TextElideMode.ElideRight

    def minimumSizeHint(self) -> QSize:
        return QSize(min(self._least_px, self.sizeHint().width()), super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(self.text(), self._cut, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, shown)


def button(text: str, on_click: Callable[[], object], tip: str = "", *, primary: bool = False) -> QPushButton:
    """Return a push button. A click leaves the keyboard with the plot; Tab still reaches the button."""
    made = QPushButton(visible(text).replace("&", "&&"))
    made.setToolTip(tooltip(tip))
    made.setProperty("kind", "primary" if primary else "")
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: on_click())
    return made


def check_box(text: str, name: str, checked: bool, on_toggle: Callable[[bool], object]) -> QCheckBox:
    made = QCheckBox(text.replace("&", "&&"))
    made.setAccessibleName(name)
    made.setToolTip(tooltip(name))
    made.setChecked(checked)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: on_toggle(made.isChecked()))
    return made


class _Choice(QComboBox):
    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 28)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scroll the panel. A turn of the wheel on the way must not change an answer."""
        event.ignore()


def choice(name: str, options: Iterable[tuple[str, object]], on_pick: Callable[[], object]) -> QComboBox:
    """Return a drop-down list of (text, value). Only the user's own picks call `on_pick`."""
    made = _Choice()
    made.setAccessibleName(name)
    made.setToolTip(tooltip(name))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(6)
    for text, value in options:
        made.addItem(text, value)
    made.activated.connect(lambda _: on_pick())
    return made


def thin_bar(name: str) -> QProgressBar:
    made = QProgressBar(textVisible=False)
    made.setAccessibleName(name)
    made.setFixedHeight(7)
    return made


def pick(box: QComboBox, value: object) -> None:
    box.setCurrentIndex(max(box.findData(value), 0))


def row(*items: Item) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, 0)


def column(*items: Item, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin)


def holder(layout: QLayout) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    return made


def replaced(layout: QLayout, old: QWidget, content: QLayout) -> QWidget:
    """Put a holder of `content` in the place of `old`, and return it."""
    new = holder(content)
    layout.replaceWidget(old, new)
    old.hide()
    old.deleteLater()
    return new


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def message_box(parent: QWidget | None, text: str, more: str = "") -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.NoIcon, "Phonomark", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(visible(f"{text}\n\n{more}" if more else text))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def close_with(owner: QWidget, dialog: QDialog) -> None:
    """Close a dialog when the widget that opened it goes, as those of a recording do when another opens."""
    if not owner.isWindow():
        owner.destroyed.connect(dialog.reject)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _filled(layout: QBoxLayout, items: Iterable[Item], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for item in items:
        if item is STRETCH:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout
