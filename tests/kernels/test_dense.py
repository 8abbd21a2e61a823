"""The Cholesky factors of dense matrices, against NumPy's."""

import numpy as np
import pytest

from simulator.kernels.dense import COLOUR, HALF_SOLVE, SOLVE, apply_factors


def gram_of(size, samples, real, count=2):
    parts = np.random.default_rng(size).normal(size=(count, size, samples, 2))
    signals = parts[..., 0] if real else parts @ [1, 1j]
    return signals @ signals.conj().swapaxes(1, 2)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("size", [1, 3, 8, 9, 14, 16, 37])
def test_each_operation_is_that_of_the_cholesky_factor(size, real):
    gram = gram_of(size, 2 * size + 2, real)
    gram[0, : size // 2, size // 2 :] = gram[0, size // 2 :, : size // 2] = 0  # Rows are skipped.
    columns = np.random.default_rng(0).normal(size=(2, size, 3, 2)) @ [1, 1j]
    found, singular = apply_factors(gram, columns, [SOLVE, HALF_SOLVE, COLOUR])
    lower = np.linalg.cholesky(gram)
    matrices = np.linalg.inv(gram), np.linalg.inv(lower.conj().swapaxes(1, 2)), lower
    for column, matrix in enumerate(matrices):
        expected = matrix @ columns[..., [column]]
        np.testing.assert_allclose(found[..., [column]], expected, atol=1e-11)
    assert not singular.any()


@pytest.mark.parametrize("real", [True, False])
def test_noise_gets_the_covariance_of_a_singular_matrix_and_none_on_a_dead_row(real):
    gram = gram_of(21, 6, real, 3)
    gram[1, 10] = gram[1, :, 10] = gram[2] = 0
    factor, singular = apply_factors(gram, np.broadcast_to(np.eye(21), gram.shape), COLOUR)
    np.testing.assert_allclose(factor @ factor.conj().swapaxes(1, 2), gram, atol=1e-9)
    assert singular.all()
    assert np.abs(factor[1, 10]).max() == 0


def test_a_matrix_that_is_not_finite_ends_and_spoils_no_other():
    gram = gram_of(11, 30, True)
    gram[1, 0, 1:] = np.nan
    solved, singular = apply_factors(gram, np.ones((2, 11, 1)), SOLVE)
    assert singular.tolist() == [False, True]
    np.testing.assert_allclose(gram[0] @ solved[0], 1)
