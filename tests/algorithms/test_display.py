import numpy as np
import pytest

from phonomark._formats.audio import read_recording
from phonomark_algorithms import Track, simulate
from phonomark_algorithms._display import FORM_TITLES, Spectrogram, in_form, shades, usual_peak
from phonomark_algorithms._signal.filters import band_pass

RATE_HZ = 2000
TIMES_S = np.arange(20 * RATE_HZ) / RATE_HZ
BURSTS_S = np.arange(0.5, 19.5, 0.8)


def bursts(hz):
    return sum(np.exp(-(((TIMES_S - at) / 0.025) ** 2)) * np.cos(2 * np.pi * hz * (TIMES_S - at)) for at in BURSTS_S)


def under_rumble(clicks=False):
    """Synthetic bursts of 150 Hz, under a rumble that is ten times as tall."""
    noise = np.random.default_rng(0).standard_normal((2, len(TIMES_S)))
    rumble = band_pass(noise[0], RATE_HZ, 10, 40)
    samples = bursts(150) + 4 * rumble / rumble.std() + 0.01 * noise[1]
    samples[::1700] += 4 * clicks
    return Track(samples.astype(np.float32), RATE_HZ)


def heights(track, times_s, reach_s=0.04):
    reach = np.arange(-reach_s * track.rate_hz, reach_s * track.rate_hz)
    return np.abs(track.samples[(times_s[:, None] * track.rate_hz + reach).astype(int)]).max(axis=1)


@pytest.mark.parametrize("form", FORM_TITLES)
def test_no_form_moves_a_peak(form):
    shown = in_form(Track(bursts(120).astype(np.float32), RATE_HZ), form).samples
    assert len(shown) == len(TIMES_S)
    for at in np.rint(BURSTS_S * RATE_HZ).astype(int):
        assert shown[at - 200 : at + 200].argmax() == 200


@pytest.mark.parametrize("clicks", [False, True])
def test_the_clear_form_brings_out_what_recurs_and_lets_it_fill_the_lane(clicks):
    recorded = under_rumble(clicks)
    clear = in_form(recorded, "clear")
    assert np.median(heights(recorded, BURSTS_S)) < 1.3 * np.median(heights(recorded, BURSTS_S + 0.4))
    assert np.median(heights(clear, BURSTS_S)) > 10 * np.median(heights(clear, BURSTS_S + 0.4))
    assert 0.6 < np.median(heights(clear, BURSTS_S)) / usual_peak(clear) <= 1
    assert np.abs(clear.samples).max() < 2 * usual_peak(clear)


@pytest.mark.parametrize("kind", ["s3", "s4"])
def test_the_clear_form_keeps_a_low_gallop_sound(kind):
    heart = simulate(kind, duration_s=10)
    clear = in_form(Track(heart.samples, heart.rate_hz), "clear")
    peaks_s = np.array([event.peak_s for event in heart.events if event.label == kind.upper()])[1:-1]
    assert np.median(heights(clear, peaks_s, 0.02)) > 0.1 * usual_peak(clear)


def test_each_band_is_measured_from_its_own_floor_on_a_log_axis():
    spectrogram = Spectrogram(under_rumble())
    on, off = np.median(spectrogram.levels_db(np.c_[BURSTS_S, BURSTS_S + 0.4]), axis=1).T
    assert spectrogram.frequencies_hz[on.argmax()] == pytest.approx(150, rel=0.2)
    assert shades(on, spectrogram.top_db).max() > 0.8
    assert shades(off, spectrogram.top_db).max() < 0.15
    ticks, places = zip(*spectrogram.ticks(), strict=True)
    assert ticks == (25, 50, 100, 200, 400, 800)
    assert np.ptp(np.diff(places)) < 1e-6
    assert spectrogram.frequency_hz(places[3]) == pytest.approx(200)


@pytest.mark.parametrize("rate_hz", [100, 4000])
@pytest.mark.parametrize("samples", [np.zeros(9000), np.ones(1), np.r_[np.zeros(30_000), 1, -1], np.arange(40) % 2])
def test_silence_and_scraps_give_numbers(samples, rate_hz):
    sound = Track(samples.astype(np.float32), rate_hz)
    assert np.isfinite(Spectrogram(sound).levels_db(np.linspace(-1, 9, 50))).all()
    clear = in_form(sound, "clear")
    assert np.isfinite(clear.samples).all()
    assert (usual_peak(sound) > 0) == samples.any()


def test_a_real_heart_under_rumble_shows(data):
    recording = read_recording(data / "cinc-train" / "c0015.flac")
    recorded = Track(recording.samples, recording.rate_hz)

    def loud_over_quiet(track):
        sizes = np.abs(track.samples[: len(track.samples) // 100 * 100]).reshape(-1, 100).max(axis=1)
        return np.quantile(sizes, 0.9) / np.quantile(sizes, 0.3)

    assert loud_over_quiet(in_form(recorded, "clear")) > 2 * loud_over_quiet(recorded)
