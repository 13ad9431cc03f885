"""Real sound of any length, and a real window, for the speed benchmarks."""

import time
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from phonomark._formats.audio import read_recording, write_wav
from phonomark._gui.context.preferences import Preferences
from phonomark._gui.shell.launch import prepare_interpreter
from tests.gui.driver import Driver

RATE_HZ = 4000


def write_sound(data: Path, path: Path, duration_s: float, first: int = 0) -> Path:
    """Join recordings of circor-dev, from the one numbered `first` on, until they fill `duration_s`."""
    pieces, missing = [], round(duration_s * RATE_HZ)
    for source in cycle(sorted((data / "circor-dev").glob("*.wav"))[first:]):
        pieces.append(read_recording(source).samples[:missing])
        if not (missing := missing - len(pieces[-1])):
            break
    write_wav(path, np.concatenate(pieces), RATE_HZ)
    return path


def open_window(**preferences: object) -> Driver:
    if QApplication.instance() is None:
        prepare_interpreter(QApplication(["benchmark"]))
    Preferences(hint_seen=True, **preferences).save()
    return Driver(_wait_until)


def timed_s(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _wait_until(condition: Callable[[], bool], timeout: int) -> None:
    """Wait for as long as it takes."""
    while not condition():
        loop = QEventLoop()
        QTimer.singleShot(3, loop.quit)
        loop.exec()
