"""Arithmetic on tiles: squares of four by four complex values, held as one pack for each row.

Matrices are flat. A tile is given by the index of its first value and the ``stride`` from one row
to the next. All of these functions exist only in compiled code.
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types

from simulator.arrays import Complex
from simulator.kernels.jit import njit_inline
from simulator.kernels.packs import (
    PACK,
    broadcast,
    conjugates,
    imags,
    load,
    reals,
    store,
    times_j,
    total,
)
from simulator.kernels.vectors import intrinsic

Tile: TypeAlias = Any
Four = tuple[complex, complex, complex, complex]


@intrinsic
def transposed(_: Any, tile: Any) -> Any:
    """The tile with its rows as columns."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        def pick(one: Any, other: Any, places: list[int]) -> Any:
            lanes = [2 * place + part for place in places for part in (0, 1)]
            return code.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(lanes))(lanes))

        rows = [code.extract_value(values[0], row) for row in range(PACK)]
        columns = []
        for column in range(PACK):
            places = [column, PACK + column]
            halves = pick(rows[0], rows[1], places), pick(rows[2], rows[3], places)
            columns.append(pick(*halves, [0, 1, 2, 3]))
        return context.make_tuple(code, signature.return_type, columns)

    return (tile(tile), build) if isinstance(tile, types.UniTuple) else None


@njit_inline
def adjoint(tile: Tile) -> Tile:
    """The conjugate transpose of a ``tile``."""
    a, b, c, d = transposed(tile)
    return conjugates(a), conjugates(b), conjugates(c), conjugates(d)


@njit_inline
def load_tile(matrix: Complex, at: int, stride: int) -> Tile:
    """The tile of a ``matrix`` that begins ``at`` an index, with rows ``stride`` apart."""
    return (
        load(matrix, at),
        load(matrix, at + stride),
        load(matrix, at + 2 * stride),
        load(matrix, at + 3 * stride),
    )


@njit_inline
def store_tile(matrix: Complex, at: int, stride: int, tile: Tile) -> None:
    """Write a ``tile`` into a ``matrix``, from the index ``at``, with rows ``stride`` apart."""
    store(matrix, at, tile[0])
    store(matrix, at + stride, tile[1])
    store(matrix, at + 2 * stride, tile[2])
    store(matrix, at + 3 * stride, tile[3])


@njit_inline
def subtract_tile(matrix: Complex, at: int, stride: int, tile: Tile) -> None:
    """Subtract a ``tile`` from that of a ``matrix`` ``at`` an index, with rows ``stride`` apart."""
    a, b, c, d = load_tile(matrix, at, stride)
    store_tile(matrix, at, stride, (a - tile[0], b - tile[1], c - tile[2], d - tile[3]))


@njit_inline
def four_values(vector: Complex, at: int) -> Four:
    """The values of a ``vector`` from the index ``at`` on, as numbers and not as a pack."""
    return (
        vector[np.uint64(at)],
        vector[np.uint64(at + 1)],
        vector[np.uint64(at + 2)],
        vector[np.uint64(at + 3)],
    )


@njit_inline
def adjoint_product(
    left: Complex,
    left_at: int,
    left_stride: int,
    right: Complex,
    right_at: int,
    right_stride: int,
    rows: int,
) -> Tile:
    """The tile A^H B, where A and B have four columns each.

    Args:
        left: The matrix that holds A.
        left_at: The index of A's first value.
        left_stride: The distance between its rows.
        right: The matrix that holds B.
        right_at: The index of B's first value.
        right_stride: The distance between its rows. They wrap around at the end of ``right``.
        rows: How many rows A and B have.
    """
    a = b = c = d = broadcast(0.0)
    for _ in range(rows):
        row = load(right, right_at)
        turned = times_j(row)
        weights = four_values(left, left_at)
        a = a + broadcast(weights[0].real) * row - broadcast(weights[0].imag) * turned
        b = b + broadcast(weights[1].real) * row - broadcast(weights[1].imag) * turned
        c = c + broadcast(weights[2].real) * row - broadcast(weights[2].imag) * turned
        d = d + broadcast(weights[3].real) * row - broadcast(weights[3].imag) * turned
        left_at += left_stride
        right_at += right_stride
        if right_at >= len(right):
            right_at -= len(right)
    return a, b, c, d


@njit_inline
def plain_product(
    left: Complex, left_at: int, stride: int, right: Complex, right_at: int, rows: int
) -> Tile:
    """The tile A B, where A has four rows and B has four columns.

    Args:
        left: The matrix that holds A.
        left_at: The index of A's first value.
        stride: The distance between its rows.
        right: Holds the rows of B, one after another.
        right_at: The index of B's first value.
        rows: How many rows B has. The first are read last.
    """
    a = b = c = d = broadcast(0.0)
    while rows > 0:
        rows -= 1
        row = load(right, right_at + rows * PACK)
        turned = times_j(row)
        weight = left[np.uint64(left_at + rows)]
        a = a + broadcast(weight.real) * row + broadcast(weight.imag) * turned
        weight = left[np.uint64(left_at + rows + stride)]
        b = b + broadcast(weight.real) * row + broadcast(weight.imag) * turned
        weight = left[np.uint64(left_at + rows + 2 * stride)]
        c = c + broadcast(weight.real) * row + broadcast(weight.imag) * turned
        weight = left[np.uint64(left_at + rows + 3 * stride)]
        d = d + broadcast(weight.real) * row + broadcast(weight.imag) * turned
    return a, b, c, d


@njit_inline
def adjoint_times(tile: Tile, vector: Four) -> Any:
    """The conjugate transpose of a ``tile`` times a ``vector``, as a pack."""
    real = broadcast(vector[0].real) * tile[0] + broadcast(vector[1].real) * tile[1]
    imag = broadcast(vector[0].imag) * tile[0] + broadcast(vector[1].imag) * tile[1]
    real = real + broadcast(vector[2].real) * tile[2] + broadcast(vector[3].real) * tile[3]
    imag = imag + broadcast(vector[2].imag) * tile[2] + broadcast(vector[3].imag) * tile[3]
    return conjugates(real - times_j(imag))


@njit_inline
def rows_times(
    matrix: Complex, at: int, stride: int, vector: Complex, start: int, count: int
) -> Any:
    """Four rows of a matrix times a vector, as a pack. The vector's first values are read last.

    Args:
        matrix: Holds the rows.
        at: The index of the first row's first value.
        stride: The distance between the rows.
        vector: Holds the vector.
        start: The index of its first value.
        count: The length of the rows and of the vector, in whole packs.
    """
    a = b = c = d = broadcast(0.0)
    while count > 0:
        count -= PACK
        values = load(vector, start + count)
        turned = times_j(values)
        tile = load_tile(matrix, at + count, stride)
        a = a + reals(tile[0]) * values + imags(tile[0]) * turned
        b = b + reals(tile[1]) * values + imags(tile[1]) * turned
        c = c + reals(tile[2]) * values + imags(tile[2]) * turned
        d = d + reals(tile[3]) * values + imags(tile[3]) * turned
    a, b, c, d = transposed((a, b, c, d))
    return (a + b) + (c + d)


@njit_inline
def squares(vector: Complex, start: int, stop: int) -> Any:
    """The sum of the squares of a ``vector``'s packs from ``start`` to ``stop``, lane by lane."""
    sums = broadcast(0.0)
    while start < stop:
        values = load(vector, start)
        sums = sums + values * values
        start += PACK
    return sums


@njit_inline
def power(vector: Complex, start: int, stop: int) -> float:
    """The sum of the squared magnitudes in a ``vector`` from ``start`` to ``stop``, by packs."""
    both: complex = total(squares(vector, start, stop))
    return both.real + both.imag


@njit_inline
def clear(vector: Complex, start: int, stop: int) -> None:
    """Fill a ``vector`` with zeros from ``start`` to ``stop``, by packs."""
    while start < stop:
        store(vector, start, broadcast(0.0))
        start += PACK
