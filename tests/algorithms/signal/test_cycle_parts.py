import numpy as np
import pytest

from phonomark._model.marking.marks import Mark
from phonomark_algorithms._core.types import Track
from phonomark_algorithms._signal.cycle_parts import cycle_parts, spectrum

MARKS = [mark for k in range(3) for mark in (Mark("S1", k + 0.05, k, k + 0.1), Mark("S2", k + 0.35))]


def test_the_parts_tile_the_marked_time():
    x = np.random.default_rng(0).uniform(0.1, 1, 3000).astype(np.float32)
    parts = cycle_parts(x, 1000, MARKS)
    sizes = {name: np.count_nonzero(track.samples) for name, track in parts.items()}
    assert sizes == {"s1": 300, "s2": 300, "systole": 600, "diastole": 1200}
    assert np.array_equal(sum(track.samples for track in parts.values())[:2400], x[:2400])


def test_unusable_time_is_in_no_part():
    parts = cycle_parts(np.ones(3000), 1000, [*MARKS, Mark("unusable", 1.0, 0.5, 1.5)])
    assert not sum(track.samples for track in parts.values())[500:1500].any()


@pytest.mark.parametrize("sounding", [400, 4000])
def test_the_spectrum_has_the_tones_pitch_and_power_however_short_the_part(sounding):
    x = np.zeros(4000)
    x[:sounding] = np.cos(2 * np.pi * 125 * np.arange(sounding) / 2000 + 0.1)
    result = spectrum(Track(x, 2000))
    assert result.frequencies_hz[result.level_db.argmax()] == 125
    assert np.sum(10 ** (result.level_db / 10)) * result.frequencies_hz[1] == pytest.approx(0.5, rel=0.01)


def test_an_empty_part_has_a_flat_floor():
    assert set(spectrum(cycle_parts(np.ones(100), 1000, [])["s1"]).level_db) == {-140}
