"""An expert's LiHSD choices: checked, stored, and carried over as bands. Signals are synthetic."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from phonomark_algorithms import separate, simulate
from phonomark_algorithms._core import values
from phonomark_algorithms._methods import METHODS
from phonomark_algorithms._methods.lihsd import (
    ImfBands,
    ImfSelection,
    ImfStack,
    bands_of,
    choices_in,
    from_stored,
    to_stored,
)

TIME_S = np.arange(6000) / 2000
BEATS = 0.05 * np.sin(2 * np.pi * 230 * TIME_S**1.1) + sum(
    height * np.exp(-(((TIME_S % 0.8 - at_s) / 0.02) ** 2)) * np.sin(2 * np.pi * hz * TIME_S)
    for at_s, hz, height in ((0.1, 50, 1), (0.4, 80, 0.7))
)
_SHARED = {"high_hz": 400.0, "trials": 100, "seed": 0, "engine": "fast", "pearson_limit": 0.8, "murmur_contrast": 1.55}
# Settings as Phonomark 1.0.0 stored them, and samples of the parts that it made of BEATS with IMFs 3-5 and 1-2.
STORED_BY_1_0_0 = {
    "robust": (
        {"low_hz": 25.0, "rate_hz": 1500, "imf_count": 8, "noise": 0.35, "smoothing_ms": 12.0, "naming": "rhythm"},
        [[-0.04497, 0.02712, 0.01249, -0.0062, -0.0119], [-0.00955, -0.00356, -0.00324, -0.00676, -0.00811]],
    ),
    "paper": (
        {"low_hz": 50.0, "rate_hz": 2000, "imf_count": 10, "noise": 0.1, "smoothing_ms": 0.0, "naming": "interval"},
        [[0.06232, -0.03337, -0.01964, 0.02039, -0.00592], [-0.00914, -0.01281, -0.02478, 0.03454, -0.04432]],
    ),
}
PLACES = [150, 200, 600, 1800, 3000]


def stack_with(*frequencies_hz, shares=None):
    count = len(frequencies_hz)
    shares = shares or (1 / count,) * count
    return ImfStack(np.zeros(1), np.zeros((count, 1)), 1500.0, (0.5,) * count, frequencies_hz, shares)


@pytest.mark.parametrize("preset", STORED_BY_1_0_0)
def test_a_separation_stored_by_1_0_0_gives_the_same_imfs(preset):
    stored, expected = STORED_BY_1_0_0[preset]
    stored = stored | _SHARED

    def parts(settings):
        signals = separate(BEATS, 2000, fundamental=(3, 5), murmur=(1, 2), preset=preset, settings=settings).signals
        return [signals[part].samples[PLACES] for part in ("fundamental", "murmur")]

    # The tolerance is for other processors, which round differently.
    np.testing.assert_allclose(parts(stored), expected, atol=5e-4)
    np.testing.assert_allclose(parts(None), expected, atol=5e-4)
    assert not np.allclose(parts(stored | {"decomposition": "iceemdan"}), expected, atol=5e-3)
    assert to_stored(values(METHODS["lihsd"].settings(preset, from_stored(stored)))) == stored


def test_a_separation_stored_by_1_1_0_gives_the_same_parts_and_marks():
    # A spike and a tone above 400 Hz, which today's defaults would both treat otherwise.
    time_s = np.arange(9000) / 2000
    bursts = ((0.1, 0.02, 50, 1), (0.42, 0.02, 80, 0.7), (0.26, 0.06, 290, 0.2), (0.26, 0.06, 520, 0.1))
    x = 0.004 * np.sin(2 * np.pi * 230 * time_s**1.1) + sum(
        height * np.exp(-(((time_s % 0.8 - at_s) / width_s) ** 2)) * np.sin(2 * np.pi * hz * time_s)
        for at_s, width_s, hz, height in bursts
    )
    x[5200] += 3
    stored = STORED_BY_1_0_0["robust"][0] | _SHARED | {"decomposition": "iceemdan"}
    assert to_stored(values(METHODS["lihsd"].settings("robust", from_stored(stored)))) == stored
    for settings in (stored, {"decomposition": "iceemdan"}):
        result = separate(
            x, 2000, fundamental=(2, 4), murmur=(1, 1), fundamental_level=0.1, murmur_level=0.4, settings=settings
        )
        parts = [result.signals[part].samples[[150, 200, 390, 3900, 4000]] for part in ("fundamental", "murmur")]
        made_by_1_1_0 = [[0.0003, -0.02019, 0.00022, 0.19038, 0.00149], [-0.00039, 0.00023, 0.04016, 0.16739, 0.05237]]
        np.testing.assert_allclose(parts, made_by_1_1_0, atol=5e-4)
        assert [event.label for event in result.events] == ["S1", "murmur", "S2"] * 6
        edges_s = [(event.start_s, event.end_s) for event in result.events[3:6]]
        np.testing.assert_allclose(edges_s, [(0.869, 0.938), (1.01, 1.106), (1.19, 1.258)], atol=0.005)


@pytest.mark.parametrize("preset", ["robust", "paper"])
def test_todays_settings_come_back_from_storing(preset):
    settings = METHODS["lihsd"].settings(preset)
    assert METHODS["lihsd"].settings(preset, from_stored(to_stored(values(settings)))) == settings


def test_a_range_may_be_any_pair_of_whole_numbers():
    heart = simulate(duration_s=3)

    def found(fundamental, murmur):
        return separate(heart.samples, heart.rate_hz, fundamental=fundamental, murmur=murmur, settings={"trials": 5})

    expected = found((2, 4), (1, 1))
    assert {event.method for event in expected.events} == {"lihsd"}
    assert found([2, 4], np.array([1, 1])).events == expected.events
    for bad in (3, (2, 3, 4), (2.5, 4), "24", ()):
        with pytest.raises(ValueError, match="fundamental must be two whole numbers"):
            found(bad, None)


def test_bands_give_their_own_ranges_back():
    stack = stack_with(300, 160, 80, 41, 20, 9)
    for first, last in combinations_with_replacement(range(1, 7), 2):
        for murmur in (None, (1, first - 1) if first > 1 else None, (last + 1, 6) if last < 6 else None):
            choices = ImfSelection((first, last), murmur, 0.1, 0.3)
            assert choices_in(stack, bands_of(stack, choices)) == choices


def test_bands_follow_the_frequencies_where_the_numbers_shift():
    bands = bands_of(stack_with(400, 200, 100, 50, 25, 12), ImfSelection((3, 4), (1, 2), 0.1, 0.3))
    assert (bands.fundamental_hz, bands.murmur_hz) == ((35.36, 141.4), (141.4, 750))
    assert choices_in(stack_with(190, 95, 60, 38, 20, 0), bands) == ImfSelection((2, 4), (1, 1), 0.1, 0.3)


def test_bands_in_a_stack_that_is_out_of_order():
    bands = ImfBands((35, 140), (140, 750), 0.1, 0.3)
    choices = choices_in(stack_with(130, 210, 90, 45, 20, shares=(0.3, 0.01, 0.3, 0.3, 0.09)), bands)
    assert (choices.fundamental, choices.murmur) == ((3, 4), (2, 2))
    choices = choices_in(stack_with(130, 210, 150, 90, 45, 20), bands)
    assert (choices.fundamental, choices.murmur) == ((4, 5), (2, 3))


def test_an_empty_band_takes_the_nearest_imf_but_no_murmur_from_afar():
    stack, bands = stack_with(170, 70, 30, 0), ImfBands((50, 60), (200, 750), 0.1, 0.3)
    assert choices_in(stack, bands) == ImfSelection((2, 2), (1, 1), 0.1, 0.3)
    assert choices_in(stack, replace(bands, murmur_hz=(400, 750))).murmur is None
    assert choices_in(stack_with(0, 0), bands) == ImfSelection((1, 1), None, 0.1, 0.3)
