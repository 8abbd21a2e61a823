"""The matched receiver's count of errors, against decisions on the whole of its outputs."""

import math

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


@pytest.mark.parametrize("tap", [0.0, 0.2])
@pytest.mark.parametrize("snr", [0.5, 0.8, 1.3, 2.1, 5.0])
def test_the_rare_errors_of_bpsk_follow_the_gaussian_tail(snr, tap):
    rng = np.random.default_rng(1)
    frames = 4000
    symbols = 101
    dense = np.zeros((frames, 1, 1, 3), complex)
    dense[..., :2] = 1j * np.array([tap + 0.5j, 1])
    labels = random_labels(rng, (frames, 1, symbols + 2), 1)
    outputs = LinearOutputs(Taps.from_dense(dense, 1), np.ones((frames, 1)))
    found = counting.count_errors(outputs, 1 / snr, labels, 1, constellation("bpsk"), rng)
    rate = sum(math.erfc((1 + sign * tap) * math.sqrt(snr)) for sign in (1, -1)) / 4
    variance = symbols * rate * (1 - rate)
    assert found.mean() == pytest.approx(symbols * rate, abs=4.5 * math.sqrt(variance / frames))
    assert found.var() == pytest.approx(variance, rel=0.3)
