"""The three namings, on made-up candidates and on synthetic recordings."""

import pickle
from itertools import product

import numpy as np
import pytest

from phonomark_algorithms._core.types import Decisions, Event, Track
from phonomark_algorithms._methods.rhythm import Candidates, is_s2_by_interval, name_sounds, timing
from phonomark_algorithms._methods.rhythm.decoder import prices
from phonomark_algorithms._methods.rhythm.evidence import lasting_runs
from phonomark_algorithms._methods.rhythm.path import best_path
from phonomark_algorithms._methods.segment import segment
from phonomark_algorithms._scoring import compare
from phonomark_algorithms._synthetic.simulate import simulate

RATE_HZ = 1000


def synthetic(kind="normal", bpm=None, duration_s=12, seed=0):
    return simulate(kind, heart_rate_bpm=bpm, duration_s=duration_s, rate_hz=RATE_HZ, seed=seed)


def found_in(samples, method="hha", **settings):
    return segment(samples, RATE_HZ, method, settings=settings)


def f1(truth, events):
    return compare(truth, events).f1


def shifted(events, by_s):
    return tuple(Event(e.label, e.start_s + by_s, e.peak_s + by_s, e.end_s + by_s) for e in events)


def scaled(heart, label, gain):
    """Return the samples with one kind of sound made fainter, under a little noise."""
    samples = heart.samples.copy()
    for event in heart.events:
        if event.label == label:
            samples[round(event.start_s * RATE_HZ) : round(event.end_s * RATE_HZ)] *= gain
    return samples + 0.02 * np.random.default_rng(0).standard_normal(len(samples))


@pytest.mark.parametrize("method", ["hha", "sse"])
@pytest.mark.parametrize("bpm", [30, 47, 72, 110, 150, 190, 220])
def test_every_heart_rate_is_read_as_itself(method, bpm):
    heart = synthetic(bpm=bpm)
    result = found_in(heart.samples, method)
    assert f1(heart.events, result.events) == 100
    assert result.measures.heart_rate_bpm == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("kind", ["irregular", "systolic-murmur", "diastolic-murmur", "noise"])
@pytest.mark.parametrize("bpm", [55, 100])
def test_irregular_beats_murmurs_and_noise_change_no_name(kind, bpm):
    heart = synthetic(kind, bpm)
    assert f1(heart.events, found_in(heart.samples).events) == 100


def test_a_changing_rate_is_followed():
    samples, truth = [], ()
    for bpm in (50, 65, 85, 110, 140, 170):
        heart = synthetic(bpm=bpm, duration_s=8, seed=bpm)
        first, *_, last = (round(e.start_s * RATE_HZ) for e in heart.events if e.label == "S1")
        whole_beats = [e for e in heart.events if e.peak_s < last / RATE_HZ]
        truth += shifted(whole_beats, (len(samples) - first) / RATE_HZ)
        samples += heart.samples[first:last].tolist()
    assert f1(truth, found_in(samples).events) > 99


def test_knocks_ten_times_as_loud_are_left_out():
    heart = synthetic()
    samples = heart.samples.copy()
    for s2 in [e for e in heart.events if e.label == "S2"][1:-1:4]:
        first = round((s2.peak_s + 0.25) * RATE_HZ)
        samples[first : first + 30] += 9 * np.hanning(30) * np.sin(0.5 * np.arange(30))
    assert f1(heart.events, found_in(samples).events) == 100


def test_a_faint_s2_is_found():
    heart = synthetic()
    assert f1(heart.events, found_in(scaled(heart, "S2", 0.15)).events) == 100


@pytest.mark.parametrize("bpm", [50, 72, 100, 140])
def test_an_absent_s2_is_not_invented(bpm):
    heart = synthetic(bpm=bpm, duration_s=15)
    result = found_in(scaled(heart, "S2", 0))
    assert f1([e for e in heart.events if e.label == "S1"], result.events) == 100
    assert result.measures.heart_rate_bpm == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize(("bpm", "seed"), list(product([50, 72, 120], range(3))))
def test_two_seconds_are_enough(bpm, seed):
    heart = synthetic(bpm=bpm, duration_s=2, seed=seed)
    assert f1(heart.events, found_in(heart.samples).events) == 100


@pytest.mark.parametrize("method", ["hha", "sse"])
@pytest.mark.parametrize("duration_s", [0.5, 2, 10, 60])
@pytest.mark.parametrize("colour", [np.asarray, np.cumsum])
def test_noise_has_no_rhythm(method, duration_s, colour):
    result = found_in(colour(np.random.default_rng(1).standard_normal(round(duration_s * RATE_HZ))), method)
    assert result.events == ()
    assert "No heart rhythm" in result.message


@pytest.mark.parametrize("level", [0, 0.01, 0.3])
def test_a_pause_stays_unmarked(level):
    heart = synthetic()
    pause = level * np.random.default_rng(0).standard_normal(10 * RATE_HZ)
    events = found_in(np.r_[heart.samples, pause, heart.samples]).events
    score = compare(heart.events + shifted(heart.events, 22), events)
    assert score.sensitivity == 100
    assert not [e for e in events if 13 < e.peak_s < 21]


def test_the_path_is_the_best_of_all_sequences():
    """Against a plain search over every choice of sounds and names."""
    random, price = np.random.default_rng(3), prices()
    for _ in range(3):
        peak_s = np.cumsum(random.integers(25, 70, 5)) * timing.STEP_S
        evidence = random.normal(3, 3, (5, 2))

        def score(places, names, peak_s=peak_s, evidence=evidence):
            best = np.zeros(len(timing.SYSTOLE_S))
            for before, now, was, name in zip(places, places[1:], names, names[1:], strict=False):
                interval_s = peak_s[now] - peak_s[before]
                arrival = best + price.intervals[was, name, round(interval_s / timing.STEP_S)]
                if interval_s > 0.2:
                    arrival = np.maximum(arrival, best.max() + price.break_score)
                best = np.maximum(arrival, (arrival[timing.NEIGHBOURS] + price.drifts[:, None]).max(axis=0))
            return best.max() + evidence[places, names].sum()

        choices = [np.array(choice) for choice in product((-1, 0, 1), repeat=5)]
        highest = max(score(np.flatnonzero(choice >= 0), choice[choice >= 0]) for choice in choices)
        path = best_path(peak_s, evidence, price)
        assert score(path.place, path.is_s2) == pytest.approx(highest, abs=1e-3)


def test_a_run_must_earn_its_price():
    margins = np.r_[[-1.0] * 6, 2, [-1] * 6, [1] * 6, -1, [1] * 6]
    assert lasting_runs(margins).tolist() == [False] * 13 + [True] * 13


def candidates_at(peaks_s):
    peaks_s = np.array(peaks_s, float)
    return Candidates(peaks_s - 0.04, peaks_s, peaks_s + 0.04, np.ones(len(peaks_s)))


@pytest.mark.parametrize(
    ("peaks_s", "expected"),
    [
        ([0.1, 0.4, 0.9, 1.2, 1.7], [0, 1, 0, 1, 0]),
        ([0.1, 0.6, 0.9, 1.4], [1, 0, 1, 0]),
        ([0.1, 0.4], [0, 1]),
        ([0.1], [0]),
    ],
)
def test_the_interval_rule_takes_the_shorter_silence_for_systole(peaks_s, expected):
    assert is_s2_by_interval(candidates_at(peaks_s)).tolist() == expected


def test_features_name_sounds_whose_timing_says_nothing():
    random, times_s = np.random.default_rng(0), np.arange(-100, 100) / RATE_HZ
    labels = random.choice(["S1", "S2"], 30).tolist()
    widths_s = [{"S1": 0.018, "S2": 0.008}[label] * random.uniform(0.85, 1.15) for label in labels]
    samples = np.concatenate([random.uniform(0.2, 1) * np.exp(-((times_s / w) ** 2) / 2) for w in widths_s])
    samples *= np.sin(0.5 * np.arange(len(samples)))
    candidates = candidates_at(0.1 + 0.2 * np.arange(len(labels)))
    result = name_sounds(candidates, Track(np.abs(samples), RATE_HZ), samples, RATE_HZ, "features")
    assert [e.label for e in result.events] == labels


@pytest.mark.parametrize("naming", ["rhythm", "interval", "features"])
@pytest.mark.parametrize("peaks_s", [[], [0.0], [0.2, 0.21], [0.5, 1.0]])
def test_few_candidates_in_silence_give_finite_results_or_a_reason(naming, peaks_s):
    silence = np.zeros(RATE_HZ, np.float32)
    result = name_sounds(candidates_at(peaks_s), Track(silence, RATE_HZ), silence, RATE_HZ, naming)
    assert [e.peak_s for e in result.events] == ([] if naming == "rhythm" else peaks_s)
    assert bool(result.message) != bool(result.events)
    assert result.corrected(Decisions()) == result.events


@pytest.fixture(scope="module")
def decoded():
    return pickle.loads(pickle.dumps(found_in(synthetic("s3", duration_s=100).samples)))


def test_decisions_that_agree_change_nothing(decoded):
    assert decoded.corrected(Decisions()) == decoded.events
    assert decoded.corrected(Decisions(decoded.events[10:40])) == decoded.events


@pytest.mark.parametrize("label", ["S1", "S3"])
def test_a_rejected_sound_is_gone_and_the_rest_stay(decoded, label):
    victim = [e for e in decoded.events if e.label == label][50]
    assert decoded.corrected(Decisions(rejected_s=(victim.peak_s,))) == tuple(e for e in decoded.events if e != victim)


def test_an_unusable_span_holds_no_sounds(decoded):
    events = decoded.corrected(Decisions((Event("unusable", 20, 22, 24),)))
    outside = [e for e in decoded.events if not 20 <= e.peak_s <= 24]
    assert not [e for e in events if 20 <= e.peak_s <= 24]
    assert f1(outside, events) == 100


def test_fixed_points_are_kept_however_unlikely(decoded):
    marks = (Event("S2", 5.0, 5.0, 5.0), Event("S2", 5.01, 5.01, 5.01), Event("S1", 99.99, 99.99, 99.99))
    events = decoded.corrected(Decisions(marks))
    assert {(e.label, e.peak_s) for e in marks} <= {(e.label, e.peak_s) for e in events}
    assert [e for e in events if 8 < e.peak_s < 97] == [e for e in decoded.events if 8 < e.peak_s < 97]


def test_renaming_one_sound_of_a_fast_heart_renames_its_neighbours():
    result = found_in(synthetic(bpm=150).samples)
    other = {"S1": "S2", "S2": "S1"}
    swapped = tuple(Event(other[e.label], e.start_s, e.peak_s, e.end_s) for e in result.events)
    assert result.corrected(Decisions(swapped[20:21])) == swapped
