"""Chains of delays, against direct sums and the product of polynomial matrices written out."""

import pickle

import numpy as np
import pytest
from scipy.linalg import dft, hadamard

from simulator import build_family
from simulator.codes.analysis.pmepr import column_pmepr
from simulator.errors import InputError
from tests.codes.support import build


@pytest.mark.parametrize("matrix", ["hadamard", "dft"])
@pytest.mark.parametrize("seed", [None, 1])
def test_every_product_of_divisors_is_complete_complementary(matrix, seed, direct_shifts):
    for rows in range(2, 13):
        for length in (each for each in range(1, 28) if rows**5 % each == 0):
            codes = build_family(
                "paraunitary", subcarriers=rows, length=length, matrix=matrix, seed=seed
            )
            assert (codes.chips.shape, direct_shifts(codes.chips)) == ((rows, rows, length), [])
            np.testing.assert_allclose(codes.chips**codes.q, 1)


@pytest.mark.parametrize(("matrix", "square"), [("hadamard", hadamard(4)), ("dft", dft(4).conj())])
def test_the_chips_are_the_coefficients_of_the_product(matrix, square):
    delays, z, expected = [4, 16, 1], np.exp(0.3j), square
    for delay in delays:
        expected = expected @ np.diag(z ** (delay * np.arange(4))) @ square
    codes = build_family("paraunitary", subcarriers=4, length=64, matrix=matrix, delays=delays)
    chips = pickle.loads(pickle.dumps(codes)).chips
    np.testing.assert_allclose(chips @ z ** np.arange(64), expected, atol=1e-9)


def test_seeds_differ_and_keep_the_pmepr_low():
    size = {"subcarriers": 8, "length": 32, "q": 4, "low_pmepr": True}
    first, again, other = (build_family("paraunitary", **size, seed=n).chips for n in (1, 1, 2))
    assert ((first == again).all(), (first == other).all()) == (True, False)
    assert column_pmepr(first) <= 2 + 1e-6


def test_the_command_line_reaches_a_binary_set_from_paleys_matrix(tmp_path):
    line = "--family paraunitary --subcarriers 12 --length 24 --set delays='2 1' --users 3"
    assert "K = 12, M = 12, L = 24, Z = 24, q = 2" in build(line, tmp_path / "a.npy").stdout


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"length": 12}, "factor 3"),
        ({"q": 3}, "leave q out to get q = 2"),
        ({"q": 2, "matrix": "dft"}, "leave q out to get q = 4"),
        ({"matrix": "haar"}, "hadamard or dft"),
        ({"delays": [1, 1, 4]}, r"\[1, 2, 4, 8\] in any order"),
        ({"delays": [1, 8]}, "factors that divide"),
        ({"delays": []}, "rise from 1"),
        ({"delays": 4}, "must be a list"),
    ],
)
def test_refusals(changed, message):
    with pytest.raises(InputError, match=message) as caught:
        build_family("paraunitary", **{"subcarriers": 4, "length": 16} | changed)
    assert caught.value.key == next(iter(changed))
