"""The cancellers and their measure, against plain sums on couplings of no particular kind."""

import numpy as np
import pytest

from simulator.kernels.gaussian import complex_normal
from simulator.kernels.taps import convolve
from simulator.phy.detection import Observation
from simulator.phy.detectors.cancellation import parallel, successive, uncancelled
from simulator.phy.modem import constellation

FRAMES = 2
SYMBOLS = 14


def interference(coupling, j, symbols):
    """``[2, symbol]``: at one frame's output j, from the other users and from user j."""
    rows, _, users, lags = coupling.shape
    padded = np.pad(symbols, [(0, 0), (lags // 2, lags // 2)])
    terms = np.array([coupling[n % rows, j] * padded[:, n : n + lags] for n in range(SYMBOLS)])
    terms[:, j, lags // 2] = 0
    others = np.arange(users) != j
    return np.array([terms[:, others].sum(axis=(1, 2)), terms[:, j].sum(axis=1)])


def random_observation(rng, users, reach, rows, modulation, stages):
    """An observation, and the symbols that were sent."""
    modem = constellation(modulation)
    coupling = 0.2 * complex_normal(rng, (FRAMES, rows, users, users, 2 * reach + 1))
    coupling *= rng.random(coupling.shape) < 0.8
    each = np.arange(users)
    coupling[:, :, each, each, reach] += rng.uniform(1, 2, (FRAMES, 1, users))
    sent = rng.choice(modem.points, (FRAMES, users, SYMBOLS))
    outputs = convolve(coupling, sent) + 0.4 * complex_normal(rng, sent.shape)
    noise_gain = rng.uniform(1, 2, (FRAMES, users, rows))
    probes = np.zeros(FRAMES, int)
    return Observation(outputs, coupling, noise_gain, 0.1, modem, probes, stages), sent


@pytest.mark.parametrize("rows", [1, SYMBOLS])
@pytest.mark.parametrize("detector", [successive, parallel])
@pytest.mark.parametrize(
    ("users", "reach", "modulation", "stages"),
    [(5, 1, "qpsk", 1), (3, 2, "8psk", 3), (6, 0, "bpsk", 2), (1, 1, "16qam", 2)],
)
def test_a_canceller_follows_its_recursion(detector, rows, users, reach, modulation, stages):
    rng = np.random.default_rng(users)
    seen, sent = random_observation(rng, users, reach, rows, modulation, stages)
    modem = seen.constellation
    found = detector(seen)
    counted = range(2, SYMBOLS - 3)
    left = np.zeros((2, users))
    for frame, coupling in enumerate(seen.coupling):
        gains = seen.gains[frame]
        decided = np.zeros((users, SYMBOLS), complex)
        estimates = np.zeros_like(decided)
        removed = np.zeros((2, users, SYMBOLS), complex)
        for _ in range(stages + (detector is parallel)):
            used = decided.copy() if detector is parallel else decided
            for j in np.argsort(-gains.real.mean(axis=1)):
                removed[:, j] = interference(coupling, j, used)
                estimates[j] = (seen.outputs[frame, j] - removed[:, j].sum(axis=0)) / gains[j]
                decided[j] = modem.points[modem.decide(estimates[j])]
        np.testing.assert_allclose(found.estimates[frame], estimates, atol=1e-12)
        np.testing.assert_allclose(found.removed[:, frame], removed, atol=1e-12)
        unit = seen.noise_variances[frame]
        scatter = (np.abs(estimates - decided) ** 2 / unit).mean(axis=1, keepdims=True)
        np.testing.assert_allclose(found.variances[frame], unit * np.maximum(scatter, 0.1))
        for j in range(users):
            missed = interference(coupling, j, sent[frame]) - removed[:, j]
            left[:, j] += (np.abs(missed) ** 2 / seen.noise_gain[frame, j])[:, counted].mean(axis=1)
    received = convolve(seen.coupling, sent)
    measured = uncancelled(seen.coupling, sent, received, found.removed, seen.noise_gain, counted)
    np.testing.assert_allclose(measured, left, atol=1e-25)


@pytest.mark.parametrize("size", [0, 1e-10])
def test_minute_interference_is_measured_and_rounding_is_not(size):
    rng = np.random.default_rng(0)
    seen, sent = random_observation(rng, 2, 1, 1, "qpsk", 1)
    coupling = seen.coupling * np.eye(2)[..., None]
    coupling[:, :, 0, 1, 1] = size
    nothing = np.zeros((2, *sent.shape))
    received = convolve(coupling, sent)
    left = uncancelled(coupling, sent, received, nothing, np.ones((FRAMES, 2, 1)), range(SYMBOLS))
    np.testing.assert_allclose(left[0], [FRAMES * size**2, 0], rtol=1e-4)
