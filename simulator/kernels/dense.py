"""The Cholesky factors of many Hermitian matrices, real or complex, of up to some hundred rows.

At these sizes LAPACK takes about twice as long, and NumPy has no triangular solve for a batch.

A matrix G is factored as U^H U. The diagonal of U is kept apart. The rest is cut into tiles of
``LANES`` columns and stored as ``[matrix, tile, row, part, lane]``, flat, with zeros on and below
the diagonal. A complex matrix has its real and imaginary values as two parts, and a real one has
one part, so one pack holds one part of a row of a tile. Packs are read from complex arrays, which
is why the loops get such an array twice: as real ``values``, and as complex ``packs``.
"""

import math

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, total
from simulator.kernels.vectors import aligned

LANES = 2 * PACK
ROWS_AT_ONCE = 4  # Their sums stay in the processor's registers.
LEAST_RIDGE = (
    1e-13  # The share that is first added to the diagonal of a matrix that does not factor.
)

Views = tuple[Real, Complex]  # One flat array, as its values and as its packs.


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
        self._factors = _views(count * tiles * rows * parts)
        self._diagonals = np.empty((count, size))
        given = np.require(matrices, np.complex128 if parts == 2 else np.float64, ["C", "W"])
        singular = np.zeros(count, np.bool_)
        _factor(
            given.view(np.float64).reshape(count, size, size * parts),
            self._shape,
            self._factors,
            self._diagonals,
            singular,
            _views(parts * parts * rows),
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
        vector = _views(2 * self._shape[0])
        _substitute(self._shape, self._factors[1], self._diagonals, flat, solves, vector)
        return result


def times(matrices: Real | Complex, columns: Real | Complex) -> Complex:
    """Their products, without the complex copy that ``@`` makes of real matrices."""
    complex_columns = np.ascontiguousarray(columns, np.complex128)
    if np.iscomplexobj(matrices):
        return np.asarray(matrices @ complex_columns, np.complex128)
    return np.asarray(matrices @ complex_columns.view(np.float64)).view(np.complex128)


def _views(packs: int) -> Views:
    """Room for so many packs."""
    values = aligned((packs * LANES,), np.float64)
    return values, values.view(np.complex128)


@njit_no_alloc
def _factor(
    matrices: Real,
    shape: tuple[int, int, int],
    factors: Views,
    diagonals: Real,
    singular: Flags,
    weights: Views,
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
        start = matrix * tiles * rows * parts
        ridge = 0.0
        tile = 0
        while tile < tiles:
            _copy_rows(matrices, matrix, shape, factors[0], start, tile)
            _remove_earlier_rows(shape, factors, start, tile, weights, earlier)
            failed = False
            for row in range(tile * LANES, min(size, (tile + 1) * LANES)):
                energy = matrices[matrix, row, row * parts]
                own = (start + (tile * rows + row) * parts) * LANES + row % LANES
                pivot = factors[0][own] + ridge * energy
                if not (pivot > 0 and energy > 0):
                    singular[matrix] = True
                    failed = energy > 0 and ridge < 1
                    if failed:
                        break
                    pivot = 0.0
                diagonals[matrix, row] = math.sqrt(pivot)
                scale = 1 / diagonals[matrix, row] if pivot else 0.0
                _finish_row(shape, factors, start, row, size, scale)
            tile += 1
            if failed:
                ridge = 10 * ridge if ridge else LEAST_RIDGE
                tile = 0


@njit_inline
def _copy_rows(
    matrices: Real, matrix: int, shape: tuple[int, int, int], values: Real, start: int, first: int
) -> None:
    """Copy the rows whose diagonal lies in one tile, from that tile on, with zeros as padding.

    Args:
        matrices, shape: As for ``_factor``.
        matrix: Which of them is copied.
        values: Those of the factors.
        start: The pack at which this matrix's factor begins.
        first: The tile.
    """
    tiles, rows, parts = shape
    size = matrices.shape[1]
    for row in range(first * LANES, min(rows, (first + 1) * LANES)):
        for tile in range(first, tiles):
            filled = size - tile * LANES if row < size else 0
            for part in range(parts):
                target = (start + (tile * rows + row) * parts + part) * LANES
                source = tile * LANES * parts + part
                for lane in range(LANES):
                    index = np.uint64(source + lane * parts)
                    value = matrices[matrix, row, index] if lane < filled else 0.0
                    values[np.uint64(target + lane)] = value


@njit_inline
def _remove_earlier_rows(
    shape: tuple[int, int, int],
    factors: Views,
    start: int,
    first: int,
    weights: Views,
    earlier: Integers,
) -> None:
    """Take conj(U[k, i]) U[k, :] from each row i of a tile, for all rows k of the earlier tiles.

    Nearly all the arithmetic is here. Rows k that are zero in the tile are left out.

    Args:
        shape, factors, weights, earlier: As for ``_factor``.
        start: The pack at which this matrix's factor begins.
        first: The tile.
    """
    tiles, rows, parts = shape
    values, packs = factors
    height = rows * parts
    count = 0
    for row in range(first * LANES):
        source = start + first * height + row * parts
        live = False
        for index in range(source * LANES, (source + parts) * LANES):
            if values[np.uint64(index)] != 0:
                live = True
                break
        if not live:
            continue
        # The weights by which each part of the row enters the real parts, and the imaginary ones.
        real = load(packs, source * PACK)
        store(weights[1], count * PACK, real)
        earlier[count] = row * parts * PACK
        if parts == 2:
            imag = load(packs, (source + 1) * PACK)
            store(weights[1], (count + 1) * PACK, imag)
            store(weights[1], (height + count) * PACK, broadcast(0.0) - imag)
            store(weights[1], (height + count + 1) * PACK, real)
            earlier[count + 1] = (row * parts + 1) * PACK
        count += parts
    if count == 0:
        return
    step = parts * PACK
    for tile in range(first, tiles):
        top = (start + tile * height) * PACK
        for row in range(first * LANES, min(rows, (first + 1) * LANES), ROWS_AT_ONCE):
            for part in range(parts):
                target = top + (row * parts + part) * PACK
                sum0 = load(packs, target)
                sum1 = load(packs, target + step)
                sum2 = load(packs, target + 2 * step)
                sum3 = load(packs, target + 3 * step)
                lane = part * height * LANES + row % LANES
                for each in range(count):
                    pack = load(packs, top + earlier[np.uint64(each)])
                    weight = lane + each * LANES
                    sum0 = sum0 - broadcast(weights[0][np.uint64(weight)]) * pack
                    sum1 = sum1 - broadcast(weights[0][np.uint64(weight + 1)]) * pack
                    sum2 = sum2 - broadcast(weights[0][np.uint64(weight + 2)]) * pack
                    sum3 = sum3 - broadcast(weights[0][np.uint64(weight + 3)]) * pack
                store(packs, target, sum0)
                store(packs, target + step, sum1)
                store(packs, target + 2 * step, sum2)
                store(packs, target + 3 * step, sum3)


@njit_inline
def _finish_row(
    shape: tuple[int, int, int], factors: Views, start: int, row: int, size: int, scale: float
) -> None:
    """Scale a row of U, and take its share from the later rows whose diagonal is in its tile.

    Args:
        shape, factors: As for ``_factor``.
        start: The pack at which this matrix's factor begins.
        row: The row.
        size: The rows of the matrix.
        scale: 1 over the row's diagonal.
    """
    tiles, rows, parts = shape
    values, packs = factors
    first = row // LANES
    stride = rows * parts * PACK
    own = (start + (first * rows + row) * parts) * PACK
    for part in range(parts):
        for lane in range(row % LANES + 1):
            values[2 * own + part * LANES + lane] = 0.0
        for tile in range(tiles - first):
            index = own + part * PACK + tile * stride
            store(packs, index, broadcast(scale) * load(packs, index))
    for later in range(row + 1, min(size, (first + 1) * LANES)):
        real = values[2 * own + later % LANES]
        imag = values[2 * own + LANES + later % LANES] if parts == 2 else 0.0
        if real == 0 and imag == 0:
            continue
        for tile in range(tiles - first):
            source = own + tile * stride
            target = source + (later - row) * parts * PACK
            reals = load(packs, source)
            rest = load(packs, target) - broadcast(real) * reals
            if parts == 2:
                imags = load(packs, source + PACK)
                rest = rest - broadcast(imag) * imags
                other = load(packs, target + PACK) - broadcast(real) * imags
                store(packs, target + PACK, other + broadcast(imag) * reals)
            store(packs, target, rest)


@njit_no_alloc
def _substitute(
    shape: tuple[int, int, int],
    factors: Complex,
    diagonals: Real,
    columns: Complex,
    solves: bool,
    vector: Views,
) -> None:
    """Multiply columns by (U^H U)^-1, or by U^H.

    Args:
        shape, diagonals: As for ``_factor``.
        factors: Their packs.
        columns: ``[matrix, row, column]``, which are replaced.
        solves: True for the first product, and false for the second.
        vector: Room for one column: its real parts in whole tiles, and then its imaginary ones.
    """
    tiles, rows, parts = shape
    values, packs = vector
    count, size, width = columns.shape
    half = tiles * LANES
    for job in range(count * width):
        matrix = job // width
        column = job % width
        start = matrix * tiles * rows
        for row in range(half):
            value = columns[matrix, row, column] if row < size else 0j
            values[row] = value.real
            values[half + row] = value.imag

        # Each row of U adds to the later values. The product starts from the end, so that it
        # reads each value before anything is added to it.
        for step in range(size):
            row = step if solves else size - 1 - step
            diagonal = diagonals[matrix, row]
            scale = 1 / diagonal if solves and diagonal else diagonal
            weight = -scale if solves else 1.0
            real = values[row]
            imag = values[half + row]
            by_real = broadcast(weight * real)
            by_imag = broadcast(weight * imag)
            for tile in range(row // LANES, tiles):
                source = (start + tile * rows + row) * parts * PACK
                entries = load(factors, source)
                reals = load(packs, tile * PACK) + by_real * entries
                imags = load(packs, (tiles + tile) * PACK) + by_imag * entries
                if parts == 2:
                    entries = load(factors, source + PACK)
                    reals = reals + by_imag * entries
                    imags = imags - by_real * entries
                store(packs, tile * PACK, reals)
                store(packs, (tiles + tile) * PACK, imags)
            columns[matrix, row, column] = complex(scale * real, scale * imag)
            if not solves:
                values[row] = scale * real
                values[half + row] = scale * imag

        for row in range(size - 1, -1, -1):
            if solves:
                real_sum = broadcast(0.0)
                imag_sum = broadcast(0.0)
                for tile in range(tiles - 1, row // LANES - 1, -1):
                    source = (start + tile * rows + row) * parts * PACK
                    entries = load(factors, source)
                    reals = load(packs, tile * PACK)
                    imags = load(packs, (tiles + tile) * PACK)
                    real_sum = real_sum + entries * reals
                    imag_sum = imag_sum + entries * imags
                    if parts == 2:
                        entries = load(factors, source + PACK)
                        real_sum = real_sum - entries * imags
                        imag_sum = imag_sum + entries * reals
                diagonal = diagonals[matrix, row]
                scale = 1 / diagonal if diagonal else 0.0
                value = columns[matrix, row, column]
                real_pair = total(real_sum)
                imag_pair = total(imag_sum)
                values[row] = scale * (value.real - (real_pair.real + real_pair.imag))
                values[half + row] = scale * (value.imag - (imag_pair.real + imag_pair.imag))
            columns[matrix, row, column] = complex(values[row], values[half + row])
