import multiprocessing
import sys

import numpy as np
import pytest

from phonomark._formats.audio import read_recording
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark
from phonomark._services.analysis.method_runner import checked_events
from phonomark._services.analysis.user_method import method_in_file
from phonomark_algorithms import CancelledError, Control, Event
from tests.studies import record
from tests.waiting import wait_until

HANG = "import pathlib\ndef segment(*_):\n    pathlib.Path(__file__).with_name('began').touch()\n    while True: pass\n"


@pytest.fixture
def run(tmp_path):
    """Return a function that runs `mine.py`, after saving other code in it if any is given."""
    recording, path = read_recording(record(tmp_path / "a.wav")), tmp_path / "mine.py"

    def run(code=None, control=None, timeout_s=120, encoding="utf-8"):
        if code:
            path.write_text(code, encoding)
        return method_in_file(path, timeout_s).segment(recording, None, control or Control()).events

    yield run
    method_in_file(path).unload()


def test_the_process_is_kept_until_the_file_or_its_neighbour_is_edited(run, tmp_path):
    (tmp_path / "helper.py").write_text("LABEL = 'S1'")
    code = """
from helper import LABEL
calls = []
def segment(samples, rate_hz):
    calls.append(print("é", samples.dtype, len(samples) / rate_hz))
    return [(LABEL, None, len(calls), None)]
"""
    assert [run(code, encoding="utf-16")[0].peak_s, run()[0].peak_s] == [1, 2]
    (tmp_path / "helper.py").write_text("LABEL = 'S2' ")
    assert run() == (Event("S2", 1, 1, 1),)
    assert "é float64 4.0" in method_in_file(tmp_path / "mine.py").log.read_text("utf-8")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def segment(x, rate_hz:\n", "line 1: SyntaxError"),
        ("def segmnet(x, rate_hz): pass", "defines no function segment"),
        ("import sys\ndef segment(x, rate_hz):\n    sys.exit('no licence')", "line 3: SystemExit: no licence"),
        pytest.param(
            "import os\ndef segment(x, rate_hz):\n    os.kill(os.getpid(), 9)",
            r"crashed \(killed",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="signals"),
        ),
    ],
)
def test_a_fault_is_told_in_one_line(run, code, message):
    with pytest.raises(PhonomarkError, match=message):
        run(code)


def test_a_hang_is_stopped_and_not_waited_for_again_and_again(run, tmp_path):
    (tmp_path / "mine.py").write_text(HANG)
    before = set(multiprocessing.active_children())
    for message in ("no answer within 0.1 s", "no answer within 0.1 s", "not run"):
        with pytest.raises(PhonomarkError, match=message):
            run(timeout_s=0.1)
    assert set(multiprocessing.active_children()) <= before


def test_cancelling_stops_a_hung_method(run, tmp_path):
    before = set(multiprocessing.active_children())
    with pytest.raises(CancelledError):
        run(HANG, Control(is_cancelled=(tmp_path / "began").exists))
    wait_until(lambda: set(multiprocessing.active_children()) <= before)


def test_rows_events_and_marks_are_taken_in_any_order():
    rows = [("s2", np.nan, np.float32(1.5), 9), Event("S1", -0.1, 0.2, 0.3, 0.9), Mark("murmur", 1.0, 0.9, 1.1)]
    rows.append(("S1", 1.8, 1.9, 9))
    assert checked_events(iter(rows), 2.0) == [
        Event("S1", 0, 0.2, 0.3, 0.9),
        Event("murmur", 0.9, 1.0, 1.1),
        Event("S2", 1.5, 1.5, 1.5),
        Event("S1", 1.8, 1.9, 2),
    ]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned nothing"),
        ({"S1": [0.1]}, "returned a dict"),
        ([0.1, 0.4], "row 1 of its answer is 0.1, not"),
        ([("S1", 0.1, 0.2, 0.3), ("S1", 0.1, 0.2)], "row 2"),
        ([(1, 0.1, 0.2, 0.3)], "has the label 1; choose from S1"),
        ([("S1", 100, 200, 300)], "times must be seconds"),
        ([("S1", 0.1, 0.3, 0.2)], "out of order"),
        ([("S1", 0.1, np.nan, 0.2)], "no peak"),
        ([Event("S1", 0.1, 0.2, 0.3, 95)], "between 0 and 1"),
    ],
)
def test_a_wrong_answer_is_refused(answer, message):
    with pytest.raises(Exception, match=message):
        checked_events(answer, 2.0)
