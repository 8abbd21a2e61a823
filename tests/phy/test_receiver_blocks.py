"""The public receiver blocks against plain NumPy formulas."""

import numpy as np
import pytest

from simulator import phy
from simulator.errors import InputError

QPSK = phy.Modem("qpsk")
N0 = 0.2


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def transmit(rng, signatures, symbols, n0=N0):
    shape = (*signatures.shape[:-2], signatures.shape[-1], symbols)
    sent = rng.choice(QPSK.points, shape)
    return sent, phy.awgn(rng, signatures @ sent, n0)


def linear_estimates(name, signatures, received, n0=N0):
    """The unbiased estimates and their variances, straight from the weights."""
    adjoint = signatures.conj().swapaxes(-1, -2)
    identity = np.eye(signatures.shape[-1])
    weights = {
        "matched": adjoint,
        "decorrelator": np.linalg.pinv(signatures),
        "lmmse": np.linalg.solve(adjoint @ signatures + n0 * identity, adjoint),
    }[name]
    weights = weights / np.einsum("...km,...mk->...k", weights, signatures)[..., None]
    interference = (np.abs(weights @ signatures - identity) ** 2).sum(axis=-1)
    variances = interference + n0 * (np.abs(weights) ** 2).sum(axis=-1)
    estimates = weights @ received
    return estimates, np.broadcast_to(variances[..., None], estimates.shape)


def assert_estimates(found, values, variances, tolerance=1e-6):
    assert found.values.shape == found.variances.shape == values.shape
    np.testing.assert_allclose(found.values, values, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(found.variances, variances, rtol=tolerance)


@pytest.mark.parametrize("name", ["matched", "decorrelator", "lmmse"])
@pytest.mark.parametrize("shape", [(6, 4), (2, 3, 6, 4), (3, 4, 6), (2, 1, 1)])
def test_linear_detectors_follow_their_formulas_also_when_overloaded(name, shape):
    rng = np.random.default_rng(1)
    signatures = gaussian(rng, *shape)
    _, received = transmit(rng, signatures, 5)
    found = getattr(phy, name)(phy.matched_filter(received, signatures, N0))
    overloaded = shape[-1] > shape[-2]
    expected = linear_estimates(name, signatures, received)
    assert_estimates(found, *expected, tolerance=1e-3 if overloaded else 1e-6)


@pytest.mark.parametrize("name", ["matched", "decorrelator", "lmmse"])
def test_each_symbol_may_have_its_own_signatures_shared_by_the_batch(name):
    rng = np.random.default_rng(2)
    signatures = gaussian(rng, 7, 5, 3)  # [symbol, sample, user]
    received = gaussian(rng, 2, 7, 5, 1)
    filtered = phy.matched_filter(
        received[..., 0].swapaxes(1, 2), np.moveaxis(signatures, 0, -1), N0, per_symbol=True
    )
    expected = [x[..., 0].swapaxes(1, 2) for x in linear_estimates(name, signatures, received)]
    assert_estimates(getattr(phy, name)(filtered), *expected)


@pytest.mark.parametrize("name", ["decorrelator", "lmmse"])
@pytest.mark.parametrize(("length", "spare"), [(4, 0), (7, 0), (7, 1), (10, 2), (3, 0)])
def test_overlapping_symbols_are_one_large_matrix(name, length, spare):
    rng = np.random.default_rng(3)
    responses = gaussian(rng, 2, 3, 2, length)
    symbols = 6
    chips = gaussian(rng, 2, 2, 4 * (symbols - 1) + length + spare)
    matrix = np.zeros((*chips.shape, 3, symbols), complex)
    for n in range(symbols):
        matrix[:, :, 4 * n : 4 * n + length, :, n] = np.moveaxis(responses, 1, -1)
    expected = linear_estimates(name, matrix.reshape(2, -1, 3 * symbols), chips.reshape(2, -1, 1))
    found = getattr(phy, name)(phy.rake(chips, responses, N0, period=4))
    assert_estimates(found, *(x.reshape(2, 3, symbols) for x in expected))


@pytest.mark.parametrize("name", ["sic", "pic"])
@pytest.mark.parametrize("stages", [1, 3])
@pytest.mark.parametrize("amplitude", [1, 1e-8])
def test_cancellers_subtract_hard_decisions_at_any_path_loss(name, stages, amplitude):
    rng = np.random.default_rng(4)
    signatures = gaussian(rng, 8, 5)
    _, received = transmit(rng, signatures, 40)
    gram = signatures.conj().T @ signatures
    energies = gram.diagonal().real
    others = gram - np.diag(energies)
    outputs = signatures.conj().T @ received
    expected = np.zeros_like(outputs)
    decided = np.zeros_like(outputs)
    turns = [[k] for k in np.argsort(-energies)] * stages
    for turn in turns if name == "sic" else [slice(None)] * (stages + 1):
        expected[turn] = (outputs[turn] - others[turn] @ decided) / energies[turn, None]
        decided[turn] = (np.sign(expected[turn].real) + 1j * np.sign(expected[turn].imag)) / 2**0.5
    filtered = phy.matched_filter(amplitude * received, amplitude * signatures, amplitude**2 * N0)
    np.testing.assert_allclose(getattr(phy, name)(filtered, QPSK, stages).values, expected)


@pytest.mark.parametrize("name", ["sic", "pic"])
def test_a_cancellers_variances_are_near_its_squared_errors(name):
    rng = np.random.default_rng(5)
    signatures = gaussian(rng, 60, 16, 4) / 4
    sent, received = transmit(rng, signatures, 50, n0=0.1)
    values, variances = getattr(phy, name)(phy.matched_filter(received, signatures, 0.1), QPSK)
    assert np.mean(np.abs(values - sent) ** 2) == pytest.approx(variances.mean(), rel=0.2)


@pytest.mark.parametrize("n0", [0, N0])
def test_a_silent_user_gets_llrs_of_zero(n0):
    signatures = np.array([[1, 0], [1j, 0]])
    filtered = phy.matched_filter(signatures @ QPSK.points.reshape(2, 2), signatures, n0)
    found = [detect(filtered) for detect in (phy.matched, phy.decorrelator, phy.lmmse)]
    for each in [*found, phy.sic(filtered, QPSK), phy.pic(filtered, QPSK)]:
        np.testing.assert_allclose(each.values[0], QPSK.points[:2])
        assert not QPSK.llrs(*each)[1].any()


@pytest.mark.parametrize("combining", ["mrc", "egc", "zf", "mmse"])
@pytest.mark.parametrize("downlink", [False, True])
def test_combiners_follow_their_formulas(combining, downlink):
    rng = np.random.default_rng(6)
    codes = gaussian(rng, 3, 4, 2)
    codes /= np.linalg.norm(codes, axis=(1, 2), keepdims=True)
    given = gaussian(rng, 5, 1 if downlink else 3, 4)
    chips = gaussian(rng, 5, 4, 12)
    gains = np.broadcast_to(given, (5, 3, 4))
    divisors = {
        "mrc": 1,
        "egc": np.abs(gains),
        "zf": np.abs(gains) ** 2,
        "mmse": (np.abs(gains) ** 2).sum(axis=1, keepdims=True) / 8 + N0,
    }
    weights = ((gains / divisors[combining])[..., None] * codes).conj().reshape(5, 3, 8)
    signatures = (gains[..., None] * codes).reshape(5, 3, 8).swapaxes(1, 2)
    weights /= np.einsum("fkm,fmk->fk", weights, signatures)[..., None]
    values = weights @ chips.reshape(5, 4, 6, 2).swapaxes(2, 3).reshape(5, 8, 6)
    variances = (np.abs(weights @ signatures - np.eye(3)) ** 2).sum(axis=2, keepdims=True)
    variances = variances + N0 * (np.abs(weights) ** 2).sum(axis=2, keepdims=True)
    found = phy.combine(codes, chips, given, N0, combining)
    assert_estimates(found, values, np.broadcast_to(variances, values.shape))


@pytest.mark.parametrize("batch", [(), (3,), (2, 1)])
def test_the_channel_estimate_is_that_of_least_squares(batch):
    rng = np.random.default_rng(7)
    pilots = gaussian(rng, *batch, 8, 4)
    received = gaussian(rng, 2, 3, 8)
    inverse = np.linalg.pinv(pilots)
    variances = np.broadcast_to(N0 * (np.abs(inverse) ** 2).sum(axis=-1), (2, 3, 4))
    found = phy.estimate_channel(received, pilots, N0)
    assert_estimates(found, (inverse @ received[..., None])[..., 0], variances)


def test_gains_that_the_pilots_confuse_have_infinite_variances():
    found = phy.estimate_channel([4, 6], [[1, 1, 0], [0, 0, 2]], N0)
    assert_estimates(found, np.array([2, 2, 3]), [np.inf, np.inf, N0 / 4])


def test_the_adaptive_fit_is_least_squares_and_states_its_error():
    rng = np.random.default_rng(8)
    sent, received = transmit(rng, gaussian(rng, 20, 8, 3), 400)
    values, variances = phy.adaptive(received, sent[:, :2, :100])
    fitted = sent[:, :2, :100] @ np.linalg.pinv(received[..., :100]) @ received[..., 100:]
    factors = values / fitted
    np.testing.assert_allclose(factors, np.broadcast_to(factors[..., :1].real, factors.shape))
    errors = np.abs(values - sent[:, :2, 100:]) ** 2
    assert np.mean(errors / variances) == pytest.approx(1, rel=0.1)


ONES = np.ones((4, 4))
CODES = np.eye(4)[:, :, None]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phy.matched_filter(ONES, np.ones((3, 4)), 1), "does not fit received"),
        (lambda: phy.matched_filter(ONES, np.ones((4, 4, 2)), 1), "batch axes"),
        (lambda: phy.matched_filter(ONES, np.ones((4, 2, 3)), 1, per_symbol=True), "not fit"),
        (lambda: phy.matched_filter(ONES * np.nan, ONES, 1), "not finite"),
        (lambda: phy.matched_filter(ONES, ONES, -3), "n0"),
        (lambda: phy.rake(np.ones((1, 9)), np.ones((2, 1, 6)), 1, 4), "for each further symbol"),
        (lambda: phy.rake(np.ones((1, 6)), np.ones((2, 1, 6)), 1, 0), "period"),
        (lambda: phy.lmmse(ONES), "matched_filter or rake"),
        (lambda: phy.sic(phy.matched_filter(ONES, ONES, 1), "qpsk"), "must be a Modem"),
        (lambda: phy.pic(phy.matched_filter(ONES, ONES, 1), QPSK, 0), "stages"),
        (lambda: phy.adaptive(ONES, ONES), "fewer than the 4"),
        (lambda: phy.adaptive(ONES, np.zeros((1, 2))), "all zeros"),
        (lambda: phy.combine(CODES, ONES, ONES, 1, "mcr"), "mrc"),
        (lambda: phy.combine(CODES, np.ones((4, 4, 4)), ONES, 1), "must have 3 axes"),
        (lambda: phy.combine(CODES, ONES, ONES, 1, users=2), "gains has 4 users"),
        (lambda: phy.estimate_channel(np.ones(3), ONES, 1), "has 3 samples"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
