"""Large singular systems of pilots, against the singular values from which they were built."""

import numpy as np

from simulator.phy.estimation import solve_normal_equations


def test_only_singular_values_below_the_tolerance_are_left_out():
    rng = np.random.default_rng(0)
    least = np.array([[0.1, 0.1], [0, 0], [1e-15, 0.01], [3e-10, 0.1], [4e-9, 0.1], [0, 4e-9]])
    values = np.concatenate([least, np.tile(np.linspace(0.2, 1, 38), (len(least), 1))], axis=1)
    left, right = np.linalg.qr(rng.normal(size=(2, len(least), 40, 80)).view(complex)).Q
    gram = left * values[:, None] @ right
    gains = rng.normal(size=(len(least), 40, 4)).view(complex)
    solved, singular = solve_normal_equations(gram, gram @ gains, hermitian=False)
    kept = values > 1e-9
    expected = right.conj().swapaxes(1, 2) * kept[:, None] @ right @ gains
    np.testing.assert_allclose(solved, expected, atol=1e-5)
    assert singular.tolist() == [False, True, True, True, False, True]
