"""The checks of a rater's own marks, on synthetic marks."""

from dataclasses import replace

import numpy as np
import pytest

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.checks import UnmarkedSound, check_marks
from phonomark_algorithms import Event
from phonomark_algorithms._doubts import Doubt

STARTS_S = np.arange(0.3, 9.5, 0.8)


def beats(starts_s=STARTS_S):
    times_s = [(label, round(start_s + at_s, 3)) for start_s in starts_s for label, at_s in (("S1", 0), ("S2", 0.3))]
    return [Mark(label, time_s, time_s - 0.04, time_s + 0.05) for label, time_s in times_s]


def work(marks, state="finished", duration_s=10, **fields):
    marks = tuple(sorted(marks, key=lambda mark: mark.peak_s))
    return Annotation(AudioIdentity("0", 1000, round(1000 * duration_s)), "ana", marks, state=state, **fields)


def found(marks, state="finished", **options):
    return [
        (each.kind, round(each.start_s, 2), round(each.end_s, 2)) for each in check_marks(work(marks, state), **options)
    ]


def without(*indices):
    return [mark for index, mark in enumerate(beats()) if index not in indices]


def changed(index, **fields):
    return [*without(index), replace(beats()[index], **fields)]


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        (beats(), []),
        (without(6), [("repeated", 2.2, 3.0)]),
        (without(7), [("repeated", 2.7, 3.5)]),
        (changed(6, label="S2"), [("repeated", 2.2, 3.0)]),
        (without(6, 7), [("missing", 2.2, 3.5)]),
        (without(*range(6, 14)), [("unmarked", 2.2, 5.9)]),
        (without(*range(14, 24)), [("unmarked", 5.4, 10.0)]),
        ([], [("unmarked", 0.0, 10.0)]),
        (changed(7, end_s=3.4), [("length", 2.96, 3.4)]),
        (changed(7, start_s=3.0, end_s=3.001), [("length", 3.0, 3.0)]),
        (changed(7, start_s=None, peak_s=2.76, end_s=None), [("interval", 2.7, 2.76)]),
        ([*beats(), Mark("murmur", 3.0, 1.0, 5.0)], [("length", 1.0, 5.0)]),
        ([*beats(), Mark("unusable", 3.0, 2.5, 3.2)], [("unusable", 2.7, 3.0)]),
        ([*without(*range(6, 15)), Mark("unusable", 4.0, 2.4, 6.0)], []),
        ([Mark("unusable", 5.0, 0.0, 10.0)], []),
        ([*beats(), Mark("S3", 3.15), Mark("A2", 2.99), Mark("murmur", 2.85, 2.76, 2.95)], []),
        ([*beats(), Mark("S3", 3.15), Mark("S3", 3.25)], [("twice", 3.15, 3.25)]),
        ([*beats(), *(Mark("A2", at_s + s) for at_s in STARTS_S for s in (0.29, 0.33))], [("twice", 0.59, 9.43)]),
        ([*beats(), Mark("click", 2.8), Mark("click", 2.9)], []),
        ([*beats(), Mark("P2", 3.3)], [("stray part", 3.3, 3.3)]),
        ([*beats(), Mark("A2", 2.8)], [("stray part", 2.8, 2.8)]),
        ([*without(7), Mark("A2", 2.99), Mark("P2", 3.03)], []),
        ([*without(0), Mark("A2", 0.59), Mark("P2", 0.63)], []),
    ],
)
def test_one_slip_is_one_concern(marks, expected):
    assert found(marks, r_peaks_s=None) == expected


@pytest.mark.parametrize(
    "cycles_s",
    [
        [0.8, 0.8, 0.8, 0.5, 1.1, 0.8, 0.8, 0.8, 0.8, 0.8],
        [0.5, 1.1] * 5,
        [0.6, 0.9, 0.55, 1.15, 0.7, 0.5, 1.0, 0.62, 1.2, 0.8, 0.58],
        [1.9] * 4,
    ],
    ids=["ectopic beat", "bigeminy", "atrial fibrillation", "slow"],
)
def test_real_rhythms_raise_nothing(cycles_s):
    assert found(beats(0.3 + np.cumsum([0, *cycles_s]))) == []


def test_an_r_peak_needs_an_s1_unless_another_concern_explains_it():
    assert found(beats(), r_peaks_s=STARTS_S - 0.05) == []
    assert found(without(0, 1), r_peaks_s=STARTS_S - 0.05) == [("ecg", 0.19, 0.5)]
    assert found(without(6), r_peaks_s=STARTS_S - 0.05) == [("repeated", 2.2, 3.0)]
    (swapped,) = check_marks(work(beats()), r_peaks_s=STARTS_S[:-1] + 0.25)
    assert swapped.reason == "11 R peaks in a row have no S1"


def test_work_in_progress_and_waiting_proposals_are_no_fault():
    proposals = [Event(mark.label, mark.start_s, mark.peak_s, mark.end_s) for mark in without(2, 20)]
    assert found(beats()[:6], "begun") == []
    assert found([beats()[2], beats()[20]], "begun", proposals=proposals, is_complete=True) == []
    assert found(without(6), "unusable") == []


def test_what_is_meant_stays_meant_through_a_nudge_but_not_for_another_slip():
    meant = tuple(concern.as_place() for concern in check_marks(work(without(6, 7))))
    nudged = [replace(mark, peak_s=mark.peak_s + 0.01) for mark in without(6, 7, 16)]
    assert [concern.kind for concern in check_marks(work(nudged, dismissed_checks=meant))] == ["repeated"]


def test_a_marked_murmur_contradicts_a_finding_that_there_is_none():
    marks = [*beats(), Mark("murmur", 2.85, 2.76, 2.95)]
    kinds = [[each.kind for each in check_marks(work(marks, findings={"murmur": it}))] for it in ("absent", "present")]
    assert kinds == [["findings"], []]


def test_a_gap_that_an_example_left_counts_until_it_is_filled():
    gaps = [Doubt(3.1, 3.4, 0.5, "No beat like the marked one was found here")]
    assert found(beats(), suspect_gaps=gaps) == [("missing", 3.1, 3.4)]
    assert found([*beats(), Mark("unusable", 3.2, 3.15, 3.3)], suspect_gaps=gaps) == []


def test_dismissing_one_unmarked_sound_leaves_its_neighbour():
    def clicks(after_s):
        events = tuple(Event("click", at_s - 0.01, at_s, at_s + 0.01) for at_s in STARTS_S + after_s)
        return UnmarkedSound(events[0].start_s, events[0].end_s, "A click?", "recurring", events)

    dismissed = [clicks(0.56).instances()[3].as_place()]
    assert [clicks(after_s).is_among(dismissed) for after_s in (0.565, 0.595)] == [True, False]
