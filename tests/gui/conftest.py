import gc
import shutil
import sys

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtGui import QFont

from phonomark._formats.audio import write_wav
from phonomark._gui.context.preferences import Preferences
from phonomark_algorithms._jit import warm_up
from phonomark_algorithms._synthetic.simulate import simulate
from tests.gui.driver import Driver

QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Compile once, here: a window that is closed stops its own compiler, so the next would start again."""
    warm_up()


@pytest.fixture(scope="session", autouse=True)
def ordinary_font(qapp):
    """Off the screen on Windows, Qt takes whichever font it finds first."""
    if sys.platform == "win32":
        qapp.setFont(QFont(["DejaVu Sans", "Segoe UI"], 9))


@pytest.fixture
def start(qtbot):
    """Return a function that opens a window. Keywords set preferences; only the network runs unless they say more."""
    drivers = []

    def open_window(*paths, rater="ana", blind=False, **preferences):
        if not drivers or preferences:
            Preferences(**{"hint_seen": True, "method_lanes": set(), **preferences}).save()
        drivers.append(driver := Driver(qtbot.waitUntil, rater, blind))
        return driver.open(*paths) if paths else driver

    # As in the application: a collection on a worker's thread would destroy widgets there.
    gc.disable()
    yield open_window
    for driver in drivers:
        if driver.window.isVisible():
            driver.close()
        assert not driver.window.isVisible()
        driver.window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def synthetic(tmp_path):
    """Return a function that writes a synthetic recording, and gives its path and its true events."""

    def write(name="synthetic.wav", kind="normal", duration_s=6.0, **options):
        simulation, path = simulate(kind, duration_s=duration_s, **options), tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_wav(path, simulation.samples, simulation.rate_hz)
        return path, simulation.events

    return write


@pytest.fixture
def real(data, tmp_path):
    """Return a function that copies a real recording, with the files beside it, to where marks can be saved."""

    def copy(stem, folder="circor-dev"):
        for file in (data / folder).glob(f"{stem}.*"):
            shutil.copyfile(file, tmp_path / file.name)
        return tmp_path / f"{stem}.wav"

    return copy
