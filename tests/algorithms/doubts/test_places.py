from dataclasses import replace

import numpy as np
import pytest

from phonomark_algorithms._core.types import Doubt, Event, Measures, Segmentation
from phonomark_algorithms._doubts.places import doubtful_places, doubts_of


def beats(cycles_s=(0.8,) * 20, confidence=0.99):
    return [
        Event(label, time_s - 0.05, time_s, time_s + 0.05, confidence)
        for first_s in np.cumsum(cycles_s).tolist()
        for label, time_s in (("S1", first_s), ("S2", first_s + 0.3))
    ]


def held(doubt, events):
    return [event for event in events if event.end_s > doubt.start_s and event.start_s < doubt.end_s]


@pytest.mark.parametrize("events", [[], beats()[:1], beats()[:2], beats(), beats(confidence=None)])
def test_a_steady_heart_raises_no_doubt(events):
    assert doubtful_places(events) == ()


@pytest.mark.parametrize("count", [14, 100])
def test_atrial_fibrillation_and_bigeminy_raise_no_doubt_of_ectopic_or_missing_beats(count):
    rhythms = [0.45 + np.random.default_rng(seed).gamma(3, 0.11, count) for seed in range(20)]
    kinds = [doubt.kind for cycles_s in rhythms for doubt in doubtful_places(beats(cycles_s))]
    assert kinds.count("out of step") + kinds.count("missing beat") < 0.01 * 20 * count
    assert {doubt.kind for doubt in doubtful_places(beats(np.resize([0.55, 1.1], count)))} <= {"name"}


def test_one_ectopic_beat_in_a_steady_rhythm_is_asked_about():
    (doubt,) = doubtful_places(beats((0.9,) * 8 + (0.6, 1.2) + (0.9,) * 8))
    assert doubt.kind == "out of step"


def test_low_confidence():
    events = beats()
    events[9] = replace(events[9], confidence=0.3)
    (doubt,) = doubtful_places(events)
    assert doubt.score == pytest.approx(0.7)
    # Half of the systole before it, and no more than 0.15 s of the diastole after it.
    assert (doubt.start_s, doubt.end_s) == pytest.approx((events[9].start_s - 0.1, events[9].end_s + 0.15))


def test_a_place_does_not_reach_past_the_first_and_last_sound():
    events = beats((0.8,) * 3, confidence=0.3)
    (doubt,) = doubtful_places(events)
    assert (doubt.start_s, doubt.end_s) == (events[0].start_s, events[-1].end_s)


@pytest.mark.parametrize(
    ("first", "last", "reason"),
    [
        (10, 11, "Two S2 in a row: an S1 missing, or a wrong name?"),
        (11, 12, "Two S1 in a row: an S2 missing, or a wrong name?"),
        (10, 12, "A long pause: is a beat missing?"),
        (11, 13, "A long pause: is a beat missing?"),
    ],
)
def test_the_place_covers_what_is_missing(first, last, reason):
    events = beats(confidence=None)
    (doubt,) = doubtful_places(events[:first] + events[last:])
    assert (held(doubt, events), doubt.reason) == (events[first - 1 : last + 1], reason)


def test_a_displaced_sound():
    events = beats()
    events[11] = Event("S2", 5.25, 5.3, 5.35)
    (doubt,) = doubtful_places(events)
    assert doubt.start_s < 5.3 < doubt.end_s
    assert doubt.reason.startswith("An early or late beat")


def test_unusable_time_is_one_place_and_excuses_the_gap():
    events = beats()
    (doubt,) = doubtful_places([*events[:9], Event("unusable", 4.1, 6.0, 7.9, 0.99), *events[18:]])
    assert (doubt.start_s, doubt.end_s, doubt.reason) == (4.1, 7.9, "No heartbeat heard: check that this is unusable")


@pytest.mark.parametrize("confidence", [0.99, None])
def test_pauses_that_are_alike_get_one_check_of_names_for_each_run(confidence):
    events = beats((0.6,) * 32, confidence)
    first, second = events[:40], events[48:]
    doubts = doubtful_places([*first, Event("unusable", 12.5, 13.7, 14.9, 0.9), *second])
    checks = [held(doubt, events) for doubt in doubts if doubt.reason.startswith("Check which is S1")]
    assert checks == [first[:4], second[:4]]
    assert doubts_of(Segmentation(tuple(events), Measures(), used_ecg=True)) == ()


@pytest.mark.parametrize(
    ("cycle_s", "gallop_s", "label", "count"),
    [(0.7, 0.45, "S3", 1), (0.7, 0.6, "S4", 1), (0.9, 0.45, "S3", 0), (0.9, 0.8, "S4", 0)],
)
def test_a_gallop_that_leaves_no_long_pause_asks_which_is_s1(cycle_s, gallop_s, label, count):
    sounds = beats((cycle_s,) * 20)
    gallops = [Event(label, *(s1.peak_s + gallop_s + np.array([-0.03, 0, 0.03])), 0.9) for s1 in sounds[::2]]
    assert [doubt.reason[:17] for doubt in doubtful_places(sounds + gallops)] == ["Check which is S1"] * count
    assert doubtful_places(sounds + gallops[:5]) == ()
    assert doubtful_places(sounds + gallops, names_are_settled=True) == ()


def test_a_check_of_names_stays_until_a_sound_in_it_is_marked():
    events = beats((0.6,) * 20)
    events[4:] = [replace(event, confidence=1.0) for event in events[4:]]
    assert len(doubtful_places(events)) == 1
    events[2] = replace(events[2], confidence=1.0)
    assert doubtful_places(events) == ()


def test_a_murmur_over_s2_is_one_doubt_although_it_lets_up_for_some_beats():
    events = beats((0.8,) * 30)
    for beat in (*range(12), *range(18, 30)):
        s1, s2 = events[2 * beat : 2 * beat + 2]
        events[2 * beat + 1] = replace(s2, confidence=0.75)
        events.append(Event("murmur", s1.end_s, s1.peak_s + 0.15, s2.start_s - 0.01, 0.9, "systole"))
    (doubt,) = doubtful_places(events)
    assert (doubt.kind, doubt.reason) == ("murmur", "S2 is buried in the murmur, in 24 of 30 beats")
    assert doubt.sounds_s == tuple(event.peak_s for event in events if event.confidence == 0.75)


@pytest.mark.parametrize(
    ("concern", "places", "reason"),
    [
        ("noise", (8, 9, 10, 11), "Noise lies over S1 and S2, in 2 beats"),
        ("faint", (9, 11, 13), "S2 is faint, in 3 beats"),
        (None, (8,), "S1 has no clear peak"),
        ("no R peak", (8,), "S1 has no R peak: ectopic, or noise?"),
        ("name", range(40), "Check which is S1: the names may be swapped"),
    ],
)
def test_one_cause_is_one_entry_that_names_it(concern, places, reason):
    events = [replace(e, confidence=0.6, concern=concern) if i in places else e for i, e in enumerate(beats())]
    (doubt,) = doubtful_places(events)
    assert (doubt.reason, held(doubt, events)) == (reason, events[places[0] : places[-1] + 1])


def test_a_slight_doubt_about_one_sound_gets_no_entry():
    events = beats()
    events[9] = replace(events[9], confidence=0.9)
    assert doubtful_places(events) == ()


def test_the_users_marks_raise_no_doubt():
    assert doubtful_places(beats(confidence=1.0)) == ()


def test_a_methods_own_doubt_stays_whole_and_its_warning_covers_everything():
    events, own = tuple(beats()), Doubt(3.0, 3.5, 0.4, "A murmur is likely")
    result = Segmentation(events, Measures(), own_doubts=(own,))
    assert doubts_of(result) == (own,)
    warned = Doubt(events[0].start_s, events[-1].end_s, 1.0, "Do not trust this", "untrusted")
    assert doubts_of(replace(result, message="Do not trust this")) == (warned, own)


def test_unusable_time_is_not_hidden_in_the_entry_of_the_doubtful_sounds_beside_it():
    events = [replace(event, concern="faint") for event in beats(confidence=0.6)]
    doubts = doubtful_places([Event("unusable", 0.0, 1.5, 3.0, 0.9), *events[6:]])
    assert [doubt.reason[:18] for doubt in doubts] == ["No heartbeat heard", "S1 and S2 are fain"]
    assert doubts[0].end_s == 3.0 < doubts[1].start_s


def test_a_relabel_anywhere_in_the_run_answers_its_check_of_names():
    first = tuple(beats((0.6,) * 20))
    events = [replace(event, label="S1" if event.label == "S2" else "S2") for event in first]
    assert len(doubts_of(Segmentation(first, Measures()), events)) == 1
    events[20] = replace(events[20], confidence=1.0)
    assert doubts_of(Segmentation(first, Measures()), events) == ()


def test_a_likely_murmur_goes_when_its_beat_is_renamed_or_unusable():
    events = beats()
    own = Doubt(events[4].start_s, events[5].end_s, 0.4, "A systolic murmur is likely")
    result = Segmentation(tuple(events), Measures(), own_doubts=(own,))
    assert own in doubts_of(result, events)
    assert own not in doubts_of(result, [replace(e, label="S1" if e.label == "S2" else "S2") for e in events])
    assert own not in doubts_of(result, [Event("unusable", 0.0, 2.0, 3.8, 0.9), *events[8:]])
