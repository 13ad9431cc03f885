"""LiHSD on faint sounds, rumbles and the user's own cycles. Signals are synthetic unless a test takes `data`."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from phonomark_algorithms import Decisions, Event, Track, segment, separate, simulate
from phonomark_algorithms._intervals.spans import length_s, spans_of, union, without
from phonomark_algorithms._methods.lihsd import BeatFold
from phonomark_algorithms._methods.lihsd import method as lihsd
from phonomark_algorithms._methods.lihsd.parts import stretches_above
from phonomark_algorithms._methods.lihsd.stack import without_spikes
from phonomark_algorithms._scoring import compare
from phonomark_algorithms._signal.filters import band_pass

SETTINGS = replace(lihsd.PRESETS["robust"], trials=40)


def noise(count, low_hz, high_hz, rate_hz=4000):
    band = band_pass(np.random.default_rng(1).normal(size=count), rate_hz, low_hz, high_hz)
    return band / band.std()


def with_diastolic(band_hz, shares, height):
    """Return a normal heart with noise between two shares of each diastole."""
    heart = simulate(duration_s=6)
    time_s, gain = np.arange(len(heart.samples)) / heart.rate_hz, 0
    for s2, s1 in list(pairwise(heart.events))[1::2]:
        share = (time_s - s2.end_s) / (s1.start_s - s2.end_s)
        gain += np.interp(share, (shares[0] - 0.05, *shares, shares[1] + 0.05), (0, 1, 1, 0))
    return heart.samples + height * np.abs(heart.samples).max() * gain * noise(len(time_s), *band_hz)


@cache
def stenosis():
    """Return the truth, the stack and the proposal for a systolic murmur whose S1 and S2 drown in rumble."""
    heart = simulate("systolic-murmur", duration_s=7)
    stack = lihsd.decompose(heart.samples + 0.4 * noise(len(heart.samples), 25, 75), heart.rate_hz, SETTINGS)
    return heart.events, stack, lihsd.propose(stack, SETTINGS)


def test_a_murmur_gives_the_rhythm_where_the_sounds_drown():
    _, stack, proposal = stenosis()
    result = lihsd.separate(stack, proposal, SETTINGS)
    assert (result.rhythm, result.segmentation.measures.murmur_location) == ("murmur", "systole")
    assert result.segmentation.measures.heart_rate_bpm == pytest.approx(72, abs=4)
    assert "too faint" in result.segmentation.message
    assert result.segmentation.corrected(Decisions()) == result.segmentation.events


@pytest.mark.parametrize(
    ("band_hz", "shares", "height"),
    [((35, 100), (0.3, 0.75), 0.1), ((400, 700), (0.1, 0.7), 0.04), ((80, 250), (0.72, 0.95), 0.1)],
    ids=["rumble", "high", "presystolic"],
)
def test_a_diastolic_murmur_is_proposed_in_its_phase(band_hz, shares, height):
    measures = segment(with_diastolic(band_hz, shares, height), 4000, "lihsd", settings={"trials": 40}).measures
    assert measures.murmur_location == "diastole"
    assert measures.heart_rate_bpm == pytest.approx(72, abs=3)


@pytest.mark.parametrize("kept", [("S1", "S2"), ("S1",)])
@pytest.mark.parametrize("has_edges", [True, False])
def test_the_users_marks_place_the_murmur_when_the_fundamental_shows_nothing(kept, has_edges):
    truth, stack, proposal = stenosis()
    blind = replace(proposal, fundamental=(8, 8), fundamental_level=1.0)
    unaided = lihsd.separate(stack, blind, SETTINGS)
    assert unaided.segmentation.measures.murmur_location is None
    assert unaided.why_undecided
    marks = [e if has_edges else Event(e.label, e.peak_s, e.peak_s, e.peak_s) for e in truth[:10] if e.label in kept]
    result = lihsd.separate(stack, blind, SETTINGS, marks)
    measures = result.segmentation.measures
    assert (result.rhythm, result.marked_beats, measures.murmur_location) == ("marks", 4, "systole")
    assert measures.heart_rate_bpm == pytest.approx(72, abs=4)
    assert measures.murmur_ms == pytest.approx(1000 * (truth[1].end_s - truth[1].start_s), rel=0.25)


def test_one_marked_beat_leaves_the_rate_and_is_named_in_the_message():
    truth, stack, proposal = stenosis()
    result = lihsd.separate(stack, proposal, SETTINGS, truth[:3]).segmentation
    assert result.measures.heart_rate_bpm == pytest.approx(72, abs=4)
    assert result.measures.t12_s == pytest.approx(truth[2].peak_s - truth[0].peak_s)
    assert "your marked cycles" in result.message


def test_plain_crossing_never_says_none_beside_what_it_detected():
    heart = simulate(duration_s=4)
    settings = {"decomposition": "iceemdan", "trials": 20, "plain_crossing": True}
    result = separate(heart.samples, 4000, fundamental=(3, 4), murmur=(1, 2), settings=settings)
    assert any(event.label == "murmur" for event in result.events)
    assert result.measures.murmur_location is None


def test_separate_takes_the_marks_and_their_names():
    heart = simulate("systolic-murmur", duration_s=4)
    swapped = (replace(e, label={"S1": "S2", "S2": "S1"}[e.label]) for e in heart.events if e.label != "murmur")
    settings = {"decomposition": "iceemdan", "trials": 20}
    result = separate(heart.samples, 4000, fundamental=(2, 4), murmur=(1, 1), marks=swapped, settings=settings)
    assert result.measures.murmur_location == "diastole"
    assert compare(heart.events, result.events).f1 == 100


@pytest.mark.parametrize("levels", [(0.05, 0.05), (0.3, 0.4), (0.95, 0.8)])
@pytest.mark.parametrize("is_plain", [False, True])
def test_all_that_rises_above_a_line_is_detected_or_set_aside(levels, is_plain):
    _, stack, proposal = stenosis()
    choices = replace(proposal, fundamental_level=levels[0], murmur_level=levels[1])
    result = lihsd.separate(stack, choices, replace(SETTINGS, plain_crossing=is_plain))
    for part, level, labels, set_aside in (
        (result.fundamental, levels[0], ("S1", "S2"), result.sounds_set_aside),
        (result.murmur, levels[1], ("murmur",), result.murmurs_set_aside),
    ):
        above = stretches_above(part.envelope, level * part.reference, 0).clip(0, 6.99)
        undetected = without(above, spans_of(result.segmentation.events, *labels))
        assert length_s(without(undetected, union(np.vstack([*set_aside.values()])))) < 1e-4
        assert sum(map(length_s, set_aside.values())) == pytest.approx(length_s(undetected), abs=0.02)
        assert length_s(above) > 0
        assert not is_plain or length_s(undetected) == 0


def test_a_fit_that_agrees_less_than_the_choices_in_force_is_not_taken():
    _, stack, proposal = stenosis()
    odd = replace(proposal, fundamental=(5, 8), fundamental_level=0.47, murmur_level=0.333)
    marks = lihsd.separate(stack, odd, SETTINGS).segmentation.events
    fit = lihsd.fit_choices(stack, marks, odd, SETTINGS)
    assert (fit.choices, fit.before.sounds) == (None, 100)
    assert fit.after.sounds + fit.after.murmur < 100 + fit.before.murmur


def test_a_lone_spike_is_removed_and_a_click_in_every_beat_stays():
    x = 0.01 * noise(9000, 30, 600, 1500)
    x[600::1200] += 1
    x[4000] += 5
    cleaned = without_spikes(x, 1500)
    assert np.abs(cleaned[3950:4050]).max() < 1
    np.testing.assert_allclose(cleaned[600::1200], x[600::1200])


def test_marks_on_the_peaks_of_noise_make_no_sound_in_a_median_beat():
    own, other = (Track(np.abs(band_pass(noise(7500, 1, hz, 250), 250, None, 12)) + 0.3, 250) for hz in (30, 60))
    peaks_s = [(first + own.samples[first : first + 50].argmax()) / 250 for first in range(100, 7300, 200)]
    marks = [Event(label, s + at, s + at, s + at) for s in peaks_s for label, at in (("S1", 0), ("S2", 0.3))]
    beats = BeatFold.of(marks)
    median = beats.quartiles(own, beats.cuts_s(own, other))[1]
    assert np.median(own.samples[np.rint(np.multiply(peaks_s, 250)).astype(int)]) > 1.7 * np.median(median)
    assert median.max() < 1.4 * np.median(median)


@pytest.mark.parametrize(("name", "bpm"), [("b0476", 92), ("b0148", 100), ("b0233", 63)])
def test_strong_murmurs_of_adults_are_found_at_their_rate(data, name, bpm):
    measures = segment(*soundfile.read(data / "cinc-train" / f"{name}.flac"), "lihsd").measures
    assert measures.murmur_location == "systole"
    assert measures.heart_rate_bpm == pytest.approx(bpm, rel=0.06)
