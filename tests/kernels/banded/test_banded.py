"""The compiled band algebra, against NumPy on the whole matrix."""

import numpy as np
import pytest

from simulator.kernels.banded.factored import NOISE_ACCURACY, Factored
from simulator.kernels.banded.products import output_covariance
from simulator.kernels.taps import convolve
from simulator.kernels.weighted import weighted_sums, weighted_taps


def complex_values(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def random_gram(rng, users, reach, symbols, moving):
    """``[symbol or 1, user, user, lag]`` for late and early users in shuffled groups."""
    groups, chips = rng.integers(0, 1 + users // 4, users), 2 * users
    shapes = complex_values(rng, users, (reach + 1) * chips) * 10 ** rng.uniform(-1, 1, (users, 1))
    since = np.arange((reach + 1) * chips) - rng.integers(0, chips, (users, 1))
    shapes = (shapes * ((since >= 0) & (since < reach * chips) | (reach == 0))).reshape(
        users, -1, chips
    )
    gram = np.zeros((users, users, 2 * reach + 1), complex)
    for lag in range(reach + 1):
        block = np.einsum("jpc,kpc->jk", shapes[:, lag:].conj(), shapes[:, : reach + 1 - lag])
        gram[..., reach - lag], gram[..., reach + lag] = block.conj().T, block
    gram *= (groups[:, None] == groups)[..., None]
    if not moving:
        return gram[None]
    gains = 1 + 0.2 * complex_values(rng, users, symbols + 2 * reach)
    near = np.lib.stride_tricks.sliding_window_view(gains, 2 * reach + 1, axis=1).swapaxes(0, 1)
    return gram * near[:, :, None, [reach]].conj() * near[:, None]


def whole(coupling, symbols):
    """The matrix from all symbols to all outputs, both by user and then by symbol."""
    rows, users, _, lags = coupling.shape
    matrix = np.zeros((users, symbols, users, symbols), complex)
    for n, lag in np.ndindex(symbols, lags):
        if 0 <= n + lag - lags // 2 < symbols:
            matrix[:, n, :, n + lag - lags // 2] = coupling[n % rows, :, :, lag]
    return matrix.reshape(users * symbols, -1)


def assert_close(found, truth):
    np.testing.assert_allclose(found.ravel(), truth.ravel(), atol=1e-9 * np.abs(truth).max())


SIZES = [
    (1, 0, 1),
    (1, 2, 90),
    (2, 1, 120),
    (3, 3, 2),
    (5, 0, 7),
    (6, 2, 50),
    (9, 1, 40),
    (13, 1, 1),
]


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("loading", [0, 0.3, 1e4])
@pytest.mark.parametrize(("users", "reach", "symbols"), SIZES)
def test_solutions_and_inverses_are_the_dense_ones(users, reach, symbols, loading, moving):
    rng = np.random.default_rng(users)
    gram = np.array([random_gram(rng, users, reach, symbols, moving) for _ in range(3)])
    right, probes = (
        complex_values(rng, 3, 6, users, symbols),
        np.array([0, symbols // 2, symbols - 1]),
    )
    right[:, 1], right[:, 3, 1:] = 0, 0
    factored = Factored(gram, symbols, np.full((3, users, 1), loading) if loading else None)
    diagonal, solved, rows, _ = factored.run(
        right, probes, diagonal=True, loading=loading, passes=1
    )
    for frame, probe in enumerate(probes):
        inverse = np.linalg.inv(whole(gram[frame], symbols) + loading * np.eye(users * symbols))
        np.testing.assert_allclose(diagonal[frame].ravel(), inverse.diagonal().real, rtol=1e-8)
        assert_close(solved[frame], right[frame].reshape(6, -1) @ inverse.T)
        assert_close(rows[frame], inverse[probe::symbols])
    assert not factored.dependent.any()


def test_a_matrix_that_rounding_made_indefinite_gets_more_loading_in_its_own_frame():
    gram = np.array([[[1, x], [x, 1]] for x in (0.5, 1 + 3e-10)], complex)[:, None, :, :, None]
    factored = Factored(gram, 3)
    np.testing.assert_allclose(factored.loading[:, 0, 0], [1e-11, 1e-9])
    assert factored.dependent.tolist() == [False, True]


def test_the_noise_has_the_covariance_of_a_singular_matrix_and_stays_in_its_range():
    rng = np.random.default_rng(0)
    gram = random_gram(rng, 3, 1, 4, False)[:, [0, 1, 2, 0]][:, :, [0, 1, 2, 0]]
    frames = np.broadcast_to(gram, (20000, *gram.shape))
    noise = convolve(frames, Factored(frames, 4).noise_symbols(rng, 1, 0.5)[:, 0])
    assert_close(noise[:, 0], noise[:, 3])
    truth, noise = 0.5 * whole(gram, 4), noise.reshape(len(noise), -1)
    errors = (noise.T @ noise.conj() / len(noise) - truth) / np.sqrt(
        np.outer(*[truth.diagonal()] * 2)
    )
    assert np.abs(errors).max() < 4 / len(noise) ** 0.5


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(("users", "reach", "symbols"), SIZES)
def test_streams_and_weights_pass_a_coupling_as_its_dense_matrix(users, reach, symbols, moving):
    rng = np.random.default_rng(users)
    coupling = complex_values(rng, 2, symbols if moving else 1, users, users, 2 * reach + 1)
    coupling *= rng.random(coupling.shape) < 0.7
    weights, probes = complex_values(rng, 2, users, users, symbols), rng.integers(0, symbols, 2)
    sent = weights[:, 0].copy()
    weights *= rng.random((2, users, users, 1)) < 0.7
    weights *= np.abs(np.arange(symbols) - rng.integers(0, symbols, (2, users, users, 1))) < 9
    sums = weighted_sums(weights, coupling, probes, users)
    for frame, probe in enumerate(probes):
        matrix, each = whole(coupling[frame], symbols), np.arange(users)
        assert_close(convolve(coupling, sent)[frame], matrix @ sent[frame].ravel())
        taps = (weights[frame].reshape(users, -1) @ matrix).reshape(users, users, symbols)
        assert_close(weighted_taps(weights, coupling)[frame], taps)
        own, powers = taps[each, each, probe], (np.abs(taps) ** 2).sum(axis=2)
        noise = (taps * weights[frame].conj()).real.sum(axis=(1, 2))
        truth = (
            own,
            powers.sum(axis=1) - powers.diagonal(),
            powers.diagonal() - abs(own) ** 2,
            noise,
        )
        assert_close(np.array(sums)[:, frame], np.array(truth))


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(("users", "reach", "symbols"), SIZES)
def test_outputs_that_are_not_matched_solve_as_their_dense_matrix(users, reach, symbols, moving):
    rng = np.random.default_rng(users)
    symbols = min(symbols, 40)
    noise = np.array([random_gram(rng, users, reach, symbols, moving) for _ in range(2)])
    coupling = noise * (1 + 0.3 * complex_values(rng, *noise.shape))
    right = complex_values(rng, 2, 1, users, symbols)
    probes = np.array([0, symbols // 2])
    total = output_covariance(coupling, noise, 0.5, symbols)
    factored = Factored(total, symbols, one_sided=True)
    found = factored.run(right, probes, coupling=coupling, diagonal=True, forms=True, passes=2)
    for frame, probe in enumerate(probes):
        matrix = whole(coupling[frame], symbols)
        inverse = np.linalg.inv(matrix @ matrix.conj().T + 0.5 * whole(noise[frame], symbols))
        estimator = matrix.conj().T @ inverse
        assert_close(found.solved[frame], inverse @ right[frame].ravel())
        assert_close(found.rows[frame], estimator[probe::symbols])
        forms = np.einsum("ij,ji->i", estimator, matrix).real
        np.testing.assert_allclose(found.forms[frame].ravel(), forms, rtol=1e-5)
        np.testing.assert_allclose(found.diagonal[frame].ravel(), inverse.diagonal(), rtol=1e-5)


def test_factors_that_are_used_a_few_at_a_time_give_the_same(monkeypatch):
    monkeypatch.setattr("simulator.kernels.banded.factored.KEPT_VALUES", 10)
    test_solutions_and_inverses_are_the_dense_ones(13, 1, 5, 0, moving=False)


@pytest.mark.parametrize("overlap", [0.1, 0.49, 0.4999])
def test_a_factor_that_repeats_leaves_the_noise_its_covariance_in_every_direction(overlap):
    symbols = 200
    gram = np.array([overlap, 1, overlap], complex).reshape(1, 1, 1, 1, 3)
    units = np.eye(symbols, dtype=complex)[None, :, None]
    found = Factored(gram, symbols).run(units, adjoint_only=True, accuracy=NOISE_ACCURACY)
    root = found.solved[0, :, 0]
    whitened = root.conj() @ whole(gram[0], symbols) @ root.T
    assert np.abs(np.linalg.eigvalsh(whitened) - 1).max() < NOISE_ACCURACY
