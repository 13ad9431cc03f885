"""Light and dark colours, and the line icons in them. A label's colour always comes with a name or a shape."""

import zlib
from dataclasses import dataclass
from functools import cache
from itertools import product

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from phonomark_algorithms._core import LABELS, Label
from phonomark_resources import ROOT

_ICON_SIZES_PX = (16, 18, 36, 54)


class LabelColours(dict[Label, str]):
    """The colour of each label. A study's own label gets one of `spare`, the same on every computer."""

    def __init__(self, built_in: dict[Label, str], spare: tuple[str, ...]) -> None:
        super().__init__(built_in)
        self._spare = spare

    def __missing__(self, label: Label) -> str:
        return self._spare[zlib.crc32(label.encode(errors="replace")) % len(self._spare)]


@dataclass(frozen=True)
class Theme:
    """The colours of the window and its lanes."""

    window: str
    surface: str
    line: str
    grid: str
    text: str
    muted: str
    wave: str
    accent: str
    on_colour: str
    doubt: str
    error: str
    labels: LabelColours
    series: tuple[str, ...]


LIGHT = Theme(
    window="#f2f4f7",
    surface="#ffffff",
    line="#d3d9e0",
    grid="#edf0f4",
    text="#1c2530",
    muted="#5d6a79",
    wave="#33404f",
    accent="#0a66b0",
    on_colour="#ffffff",
    doubt="#d98e00",
    error="#c2185b",
    labels=LabelColours(
        {label: facts.light for label, facts in LABELS.items()},
        spare=("#4a56a8", "#8f3f97", "#2f6f5e", "#3d6680"),
    ),
    series=("#00845f", "#b0578a", "#a86a00", "#7a5cc7", "#0072b2", "#c85400"),
)
DARK = Theme(
    window="#1b2027",
    surface="#12161b",
    line="#353e49",
    grid="#1e252d",
    text="#e4e9ef",
    muted="#9aa7b5",
    wave="#c3cedb",
    accent="#56b4e9",
    on_colour="#10141a",
    doubt="#f0c443",
    error="#ff7aa8",
    labels=LabelColours(
        {label: facts.dark for label, facts in LABELS.items()},
        spare=("#9aa5f5", "#d995e0", "#86c7b3", "#8fb8d0"),
    ),
    series=("#3cc9a0", "#e39ac4", "#f0c443", "#ae98f0", "#56b4e9", "#f5934a"),
)


def tint(colour: str, opacity: float) -> QColor:
    """Return a colour made translucent."""
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def small_font(*, bold: bool = False) -> QFont:
    """Return the font of flags, captions and scales."""
    font = QFont()
    font.setPixelSize(11)
    font.setBold(bold)
    return font


def theme_named(name: str) -> Theme:
    """Return "light" or "dark"; any other name follows the desktop."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    return {"light": LIGHT, "dark": DARK}.get(name, DARK if system_is_dark else LIGHT)


def apply_theme(theme: Theme) -> None:
    """Colour the whole application."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    sheet = _style_sheet(theme)
    if application.styleSheet() != sheet:
        application.setStyle("Fusion")
        application.setPalette(_palette(theme))
        application.setStyleSheet(sheet)


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window))
    for colour, roles in (
        (theme.window, (role.Window, role.Button, role.AlternateBase)),
        (theme.surface, (role.Base, role.ToolTipBase)),
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        (theme.on_colour, (role.HighlightedText,)),
        (theme.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, tint(theme.muted, 0.6))
    return palette


def _style_sheet(theme: Theme) -> str:
    wash = tint(theme.accent, 0.16).name(QColor.NameFormat.HexArgb)
    return f"""
        QToolBar {{ border: none; border-bottom: 1px solid {theme.line}; padding: 3px 6px; spacing: 2px; }}
        QToolBar::separator {{ background: {theme.line}; width: 1px; margin: 5px 6px; }}
        QToolButton {{ border: 1px solid transparent; border-radius: 5px; padding: 3px 5px; }}
        QToolButton:hover, QPushButton:hover {{ background: {wash}; }}
        QToolButton:checked {{ background: {wash}; border-color: {theme.accent}; }}
        QToolButton:focus, QPushButton:focus {{ border: 1px dashed {theme.text}; }}
        QToolButton::menu-indicator {{ image: none; }}
        QPushButton {{ background: {theme.surface}; border: 1px solid {theme.line}; border-radius: 5px;
                       padding: 4px 10px; }}
        QPushButton:default:enabled, QPushButton[kind="primary"]:enabled {{
            background: {theme.accent}; border-color: {theme.accent}; color: {theme.on_colour}; }}
        QLabel[kind="heading"] {{ font-weight: 600; }}
        QLabel[kind="muted"] {{ color: {theme.muted}; }}
        QLabel[kind="problem"] {{ color: {theme.error}; font-weight: 600; }}
        QFrame[kind="notice"] {{ background: {wash}; border-radius: 5px; }}
        QTableView, QListView, QPlainTextEdit {{ border: 1px solid {theme.line}; border-radius: 4px;
            selection-background-color: {wash}; selection-color: {theme.text}; }}
        QHeaderView::section {{ background: {theme.surface}; color: {theme.muted}; border: none;
            border-bottom: 1px solid {theme.line}; padding: 3px 4px; }}
        QHeaderView[showSortIndicator="true"]::section {{ padding-right: 12px; }}
        QCheckBox::indicator:unchecked {{ border: 1px solid {theme.muted}; background: {theme.surface};
            width: 12px; height: 12px; }}
        QComboBox[kind="answer"]:focus {{ background: {theme.accent}; color: {theme.on_colour}; }}
        QLineEdit {{ border: 1px solid {theme.line}; border-radius: 3px; padding: 2px; }}
        QLineEdit:focus {{ border-color: {theme.accent}; }}
        QTabWidget::pane {{ border: none; border-top: 1px solid {theme.line}; }}
        QTabBar::tab {{ padding: 5px 9px; border-bottom: 2px solid transparent; color: {theme.muted}; }}
        QTabBar::tab:selected {{ border-bottom-color: {theme.accent}; color: {theme.text}; }}
        QProgressBar {{ background: {theme.line}; border: none; border-radius: 3px; }}
        QProgressBar::chunk {{ background: {theme.accent}; border-radius: 3px; }}
        QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
        QSplitter::handle {{ background: {theme.window}; }}
        QStatusBar {{ border-top: 1px solid {theme.line}; }}
        QStatusBar::item {{ border: none; }}
        QToolTip {{ background: {theme.surface}; color: {theme.text}; border: 1px solid {theme.line}; padding: 4px; }}
    """


@cache
def icon(name: str, colour: str) -> QIcon:
    """Return the named icon drawn in `colour`, with a faded form for disabled commands."""
    drawing = (ROOT / "icons" / f"{name}.svg").read_bytes().replace(b"currentColor", colour.encode())
    made = QIcon()
    for size, (mode, opacity) in product(_ICON_SIZES_PX, ((QIcon.Mode.Normal, 1.0), (QIcon.Mode.Disabled, 0.3))):
        picture = QPixmap(size, size)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setOpacity(opacity)
            QSvgRenderer(drawing).render(painter)
        made.addPixmap(picture, mode)
    return made
