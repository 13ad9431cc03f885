"""EEMD/K and EMD/K. Signals are synthetic unless a test takes `data`."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from phonomark_algorithms._core.control import UNATTENDED, CancelledError, Control
from phonomark_algorithms._core.types import Event
from phonomark_algorithms._decomposition.imfs import mean_frequency_hz
from phonomark_algorithms._methods.kurtosis.curves import (
    kurtosis_curves,
    sliding_kurtoses,
    sounds_around_crests,
    sounds_from_starts,
)
from phonomark_algorithms._methods.kurtosis.phases import sound_phases
from phonomark_algorithms._methods.kurtosis.selection import bootstrap_excess_kurtosis, highest_q, select
from phonomark_algorithms._methods.kurtosis.settings import Settings
from phonomark_algorithms._methods.segment import segment
from phonomark_algorithms._scoring import compare
from phonomark_algorithms._synthetic.simulate import KINDS, simulate

RATE_HZ = 1000
SETTINGS = Settings(rate_hz=RATE_HZ, lead_ms=0, decay_ms=0)
TIME_S = np.arange(4 * RATE_HZ) / RATE_HZ
METHODS = ("eemdk", "emdk")


def noise(count=4 * RATE_HZ, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def bursts(pitch_hz):
    """Return a tone that sounds from 0.5 to 0.6 s of every second."""
    return np.sin(2 * np.pi * pitch_hz * TIME_S) * (np.abs(TIME_S % 1 - 0.55) < 0.05)


def equation_3(x):
    return (x.shape[-1] - 1) * (x**4).sum(axis=-1) / (x**2).sum(axis=-1) ** 2


def test_sliding_kurtosis_is_equation_13_even_after_a_very_loud_knock():
    x = noise(600)
    x[100:110] *= 1e5
    curves = dict(sliding_kurtoses(x, 20, 5))
    assert list(curves) == [20, 40, 60, 80, 100]
    for length, curve in curves.items():
        expected = equation_3(np.lib.stride_tricks.sliding_window_view(x, length))
        np.testing.assert_allclose(curve[length - 1 : len(x)], expected, rtol=1e-3)


def test_assumed_background_acts_like_added_noise():
    x = np.tile(np.r_[np.zeros(90), np.full(10, 3.0)], 1000)
    _, curve = next(sliding_kurtoses(x[:400], 100, 1, noise_power=1.0))
    assert curve[299] == pytest.approx(equation_3(x + noise(len(x))), rel=0.03)


def test_closed_form_agrees_with_a_real_bootstrap():
    random = np.random.default_rng(1)
    x = random.laplace(size=400)
    mean = equation_3(random.choice(x, (10_000, len(x)))).mean()
    assert abs(bootstrap_excess_kurtosis(x) + 3 - mean) < 0.4 * abs(equation_3(x) - mean)


def test_gaussian_noise_has_no_excess_kurtosis():
    x = noise(20_000)
    assert bootstrap_excess_kurtosis(x) == pytest.approx(stats.kurtosis(x), abs=0.01)


def test_highest_q_is_the_edge_of_the_interval_in_equation_6():
    edge = 6 / 4000 + np.sqrt(24 / (4000 * (1 - 0.999)))
    np.testing.assert_allclose(highest_q(np.array([edge, 0.0]), 4000), [0.999, 0])


def test_mean_frequency_ignores_the_silence_between_sounds():
    assert mean_frequency_hz(bursts(60) + 1e-3 * noise(), RATE_HZ) == pytest.approx(60, abs=2)
    assert mean_frequency_hz(np.zeros(100), RATE_HZ) == 0


def test_each_criterion_rejects_its_own_imf():
    too_fast, sound, steady, too_faint = bursts(300), bursts(70), 0.1 * np.sin(200 * TIME_S), 0.01 * bursts(20)
    imfs = np.array([too_fast, sound, steady, too_faint])
    selection = select(imfs.sum(axis=0), imfs, SETTINGS)
    assert selection.by_frequency.tolist() == [False, True, True, True]
    assert selection.by_kurtosis.tolist() == [True, True, False, True]
    assert selection.by_energy.tolist() == [True, True, True, False]
    assert [row[:2] for row in selection.table().rows] == [(1, False), (2, True), (3, False), (4, False)]
    assert selection.q == 0.999


def test_q_is_lowered_until_an_imf_passes():
    imfs = np.sin(200 * TIME_S)[None]
    selection = select(imfs[0], imfs, SETTINGS)
    assert selection.chosen.tolist() == [True]
    assert selection.q == pytest.approx(1 - 24 / 4000 / 1.5**2, abs=1e-4)


@pytest.mark.parametrize("find", [sounds_from_starts, sounds_around_crests])
def test_kurtosis_rises_at_a_start_and_falls_at_an_end(find):
    curves = kurtosis_curves((bursts(70) + 0.02 * noise())[None], SETTINGS, UNATTENDED)
    sounds = find(curves, np.exp(-(((TIME_S % 1 - 0.55) / 0.03) ** 2)), SETTINGS)
    np.testing.assert_allclose(sounds.start_s, 0.5 + np.arange(4), atol=0.005)
    np.testing.assert_allclose(sounds.end_s, 0.6 + np.arange(4), atol=0.005)


def test_curves_that_stay_gaussian_are_screened_out():
    settings = replace(SETTINGS, screens_windows=True)
    sound = bursts(70) + 0.02 * noise()
    alone = kurtosis_curves(sound[None], settings, UNATTENDED)
    with_noise = kurtosis_curves(np.array([sound, noise(seed=1)]), settings, UNATTENDED)
    np.testing.assert_array_equal(alone.behind, with_noise.behind)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_synthetic_example_is_segmented(method, kind):
    heart = simulate(kind, duration_s=6)
    comparison = compare(heart.events, segment(heart.samples, heart.rate_hz, method).events)
    assert comparison.f1 == 100
    assert np.median(comparison.edge_errors_ms) < 30


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("options", [{"preset": "paper"}, {"settings": {"naming": "interval"}}])
def test_the_papers_rule_suffices_for_a_clean_slow_heart(method, options):
    heart = simulate(duration_s=5)
    assert compare(heart.events, segment(heart.samples, heart.rate_hz, method, **options).events).f1 > 80


def test_the_extracted_signal_keeps_the_sounds_and_nothing_between():
    heart = simulate("systolic-murmur", duration_s=5, rate_hz=2000)
    result = pickle.loads(pickle.dumps(segment(heart.samples, heart.rate_hz, "eemdk")))
    extracted = result.signals["extracted"]
    original = heart.samples[:: round(heart.rate_hz / extracted.rate_hz)]
    assert abs(np.corrcoef(extracted.samples, original)[0, 1]) > 0.95
    murmur_peaks = [round(e.peak_s * extracted.rate_hz) for e in heart.events if e.label == "murmur"]
    assert not extracted.samples[murmur_peaks].any()
    assert [len(curve.samples) / curve.rate_hz for curve in result.working[0].curves.values()] == [5, 5]


def test_emdk_puts_a_systolic_murmur_in_the_systole_signal():
    heart = simulate("systolic-murmur", duration_s=5)
    signals = segment(heart.samples, heart.rate_hz, "emdk").signals
    power = {name: np.mean(track.samples[track.samples != 0] ** 2) for name, track in signals.items()}
    assert min(power["s1"], power["s2"]) > power["systole"] > 5 * power["diastole"]


@pytest.mark.parametrize("method", METHODS)
def test_work_can_be_cancelled(method):
    with pytest.raises(CancelledError):
        segment(simulate(duration_s=2).samples, 4000, method, control=Control(is_cancelled=lambda: True))


def test_the_central_phase_is_that_of_the_large_vibrations():
    size = np.select([np.abs(TIME_S - 1.06) < 0.025, np.abs(TIME_S - 1.06) < 0.06], [1.0, 0.1])
    marks = [Event("S1", 1.0, 1.06, 1.12), Event("murmur", 1.0, 1.06, 1.12), Event("S2", 1.06, 1.061, 1.062)]
    (phases,) = sound_phases(size * np.sin(2 * np.pi * 70 * TIME_S), RATE_HZ, marks)
    assert (phases.label, phases.peak_s) == ("S1", 1.06)
    np.testing.assert_allclose(phases.bounds_s, (1.0, 1.035, 1.085, 1.12), atol=0.008)


def test_phases_stay_inside_the_recording():
    marks = [Event("S1", -0.05, 0.0, 0.05), Event("S2", 3.95, 4.0, 4.05), Event("S1", 9.0, 9.05, 9.1)]
    first, last = sound_phases(noise(), RATE_HZ, marks)
    assert (first.bounds_s[0], last.bounds_s[3]) == (0, 4)
    assert np.diff([first.bounds_s, last.bounds_s]).min() > 0
