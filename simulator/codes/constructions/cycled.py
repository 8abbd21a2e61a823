"""Optimal sets whose zone need not divide the length: blocks that cycle through the codes of a CCC.

Take an (M, M, N) CCC, split into groups of b codes C_(g, 0) to C_(g, b-1), and a Hadamard or DFT
matrix H of any order P >= b. Code (p, g) is

    [H[p, 0] C_(g, 0), H[p, 1] C_(g, 1), ..., H[p, P-1] C_(g, (P-1) mod b)].

Two blocks correlate only if they hold the same code of the CCC and lie exactly on each other. So
codes of different groups never correlate, and those of one group only at shifts of s b blocks,
where their sum is

    M N sum_j H[p, j + s b] H[p', j]*.

For s = 0 that is zero unless p = p', as the rows of H are orthogonal. These K = P M / b codes of
M x P N chips therefore have the zone Z = b N, and meet the bound K <= M L / Z.

If Z <= L divides M L, then b = Z / gcd(L, Z) divides M. So such a set exists whenever there is a
CCC of length gcd(L, Z). With N = 1, b = M and DFT matrices, the phase is r n / M + k n / L turns.

A symbol that is d chips late also meets the next one, at a shift of L - d. That is a multiple of Z
for d = L mod Z, so unless Z divides L, a link needs a guard to keep the whole zone.
"""

from dataclasses import dataclass, field, replace
from math import gcd

import numpy as np

from simulator.arrays import Integers
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.blocks import Blocks
from simulator.codes.constructions.hadamard import Hadamard, hadamard_factors
from simulator.codes.constructions.primes import alphabets_for, divisors
from simulator.codes.constructions.products import Product, plan_complete
from simulator.codes.guard import guard_notices
from simulator.codes.limits import MAX_ALPHABET


@dataclass(frozen=True)
class Cycled(Blocks):
    """A recipe for one set. Its ``repeats`` is P and its ``matrix`` H, and it has no chain.

    Attributes:
        complete: The CCC, over an alphabet that divides that of the matrix.
        period: b.
    """

    complete: Blocks | Product = field(kw_only=True)
    period: int = field(kw_only=True)

    @property
    def zone(self) -> int:
        """Z = b N."""
        return self.period * self.complete.shape[2]

    @property
    def shape(self) -> tuple[int, int, int]:
        """(K, M, L)."""
        _, rows, length = self.complete.shape
        return self.repeats * rows // self.period, rows, self.repeats * length

    @property
    def unguarded_zone(self) -> int:
        """The least delay at which symbols that are sent with no guard interfere."""
        return self.shape[2] % self.zone or self.zone

    def code_set(self, name: str) -> CodeSet:
        """The set, with a notice if a link needs a guard to keep its zone."""
        length = self.shape[2]
        notices = guard_notices(length, self.zone, length - self.unguarded_zone)
        return replace(super().code_set(name), notices=notices)

    def phases(self, indices: Integers) -> Integers:
        """Phases, 0 to q - 1, of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        rows, group = np.divmod(indices, self.subcarriers // self.period)
        wanted = group[:, None] * self.period + np.arange(self.repeats) % self.period
        used, places = np.unique(wanted, return_inverse=True)
        codes = self.complete.phases(used) * (self.q // self.complete.q)
        # The axes are [n, block, subcarrier, chip of the block].
        total = codes[places.reshape(wanted.shape)] + self.mixing(rows)[:, :, None, None]
        return total.transpose(0, 2, 1, 3).reshape(len(indices), *self.shape[1:]) % self.q


def plan_cycled(subcarriers: int, length: int, zone: int, q: int | None) -> Cycled | None:
    """A recipe for these sizes, if there is one. Without ``q``, in the smallest alphabet.

    The longest period is preferred, as it spreads the sidelobes over the most pairs of codes.

    >>> plan = plan_cycled(subcarriers=4, length=6, zone=4, q=None)
    >>> plan.shape, plan.q
    ((6, 4, 6), 4)
    """
    if zone > length or subcarriers * length % zone:
        return None
    count = subcarriers * length // zone
    periods = [b for b in divisors(gcd(subcarriers, zone))[::-1] if length * b % zone == 0]
    for modulus in [q] if q else alphabets_for(subcarriers, count):
        if modulus > MAX_ALPHABET:
            break
        for period in periods:
            repeats = length * period // zone
            factors = hadamard_factors(repeats, modulus)
            if factors is not None and (ccc := plan_complete(subcarriers, zone // period, modulus)):
                matrix = Hadamard(factors, modulus)
                return Cycled(subcarriers, repeats, 1, (), matrix, complete=ccc, period=period)
    return None


def cycled_plans(subcarriers: int, length: int, q: int | None) -> list[Cycled]:
    """A recipe for each zone that codes of this size can have, the widest first."""
    zones = divisors(subcarriers * length)[::-1]
    return [plan for zone in zones if (plan := plan_cycled(subcarriers, length, zone, q))]
