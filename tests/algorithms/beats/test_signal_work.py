"""Envelopes, the warp and the typical beat, on synthetic sound."""

import numpy as np
import pytest

from phonomark_algorithms import Track, simulate
from phonomark_algorithms._beats import (
    BeatWarp,
    Overlay,
    are_second_parts,
    band_envelopes,
    fold,
    matching_shifts_s,
    median_beat,
    unlikeness,
)
from phonomark_algorithms._display import Spectrogram


@pytest.mark.parametrize("rate_hz", [1000, 2205, 4000])
def test_an_envelope_has_no_delay_no_seam_and_tells_the_bands_apart(rate_hz):
    times_s = np.arange(16 * rate_hz) / rate_hz
    burst = np.exp(-(((times_s - 10.3) / 0.015) ** 2)) * np.sin(2 * np.pi * 45 * times_s)
    envelopes = band_envelopes(Track(burst + 0.1 * np.sin(2 * np.pi * 300 * times_s), rate_hz))
    low, high = envelopes["low"], envelopes["high"]
    assert low.samples.argmax() / low.rate_hz == pytest.approx(10.3, abs=0.002)
    assert high.samples[100:5000] == pytest.approx(0.1, rel=0.02)
    assert low.samples[100:5000].max() < 0.003


def test_the_warp_keeps_time_near_a_sound_and_stretches_the_pauses():
    s1_s = np.array([1.0, 1.9, 2.8, 4.2, 4.65])
    warp = BeatWarp(s1_s, s1_s + np.array([0.3, 0.3, 0.34, 0.26, 0.3]), np.r_[s1_s[1:], np.nan])
    long = np.array([2])
    assert (warp.systole_s, warp.cycle_s) == pytest.approx((0.3, 0.9))
    assert warp.to_beats(long, 0.05) == pytest.approx(2.85)
    assert warp.to_beats(long, 0.3 + 0.15) == pytest.approx(3.14 + 0.15)
    assert warp.to_beats(long, 0.9 - 0.1) == pytest.approx(4.2 - 0.1)
    typical_s = np.linspace(-0.3, 1.2, 151)
    for beat in range(5):
        times_s = warp.to_beats(np.array([beat]), typical_s)
        assert (np.diff(times_s) > 0).all()
        assert warp.to_typical(np.full(151, beat), times_s) == pytest.approx(typical_s)


def sounds_s(simulation, label):
    return np.array([event.peak_s for event in simulation.events if event.label == label])


def test_matching_lines_up_sounds_whose_marks_are_scattered():
    simulation = simulate("normal", duration_s=20)
    true_s = sounds_s(simulation, "S1")
    marked_s = true_s + np.random.default_rng(0).uniform(-0.025, 0.025, len(true_s))
    envelope = band_envelopes(Track(simulation.samples, simulation.rate_hz))["all"]
    assert np.std(marked_s + matching_shifts_s(envelope, marked_s, 0.07, 0.04) - true_s) < 0.5 * np.std(
        marked_s - true_s
    )


def test_the_typical_beat_keeps_a_murmur_and_a_spoilt_beat_is_the_most_unlike():
    simulation = simulate("systolic-murmur", duration_s=15)
    s1_s, s2_s = sounds_s(simulation, "S1")[:15], sounds_s(simulation, "S2")[:15]
    samples, first = simulation.samples.copy(), round((s2_s[6] + 0.15) * simulation.rate_hz)
    samples[first : first + 600] += np.random.default_rng(0).normal(0, 0.5, 600)
    sound, warp = Track(samples, simulation.rate_hz), BeatWarp(s1_s, s2_s, np.r_[s1_s[1:], np.nan])
    typical = Overlay(band_envelopes(sound), s1_s, warp, np.arange(15)).typical_sound("all", Spectrogram(sound), None)
    systole, diastole = np.interp([warp.systole_s / 2, warp.systole_s + 0.22], typical.times_s, typical.envelope)
    assert systole > 4 * diastole
    assert (typical.spread[0] <= typical.envelope).all()
    assert (typical.envelope <= typical.spread[1]).all()
    assert unlikeness(band_envelopes(sound)["all"], warp, np.arange(15)).argmax() == 6


def test_a_second_part_needs_a_dip_before_it_and_some_height():
    times_s = np.arange(8000) / 2000

    def burst(at_s, height=1.0, width_s=0.008):
        return height * np.exp(-(((times_s - at_s) / width_s) ** 2)) * np.cos(2 * np.pi * 140 * (times_s - at_s))

    split, single, rippled = burst(1) + burst(1.04, 0.6), burst(2, width_s=0.04), burst(3) + burst(3.04, 0.1)
    envelopes = band_envelopes(Track(split + single + rippled, 2000))
    assert are_second_parts(envelopes, np.array([1.04, 2.04, 3.04])).tolist() == [True, False, False]


def test_the_median_beat_leaves_out_what_lies_beyond_a_beats_own_time():
    rows = Track(np.array([np.arange(100.0), -np.arange(100.0)]), 10)
    anchors_s, within = np.array([1.0, 3.0, 8.0]), np.array([[0, 1.15], [0, 3.25], [0, 8.05]])
    beats = fold(rows, anchors_s, np.arange(4) / 10, within)
    np.testing.assert_equal(median_beat(beats), [[30, 21, 32, np.nan], [-30, -21, -32, np.nan]])
    assert median_beat(beats, (0.25, 1.0))[:, 0, 0].tolist() == [20, 80]
