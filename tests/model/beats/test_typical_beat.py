"""The typical beat shows the sound and never the marks' idea of it, and edges are fitted to it. All is synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from phonomark._model.beats.edges import with_fitted_edges
from phonomark._model.beats.stack import BeatStack
from phonomark._model.beats.typical_beat import typical_beat
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.reshaping import dragged, span
from tests.model.beats.hearts import Heart

PROPOSED = Origin("accepted", "neural")
REGULAR_S = 0.4 + 0.8 * np.arange(24)
IRREGULAR_S = 0.4 + np.cumsum(np.random.default_rng(1).uniform(0.55, 1.05, 23))


class MadeHeart(Heart):
    """Background noise, to which a test adds sounds at the same time after each of `s1_s`."""

    def __init__(self, s1_s, noise_hz=(25, 400)):
        super().__init__(duration_s=20, rate_hz=2000)
        self.s1_s, self.times_s = s1_s, np.arange(len(self.samples)) / self.rate_hz
        self.random = np.random.default_rng(0)
        self.samples = 0.01 * self.noise(noise_hz)

    def noise(self, band_hz):
        sections = signal.butter(2, band_hz, "bandpass", fs=self.rate_hz, output="sos")
        noise = signal.sosfiltfilt(sections, self.random.normal(size=len(self.times_s)))
        return noise / noise.std()

    def add_sound(self, after_s, height, width_s=0.012):
        for time_s in self.s1_s + after_s:
            offsets_s = self.times_s - time_s
            self.samples += height * np.exp(-((offsets_s / width_s) ** 2)) * np.cos(2 * np.pi * 100 * offsets_s)

    def add_murmur(self, start_s, end_s, height):
        inside = sum((self.times_s > s1_s + start_s) & (self.times_s < s1_s + end_s) for s1_s in self.s1_s)
        self.samples += height * inside * self.noise((90, 200))

    def loudest(self, label, start_s, end_s):
        """Return a mark on the largest swing of this stretch in each beat."""
        cuts = [np.flatnonzero((self.times_s > s1_s + start_s) & (self.times_s < s1_s + end_s)) for s1_s in self.s1_s]
        return [Mark(label, self.times_s[cut[np.abs(self.samples[cut]).argmax()]], origin=PROPOSED) for cut in cuts]

    def sound(self, band="all"):
        return typical_beat(self.stack, np.arange(0), band).sound


def between(sound, start_s, end_s):
    return sound.envelope[(sound.times_s >= start_s) & (sound.times_s <= end_s)]


def stenosis(s1_s):
    """A murmur up to 320 ms with the S2 marks on its bursts, and a soft S2 at 370 ms."""
    heart = MadeHeart(s1_s)
    heart.add_sound(0.0, 0.5)
    heart.add_murmur(0.06, 0.32, 0.12)
    heart.add_sound(0.37, 0.08)
    heart.set_marks([*heart.loudest("S1", -0.01, 0.01), *heart.loudest("S2", 0.15, 0.32)])
    return heart


@pytest.mark.parametrize(("noise_hz", "rustle"), [((20, 45), 0), ((25, 400), 0), ((120, 300), 0), ((25, 400), 0.8)])
def test_marks_on_the_peaks_of_noise_give_no_sound(noise_hz, rustle):
    heart = MadeHeart(REGULAR_S, noise_hz)
    heart.samples *= np.exp(rustle * heart.noise((1, 20)))
    for band in ("all", "low", "high"):
        heart.set_marks(Mark("S1", time_s) for time_s in REGULAR_S)
        by_chance = heart.sound(band).envelope.max()
        heart.set_marks([*heart.loudest("S1", -0.15, 0.15), *heart.loudest("S2", 0.2, 0.45)])
        assert heart.sound(band).envelope.max() < 1.25 * by_chance


@pytest.mark.parametrize("s1_s", [REGULAR_S, IRREGULAR_S], ids=["regular", "irregular"])
def test_marks_on_a_murmurs_bursts_give_no_sound_and_the_real_soft_s2_shows(s1_s):
    heart = stenosis(s1_s)
    sound = heart.sound()
    assert between(sound, 0.1, 0.3).max() < 1.4 * np.median(between(sound, 0.1, 0.3))
    beside = max(between(sound, 0.335, 0.345).min(), between(sound, 0.42, 0.5).max())
    assert between(sound, 0.365, 0.375).max() > 3 * beside
    heart.set_marks(heart.marks("S1"))
    assert between(heart.sound(), 0.0, 0.45) == pytest.approx(between(sound, 0.0, 0.45), rel=0.25, abs=0.01)


@pytest.mark.parametrize("s1_s", [REGULAR_S, IRREGULAR_S], ids=["regular", "irregular"])
@pytest.mark.parametrize("how", ["repeat", "drag", "draw"])
def test_scattered_s2_go_to_the_sound_that_was_pointed_out(s1_s, how):
    heart = stenosis(s1_s)
    typical, mended = heart.typical("S2"), dragged(heart.marks("S2")[3], "peak", s1_s[3] + 0.37)
    if how == "repeat":
        heart.editor.replace("Move", [heart.marks("S2")[3]], [mended])
    plans = {
        "repeat": lambda editor: editor.repeat(mended),
        "drag": lambda editor: editor.move(typical, "peak", 0.37 - typical.peak_s),
        "draw": lambda editor: editor.add(Mark("S2", 0.37)),
    }
    left_out = heart.edit(plans[how]).left_out
    systoles_s = np.array([mark.peak_s for mark in heart.marks("S2")]) - s1_s
    assert len(left_out) <= 2
    assert np.delete(systoles_s, list(left_out)) == pytest.approx(0.37, abs=0.012)


def test_a_beat_with_a_clear_s2_of_its_own_keeps_it():
    heart = stenosis(REGULAR_S)
    heart.s1_s = REGULAR_S[:2]
    heart.add_sound(0.48, 0.3)
    late = [Mark("S2", s1_s + 0.48, origin=PROPOSED) for s1_s in heart.s1_s]
    heart.editor.replace("Set", heart.marks("S2")[:2], late)
    assert list(heart.edit(lambda editor: editor.add(Mark("S2", 0.37))).left_out)[:2] == [0, 1]
    assert [mark.peak_s for mark in heart.marks("S2")[:2]] == pytest.approx(REGULAR_S[:2] + 0.48)


def with_poor_edges():
    heart = MadeHeart(IRREGULAR_S)
    heart.add_sound(0.0, 0.5, 0.02)
    heart.add_murmur(0.1, 0.24, 0.1)
    heart.add_sound(0.32, 0.4, 0.01)
    heart.set_marks(
        replace(mark, origin=PROPOSED)
        for s1_s in heart.s1_s
        for mark in (
            Mark("S1", s1_s, s1_s - 0.06, s1_s + 0.06),
            span("murmur", s1_s + 0.06, s1_s + 0.2),
            Mark("S2", s1_s + 0.32),
            Mark("S3", s1_s + 0.44, s1_s + 0.41, s1_s + 0.47),
        )
    )
    return heart


def test_edges_are_fitted_to_the_sound_in_one_step_and_a_hand_set_one_stays():
    heart = with_poor_edges()
    own = dragged(heart.marks("S1")[0], "end", heart.s1_s[0] + 0.05)
    heart.editor.replace("Move", heart.marks("S1")[:1], [own])
    before = heart.editor.annotation.marks
    outcome = heart.edit(lambda editor: editor.fit_edges())
    # A Gaussian falls to 15% at 1.4 widths, and the envelope's smoothing adds a little. No S3 is there to be fitted.
    for label, expected_ms in (("S1", (-29, 29)), ("murmur", (97, 243)), ("S2", (304, 336)), ("S3", (410, 470))):
        edges_s = np.array([(mark.start_s, mark.end_s) for mark in heart.marks(label)]) - heart.s1_s[:, None]
        assert np.abs(1000 * edges_s[1:] - expected_ms).max() < 7
    assert heart.marks("S1")[0] == before[0]
    assert [mark.peak_s for mark in heart.editor.annotation.marks] == [mark.peak_s for mark in before]
    assert "no clear edges" in outcome.summary()
    heart.editor.undo()
    assert heart.editor.annotation.marks == before


def test_proposals_can_arrive_with_fitted_edges():
    heart = Heart("systolic-murmur")
    wide = [replace(e, start_s=e.start_s - 0.04) if e.label == "S1" else e for e in heart.truth]
    fitted = with_fitted_edges(BeatStack(heart.stack.signals, (), wide))
    assert [(e.label, e.peak_s) for e in fitted] == [(e.label, e.peak_s) for e in wide]
    starts_s = [e.start_s for e in fitted if e.label == "S1"]
    assert starts_s == pytest.approx([e.start_s for e in heart.true("S1")], abs=0.02)
