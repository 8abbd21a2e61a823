"""The modem, spreading, OFDM, noise and the amplifier, against their equations."""

import numpy as np
import pytest

from simulator import InputError, build_family, phy
from tests.support import q_function


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"])
def test_a_modem_gives_its_bits_back(name):
    modem = phy.Modem(name)
    bits = np.random.default_rng(0).integers(0, 2, (2, 3, 48))
    symbols = modem.map(bits)
    assert symbols.shape == (2, 3, 48 // modem.bits_per_symbol)
    assert np.mean(np.abs(modem.points) ** 2) == pytest.approx(1)
    np.testing.assert_array_equal(modem.decide(symbols), bits)
    np.testing.assert_array_equal(modem.llrs(symbols, np.full((3, 1), 0.1)) < 0, bits)
    assert np.isfinite(modem.llrs(symbols, 0)).all()


@pytest.mark.parametrize("period", [None, 3, 7])
def test_spreading_is_its_sum_and_despreading_the_adjoint(period):
    codes, symbols, step = gaussian(4, 2, 5), gaussian(2, 3, 6, seed=1), period or 5
    chips = phy.spread(codes, symbols, period)
    expected = np.zeros(chips.shape, complex)
    for frame, user, n in np.ndindex(symbols.shape):
        unit = codes[user] / np.linalg.norm(codes[user])
        expected[frame, user, :, n * step : n * step + 5] += symbols[frame, user, n] * unit
    np.testing.assert_allclose(chips, expected, atol=1e-12)
    received = gaussian(2, *chips.shape[-2:], seed=2)
    outputs = phy.despread(codes, received, period, users=3)
    assert np.vdot(symbols, outputs) == pytest.approx(np.vdot(chips.sum(axis=1), received))
    rows = phy.despread(codes, received, period, users=3, by_subcarrier=True)
    np.testing.assert_allclose(rows.sum(axis=-2), outputs)


@pytest.mark.parametrize("bins", [None, [-2, 1, 3]])
def test_ofdm_is_its_sum_and_turns_a_short_channel_into_gains(bins):
    ofdm, used = phy.OFDM(8, 2, bins), np.array(bins or range(8))
    chips = gaussian(len(used), 3)
    tones = np.exp(2j * np.pi * np.outer(used, np.arange(-2, 8)) / 8) / np.sqrt(8)
    samples = ofdm.modulate(chips)
    np.testing.assert_allclose(samples, (chips.T @ tones).ravel(), atol=1e-12)
    taps = gaussian(3, seed=1)
    received = ofdm.demodulate(np.convolve(samples, taps)[:30])
    np.testing.assert_allclose(received, np.fft.fft(taps, 8)[used, None] * chips, atol=1e-12)


def test_the_blocks_together_have_the_error_rate_of_theory():
    rng, codes = np.random.default_rng(3), build_family("paper")
    modem, ofdm = phy.Modem("qpsk"), phy.OFDM(4)
    bits = rng.integers(0, 2, (4, 8, 2000))
    samples = ofdm.modulate(phy.spread(codes, modem.map(bits))).sum(axis=1)
    noisy = phy.awgn(rng, samples, phy.noise_density(2, bits_per_symbol=2))
    decided = modem.decide(phy.despread(codes, ofdm.demodulate(noisy)))
    assert np.mean(decided != bits) == pytest.approx(q_function(np.sqrt(2 * 10**0.2)), rel=0.08)


def test_the_amplifier_backs_off_from_the_mean_power():
    signal = gaussian(50)
    saturation = np.sqrt(np.mean(np.abs(signal) ** 2) * 10**0.3)
    expected = signal / (1 + np.abs(signal / saturation) ** 6) ** (1 / 6)
    np.testing.assert_allclose(phy.Rapp(3, 3)(signal), expected)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: phy.Modem("qpks"), "qpsk"),
        (lambda: phy.Modem("qpsk").map([0, 1, 1]), "add 1 as padding"),
        (lambda: phy.Modem("bpsk").map([1, -1]), "only 0 and 1"),
        (lambda: phy.Modem("bpsk").decide([np.nan]), "not finite"),
        (lambda: phy.Modem("bpsk").llrs([1, 1], [1, 1, 1]), "does not broadcast"),
        (lambda: phy.spread(np.ones((2, 1, 4)), np.ones((3, 5))), "3 users"),
        (lambda: phy.spread(np.ones((2, 1, 4)), np.ones(5)), "user, symbol"),
        (lambda: phy.despread(np.ones((2, 2, 4)), np.ones((2, 6))), "whole periods"),
        (lambda: phy.OFDM(8, 0.25), "whole number of samples"),
        (lambda: phy.OFDM(8, bins=[1, -7]), "different bins"),
        (lambda: phy.OFDM(8).modulate(np.ones((4, 2))), "give bins"),
        (lambda: phy.OFDM(8, 2).demodulate(np.ones(16)), "symbols of 10"),
        (lambda: phy.awgn(1, [0], 1), "default_rng"),
        (lambda: phy.awgn(np.random.default_rng(0), [0], -10), "not in dB"),
        (lambda: phy.noise_density(3, rate=2), "rate"),
        (lambda: phy.Rapp("3"), "backoff_db"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
