"""Complete complementary codes from square matrices with a chain of delays between them.

Write row r of code k as a polynomial C[k, r](z), whose coefficients are its chips. The set is
complete complementary exactly when C(z) is paraunitary: C(z) C(1/z*)^H = M L I. A matrix U with
orthogonal rows is paraunitary, so is D(z) = diag(1, z, ..., z^(b-1)), and so is any product of such
matrices. Hence so is

    C(z) = U_0 D(z^d_1) U_1 ... D(z^d_s) U_s.

A stage whose order b divides M stands M / b times along the diagonal. When the delays d_i are the
place values of a mixed radix, in any order, each power of z arises once. Every chip is then a
product of entries of the matrices, and so a root of unity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import gcd, prod

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.constructions.hadamard import Hadamard, hadamard_factors
from simulator.codes.constructions.primes import divisors
from simulator.codes.phases import chips_of


@dataclass(frozen=True)
class DelayChain:
    """A recipe for one set.

    Attributes:
        subcarriers: M.
        stages: The order b and the delay d of each stage, from the codes' end to the rows' end.
        q: The alphabet.
        dft: Use DFT matrices, and not those of ``Hadamard``.
        seed: If given, the rows of each stage's matrix are permuted and rotated at random.

    >>> DelayChain(2, ((2, 1), (2, 2)), q=2, dft=False)(np.array([0])).real.tolist()
    [[[1.0, 1.0, 1.0, -1.0], [1.0, 1.0, -1.0, 1.0]]]
    """

    subcarriers: int
    stages: tuple[tuple[int, int], ...]
    q: int
    dft: bool
    seed: int | None = None

    def __call__(self, indices: Integers) -> Complex:
        """Chips of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        chip = np.arange(prod(order for order, _ in self.stages))
        column = np.arange(self.subcarriers)[:, None]
        phase = np.zeros((1, 1), np.int64)
        rng = np.random.default_rng(self.seed or 0)
        for order, delay in reversed(self.stages):
            matrix = self._rows(order, np.arange(order))
            if self.seed is not None:
                matrix = rng.permutation(matrix) + rng.integers(self.q, size=(order, 1))
            digit = chip // delay % order
            place = column % order
            phase = phase + matrix[digit, place]
            column = column - place + digit
        return chips_of((self._rows(self.subcarriers, indices)[:, column] + phase) % self.q, self.q)

    def _rows(self, order: int, rows: Integers) -> Integers:
        if self.dft:
            return rows[:, None] * np.arange(order) % order * (self.q // order)
        return Hadamard(hadamard_factors(order, self.q) or (), self.q).phases(rows)


def has_matrices(orders: Sequence[int], q: int, dft: bool) -> bool:
    """Whether there is a matrix of each of these orders over this alphabet."""
    return all(q % each == 0 if dft else hadamard_factors(each, q) is not None for each in orders)


@lru_cache(maxsize=4096)
def stage_orders(subcarriers: int, length: int, q: int, dft: bool) -> tuple[int, ...] | None:
    """Divisors of M that have a matrix and multiply to the length, the largest first; or None.

    >>> stage_orders(4, 32, 2, dft=False), stage_orders(12, 6, 2, dft=False)
    ((4, 4, 2), None)
    """
    if length == 1:
        return ()
    for order in divisors(gcd(subcarriers, length))[:0:-1]:
        if has_matrices([order], q, dft):
            rest = stage_orders(subcarriers, length // order, q, dft)
            if rest is not None:
                return order, *rest
    return None
