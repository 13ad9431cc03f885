"""The common path leaves out the libraries that take longest to load. The recording is synthetic."""

import subprocess
import sys

from tests.studies import record

SLOW = {"jinja2", "matplotlib", "numba", "pyqtgraph", "scipy.interpolate", "scipy.signal", "scipy.stats"}
UNTIL_THE_WAVEFORM = """
import os, sys
from phonomark._cli import main
from phonomark._gui.lanes.waveform import WaveformLane
WaveformLane.draw_plot = lambda *_: (print(*list(sys.modules), flush=True), os._exit(0))
main([sys.argv[1], "--rater", "ana"])
"""
ANALYZE = """
import sys
from phonomark._cli import main
assert main(["analyze", sys.argv[1], "--out", sys.argv[1] + ".results"]) == 0
print(*sys.modules)
"""


def modules_after(script, path):
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


def test_analysing_with_the_network_loads_none_of_them(tmp_path):
    loaded = modules_after(ANALYZE, record(tmp_path / "a.wav"))
    assert "phonomark_algorithms._methods.neural.network" in loaded
    assert not loaded & (SLOW | {"PySide6"})


def test_the_waveform_shows_before_any_of_them_is_loaded(tmp_path):
    loaded = modules_after(UNTIL_THE_WAVEFORM, record(tmp_path / "a.wav"))
    assert "PySide6.QtWidgets" in loaded
    assert not loaded & SLOW
