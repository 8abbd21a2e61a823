"""The LMMSE detector follows its weights only as far as a measure can show."""

import numpy as np
import pytest

from simulator.phy.detection import Observation
from simulator.phy.detectors.linear import lmmse
from simulator.phy.modem import constellation
from tests.kernels.banded.test_banded import complex_values, random_gram, whole

USERS = 3
SYMBOLS = 40
PROBE = 17


@pytest.mark.parametrize("kind", ["matched", "unmatched", "unmatched and moving"])
@pytest.mark.parametrize(("density", "neighbours"), [(1e-4, 1), (0.1, 1), (1e3, 1), (0.1, 1e-6)])
def test_estimates_and_interference_are_those_of_the_dense_detector(kind, density, neighbours):
    rng = np.random.default_rng(5)
    noise = random_gram(rng, USERS, 1, SYMBOLS, "moving" in kind) * [neighbours, 1, neighbours]
    coupling = noise if kind == "matched" else noise * (1 + 0.1 * complex_values(rng, *noise.shape))
    matrix = whole(coupling, SYMBOLS)
    outputs = matrix @ complex_values(rng, USERS * SYMBOLS)
    found = lmmse(
        Observation(
            outputs.reshape(1, USERS, SYMBOLS),
            coupling[None],
            np.einsum("njj->jn", noise[..., 1]).real[None],
            density,
            constellation("qpsk"),
            np.array([PROBE]),
            stages=1,
            covariance=None if kind == "matched" else noise[None],
        )
    )
    total = matrix @ matrix.conj().T + density * whole(noise, SYMBOLS)
    estimator = np.linalg.solve(total, matrix).conj().T
    estimates = estimator @ outputs / np.einsum("ij,ji->i", estimator, matrix).real
    middle = estimates.reshape(USERS, SYMBOLS)[:, 12:-12]
    np.testing.assert_allclose(found.estimates[0, :, 12:-12], middle, rtol=2e-5)

    def interference(weights):
        """``[user, user, 2]``: the power of each one's taps at the probe, and at other symbols."""
        powers = np.abs(weights @ matrix).reshape(USERS, USERS, SYMBOLS) ** 2
        return np.stack([powers[..., PROBE], np.delete(powers, PROBE, 2).sum(axis=2)], axis=2)

    truth = interference(estimator[PROBE::SYMBOLS])
    np.testing.assert_allclose(interference(found.weights.reshape(USERS, -1)), truth, rtol=1e-4)
