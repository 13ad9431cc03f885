"""One marked beat as the example. All hearts here are synthetic, but for those of the `data` fixture."""

import numpy as np
import pytest
import soundfile

from phonomark import Mark
from phonomark_algorithms import Event, Segmentation, Track, measure, segment_by_example
from phonomark_algorithms._example import follow_examples
from training.reference import Reference

RATE_HZ = 2000
S1, S2 = (0.0, 45, 1.0), (0.3, 80, 0.7)
"""A sound's delay after S1, its pitch and its height."""


def heart(beats_s, sounds=lambda beat: (S1, S2)):
    times_s = np.arange(round((beats_s[-1] + 0.8) * RATE_HZ)) / RATE_HZ
    x = 0.02 * np.random.default_rng(0).standard_normal(len(times_s))
    for beat, s1_s in enumerate(beats_s):
        for delay_s, hz, height in sounds(beat):
            since_s = times_s - s1_s - delay_s
            x += height * np.exp(-((since_s / 0.018) ** 2)) * np.cos(2 * np.pi * hz * since_s)
    return x


def beats(*cycles_s):
    return 0.4 + np.r_[0, np.cumsum(cycles_s)]


def cycle(beats_s, beat=2, systole_s=0.3):
    return [Mark("S1", beats_s[beat]), Mark("S2", beats_s[beat] + systole_s), Mark("S1", beats_s[beat + 1])]


def peaks(result, label):
    return [event.peak_s for event in result.events if event.label == label]


def unaided(x, marks):
    return segment_by_example(x, RATE_HZ, marks, unaided=True)


STEADY = beats(*[0.85] * 13)


@pytest.mark.parametrize(
    "beats_s",
    [
        STEADY,
        beats(*[0.55, 1.1] * 7),
        beats(*np.random.default_rng(1).uniform(0.5, 1.3, 15)),
        beats(*np.linspace(1.1, 0.55, 30)),
    ],
    ids=["steady", "bigeminy", "fibrillation", "quickening"],
)
@pytest.mark.parametrize("beat", [2, 3])
def test_every_beat_is_found_on_its_own_peak_in_any_rhythm(beats_s, beat):
    result = unaided(heart(beats_s), cycle(beats_s, beat))
    assert peaks(result, "S1") == pytest.approx(beats_s, abs=0.002)
    assert peaks(result, "S2") == pytest.approx(beats_s + 0.3, abs=0.002)
    assert (result.own_doubts, result.method) == ((), "example")


def test_a_premature_beat_that_falls_on_the_s2_before_it_is_found():
    beats_s = beats(*[1.0] * 6, 0.5, 1.4, *[1.0] * 4)
    x = heart(beats_s, lambda _: (S1, (0.25, 200, 0.6), (0.5, 80, 0.3)))
    result = unaided(x, cycle(beats_s, systole_s=0.5))
    assert peaks(result, "S1") == pytest.approx(beats_s, abs=0.02)
    assert peaks(result, "S2") == pytest.approx(np.delete(beats_s, 6) + 0.5, abs=0.02)


def test_a_fetal_rate_with_equal_pauses_keeps_the_names_of_the_example():
    beats_s = beats(*[0.42] * 25)
    x = heart(beats_s, lambda _: (S1, (0.21, 80, 0.7)))
    assert peaks(unaided(x, cycle(beats_s, systole_s=0.21)), "S1") == pytest.approx(beats_s, abs=0.002)


@pytest.mark.parametrize("marked", [2, 1], ids=["to the next S1", "one S1 alone"])
def test_a_beat_without_s2_gets_none(marked):
    result = unaided(heart(STEADY, lambda _: (S1,)), [Mark("S1", time_s) for time_s in STEADY[4 : 4 + marked]])
    assert [event.peak_s for event in result.events] == pytest.approx(STEADY, abs=0.002)


def test_the_example_sets_the_rate_although_every_sound_is_alike():
    x = heart(STEADY, lambda _: (S1,))
    assert peaks(unaided(x, [Mark("S1", STEADY[2]), Mark("S1", STEADY[4])]), "S1") == pytest.approx(
        STEADY[::2], abs=0.002
    )


def test_a_closing_s1_that_is_one_beat_late_is_asked_about():
    [doubt] = unaided(heart(STEADY), [*cycle(STEADY)[:2], Mark("S1", STEADY[4])]).own_doubts
    assert doubt.start_s < STEADY[3] < doubt.end_s


def test_two_clicks_close_together_are_both_carried_and_a_doubled_mark_counts_once():
    x = heart(STEADY, lambda _: (S1, S2, (0.12, 200, 0.4), (0.17, 300, 0.4)))
    clicks = [Mark("click", STEADY[2] + 0.12), Mark("click", STEADY[2] + 0.17)]
    result = unaided(x, [*cycle(STEADY), *clicks, Mark("S1", STEADY[2])])
    assert (len(peaks(result, "click")), len(peaks(result, "S1"))) == (2 * len(STEADY), len(STEADY))


def test_every_label_is_carried_and_an_s4_stays_before_its_s1_in_an_irregular_rhythm():
    beats_s = beats(*np.random.default_rng(2).uniform(0.8, 1.3, 12))
    x = heart(beats_s, lambda _: (S1, S2, (-0.1, 35, 0.4), (0.15, 200, 0.4)))
    s1_s = beats_s[2]
    extras = [
        Mark("S4", beats_s[3] - 0.1),
        Mark("click", s1_s + 0.15),
        Mark("murmur", s1_s + 0.2, s1_s + 0.17, s1_s + 0.26),
    ]
    result = unaided(x, [*cycle(beats_s), *extras])
    assert peaks(result, "S4") == pytest.approx(beats_s - 0.1, abs=0.004)
    assert peaks(result, "click") == pytest.approx(beats_s + 0.15, abs=0.006)
    murmurs = [event for event in result.events if event.label == "murmur"]
    assert [event.start_s for event in murmurs] == pytest.approx(beats_s + 0.17, abs=0.012)
    assert result.measures.murmur_location == "systole"


def test_edges_keep_their_distance_from_the_sound_and_bare_peaks_stay_bare():
    marks = [Mark("S1", STEADY[2], STEADY[2] - 0.03, STEADY[2] + 0.05), *cycle(STEADY)[1:]]
    result = unaided(heart(STEADY), marks)
    s1, s2 = result.events[-2:]
    assert (s1.start_s, s1.end_s) == pytest.approx((STEADY[-1] - 0.03, STEADY[-1] + 0.05), abs=0.01)
    assert s2.start_s == s2.peak_s == s2.end_s


def test_a_murmur_with_no_sounds_gets_one_s1_a_beat():
    times_s = np.arange(12 * RATE_HZ) / RATE_HZ
    x = np.random.default_rng(4).standard_normal(len(times_s)) * (1.2 + np.cos(2 * np.pi * (times_s - 0.7)))
    result = unaided(x, [Mark("S1", 2.4), Mark("S2", 2.75), Mark("S1", 3.4)])
    assert peaks(result, "S1") == pytest.approx(0.4 + np.arange(12), abs=0.12)


def test_noise_is_skipped_and_said():
    x = heart(STEADY)
    first, last = (round(RATE_HZ * time_s) for time_s in (STEADY[6] - 0.2, STEADY[10] - 0.2))
    x[first:last] = 0.5 * np.random.default_rng(3).standard_normal(last - first)
    result = unaided(x, cycle(STEADY))
    assert peaks(result, "S1") == pytest.approx(np.r_[STEADY[:6], STEADY[10:]], abs=0.002)
    [doubt] = result.own_doubts
    assert doubt.start_s < STEADY[6] < STEADY[9] < doubt.end_s < STEADY[10]


def test_time_marked_as_unusable_gets_no_beat_and_no_doubt():
    result = unaided(heart(STEADY), [*cycle(STEADY), Mark("unusable", 7, STEADY[7] - 0.2, STEADY[10] - 0.2)])
    assert peaks(result, "S1") == pytest.approx(np.r_[STEADY[:7], STEADY[10:]], abs=0.002)
    assert result.own_doubts == ()


def test_beats_of_another_shape_are_doubts_until_one_of_them_is_marked():
    beats_s, odd = beats(*[0.85] * 19), [5, 10, 15]
    x = heart(beats_s, lambda beat: ((0, 300, 1.0), (0.2, 400, 1.0)) if beat in odd else (S1, S2))
    doubts = unaided(x, cycle(beats_s)).own_doubts
    assert [any(d.start_s < beats_s[beat] + 0.1 < d.end_s for d in doubts) for beat in range(20)] == [
        beat in odd for beat in range(20)
    ]
    result = unaided(x, [*cycle(beats_s), *cycle(beats_s, 10, 0.2)])
    assert result.own_doubts == ()
    assert peaks(result, "S2") == pytest.approx(beats_s + np.where(np.isin(range(20), odd), 0.2, 0.3), abs=0.003)


@pytest.mark.parametrize(
    "found",
    [[Event("unusable", 0, 6, 12)], [Event("S1", at, at, at) for at in STEADY + 0.3]],
    ids=["hears nothing", "takes S2 for S1"],
)
def test_the_example_overrules_a_method(found):
    aid = Segmentation(tuple(found), measure(found), method="neural")
    result = follow_examples(Track(heart(STEADY), RATE_HZ), cycle(STEADY), aid)
    assert peaks(result, "S1") == pytest.approx(STEADY, abs=0.002)
    assert (peaks(result, "unusable"), result.method) == ([], "example")


def test_unaided_runs_no_method(monkeypatch):
    monkeypatch.setattr("phonomark_algorithms._example.api.segment", None)
    assert len(peaks(unaided(heart(STEADY), cycle(STEADY)), "S1")) == len(STEADY)


@pytest.mark.parametrize(("marks", "cause"), [([], "S1"), ([Mark("S2", 1)], "S1"), ([Mark("S1", 99)], "within")])
def test_marks_that_are_no_example_are_refused(marks, cause):
    with pytest.raises(ValueError, match=cause):
        unaided(heart(STEADY), marks)


@pytest.mark.parametrize(("is_unaided", "method"), [(True, "example"), (False, "neural")])
def test_a_real_recording_is_marked_from_one_beat(data, is_unaided, method):
    reference = Reference.of(data / "circor-train" / "13918_AV.flac")
    first = next(at for at, sound in enumerate(reference.sounds) if sound.label == "S1")
    result = segment_by_example(
        *soundfile.read(reference.path), reference.sounds[first : first + 3], unaided=is_unaided
    )
    assert (reference.compare(result.events).f1, result.method) == (100, method)
