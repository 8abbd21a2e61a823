"""A few snapshots give a narrow-band quantity at every symbol, as closely as they promise."""

import numpy as np
import pytest

from simulator.engines.fast.snapshots import snapshots


@pytest.mark.parametrize(
    ("symbols", "cycles", "tolerance"), [(64, 2e-4, 4e-12), (134, 0.01, 1e-6), (9, 1e-5, 1e-6)]
)
def test_every_tone_in_the_band_is_interpolated_within_the_tolerance(symbols, cycles, tolerance):
    some = snapshots(symbols, cycles, tolerance)
    tones = np.exp(2j * np.pi * np.linspace(-cycles, cycles, 9)[:, None] * np.arange(symbols))
    assert len(some.picks) <= symbols // 2
    assert np.abs(some.along(tones[:, some.picks]) - tones).max() < tolerance


@pytest.mark.parametrize("symbols", [2, 9, 37])
@pytest.mark.parametrize("parts", [[1, 0], [1, 1j]])
def test_each_symbol_is_multiplied_by_its_own_matrix(symbols, parts):
    rng = np.random.default_rng(0)
    start, slope = rng.normal(size=(2, 2, 1, 3, 4, 2)) @ parts
    matrices = start + slope * np.arange(symbols)[:, None, None]
    vectors = rng.normal(size=(2, 5, symbols, 2)) @ [1, 1j]
    some = snapshots(symbols, 1e-5, 1e-6)
    expected = np.einsum("rnjk,rkn->rjn", matrices, vectors[:, :4])
    assert some.apply(matrices[:, some.picks], vectors) == pytest.approx(expected)
