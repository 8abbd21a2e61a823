"""The compiled noise is Gaussian, in its tails as in its middle, and white."""

import numpy as np
import pytest
from scipy.stats import chisquare, norm

from simulator.kernels.gaussian import STREAMS, add_normal, white_noise


def test_the_values_are_box_and_mullers_of_numpys_own_generators():
    rounds = 20
    found = white_noise(np.random.default_rng(0), (rounds * STREAMS,), 2.0).view(float)
    states = np.random.default_rng(0).integers(2**64, size=(4, STREAMS), dtype=np.uint64)
    generator = np.random.SFC64()
    words = np.empty((2 * rounds, STREAMS), np.uint64)
    for stream in range(STREAMS):
        generator.state = generator.state | {"state": {"state": states[:, stream]}}
        words[:, stream] = generator.random_raw(2 * rounds)
    uniform = 1 - words % 2**52 / 2**52
    pairs = np.sqrt(-2 * np.log(uniform[::2])) * np.exp(2j * np.pi * (uniform[1::2] - 0.5))
    np.testing.assert_allclose(found, np.hstack([pairs.real, pairs.imag]).ravel(), atol=1e-13)


def test_the_histogram_is_gaussian():
    values = np.ones((2, 2_000_001))
    deviations = np.array([0.5, 3.0])
    add_normal(values, deviations, np.random.default_rng(0))
    noise = (values - 1) / deviations[:, None]
    counts = np.bincount((noise.ravel() * 10 + 44).clip(0, 87).astype(int))
    shares = np.diff(norm.cdf([-np.inf, *np.arange(-43, 44) / 10, np.inf]))
    assert chisquare(counts, shares * noise.size).pvalue > 1e-3
    tail = 3.65
    beyond = np.abs(noise)[np.abs(noise) > tail]
    assert len(beyond) == pytest.approx(2 * norm.sf(tail) * noise.size, rel=0.12)
    assert beyond.mean() == pytest.approx(norm.pdf(tail) / norm.sf(tail), abs=0.03)
    for lag in (1, STREAMS, 2 * STREAMS):
        assert abs(np.mean(noise[:, lag:] * noise[:, :-lag])) < 2e-3


def test_short_rows_carry_on_where_the_row_before_them_ended():
    rows = np.zeros((50, 37))
    whole = np.zeros((1, rows.size))
    for values in (rows, whole):
        add_normal(values, np.ones(len(values)), np.random.default_rng(0))
    np.testing.assert_allclose(rows.ravel(), whole[0])
