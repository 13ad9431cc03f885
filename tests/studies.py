"""Small synthetic studies with marks files, and a method whose answers are known."""

from dataclasses import replace

import numpy as np

from phonomark._formats.audio import read_recording, write_wav
from phonomark._formats.store import open_store
from phonomark._model.marking.marks import Mark
from phonomark._services.analysis import analyzer as analysis
from phonomark_algorithms._core.types import Event, Segmentation
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._synthetic.simulate import simulate

BEATS = tuple(
    Mark(label, peak_s, round(peak_s - 0.05, 2), round(peak_s + 0.05, 2))
    for second in range(4)
    for label, peak_s in (("S1", second + 0.1), ("S2", second + 0.4))
)


def record(path, seed=0, duration_s=4.0):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_wav(path, simulate(duration_s=duration_s, rate_hz=1000, seed=seed).samples, 1000)
    return path


def rate(path, rater, marks=BEATS, state="finished", marks_folder=None, channel=None, **fields):
    """Save a rater's work as the window would, and return the marks file."""
    store = open_store(read_recording(path, channel), rater, marks_folder)
    report = store.save(replace(store.annotation, marks=tuple(marks), state=state, **fields))
    store.close()
    return report.path


def label(path, marks=BEATS):
    """Write labels beside a recording."""
    rows = "".join(f"{mark.label},{mark.start_s},{mark.peak_s},{mark.end_s}\n" for mark in marks)
    path.with_suffix(".csv").write_text("label,start_s,peak_s,end_s\n" + rows)


def always_find(monkeypatch, marks=BEATS):
    """Make every method find just these, and return the list in which the samples it was given gather."""
    events = tuple(Event(mark.label, mark.start_s, mark.peak_s, mark.end_s) for mark in marks)
    given = []

    def segment(samples, *_, **__):
        given.append(np.array(samples))
        return Segmentation(events, measure(events))

    monkeypatch.setattr(analysis, "segment", segment)
    return given
