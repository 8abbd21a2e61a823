"""Walsh codes: rows of a binary Hadamard matrix, folded onto subcarriers."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import grid
from simulator.codes.boolean.function import parity
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.hadamard import Hadamard, hadamard_factors
from simulator.codes.phases import chips_of
from simulator.errors import InputError


def walsh_codes(subcarriers: int, length: int) -> CodeSet:
    """The M L rows of a binary Hadamard matrix, each folded row by row into M x L.

    The matrix is Sylvester's where M L is a power of two. For orders such as 12 and 20 it is a
    Kronecker product with Paley's, signed so that its first row and column are all +1. The codes
    are orthogonal at zero shift and promise nothing at any other.

    >>> walsh_codes(subcarriers=3, length=4).shape
    (12, 3, 4)
    """
    subcarriers, length = grid(subcarriers, length)
    order = subcarriers * length
    shape = (order, subcarriers, length)
    if order.bit_count() == 1:
        rows = WalshRows(subcarriers, length)
        return CodeSet("Walsh", shape, rows, q=2, sylvester=True, shuffled=True)
    factors = hadamard_factors(order, 2)
    if factors is None:
        raise _no_matrix(subcarriers, length)
    folded = _PaleyRows(Hadamard(factors, 2), subcarriers)
    return CodeSet("Walsh", shape, folded, q=2, shuffled=True)


@dataclass(frozen=True)
class WalshRows:
    """Generates rows of the matrix of order M L, whose entry (r, n) is (-1)^popcount(r & n).

    Entry n lands on subcarrier n // L, at chip n % L.

    >>> WalshRows(subcarriers=2, length=2)(np.array([3])).real
    array([[[ 1., -1.],
            [-1.,  1.]]])
    """

    subcarriers: int
    length: int

    def __call__(self, indices: Integers) -> Complex:
        """Chips of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        high, low = np.divmod(indices[:, None], self.length)
        across = 1 - 2 * parity(high & np.arange(self.subcarriers))
        along = 1 - 2 * parity(low & np.arange(self.length))
        chips = np.zeros((len(indices), self.subcarriers, self.length), dtype=np.complex128)
        np.multiply(across[:, :, None], along[:, None, :], out=chips.real)
        return chips


@dataclass(frozen=True)
class _PaleyRows:
    matrix: Hadamard
    subcarriers: int

    def __call__(self, indices: Integers) -> Complex:
        phases = self.matrix.phases(indices) ^ self.matrix.phases(np.zeros(1, np.int64))
        shape = (len(indices), self.subcarriers, self.matrix.order // self.subcarriers)
        return chips_of(phases ^ phases[:, :1], 2).reshape(shape)


def _no_matrix(subcarriers: int, length: int) -> InputError:
    order = subcarriers * length
    sides = range(length - 1, 0, -1), range(length + 1, length + 1000)
    near = (next((n for n in side if hadamard_factors(subcarriers * n, 2)), 0) for side in sides)
    lengths = " or ".join(str(each) for each in near if each)
    return InputError(
        f"Walsh codes of {subcarriers} x {length} chips need a binary Hadamard matrix of order "
        f"{order}, and {'none exists' if order % 4 else 'there is no construction here for one'}; "
        + (f"use a length of {lengths}" if lengths else "use sizes that are powers of two"),
        "length",
    )
