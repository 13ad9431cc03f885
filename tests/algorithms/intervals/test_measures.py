import random

import pytest

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core.types import Event, Measures
from phonomark_algorithms._intervals.measures import measure


def beats(times_s):
    """S1 of 100 ms, 200 ms of systole, S2 of 80 ms."""
    return [
        event
        for t in times_s
        for event in (Event("S1", t, t + 0.05, t + 0.1), Event("S2", t + 0.3, t + 0.34, t + 0.38))
    ]


def test_intervals_of_a_steady_heart_in_any_order():
    events = beats([0.8 * k for k in range(8)])
    random.Random(0).shuffle(events)
    found = measure(events)
    assert (found.heart_rate_bpm, found.t11_s, found.t12_s) == pytest.approx((75, 0.8, 0.29))
    assert (found.t1_ms, found.t2_ms) == pytest.approx((100, 80))
    assert (found.murmur_ms, found.murmur_location) == (None, None)


def test_what_cannot_be_measured_is_none():
    assert measure([]) == Measures()
    assert measure([Mark("S1", 1.0)]) == Measures()
    assert measure([Mark("S1", 1.0), Mark("S1", 1.0), Mark("murmur", 2.0, 1.9, 2.1)]) == Measures()
    assert measure([Mark("S1", 1.0), Mark("S2", 1.25), Mark("S1", 2.0)]) == Measures(60, None, None, 1.0, 0.25)


def test_missed_beats_do_not_slow_the_rate():
    assert measure(beats([0, 1, 3, 4, 6])).t11_s == pytest.approx(1)


def test_s2_gives_the_rate_where_s1_is_seldom_found():
    events = [event for event in beats(range(10)) if event.label == "S2" or event.peak_s % 2 < 1]
    assert measure(events).t11_s == pytest.approx(1)


def test_no_interval_runs_across_unusable_time():
    events = [*beats([0, 1.4, 2.4, 3.8]), Event("unusable", 0.5, 0.9, 1.3), Event("unusable", 2.9, 3.3, 3.7)]
    assert measure(events).t11_s == pytest.approx(1)


@pytest.mark.parametrize(
    ("spans", "length_ms", "location"),
    [
        ([(0.0, 0.2)], 100, "systole"),
        ([(0.1, 0.14)], 40, "systole"),
        ([(0.0, 0.135)], None, "none"),
        ([(0.4, 0.6)], 200, "diastole"),
        ([(0.4, 0.5)], None, "none"),
        ([(0.2, 0.58)], 300, "both"),
    ],
)
def test_a_murmur_counts_from_a_fifth_of_its_phase_without_the_sounds(spans, length_ms, location):
    murmurs = [Event("murmur", k + a, k + a, k + b) for k in range(5) for a, b in spans]
    found = measure(beats(range(5)) + murmurs)
    assert (found.murmur_ms, found.murmur_location) == (pytest.approx(length_ms), location)
