"""Murmurs, gallops, odd rhythms and short clips, on synthetic hearts that no network trains on."""

import os
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Decisions, Event
from phonomark_algorithms._doubts import doubts_of
from phonomark_algorithms._methods.neural import method
from phonomark_algorithms._methods.neural import murmurs as murmur_module
from phonomark_algorithms._methods.segment import segment
from phonomark_algorithms._signal.filters import band_pass
from tests.algorithms.hearts import (
    CLICK,
    EARLY_DIASTOLIC,
    ECTOPIC_S,
    FIBRILLATING_S,
    HOLOSYSTOLIC,
    LATE_SYSTOLIC,
    P2,
    RATE_HZ,
    REGULAR_S,
    RUMBLE,
    S3,
    S4,
    SYSTOLE_S,
    heart,
)
from training.textbook_hearts import KINDS, textbook_heart


def of(events, label):
    return [event for event in events if event.label == label]


def peaks_s(events, label):
    return np.array([event.peak_s for event in of(events, label)])


def assert_sounds_hold(events, beats_s=REGULAR_S):
    assert peaks_s(events, "S1") == pytest.approx(beats_s, abs=0.04)
    assert peaks_s(events, "S2") == pytest.approx(beats_s + SYSTOLE_S, abs=0.06)


@pytest.mark.parametrize(
    ("beats_s", "noise"),
    [(REGULAR_S, 0), (FIBRILLATING_S, 0.02), (ECTOPIC_S, 0), (REGULAR_S[:3], 0.02), (REGULAR_S[:2], 0)],
)
@pytest.mark.parametrize("tones", [(), (CLICK,), (P2,)], ids=["plain", "click", "split"])
def test_clicks_splits_and_odd_rhythms_get_their_sounds_and_nothing_else(tones, beats_s, noise):
    result = segment(heart(tones, beats_s=beats_s, noise=noise), RATE_HZ)
    assert_sounds_hold(result.events, beats_s)
    assert {event.label for event in result.events} == {"S1", "S2"}
    assert result.measures.murmur_location == "none"


@pytest.mark.parametrize(
    ("beats_s", "noise"), [(REGULAR_S, 0.02), (REGULAR_S[:3] - 0.3, 0)], ids=["long", "gated clip"]
)
@pytest.mark.parametrize(
    ("murmur", "phase"),
    [(HOLOSYSTOLIC, "systole"), (LATE_SYSTOLIC, "systole"), (RUMBLE, "diastole"), (EARLY_DIASTOLIC, "diastole")],
)
def test_a_murmur_is_proposed_where_it_lies_in_every_beat(murmur, phase, beats_s, noise):
    result = segment(heart(murmurs=[murmur], beats_s=beats_s, noise=noise), RATE_HZ)
    assert_sounds_hold(result.events, beats_s)
    found = of(result.events, "murmur")
    assert [event.start_s for event in found] == pytest.approx(beats_s + murmur[0], abs=0.06)
    assert [event.end_s for event in found] == pytest.approx(beats_s + murmur[1], abs=0.06)
    assert all(event.phase == phase and 0.5 < event.confidence < 1 for event in found)
    assert (result.measures.murmur_location, result.own_doubts) == (phase, ())
    assert {event.label for event in result.events} == {"S1", "S2", "murmur"}


def test_murmurs_in_both_phases():
    assert segment(heart(murmurs=[HOLOSYSTOLIC, EARLY_DIASTOLIC]), RATE_HZ).measures.murmur_location == "both"


@pytest.mark.parametrize(("beats_s", "noise"), [(REGULAR_S, 0.02), (REGULAR_S, 0), (REGULAR_S[:3], 0)])
@pytest.mark.parametrize(("label", "tone"), [("S3", S3), ("S4", S4)])
def test_a_gallop_is_proposed_in_every_beat(label, tone, beats_s, noise):
    events = segment(heart([tone], beats_s=beats_s, noise=noise), RATE_HZ).events
    assert_sounds_hold(events, beats_s)
    assert peaks_s(events, label) == pytest.approx(beats_s + tone[0], abs=0.015)
    assert all(0.5 < event.confidence < 1 for event in of(events, label))
    assert {event.label for event in events} == {"S1", "S2", label}


@pytest.mark.parametrize("kind", KINDS)
def test_s1_and_s2_hold_in_hearts_of_any_pitch_from_60_to_125_bpm(kind):
    rng, count = np.random.default_rng(5), 10 if os.environ.get("PHONOMARK_FULL") else 5
    hearts = [textbook_heart(rng, kind, bpm, duration_s=6) for bpm in np.linspace(60, 125, count)]
    assert sum(each.is_followed_by(segment(each.samples, RATE_HZ).events) for each in hearts) >= count - 1


@pytest.mark.parametrize("cycle_s", [0.84, 0.72, 0.66])
@pytest.mark.parametrize(
    ("tone", "labels"),
    [((SYSTOLE_S + 0.14, 50, 0.35, 0.022), {"S3"}), ((SYSTOLE_S + 0.06, 74, 0.5, 0.028), set())],
    ids=["S3 at the pitch of S1", "long second part of S2"],
)
def test_a_sound_soon_after_s2_keeps_the_names_as_diastole_shortens(tone, labels, cycle_s):
    beats_s = 0.4 + cycle_s * np.arange(14)
    events = segment(heart([tone], beats_s=beats_s, noise=0), RATE_HZ).events
    assert peaks_s(events, "S1") == pytest.approx(beats_s, abs=0.04)
    assert {event.label for event in events} == {"S1", "S2", *labels}


def test_a_gallop_late_in_a_short_diastole_is_not_lost_between_s3_and_s4():
    beats_s = 0.2 + 0.59 * np.arange(18)
    events = segment(heart([(-0.09, 34, 0.4, 0.015)], beats_s=beats_s), RATE_HZ).events
    assert peaks_s(events, "S4") == pytest.approx(beats_s - 0.09, abs=0.015)


@pytest.mark.parametrize("delay_s", np.arange(0.15, 0.2, 0.01).round(3))
def test_a_gallop_in_the_middle_of_diastole_has_one_name(delay_s):
    beats_s = 0.2 + 0.603 * np.arange(12)
    events = segment(heart([(SYSTOLE_S + delay_s, 36, 0.4, 0.016)], beats_s=beats_s), RATE_HZ).events
    (label,) = {event.label for event in events} - {"S1", "S2"}
    assert label in ("S3", "S4")
    assert len(of(events, label)) >= 11


def test_a_murmur_that_is_only_likely_is_one_doubt_on_one_beat(monkeypatch):
    monkeypatch.setattr(murmur_module, "PROPOSED_FROM", 1.1)
    result = method.run(heart(murmurs=[HOLOSYSTOLIC]), RATE_HZ, method.Settings(), Control())
    (doubt,) = result.own_doubts
    assert "systolic murmur is likely" in doubt.reason
    assert doubt.start_s in [event.start_s for event in of(result.events, "S1")]
    assert doubt.end_s - doubt.start_s < 0.5
    assert not of(result.events, "murmur")
    assert [doubt.kind for doubt in segment(heart(murmurs=[HOLOSYSTOLIC]), RATE_HZ).own_doubts] == ["recurring"]


@pytest.fixture(scope="module")
def murmur_and_gallop():
    return segment(heart([S3], [HOLOSYSTOLIC]), RATE_HZ)


@pytest.mark.parametrize("label", ["murmur", "S3"])
def test_turning_one_down_removes_it_alone(murmur_and_gallop, label):
    victim = of(murmur_and_gallop.events, label)[5]
    rest = tuple(event for event in murmur_and_gallop.events if event != victim)
    assert murmur_and_gallop.corrected(Decisions(rejected_s=(round(victim.peak_s, 6),))) == rest


def test_rejected_murmurs_stay_away_when_the_edges_move_and_take_no_sound_with_them(murmur_and_gallop):
    first = murmur_and_gallop.events
    wider = tuple(replace(event, end_s=event.end_s + 0.012) for event in of(first, "S1")[::2])
    events = murmur_and_gallop.corrected(Decisions(wider, tuple(peaks_s(first, "murmur"))))
    assert not of(events, "murmur")
    assert_sounds_hold(events)


def test_an_unrelated_edit_does_not_turn_a_likely_murmur_into_proposals(data):
    result = segment(*soundfile.read(data / "circor-dev" / "49994_MV.wav"))
    phases = {event.phase for event in result.events}
    for sound in of(result.events, "S2")[::3]:
        assert {event.phase for event in result.corrected(Decisions(rejected_s=(sound.peak_s,)))} == phases


def test_accepting_the_sounds_leaves_murmurs_and_gallops_as_they_were(murmur_and_gallop):
    first = murmur_and_gallop.events
    again = murmur_and_gallop.corrected(Decisions((*of(first, "S1"), *of(first, "S2"))))
    assert (of(again, "murmur"), of(again, "S3")) == (of(first, "murmur"), of(first, "S3"))


def test_a_murmur_follows_a_moved_edge_and_keeps_out_of_unusable_time(murmur_and_gallop):
    s1 = of(murmur_and_gallop.events, "S1")[3]
    longer = replace(s1, end_s=s1.end_s + 0.04)
    murmurs = of(murmur_and_gallop.corrected(Decisions((longer, Event("unusable", 7, 8, 9)))), "murmur")
    assert murmurs[3].start_s >= longer.end_s > of(murmur_and_gallop.events, "murmur")[3].start_s
    assert not [event for event in murmurs if event.end_s > 7 and event.start_s < 9]


def test_a_relabel_moves_a_murmur_to_the_other_phase():
    result = segment(heart(murmurs=[HOLOSYSTOLIC], beats_s=0.4 + 0.68 * np.arange(14)), RATE_HZ)
    assert {event.phase for event in of(result.events, "murmur")} == {"systole"}
    events = result.corrected(Decisions((replace(of(result.events, "S1")[3], label="S2"),)))
    assert [event.phase for event in of(events, "murmur")] == ["diastole"] * 14


def test_a_long_recording_has_its_murmur_only_where_it_is_heard():
    beats_s = 0.4 + 0.86 * np.arange(46)
    samples = np.r_[heart(beats_s=beats_s), heart(murmurs=[HOLOSYSTOLIC], beats_s=beats_s)]
    found_s = peaks_s(segment(samples, RATE_HZ).events, "murmur")
    assert (len(found_s), found_s.min() > len(samples) / RATE_HZ / 2) == (46, True)


@pytest.mark.parametrize("length_s", [0.4, 1, 3])
def test_nothing_is_proposed_inside_a_saturated_burst(length_s):
    samples, burst = heart(murmurs=[HOLOSYSTOLIC]), slice(round(4.6 * RATE_HZ), round((4.6 + length_s) * RATE_HZ))
    samples[burst] += 40 * band_pass(np.random.default_rng(1).standard_normal(len(samples)), RATE_HZ, 20, 200)[burst]
    result = segment(np.clip(samples, -2, 2), RATE_HZ)
    (inside,) = (event for event in result.events if 4.6 < event.peak_s < 4.6 + length_s)
    (doubt,) = (doubt for doubt in doubts_of(result) if doubt.start_s < inside.peak_s < doubt.end_s)
    assert doubt.reason.startswith("The recorder is overloaded")
    assert inside.label == "unusable"
    assert (inside.start_s, inside.end_s) == pytest.approx(
        (4.6, 4.6 + length_s), abs=0.55
    )  # At most to the next sound.


@pytest.mark.parametrize("device", ["resamples", "filters", "clicks"])
def test_a_burst_is_found_though_it_no_longer_lies_on_the_extremes(device):
    samples = 0.4 * heart()
    samples[5 * RATE_HZ : 6 * RATE_HZ] = np.clip(5 * np.random.default_rng(1).standard_normal(RATE_HZ), -1, 1)
    samples[100] = 3 * (device == "clicks")
    if device == "filters":
        samples = signal.lfilter(*signal.butter(1, 20, "highpass", fs=RATE_HZ), samples)
    factor = 1 + (device == "resamples")
    events = segment(signal.resample_poly(samples, factor, 1), factor * RATE_HZ).events
    assert [event.label for event in events if 5 < event.peak_s < 6] == ["unusable"]


def test_a_murmur_that_is_clipped_in_every_beat_is_no_burst():
    events = segment(np.clip(heart(murmurs=[(0.02, 0.31, 90, 380, 0.45)]), -0.4, 0.4), RATE_HZ).events
    assert {event.label for event in events} == {"S1", "S2", "murmur"}


def knocks(times_s, pitches_hz):
    since_s = np.maximum(np.arange(12 * RATE_HZ) / RATE_HZ - times_s[:, None], 0)
    thumps = np.exp(-since_s / 0.04) * np.sin(2 * np.pi * np.resize(pitches_hz, len(times_s))[:, None] * since_s)
    return thumps.sum(axis=0) + 0.005 * np.random.default_rng(0).standard_normal(12 * RATE_HZ)


@pytest.mark.parametrize(
    "samples",
    [knocks(np.random.default_rng(0).uniform(0, 12, 16), [60, 140, 90]), knocks(np.arange(0.1, 12, 0.4), [55, 190])],
    ids=["random knocks", "drum machine"],
)
def test_knocks_and_drums_are_no_heart(samples):
    result = segment(samples, RATE_HZ)
    assert [event.label for event in result.events] == ([] if result.repeats_bpm else ["unusable"])
    assert result.message
    assert result.measures.murmur_location is None


@pytest.mark.parametrize("name", ["normal-1", "normal-2", "s3-1", "s3-2", "s4-1", "s4-2"])
def test_the_manikins_gallops_are_proposed(data, name):
    events = segment(*soundfile.read(data / "manikin" / f"heart-{name}.wav")).events
    assert {event.label for event in events} & {"S3", "S4"} == {name[:2].upper()} - {"NO"}
    assert "normal" in name or len(of(events, name[:2].upper())) >= 10


def test_a_gallop_that_was_taken_for_s2_is_proposed_once_s2_is_marked(data):
    result = segment(*soundfile.read(data / "manikin" / "heart-s3-2.wav"))
    marks = tuple(
        Event("S2", s1.peak_s + 0.16, s1.peak_s + 0.2, s1.peak_s + 0.24) for s1 in of(result.events, "S1")[:-1]
    )
    assert len(of(result.corrected(Decisions(marks)), "S3")) > len(of(result.events, "S3"))


def test_a_real_adults_loud_systolic_murmur_is_proposed(data):
    result = segment(*soundfile.read(data / "adult-ecg" / "a0002.wav"))
    assert result.measures.murmur_location == "systole"
    assert len(of(result.events, "murmur")) > 0.8 * len(of(result.events, "S1"))
