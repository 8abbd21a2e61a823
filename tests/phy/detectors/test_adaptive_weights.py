"""The least-squares fit, against NumPy's and against fits that really leave a symbol out."""

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.kernels.gaussian import complex_normal
from simulator.phy.detectors.adaptive import adaptive, learn


def training(count, size=12, interferer=3.0):
    rng = np.random.default_rng(count)
    symbols = rng.choice([1, 1j, -1, -1j], (count, 2))
    responses = complex_normal(rng, (2, size)) * [[1], [interferer]]
    return symbols @ responses + 0.3 * complex_normal(rng, (count, size)), symbols[:, 0], responses


@pytest.mark.parametrize("count", [1, 2, 7, 12, 13, 60])
def test_the_weights_are_the_least_squares_ones_of_least_norm(count):
    outputs, known, _ = training(count)
    fit = learn(outputs, known)
    np.testing.assert_allclose(fit.weights, np.linalg.pinv(outputs) @ known, atol=1e-10)
    assert 0 < fit.gain < np.inf


@pytest.mark.parametrize("count", [7, 12, 13, 60])
def test_the_gain_is_that_of_symbols_left_out(count):
    outputs, known, _ = training(count)
    rest = ~np.eye(count, dtype=bool)
    unseen = [outputs[n] @ np.linalg.pinv(outputs[rest[n]]) @ known[rest[n]] for n in range(count)]
    gain = np.mean(unseen / known).real
    fit = learn(outputs, known)
    assert fit.gain == pytest.approx(gain)


def test_an_interferer_160_db_stronger_is_still_nulled():
    outputs, known, responses = training(200, interferer=1e8)
    wanted, other = np.abs(responses @ learn(outputs, known).weights)
    assert wanted == pytest.approx(1, abs=0.05)
    assert other < 0.05


@pytest.mark.parametrize("count", [5, 40])
def test_outputs_without_noise_or_without_anything_give_finite_weights(count):
    _, known, responses = training(count)
    fit = learn(known[:, None] * responses[0], known)
    assert responses[0] @ fit.weights / fit.gain == pytest.approx(1, abs=1e-3)
    assert not learn(np.zeros((count, 12), complex), known).weights.any()


def test_another_receiver_cannot_call_it():
    with pytest.raises(InputError, match="works on chips"):
        adaptive(None)
