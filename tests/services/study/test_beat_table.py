import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import span
from phonomark._services.study.beat_table import beat_rows
from phonomark_algorithms import measure


def test_every_cell_of_a_fully_marked_beat_and_of_a_bare_one():
    marks = [
        Mark("S1", 0.3, 0.25, 0.35),
        span("murmur", 0.33, 0.5),
        Mark("click", 0.43),
        Mark("S2", 0.61, 0.58, 0.68, unsure=True, ectopic=True),
        Mark("A2", 0.6),
        Mark("P2", 0.655),
        Mark("S4", 0.98),
        Mark("S1", 1.1, 1.05),
    ]
    first, last = beat_rows(marks, 1.5, np.array([0.24, 0.7]))
    assert first.cells == {
        "beat": 1,
        "start_s": 0.25,
        "end_s": 1.05,
        "s1_start_s": 0.25,
        "s1_peak_s": 0.3,
        "s1_end_s": 0.35,
        "s2_start_s": 0.58,
        "s2_peak_s": 0.61,
        "s2_end_s": 0.68,
        "t1_ms": 100,
        "t2_ms": 100,
        "systole_ms": 230,
        "diastole_ms": 370,
        "t11_s": 0.8,
        "t12_s": 0.31,
        "heart_rate_bpm": 75,
        "long_cycle": 0,
        "split_ms": 55,
        "murmur_location": "systole",
        "systolic_murmur_ms": 150,
        "diastolic_murmur_ms": 0,
        "r_peak_s": 0.24,
        "r_to_s1_ms": 60,
        "r_to_s1_start_ms": 10,
        "ectopic": 1,
        "unsure": 1,
        "other_labels": "A2|P2|click",
        "s1_to_click_ms": 130,
        "s2_to_snap_ms": None,
        "s2_to_s3_ms": None,
        "s4_to_s1_ms": None,
    }
    assert {name: cell for name, cell in last.cells.items() if cell is not None} == {
        "beat": 2,
        "start_s": 1.05,
        "end_s": 1.5,
        "s1_start_s": 1.05,
        "s1_peak_s": 1.1,
        "ectopic": 0,
        "unsure": 0,
        "other_labels": "S4",
        "s4_to_s1_ms": 120,
    }


def test_a_beat_before_a_gap_lasts_one_usual_cycle_and_a_span_is_named_in_each_beat_it_touches():
    marks = [*(Mark("S1", peak_s) for peak_s in (0.02, 1.02, 2.02, 9.02)), span("rub", 0.5, 1.5), Mark("S3", 6.0)]
    rows = [row.cells for row in beat_rows(marks, 20.0)]
    assert [(row["start_s"], row["end_s"]) for row in rows] == [(0, 0.97), (0.97, 1.97), (1.97, 2.97), (8.97, 9.97)]
    assert [row["t11_s"] for row in rows] == [1, 1, None, None]
    assert [row["other_labels"] for row in rows] == ["rub", "rub", None, None]


def test_a_sound_with_one_edge_has_no_length():
    marks = [Mark("S1", 1.0, 1.0, 1.06), Mark("S2", 1.3, 1.25, 1.35)]
    (row,) = beat_rows(marks, 2.0)
    assert [row.cells[name] for name in ("s1_start_s", "s1_end_s", "t1_ms", "systole_ms")] == [None, 1.06, None, 190]
    assert (measure(marks).t1_ms, round(measure(marks).t2_ms)) == (None, 100)


def test_a_murmur_in_a_diastole_that_no_s1_closes_is_not_called_none():
    marks = [mark for n in range(3) for mark in (Mark("S1", n), Mark("S2", n + 0.3), span("murmur", n + 0.4, n + 0.9))]
    assert [row.cells["murmur_location"] for row in beat_rows(marks, 4.0)] == ["diastole", "diastole", None]


def test_a_beat_ends_where_unusable_time_begins():
    marks = [*(Mark("S1", peak_s) for peak_s in (1.0, 2.0, 3.0)), span("unusable", 1.5, 1.9)]
    assert [row.span for row in beat_rows(marks, 5.0)] == [(0.95, 1.5), (1.95, 2.95), (2.95, 3.95)]
