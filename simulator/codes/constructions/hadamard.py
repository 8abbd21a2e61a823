"""Hadamard matrices over q-th roots of unity, as Kronecker products of DFT and Paley matrices."""

from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np

from simulator.arrays import Integers
from simulator.codes.constructions.primes import divisors, is_prime, prime_factors


@dataclass(frozen=True)
class Hadamard:
    """A square matrix of q-th roots of unity with orthogonal rows.

    Attributes:
        factors: The orders in the Kronecker product, that of the lowest digit first. A prime
            stands for its DFT matrix, and any other order for Paley's matrix.
        q: The alphabet.

    >>> Hadamard((3,), q=6).phases(np.arange(3))
    array([[0, 0, 0],
           [0, 2, 4],
           [0, 4, 2]])
    """

    factors: tuple[int, ...]
    q: int

    @property
    def order(self) -> int:
        """The number of rows."""
        return prod(self.factors)

    def phases(self, rows: Integers) -> Integers:
        """Phases, 0 to q - 1, of the rows ``[n]``, as ``[n, column]``."""
        total = np.zeros((len(rows), 1), dtype=np.int64)
        for size in self.factors:
            rows, digit = np.divmod(rows, size)
            if is_prime(size):
                part = digit[:, None] * np.arange(size) % size * (self.q // size)
            else:
                part = _paley(size, digit[:, None]) * self.q // 4
            total = (part[:, :, None] + total[:, None, :]).reshape(len(rows), size * total.shape[1])
        return total % self.q


@lru_cache(maxsize=4096)
def hadamard_factors(order: int, q: int) -> tuple[int, ...] | None:
    """The factors of a matrix of this order over this alphabet, if one is known here.

    >>> hadamard_factors(12, 6), hadamard_factors(24, 2), hadamard_factors(3, 2)
    ((2, 2, 3), (2, 12), None)
    """
    if all(q % prime == 0 for prime in prime_factors(order)):
        return prime_factors(order)
    for size in divisors(order)[1:]:
        usable = q % size == 0 if is_prime(size) else _has_paley(size, q)
        if usable and (rest := hadamard_factors(order // size, q)) is not None:
            return size, *rest
    return None


def _has_paley(order: int, q: int) -> bool:
    if order % 4 == 2:
        return q % 4 == 0 and is_prime(order - 1)
    doubled = order % 8 == 4 and is_prime(order // 2 - 1)
    return q % 2 == 0 and order % 4 == 0 and (is_prime(order - 1) or doubled)


def _paley(order: int, rows: Integers) -> Integers:
    """Phases over Z_4 ``[n, column]`` of the rows ``[n, 1]``, from a conference matrix C.

    The matrix is C + I for a prime 3 mod 4. For a prime 1 mod 4 it is C + jI or, at twice the
    order, [[C + I, C - I], [C - I, -C - I]].
    """
    size = order if is_prime(order - 1) else order // 2
    prime = size - 1
    legendre = np.full(prime, 2)
    legendre[np.arange(prime) ** 2 % prime] = 0
    upper, row = np.divmod(rows, size)
    left, column = np.divmod(np.arange(order), size)
    quarters = np.where(column == prime, 2 * (prime % 4 == 3), legendre[(column - row) % prime])
    quarters = np.where(row == prime, 0, quarters) + 2 * (upper & left)
    diagonal = 2 * (upper | left) if size < order else int(prime % 4 == 1)
    result: Integers = np.where(row == column, diagonal, quarters) % 4
    return result
