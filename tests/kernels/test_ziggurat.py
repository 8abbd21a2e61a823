"""The ziggurat's noise is Gaussian, in its tails as in its middle."""

import numpy as np
import pytest
from scipy.stats import chisquare, norm

from simulator.kernels.ziggurat import TAIL, WIDTHS, add_normal


def test_the_last_layer_has_the_area_of_the_others_and_ends_at_the_peak():
    areas = WIDTHS[1:-1] * np.diff(np.exp(-(WIDTHS[1:] ** 2) / 2))
    assert areas == pytest.approx(WIDTHS[0] * np.exp(-(TAIL**2) / 2), rel=1e-8)


def test_the_histogram_is_gaussian():
    values = np.ones((2, 2_000_000))
    deviations = np.array([0.5, 3.0])
    add_normal(values, deviations, np.random.default_rng(0))
    noise = (values - 1) / deviations[:, None]
    counts = np.bincount((noise.ravel() * 10 + 44).clip(0, 87).astype(int))
    shares = np.diff(norm.cdf([-np.inf, *np.arange(-43, 44) / 10, np.inf]))
    assert chisquare(counts, shares * noise.size).pvalue > 1e-3
    beyond = np.abs(noise)[np.abs(noise) > TAIL]
    assert len(beyond) == pytest.approx(2 * norm.sf(TAIL) * noise.size, rel=0.12)
    assert beyond.mean() == pytest.approx(norm.pdf(TAIL) / norm.sf(TAIL), abs=0.03)
    assert abs(np.mean(noise[:, 1:] * noise[:, :-1])) < 2e-3
