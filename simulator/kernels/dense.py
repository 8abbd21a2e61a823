"""The Cholesky factors of many Hermitian matrices, real or complex, of up to some hundred rows.

At these sizes LAPACK takes up to twice as long, and NumPy has no triangular solve for a batch. Each
factor is used at once, while it is in the processor's cache, and is not kept.

A matrix G is factored as U^H U. The diagonal of U is kept apart. The rest is cut into tiles of
``LANES`` columns and stored as ``[tile, row, part, lane]``, flat, with zeros on and below
the diagonal. A complex matrix has its real and imaginary values as two parts, and a real one has
one part, so one pack holds one part of a row of a tile.
"""

import math

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.real_packs import (
    LANES,
    broadcast,
    evens,
    lanes_between,
    load,
    odds,
    store,
    total,
)
from simulator.kernels.vectors import aligned

ROWS_AT_ONCE = 4  # Their sums stay in the processor's registers.
LEAST_RIDGE = (
    1e-13  # The share that is first added to the diagonal of a matrix that does not factor.
)
SOLVE, HALF_SOLVE, COLOUR = range(3)  # A column is multiplied by G^-1, by U^-1 or by U^H.


def apply_factors(
    matrices: Real | Complex, columns: Complex, operations: int | list[int]
) -> tuple[Complex, Flags]:
    """Factor Hermitian matrices that have no negative eigenvalue, and apply the factors.

    ``COLOUR`` gives white noise the covariance G, also where G is singular. ``HALF_SOLVE`` gives it
    the covariance G^-1.

    Args:
        matrices: ``[..., row, column]``, real or complex.
        columns: ``[..., row, column]``, with the same batch axes.
        operations: One for all the columns, or one for each.

    Returns:
        The new columns; and ``[...]``, where a matrix has a zero on its diagonal, or could be
        factored only with a little added to that diagonal. Its inverse then means little.

    >>> solved, _ = apply_factors(np.array([[2.0, 1], [1, 2]]), np.full((2, 1), 3j), SOLVE)
    >>> solved.imag.round(9).ravel()
    array([1., 1.])
    """
    size = matrices.shape[-1]
    count = math.prod(matrices.shape[:-2])
    parts = 1 + np.iscomplexobj(matrices)
    tiles = -(-size // LANES)
    rows = size + -size % ROWS_AT_ONCE if tiles > 1 else size
    given = np.require(matrices, np.complex128 if parts == 2 else np.float64, ["C", "W"])
    result = np.array(columns, np.complex128, order="C")
    singular = np.zeros(count, np.bool_)
    _factor_and_apply(
        given.view(np.float64).reshape(count, size, size * parts),
        result.reshape(count, size, columns.shape[-1]),
        np.full(columns.shape[-1], operations, np.int64),
        singular,
        (tiles, rows, parts),
        (_packs(tiles * rows * parts), np.empty(size)),
        (_packs(2 * parts * rows), np.empty(parts * rows, np.int64)),
    )
    return result, singular.reshape(matrices.shape[:-2])


def times(matrices: Real | Complex, columns: Real | Complex) -> Complex:
    """Their products, without the complex copy that ``@`` makes of real matrices."""
    complex_columns = np.ascontiguousarray(columns, np.complex128)
    if np.iscomplexobj(matrices):
        return np.asarray(matrices @ complex_columns, np.complex128)
    return np.asarray(matrices @ complex_columns.view(np.float64)).view(np.complex128)


def _packs(count: int) -> Real:
    """Room for so many packs."""
    return aligned((count * LANES,), np.float64)


@njit_no_alloc
def _factor_and_apply(
    matrices: Real,
    columns: Complex,
    operations: Integers,
    singular: Flags,
    shape: tuple[int, int, int],
    factor: tuple[Real, Real],
    scratch: tuple[Real, Integers],
) -> None:
    """Factor each matrix, ``LANES`` rows at a time, and begin it anew with a ridge if that fails.

    Args:
        matrices: ``[matrix, row, column and part]``.
        columns: ``[matrix, row, column]``, which are replaced.
        operations: ``[column]``.
        singular: ``[matrix]``, set as ``apply_factors`` says.
        shape: The tiles, the rows with their padding, and the parts of a factor.
        factor: Room for U above its diagonal, and for its diagonal.
        scratch: Room for two tiles, and for an index for each part of each row.
    """
    tiles, rows, parts = shape
    upper, diagonal = factor
    size = len(diagonal)
    for matrix in range(len(matrices)):
        ridge = 0.0
        tile = 0
        while tile < tiles:
            _copy_rows(matrices, matrix, shape, upper, tile)
            _remove_earlier_rows(shape, upper, tile, scratch[0], scratch[1])
            failed = False
            for row in range(tile * LANES, min(size, (tile + 1) * LANES)):
                energy = matrices[matrix, row, row * parts]
                own = (tile * rows + row) * parts * LANES
                pivot = upper[own + row % LANES] + ridge * energy
                if not (pivot > 0 and energy > 0):
                    singular[matrix] = True
                    failed = energy > 0 and ridge < 1
                    if failed:
                        break
                    pivot = 0.0
                diagonal[row] = math.sqrt(pivot)
                _finish_row(shape, upper, own, row, size, 1 / diagonal[row] if pivot else 0.0)
            tile += 1
            if failed:
                ridge = 10 * ridge if ridge else LEAST_RIDGE
                tile = 0
        for column in range(len(operations)):
            _apply(shape, factor, columns[matrix], column, operations[column], scratch[0])


@njit_inline
def _copy_rows(
    matrices: Real, matrix: int, shape: tuple[int, int, int], factors: Real, first: int
) -> None:
    """Copy the rows whose diagonal lies in one tile, from that tile on, with zeros as padding.

    Args:
        matrices, shape: As for ``_factor_and_apply``.
        factors: U above its diagonal.
        matrix: Which of them is copied.
        first: The tile.
    """
    tiles, rows, parts = shape
    size = matrices.shape[1]
    step = parts * LANES
    for row in range(first * LANES, min(rows, (first + 1) * LANES)):
        for tile in range(first, tiles):
            filled = size - tile * LANES if row < size else 0
            source = (matrix * size + row) * size * parts + tile * step
            target = (tile * rows + row) * step
            if source + step > matrices.size:  # Packs would overhang the last of the matrices.
                for index in range(step):
                    lane = index // parts
                    value = matrices[matrix, row, tile * step + index] if lane < filled else 0.0
                    factors[target + index % parts * LANES + lane] = value
                continue
            reals = load(matrices, source)
            if parts == 2:
                second = load(matrices, source + LANES)
                store(factors, target + LANES, lanes_between(odds(reals, second), 0, filled))
                reals = evens(reals, second)
            store(factors, target, lanes_between(reals, 0, filled))


@njit_inline
def _remove_earlier_rows(
    shape: tuple[int, int, int],
    factors: Real,
    first: int,
    weights: Real,
    earlier: Integers,
) -> None:
    """Take conj(U[k, i]) U[k, :] from each row i of a tile, for all rows k of the earlier tiles.

    Nearly all the arithmetic is here. Rows k that are zero in the tile are left out.

    Args:
        shape, factors: As for ``_copy_rows``.
        weights, earlier: The scratch of ``_factor_and_apply``.
        first: The tile.
    """
    tiles, rows, parts = shape
    step = parts * LANES
    height = rows * step
    count = 0
    for row in range(first * LANES):
        # The weights by which each part of the row enters the real parts, and the imaginary ones.
        source = first * height + row * step
        real = load(factors, source)
        energy = real * real
        store(weights, count * LANES, real)
        earlier[np.uint64(count)] = row * step
        if parts == 2:
            imag = load(factors, source + LANES)
            energy = energy + imag * imag
            store(weights, (count + 1) * LANES, imag)
            store(weights, height + count * LANES, broadcast(0.0) - imag)
            store(weights, height + (count + 1) * LANES, real)
            earlier[np.uint64(count + 1)] = row * step + LANES
        count += parts if total(energy) != 0 else 0
    for tile in range(first, tiles if count else 0):
        top = tile * height
        for row in range(first * LANES, min(rows, (first + 1) * LANES), ROWS_AT_ONCE):
            for part in range(parts):
                target = top + row * step + part * LANES
                sum0 = load(factors, target)
                sum1 = load(factors, target + step)
                sum2 = load(factors, target + 2 * step)
                sum3 = load(factors, target + 3 * step)
                lane = part * height + row % LANES
                for each in range(count):
                    pack = load(factors, top + earlier[np.uint64(each)])
                    weight = lane + each * LANES
                    sum0 = sum0 - broadcast(weights[np.uint64(weight)]) * pack
                    sum1 = sum1 - broadcast(weights[np.uint64(weight + 1)]) * pack
                    sum2 = sum2 - broadcast(weights[np.uint64(weight + 2)]) * pack
                    sum3 = sum3 - broadcast(weights[np.uint64(weight + 3)]) * pack
                store(factors, target, sum0)
                store(factors, target + step, sum1)
                store(factors, target + 2 * step, sum2)
                store(factors, target + 3 * step, sum3)


@njit_inline
def _finish_row(
    shape: tuple[int, int, int], factors: Real, own: int, row: int, size: int, scale: float
) -> None:
    """Scale a row of U, and take its share from the later rows whose diagonal is in its tile.

    Args:
        shape, factors: As for ``_copy_rows``.
        own: Where the row begins in that tile.
        row: The row.
        size: The rows of the matrix.
        scale: 1 over the row's diagonal.
    """
    tiles, rows, parts = shape
    step = parts * LANES
    lane = row % LANES
    later_rows = min(LANES, size - row + lane)
    for tile in range(tiles - row // LANES):
        source = own + tile * rows * step
        kept = 0 if tile else lane + 1
        reals = lanes_between(broadcast(scale) * load(factors, source), kept, LANES)
        store(factors, source, reals)
        if parts == 1:
            for later in range(lane + 1, later_rows):
                target = source + (later - lane) * LANES
                real = broadcast(factors[np.uint64(own + later)])
                store(factors, target, load(factors, target) - real * reals)
            continue
        imags = lanes_between(broadcast(scale) * load(factors, source + LANES), kept, LANES)
        store(factors, source + LANES, imags)
        for later in range(lane + 1, later_rows):
            target = source + (later - lane) * step
            real = broadcast(factors[np.uint64(own + later)])
            imag = broadcast(factors[np.uint64(own + LANES + later)])
            store(factors, target, load(factors, target) - real * reals - imag * imags)
            target += LANES
            store(factors, target, load(factors, target) - real * imags + imag * reals)


@njit_inline
def _apply(
    shape: tuple[int, int, int],
    factor: tuple[Real, Real],
    columns: Complex,
    column: int,
    operation: int,
    vector: Real,
) -> None:
    """Multiply one column by (U^H U)^-1, by U^-1 or by U^H.

    Args:
        shape, factor: As ``_factor_and_apply`` has filled them in.
        columns: ``[row, column]``.
        column: The one that is replaced.
        operation: Which of the three products it is.
        vector: Room for the column's real parts in whole tiles, and then its imaginary ones.
    """
    tiles, rows, parts = shape
    upper, diagonals = factor
    size = len(diagonals)
    half = tiles * LANES
    solves = operation != COLOUR
    for row in range(half):
        value = columns[row, column] if row < size else 0j
        vector[row] = value.real
        vector[half + row] = value.imag

    # U^H or its inverse: each row of U adds to the later values. The product starts from the end,
    # so that it reads each value before anything is added to it.
    for step in range(0 if operation == HALF_SOLVE else size):
        row = step if solves else size - 1 - step
        diagonal = diagonals[row]
        scale = 1 / diagonal if solves and diagonal else diagonal
        weight = -scale if solves else 1.0
        real = vector[row]
        imag = vector[half + row]
        by_real = broadcast(weight * real)
        by_imag = broadcast(weight * imag)
        for tile in range(row // LANES, tiles):
            source = (tile * rows + row) * parts * LANES
            entries = load(upper, source)
            reals = load(vector, tile * LANES) + by_real * entries
            imags = load(vector, half + tile * LANES) + by_imag * entries
            if parts == 2:
                entries = load(upper, source + LANES)
                reals = reals + by_imag * entries
                imags = imags - by_real * entries
            store(vector, tile * LANES, reals)
            store(vector, half + tile * LANES, imags)
        columns[row, column] = complex(scale * real, scale * imag)
        if not solves:
            vector[row] = scale * real
            vector[half + row] = scale * imag

    # The inverse of U. A row's own tile is summed lane by lane, as its values were only just
    # written, and a pack of them would have to wait for that.
    for row in range(size - 1, -1, -1):
        if solves:
            first = row // LANES
            real_sum = broadcast(0.0)
            imag_sum = broadcast(0.0)
            for tile in range(tiles - 1, first, -1):
                source = (tile * rows + row) * parts * LANES
                entries = load(upper, source)
                reals = load(vector, tile * LANES)
                imags = load(vector, half + tile * LANES)
                real_sum = real_sum + entries * reals
                imag_sum = imag_sum + entries * imags
                if parts == 2:
                    entries = load(upper, source + LANES)
                    real_sum = real_sum - entries * imags
                    imag_sum = imag_sum + entries * reals
            rest = columns[row, column] - complex(total(real_sum), total(imag_sum))
            source = (first * rows + row) * parts * LANES - first * LANES
            for later in range(min(size, (first + 1) * LANES) - 1, row, -1):
                imag = upper[np.uint64(source + LANES + later)] if parts == 2 else 0.0
                entry = complex(upper[np.uint64(source + later)], imag)
                rest -= entry * complex(vector[np.uint64(later)], vector[np.uint64(half + later)])
            scale = 1 / diagonals[row] if diagonals[row] else 0.0
            vector[row] = scale * rest.real
            vector[half + row] = scale * rest.imag
        columns[row, column] = complex(vector[row], vector[half + row])
