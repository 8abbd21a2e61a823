"""Factor one group's banded matrix as U^H U, substitute with the factor, and invert it.

The matrix has been scaled to a unit diagonal, and its rows are as in structure.py. All work is done
on tiles. U[i, c] is at ``factor[PACK + i * stride + c]``, so the band looks like a part of a dense
matrix. A tile on the diagonal is replaced by its inverse, and that inverse's conjugate transpose
is kept to the left of it.

A static channel's matrix repeats along the band, so its factor converges. Once the rows of
successive symbols agree, they serve all later symbols for as long as the matrix repeats. The rows
of symbol n are therefore stored as those of symbol ``slots[n]``.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.banded.structure import stored_row
from simulator.kernels.banded.tiles import (
    adjoint,
    adjoint_product,
    adjoint_times,
    clear,
    difference,
    four_values,
    load_tile,
    power,
    rows_times,
    scaled,
    store_tile,
)
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, times_j, total

SAME_ROWS = 1e-15  # The factor has converged when a symbol's rows change by no more than this.
SAME_INVERSE = 1e-14  # So has the inverse's diagonal, at this relative change.


class Band(NamedTuple):
    """The factor of a group's matrix.

    Attributes:
        factor: The flat rows of U.
        slots: ``[symbol]``, where its rows are stored.
        extents: As ``outline`` leaves them.
        size: The rows of one symbol.
        stride: The distance between stored rows.
        span: How many later symbols a row can reach.
    """

    factor: Complex
    slots: Integers
    extents: Integers
    size: int
    stride: int
    span: int


@njit_no_alloc
def factor_band(
    band: Band,
    gram: Complex,
    members: Integers,
    columns: Integers,
    diagonals: Real,
    shift: float,
    ends: int,
    tolerance: float,
) -> float:
    """Fill in the factor and the slots of a band, and return the least squared pivot, or 0.

    Args:
        band: Where the factor goes, and its shape.
        gram: ``[row, user, user * lags + lag]``, of one frame.
        members: The group's users, in the order of its rows.
        columns: For each column of a symbol's rows, its index along the last axis of ``gram``.
        diagonals: ``[3, row]``. The first is one over the root of the loaded diagonal, and the
            second the share of that diagonal which is not loading.
        shift: So much of that share is taken off the diagonal.
        ends: The matrix repeats but for so many symbols at each end of the frame.
        tolerance: The change, over the least pivot, at which the factor counts as converged.
    """
    factor, slots, extents, size, stride, span = band
    symbols = len(slots)
    repeats_until = symbols - ends - span if ends else symbols
    least = 1.0
    converged = 0
    slot = 0
    n = 0
    while n < symbols:
        rows = gram[stored_row(n, len(gram), symbols)]
        scale = diagonals[0, n * size :]
        changes = broadcast(0.0)
        for first in range(0, size, PACK):
            width = extents[0, first // PACK]
            i = slot * size + first
            corner = PACK + i * stride + i
            for r in range(PACK):
                j = first + r
                line = rows[members[min(j, len(members) - 1)]]
                at = corner + r * stride
                own = scale[j]
                for c in range(first, first + width):
                    value = line[np.uint64(columns[np.uint64(c)])]
                    both = own * scale[np.uint64(c)]
                    factor[np.uint64(at + c - first)] = complex(
                        value.real * both, value.imag * both
                    )
                store(factor, at - PACK, broadcast(0.0))
                factor[at - PACK + r] = 1
                factor[at + r] = 1 - shift * diagonals[1, n * size + j]

            for c in range(0, width, PACK):  # Take off what the rows above account for.
                above = min(extents[1, (first + c) // PACK] - c, i)
                top = corner - above * stride
                known = adjoint_product(factor, top, stride, factor, top + c, stride, above)
                tile = difference(load_tile(factor, corner + c, stride), known)
                store_tile(factor, corner + c, stride, tile)

            for r in range(PACK):  # Eliminate among these four rows.
                at = corner + r * stride
                pivot = factor[at + r].real
                if pivot <= 0:
                    return 0.0
                least = min(least, pivot)
                root = 1 / math.sqrt(pivot)
                for below in range(r + 1, PACK):
                    entry = factor[at + below]
                    real = broadcast(entry.real * root * root)
                    imag = broadcast(entry.imag * root * root)
                    to = corner + below * stride
                    for c in range(-PACK, width, PACK):
                        row = load(factor, at + c)
                        store(
                            factor, to + c, load(factor, to + c) - real * row + imag * times_j(row)
                        )
                for c in range(-PACK, width, PACK):
                    store(factor, at + c, load(factor, at + c) * broadcast(root))
                if ends < n < repeats_until:
                    for c in range(PACK, width, PACK):
                        change = load(factor, at + c) - load(factor, at + c - size * (stride + 1))
                        changes = changes + change * change
            store_tile(factor, corner, stride, adjoint(load_tile(factor, corner - PACK, stride)))

        squares = total(changes)
        same = squares.real + squares.imag <= (SAME_ROWS + tolerance * least) ** 2
        converged = converged + 1 if same and n > ends else 0
        slots[n] = slot
        n += 1
        while converged >= span and ends < n < repeats_until:
            slots[n] = slot
            n += 1
        slot += 1
    return least


@njit_no_alloc
def forward(band: Band, x: Complex, low: int, high: int, limit: int, negligible: float) -> int:
    """Solve U^H z = x in place, and return one past the last symbol at which z is not zero.

    Args:
        band: The factor.
        x: ``[row]``, with room after the frame's last.
        low: The first symbol at which x is not zero.
        high: One past the last such symbol.
        limit: The solution is not followed to this symbol or beyond.
        negligible: Nor is it once the power of all that is left to solve for has fallen to this.
    """
    factor, slots, extents, size, stride, span = band
    n = low
    while n < high or (n < limit and power(x, n * size, (n + span) * size) > negligible):
        for first in range(0, size, PACK):
            corner = PACK + (slots[n] * size + first) * (stride + 1)
            at = n * size + first
            store(x, at, adjoint_times(load_tile(factor, corner, stride), four_values(x, at)))
            solved = four_values(x, at)
            for c in range(PACK, extents[0, first // PACK], PACK):
                part = adjoint_times(load_tile(factor, corner + c, stride), solved)
                store(x, at + c, load(x, at + c) - part)
        n += 1
    clear(x, n * size, (n + span) * size)
    return n


@njit_no_alloc
def backward(band: Band, x: Complex, low: int, high: int, negligible: float) -> int:
    """Solve U z = x in place, and return the first symbol at which z is not zero.

    Args:
        band: The factor.
        x: ``[row]``, with zeros after the frame's last.
        low: The first symbol at which x is not zero.
        high: One past the last such symbol.
        negligible: The solution is not followed further once its power has fallen to this.
    """
    factor, slots, extents, size, stride, span = band
    n = high
    while n > low or (n > 0 and power(x, n * size, (n + span) * size) > negligible):
        n -= 1
        for first in range(size - PACK, -1, -PACK):
            corner = PACK + (slots[n] * size + first) * (stride + 1)
            at = n * size + first
            count = extents[0, first // PACK] - PACK
            store(
                x, at, load(x, at) - rows_times(factor, corner + PACK, stride, x, at + PACK, count)
            )
            store(
                x, at, adjoint_times(load_tile(factor, corner - PACK, stride), four_values(x, at))
            )
    return n


@njit_no_alloc
def takahashi(band: Band, inverse: Complex, ratios: Complex, tolerance: float, found: Real) -> None:
    """Takahashi's recursion: the band of the inverse Z follows from the factor, last row first.

    With D a tile on U's diagonal and V = D^-1 times the rest of its rows, those rows of Z are
    -V Z to the right of the diagonal, and D^-1 D^-H - V Z on it.

    Args:
        band: The factor.
        inverse: Work space for the latest rows and columns of Z, which are all that the recursion
            needs. It is a flat square with a side of ``band.stride``, whose indices wrap around.
        ratios: Work space for V^H, as flat ``[column, PACK]``.
        tolerance: The relative change at which the diagonal counts as converged.
        found: ``[row]``, filled with the diagonal of Z.
    """
    factor, slots, extents, size, stride, span = band
    clear(inverse, 0, len(inverse))
    n = len(slots)
    new = 0
    converged = 0
    while n:
        n -= 1
        repeats = n + 1 < len(slots) and slots[n] == slots[n + 1]
        converged = converged + 1 if repeats else 0
        for first in range(size - PACK, -1, -PACK):
            left = (slots[n] * size + first) * (stride + 1)  # Where D^-H is.
            count = extents[0, first // PACK] - PACK
            below = new * stride
            new = (new if new else stride) - PACK
            for c in range(0, count, PACK):
                tile = adjoint_product(
                    factor, left, stride, factor, left + 2 * PACK + c, stride, PACK
                )
                store_tile(ratios, c * PACK, PACK, adjoint(tile))
            column = new
            for _ in range(0, count, PACK):
                column = column + PACK if column + PACK < stride else 0
                tile = adjoint_product(ratios, 0, PACK, inverse, below + column, stride, count)
                tile = scaled(tile, -1.0)
                store_tile(inverse, new * stride + column, stride, tile)
                store_tile(inverse, column * stride + new, stride, adjoint(tile))
            tile = difference(
                adjoint_product(factor, left, stride, factor, left, stride, PACK),
                adjoint_product(ratios, 0, PACK, inverse, below + new, stride, count),
            )
            tile = difference(scaled(tile, 0.5), scaled(adjoint(tile), -0.5))  # Exactly Hermitian.
            store_tile(inverse, new * (stride + 1), stride, tile)
            for r in range(PACK):
                i = n * size + first + r
                found[i] = inverse[(new + r) * (stride + 1)].real
                if abs(found[i] - found[i + size]) > (SAME_INVERSE + tolerance) * found[i]:
                    converged = 0
        # Once it has converged, it stays so for as long as the factor does.
        while converged >= span and n and slots[n - 1] == slots[n]:
            n -= 1
            for i in range(n * size, (n + 1) * size):
                found[i] = found[i + size]
