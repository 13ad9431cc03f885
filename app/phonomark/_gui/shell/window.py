"""The main window, which only assembles the parts."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QMainWindow,
    QMenu,
    QSplitter,
    QStackedWidget,
)

from phonomark._gui.context.actions import Actions
from phonomark._gui.context.preferences import load_preferences
from phonomark._gui.context.services import AppServices
from phonomark._gui.dialogs.base import ask
from phonomark._gui.dialogs.help import help_handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.handlers.out_and_back import OutAndBack
from phonomark._gui.handlers.signal_questions import SignalQuestions
from phonomark._gui.handlers.study import StudyCommands
from phonomark._gui.handlers.view import ViewCommands
from phonomark._gui.panels.work_list import WorkList
from phonomark._gui.shell.lookahead import Lookahead
from phonomark._gui.shell.recording_view import RecordingView
from phonomark._gui.shell.status import Notices, StatusBar
from phonomark._gui.shell.toolbar import ToolBar
from phonomark._gui.shell.welcome import Welcome, fill_recent_menu, give_first_hint
from phonomark._gui.toolkit.theme import apply_theme
from phonomark._gui.toolkit.widgets import column, holder
from phonomark_resources import ROOT

_ROOMY_PX = 1330
_FIRST_SIZE = QSize(1440, 860)


class MainWindow(QMainWindow):
    """Puts the toolbar, work list, notices and the open recording together, and binds the commands."""

    def __init__(self, rater: str | None = None, blind: bool = False) -> None:
        super().__init__()
        preferences = load_preferences()
        preferences.rater = rater or preferences.rater
        preferences.hide_names |= blind
        preferences.hide_proposals |= blind
        self.services = services = AppServices(self, preferences)
        apply_theme(services.theme)
        self.workspace = workspace = Workspace(services)
        self.lookahead = Lookahead(services, workspace)
        self.commands = Actions(self, workspace.once_open)
        self._study_commands = StudyCommands(self, services, workspace)
        self._view_commands = ViewCommands(services, workspace)
        self._signal_questions = SignalQuestions(self, services, workspace)
        self._out_and_back = OutAndBack(self, services, workspace)
        self.recording_view: RecordingView | None = None
        self._closing_anyway = False
        self._assemble()
        workspace.closing.connect(self._remove_recording_view)
        workspace.opened.connect(self.notices.clear)
        workspace.opened.connect(self._show_document)
        workspace.listed.connect(self._refresh)
        workspace.unclear.connect(self._signal_questions.ask)
        self._view_commands.changed.connect(self._refresh)
        self._view_commands.theme_changed.connect(self._recolour)
        services.view_wanted.connect(self._view_commands.show_view)
        self._recolour()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and self._keeps(event):
            event.accept()
            return True
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_width()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.workspace.open_paths([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        document = self.workspace.document
        if document and document.proposer.waiting.names and not self._closing_anyway:
            event.ignore()
            self.services.say("Quitting as soon as the proposals are ready for the keys that you pressed.")
            self.workspace.after_waiting(self.close)
            return
        if not self._closing_anyway and (problems := self.workspace.unsafe_at_exit()):
            event.ignore()
            question = "Some marks are not safely saved. Export them, or free some disk space, before you quit."
            ask(
                self,
                "\n\n".join([question, *problems[:3]]),
                {"Stay": lambda: None, "Quit and lose them": self._close_anyway},
            )
            return
        preferences = self.services.preferences
        preferences.geometry = bytes(self.saveGeometry().data())
        self.lookahead.close()
        self.workspace.close()
        self.services.close()
        event.accept()

    def _close_anyway(self) -> None:
        self._closing_anyway = True
        self.close()

    def _assemble(self) -> None:
        services, workspace, preferences = self.services, self.workspace, self.services.preferences
        self.setWindowIcon(QIcon(str(ROOT / "icon.svg")))
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.toolbar = ToolBar(services, self.commands, self._view_commands.show_form)
        self.addToolBar(self.toolbar)
        self.status = StatusBar(services, workspace, self.commands)
        self.setStatusBar(self.status)
        self.notices = Notices(services)
        self.work_list = WorkList(services, workspace)
        self.welcome = Welcome(services, workspace, self.commands)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.work_list)
        splitter.addWidget(holder(column(self.notices, self._pages)))
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([preferences.work_list_width, 1000])
        splitter.splitterMoved.connect(lambda width, _: setattr(preferences, "work_list_width", width))
        self.setCentralWidget(splitter)
        recent = QMenu("Open recent", self)
        recent.aboutToShow.connect(lambda: fill_recent_menu(recent, services, workspace))
        self.commands.menus["&File"].insertMenu(self.commands["record"], recent)
        if not self.restoreGeometry(QByteArray(preferences.geometry)):
            self.resize(self.screen().availableSize().boundedTo(_FIRST_SIZE))
            if self.size() != _FIRST_SIZE:
                self.setWindowState(Qt.WindowState.WindowMaximized)
        self.welcome.setFocus()

    def _keeps(self, event: QKeyEvent) -> bool:
        """Tell whether a key belongs to the control that has the focus, and not to a command."""
        focus = QApplication.focusWidget()
        if isinstance(focus, QAbstractButton):
            return event.key() == Qt.Key.Key_Space
        if event.key() == Qt.Key.Key_Escape and self.recording_view:
            self.recording_view.findings.close_form()
            self.recording_view.view.setFocus()
        takes_text = focus is not None and focus.testAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled)
        return takes_text and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)

    def _remove_recording_view(self) -> None:
        if self.recording_view:
            while (menu := QApplication.activePopupWidget()) and menu.close():
                pass  # Its choices were about this recording.
            self._pages.removeWidget(self.recording_view)
            self.recording_view.discard()
            self.recording_view = None

    def _show_document(self, document: Document | None) -> None:
        if document:
            in_list = self.work_list.table.hasFocus() and self.work_list.table.picked_by_key
            self.recording_view = RecordingView(document, self.commands, self.workspace)
            self.recording_view.hinted.connect(self.status.show_hint)
            self._pages.addWidget(self.recording_view)
            self._pages.setCurrentWidget(self.recording_view)
            if not in_list:
                self.recording_view.view.setFocus()
            give_first_hint(self.services)
        self.toolbar.follow(document)
        self.status.follow(document)
        self._refresh()

    def _refresh(self) -> None:
        document = self.workspace.document
        self.commands.bind(
            {
                "quit": self.close,
                **help_handlers(self),
                **self._signal_questions.handlers(),
                **self._out_and_back.handlers(),
                **self._study_commands.handlers(),
                **self._view_commands.handlers(),
                **(self.recording_view.handlers() if self.recording_view else {}),
            }
        )
        self._view_commands.tick(self.commands)
        self.toolbar.refresh()
        if self.recording_view:
            self.recording_view.show_history()
        self._fit_width()
        self.welcome.refresh()
        self.status.refresh()
        self.setWindowTitle(f"{document.title} – Phonomark" if document else "Phonomark")

    def _fit_width(self) -> None:
        narrow, services = self.width() < _ROOMY_PX, self.services
        self.toolbar.fit(self.width())
        wanted = len(self.workspace.entries) > 1 and "work_list" in services.preferences.shown
        self.work_list.setVisible(wanted and not (narrow and self.recording_view and services.view != "annotate"))

    def _recolour(self) -> None:
        apply_theme(self.services.theme)
        self.commands.colour_icons(self.services.theme)
        self.toolbar.recolour()
        self._remove_recording_view()
        self._show_document(self.workspace.document)
