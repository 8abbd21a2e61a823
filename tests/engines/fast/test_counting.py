"""The matched receiver's count of errors, against decisions on the whole of its outputs."""

import numpy as np
import pytest

from simulator.engines.fast import counting
from simulator.engines.measures import LinearOutputs
from simulator.kernels.gaussian import complex_normal
from simulator.kernels.taps import Taps, convolve
from simulator.phy.modem import constellation, random_labels


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam"])
def test_without_noise_the_count_is_that_of_the_plain_decisions(monkeypatch, modulation):
    monkeypatch.setattr(counting, "NOISE_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    modem = constellation(modulation)
    frames = 6
    users = 3
    reach = 4
    strengths = np.geomspace(1e-3, 0.5, frames)[:, None, None, None]
    dense = strengths * complex_normal(rng, (frames, users, users, 2 * reach + 1))
    gains = np.exp(2j * np.pi * rng.random((frames, users)))
    dense[:, np.arange(users), np.arange(users), reach] += gains
    labels = random_labels(rng, (frames, users, 25), len(modem.points).bit_length() - 1)
    outputs = LinearOutputs(Taps.from_dense(dense, reach), np.ones((frames, users)), gains)
    found = counting.count_errors(outputs, 1e-20, labels, reach, modem, rng)
    decided = modem.decide(convolve(dense[:, None], modem.points[labels]) / gains[..., None])
    expected = np.bitwise_count(decided ^ labels)[..., reach:-reach].sum(axis=(1, 2))
    assert expected[0] == 0 < expected[-1]
    assert found.tolist() == expected.tolist()
