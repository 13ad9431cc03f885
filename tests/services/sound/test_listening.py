from itertools import islice

import numpy as np
import pytest
from scipy.signal import hilbert

from phonomark._services.sound.listening import ListeningOptions, Rendition
from phonomark_algorithms._core.types import Track
from phonomark_algorithms._display import in_form
from phonomark_algorithms._synthetic.simulate import simulate

RATE_HZ = 48_000


def tones(*frequencies_hz, rate_hz=4000, duration_s=9):
    time_s = np.arange(duration_s * rate_hz) / rate_hz
    return Track(sum(np.sin(2 * np.pi * hz * time_s) for hz in frequencies_hz).astype(np.float32), rate_hz)


def heard(track, start_s=1.0, end_s=2.0, rate_hz=RATE_HZ, **listening):
    return np.concatenate(list(Rendition(track, start_s, end_s, ListeningOptions(**listening), rate_hz).blocks()))


def spectrum(sound):
    return np.fft.rfftfreq(len(sound), 1 / RATE_HZ), np.abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2


def share(sound, low_hz, high_hz):
    frequencies_hz, power = spectrum(sound)
    return power[(low_hz <= frequencies_hz) & (frequencies_hz <= high_hz)].sum() / power.sum()


@pytest.mark.parametrize("track_rate_hz", [1000, 2000, 4000])
@pytest.mark.parametrize("device_rate_hz", [16_000, 44_100, 48_000])
def test_any_track_reaches_any_device_unchanged_and_without_seams(track_rate_hz, device_rate_hz):
    """Some devices take only 48 kHz, and must still play sound of a low rate."""
    sound = heard(tones(73, rate_hz=track_rate_hz), rate_hz=device_rate_hz)
    height = sound[200:-200].max()
    assert 0.45 < height <= 0.6
    expected = height * np.sin(2 * np.pi * 73 * np.arange(device_rate_hz) / device_rate_hz)
    assert sound.dtype == np.float32
    np.testing.assert_allclose(sound[200:-200], expected[200:-200], atol=0.01)
    assert np.abs(np.diff(sound[200:-200] - expected[200:-200])).max() < 1e-3


@pytest.mark.parametrize(("name", "kept_hz"), [("bell", 50), ("diaphragm", 500)])
def test_bell_keeps_the_low_tone_and_diaphragm_the_high_one(name, kept_hz):
    assert share(heard(in_form(tones(50, 500), name)), kept_hz - 5, kept_hz + 5) > 0.99


@pytest.mark.parametrize("speed", [1.0, 0.5, 0.25])
def test_laptop_mode_moves_heart_sounds_to_where_small_speakers_play(speed):
    track = Track(simulate().samples, 4000)
    assert share(heard(track), 20, 150) > 0.98
    assert share(heard(track, laptop=True, speed=speed), 350, 600) > 0.98


def test_laptop_mode_keeps_low_below_high_and_makes_no_tone_of_an_offset():
    track = tones(20, 150)
    sound = heard(Track(track.samples + 1, 4000), laptop=True)
    assert share(sound, 367, 373) + share(sound, 497, 503) > 0.999
    assert min(share(sound, 367, 373), share(sound, 497, 503)) > 0.3


@pytest.mark.parametrize("speed", [0.5, 0.25])
def test_slow_playback_stretches_the_beats_and_does_not_lower_them(speed):
    simulation = simulate()
    track, s1 = Track(simulation.samples, 4000), simulation.events[0]
    slow = heard(track, 0, s1.end_s + 0.1, speed=speed)
    assert len(slow) == round((s1.end_s + 0.1) / speed * RATE_HZ)
    assert np.abs(hilbert(slow)).argmax() / RATE_HZ * speed == pytest.approx(s1.peak_s, abs=0.003)
    assert share(slow, 55, 150) > 0.98


@pytest.mark.parametrize("duration_s", [3.2, 10])
def test_one_knock_does_not_make_the_heart_quiet(duration_s):
    quiet = 0.02 * simulate(duration_s=duration_s).samples
    knocked = quiet.copy()
    knocked[10_000:10_040] = np.hanning(40)
    assert 0.4 < np.abs(heard(Track(knocked, 4000), 0, 2)).max() < 0.65
    assert np.abs(heard(Track(knocked, 4000), 2, 3)).max() < 1


def test_a_quiet_selection_is_not_made_loud():
    assert np.abs(heard(Track(simulate().samples, 4000), 0, 0.2)).max() < 0.05


def test_gain_is_exact_below_the_limiter_and_never_clips_above_it():
    track = tones(80)
    np.testing.assert_allclose(heard(track, gain_db=-20), 0.1 * heard(track), atol=1e-6)
    loud = heard(track, gain_db=9)
    assert 0.9 < np.abs(loud).max() < 0.98
    assert np.abs(np.diff(loud, 2))[200:-200].max() < 1e-3


def test_silence_and_empty_spans_are_silent():
    assert not heard(Track(np.zeros(12_000, np.float32), 4000)).any()
    assert not list(Rendition(tones(80), 15, 16, ListeningOptions(), RATE_HZ, loop=True).blocks())
    assert not list(Rendition(Track(np.zeros(0, np.float32), 4000), 0, 1, ListeningOptions(), RATE_HZ).blocks())


def test_a_loop_keeps_the_rhythm_of_its_span():
    rendition = Rendition(Track(simulate().samples, 4000), 1.0, 1.8, ListeningOptions(), RATE_HZ, loop=True)
    sound, period = np.concatenate(list(islice(rendition.blocks(), 8))), round(0.8 * RATE_HZ)
    assert np.array_equal(sound[:period], sound[period:])
    assert rendition.time_s(0.8 * 5 + 0.3) == pytest.approx(1.3)


def test_a_single_sound_loops_with_a_pause():
    rendition = Rendition(tones(80), 1.0, 1.08, ListeningOptions(), RATE_HZ, loop=True)
    sound, pause, again = islice(rendition.blocks(), 3)
    assert (len(sound), len(pause), pause.any()) == (3840, 24_960, False)
    assert np.array_equal(sound, again)
    assert [rendition.time_s(played_s) for played_s in (0.3, 0.64)] == pytest.approx([1.08, 1.04])


def test_sound_and_playhead_agree_at_the_end_of_two_hours():
    """Far into a long file, a rounded rate would let the playhead drift from the sound."""
    samples = np.zeros(7200 * 1000, np.float32)
    samples[7_199_400] = 1
    rendition = Rendition(Track(samples, 1000), 7199, 7300, ListeningOptions(speed=0.5), 44_100)
    loudest = np.abs(hilbert(np.concatenate(list(rendition.blocks())))).argmax()
    assert rendition.time_s(loudest / 44_100) == pytest.approx(7199.4, abs=0.001)
