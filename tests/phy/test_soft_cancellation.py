"""The blocks of a turbo receiver, against sums and filters that are written out in full."""

import itertools

import numpy as np
import pytest
from scipy.special import expit

from simulator import phy
from simulator.errors import InputError
from simulator.phy.modem import BITS_PER_SYMBOL
from tests.phy.test_receiver_blocks import N0, QPSK, assert_estimates, gaussian, transmit


def one_filter_each(signatures, received, means, variances, n0):
    """Wang and Poor's receiver on the samples: each symbol in turn is given no prior of its own."""
    values = np.empty(len(means), complex)
    errors = np.empty(len(means))
    for k, own in enumerate(signatures.T):
        others = np.delete(signatures, k, axis=1)
        covariance = (others * np.delete(variances, k)) @ others.conj().T + n0 * np.eye(len(own))
        weights = np.linalg.solve(covariance, own).conj()
        values[k] = weights @ (received - others @ np.delete(means, k)) / (weights @ own)
        errors[k] = 1 / (weights @ own).real
    return values, errors


def priors(rng, *shape):
    """From unknown to certain, with all sizes between."""
    llrs = rng.choice([0, 1, 5, 15, 40, np.inf], shape) * rng.normal(size=shape)
    return QPSK.soft_symbols(np.repeat(llrs, 2, axis=-1))


@pytest.mark.parametrize("name", BITS_PER_SYMBOL)
def test_soft_symbols_are_the_moments_over_all_bit_patterns(name):
    modem = phy.Modem(name)
    size = modem.bits_per_symbol
    llrs = np.random.default_rng(1).normal(0, 3, (2, 5, size))
    patterns = np.array(list(itertools.product([0, 1], repeat=size)))
    points = modem.map(patterns)[:, 0]
    chances = expit(llrs[..., None, :] * (1 - 2 * patterns)).prod(axis=-1)
    means, variances = modem.soft_symbols(llrs.reshape(2, -1))
    np.testing.assert_allclose(means, chances @ points, atol=1e-12)
    np.testing.assert_allclose(variances, chances @ abs(points) ** 2 - abs(means) ** 2, atol=1e-12)
    means, variances = modem.soft_symbols(np.where(patterns, -np.inf, np.inf))
    np.testing.assert_allclose(means[:, 0], points, atol=1e-12)
    assert variances.max() < 1e-20


@pytest.mark.parametrize("n0", [100, N0, 1e-3])
@pytest.mark.parametrize(("samples", "users"), [(6, 4), (4, 7), (1, 1)])
@pytest.mark.parametrize("per_symbol", [False, True])
def test_each_estimate_is_that_of_its_own_filter(samples, users, n0, per_symbol):
    rng = np.random.default_rng(2)
    signatures = gaussian(rng, samples, users, 9 if per_symbol else 1)
    signatures *= np.geomspace(0.1, 3, users)[:, None]
    each = np.broadcast_to(signatures, (samples, users, 9))
    received = gaussian(rng, 2, samples, 9)
    means, variances = priors(rng, 2, users, 9)
    given = signatures if per_symbol else signatures[..., 0]
    filtered = phy.matched_filter(received, given, n0, per_symbol=per_symbol)
    found = phy.soft_cancellation(filtered, means, variances)
    for frame, n in np.ndindex(2, 9):
        at = np.s_[frame, :, n]
        expected = one_filter_each(each[..., n], received[at], means[at], variances[at], n0)
        assert_estimates(phy.Estimates(found.values[at], found.variances[at]), *expected, 1e-3)


def test_symbols_that_overlap_are_solved_as_one_stream():
    rng = np.random.default_rng(3)
    responses = gaussian(rng, 3, 1, 7)
    stream = np.zeros((22, 3, 6), complex)  # [chip, user, symbol]
    for n in range(6):
        stream[3 * n : 3 * n + 7, :, n] = responses[:, 0].T
    chips = gaussian(rng, 22)
    means, variances = priors(rng, 3, 6)
    found = phy.soft_cancellation(phy.rake([chips], responses, N0, period=3), means, variances)
    expected = one_filter_each(stream.reshape(22, -1), chips, means.ravel(), variances.ravel(), N0)
    assert_estimates(found, *(each.reshape(3, 6) for each in expected), 1e-4)


def test_no_priors_give_lmmse():
    rng = np.random.default_rng(4)
    signatures = gaussian(rng, 2, 4, 6)
    filtered = phy.matched_filter(transmit(rng, signatures, 5)[1], signatures, N0)
    assert_estimates(phy.soft_cancellation(filtered, 0, 1), *phy.lmmse(filtered))


@pytest.mark.parametrize("n0", [N0, 1e-6, 1e-14, 0])
@pytest.mark.parametrize("loss", [1, 1e-7])
def test_perfect_priors_leave_each_user_alone(n0, loss):
    rng = np.random.default_rng(5)
    signatures = gaussian(rng, 4, 6)
    sent, received = transmit(rng, signatures, 5, n0)
    filtered = phy.matched_filter(loss * received, loss * signatures, loss**2 * n0)
    energies = (abs(signatures) ** 2).sum(axis=0)[:, None]
    alone = sent + signatures.conj().T @ (received - signatures @ sent) / energies
    found = phy.soft_cancellation(filtered, sent, 0)
    np.testing.assert_allclose(found.values, alone, atol=1e-5)
    np.testing.assert_allclose(found.variances, n0 / energies * np.ones(5), rtol=1e-4, atol=1e-20)


def test_nothing_is_learnt_of_a_user_without_a_channel():
    filtered = phy.matched_filter([[1.0]], [[1, 0]], N0)
    found = phy.soft_cancellation(filtered, [[0], [1]], [[1], [0]])
    np.testing.assert_allclose(found.variances, [[N0], [np.inf]])
    assert not QPSK.llrs(*found)[1].any()


FILTERED = phy.matched_filter(np.ones((2, 3)), np.eye(2), N0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: QPSK.soft_symbols([1.0, 2.0, 3.0]), "llrs has 3"),
        (lambda: QPSK.soft_symbols([1.0, np.nan]), "NaN"),
        (lambda: QPSK.soft_symbols([1j, 1]), "real log-likelihood"),
        (lambda: QPSK.soft_symbols(np.ones(2, np.uint8)), "either sign"),
        (lambda: phy.soft_cancellation(np.ones((2, 3)), 0, 1), "matched_filter or rake"),
        (lambda: phy.soft_cancellation(FILTERED, np.zeros((2, 6)), 1), "means has shape"),
        (lambda: phy.soft_cancellation(FILTERED, np.nan, 1), "not finite"),
        (lambda: phy.soft_cancellation(FILTERED, 0, -1), "0 or more"),
        (lambda: phy.soft_cancellation(FILTERED, 0, np.inf), "infinity"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
