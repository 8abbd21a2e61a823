"""Row offsets that lower the column PMEPR.

Rotating row r of every code by the same phase changes no correlation sum. Where each column is a
Walsh sequence up to a constant, the offsets (q/2) sum r_i r_(i+1), over the bits r_i of r, make it
a Golay sequence, whose PMEPR is at most 2.
"""

from dataclasses import dataclass, replace
from math import lcm

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.analysis.pmepr import column_pmepr
from simulator.codes.boolean.function import parity
from simulator.codes.codeset import CodeSet
from simulator.codes.design.annealing import anneal
from simulator.codes.design.columns import as_columns
from simulator.codes.limits import MAX_PMEPR_CHIPS, MAX_PMEPR_SEARCH_CHIPS
from simulator.codes.phases import chips_of, roots_of_unity
from simulator.errors import InputError

_TARGET = 2 + 1e-6
_OVERSAMPLING = 32
_STEPS = 3000


def with_golay_offsets(codes: CodeSet) -> CodeSet:
    """For a set whose columns are known to be Walsh sequences. No chip is generated."""
    return _rotated(codes, golay_offsets(codes.shape[1]), 2)


def without_golay_offsets(codes: CodeSet) -> CodeSet | None:
    """The set that :func:`with_golay_offsets` made this one from, if it did."""
    rotated = codes.generate
    if not isinstance(rotated, _RotatedRows):
        return None
    golay = np.array_equal(rotated.offsets, chips_of(golay_offsets(codes.shape[1]), 2))
    return rotated.codes if golay else None


def with_low_pmepr(codes: CodeSet) -> CodeSet:
    """Any set, with offsets measured to give a column PMEPR of 2 or less; or a refusal.

    The Golay offsets are tried first, then a seeded search. The alphabet grows if it must.
    """
    count, subcarriers, length = codes.shape
    if subcarriers <= 2:
        return codes
    if count * subcarriers * length > MAX_PMEPR_CHIPS:
        raise InputError(
            f"low_pmepr has to measure this set, and its limit is {MAX_PMEPR_CHIPS} chips in all; "
            f"use a smaller set, or sizes that are powers of two",
            "low_pmepr",
        )
    columns = _distinct_columns(codes.chips)

    def enough(rotations: Integers, q: int) -> bool:
        return column_pmepr((columns * chips_of(rotations, q)).T) <= _TARGET

    if enough(golay_offsets(subcarriers), 2):
        return with_golay_offsets(codes)
    if columns.size <= MAX_PMEPR_SEARCH_CHIPS:
        for q in sorted({lcm(codes.q or 4, each) for each in (1, 2, 4, 8)}):
            if enough(rotations := _search(columns, q), q):
                return _rotated(codes, rotations, q)
    raise InputError(
        f"no row offsets were found that bring the column PMEPR of {codes.name} to 2; "
        f"leave low_pmepr out, or use a zccs or ccc whose sizes are powers of two",
        "low_pmepr",
    )


@dataclass(frozen=True, eq=False)
class _RotatedRows:
    codes: CodeSet
    offsets: Complex

    def __call__(self, indices: Integers) -> Complex:
        return self.codes.generate(indices) * self.offsets[:, None] + 0j


def _rotated(codes: CodeSet, rotations: Integers, q: int) -> CodeSet:
    generate = _RotatedRows(codes, chips_of(rotations, q))
    name = f"{codes.name}, low PMEPR"
    return replace(
        codes, name=name, generate=generate, q=codes.q and lcm(codes.q, q), sylvester=False
    )


def golay_offsets(subcarriers: int) -> Integers:
    """1 for each row that is turned by half a circle, and 0 for the others."""
    rows = np.arange(subcarriers)
    return parity(rows & rows >> 1)


def _distinct_columns(chips: Complex) -> Complex:
    """``[column, subcarrier]``, each of unit energy, without those equal up to a factor."""
    columns = as_columns(chips)
    columns = columns[columns.any(axis=1)]
    columns = columns * np.exp(-1j * np.angle(columns[:, :1]))
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    keys = np.rint(np.ascontiguousarray(columns).view(np.float64) * 2**30).astype(np.int32)
    distinct: Complex = columns[list({key.tobytes(): i for i, key in enumerate(keys)}.values())]
    return distinct


def _search(columns: Complex, q: int) -> Integers:
    subcarriers = columns.shape[1]
    roots = roots_of_unity(q)

    def peak(rotations: Integers) -> tuple[float, float]:
        envelope = np.fft.fft(columns * roots[rotations], _OVERSAMPLING * subcarriers)
        largest = float(np.abs(envelope).max()) ** 2
        return largest, largest

    steps = min(_STEPS, 2**19 // columns.size)
    # The goal leaves room for a peak that lies between two samples.
    return anneal(peak, np.zeros(subcarriers, np.int64), q, np.random.default_rng(0), steps, 1.99)
