"""The constellations, decisions and LLRs, against commpy's."""

import commpy
import numpy as np
import pytest

from simulator.kernels.gaussian import complex_normal
from simulator.phy.modem import BITS_PER_SYMBOL, constellation


@pytest.mark.parametrize(("name", "bits"), BITS_PER_SYMBOL.items())
def test_points_decisions_and_llrs_are_those_of_commpy(name, bits):
    ours, rng = constellation(name), np.random.default_rng(bits)
    theirs = (commpy.MPSKModulator if bits % 2 else commpy.MQAMModulator)(2**bits)
    labels = theirs.bit_labels @ (1 << np.arange(bits)[::-1])
    np.testing.assert_allclose(ours.points[labels], theirs.constellation, atol=1e-15)
    estimates, variances = complex_normal(rng, (3, 400))[:, ::2], rng.uniform(0.1, 2, (3, 1))
    nearest = np.abs(estimates[..., None] - theirs.constellation).argmin(axis=-1)
    np.testing.assert_array_equal(ours.decide(estimates), labels[nearest])
    expected = theirs.soft_demodulate(estimates.ravel(), 1.0).reshape(3, -1) / variances
    np.testing.assert_allclose(ours.llrs(estimates, variances), expected, atol=1e-12)
