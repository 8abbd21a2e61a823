"""Optimal sets whose sizes need not be powers of two: R blocks of a complete complementary code.

From an (M, M, N) CCC and an R x R Hadamard or DFT matrix H, code r M + k is

    [H[r, 0] C_k, ..., H[r, R-1] C_k].

These K = R M codes of M x R N chips have the zone Z = N, which meets the bound K <= M L / Z, and
their sums are non-zero only at multiples of N. Codes with different k never correlate, so the set
is also inter-group complementary.

The CCC is a Hadamard matrix of order M times a chain of paraunitary stages, each of which
multiplies the length. A stage for a prime b that divides M adds a base-b digit to the path,
(q/b) x_i x_(i+1). A binary Golay pair of length 10 or 26 with its mate is a stage too, by Turyn's
product. A quaternary pair of length 3, 5, 11 or 13 can start the chain.

The chain sends every chip to one *lane*, a column of the matrix of order M. So the whole set is one
Hadamard matrix T, whose column (block, lane) rotates the chips of that lane in that block. Any T
gives the same zone, and the sums at multiples of N are those of T's rows, scaled.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle
from math import prod

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.hadamard import Hadamard, hadamard_factors
from simulator.codes.constructions.primes import alphabets_for, prime_factors
from simulator.codes.limits import MAX_ALPHABET
from simulator.codes.phases import chips_of

# Golay pairs by length, as phases over Z_4.
_BINARY = {
    10: ("0020202200", "0020000022"),
    26: ("00002002202020220200022000", "00002002202000002022200222"),
}
_QUATERNARY = {
    3: ("002", "010"),
    5: ("11020", "10012"),
    11: ("01202132110", "00333001202"),
    13: ("0001200302031", "0122212003203"),
}


@dataclass(frozen=True)
class Blocks:
    """A recipe for one set.

    Attributes:
        subcarriers: M.
        repeats: R.
        start: The length of the quaternary pair that starts the chain, or 1 for none.
        stages: The lengths of the stages.
        matrix: T, before its columns are permuted and rotated.
        columns: Which column of ``matrix`` stands at each place; by default its own.
        rotations: The phase added at each place; by default none.

    >>> plan_blocks(subcarriers=4, zone=8, repeats=3, q=None).code_set("ZCCS").shape
    (12, 4, 24)
    """

    subcarriers: int
    repeats: int
    start: int
    stages: tuple[int, ...]
    matrix: Hadamard
    columns: tuple[int, ...] = ()
    rotations: tuple[int, ...] = ()

    @property
    def q(self) -> int:
        """The alphabet."""
        return self.matrix.q

    @property
    def zone(self) -> int:
        """Z = N."""
        return self.start * prod(self.stages)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(K, M, L)."""
        return self.repeats * self.subcarriers, self.subcarriers, self.repeats * self.zone

    @property
    def lanes(self) -> int:
        """M, or M / 2 when a quaternary pair and its mate share each lane."""
        return self.matrix.order // self.repeats

    def __call__(self, indices: Integers) -> Complex:
        """Chips of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        return chips_of(self.phases(indices), self.q)

    def mixing(self, rows: Integers) -> Integers:
        """Phases ``[n, place]`` of the rows ``[n]`` of T, with its columns moved and rotated."""
        phases = self.matrix.phases(rows)
        return phases[:, self.columns] + np.array(self.rotations) if self.columns else phases

    def phases(self, indices: Integers) -> Integers:
        """Phases, 0 to q - 1, of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        first = np.zeros((1, 1, 1), dtype=np.int64)
        if self.start > 1:
            first = _with_mate(_QUATERNARY[self.start]) * self.q // 4
        source, chain = self._chain()
        lane, member = np.divmod(source, len(first))
        rows, mate = np.divmod(indices, len(first))
        places = lane[:, None, :] + self.lanes * np.arange(self.repeats)[:, None]
        # The axes are [n, subcarrier, block, place in the chain, chip of the first pair].
        phases = (self.mixing(rows)[:, places] + chain[:, None, :])[..., None]
        phases = (phases + first[mate][:, member][:, :, None]) % self.q
        return phases.reshape(len(indices), *self.shape[1:])

    def code_set(self, name: str) -> CodeSet:
        """The set, whose codes are generated as they are taken."""
        return CodeSet(name, self.shape, self, self.q)

    def _chain(self) -> tuple[Integers, Integers]:
        """The input row that each chip comes from, and its phase, each ``[subcarrier, chip]``.

        Stages take the digits of the row index in turn. Once all have had one, a column of chips
        comes from a single input row, and row offsets can lower its PMEPR whatever T is.
        """
        radices = prime_factors(self.subcarriers)
        strides = {
            base: cycle([prod(radices[:i]) for i, each in enumerate(radices) if each == base])
            for base in radices
        }
        rows = np.arange(self.subcarriers)[:, None]
        source = rows
        phase = np.zeros_like(rows)
        for length in self.stages:
            base = 2 if length in _BINARY else length
            stride = next(strides[base])
            digit = rows[:, 0] // stride % base
            if length in _BINARY:
                pair, mate = _with_mate(_BINARY[length])[:, digit]
                taken = (pair != mate).astype(np.int64)
                rotation = pair * self.q // 4
            else:
                taken = np.arange(base)[None, :]
                rotation = digit[:, None] * taken * (self.q // base)
            before = rows + (taken - digit[:, None]) * stride
            source = source[before].reshape(len(rows), -1)
            phase = (phase[before] + rotation[:, :, None]).reshape(len(rows), -1)
        return source, phase


def plan_blocks(subcarriers: int, zone: int, repeats: int, q: int | None) -> Blocks | None:
    """A recipe for these sizes, if there is one. Without ``q``, in the smallest alphabet.

    Where a stated alphabet has no matrix of order R or M, one of order R M may serve as T. The
    set is then just as optimal, but not inter-group complementary.
    """
    for modulus in [q] if q else alphabets_for(subcarriers, repeats):
        if modulus > MAX_ALPHABET:
            break
        starts, stages = _lengths(subcarriers, modulus)
        for start in starts:
            if zone % start or (chain := _factorise(zone // start, stages)) is None:
                continue
            lanes = subcarriers if start == 1 else subcarriers // 2
            inner = hadamard_factors(lanes, modulus)
            outer = hadamard_factors(repeats, modulus)
            factors = None if inner is None or outer is None else inner + outer
            if factors is None and q:
                factors = hadamard_factors(lanes * repeats, modulus)
            if factors is not None:
                return Blocks(subcarriers, repeats, start, chain, Hadamard(factors, modulus))
    return None


def zones_from(least: int, subcarriers: int, q: int | None) -> tuple[int, ...]:
    """The CCC lengths that first reach ``least`` along each chain, in rising order."""
    return reaching(least, *_lengths(subcarriers, q or 4 * subcarriers))


def _lengths(subcarriers: int, q: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The lengths that may start a chain, and those of its possible stages."""
    digits = tuple(sorted({prime for prime in prime_factors(subcarriers) if q % prime == 0}))
    if 2 not in digits:
        return (1,), digits
    starts = (1, *_QUATERNARY) if q % 4 == 0 else (1,)
    return starts, (*_BINARY, *digits)


def _factorise(length: int, stages: tuple[int, ...]) -> tuple[int, ...] | None:
    chain = []
    for stage in stages:
        while length % stage == 0:
            chain.append(stage)
            length //= stage
    return tuple(chain) if length == 1 else None


@lru_cache(maxsize=256)
def reaching(least: int, starts: tuple[int, ...], stages: tuple[int, ...]) -> tuple[int, ...]:
    """The products of a start and any stages that first reach ``least``, in rising order."""
    found = set(starts)
    newest = set(starts)
    while newest:
        newest = {each * stage for each in newest if each < least for stage in stages} - found
        found |= newest
    return tuple(sorted(each for each in found if each >= least))


def _with_mate(pair: tuple[str, str]) -> Integers:
    """Phases over Z_4 ``[code, row, chip]`` of a pair (a, b) and its mate (b~*, -a~*)."""
    a, b = np.array([[int(digit) for digit in row] for row in pair])
    return np.array([[a, b], [-b[::-1], 2 - a[::-1]]]) % 4
