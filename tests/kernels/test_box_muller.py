"""The side-by-side generators are NumPy's, and their noise is Gaussian and white."""

import numpy as np
import pytest
from scipy import stats

from simulator.kernels.box_muller import GENERATORS, next_words, standard_normal, to_normal


def test_each_generator_is_numpys_sfc64():
    seeds = np.random.default_rng(0).bit_generator.random_raw((3, GENERATORS))
    states, halves = seeds.flatten(), np.empty((5, 2, GENERATORS), np.int32)
    for step in range(5):
        next_words(states, step, halves[step].ravel())
    found = halves.transpose(2, 0, 1).copy().view("<u8")[..., 0]
    theirs = np.random.SFC64()
    for seed, words in zip(seeds.T, found, strict=True):
        theirs.state = theirs.state | {"state": {"state": np.array([*seed, 0], np.uint64)}}
        np.testing.assert_array_equal(words, theirs.random_raw(5))


@pytest.mark.parametrize("zeros", [0, 8, 20, 30, 40])
def test_the_series_follow_the_formula_far_into_the_tail(zeros):
    words = np.random.default_rng(zeros).bit_generator.random_raw(GENERATORS) >> np.uint64(zeros)
    values = np.empty((1, 2 * GENERATORS), np.float32)
    to_normal(words.view("<i4").reshape(-1, 2).T.flatten(), values, 0)
    radius = np.sqrt(-2 * np.log(((words >> 24) + 0.5) / 2**40))
    steps = ((words >> 1).astype(np.int64) + 2**22) % 2**23 - 2**22
    angle = (steps + 0.5) * np.pi / 2**23
    expected = radius * [np.cos(angle) * (1 - 2.0 * (words & 1)), np.sin(angle)]
    np.testing.assert_allclose(values[0], expected.ravel(), atol=1e-5)


def test_the_values_are_gaussian_and_independent():
    values = standard_normal(np.random.default_rng(0), (2_000_001,)).astype(float)
    edges = np.r_[-np.inf, np.linspace(-4, 4, 81), np.inf]
    expected = len(values) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > 1e-3
    for series in (values, (values**2 - 1) / np.sqrt(2)):
        for lag in (1, GENERATORS, 2 * GENERATORS):
            assert abs(series[lag:] @ series[:-lag]) < 4 * np.sqrt(len(values))
