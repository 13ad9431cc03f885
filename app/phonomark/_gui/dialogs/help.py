"""The Help menu's commands, the key sheet and the About box."""

import html
import sys
from collections.abc import Sequence

from PySide6.QtWidgets import QTextBrowser, QWidget

from phonomark._gui import dialogs
from phonomark._gui.context.actions import Handlers, key_texts
from phonomark._gui.context.commands import SECTIONS
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.toolkit.keys import native_keys
from phonomark._gui.toolkit.widgets import STRETCH, column, message_box, row
from phonomark._services.system.version import version

_MOUSE = (
    ("Click", "Place a mark on the nearest peak"),
    ("Shift+click", "Place it exactly there"),
    ("Click a flag", "Select it; Ctrl adds to the selection"),
    ("Double-click", "Accept a proposal"),
    ("Drag", "Move a peak or edge; select; draw a span"),
    ("Shift+drag", "Draw an edge out from a peak"),
    ("Wheel", "Zoom; Shift scrolls; Ctrl magnifies"),
    ("Right-drag", "Scroll"),
)
_MAC_TRACKPAD = ("Trackpad", "Two fingers scroll; a pinch or Alt zooms")
_IN_FINDINGS = (("1 to 9", "Answer, and go to the next"), ("0", "Clear the answer"), ("Up, Down", "Another finding"))
_COLUMNS = (
    ("Work through", "Listen", "In the findings"),
    ("Mark", "Edit"),
    ("View", "Move and select"),
    ("Mouse", "Files and help"),
)

_Sections = dict[str, Sequence[tuple[str, str]]]


def help_handlers(window: QWidget) -> Handlers:
    """Return what each command of the Help menu does."""
    return {
        "manual": lambda: _show_manual(window),
        "keys": lambda: KeySheet(window).show(),
        "self_test": lambda: dialogs.SelfTestDialog(window).open(),
        "about": lambda: show_about(window),
    }


def _show_manual(window: QWidget) -> None:
    """Open the manual beside the window, or bring it forward if it is open."""
    shown = [each for each in window.findChildren(dialogs.ManualDialog) if each.isVisible()]
    dialog = shown[0] if shown else dialogs.ManualDialog(window)
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()


class KeySheet(Dialog):
    """Help > All the keys: every shortcut of the command table, and what the mouse does."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "All the keys", 1320, 680)
        mouse = (*_MOUSE, _MAC_TRACKPAD) if sys.platform == "darwin" else _MOUSE
        sections: _Sections = {
            title: [(", ".join(key_texts(each)), each.text.rstrip("…")) for each in commands if each.keys]
            for title, commands in SECTIONS.items()
        }
        sections |= {"Mouse": [(how, native_keys(effect)) for how, effect in mouse], "In the findings": _IN_FINDINGS}
        cells = "".join(f"<td>{_table({title: sections[title] for title in titles})}</td>" for titles in _COLUMNS)
        self.page = QTextBrowser()
        self.page.setAccessibleName("All the keys")
        self.page.setHtml(f"<table width='100%' cellpadding='6'><tr>{cells}</tr></table>")
        self.setLayout(column(self.page, row(STRETCH, self.close_button()), margin=8))


def _table(sections: _Sections) -> str:
    rows = []
    for title, lines in sections.items():
        rows.append(f"<tr><td colspan='2' style='padding-top: 8px'><h3>{title}</h3></td></tr>")
        rows += [
            f"<tr><td><b><nobr>{html.escape(key)}</nobr></b>&nbsp;&nbsp;</td><td>{text}</td></tr>"
            for key, text in lines
        ]
    return f"<table cellpadding='1'>{''.join(rows)}</table>"


def show_about(parent: QWidget) -> None:
    """Show the version and the licence."""
    about = "A research tool, not a diagnostic device. Recordings leave this computer only when you send them."
    message_box(parent, f"Phonomark {version()}, under the MIT licence", about).open()
