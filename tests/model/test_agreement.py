import mir_eval
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonomark._model.marking.marks import Mark
from phonomark._model.raters.adjudication import adjudicate
from phonomark._model.raters.agreement import Agreement, agreement

ANNA = [Mark(label, k + offset_s) for k in range(3) for label, offset_s in (("S1", 0.1), ("S2", 0.4))]
# Four alike (10, 20, 30 and 20 ms later), one renamed, one missed and one more.
BEN = [Mark("S1", 0.11), Mark("S2", 0.42), Mark("S1", 1.13), Mark("S2", 1.42), Mark("S2", 2.1), Mark("S3", 2.6)]


def test_two_raters_worked_by_hand():
    result = agreement({"anna": ANNA, "ben": BEN})
    assert (result.matched, result.renamed, result.unmatched) == (4, 1, 2)
    assert result.f1 == pytest.approx(100 * 8 / 12)
    assert result.f1_by_label == pytest.approx({"S1": 80, "S2": 200 / 3, "S3": 0})
    # Seven places. Anna: 3 S1, 3 S2, 1 none. Ben: 2 S1, 3 S2, 1 S3, 1 none.
    chance = (3 * 2 + 3 * 3 + 1 * 1) / 49
    assert result.kappa == pytest.approx((4 / 7 - chance) / (1 - chance))
    reach_ms = 1.96 * (200 / 3) ** 0.5
    assert (result.bias_ms, *result.limits_ms) == pytest.approx((20, 20 - reach_ms, 20 + reach_ms))
    assert result.bland_altman("start") is None


def test_identical_and_empty_raters():
    same = agreement({"a": ANNA, "b": ANNA, "c": ANNA})
    assert (len(same.pairs), same.f1, same.kappa, same.limits_ms) == (3, 100, 1, (0, 0))
    assert agreement({"a": ANNA, "b": []}).f1 == 0
    for nothing in (agreement({"a": [], "b": []}), agreement({"a": ANNA}), agreement({}), Agreement.pooled([])):
        assert (nothing.f1, nothing.kappa, nothing.bias_ms, nothing.murmur_overlap) == (None, None, None, None)


def test_three_raters_sum_their_pairs():
    result = agreement({"anna": ANNA, "ben": BEN, "cem": ANNA})
    assert result.f1 == pytest.approx(100 * (8 + 12 + 8) / 36)
    by_chance = 16 / 7 + 3 + 16 / 7
    assert result.kappa == pytest.approx((14 - by_chance) / (20 - by_chance))


def test_pooling_keeps_the_sign_when_raters_come_in_another_order():
    pooled = Agreement.pooled([agreement({"anna": ANNA, "ben": BEN}), agreement({"ben": BEN, "anna": ANNA})])
    assert [(pair.first, pair.second) for pair in pooled.pairs] == [("anna", "ben")]
    assert (pooled.matched, pooled.bias_ms) == (8, pytest.approx(20))
    assert pooled.kappa == pytest.approx(agreement({"anna": ANNA, "ben": BEN}).kappa)


def test_time_that_either_rater_left_out_does_not_count():
    assert agreement({"anna": ANNA, "ben": [*ANNA[:2], Mark("unusable", 2, 1, 3)]}).f1 == 100
    half_done = agreement({"anna": ANNA, "ben": ANNA[:2]}, {"ben": [(0, 0.5)]})
    assert (half_done.f1, half_done.left_out) == (100, 4)
    assert agreement({"anna": ANNA, "ben": ANNA[:2]}).f1 == 50


def test_edges_and_murmurs():
    result = agreement(
        {
            "anna": [Mark("S1", 1.0, 0.95, 1.05), Mark("murmur", 1.2, 1.1, 1.3)],
            "ben": [Mark("S1", 1.0, 0.94, 1.08), Mark("murmur", 1.2, 1.2, 1.3)],
        }
    )
    assert [result.bland_altman(point).bias_ms for point in ("start", "end")] == pytest.approx([-10, 30])
    assert (result.murmur_overlap, result.limits_ms) == (pytest.approx(200 / 3), None)


def test_the_nearer_of_two_marks_is_the_partner():
    assert agreement({"a": [Mark("S1", 0.95), Mark("S1", 1.01)], "b": [Mark("S1", 1.0)]}).bias_ms == pytest.approx(-10)


TIMES = st.lists(st.integers(0, 60).map(lambda n: n * 0.011), min_size=1, max_size=10, unique=True).map(sorted)


@settings(deadline=None, derandomize=True, max_examples=150)
@given(TIMES, TIMES)
def test_crowded_marks_match_as_in_mir_eval_whoever_is_first(one_s, other_s):
    one, other = [Mark("S1", t) for t in one_s], [Mark("S1", t) for t in other_s]
    forth, back = agreement({"a": one, "b": other}), agreement({"b": other, "a": one})
    assert forth.f1 == pytest.approx(100 * mir_eval.onset.f_measure(np.array(one_s), np.array(other_s), 0.06)[0])
    assert [each.peak_ms for each in forth.differences] == [-each.peak_ms for each in back.differences]


def test_pooling_keeps_the_sign_of_the_edges_too():
    anna, ben = [Mark("S1", 1.0, 0.95, 1.05)], [Mark("S1", 1.0, 0.94, 1.08)]
    pooled = Agreement.pooled([agreement({"anna": anna, "ben": ben}), agreement({"ben": ben, "anna": anna})])
    assert [pooled.bland_altman(point).bias_ms for point in ("start", "end")] == pytest.approx([-10, 30])


@pytest.mark.parametrize("label", ["rub", "wheeze"])
@pytest.mark.parametrize(("reach_s", "is_same"), [(0.02, False), (0.39, False), (0.41, True)])
def test_agreement_and_adjudication_call_the_same_spans_the_same(label, reach_s, is_same):
    raters = {"anna": [Mark(label, 1.0, 0.2, 1.8)], "ben": [Mark(label, 1.0, 1.0 - reach_s, 1.0 + reach_s)]}
    assert agreement(raters).further_f1 == {label: 100 * is_same}
    assert len(adjudicate(raters).disputes) == (not is_same)
