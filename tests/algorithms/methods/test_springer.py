"""The logistic regression HSMM: its Viterbi algorithm against brute force, and the method on synthetic hearts."""

from itertools import product

import numpy as np
import pytest

from phonomark_algorithms import Control, compare, simulate
from phonomark_algorithms._methods.segment import standardised
from phonomark_algorithms._methods.springer import envelopes, method
from phonomark_algorithms._methods.springer.durations import Timing, duration_scores, likeliest_states
from phonomark_algorithms._scoring import Score
from training.fit_springer import fit_state


def run(samples, rate_hz, preset="robust"):
    return method.run(standardised(samples), rate_hz, method.PRESETS[preset], Control())


def best_score_by_brute_force(emissions, durations):
    best, longest = -np.inf, durations.shape[1]
    for first, before in product(range(4), range(longest)):
        for lengths in product(range(1, longest + 1), repeat=len(emissions)):
            states, score = [], 0.0
            for state, length in enumerate(lengths, first):
                if len(states) < before + len(emissions):
                    states += [state % 4] * length
                    score += durations[state % 4, length - 1]
            if lengths[0] > before:
                seen = states[before : before + len(emissions)]
                best = max(best, score + emissions[np.arange(len(emissions)), seen].sum())
    return best


@pytest.mark.parametrize("seed", range(3))
def test_viterbi_finds_the_best_path_with_cut_off_ends(seed):
    random = np.random.default_rng(seed)
    emissions, durations = np.log(random.random((5, 4))), np.log(random.dirichlet(np.ones(3), 4))
    path = likeliest_states(emissions, durations)
    states = np.repeat(path.states, np.diff(path.bounds.clip(0, 5)))
    retraced = emissions[np.arange(5), states].sum() + durations[path.states, np.diff(path.bounds) - 1].sum()
    assert (path.score, retraced) == pytest.approx([best_score_by_brute_force(emissions, durations)] * 2)


@pytest.mark.parametrize(
    ("preset", "kind", "rate_bpm", "duration_s"),
    [
        ("paper", "normal", 72, 10),
        ("robust", "normal", 45, 10),
        ("robust", "normal", 130, 10),
        ("robust", "noise", 80, 70),
    ],
)
def test_a_synthetic_heart(preset, kind, rate_bpm, duration_s):
    heart = simulate(kind, heart_rate_bpm=rate_bpm, duration_s=duration_s, rate_hz=1000)
    result = run(heart.samples, heart.rate_hz, preset)
    assert Score.pooled([compare(heart.events, result.events)]).f1 > 95
    assert result.measures.heart_rate_bpm == pytest.approx(rate_bpm, rel=0.04)
    assert all(one.end_s <= following.start_s for one, following in zip(result.events, result.events[1:], strict=False))


@pytest.mark.parametrize("preset", method.PRESETS)
def test_half_a_second_or_a_silent_minute_raises_nothing(preset):
    heart = simulate(rate_hz=1000).samples
    assert len(run(heart[:500], 1000, preset).events) <= 4
    assert not [event for event in run(np.r_[heart, np.zeros(110_000)], 1000, preset).events if event.peak_s > 11]


def test_a_spike_is_removed_and_the_heart_is_not():
    heart = simulate(rate_hz=1000).samples
    spiked = heart.copy()
    spiked[3020:3023] += 9
    cleaned = envelopes.without_spikes(spiked)
    assert np.abs(cleaned).max() < 1
    assert np.count_nonzero(cleaned != heart) < 40


def test_the_authors_limit_for_spikes_falls_as_they_are_removed():
    x = np.tile([0.1, -0.1], 1250)
    x[::500] = 0.1, 0.1, 0.2, 0.5, 9
    assert envelopes.without_spikes(x)[::500].tolist() == [0.1, 0.1, 0.2, 0.5, 0]
    assert envelopes.without_spikes(x, renews_limit=True)[::500].tolist() == [0.1, 0.1, 0.2, 0, 0]


def test_the_paper_preset_has_the_authors_constants():
    paper = method.PRESETS["paper"]
    assert (paper.spectral_window_s, paper.s2_s, paper.renews_spike_limit) == (0.025, 0.094, True)
    scores = duration_scores(
        Timing(1.0, 0.322),
        50,
        scaled=False,
        s2_s=paper.s2_s,
        systole_reach_s=paper.systole_reach_s,
        diastole_spread=0.07,
    )
    possible_ms = 20 * (1 + np.flatnonzero(np.isfinite(scores[1])))
    assert (possible_ms[0], possible_ms[-1]) == (80, 320)  # 200 ms, give or take 135.


def test_the_wavelet_envelope_hears_the_third_octave_below_nyquist():
    tones_hz = np.array([20, 90, 350])
    levels = [envelopes._wavelet_envelope(np.sin(2 * np.pi * hz * np.arange(2000) / 1000)).mean() for hz in tones_hz]
    assert levels[1] > 10 * max(levels[0], levels[2])


def test_the_fit_finds_the_known_slope_between_two_gaussians():
    frames = np.random.default_rng(0).standard_normal((4, 20_000, 1))
    frames[2] += 1
    assert fit_state(frames, 2) == pytest.approx([-0.5, 1], abs=0.03)
