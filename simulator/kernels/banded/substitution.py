"""Solve with the factors of cholesky.py, by forward and then back substitution.

A right-hand side of a group is held in a vector x that has a value for each row of the group's
matrix, and room after the last. It is zero outside of the symbols from ``low`` up to ``high``. A
solution that dies away is followed only until it is negligible.

``solve_sides`` takes one side at a time. ``solve_columns`` takes the columns of four users at once,
which are as quick to solve for as two single sides. Its x is flat ``[row, PACK]``.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.banded.cholesky import Factors
from simulator.kernels.banded.structure import FRAME, MEMBERS, SIZE, SPAN, STRIDE, Groups
from simulator.kernels.banded.tiles import (
    adjoint_product,
    adjoint_times,
    clear,
    four_values,
    load_tile,
    plain_product,
    power,
    rows_times,
    squares,
    store_tile,
    subtract_tile,
)
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store

ROUNDING = 1e-15  # No solution is followed below this share of its right-hand side.
FORM_SYMBOLS = 32  # A column's quadratic form is followed for at most so many later symbols.


@njit_no_alloc
def solve_sides(
    groups: Groups,
    factors: Factors,
    right: Complex,
    excess: Real,
    passes: Integers,
    adjoint_only: bool,
    x: Complex,
    solved: Complex,
) -> None:
    """Solve for each right-hand side.

    Args:
        groups: Those that have been factored.
        factors: Their factors.
        right: ``[frame, side, user, symbol]``.
        excess: ``[frame, user, row]``, the share of the loaded diagonal that is to be taken out.
        passes: ``[group]``, the rounds of refinement that take it out.
        adjoint_only: Whether to solve with U alone, which turns white noise into noise of the
            inverse's covariance.
        x: Work space, which is zero before and after.
        solved: Zeros in the shape of ``right``, to which the solutions are added.
    """
    factor, starts, roots, rows, _ = factors
    symbols = starts.shape[1]
    for group in range(len(groups.shapes)):
        shape = groups.shapes[group]
        members = groups.members[group]
        widths = groups.widths[group]
        frame = shape[FRAME]
        size = shape[SIZE]
        stride = shape[STRIDE]
        pending = shape[SPAN] * size  # The later rows that a symbol's rows can reach.
        for side in range(right.shape[1]):
            low = symbols
            high = 0
            for j in range(shape[MEMBERS]):
                line = right[frame, side, members[j]]
                own = roots[frame, members[j]]
                for n in range(symbols):
                    value = line[n]
                    if value.real != 0 or value.imag != 0:
                        root = 1.0 if adjoint_only else own[np.uint64(rows[n])]
                        x[np.uint64(n * size + j)] = complex(value.real * root, value.imag * root)
                        low = min(low, n)
                        high = max(high, n + 1)
            negligible = ROUNDING * ROUNDING * power(x, low * size, high * size) / symbols

            for _ in range(1 + passes[group] if low < high else 0):
                n = high if adjoint_only else low
                while n < high or (
                    n < symbols and power(x, n * size, n * size + pending) > negligible
                ):
                    first = 0
                    while first < size:
                        corner = starts[group, n] + first * (stride + 1)
                        at = n * size + first
                        tile = load_tile(factor, corner, stride)
                        store(x, at, adjoint_times(tile, four_values(x, at)))
                        values = four_values(x, at)
                        width = widths[first // PACK]
                        c = PACK
                        while c < width:
                            part = adjoint_times(load_tile(factor, corner + c, stride), values)
                            store(x, at + c, load(x, at + c) - part)
                            c += PACK
                        first += PACK
                    n += 1
                high = n
                clear(x, n * size, n * size + pending)
                while n > low or (n and power(x, n * size, n * size + pending) > negligible):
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
                for j in range(shape[MEMBERS]):
                    line = solved[frame, side, members[j]]
                    own = roots[frame, members[j]]
                    for n in range(low, high):
                        value = x[np.uint64(n * size + j)]
                        root = own[np.uint64(rows[np.uint64(n)])]
                        line[np.uint64(n)] += complex(value.real * root, value.imag * root)
                for j in range(shape[MEMBERS] if passes[group] else 0):  # The next right-hand side.
                    for n in range(low, high):
                        x[np.uint64(n * size + j)] *= excess[frame, members[j], rows[np.uint64(n)]]
            clear(x, low * size, high * size)


@njit_no_alloc
def solve_columns(
    groups: Groups,
    factors: Factors,
    coupling: Complex,
    probes: Integers,
    accuracy: Real,
    excess: Real,
    passes: Integers,
    x: Complex,
    inverse: Complex,
    forms: Real,
) -> None:
    """With Z the inverse, find a^H Z at the probe and a^H Z a everywhere, for the columns a.

    Args:
        groups: Those that have been factored.
        factors: Their factors.
        coupling: ``[frame or 1, symbol or 1, output, user, lag]``, with lag 0 in the middle. A
            column holds the outputs that one symbol gives.
        probes: ``[frame]``, a symbol.
        accuracy: ``[frame]``, the relative error that the results may have.
        excess: ``[frame, user, row]``, the share of the loaded diagonal that is to be taken out.
        passes: ``[group]``, the rounds of refinement that take it out of a^H Z.
        x: Work space, which is zero before and after. Its last two packs hold the columns' norms.
        inverse: ``[frame, user, output, symbol]``, zeros to which a^H Z is added.
        forms: ``[frame, user, symbol]``, zeros to which a^H Z a is added, unless it is empty.
    """
    factor, starts, roots, rows, _ = factors
    _, users, _, symbols = inverse.shape
    reach = coupling.shape[4] // 2
    norms = len(x) - 2 * PACK
    spare = len(x) - PACK
    packs = (users + PACK - 1) // PACK
    for group in range(len(groups.shapes)):
        shape = groups.shapes[group]
        members = groups.members[group]
        widths = groups.widths[group]
        frame = shape[FRAME]
        size = shape[SIZE]
        stride = shape[STRIDE]
        step = size * PACK  # The values of one symbol.
        pending = shape[SPAN] * step
        for task in range(packs * (symbols if len(forms) else 1)):
            symbol = task // packs if len(forms) else probes[frame]
            user = task % packs * PACK
            lanes = min(PACK, users - user)
            low = symbols
            high = 0
            for n in range(max(symbol - reach, 0), min(symbol + reach + 1, symbols)):
                taps = coupling[min(frame, len(coupling) - 1), min(n, coupling.shape[1] - 1)]
                lag = np.uint64(reach + symbol - n)
                for j in range(shape[MEMBERS]):
                    at = n * step + j * PACK
                    line = taps[members[j]]
                    for lane in range(lanes):
                        x[np.uint64(at + lane)] = line[np.uint64(user + lane), lag]
                    store(x, at, load(x, at) * broadcast(roots[frame, members[j], rows[n]]))
                if power(x, n * step, (n + 1) * step) == 0:
                    clear(x, n * step, (n + 1) * step)
                else:
                    low = min(low, n)
                    high = n + 1
            if low >= high:
                continue
            store(x, norms, squares(x, low * step, high * step))
            for lane in range(PACK):  # With unit norms, one bound serves all four columns.
                norm = math.sqrt(x[norms + lane].real + x[norms + lane].imag)
                x[norms + lane] = norm
                x[spare + lane] = complex(1 / norm, 1 / norm) if norm else 0
            for at in range(low * step, high * step, PACK):
                store(x, at, load(x, at) * load(x, spare))

            probed = symbol == probes[frame]
            negligible = accuracy[frame] * (accuracy[frame] if probed else 1.0)
            limit = symbols if probed else min(high + FORM_SYMBOLS, symbols)
            neighbours = high + shape[SPAN] * probed  # These are followed, however weak they are.
            for done in range(1 + passes[group]):
                n = low
                while n < limit:
                    least = negligible if n >= neighbours else 0.0
                    if n >= high and not power(x, n * step, n * step + pending) > least:
                        break
                    for first in range(0, size, PACK):
                        corner = starts[group, n] + first * (stride + 1)
                        at = n * step + first * PACK
                        tile = adjoint_product(factor, corner, stride, x, at, PACK, PACK)
                        store_tile(x, at, PACK, tile)
                        for c in range(PACK, widths[first // PACK], PACK):
                            tile = adjoint_product(factor, corner + c, stride, x, at, PACK, PACK)
                            subtract_tile(x, at + c * PACK, PACK, tile)
                    n += 1
                high = n
                clear(x, n * step, n * step + pending)
                if len(forms) and not done:
                    store(x, spare, squares(x, low * step, high * step))
                    for lane in range(lanes):
                        form = x[spare + lane].real + x[spare + lane].imag
                        norm = x[norms + lane].real
                        forms[frame, user + lane, symbol] += form * (norm * norm)
                if not probed:
                    break
                while n > low or (n and power(x, n * step, n * step + pending) > negligible):
                    n -= 1
                    for first in range(size - PACK, -1, -PACK):
                        corner = starts[group, n] + first * (stride + 1)
                        at = n * step + first * PACK
                        count = widths[first // PACK] - PACK
                        tile = plain_product(factor, corner + PACK, stride, x, at + PACK**2, count)
                        subtract_tile(x, at, PACK, tile)
                        tile = plain_product(factor, corner, stride, x, at, PACK)
                        store_tile(x, at, PACK, tile)
                low = n
                for j in range(shape[MEMBERS]):
                    own = roots[frame, members[j]]
                    for lane in range(lanes):
                        line = inverse[frame, user + lane, members[j]]
                        norm = x[norms + lane].real
                        for n in range(low, high if norm else low):
                            value = x[np.uint64(n * step + j * PACK + lane)]
                            root = norm * own[np.uint64(rows[np.uint64(n)])]
                            value = complex(value.real * root, -value.imag * root)
                            line[np.uint64(n)] = line[np.uint64(n)] + value if done else value
                    for n in range(
                        low, high if passes[group] else low
                    ):  # The next right-hand sides.
                        at = n * step + j * PACK
                        store(x, at, load(x, at) * broadcast(excess[frame, members[j], rows[n]]))
            clear(x, low * step, high * step)
            clear(x, norms, len(x))
