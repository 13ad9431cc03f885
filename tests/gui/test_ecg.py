"""The ECG lane, on a real adult's recording."""

import numpy as np
import pytest

from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.lanes.pictures import EcgLane


@pytest.mark.parametrize(
    ("changes", "note"),
    [({}, "The R peaks settle S1 and the names"), ({"use_ecg": False}, "The proposals do not use the ECG")],
)
def test_the_lane_shows_r_peaks_and_whether_the_proposals_follow_them(start, real, qtbot, changes, note):
    app = start(real("a0002", "adult-ecg"), setups={"neural": MethodSetup("robust", changes)})
    qtbot.waitUntil(lambda: app.lane(EcgLane).note == note, timeout=60_000)
    assert np.median(np.diff(app.document.r_peaks.peaks_s)) == pytest.approx(0.76, abs=0.02)
