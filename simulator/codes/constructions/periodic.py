"""Sequences whose periodic correlations have a zero zone."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.limits import MAX_ALPHABET
from simulator.codes.phases import chips_of
from simulator.errors import InputError


def zcz(*, length: int, zone: int) -> CodeSet:
    """Periodic zero-correlation-zone sequences: K = L / Z codes of one row each.

    A Zadoff-Chu sequence of period Z is repeated and moved in frequency. Chip n of code k is

        exp(-j pi n (n + Z mod 2) / Z) exp(j 2 pi k n / L).

    Each code has its own comb of frequencies, so periodic cross-correlations vanish at every shift.
    Periodic autocorrelations vanish except at multiples of Z. The set meets the bound K Z <= L with
    equality. Its aperiodic sums have no such zone, so a link needs ``cyclic_extension`` to keep it.

    Source: the formula is our own statement of the set, and the argument above is its proof.

    Args:
        length: L, in chips.
        zone: Z in chips, a divisor of L.

    Returns:
        The set, of shape (L / Z, 1, L).

    >>> a, b = zcz(length=8, zone=4).chips[:, 0]
    >>> [round(abs(np.vdot(a, np.roll(a, shift)))) for shift in range(5)]
    [8, 0, 0, 0, 8]
    >>> [round(abs(np.vdot(a, np.roll(b, shift)))) for shift in range(5)]
    [0, 0, 0, 0, 0]
    """
    _, length = grid(1, length)
    zone = whole_number(zone, "zone", 1, length)
    if length % zone:
        below = length // zone * zone
        raise InputError(
            f"zone must divide length, and {zone} does not divide {length}; use another zone, or "
            f"a length of {below} or {below + zone}",
            "zone",
        )
    q = max(2, math.lcm(length, zone if zone % 2 else 2 * zone))
    shape = (length // zone, 1, length)
    return CodeSet("ZCZ", shape, _Combs(length, zone), q if q <= MAX_ALPHABET else None)


@dataclass(frozen=True)
class _Combs:
    length: int
    zone: int

    def __call__(self, indices: Integers) -> Complex:
        n = np.arange(self.length)
        chirp = n * (n + self.zone % 2) % (2 * self.zone) * (self.length // self.zone)
        phases = (2 * indices[:, None, None] * n - chirp) % (2 * self.length)
        return chips_of(phases, 2 * self.length)
