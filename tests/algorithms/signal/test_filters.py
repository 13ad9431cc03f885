"""The filters of the common path against SciPy's, on synthetic noise."""

import numpy as np
import pytest
from scipy import signal

from phonomark_algorithms._signal.filters import band_pass, band_pass_by_fft, resample

NOISE = np.random.default_rng(0).standard_normal(4001) + 0.5


@pytest.mark.parametrize("factor", [2, 4, 8])
@pytest.mark.parametrize("count", [2, 30, 4001])
def test_decimating_equals_scipys(factor, count):
    expected = signal.resample_poly(NOISE[:count], 1, factor, padtype="line")
    assert resample(NOISE[:count], 1000 * factor, 1000) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("band_hz", [(20, None), (25, 200)])
def test_the_band_pass_by_fft_equals_the_recursive_one(band_hz):
    assert band_pass_by_fft(NOISE, 1000, *band_hz, 2) == pytest.approx(band_pass(NOISE, 1000, *band_hz, 2), abs=2e-3)
