from dataclasses import replace

import numpy as np
import pytest

from phonomark_algorithms import Event, measure
from phonomark_algorithms._intervals import NONE, BeatTable


def sound(label, peak_s, reach_s=0.02):
    return Event(label, peak_s - reach_s, peak_s, peak_s + reach_s)


def beats(*starts_s):
    return [sound(label, start_s + delay_s) for start_s in starts_s for label, delay_s in (("S1", 0), ("S2", 0.3))]


def parts(s1_s, split_s):
    return [sound("A2", s1_s + 0.3, 0.01), sound("P2", s1_s + 0.3 + split_s, 0.01)]


def test_the_split_is_signed_and_belongs_to_its_own_beat():
    items = [*beats(1, 2, 3, 4), *parts(1, 0.04), *parts(2, -0.03), sound("A2", 3.3), *parts(4, 0.05)]
    assert BeatTable(items).splits_ms == pytest.approx([40, -30, np.nan, 50], nan_ok=True)
    assert measure(items).split_ms == pytest.approx(40)
    assert replace(measure(items), split_ms=None) == measure(beats(1, 2, 3, 4))


def test_parts_of_different_beats_make_no_split():
    assert measure([*beats(1, 2), sound("A2", 1.3), sound("P2", 2.3)]).split_ms is None


def test_a2_and_p2_stand_for_an_s2_that_is_not_marked():
    measures = measure([sound("S1", 1), *parts(1, 0.04), sound("S1", 2), *parts(2, 0.04)])
    assert (measures.t12_s, measures.t2_ms, measures.split_ms) == pytest.approx((0.3, 60, 40))


def test_a_cycle_is_not_closed_across_a_missed_s1_or_unusable_time_and_a_pause_is_flagged():
    items = [*beats(0, 1, 2), sound("S2", 3.3), *beats(4, 5, 7, 8), Event("unusable", 4.5, 4.6, 4.7)]
    table = BeatTable(items)
    assert table.peaks_s(table.next_s1) == pytest.approx([1, 2, np.nan, np.nan, 7, 8, np.nan], nan_ok=True)
    assert table.s1_s[table.is_long].tolist() == [5]
    assert table.peaks_s(table.phase("diastole")[0]) == pytest.approx([0.3, 1.3, 3.3, 7.3])


def test_nothing_and_lone_sounds():
    assert BeatTable([]).count == BeatTable([sound("S2", 1), sound("P2", 1)]).count == 0
    table = BeatTable([sound("S1", 1)])
    assert (table.s2.tolist(), table.next_s1.tolist(), table.is_whole.tolist()) == ([NONE], [NONE], [False])


def test_sounds_in_unusable_time_are_no_beats():
    assert BeatTable([*beats(0, 1, 2), Event("unusable", 0.9, 1.2, 1.5)]).s1_s.tolist() == [0, 2]


def test_a_part_stands_for_its_s2_and_one_far_from_any_is_a_stray():
    table = BeatTable([sound("S1", 1), *parts(1, 0.04), *beats(2), sound("P2", 2.7)])
    assert [table.item(index).label for index in table.s2] == ["A2", "S2"]
    assert table.peaks_s(table.stray_parts).tolist() == [2.7]


@pytest.mark.parametrize("count", [5, 8, 15, 40])
@pytest.mark.parametrize(("pattern_s", "bpm"), [((0.5, 1.0), 80), ((1.1, 0.55), 72.7), ((0.8, 0.5, 1.1), 75)])
def test_the_rate_of_bigeminy_and_trigeminy_is_that_of_a_count(pattern_s, bpm, count):
    items = beats(*np.cumsum(np.resize(pattern_s, count)))
    assert not BeatTable(items).is_long.any()
    assert measure(items).heart_rate_bpm == pytest.approx(bpm, abs=0.1 if len(pattern_s) == 2 else 3)


@pytest.mark.parametrize("pattern_s", [(0.45, 0.45, 1.3), (0.8, 0.8, 1.6), (0.8, 0.8, 0.8, 1.6), (1.1, 1.1, 2.2)])
def test_a_pause_that_returns_at_a_fixed_period_counts(pattern_s):
    items = beats(*np.cumsum([0, *pattern_s * 6]))
    assert measure(items).heart_rate_bpm == pytest.approx(60 / np.mean(pattern_s), rel=0.03)


def test_the_rate_of_atrial_fibrillation_is_that_of_a_count():
    rhythms = 0.35 + np.random.default_rng(0).gamma(2, 0.17, (40, 25))
    errors = [measure(beats(0, *np.cumsum(each))).heart_rate_bpm * each.mean() / 60 - 1 for each in rhythms]
    assert np.median(np.abs(errors)) < 0.015
    assert np.quantile(errors, 0.9) < 0.08


def test_a_false_beat_does_not_change_the_rate():
    assert measure(beats(*range(12), 4.5)).heart_rate_bpm == pytest.approx(60)


def test_the_times_to_a_click_snap_s3_and_s4():
    delays_s = {"click": 0.12, "snap": 0.38, "S3": 0.45, "S4": -0.09}
    found = measure([*beats(1, 2, 3), *(sound(label, n + delays_s[label]) for label in delays_s for n in (1, 2))])
    times_ms = found.s1_to_click_ms, found.s2_to_snap_ms, found.s2_to_s3_ms, found.s4_to_s1_ms
    assert times_ms == pytest.approx((120, 80, 150, 90))


def test_a_further_sound_in_the_wrong_phase_has_no_time():
    assert measure([*beats(1, 2), sound("click", 1.4), sound("S3", 1.2), sound("S4", 1.25)]) == measure(beats(1, 2))
