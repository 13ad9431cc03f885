"""Starting the application."""

import ctypes
import gc
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent, QLibraryInfo, QTimer
from PySide6.QtGui import QImageReader
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from phonomark._gui.toolkit.widgets import message_box
from phonomark._services.system.faults import explained, one_line

_SWITCH_INTERVAL_S = 0.0005
_COLLECT_MS = 1000


def launch(paths: Sequence[Path], *, demo: bool, rater: str | None, blind: bool) -> int:
    """Open the main window, run until it is closed, and return the exit status."""
    gc.disable()  # Collecting in the midst of the imports takes long and finds nothing.
    from phonomark._gui.shell.window import MainWindow

    application = _application()
    application.setApplicationName("Phonomark")
    application.setDesktopFileName("phonomark")
    prepare_interpreter(application)
    window = MainWindow(rater, blind)
    sys.excepthook = ErrorDialogHook(window)
    for number in _closing_signals():
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    if paths:
        window.workspace.open_paths(paths)
    elif demo:
        window.commands["open_examples"].trigger()
    else:  # Beside a recording that is opening, this would only slow its waveform and proposals.
        QTimer.singleShot(0, window, window.services.load_methods)
    window.show()
    return application.exec()


def _application() -> QApplication:
    if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        # Qt asks Windows for its accent colour, and aborts under a Wine that has none to give.
        QApplication.setDesktopSettingsAware(False)
    return QApplication(["phonomark"])


def _closing_signals() -> list[signal.Signals]:
    """List the signals on which the window saves and closes: also a terminal's hang-up, unless that is ignored."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    return numbers


def prepare_interpreter(application: QApplication) -> None:
    """Make Python's threads and garbage collector safe and quick beside Qt."""
    # The window asks for the interpreter hundreds of times a frame, and by default may wait 5 ms each time.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # A collection that happens to start on a worker's thread would destroy widgets there, which crashes Qt.
    gc.disable()
    gc.freeze()
    timer = QTimer(application, interval=_COLLECT_MS)
    timer.timeout.connect(_collect_garbage)
    timer.start()


def _collect_garbage() -> None:
    counts = gc.get_count()
    gc.collect(2 if counts[2] > 10 else 1 if counts[1] > 5 else 0)


def show_startup_problem(problem: str) -> None:
    """Say in a box why the window did not open, where there is no console to say it in."""
    _kept = QApplication.instance() or _application()
    message_box(None, "Phonomark could not start.", problem).exec()


class ErrorDialogHook:
    """The exception hook: it logs an unexpected error and tells the user, one dialog at a time."""

    def __init__(self, window: QWidget) -> None:
        self._window = window
        self._box: QMessageBox | None = None
        self._seen: set[str] = set()

    def __call__(self, _kind: type[BaseException], error: BaseException, _traceback: TracebackType | None) -> None:
        if not isinstance(error, Exception):
            return
        message = one_line(explained(error))
        if self._box is None and message not in self._seen:
            self._seen.add(message)
            self._box = message_box(
                self._window,
                "Something went wrong that we did not expect. What shows as saved is safe, and you can carry on.",
                f"For a bug report: {message}",
            )
            self._box.finished.connect(lambda _: setattr(self, "_box", None))
            # The error may have come from painting, in the midst of which nothing may be shown.
            QTimer.singleShot(0, self._box.open)


def draw_window() -> None:
    """Build the main window and paint it off the screen, or raise. This is its part of the self-test."""
    from phonomark._gui.shell.window import MainWindow
    from phonomark._services.self_test.report import require

    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms")
    # Qt would abort without a word if its plugin were missing.
    for name in ("offscreen", {"win32": "windows", "darwin": "cocoa"}.get(sys.platform, "xcb")):
        require(any(plugins.glob(f"*q{name}.*")), f"Qt's {name} plugin is missing")
    application = QApplication.instance() or QApplication(["phonomark", "-platform", "offscreen"])
    require(b"svg" in QImageReader.supportedImageFormats(), "Qt's plugin for SVG icons is missing")
    window = MainWindow()
    try:
        picture = window.grab().toImage()
        shades = {picture.pixel(x, y) for x in range(0, picture.width(), 7) for y in range(0, picture.height(), 7)}
        require(len(shades) > 2, "the window is blank")
    finally:
        window.close()
        window.deleteLater()
        application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
