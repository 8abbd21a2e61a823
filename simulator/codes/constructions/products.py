"""Complete complementary codes of further lengths, as products of two shorter ones.

A CCC is a paraunitary matrix of polynomials whose coefficients all have magnitude 1; see
``delay_chain``. Kronecker products and matrix products of paraunitary matrices are paraunitary. So
from A, of order b and length N_1, and C, of order M and length N_2:

- A(z^N_2) (x) C(z) is a CCC of order b M and length N_1 N_2.
- If b divides M, (I (x) A(z^(b N_2)) D(z^N_2)) C(z) is a CCC of order M and length b N_1 N_2, where
  D(z) = diag(1, z, ..., z^(b-1)).

In both, each power of z arises once, so the chips are products of a chip of A and a chip of C.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import gcd

import numpy as np

from simulator.arrays import Integers
from simulator.codes.constructions.blocks import Blocks, plan_blocks
from simulator.codes.constructions.hadamard import hadamard_factors
from simulator.codes.constructions.primes import divisors, prime_factors


@dataclass(frozen=True)
class Product:
    """A recipe for one CCC.

    Attributes:
        outer, inner: A and C, over one alphabet.
        kronecker: Whether it is the first of the two products.
    """

    outer: "Blocks | Product"
    inner: "Blocks | Product"
    kronecker: bool

    @property
    def q(self) -> int:
        """The alphabet."""
        return self.inner.q

    @property
    def shape(self) -> tuple[int, int, int]:
        """(M, M, L)."""
        order, _, first = self.outer.shape
        rows, _, second = self.inner.shape
        if self.kronecker:
            return order * rows, order * rows, first * second
        return rows, rows, order * first * second

    def phases(self, indices: Integers) -> Integers:
        """Phases, 0 to q - 1, of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        order = self.outer.shape[0]
        _, rows, length = self.inner.shape
        group, member = np.divmod(indices, order)
        outer = self.outer.phases(member)
        if self.kronecker:
            # The axes are [n, row of A, row of C, chip of A, chip of C].
            total = outer[:, :, None, :, None] + self.inner.phases(group)[:, None, :, None, :]
        else:
            inner = self.inner.phases((group[:, None] * order + np.arange(order)).ravel())
            inner = inner.reshape(len(indices), order, rows, length).transpose(0, 2, 1, 3)
            # The axes are [n, row of C, chip of A, row of A, chip of C].
            total = outer.transpose(0, 2, 1)[:, None, :, :, None] + inner[:, :, None]
        return total.reshape(len(indices), *self.shape[1:]) % self.q


def length_primes(subcarriers: int, q: int) -> tuple[int, ...]:
    """Every prime that can divide the length of a CCC built here."""
    golay = () if subcarriers % 2 or q % 2 else (5, 13) if q % 4 else (3, 5, 11, 13)
    return tuple(sorted({*prime_factors(subcarriers), *golay}))


@lru_cache(maxsize=2**14)
def plan_complete(subcarriers: int, length: int, q: int) -> Blocks | Product | None:
    """A recipe for a CCC of this order and length over this alphabet, if there is one.

    >>> plan_complete(2, 18, 4).shape, plan_complete(4, 9, 4).shape, plan_complete(2, 9, 4)
    ((2, 2, 18), (4, 4, 9), None)
    """
    possible = set(prime_factors(length)) <= set(length_primes(subcarriers, q))
    if not possible or hadamard_factors(subcarriers, q) is None:
        return None
    if plain := plan_blocks(subcarriers, length, 1, q):
        return plain
    for order in divisors(gcd(subcarriers, length))[:0:-1]:
        for first in divisors(length // order):
            outer = plan_complete(order, first, q)
            if outer and (inner := plan_complete(subcarriers, length // order // first, q)):
                return Product(outer, inner, kronecker=False)
    for order, first in product(divisors(subcarriers)[1:-1], divisors(length)):
        outer = plan_complete(order, first, q)
        if outer and (inner := plan_complete(subcarriers // order, length // first, q)):
            return Product(outer, inner, kronecker=True)
    return None
