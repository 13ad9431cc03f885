import math

import mir_eval
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core.types import Event
from phonomark_algorithms._scoring import (
    CURVE_TOLERANCES_MS,
    Counts,
    Score,
    compare,
    confidence_intervals,
    marked_spans,
    roc_auc,
    tolerance_counts,
)


def sound(label, peak_s, before_s=0.05, after_s=0.05):
    return Event(label, peak_s - before_s, peak_s, peak_s + after_s)


def beats(count):
    return [each for k in range(count) for each in (sound("S1", k + 0.1), sound("S2", k + 0.4))]


def test_identical_input_is_perfect():
    perfect = dict.fromkeys(("f1", "centre_f1", "sensitivity", "precision", "flawless", "qp", "cp", "accuracy"), 100)
    errors = dict.fromkeys(("edge_error_ms", "ts1_ms", "ts2_ms", "fnr", "fpr", "der"), 0)
    assert compare(beats(4), beats(4)).figures() == perfect | errors


def test_empty_input():
    nothing = compare([], [])
    assert (nothing.f1, nothing.qp, nothing.cp, nothing.der, nothing.outcomes) == (None, None, None, None, ())
    all_missed = compare(beats(2), [])
    assert (all_missed.f1, all_missed.qp, all_missed.cp, all_missed.fnr, all_missed.precision) == (0, 0, 0, 100, None)
    all_false = compare([], beats(2))
    assert (all_false.f1, all_false.qp, all_false.counts.false) == (0, None, 4)
    assert set(Score.pooled([]).figures().values()) == {None}


@pytest.mark.parametrize("bad", [sound("S1", math.nan), sound("S1", math.inf), Event("S2", 2.0, 1.5, 1.0)])
def test_impossible_times_are_refused(bad):
    with pytest.raises(ValueError, match="a sound"):
        compare([bad], [])
    with pytest.raises(ValueError, match="a sound"):
        compare([], [bad])


def test_a_backward_annotated_span_is_refused():
    with pytest.raises(ValueError, match="annotated span"):
        compare([], [], [(2, 1)])


def test_a_miss_a_swap_and_a_false_sound_worked_by_hand():
    found = beats(6)
    found[11] = sound("S1", 5.4)
    found.append(sound("S1", 2.7))
    del found[0]
    result = compare(beats(6), found, [(0, 6)])
    errors = [(outcome.kind, outcome.time_s) for outcome in result.outcomes if outcome.kind != "hit"]
    assert errors == [("miss", 0.1), ("false", 2.7), ("swapped", 5.4)]
    assert result.f1 == pytest.approx(100 * 20 / (12 + 12))
    assert result.qp == pytest.approx(100 * math.sqrt(11 / 12 * 11 / 12))
    # The miss spoils cycle 1, the false sound 3 and 4, and the swap 6.
    assert result.cp == pytest.approx(100 * 2 / 6)
    assert (result.fnr, result.fpr, result.der) == pytest.approx((100 / 12, 100 / 48, 100 / 30))
    assert result.accuracy == pytest.approx(100 * 29 / 30)
    assert result.flawless == 0


def test_qp_of_the_published_lung_sound_test():
    assert compare(beats(11), beats(11)[1:]).qp == pytest.approx(97.7, abs=0.05)


def test_termini_add_both_edges_whatever_their_sign():
    result = compare(beats(1), [sound("S1", 0.1, 0.06, 0.02), sound("S2", 0.4, 0.05, 0.07)])
    assert (result.ts1_ms, result.ts2_ms, result.edge_error_ms) == pytest.approx((40, 20, 15))


@pytest.mark.parametrize(("peak_s", "f1", "centre_f1"), [(1.059, 100, 100), (1.069, 100, 0), (1.071, 0, 0)])
def test_the_reach_of_each_rule(peak_s, f1, centre_f1):
    result = compare([sound("S1", 1.0)], [sound("S1", peak_s)])
    assert (result.f1, result.centre_f1, result.qp) == (f1, centre_f1, 0)


def test_matching_is_one_to_one_and_takes_the_nearest():
    near, far = sound("S1", 1.01), sound("S1", 0.97)
    result = compare([sound("S1", 1.0)], [far, near])
    assert [(outcome.kind, outcome.found) for outcome in result.outcomes] == [("false", far), ("hit", near)]


def test_bare_gold_peaks_give_no_figure_that_needs_edges():
    result = compare([Mark(each.label, each.peak_s + 0.04) for each in beats(3)], beats(3))
    assert (result.f1, result.qp, result.cp) == (100, 100, 100)
    assert (result.edge_error_ms, result.ts1_ms, result.fnr, result.accuracy) == (None, None, None, None)


def test_unusable_and_unannotated_time_is_left_out():
    gold = [*beats(6), Mark("unusable", 2.5, 2.0, 3.0)]
    found = [each for each in beats(4) if not 2 < each.peak_s < 3] + [sound("S1", 2.7), sound("S2", 4.7)]
    result = compare(gold, found, [(0, 4)])
    assert (result.counts.gold, result.counts.cycles, result.f1, result.cp, result.der) == (6, 3, 100, 100, 0)


@pytest.mark.parametrize("seed", range(5))
def test_f1_is_mir_evals_on_bare_peaks(seed):
    rng = np.random.default_rng(seed)
    gold_s = 1 + np.cumsum(rng.uniform(0.15, 0.6, 200))
    found_s = np.sort(np.r_[gold_s[:170] + rng.normal(0, 0.04, 170), rng.uniform(1, gold_s[-1], 50)])
    f1, precision, recall = mir_eval.onset.f_measure(gold_s, found_s, window=0.06)
    result = compare([Mark("S1", t) for t in gold_s], [Mark("S1", t) for t in found_s])
    assert (result.f1, result.precision, result.sensitivity) == pytest.approx((100 * f1, 100 * precision, 100 * recall))


def test_pooling_weighs_sounds_and_not_recordings():
    pooled = Score.pooled([compare(beats(9), beats(9)), compare(beats(1), [])])
    assert (pooled.sensitivity, pooled.flawless) == (90, 50)


def test_marked_spans_end_where_the_rater_stopped():
    marks = [each for each in beats(10) if not 3 < each.peak_s < 7]
    assert np.array(marked_spans(marks)) == pytest.approx(np.array([(0, 2.51), (6.99, 9.51)]))
    assert marked_spans([]) == []


def test_roc_auc():
    assert roc_auc([3, 2], [2, 1]) == 0.875
    assert (roc_auc([1, 2], [1, 2]), roc_auc([0], [1]), roc_auc([], [1])) == (0.5, 0, None)
    high, low = np.random.default_rng(0).integers(0, 9, (2, 50))
    assert roc_auc(high, low) == pytest.approx(mannwhitneyu(high, low).statistic / 2500)
    with pytest.raises(ValueError, match="NaN"):
        roc_auc([math.nan], [1])


def test_intervals_are_as_wide_as_the_number_of_people_allows():
    # Half of 100 people are all right and half all wrong: 50 ± 9.8, however many sounds each has.
    people = [Score(Counts(gold=500, hits=500 * (k % 2))) for k in range(100)]
    assert confidence_intervals(people)["sensitivity"] == pytest.approx((40.2, 59.8), abs=1.3)
    assert confidence_intervals(people[:1]) == {}


def test_sounds_found_without_edges_have_no_edge_error_and_no_figures_by_time():
    score = compare(beats(4), [Mark(each.label, each.peak_s) for each in beats(4)])
    assert (score.f1, score.edge_error_ms, score.ts1_ms, score.fnr, score.der) == (100, None, None, None, None)


def test_the_tolerance_curve_steps_up_at_each_sounds_error_and_gives_centre_f1_at_60_ms():
    found = [sound("S1", 0.125), sound("S2", 0.455), sound("S1", 1.195), sound("S1", 1.4), sound("S2", 9.0)]
    hits, false = tolerance_counts(beats(2), found, [(0, 2)])
    assert dict(zip(CURVE_TOLERANCES_MS, hits, strict=True)) == {
        tolerance_ms: sum(tolerance_ms > error_ms for error_ms in (25, 55, 95)) for tolerance_ms in CURVE_TOLERANCES_MS
    }
    assert set(hits + false) == {4}
    counts, at_60_ms = compare(beats(2), found, [(0, 2)]).counts, CURVE_TOLERANCES_MS.index(60)
    assert (hits[at_60_ms], false[at_60_ms]) == (counts.centre_hits, counts.centre_false)
