"""Taking codes from a set, and the checks on chips that a user supplies."""

import pickle

import numpy as np
import pytest

from simulator.codes.codeset import CodeSet
from simulator.codes.families import build_family
from simulator.errors import InputError


@pytest.fixture(params=["stored", "generated"])
def codes(request, table_one):
    return (
        CodeSet.from_chips(table_one, q=4) if request.param == "stored" else build_family("paper")
    )


@pytest.mark.parametrize("indices", [[7, 0, 7, 3], [], range(2, 6), np.array([5], dtype=np.uint8)])
def test_take_keeps_order_and_repeats_after_pickling(codes, indices, table_one):
    taken = pickle.loads(pickle.dumps(codes)).take(indices)
    np.testing.assert_array_equal(taken, table_one[list(indices)], strict=True)


@pytest.mark.parametrize("indices", [[8], [-1], [0.5], [True], [[0]], 0])
def test_bad_indices_are_refused(codes, indices):
    with pytest.raises(InputError, match="0 to 7"):
        codes.take(indices)


def test_a_set_shares_no_memory_with_its_callers():
    chips = np.ones((1, 1, 2), dtype=complex)
    codes = CodeSet.from_chips(chips)
    chips[:] = 5
    codes.chips[:] = 6
    assert (codes.chips == 1).all()


@pytest.mark.parametrize(
    ("chips", "message"),
    [
        ([[1, -1]], r"three axes.*\(1, 2\)"),
        (np.ones((0, 2, 2)), "none empty"),
        ([[[1, 1]], [[1]]], "ragged"),
        ([[["1"]]], "numbers"),
        ([[[None]]], "numbers"),
        ([[[True, False]]], "numbers"),
        ([[[1, 1, 1]], [[1, 1, np.nan]]], "code 1, subcarrier 0, chip 2"),
        ([[[1], [complex(0, np.inf)]]], "code 0, subcarrier 1, chip 0"),
        ([[[1, 0]], [[0, 0]]], "code 1 is all zero"),
        ([[[1]], [[1e-200]]], "code 1 has magnitude 1e-200"),
        (np.broadcast_to(1.0, (2**10, 2**10, 2**10)), "past the limit"),
    ],
)
def test_bad_chips_are_refused_with_their_place(chips, message):
    with pytest.raises(InputError, match=message):
        CodeSet.from_chips(chips)


def test_a_false_alphabet_is_refused(table_one):
    with pytest.raises(InputError, match="code 0, subcarrier 0, chip 1"):
        CodeSet.from_chips(table_one, q=2)
