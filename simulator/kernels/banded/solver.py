"""The compiled loop behind ``Factored``: it takes each group of each frame through cholesky.py.

Shaped pulses couple symbols that are far apart, but very weakly. Those far lags F may be left out
of the factor. Let E be the Gram matrix's diagonal, and f a bound on the norm of E^-1/2 F E^-1/2.
If the rest, M, still factors with f / slack times E taken off its diagonal, then the whole matrix
lies between (1 - slack) M and (1 + slack) M. So does every quadratic form, such as the variance of
the noise in any direction. Where that trial fails, more lags are kept. Solutions are refined
against the far lags, and each round leaves at most ``slack`` of the error.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.banded.cholesky import Band, backward, factor_band, forward, takahashi
from simulator.kernels.banded.structure import (
    far_norm,
    find_peaks,
    next_group,
    outline,
    stored_row,
)
from simulator.kernels.banded.tiles import adjoint_times, clear, four_values, load_tile, power
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, load, store
from simulator.kernels.vectors import aligned

ROUNDING = 1e-15  # No solution is followed below this share of its right-hand side.
MOST_ROUNDS = 8  # More than refinement ever needs to get there.
CONVERGED = 1e-3  # The factor and the inverse are followed to this share of the accuracy.
FAR_SLOTS = 16  # The far lags of so many symbols are kept in the order of the rows.
FORM_SYMBOLS = 32  # A column's quadratic form is followed for at most so many later symbols.


class Method(NamedTuple):
    """How to solve.

    Attributes:
        zero_lag: The index of lag 0 among the Gram matrix's lags.
        target: The loading under which the solutions are wanted.
        passes: The rounds of refinement that take out the excess over that loading.
        adjoint_only: Whether to solve with U alone, which turns white noise into noise of the
            inverse's covariance.
        slack: As in the module's docstring. With 0, every lag is factored.
        tolerated: The power of error that the far lags may leave in a solution, where each value
            is taken times the root of its loaded diagonal.
    """

    zero_lag: int
    target: float
    passes: int
    adjoint_only: bool
    slack: float
    tolerated: float


class Results(NamedTuple):
    """The arrays that are filled. Those with no frames are not wanted. Z is the inverse.

    Attributes:
        pivots: ``[frame]``, the least squared pivot.
        diagonal: ``[frame, user, symbol]``, that of Z.
        solved: ``[frame, side, user, symbol]``, Z times each right-hand side.
        rows: ``[frame, user, user, symbol]``, a^H Z for each user's column a at the probe.
        forms: ``[frame, user, symbol]``, a^H Z a for every column a.
    """

    pivots: Real
    diagonal: Real
    solved: Complex
    rows: Complex
    forms: Real


class Work(NamedTuple):
    """Work space for one frame. Each array is described by the loop that fills it."""

    inverse_energy: Real
    peaks: Real
    order: Integers
    lags: Integers
    extents: Integers
    columns: Integers
    slots: Integers
    diagonals: Real
    found: Real
    factor: Complex
    inverse: Complex
    ratios: Complex
    vectors: Complex
    far: Complex
    far_symbols: Integers


def work_space(users: int, symbols: int, rows: int, reach: int) -> Work:
    """For a Gram matrix with so many rows, and lags up to ``reach``. Little of it is touched."""
    size = users + -users % PACK
    widest = (reach + 1) * size
    stride = widest + 2 * PACK
    length = symbols * size + widest
    return Work(
        inverse_energy=np.empty((users, rows + reach)),
        peaks=np.empty((users, users, reach + 1)),
        order=np.empty(users, np.int64),
        lags=np.empty((users + 1, users), np.int64),
        extents=np.empty((2, widest // PACK), np.int64),
        columns=np.empty(widest, np.int64),
        slots=np.empty(symbols, np.int64),
        diagonals=np.empty((3, length)),
        found=np.zeros(length),
        factor=aligned(((symbols * size + 1) * (stride + 1),), np.complex128),
        inverse=aligned((stride * stride,), np.complex128),
        ratios=aligned((widest * PACK,), np.complex128),
        vectors=aligned((2, length), np.complex128),
        far=aligned((min(FAR_SLOTS, symbols), size * (2 * reach + 1) * size), np.complex128),
        far_symbols=np.empty(min(FAR_SLOTS, symbols), np.int64),
    )


@njit_no_alloc
def factor_and_solve(
    gram: Complex,
    energy: Real,
    loading: Real,
    right: Complex,
    coupling: Complex,
    probes: Integers,
    accuracy: Real,
    method: Method,
    results: Results,
    work: Work,
) -> None:
    """Factor each frame's loaded Gram matrix, and solve with the factor.

    Args:
        gram: ``[frame, row, user, user * lags + lag]``. See ``stored_row`` for the rows.
        energy: ``[frame, user, row]``, its diagonal.
        loading: What is added to the diagonal, in the shape of ``energy``. A loading that is too
            small to factor with is raised in place.
        right: ``[frame, side, user, symbol]``, the right-hand sides.
        coupling: ``[frame or 1, symbol or 1, output, user, lag]``, the matrix whose columns
            ``results`` speaks of.
        probes: ``[frame]``, the symbol whose rows are wanted, or empty.
        accuracy: ``[frame]``, the relative error that the rows and the forms may have.
        method: How to solve.
        results: The arrays to fill. The last three must start as zeros.
        work: From ``work_space``.
    """
    frames, sides, users, symbols = right.shape
    reach = work.peaks.shape[2] - 1
    ends = max(gram.shape[1], loading.shape[2]) // 2
    diagonals = work.diagonals
    x = work.vectors[0]
    spare = work.vectors[1]
    clear(x, 0, len(x))
    clear(spare, 0, len(spare))
    for frame in range(frames):
        find_peaks(gram[frame], method.zero_lag, energy[frame], work.inverse_energy, work.peaks)
        columns = coupling[min(frame, len(coupling) - 1)]
        tolerance = CONVERGED * accuracy[frame]
        results.pivots[frame] = 1.0
        end = 0
        while end < users:
            first = end
            end = next_group(work.peaks, work.order, first, work.lags)
            members = work.order[first:end]
            size = (end - first + PACK - 1) // PACK * PACK
            for column in range((reach + 1) * size):
                user = members[min(column % size, end - first - 1)]
                start = user * (gram.shape[3] // users) + method.zero_lag
                work.columns[column] = start + column // size
            for slot in range(len(work.far_symbols)):
                work.far_symbols[slot] = -1

            near = 0  # The largest lag that is factored.
            far = far_norm(work.peaks, members, near)
            proven = False  # Whether the trial has shown that the other lags may be left out.
            excessive = _scale(
                energy[frame], loading[frame], method.target, members, size, symbols, diagonals
            )
            while True:
                trial = far > 0 and not proven
                least = 0.0
                band = Band(work.factor, work.slots, work.extents, size, size, near)
                if far < method.slack or not trial:
                    stride = (outline(work.peaks, members, size, near, work.extents) + PACK) | PACK
                    band = Band(work.factor, work.slots, work.extents, size, stride, near)
                    shift = far / method.slack if trial else 0.0
                    least = factor_band(
                        band, gram[frame], members, work.columns, diagonals, shift, ends, tolerance
                    )
                if trial and least > 0:
                    proven = True
                elif trial:
                    near += 1
                    far = far_norm(work.peaks, members, near)
                elif least <= 0:  # Paths that nearly cancel leave more rounding than usual.
                    for user in members:
                        for row in range(loading.shape[2]):
                            loading[frame, user, row] *= 10
                    excessive = _scale(
                        energy[frame],
                        loading[frame],
                        method.target,
                        members,
                        size,
                        symbols,
                        diagonals,
                    )
                else:
                    break
            results.pivots[frame] = min(results.pivots[frame], least)

            if len(results.diagonal):
                inverse = work.inverse[: band.stride * band.stride]
                takahashi(band, inverse, work.ratios, tolerance, work.found)
                for j in range(len(members)):
                    line = results.diagonal[frame, members[j]]
                    for n in range(symbols):
                        i = np.uint64(n * size + j)
                        line[n] = work.found[i] * diagonals[0, i] * diagonals[0, i]

            for side in range(sides + (users if len(probes) else 0)):
                if side < sides:
                    out = results.solved[frame, side]
                    share = ROUNDING
                    low, high = _gather(
                        right[frame, side], members, size, diagonals[0], method.adjoint_only, x
                    )
                else:
                    out = results.rows[frame, side - sides]
                    share = accuracy[frame]
                    low, high = _gather_column(
                        columns, side - sides, probes[frame], members, band, diagonals[0], x
                    )
                negligible = share * share * power(x, low * size, high * size) / max(high - low, 1)
                tolerated = max(negligible, method.tolerated if side < sides else 0.0)
                for done in range(MOST_ROUNDS):
                    if low >= high:
                        break
                    if not method.adjoint_only:
                        high = forward(band, x, low, high, symbols, negligible)
                    low = backward(band, x, low, high, negligible)
                    _scatter(x, members, size, diagonals[0], low, high, side >= sides, out)
                    excess = excessive and done < method.passes
                    for i in range(low * size, high * size if excess else 0):
                        spare[i] = complex(x[i].real * diagonals[2, i], x[i].imag * diagonals[2, i])
                    reached = (low, high) if excess else (high, low)
                    if far > 0 and not method.adjoint_only:
                        reached = _subtract_far(
                            gram[frame],
                            members,
                            work.columns,
                            band,
                            diagonals[0],
                            x,
                            (low, high),
                            tolerated / (method.slack * method.slack),
                            work.far,
                            work.far_symbols,
                            ends == 0,
                            spare,
                            reached,
                        )
                    clear(x, low * size, high * size)
                    x, spare = spare, x
                    low, high = reached
                clear(x, low * size, high * size)

            for n in range(symbols if len(results.forms) else 0):
                for user in range(users):
                    low, high = _gather_column(columns, user, n, members, band, diagonals[0], x)
                    if low < high:
                        negligible = accuracy[frame] * power(x, low * size, high * size)
                        limit = min(high + FORM_SYMBOLS, symbols)
                        high = forward(band, x, low, high, limit, negligible)
                        results.forms[frame, user, n] += power(x, low * size, high * size)
                        clear(x, low * size, high * size)


@njit_no_alloc
def _scale(
    energy: Real,
    loading: Real,
    target: float,
    members: Integers,
    size: int,
    symbols: int,
    diagonals: Real,
) -> bool:
    """Work out what gives a group's matrix a unit diagonal, and whether any loading is in excess.

    Args:
        energy: ``[user, row]``, the Gram matrix's diagonal.
        loading: What is added to it, in the same shape.
        target: The loading under which solutions are wanted.
        members: The group's users, in the order of its rows.
        size: The rows of one symbol.
        symbols: The symbols in the frame. The last one's values are repeated beyond it.
        diagonals: ``[3, row]``, filled with one over the root of the loaded diagonal, and with the
            shares in that diagonal of the energy and of the loading beyond ``target``.
    """
    excessive = False
    padded = len(energy) + -len(energy) % PACK
    for j in range(size):
        previous = -1
        root = 0.0
        share = 0.0
        excess = 0.0
        for n in range(diagonals.shape[1] // padded):
            row = stored_row(n, energy.shape[1], symbols)
            i = np.uint64(n * size + j)
            if row != previous and j < len(members):
                previous = row
                added = loading[members[j], row]
                root = 1 / math.sqrt(energy[members[j], row] + added)
                share = energy[members[j], row] * root * root
                excess = (added - target) * root * root
                excessive |= excess != 0
            diagonals[0, i] = root
            diagonals[1, i] = share
            diagonals[2, i] = excess
    return excessive


@njit_no_alloc
def _gather(
    side: Complex, members: Integers, size: int, scale: Real, unscaled: bool, x: Complex
) -> tuple[int, int]:
    """Copy a right-hand side, and return the range of symbols outside of which it is zero.

    Args:
        side: ``[user, symbol]``.
        members: The group's users, in the order of its rows.
        size: The rows of one symbol.
        scale: ``[row]``, by which the values are multiplied.
        unscaled: Whether to copy them as they are instead.
        x: ``[row]``, zeros that take the values.
    """
    low = side.shape[1]
    high = 0
    for j in range(len(members)):
        line = side[members[j]]
        first = 0
        last = len(line)
        while first < last and line[first] == 0:
            first += 1
        while first < last and line[last - 1] == 0:
            last -= 1
        for n in range(first, last):
            i = np.uint64(n * size + j)
            factor = 1.0 if unscaled else scale[i]
            value = line[np.uint64(n)]
            x[i] = complex(value.real * factor, value.imag * factor)
        low = min(low, first)
        high = max(high, last if first < last else 0)
    return low, high


@njit_no_alloc
def _gather_column(
    coupling: Complex,
    user: int,
    symbol: int,
    members: Integers,
    band: Band,
    scale: Real,
    x: Complex,
) -> tuple[int, int]:
    """As ``_gather``, for the outputs that one symbol gives.

    Args:
        coupling: ``[symbol or 1, output, user, lag]``, with lag 0 in the middle.
        user: Whose symbol it is.
        symbol: Its place in the frame.
        members: The group's outputs, in the order of its rows.
        band: The group's factor.
        scale: ``[row]``, by which the values are multiplied.
        x: ``[row]``, zeros that take the values.
    """
    reach = coupling.shape[3] // 2
    low = len(band.slots)
    high = 0
    for n in range(max(symbol - reach, 0), min(symbol + reach + 1, len(band.slots))):
        line = coupling[min(n, len(coupling) - 1), :, user, reach + symbol - n]
        anything = False
        for j in range(len(members)):
            value = line[np.uint64(members[j])]
            i = np.uint64(n * band.size + j)
            x[i] = complex(value.real * scale[i], value.imag * scale[i])
            anything |= value != 0
        if anything:
            low = min(low, n)
            high = n + 1
    return low, high


@njit_no_alloc
def _scatter(
    x: Complex,
    members: Integers,
    size: int,
    scale: Real,
    low: int,
    high: int,
    conjugate: bool,
    out: Complex,
) -> None:
    """Add a solution of the scaled matrix to that of the matrix itself.

    Args:
        x: ``[row]``, the solution.
        members: The group's users, in the order of its rows.
        size: The rows of one symbol.
        scale: ``[row]``, by which the values are multiplied.
        low: The first symbol at which x is not zero.
        high: One past the last such symbol.
        conjugate: Whether to add its conjugate.
        out: ``[user, symbol]``, to which it is added.
    """
    sign = -1.0 if conjugate else 1.0
    for j in range(len(members)):
        line = out[members[j]]
        for n in range(low, high):
            i = np.uint64(n * size + j)
            line[np.uint64(n)] += complex(x[i].real * scale[i], x[i].imag * scale[i] * sign)


@njit_no_alloc
def _subtract_far(
    gram: Complex,
    members: Integers,
    columns: Integers,
    band: Band,
    scale: Real,
    x: Complex,
    extent: tuple[int, int],
    negligible: float,
    far: Complex,
    far_symbols: Integers,
    static: bool,
    out: Complex,
    reached: tuple[int, int],
) -> tuple[int, int]:
    """Subtract the far lags times a solution, and return ``reached`` with the symbols changed.

    Args:
        gram: ``[row, user, user * lags + lag]``, of one frame.
        members: The group's users, in the order of its rows.
        columns: As for ``factor_band``.
        band: The factor, which holds the lags up to its span.
        scale: ``[row]``, one over the root of the loaded diagonal.
        x: ``[row]``, the solution.
        extent: The range of symbols outside of which it is zero.
        negligible: Where its mean power in a pack is no more than this, it is passed over.
        far: ``[slot, flat]``, work space for the scaled rows of some symbols, at every lag.
        far_symbols: ``[slot]``, the symbol whose rows each slot holds, or -1.
        static: Whether all symbols have the same rows.
        out: ``[row]``, from which the product is subtracted.
        reached: The range of symbols outside of which ``out`` is zero so far.
    """
    size = band.size
    symbols = len(band.slots)
    users = gram.shape[1]
    reach = len(columns) // (users + -users % PACK) - 1
    stride = (2 * reach + 1) * size
    low, high = reached
    for n in range(extent[0], extent[1]):
        symbol = 0 if static else n
        rows = far[symbol % len(far)]
        for first in range(0, size, PACK):
            at = n * size + first
            if not power(x, at, at + PACK) > PACK * negligible:
                continue
            if far_symbols[symbol % len(far)] != symbol:
                far_symbols[symbol % len(far)] = symbol
                for lag in range(band.span + 1, reach + 1):
                    earlier = max(symbol - lag, 0)
                    own = gram[stored_row(symbol, len(gram), symbols)]
                    other = gram[stored_row(earlier, len(gram), symbols)]
                    for j in range(size):
                        user = members[min(j, len(members) - 1)]
                        for k in range(size):
                            column = columns[lag * size + k]
                            both = scale[symbol * size + j] * scale[(symbol + lag) * size + k]
                            rows[j * stride + (reach + lag) * size + k] = own[user, column] * both
                            both = scale[earlier * size + j] * scale[symbol * size + k]
                            mirrored = other[user, column].conjugate() * both
                            rows[k * stride + (reach - lag) * size + j] = mirrored
            values = four_values(x, at)
            start = max(n - reach, 0)
            stop = min(n + reach + 1, symbols)
            for m in range(start, stop):
                corner = first * stride + (reach + m - n) * size
                for c in range(0, size if abs(m - n) > band.span else 0, PACK):
                    part = adjoint_times(load_tile(rows, corner + c, stride), values)
                    store(out, m * size + c, load(out, m * size + c) - part)
            low = min(low, start)
            high = max(high, stop)
    return low, high
