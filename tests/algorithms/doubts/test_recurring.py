"""The finder of recurring sounds, on synthetic hearts."""

import numpy as np
import pytest

from phonomark import Mark
from phonomark_algorithms import Decisions, Event, Track, segment
from phonomark_algorithms._doubts import RecurringFinder, doubts_of, recurring
from tests.algorithms.hearts import (
    CLICK,
    EARLY_DIASTOLIC,
    FIBRILLATING_S,
    HOLOSYSTOLIC,
    P2,
    RATE_HZ,
    REGULAR_S,
    RUMBLE,
    S1,
    S3,
    S4,
    SYSTOLE_S,
    heart,
)

SNAP, CLOSE_S4 = (SYSTOLE_S + 0.09, 150, 0.5, 0.006), (-0.075, 90, 0.3, 0.013)
PRESYSTOLIC, HIGH_DIASTOLIC = (-0.16, 0, 80, 300, 0.15), (0.34, 0.72, 400, 750, 0.03)


def peaks(beats_s=REGULAR_S, delays_s=(("S1", 0), ("S2", SYSTOLE_S)), error_s=0.012):
    """Bare peaks, clicked a little off."""
    rng = np.random.default_rng(0)
    return [Mark(label, s + delay_s + rng.uniform(-error_s, error_s)) for s in beats_s for label, delay_s in delays_s]


def find(samples, items):
    return RecurringFinder(Track(samples, RATE_HZ)).find(items)


@pytest.mark.parametrize("beats_s", [REGULAR_S, FIBRILLATING_S + 0.08 * np.arange(15)], ids=["steady", "irregular"])
@pytest.mark.parametrize(
    ("tone", "label"), [(CLICK, "click"), (SNAP, "snap"), (P2, "P2"), (S3, "S3"), (S4, "S4"), (CLOSE_S4, "S4")]
)
def test_a_short_sound_is_one_finding_with_its_label_and_a_place_in_every_beat(tone, label, beats_s):
    samples = heart([tone], beats_s=beats_s)
    (found,) = find(samples, peaks(beats_s))
    assert {event.label for event in found.events} == {found.label} == {label}
    assert [event.peak_s for event in found.events] == pytest.approx(beats_s + tone[0], abs=0.01)
    assert find(samples, [*peaks(beats_s), *found.events]) == []


def test_the_doubt_speaks_a_physicians_words():
    doubt = find(heart([(0.12, 170, 0.7, 0.005)]), peaks(error_s=0))[0].doubt
    assert (doubt.kind, doubt.reason) == ("recurring", "A short sound comes 120 ms after S1 in most beats. A click?")
    assert len(doubt.sounds_s) == 14
    assert doubt.start_s < doubt.sounds_s[0] < doubt.end_s


@pytest.mark.parametrize("murmur", [HOLOSYSTOLIC, RUMBLE, EARLY_DIASTOLIC, PRESYSTOLIC, HIGH_DIASTOLIC])
def test_a_murmur_is_one_finding_until_some_of_it_is_marked_in_most_beats(murmur):
    samples = heart(murmurs=[murmur], noise=0.003)
    (found,) = find(samples, peaks())
    assert {event.phase for event in found.events} == {"systole" if murmur == HOLOSYSTOLIC else "diastole"}
    assert [event.start_s for event in found.events] == pytest.approx(REGULAR_S + murmur[0], abs=0.05)
    assert [event.end_s for event in found.events] == pytest.approx(REGULAR_S + murmur[1], abs=0.06)
    halves = [Event("murmur", event.start_s, event.start_s, event.peak_s) for event in found.events]
    assert [len(find(samples, peaks() + halves[:count])) for count in (3, 12)] == [1, 0]


def test_sounds_that_ring_on_are_no_murmur():
    since_s = np.arange(RATE_HZ // 2) / RATE_HZ
    room = np.random.default_rng(0).standard_normal(len(since_s)) * 10 ** (-since_s * 100 / 20)
    assert find(np.convolve(heart(noise=0), 0.1 * room)[: len(heart())] + heart(), peaks()) == []


def test_a_continuous_murmur_that_fades_after_s2_is_found_in_both_phases():
    swell = np.interp((np.arange(len(heart())) / RATE_HZ - 0.4) % 0.86, (0, 0.31, 0.7, 0.86), (0.3, 1, 0.3, 0.3))
    found = find(swell * heart(murmurs=[(-0.03, 0.86, 80, 400, 1)], sounds=()) + 0.3 * heart(), peaks())
    assert sorted(each.events[0].phase for each in found) == ["diastole", "systole"]


def test_several_sounds_are_several_findings():
    found = find(heart([CLICK, S4], [EARLY_DIASTOLIC]), peaks())
    assert sorted(each.label for each in found) == ["S4", "click", "murmur"]


@pytest.mark.parametrize("noise", [0, 0.02, 0.3])
@pytest.mark.parametrize("count", [0, 1, 3, 14])
def test_a_plain_heart_has_none(count, noise):
    assert find(heart(noise=noise), peaks(REGULAR_S[:count])) == []


def test_neither_silence_nor_marks_on_noise_give_any():
    assert find(np.zeros(13 * RATE_HZ), peaks()) == find(heart(sounds=()), peaks()) == []


def test_a_loud_sound_in_a_few_beats_does_not_recur():
    samples = heart()
    samples[: 4 * RATE_HZ] = heart([CLICK])[: 4 * RATE_HZ]
    assert find(samples, peaks()) == []


def test_unusable_time_gets_no_events():
    (found,) = find(heart([CLICK]), [*peaks(), Mark("unusable", 3, 2.2, 4)])
    assert [event.peak_s for event in found.events if 2.2 < event.peak_s < 4] == []


def test_with_s1_alone_marked_it_asks_about_s2():
    (found,) = find(heart(), peaks(delays_s=[("S1", 0)]))
    assert found.label == "S2"
    assert find(heart(sounds=[S1]), peaks(delays_s=[("S1", 0)])) == []


@pytest.mark.parametrize(("end_s", "label"), [(0.22, "S2"), (0.29, "S3")])
def test_a_third_sound_is_taken_for_s2_if_it_fits_better_than_the_murmurs_end(end_s, label):
    samples = heart([(end_s + 0.13, 60, 0.3, 0.015)], [(0.03, end_s + 0.02, 90, 380, 0.15)], sounds=[S1])
    murmurs = [Event("murmur", s + 0.04, s + 0.1, s + end_s - 0.03) for s in REGULAR_S]
    (found,) = find(samples, peaks(delays_s=[("S1", 0), ("S2", end_s)]) + murmurs)
    assert (found.label, "murmur's end" in found.reason) == (label, label == "S2")


def test_a_long_recording_has_one_finding_with_events_only_where_it_is_heard():
    beats_s = 0.4 + 0.86 * np.arange(180)
    part = heart([CLICK], beats_s=beats_s[:6])[: round(6 * 0.86 * RATE_HZ)]
    (found,) = find(np.r_[np.tile(heart()[: len(part)], 15), np.tile(part, 15)], peaks(beats_s))
    assert [event.peak_s for event in found.events] == pytest.approx(beats_s[90:] + CLICK[0], abs=0.01)


@pytest.mark.parametrize("method", ["neural", "springer"])
def test_segment_raises_the_doubt(method):
    result = segment(heart(murmurs=[HIGH_DIASTOLIC], noise=0.003), RATE_HZ, method)
    (doubt,) = (doubt for doubt in doubts_of(result) if doubt.kind == "recurring")
    assert doubt.reason.endswith("A diastolic murmur?")


def test_a_beat_has_one_s3_and_further_sounds_are_clicks():
    found = find(heart([(SYSTOLE_S + delay_s, 60, 0.4, 0.012) for delay_s in (0.13, 0.24)]), peaks())
    assert sorted(each.label for each in found) == ["S3", "click"]


@pytest.mark.parametrize("method", ["neural", "hha"])
def test_marking_an_s4_at_the_rim_of_s1_costs_no_beat(method):
    result = segment(heart([(-0.065, 90, 0.3, 0.011)]), RATE_HZ, method)
    marks = tuple(Event("S4", s - 0.09, s - 0.065, s - 0.04) for s in REGULAR_S)
    s1s = [event for event in result.corrected(Decisions(marks)) if event.label == "S1"]
    assert [s1.peak_s for s1 in s1s] == pytest.approx(REGULAR_S, abs=0.02)
    assert all(s1.start_s >= s4.end_s for s1, s4 in zip(s1s, marks, strict=True))


def test_after_an_edit_only_its_block_is_searched_again(monkeypatch):
    beats_s = 0.4 + 0.86 * np.arange(140)
    finder = RecurringFinder(Track(np.resize(heart([CLICK])[: round(6 * 0.86 * RATE_HZ)], 121 * RATE_HZ), RATE_HZ))
    marks, searched, block = peaks(beats_s), [], recurring._Block
    (before,) = finder.find(marks)
    monkeypatch.setattr(recurring, "_Block", lambda levels, items: searched.append(items) or block(levels, items))
    (after,) = finder.find(marks[2:])
    assert [items[0] for items in searched] == [marks[2]]
    assert (len(before.events), len(after.events)) == (140, 139)
