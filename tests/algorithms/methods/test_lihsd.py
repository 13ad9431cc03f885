"""LiHSD. Signals are synthetic unless a test takes `data`."""

import pickle
import weakref
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import soundfile

from phonomark_algorithms._core.control import CancelledError, Control
from phonomark_algorithms._core.settings import specs
from phonomark_algorithms._core.types import Decisions, Event, Track
from phonomark_algorithms._methods.lihsd import method as lihsd
from phonomark_algorithms._methods.lihsd.cycles import Cycles
from phonomark_algorithms._methods.lihsd.murmurs import MurmurFinder
from phonomark_algorithms._methods.lihsd.parts import spans_above, spline_envelope, typical_beat_height
from phonomark_algorithms._methods.lihsd.stack import pearson_distance, stack_of
from phonomark_algorithms._methods.segment import segment, standardised
from phonomark_algorithms._scoring import compare
from phonomark_algorithms._synthetic.simulate import KINDS, simulate

ROBUST = lihsd.PRESETS["robust"]
BEATS = [
    Event(label, beat + start_s, beat + start_s + 0.05, beat + start_s + 0.1)
    for beat in range(5)
    for label, start_s in (("S1", 0.1), ("S2", 0.4))
]


@cache
def example(kind):
    """Return the truth, the stack and the proposal."""
    heart = simulate(kind, duration_s=6)
    stack = lihsd.decompose(standardised(heart.samples), heart.rate_hz, ROBUST)
    return heart.events, stack, lihsd.propose(stack, ROBUST)


def found(kind, settings=ROBUST, **changes):
    _, stack, proposal = example(kind)
    return lihsd.separate(stack, replace(proposal, **changes), settings).segmentation


def raised(*spans_s):
    """Return an envelope of 5 s that is 1 within the spans and 0 elsewhere."""
    envelope = np.zeros(5000, np.float32)
    for start_s, end_s in spans_s:
        envelope[round(1000 * start_s) : round(1000 * end_s)] = 1
    return Track(envelope, 1000.0)


def with_murmurs(envelope, sounds=BEATS, settings=ROBUST):
    return MurmurFinder(envelope, 0.5, settings).added_to(sounds, Cycles(sounds))


def test_pearson_distance():
    phase = np.linspace(0, 20 * np.pi, 1000, endpoint=False)
    a, b = np.sin(phase), np.sin(3 * phase)
    distances = [pearson_distance(a + b, imf) for imf in (a + b, -a - b, a, np.cos(phase), 0 * a)]
    np.testing.assert_allclose(distances, [0, 0, 1 - np.sqrt(0.5), 1, 1], atol=1e-9)


def test_the_spline_follows_the_amplitude():
    time_s = np.arange(4000) / 2000
    amplitude = 1 + 0.5 * np.sin(2 * np.pi * 3 * time_s)
    envelope = spline_envelope(amplitude * np.sin(2 * np.pi * 60 * time_s), 2000, smoothing_ms=0)
    np.testing.assert_allclose(envelope.samples[10:-10], amplitude[::8][10:-10], atol=0.02)


def test_the_spline_does_not_swing_across_digital_silence():
    x = np.zeros(4000)
    x[500:600] = x[3000:3100] = np.hanning(100) * np.sin(np.arange(100) / 2)
    assert spline_envelope(x, 1000, smoothing_ms=0).samples[160:740].max() < 0.01


def test_a_knock_does_not_move_the_reference():
    envelope = raised(*((beat.start_s, beat.end_s) for beat in BEATS))
    envelope.samples[2700] = 50
    assert typical_beat_height(envelope) == 1


def test_crossings_are_joined_across_short_dips_only():
    spans = spans_above(raised((0, 0.1), (0.12, 0.2), (0.3, 0.4), (4.9, 5)), 0.5, 0.05)
    assert spans.tolist() == [[0, 200], [300, 400], [4900, 5000]]


def test_a_murmur_excludes_the_sounds_and_counts_from_a_fifth_of_its_phase():
    # From within S1 to the middle of systole, and from within S2 over a sixth of diastole.
    envelope = raised(*(span for beat in range(5) for span in ((beat + 0.15, beat + 0.3), (beat + 0.45, beat + 0.6))))
    murmurs = [e for e in with_murmurs(envelope) if e.label == "murmur"]
    assert [murmur.phase for murmur in murmurs] == ["systole"] * 5
    np.testing.assert_allclose([(m.start_s % 1, m.end_s % 1) for m in murmurs], [(0.2, 0.3)] * 5, atol=0.001)


def test_a_murmur_that_buries_s2_is_still_systolic():
    events = with_murmurs(raised(*((beat + 0.2, beat + 0.5) for beat in range(5))), BEATS[::2])
    assert [event.phase or event.label for event in events] == ["S1", "systole"] * 4 + ["S1"]


@pytest.mark.parametrize(("preset", "count"), [("robust", 0), ("paper", 1)])
def test_one_rustle_is_a_murmur_only_by_the_papers_rule(preset, count):
    assert len(with_murmurs(raised((1.6, 2.0)), BEATS, lihsd.PRESETS[preset])) == len(BEATS) + count


@pytest.mark.parametrize("kind", KINDS)
def test_every_synthetic_example_is_segmented_without_an_expert(kind):
    truth, result = example(kind)[0], found(kind)
    assert compare(truth, result.events).f1 == 100
    murmurs = [event for event in truth if event.label == "murmur"]
    assert result.measures.murmur_location == (murmurs[0].phase if murmurs else "none")
    if murmurs:
        assert result.measures.murmur_ms == pytest.approx(1000 * (murmurs[0].end_s - murmurs[0].start_s), rel=0.2)


@pytest.mark.parametrize(("fundamental", "murmur"), [((3, 6), (1, 2)), ((1, 3), (4, 99)), ((2, 2), None)])
def test_the_three_parts_sum_to_the_filtered_signal(fundamental, murmur):
    stack = example("normal")[1]
    signals = found("normal", fundamental=fundamental, murmur=murmur).signals
    np.testing.assert_allclose(sum(track.samples for track in signals.values()), stack.filtered, atol=1e-5)
    expected = stack.imfs[fundamental[0] - 1 : fundamental[1]].sum(axis=0)
    np.testing.assert_array_equal(signals["fundamental"].samples, expected)


@pytest.mark.parametrize("naming", ["rhythm", "interval"])
def test_a_higher_line_gives_shorter_sounds_and_then_loses_s2(naming):
    low, middle, high = (
        found("normal", replace(ROBUST, naming=naming), fundamental_level=level) for level in (0.05, 0.3, 0.85)
    )
    assert low.measures.t1_ms > middle.measures.t1_ms + 10
    assert len(low.events) == len(middle.events) > 1.5 * len(high.events)


def test_the_murmur_follows_its_line_and_its_range():
    level = example("diastolic-murmur")[2].murmur_level
    assert found("diastolic-murmur", murmur_level=3 * level).measures.murmur_ms < (
        found("diastolic-murmur").measures.murmur_ms - 20
    )
    assert found("diastolic-murmur", murmur_level=1.0).measures.murmur_location == "none"
    assert found("diastolic-murmur", murmur=None).measures.murmur_location == "none"


def test_decoding_again_keeps_the_murmurs():
    result = pickle.loads(pickle.dumps(found("systolic-murmur")))
    assert result.corrected(Decisions()) == result.events


@pytest.mark.parametrize("preset", lihsd.PRESETS)
def test_a_stack_that_is_still_empty_gives_nothing(preset):
    stack, settings = example("normal")[1], lihsd.PRESETS[preset]
    empty = stack_of(stack.filtered, np.zeros_like(stack.imfs), stack.rate_hz)
    result = lihsd.separate(empty, lihsd.propose(empty, settings), settings).segmentation
    assert not result.events
    assert result.message


def test_the_stack_grows_imf_by_imf():
    seen = []
    stack = lihsd.decompose(simulate(duration_s=1).samples, 4000, ROBUST, on_partial=seen.append)
    assert seen[0].imfs.any(axis=1).tolist() == [True] + [False] * (ROBUST.imf_count - 1)
    np.testing.assert_array_equal(seen[0].imfs[0], stack.imfs[0])


def test_exactly_the_stack_settings_change_the_imfs():
    samples, settings = (
        simulate(duration_s=1).samples[1200:2400],
        replace(ROBUST, trials=2, imf_count=3, decomposition="iceemdan"),
    )
    samples = np.tile(samples, 16)
    samples[5000] = 9
    imfs = lihsd.decompose(samples, 4000, settings).imfs
    others = {"engine": "reference", "naming": "interval", "decomposition": "ceemdan", "removes_spikes": False}
    changing = set()
    for name in specs(settings):
        changed = replace(settings, **{name: others[name] if name in others else getattr(settings, name) + 1})
        if not np.array_equal(imfs, lihsd.decompose(samples, 4000, changed).imfs):
            changing.add(name)
    assert changing == set(lihsd.STACK_SETTINGS)


def test_fitting_finds_the_level_that_gave_the_marks():
    _, stack, proposal = example("normal")
    marks = found("normal", fundamental_level=0.3).events[2:8]
    fitted = lihsd.separate(stack, lihsd.fit_choices(stack, marks, proposal, ROBUST).choices, ROBUST).segmentation
    comparison = compare(found("normal", fundamental_level=0.3).events, fitted.events)
    assert comparison.f1 == 100
    assert np.median(comparison.edge_errors_ms) < 2


def test_fitting_to_bare_peaks_that_agree_keeps_the_proposal():
    truth, stack, proposal = example("normal")
    choices = lihsd.fit_choices(
        stack, [Event(e.label, e.peak_s, e.peak_s, e.peak_s) for e in truth], proposal, ROBUST
    ).choices
    assert choices.fundamental == proposal.fundamental
    assert choices.fundamental_level == pytest.approx(proposal.fundamental_level, rel=0.1)


def test_fitting_finds_a_marked_murmur_that_was_not_proposed():
    truth, stack, _ = example("systolic-murmur")
    deaf = replace(ROBUST, murmur_contrast=1000)
    assert lihsd.separate(stack, lihsd.propose(stack, deaf), deaf).segmentation.measures.murmur_location == "none"
    fit = lihsd.fit_choices(stack, truth[:9], lihsd.propose(stack, deaf), deaf)
    assert (fit.before.murmur, fit.after.sounds) == (0, 100)
    assert fit.after.murmur > 90
    measures = lihsd.separate(stack, fit.choices, deaf).segmentation.measures
    assert measures.murmur_location == "systole"
    assert measures.murmur_ms == pytest.approx(1000 * (truth[1].end_s - truth[1].start_s), abs=20)


def test_fitting_needs_two_cycles_and_can_be_cancelled():
    truth, stack, proposal = example("normal")
    with pytest.raises(ValueError, match="two heart cycles"):
        lihsd.fit_choices(stack, truth[:3], proposal, ROBUST)
    with pytest.raises(CancelledError):
        lihsd.fit_choices(stack, truth, proposal, ROBUST, Control(is_cancelled=lambda: True))


def test_the_paper_preset_suffices_for_a_clean_slow_heart():
    heart = simulate(duration_s=4)
    assert compare(heart.events, segment(heart.samples, heart.rate_hz, "lihsd", preset="paper").events).f1 == 100


def test_the_papers_slow_heart(data):
    measures = segment(*soundfile.read(data / "adult-ecg" / "a0288.wav"), "lihsd").measures
    assert measures.t11_s == pytest.approx(1.27, rel=0.05)
    assert measures.t12_s == pytest.approx(0.31, abs=0.04)


def test_the_aortic_stenosis_on_which_the_paper_gives_up(data):
    measures = segment(*soundfile.read(data / "adult-ecg" / "a0002.wav"), "lihsd").measures
    assert measures.t11_s == pytest.approx(0.76, rel=0.05)
    assert measures.murmur_location == "systole"


def test_an_unchanged_part_is_reused_and_goes_with_its_stack():
    _, stack, proposal = example("normal")
    stack = replace(stack)
    part = weakref.ref(lihsd.separate(stack, proposal, ROBUST).fundamental)
    assert lihsd.separate(stack, replace(proposal, murmur_level=0.5), ROBUST).fundamental is part()
    del stack
    assert part() is None


def test_the_stack_of_the_aortic_stenosis_runs_from_fast_to_slow(data):
    samples, rate_hz = soundfile.read(data / "adult-ecg" / "a0002.wav")
    frequencies_hz = lihsd.decompose(standardised(samples), rate_hz, ROBUST).mean_frequencies_hz
    assert list(frequencies_hz) == sorted(frequencies_hz, reverse=True)
