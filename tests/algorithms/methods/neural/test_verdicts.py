"""What `neural` says of sounds that are not a plain heart. All are synthetic unless they come from `data`."""

import numpy as np
import pytest
import soundfile

from phonomark_algorithms import Decisions, segment
from phonomark_algorithms._doubts import doubts_of
from phonomark_algorithms._signal.filters import band_pass
from tests.algorithms.hearts import FIBRILLATING_S, RATE_HZ, REGULAR_S, S1, SYSTOLE_S, heart

TIME_S = np.arange(12 * RATE_HZ) / RATE_HZ


def hiss(low_hz, high_hz, seed=0):
    noise = band_pass(np.random.default_rng(seed).standard_normal(len(TIME_S)), RATE_HZ, low_hz, high_hz)
    return noise / noise.std()


def labels(result):
    return {event.label for event in result.events}


@pytest.mark.parametrize(
    ("samples", "bpm"),
    [
        (hiss(60, 400) * (1.3 + np.sin(2 * np.pi * 66 / 60 * TIME_S)), 66),
        (hiss(20, 60) + 2 * hiss(150, 500, 1) * (TIME_S % 0.75 < 0.33), 80),
        (
            heart(murmurs=[(0, 0.42, 150, 600, 1)], sounds=(), beats_s=FIBRILLATING_S),
            60 / np.diff(FIBRILLATING_S).mean(),
        ),
    ],
    ids=["continuous murmur", "murmur in rumble", "irregular murmur"],
)
def test_what_repeats_at_a_hearts_rate_is_not_called_noise(samples, bpm):
    result = segment(samples, RATE_HZ)
    assert result.repeats_bpm == pytest.approx(bpm, rel=0.08)
    assert f"repeats about {result.repeats_bpm:.0f} times a minute" in result.message
    assert result.events == result.corrected(Decisions()) == ()


def test_a_heart_that_is_heard_after_long_noise_is_not_what_repeats():
    result = segment(np.r_[0.01 * hiss(20, 800), heart(beats_s=REGULAR_S[:9])], RATE_HZ)
    assert (labels(result), result.message) == ({"unusable", "S1", "S2"}, "")


def test_steady_noise_does_not_repeat():
    result = segment(hiss(20, 800), RATE_HZ)
    assert (labels(result), result.repeats_bpm) == ({"unusable"}, None)


@pytest.mark.parametrize("name", ["fibrillation-1", "mid-systolic-1"])
def test_the_manikins_irregular_murmurs_repeat(data, name):
    assert 45 < segment(*soundfile.read(data / "manikin-murmurs" / f"{name}.wav")).repeats_bpm < 80


@pytest.mark.parametrize("method", ["neural", "springer"])
def test_an_ecg_whose_qrs_points_both_ways_gets_a_message(method):
    since_s = TIME_S % 0.8 - 0.3
    ecg = -since_s / 0.02 * np.exp(-0.5 * (since_s / 0.02) ** 2) + 0.15 * np.exp(-0.5 * ((since_s - 0.25) / 0.05) ** 2)
    assert "an ECG" in segment(ecg + 0.003 * hiss(1, 100), RATE_HZ, method).message


@pytest.mark.parametrize("cycle_s", [0.9, 1.05, 1.3])
@pytest.mark.parametrize("low_hz", [70, 150])
def test_breathing_gets_no_rate_without_a_message(cycle_s, low_hz):
    swell = np.interp(TIME_S % cycle_s, (0, 0.02, 0.12, 0.28, 0.32, 0.5, 0.85), (0, 0.4, 0, 0, 1, 0.3, 0))
    assert segment(hiss(low_hz, 800) * (swell + 0.02), RATE_HZ).message


@pytest.mark.parametrize("name", ["normal", "wheeze", "coarse-crackles"])
def test_the_manikins_lungs_get_a_message(data, name):
    assert segment(*soundfile.read(data / "manikin" / f"lung-{name}.wav")).message


def test_no_s2_is_proposed_in_silence():
    beats_s = 0.3 + 0.7 * np.arange(16)
    result = segment(heart(sounds=[(0, 70, 1, 0.011)], beats_s=beats_s), RATE_HZ)
    assert labels(result) == {"S1"}
    assert [doubt.reason[:21] for doubt in doubts_of(result)] == ["Only one sound a beat"]
    assert [event.peak_s for event in result.events] == pytest.approx(beats_s, abs=0.02)
    assert result.measures.heart_rate_bpm == pytest.approx(60 / 0.7, abs=0.5)


def test_a_soft_s2_is_still_proposed():
    assert labels(segment(heart(sounds=[S1, (SYSTOLE_S, 74, 0.06, 0.013)], noise=0.005), RATE_HZ)) == {"S1", "S2"}


def test_a_faint_echo_is_no_murmur():
    dry = heart(noise=0)
    echoes = [0.035 * np.roll(dry, round(delay_s * RATE_HZ)) for delay_s in (0.06, 0.11, 0.15, 0.2)]
    result = segment(heart(noise=0.003) + sum(echoes), RATE_HZ)
    assert labels(result) == {"S1", "S2"}


def test_a_cry_over_some_beats_is_unusable_and_raises_no_doubt_of_missing_beats():
    samples = heart()
    samples[: len(TIME_S)] += 2 * np.sin(2 * np.pi * (380 + 10 * TIME_S) * TIME_S) * (np.abs(TIME_S - 5.3) < 0.8)
    result = segment(samples, RATE_HZ)
    (unusable,) = (event for event in result.events if 4.5 < event.peak_s < 6.1)
    assert unusable.label == "unusable"
    assert (unusable.start_s, unusable.end_s) == pytest.approx((4.5, 6.1), abs=0.5)
    assert not {doubt.kind for doubt in doubts_of(result)} & {"missing beat", "two S1", "two S2"}


def test_beats_that_are_only_louder_stay():
    samples = heart()
    samples[round((REGULAR_S[5] - 0.2) * RATE_HZ) : round((REGULAR_S[9] - 0.2) * RATE_HZ)] *= 6
    assert labels(segment(samples, RATE_HZ)) == {"S1", "S2"}


def test_a_real_cry_is_unusable(data):
    events = segment(*soundfile.read(data / "circor-dev" / "84786_MV.wav")).events
    assert [event.label for event in events if event.start_s < 13.95 < event.end_s] == ["unusable"]
