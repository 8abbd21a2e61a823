"""The fast Hadamard transform, against SciPy's matrix and as a decoder."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from simulator import InputError, phy
from simulator.codes import reed_muller


@pytest.mark.parametrize("shape", [(1,), (2,), (16,), (1, 8), (3, 1), (2, 3, 64)])
def test_it_is_the_product_with_sylvesters_matrix_and_keeps_its_input(shape):
    values = np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]
    before = values.copy()
    assert np.allclose(phy.hadamard_transform(values), before @ hadamard(shape[-1]))
    assert (values == before).all()


def test_it_corrects_seven_errors_in_a_reed_muller_word_of_32_bits():
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (200, 6))
    errors = rng.permuted(np.tile(np.arange(32) < 7, (200, 1)), axis=1)
    scores = phy.hadamard_transform((-1) ** (bits @ reed_muller(1, 5) + errors)).real
    best = np.abs(scores).argmax(axis=1)
    assert (best == bits[:, 1:] @ 2 ** np.arange(5)).all()
    assert ((scores[np.arange(200), best] < 0) == bits[:, 0]).all()


@pytest.mark.parametrize("values", [[1, 2, 3], np.ones((4, 12)), [], 1, [1, np.nan], ["a", "b"]])
def test_bad_values_are_refused(values):
    with pytest.raises(InputError, match="values"):
        phy.hadamard_transform(values)
