"""With NUMBA_BOUNDSCHECK=1, every kind of loop and of access fails one step past an array's end."""

import numba
import numpy as np
import pytest

from simulator.kernels import jit, packs
from simulator.kernels.decoders import lanes

pytestmark = pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="make test-bounds runs these")


def element(values, index):
    return values[index]


@jit.njit_inline
def inner(values, index):
    return values[index]


def embedded_element(values, index):
    return inner(values, index)


def pack(values, index):
    packs.store(values, 0, packs.load(values, index))


def row(values, index):
    lanes.store(values, index, lanes.load(values, 0))


@pytest.mark.parametrize("decorator", [jit.njit, jit.njit_no_alloc, jit.njit_fastmath])
@pytest.mark.parametrize(
    ("access", "values", "last"),
    [
        (element, np.zeros(5), 4),
        (embedded_element, np.zeros(5), 4),
        (pack, np.zeros(6, complex), 2),
        (row, lanes.rows(3), 2),
    ],
)
def test_an_index_past_the_end_fails(decorator, access, values, last):
    loop = decorator(access)
    loop(values, last)
    with pytest.raises(IndexError):
        loop(values, last + 1)
