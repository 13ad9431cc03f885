"""Steady peaks, on a synthetic heart whose S1 has two parts that take turns at being the taller."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import local_peak_s, snapped_s
from phonomark._model.recording import AudioIdentity, Recording
from phonomark_algorithms import Control, Decisions, Event, Measures, Segmentation, Track, segment
from phonomark_algorithms._methods.refinement import refined

RATE_HZ = 2000
TIME_S = np.arange(16 * RATE_HZ) / RATE_HZ
BEATS_S = np.arange(0.5, 15.3, 0.83)


def burst(time_s, hz, width_s=0.011):
    return np.cos(2 * np.pi * hz * (TIME_S - time_s)) * np.exp(-(((TIME_S - time_s) / width_s) ** 2))


def heart(odd_beat=None):
    samples = 0.004 * np.random.default_rng(0).standard_normal(len(TIME_S))
    for beat, time_s in enumerate(BEATS_S):
        if beat == odd_beat:
            samples += burst(time_s + 0.016, 160, 0.02)
        else:
            samples += burst(time_s, 50, 0.016) + (0.8, 1.2)[beat % 2] * burst(time_s + 0.035, 70)
        split_s = 0.04 + 0.02 * np.sin(time_s)
        samples += 0.8 * burst(time_s + 0.31, 95) + 0.55 * burst(time_s + 0.31 + split_s, 80)
    return samples


def peaks_s(events, label):
    return np.array([event.peak_s for event in events if event.label == label])


@pytest.fixture(scope="module")
def result():
    return segment(heart(), RATE_HZ)


def test_s1_peaks_on_the_same_vibration_in_every_beat(result):
    assert np.ptp(peaks_s(result.events, "S1") - BEATS_S) < 0.002
    assert all(event.start_s <= event.peak_s <= event.end_s for event in result.events)


def test_a_split_s2_peaks_on_its_louder_part_however_wide_the_split(result):
    assert peaks_s(result.events, "S2") - BEATS_S == pytest.approx(0.31, abs=0.002)


def test_a_beat_unlike_the_others_keeps_its_own_crest():
    events = tuple(Event("S1", at_s - 0.03, at_s + 0.035 * (i % 2), at_s + 0.065) for i, at_s in enumerate(BEATS_S))
    steady = refined(Segmentation(events, Measures()), Track(heart(odd_beat=6), RATE_HZ), None, Control()).events
    assert [new.peak_s == old.peak_s for new, old in zip(steady, events, strict=True)] == [i == 6 for i in range(18)]


def test_decoding_again_keeps_the_peaks_steady_and_the_marks_where_they_are(result):
    result = pickle.loads(pickle.dumps(result))
    sounds = [event for event in result.events if event.label in ("S1", "S2")]
    mark = replace(sounds[4], peak_s=sounds[4].peak_s + 0.007)
    again = [event.peak_s for event in result.corrected(Decisions((mark,), (sounds[9].peak_s,)))]
    assert mark.peak_s in again
    assert {sound.peak_s for sound in sounds} - set(again) == {sounds[4].peak_s, sounds[9].peak_s}


def test_renaming_moves_no_peak(result):
    renamed = result.corrected(Decisions((replace(result.events[0], label="S2"),)))
    assert {event.peak_s for event in result.events if event.label == "S1"} <= {event.peak_s for event in renamed}


@pytest.fixture
def recording(tmp_path):
    return Recording(tmp_path, heart(odd_beat=6).astype(np.float32), RATE_HZ, AudioIdentity("", RATE_HZ, len(TIME_S)))


def test_clicks_follow_the_first_mark_where_the_largest_swing_would_not(recording):
    marks, beats_s = [], np.delete(BEATS_S, 6)
    for time_s in beats_s:
        marks.append(Mark("S1", snapped_s(recording, "S1", time_s + 0.02, marks)))
    assert peaks_s(marks, "S1") == pytest.approx(beats_s, abs=0.002)
    assert np.ptp([local_peak_s(recording, time_s + 0.02) - time_s for time_s in beats_s]) > 0.03
    assert snapped_s(recording, "S1", BEATS_S[6], marks) == local_peak_s(recording, BEATS_S[6])


def test_a_click_on_p2_is_not_drawn_to_the_louder_a2(recording):
    p2_s = BEATS_S[1] + 0.35 + 0.02 * np.sin(BEATS_S[1])
    assert snapped_s(recording, "P2", p2_s - 0.004) == pytest.approx(p2_s, abs=0.002)
