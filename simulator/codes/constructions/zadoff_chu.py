"""Zadoff-Chu sequences, folded onto the M x L grid by the rule of ``classical``."""

from dataclasses import dataclass
from itertools import count as counting

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.primes import is_prime, prime_factors
from simulator.codes.limits import MAX_CODE_CHIPS
from simulator.codes.phases import chips_of
from simulator.errors import InputError


def zadoff_chu(*, subcarriers: int, length: int, period: int | None = None) -> CodeSet:
    """Zadoff-Chu codes of period P, one for each root u that is prime to P, in rising order.

    Element i of the code with root u is

        exp(-j pi u i (i + P mod 2) / P).

    Periodic autocorrelations are zero off the peak. Roots u and v have periodic cross-correlations
    of at most sqrt(P gcd(u - v, P)), which is sqrt(P) for a prime P.

    Source: https://mhostetter.github.io/sdr/latest/api/sdr.zadoff_chu_sequence

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        period: P in chips, 2 or more. By default it is the least odd prime from M L - 1.

    Returns:
        The set, with M x L chips for each root. A prime P has P - 1 roots.

    >>> a, b = zadoff_chu(subcarriers=1, length=7).take([0, 1])[:, 0]
    >>> round(float(abs(np.vdot(a, b)) ** 2), 9)
    7.0
    """
    size = grid(subcarriers, length)
    if size[0] * size[1] < 2:
        raise InputError("Zadoff-Chu codes need at least 2 chips; use a greater length", "length")
    if period is None:
        period = next(filter(is_prime, counting(max(3, size[0] * size[1] - 1))))
    period = whole_number(period, "period", 2, 2 * MAX_CODE_CHIPS)
    usable = np.ones(period, dtype=np.bool_)
    for prime in prime_factors(period):
        usable[::prime] = False
    chirps = _Chirps(size, period, np.flatnonzero(usable))
    shape = (len(chirps.roots), *size)
    return CodeSet(f"Zadoff-Chu {period}", shape, chirps, period if period % 2 else 2 * period)


@dataclass(frozen=True, eq=False)
class _Chirps:
    size: tuple[int, int]
    period: int
    roots: Integers

    def __call__(self, indices: Integers) -> Complex:
        n = np.arange(self.size[0] * self.size[1]).reshape(self.size)
        modulus = 2 * self.period
        phases = -self.roots[indices, None, None] * (n * (n + self.period % 2) % modulus) % modulus
        return chips_of(phases, modulus)
