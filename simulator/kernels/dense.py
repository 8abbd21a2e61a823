"""The Cholesky factors of many Hermitian matrices, real or complex, of up to some hundred rows.

At these sizes LAPACK takes about twice as long, and NumPy has no triangular solve for a batch.

A matrix G is factored as U^H U. The diagonal of U is kept apart. The rest is cut into tiles of
``LANES`` columns and stored as ``[matrix, tile, row, part, lane]``, flat, with zeros on and below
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


class Cholesky:
    """The factors of Hermitian matrices that have no negative eigenvalue.

    Args:
        matrices: ``[..., row, column]``, real or complex.

    Attributes:
        matrices: As given.
        singular: ``[...]``, where a matrix has a zero on its diagonal, or could be factored only
            with a little added to that diagonal. Its solutions then mean little.

    >>> Cholesky(np.array([[2.0, 1], [1, 2]])).solve(np.full((2, 1), 3j)).imag.round(9).ravel()
    array([1., 1.])
    """

    def __init__(self, matrices: Real | Complex) -> None:
        self.matrices = matrices
        size = matrices.shape[-1]
        count = math.prod(matrices.shape[:-2])
        parts = 1 + np.iscomplexobj(matrices)
        tiles = -(-size // LANES)
        rows = size if tiles == 1 else size + -size % ROWS_AT_ONCE
        self._shape = (tiles, rows, parts)
        self._factors = _packs(count * tiles * rows * parts)
        self._diagonals = np.empty((count, size))
        given = np.require(matrices, np.complex128 if parts == 2 else np.float64, ["C", "W"])
        singular = np.zeros(count, np.bool_)
        _factor(
            given.view(np.float64).reshape(count, size, size * parts),
            self._shape,
            self._factors,
            self._diagonals,
            singular,
            _packs(parts * parts * rows),
            np.empty(parts * rows, np.int64),
        )
        self.singular: Flags = singular.reshape(matrices.shape[:-2])

    def solve(self, columns: Complex) -> Complex:
        """G^-1 times ``[..., row, column]``, whose batch axes are those of the matrices."""
        return self._apply(columns, solves=True)

    def colour(self, white: Complex) -> Complex:
        """U^H times ``[..., row, column]``, which gives white noise the covariance G."""
        return self._apply(white, solves=False)

    def _apply(self, columns: Complex, solves: bool) -> Complex:
        result = np.array(columns, np.complex128, order="C")
        flat = result.reshape(*self._diagonals.shape, columns.shape[-1])
        vector = _packs(2 * self._shape[0])
        _substitute(self._shape, self._factors, self._diagonals, flat, solves, vector)
        return result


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
def _factor(
    matrices: Real,
    shape: tuple[int, int, int],
    factors: Real,
    diagonals: Real,
    singular: Flags,
    weights: Real,
    earlier: Integers,
) -> None:
    """Factor each matrix, ``LANES`` rows at a time, and begin it anew with a ridge if that fails.

    Args:
        matrices: ``[matrix, row, column and part]``.
        shape: The tiles, the rows with their padding, and the parts of a factor.
        factors: Filled in with U above its diagonal.
        diagonals: ``[matrix, row]``, filled in with the diagonal of U.
        singular: ``[matrix]``, set as ``Cholesky.singular`` says.
        weights: Room for a tile for each part.
        earlier: Room for an index for each part of each row.
    """
    tiles, rows, parts = shape
    size = diagonals.shape[1]
    for matrix in range(len(matrices)):
        start = matrix * tiles * rows * parts * LANES
        ridge = 0.0
        tile = 0
        while tile < tiles:
            _copy_rows(matrices, matrix, shape, factors, start, tile)
            _remove_earlier_rows(shape, factors, start, tile, weights, earlier)
            failed = False
            for row in range(tile * LANES, min(size, (tile + 1) * LANES)):
                energy = matrices[matrix, row, row * parts]
                own = start + (tile * rows + row) * parts * LANES
                pivot = factors[own + row % LANES] + ridge * energy
                if not (pivot > 0 and energy > 0):
                    singular[matrix] = True
                    failed = energy > 0 and ridge < 1
                    if failed:
                        break
                    pivot = 0.0
                diagonals[matrix, row] = math.sqrt(pivot)
                scale = 1 / diagonals[matrix, row] if pivot else 0.0
                _finish_row(shape, factors, own, row, size, scale)
            tile += 1
            if failed:
                ridge = 10 * ridge if ridge else LEAST_RIDGE
                tile = 0


@njit_inline
def _copy_rows(
    matrices: Real, matrix: int, shape: tuple[int, int, int], factors: Real, start: int, first: int
) -> None:
    """Copy the rows whose diagonal lies in one tile, from that tile on, with zeros as padding.

    Args:
        matrices, shape, factors: As for ``_factor``.
        matrix: Which of them is copied.
        start: Where its factor begins.
        first: The tile.
    """
    tiles, rows, parts = shape
    size = matrices.shape[1]
    step = parts * LANES
    for row in range(first * LANES, min(rows, (first + 1) * LANES)):
        for tile in range(first, tiles):
            filled = size - tile * LANES if row < size else 0
            source = (matrix * size + row) * size * parts + tile * step
            target = start + (tile * rows + row) * step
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
    start: int,
    first: int,
    weights: Real,
    earlier: Integers,
) -> None:
    """Take conj(U[k, i]) U[k, :] from each row i of a tile, for all rows k of the earlier tiles.

    Nearly all the arithmetic is here. Rows k that are zero in the tile are left out.

    Args:
        shape, factors, weights, earlier: As for ``_factor``.
        start: Where this matrix's factor begins.
        first: The tile.
    """
    tiles, rows, parts = shape
    step = parts * LANES
    height = rows * step
    count = 0
    for row in range(first * LANES):
        # The weights by which each part of the row enters the real parts, and the imaginary ones.
        source = start + first * height + row * step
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
        top = start + tile * height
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
        shape, factors: As for ``_factor``.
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


@njit_no_alloc
def _substitute(
    shape: tuple[int, int, int],
    factors: Real,
    diagonals: Real,
    columns: Complex,
    solves: bool,
    vector: Real,
) -> None:
    """Multiply columns by (U^H U)^-1, or by U^H.

    Args:
        shape, factors, diagonals: As ``_factor`` left them.
        columns: ``[matrix, row, column]``, which are replaced.
        solves: True for the first product, and false for the second.
        vector: Room for one column: its real parts in whole tiles, and then its imaginary ones.
    """
    tiles, rows, parts = shape
    count, size, width = columns.shape
    half = tiles * LANES
    for job in range(count * width):
        matrix = job // width
        column = job % width
        start = matrix * tiles * rows
        for row in range(half):
            value = columns[matrix, row, column] if row < size else 0j
            vector[row] = value.real
            vector[half + row] = value.imag

        # Each row of U adds to the later values. The product starts from the end, so that it
        # reads each value before anything is added to it.
        for step in range(size):
            row = step if solves else size - 1 - step
            diagonal = diagonals[matrix, row]
            scale = 1 / diagonal if solves and diagonal else diagonal
            weight = -scale if solves else 1.0
            real = vector[row]
            imag = vector[half + row]
            by_real = broadcast(weight * real)
            by_imag = broadcast(weight * imag)
            for tile in range(row // LANES, tiles):
                source = (start + tile * rows + row) * parts * LANES
                entries = load(factors, source)
                reals = load(vector, tile * LANES) + by_real * entries
                imags = load(vector, half + tile * LANES) + by_imag * entries
                if parts == 2:
                    entries = load(factors, source + LANES)
                    reals = reals + by_imag * entries
                    imags = imags - by_real * entries
                store(vector, tile * LANES, reals)
                store(vector, half + tile * LANES, imags)
            columns[matrix, row, column] = complex(scale * real, scale * imag)
            if not solves:
                vector[row] = scale * real
                vector[half + row] = scale * imag

        for row in range(size - 1, -1, -1):
            if solves:
                real_sum = broadcast(0.0)
                imag_sum = broadcast(0.0)
                for tile in range(tiles - 1, row // LANES - 1, -1):
                    source = (start + tile * rows + row) * parts * LANES
                    entries = load(factors, source)
                    reals = load(vector, tile * LANES)
                    imags = load(vector, half + tile * LANES)
                    real_sum = real_sum + entries * reals
                    imag_sum = imag_sum + entries * imags
                    if parts == 2:
                        entries = load(factors, source + LANES)
                        real_sum = real_sum - entries * imags
                        imag_sum = imag_sum + entries * reals
                diagonal = diagonals[matrix, row]
                scale = 1 / diagonal if diagonal else 0.0
                value = columns[matrix, row, column]
                vector[row] = scale * (value.real - total(real_sum))
                vector[half + row] = scale * (value.imag - total(imag_sum))
            columns[matrix, row, column] = complex(vector[row], vector[half + row])
