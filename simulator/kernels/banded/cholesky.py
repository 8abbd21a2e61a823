"""Factor each group's banded matrix as U^H U, and find the diagonal of its inverse.

The matrix is scaled to a unit diagonal, and its rows are as in structure.py. All work is done on
tiles. U[i, c] is stored ``i * stride + c`` after U[0, 0], so the band looks like a part of a dense
matrix. A tile D on the diagonal is replaced by its inverse, and D^-H is kept to the left of it.

A static channel's matrix repeats along the band, so its factor converges. Once the rows of
successive symbols agree, they serve all later symbols for as long as the matrix repeats.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.banded.structure import FRAME, MEMBERS, SIZE, SPAN, STRIDE, Groups
from simulator.kernels.banded.tiles import (
    adjoint,
    adjoint_product,
    clear,
    load_tile,
    store_tile,
    subtract_tile,
)
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, times_j, total

SAME_ROWS = 1e-15  # The factor has converged when a symbol's rows change by no more than this.
SAME_INVERSE = 1e-14  # So has the inverse's diagonal, at this relative change.


class Factors(NamedTuple):
    """The factors of some groups.

    Attributes:
        values: The flat rows of each U.
        starts: ``[group, symbol]``, where the first value on that symbol's diagonal is.
        roots: ``[frame, user, row]``, one over the root of the loaded diagonal.
        rows: ``[symbol]`` and some more, which row of ``roots`` serves each.
        tolerances: ``[frame]``, the relative change beyond rounding that counts as none.
    """

    values: Complex
    starts: Integers
    roots: Real
    rows: Integers
    tolerances: Real


@njit_no_alloc
def factor_groups(
    gram: Complex,
    gram_rows: Integers,
    zero_lag: int,
    groups: Groups,
    factors: Factors,
    room: int,
    columns: Integers,
    scales: Real,
    pivots: Real,
) -> int:
    """Factor the first groups, and return how many. Stop before one that is not positive definite.

    Args:
        gram: ``[frame, row, user, user, lag]``, with its last two axes as one.
        gram_rows: ``[symbol]``, which of its rows serves each.
        zero_lag: The index of lag 0 among its lags.
        groups: Those that are still to be factored.
        factors: Its ``values`` and ``starts`` are filled.
        room: No further group is begun once so many values have been filled.
        columns: Work space for where each column of a symbol's rows is in a row of ``gram``.
        scales: Work space for each of those columns' root.
        pivots: ``[group]``, filled with the least squared pivot, or 0 where that was not positive.
    """
    factor, starts, roots, rows, tolerances = factors
    symbols = starts.shape[1]
    lags = gram.shape[3] // gram.shape[2]
    ends = max(gram.shape[1], roots.shape[2]) // 2  # The matrix repeats but for so many symbols.
    corner = PACK  # Where the current tile on the diagonal is.
    for group in range(len(groups.shapes)):
        if corner > room:
            return group
        shape = groups.shapes[group]
        members = groups.members[group]
        frame = shape[FRAME]
        size = shape[SIZE]
        stride = shape[STRIDE]
        repeats_until = symbols - ends - shape[SPAN] if ends else symbols
        least = 1.0
        converged = 0
        n = 0
        while n < symbols:
            for lag in range(shape[SPAN] + 1):
                for k in range(size):
                    root = roots[frame, members[k], rows[n + lag]]
                    scales[lag * size + k] = root if k < shape[MEMBERS] else 0.0
                    columns[lag * size + k] = members[k] * lags + zero_lag + lag
            starts[group, n] = corner
            changes = broadcast(0.0)
            for first in range(0, size, PACK):
                width = groups.widths[group, first // PACK]
                for r in range(PACK):
                    line = gram[frame, gram_rows[n], members[first + r]]
                    at = corner + r * stride
                    own = scales[first + r]
                    for c in range(width):
                        value = line[np.uint64(columns[np.uint64(first + c)])]
                        both = own * scales[np.uint64(first + c)]
                        factor[np.uint64(at + c)] = complex(value.real * both, value.imag * both)
                    store(factor, at - PACK, broadcast(0.0))
                    factor[at - PACK + r] = 1  # The identity becomes D^-H.
                    factor[at + r] = 1

                tile = first // PACK
                for c in range(0, width, PACK):  # Take off what the rows above account for.
                    above = min(groups.heights[group, tile] - c, n * size + first)
                    top = corner - above * stride
                    known = adjoint_product(factor, top, stride, factor, top + c, stride, above)
                    subtract_tile(factor, corner + c, stride, known)
                    tile = tile + 1 if (tile + 1) * PACK < size else 0

                for r in range(PACK):  # Eliminate among these four rows.
                    at = corner + r * stride
                    pivot = factor[at + r].real
                    if pivot <= 0:
                        pivots[group] = 0
                        return group
                    least = min(least, pivot)
                    for below in range(r + 1, PACK):
                        entry = factor[at + below]
                        real = broadcast(entry.real / pivot)
                        imag = broadcast(entry.imag / pivot)
                        to = corner + below * stride
                        c = -PACK
                        while c < width:
                            row = load(factor, at + c)
                            left = load(factor, to + c) - real * row
                            store(factor, to + c, left + imag * times_j(row))
                            c += PACK
                    scale = broadcast(1 / math.sqrt(pivot))
                    before = size * (stride + 1) if ends < n < repeats_until else 0
                    c = -PACK
                    while c < width:
                        row = load(factor, at + c) * scale
                        store(factor, at + c, row)
                        if c > 0:
                            change = row - load(factor, at + c - before)
                            changes = changes + change * change
                        c += PACK
                inverse = adjoint(load_tile(factor, corner - PACK, stride))
                store_tile(factor, corner, stride, inverse)
                corner += PACK * (stride + 1)

            squares = total(changes)
            allowed = SAME_ROWS + tolerances[frame] * least
            same = n > ends and squares.real + squares.imag <= allowed * allowed
            converged = converged + 1 if same else 0
            n += 1
            while converged >= shape[SPAN] and ends < n < repeats_until:
                starts[group, n] = starts[group, n - 1]
                n += 1
        pivots[group] = least
    return len(groups.shapes)


@njit_no_alloc
def invert_groups(groups: Groups, factors: Factors, window: Complex, diagonal: Real) -> None:
    """Takahashi's recursion: the band of the inverse Z follows from the factor, last row first.

    With V = D^-1 times the rest of D's rows, those rows of Z are -V Z to the right of the diagonal,
    and D^-1 D^-H - V Z on it.

    Args:
        groups: Those that have been factored.
        factors: Their factors.
        window: Work space for the latest rows and columns of Z, which are all that the recursion
            needs. It is a flat square with the group's stride, whose indices wrap around. After
            that comes V^H, as flat ``[column, PACK]``.
        diagonal: ``[frame, user, symbol]``, filled with that of the inverse before any scaling.
    """
    factor, starts, roots, rows, tolerances = factors
    symbols = starts.shape[1]
    for group in range(len(groups.shapes)):
        shape = groups.shapes[group]
        members = groups.members[group]
        frame = shape[FRAME]
        stride = shape[STRIDE]
        inverse = window[: stride * stride]
        ratios = window[stride * stride :]
        clear(inverse, 0, len(inverse))
        n = symbols
        new = 0
        converged = 0
        while n:
            n -= 1
            later = min(n + 1, symbols - 1)
            repeats = n < later and starts[group, n] == starts[group, later]
            converged = converged + 1 if repeats else 0
            for first in range(shape[SIZE] - PACK, -1, -PACK):
                left = starts[group, n] + first * (stride + 1) - PACK  # Where D^-H is.
                count = groups.widths[group, first // PACK] - PACK
                below = new * stride
                new = (new if new else stride) - PACK
                for c in range(0, count, PACK):
                    at = left + 2 * PACK + c
                    tile = adjoint_product(factor, left, stride, factor, at, stride, PACK)
                    store_tile(ratios, c * PACK, PACK, adjoint(tile))
                column = new
                for _ in range(0, count, PACK):
                    column = column + PACK if column + PACK < stride else 0
                    rest = adjoint_product(ratios, 0, PACK, inverse, below + column, stride, count)
                    zero = broadcast(0.0)
                    tile = zero - rest[0], zero - rest[1], zero - rest[2], zero - rest[3]
                    store_tile(inverse, new * stride + column, stride, tile)
                    store_tile(inverse, column * stride + new, stride, adjoint(tile))
                corner = new * (stride + 1)
                tile = adjoint_product(factor, left, stride, factor, left, stride, PACK)
                store_tile(inverse, corner, stride, tile)
                tile = adjoint_product(ratios, 0, PACK, inverse, below + new, stride, count)
                subtract_tile(inverse, corner, stride, tile)
                for r in range(min(PACK, shape[MEMBERS] - first)):
                    user = members[first + r]
                    at = corner + r * (stride + 1)
                    inverse[at] = inverse[at].real  # Rounding must leave it Hermitian.
                    for c in range(1, PACK - r):
                        inverse[at + c * stride] = inverse[at + c].conjugate()
                    root = roots[frame, user, rows[n]]
                    found = inverse[at].real * root * root
                    diagonal[frame, user, n] = found
                    allowed = (SAME_INVERSE + tolerances[frame]) * found
                    if abs(found - diagonal[frame, user, later]) > allowed:
                        converged = 0
            last = n  # Once it has converged, it stays so for as long as the factor does.
            while converged >= shape[SPAN] and n and starts[group, n - 1] == starts[group, n]:
                n -= 1
            for j in range(shape[MEMBERS] if n < last else 0):
                line = diagonal[frame, members[j]]
                found = line[last]
                for m in range(n, last):
                    line[np.uint64(m)] = found
