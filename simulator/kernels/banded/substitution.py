"""Solve with the factors of cholesky.py, by forward and then back substitution.

One right-hand side of one group is solved at a time, in a vector x that has a value for each row of
the group's matrix and room after the last. It is zero outside of the symbols from ``low`` up to
``high``. A solution that dies away is followed only until it is negligible.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.banded.cholesky import Factors
from simulator.kernels.banded.structure import FRAME, MEMBERS, SIZE, SPAN, STRIDE, Groups
from simulator.kernels.banded.tiles import (
    adjoint_times,
    clear,
    four_values,
    load_tile,
    power,
    rows_times,
)
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, load, store

ROUNDING = 1e-15  # No solution is followed below this share of its right-hand side.
FORM_SYMBOLS = 32  # A column's quadratic form is followed for at most so many later symbols.


class Sides(NamedTuple):
    """What is to be solved for.

    Attributes:
        right: ``[frame, side, user, symbol]``, the right-hand sides.
        coupling: ``[frame or 1, symbol or 1, output, user, lag]``, with lag 0 in the middle. Its
            columns at the probe are further right-hand sides.
        probes: ``[frame]``, that symbol, or empty.
        accuracy: ``[frame]``, the relative error that the solutions for columns may have.
        excess: ``[frame, user, row]``, the share of the loaded diagonal that is to be taken out.
        passes: The rounds of refinement that take it out.
        adjoint_only: Whether to solve with U alone, which turns white noise into noise of the
            inverse's covariance.
    """

    right: Complex
    coupling: Complex
    probes: Integers
    accuracy: Real
    excess: Real
    passes: int
    adjoint_only: bool


@njit_no_alloc
def solve_groups(
    groups: Groups, factors: Factors, sides: Sides, x: Complex, solved: Complex, inverse: Complex
) -> None:
    """Add each group's part of the solutions to arrays that began as zeros.

    Args:
        groups: Those that have been factored.
        factors: Their factors.
        sides: What is to be solved for.
        x: Work space, which is zero before and after.
        solved: ``[frame, side, user, symbol]``, for the right-hand sides.
        inverse: ``[frame, user, output, symbol]``, for the columns. These are conjugated, which
            makes them rows of the inverse if the coupling is the identity.
    """
    factor, starts, roots, rows, _ = factors
    _, count, users, symbols = sides.right.shape
    for group in range(len(groups.shapes)):
        shape = groups.shapes[group]
        members = groups.members[group]
        widths = groups.widths[group]
        frame = shape[FRAME]
        size = shape[SIZE]
        stride = shape[STRIDE]
        for side in range(count + (users if len(sides.probes) else 0)):
            if side < count:
                out = solved[frame, side]
                sign = 1.0
                share = ROUNDING
                low = symbols
                high = 0
                for j in range(shape[MEMBERS]):
                    line = sides.right[frame, side, members[j]]
                    own = roots[frame, members[j]]
                    first = 0
                    last = symbols
                    while first < last and line[first] == 0:
                        first += 1
                    while first < last and line[last - 1] == 0:
                        last -= 1
                    low = min(low, first)
                    high = max(high, last if first < last else 0)
                    for n in range(first, last):
                        value = line[np.uint64(n)]
                        root = 1.0 if sides.adjoint_only else own[np.uint64(rows[np.uint64(n)])]
                        x[np.uint64(n * size + j)] = complex(value.real * root, value.imag * root)
            else:
                out = inverse[frame, side - count]
                sign = -1.0
                share = sides.accuracy[frame]
                coupling = sides.coupling[min(frame, len(sides.coupling) - 1)]
                probe = sides.probes[frame]
                low, high = _column(
                    coupling, side - count, probe, symbols, shape, members, roots[frame], rows, x
                )
            negligible = share * share * power(x, low * size, high * size) / max(high - low, 1)

            for _ in range(1 + sides.passes if low < high else 0):
                if not sides.adjoint_only:
                    high = _forward(
                        factor, starts[group], shape, widths, x, low, high, symbols, negligible
                    )
                n = high
                while n > low or (n and power(x, n * size, (n + shape[SPAN]) * size) > negligible):
                    n -= 1
                    first = size
                    while first:
                        first -= PACK
                        corner = starts[group, n] + first * (stride + 1)
                        at = n * size + first
                        width = widths[first // PACK] - PACK
                        known = rows_times(factor, corner + PACK, stride, x, at + PACK, width)
                        store(x, at, load(x, at) - known)
                        tile = load_tile(factor, corner - PACK, stride)
                        store(x, at, adjoint_times(tile, four_values(x, at)))
                low = n
                for j in range(shape[MEMBERS]):  # The excess times x is the next right-hand side.
                    line = out[members[j]]
                    own = roots[frame, members[j]]
                    excess = sides.excess[frame, members[j]]
                    for n in range(low, high):
                        i = np.uint64(n * size + j)
                        row = np.uint64(rows[np.uint64(n)])
                        value = x[i]
                        x[i] = complex(value.real * excess[row], value.imag * excess[row])
                        value = complex(value.real * own[row], value.imag * own[row] * sign)
                        line[np.uint64(n)] += value
            clear(x, low * size, high * size)


@njit_no_alloc
def quadratic_forms(
    groups: Groups, factors: Factors, coupling: Complex, accuracy: Real, x: Complex, forms: Real
) -> None:
    """Add each group's part of a^H Z a, where Z is the inverse, for every column a of a coupling.

    Args:
        groups: Those that have been factored.
        factors: Their factors.
        coupling: ``[frame, symbol or 1, output, user, lag]``, with lag 0 in the middle.
        accuracy: ``[frame]``, the share of a column's power that is negligible.
        x: Work space, which is zero before and after.
        forms: ``[frame, user, symbol]``, which began as zeros.
    """
    factor, starts, roots, rows, _ = factors
    _, users, symbols = forms.shape
    for group in range(len(groups.shapes)):
        shape = groups.shapes[group]
        members = groups.members[group]
        widths = groups.widths[group]
        frame = shape[FRAME]
        size = shape[SIZE]
        for n in range(symbols):
            for user in range(users):
                low, high = _column(
                    coupling[frame], user, n, symbols, shape, members, roots[frame], rows, x
                )
                if low < high:
                    negligible = accuracy[frame] * power(x, low * size, high * size)
                    limit = min(high + FORM_SYMBOLS, symbols)
                    high = _forward(
                        factor, starts[group], shape, widths, x, low, high, limit, negligible
                    )
                    forms[frame, user, n] += power(x, low * size, high * size)
                    clear(x, low * size, high * size)


@njit_no_alloc
def _column(
    coupling: Complex,
    user: int,
    symbol: int,
    symbols: int,
    shape: Integers,
    members: Integers,
    roots: Real,
    rows: Integers,
    x: Complex,
) -> tuple[int, int]:
    """Fill x with the scaled outputs that one symbol gives, and return ``low`` and ``high``.

    Args:
        coupling: ``[symbol or 1, output, user, lag]``, with lag 0 in the middle.
        user: Whose symbol it is.
        symbol: Its place in the frame.
        symbols: The symbols in the frame.
        shape, members: The group's, as in ``Groups``.
        roots, rows: The frame's, as in ``Factors``.
        x: Zeros.
    """
    reach = coupling.shape[3] // 2
    size = shape[SIZE]
    low = symbols
    high = 0
    for n in range(max(symbol - reach, 0), min(symbol + reach + 1, symbols)):
        taps = coupling[min(n, len(coupling) - 1)]
        lag = np.uint64(reach + symbol - n)
        row = np.uint64(rows[n])
        for j in range(shape[MEMBERS]):
            output = np.uint64(members[j])
            value = taps[output, np.uint64(user), lag]
            root = roots[output, row]
            x[np.uint64(n * size + j)] = complex(value.real * root, value.imag * root)
        if power(x, n * size, (n + 1) * size) > 0:
            low = min(low, n)
            high = n + 1
        else:
            clear(x, n * size, (n + 1) * size)
    return low, high


@njit_no_alloc
def _forward(
    factor: Complex,
    starts: Integers,
    shape: Integers,
    widths: Integers,
    x: Complex,
    low: int,
    high: int,
    limit: int,
    negligible: float,
) -> int:
    """Solve U^H z = x in place, and return ``high`` for z.

    Args:
        factor: The ``values`` of ``Factors``.
        starts: The group's, as in ``Factors``.
        shape, widths: The group's, as in ``Groups``.
        x, low, high: The right-hand side.
        limit: The solution is not followed to this symbol or beyond.
        negligible: Nor is it once the power of all that is left to solve for has fallen to this.
    """
    size = shape[SIZE]
    stride = shape[STRIDE]
    span = shape[SPAN]
    n = low
    while n < limit:
        least = negligible if n >= high + span else 0.0  # Direct neighbours count, however weak.
        if n >= high and not power(x, n * size, (n + span) * size) > least:
            break
        first = 0
        while first < size:
            corner = starts[n] + first * (stride + 1)
            at = n * size + first
            store(x, at, adjoint_times(load_tile(factor, corner, stride), four_values(x, at)))
            solved = four_values(x, at)
            width = widths[first // PACK]
            c = PACK
            while c < width:
                part = adjoint_times(load_tile(factor, corner + c, stride), solved)
                store(x, at + c, load(x, at + c) - part)
                c += PACK
            first += PACK
        n += 1
    clear(x, n * size, (n + span) * size)
    return n
