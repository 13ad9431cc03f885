"""The R peaks of the open recording's ECG, found in the background."""

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from phonomark._gui.context.services import AppServices
from phonomark_algorithms import Control, Track, _core, _ecg


def readable_r_peaks_s(ecg: Track, control: Control) -> _core.Signal:
    """Return the R peaks, or none if the lead cannot be read. Run on a worker's thread, since it loads SciPy."""
    found = _ecg.find_r_peaks(ecg, control)
    return found.peaks_s if found.is_readable else np.zeros(0)


class RPeakFinder(QObject):
    """Holds the R peaks of one recording. `peaks_s` is empty until they are found, and without a readable ECG."""

    changed = Signal()

    def __init__(self, parent: QObject, services: AppServices, ecg: Track | None) -> None:
        super().__init__(parent)
        self._services = services
        self.peaks_s: _core.Signal = np.zeros(0)
        self.is_unreadable = False
        if ecg:
            # A moment later, so that the proposals are first in the queue.
            QTimer.singleShot(0, self, partial(self._find, ecg))

    def _find(self, ecg: Track) -> None:
        work = partial(readable_r_peaks_s, ecg)
        self._services.analysis.submit("Reading the ECG", work, self._keep, owner=self.parent(), urgent=True)

    def _keep(self, peaks_s: _core.Signal) -> None:
        self.peaks_s, self.is_unreadable = peaks_s, not len(peaks_s)
        self.changed.emit()
