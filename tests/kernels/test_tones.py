"""The compiled loops for tones agree with plain NumPy."""

import numpy as np
import pytest

from simulator.kernels.tones import power_series, to_doppler_shifts


def test_each_shift_is_the_cosine_of_an_angle_in_its_sector():
    uniform = np.random.default_rng(0).random((5, 33))
    expected = 0.3 * np.cos(np.pi * (np.arange(33) - uniform) / 32)
    expected[:, 0] = 0
    to_doppler_shifts(uniform, 0.3)
    assert uniform == pytest.approx(expected, abs=1e-12)


def test_the_series_sums_to_the_tones_near_its_centre():
    rng = np.random.default_rng(1)
    amplitudes = rng.normal(size=(50, 4, 33, 2)) @ [1, 1j]
    frequencies = rng.uniform(-0.01, 0.01, amplitudes.shape)
    centres = rng.uniform(-500, 500, (50, 1))
    series = power_series(amplitudes, frequencies, centres, 20.0, 18)
    for share in (-1.0, 0.0, 0.4):
        times = centres[..., None] + 20 * share
        expected = (amplitudes * np.exp(2j * np.pi * frequencies * times)).sum(axis=-1)
        assert series @ share ** np.arange(18) == pytest.approx(expected, abs=1e-11)
