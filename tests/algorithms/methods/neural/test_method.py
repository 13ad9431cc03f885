import os
import pickle

import numpy as np
import pytest
import soundfile
from scipy import signal

from phonomark_algorithms._core.control import CancelledError, Control
from phonomark_algorithms._core.types import Decisions
from phonomark_algorithms._methods.neural import network
from phonomark_algorithms._methods.neural.method import Settings, run
from phonomark_algorithms._methods.segment import segment, standardised
from phonomark_algorithms._scoring import Score, compare
from phonomark_algorithms._signal.filters import band_pass
from phonomark_algorithms._synthetic.simulate import simulate
from training.devices import RATE_HZ, alterations, in_step, read
from training.reference import references

THINNED = 1 if os.environ.get("PHONOMARK_FULL") else 2


def sounds(events):
    return [event for event in events if event.label in ("S1", "S2")]


def unrefined(samples, rate_hz, **settings):
    """The events before `segment` steadies their peaks."""
    return run(standardised(samples), rate_hz, Settings(**settings), Control()).events


def noise(seconds, seed=0):
    return np.random.default_rng(seed).standard_normal(round(4000 * seconds))


@pytest.mark.parametrize(
    ("kind", "bpm"),
    [("normal", 30), ("normal", 72), ("normal", 180), ("irregular", 90), ("systolic-murmur", 72), ("s3", 68)],
)
def test_follows_synthetic_hearts(kind, bpm):
    heart = simulate(kind, duration_s=20, heart_rate_bpm=bpm)
    assert compare(heart.events, segment(heart.samples, heart.rate_hz).events).f1 >= 97


def test_two_seconds_are_enough():
    heart = simulate(duration_s=2)
    assert compare(heart.events, segment(heart.samples, heart.rate_hz).events).f1 == 100


def test_a_peak_is_the_sounds_tallest_crest():
    heart = simulate()
    found = unrefined(heart.samples, heart.rate_hz)
    assert len(found) > 20
    for event in found:
        assert event.start_s < event.peak_s < event.end_s
        tallest = np.abs(heart.samples[round(event.start_s * 4000) : round(event.end_s * 4000)]).max()
        assert abs(heart.samples[round(event.peak_s * 4000)]) > 0.85 * tallest


def test_most_real_peaks_are_the_tallest_crest_of_the_reference_sound(data):
    is_tallest = []
    for reference in references(data, "validation")[:: 10 * THINNED]:
        height = np.abs(band_pass(soundfile.read(reference.path)[0], 1000, 20, None, order=2))
        for outcome in reference.compare(unrefined(*soundfile.read(reference.path))).outcomes:
            if outcome.kind == "hit":
                tallest = height[round(1000 * outcome.gold.start_s) : round(1000 * outcome.gold.end_s)].max()
                is_tallest.append(height[round(1000 * outcome.found.peak_s)] >= tallest)
    assert np.mean(is_tallest) > 0.85


@pytest.mark.parametrize("bpm", [70, 110])
def test_a_murmur_louder_than_the_sounds_is_still_a_heart(bpm):
    heart = simulate(duration_s=15, heart_rate_bpm=bpm)
    swell = np.zeros(len(heart.samples))
    for s1, s2 in zip(heart.events[::2], heart.events[1::2], strict=False):
        first, last = round(4000 * s1.peak_s), round(4000 * s2.start_s)
        swell[first:last] = np.hanning(last - first)
    murmur = band_pass(noise(15), 4000, 60, 200) * swell
    events = segment(heart.samples + 3 * murmur * heart.samples.max() / murmur.max(), 4000).events
    assert compare(heart.events, events).f1 > 90
    assert {event.label for event in events} == {"S1", "S2", "murmur"}


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_hum_taller_than_the_sounds_moves_no_peak(mains_hz):
    samples = simulate().samples
    phase = 2 * np.pi * mains_hz * np.arange(len(samples)) / 4000
    hum = 2 * samples.max() * (np.sin(phase) + 0.3 * np.sin(3 * phase))
    clean, humming = (segment(x, 4000).events for x in (samples, samples + hum))
    assert [event.label for event in humming] == [event.label for event in clean]
    assert [event.peak_s for event in humming] == pytest.approx([event.peak_s for event in clean], abs=0.012)


def test_times_follow_a_delay_shorter_than_a_frame():
    samples = simulate().samples
    early, late = (segment(np.r_[samples[:delay], samples], 4000).events for delay in (0, 28))
    for name, tolerance_s in (("peak_s", 0.0003), ("start_s", 0.004), ("end_s", 0.004)):
        shifts_s = [getattr(b, name) - getattr(a, name) for a, b in zip(early, late, strict=True)]
        assert np.median(np.abs(np.array(shifts_s) - 0.007)) < tolerance_s


@pytest.mark.parametrize("rate_hz", [1000, 2000, 44100])
def test_the_sampling_rate_does_not_matter(rate_hz):
    samples = simulate(duration_s=5).samples
    expected, found = (
        segment(samples, 4000).events,
        segment(signal.resample_poly(samples, rate_hz, 4000), rate_hz).events,
    )
    assert [event.label for event in found] == [event.label for event in expected]
    assert [event.start_s for event in found] == pytest.approx([event.start_s for event in expected], abs=0.002)


@pytest.mark.parametrize(
    "samples",
    [
        noise(0.5),
        noise(2),
        noise(30),
        np.cumsum(noise(10)),
        np.sin(np.arange(40_000) * np.pi / 40),
        np.eye(1, 20_000, 9)[0],
    ],
    ids=["short", "white", "long", "brown", "hum", "one click"],
)
def test_no_rhythm_is_invented(samples):
    result = segment(samples, 4000)
    assert [(event.label, event.start_s, event.end_s) for event in result.events] == [
        ("unusable", 0, len(samples) / 4000)
    ]
    assert "No heartbeat" in result.message
    assert result.measures.heart_rate_bpm is None


@pytest.mark.parametrize("loudness", [0, 0.3])
def test_an_interruption_is_unusable_and_the_rest_is_found(loudness):
    heart = simulate(duration_s=20)
    samples = heart.samples.copy()
    samples[32_000:52_000] = loudness * noise(5)
    events = segment(samples, 4000).events
    (unusable,) = (event for event in events if event.label == "unusable")
    assert (unusable.start_s, unusable.end_s) == pytest.approx((8, 13), abs=0.5)
    assert not [event for event in sounds(events) if 8.1 < event.peak_s < 12.9]
    assert compare(heart.events, events, [(0, 7.5), (13.5, 20)]).f1 == 100


def test_a_dropout_of_one_beat_is_not_filled_in():
    heart = simulate()
    s1, s2 = heart.events[10:12]
    samples = heart.samples.copy()
    samples[round(4000 * (s1.start_s - 0.1)) : round(4000 * (s2.end_s + 0.1))] = 0
    assert not [event for event in sounds(segment(samples, 4000).events) if s1.start_s < event.peak_s < s2.end_s]


@pytest.mark.parametrize("place", [10, 11, -1])
def test_a_sound_that_fails_to_come_is_not_imagined_in_the_background(place):
    heart = simulate(heart_rate_bpm=100)
    gone, samples = heart.events[place], heart.samples.copy()
    samples[round(4000 * (gone.start_s - 0.03)) : round(4000 * (gone.end_s + 0.03))] = 0
    events = sounds(segment(samples + 0.02 * noise(10), 4000).events)
    assert len(events) >= len(heart.events) - 2
    assert not [event for event in events if gone.start_s < event.peak_s < gone.end_s]


def test_the_plain_network_has_a_third_of_the_say_until_it_hears_sounds_elsewhere():
    hardy = np.eye(5, dtype=np.float32)[np.tile(np.repeat([0, 1, 2, 3], [5, 10, 5, 20]), 20)]
    renamed, elsewhere = hardy[:, [2, 3, 0, 1, 4]], np.roll(hardy, 7, axis=0)
    assert network.blended(hardy, renamed) == pytest.approx(0.65 * hardy + 0.35 * renamed)
    assert network.blended(hardy, elsewhere) == pytest.approx(hardy)


def test_blocks_leave_no_seam(monkeypatch):
    x = simulate(duration_s=40.003, rate_hz=1000).samples
    whole = network.state_probabilities(x, network.shipped_networks())
    monkeypatch.setattr(network, "_BLOCK_FRAMES", 1600)
    assert network.state_probabilities(x, network.shipped_networks()) == pytest.approx(whole, abs=1e-3)


@pytest.mark.parametrize("naming", ["interval", "features"])
def test_another_naming_keeps_the_sounds(naming):
    heart = simulate()
    usual, other = (unrefined(heart.samples, 4000, naming=name) for name in ("rhythm", naming))
    assert [event.peak_s for event in other] == [event.peak_s for event in usual]
    assert {(event.label, event.confidence) for event in other} == {("S1", None), ("S2", None)}


def test_a_stored_result_still_decodes():
    result = segment(simulate().samples, 4000)
    assert pickle.loads(pickle.dumps(result)).corrected(Decisions()) == result.events


def test_can_be_cancelled():
    with pytest.raises(CancelledError):
        segment(simulate().samples, 4000, control=Control(is_cancelled=lambda: True))


@pytest.mark.parametrize("name", ["normal-1", "normal-2", "s3-1", "s3-2", "s4-1", "s4-2"])
def test_a_device_never_trained_on_is_heard_as_a_heart(data, name):
    events = segment(*soundfile.read(data / "manikin" / f"heart-{name}.wav")).events
    assert len(sounds(events)) > 26
    assert in_step(events) > (0.6 if name == "normal-2" else 0.9)  # That one is nearly drowned.
    # In the first seconds of s4-1 the stethoscope has not found the heart yet.
    assert all(event.end_s < 4 for event in events if event.label == "unusable")


def test_real_recordings_stand_a_poor_device(data):
    recordings = [(each, read(each.path)) for each in references(data, "validation")[::16]]
    for name, alter in list(alterations(data).items())[::THINNED]:
        assert Score.pooled(each.compare(segment(alter(x), RATE_HZ).events) for each, x in recordings).f1 > 85, name


def test_real_recordings(data):
    score = Score.pooled(each.compare(each.segment().events) for each in references(data, "dev")[:: 5 * THINNED])
    assert score.f1 > 96
    assert score.edge_error_ms < 10
