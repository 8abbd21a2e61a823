"""The compiled steps of solving.py: group the users, factor, substitute and invert.

Users that no chain of couplings joins are separate problems, so each group of a frame is factored
by itself, scaled to a unit diagonal. Its rows run by symbol and then by user. The factor is kept
by columns: the reciprocal of the pivot, the entries below it, and then zeros.

A still channel's matrix repeats along the band, so its factor converges. Once the columns of
successive symbols agree to rounding, the last of them serve the rest of the frame.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, times_j, total
from simulator.kernels.sums import BLOCK, sum_rows

SAME_COLUMNS = 4e-16
SAME_INVERSE = 1e-14

# A group's users, the band's width, the step between columns, the symbols that the band spans
# beyond a row's own, and all the symbols.
Band = tuple[int, int, int, int, int]
# Room for the weights and the places of a sum of columns, and for that sum.
Sums = tuple[Complex, Integers, Complex]


@njit_no_alloc
def scaled(value: complex, factor: float) -> complex:
    """A complex value times a real one, in two products and not four."""
    return complex(value.real * factor, value.imag * factor)


@njit_no_alloc
def coupled_groups(
    gram: Complex, lags: Integers, order: Integers, sizes: Integers, widths: Integers
) -> int:
    """List the users group by group, and count the groups.

    A late user meets the next symbols of early ones. So a group is sorted by how many more of
    those a user meets than meet it, which is the order of the delays and halves the band.
    ``lags``, ``[user + 1, user]``, is room for each pair's largest lag and for those counts.
    """
    users = len(order)
    reach = gram.shape[3] // 2
    for j in range(users):
        order[j] = j
        lags[users, j] = 0
        for k in range(users):
            lags[j, k] = -1
            for lag in range(reach + 1):
                for n in range(len(gram)):
                    if gram[n, j, k, reach + lag] != 0:
                        lags[j, k] = lag
                        break
    first = groups = 0
    while first < users:
        here = first
        end = first + 1
        while here < end:
            j = order[here]
            here = here + 1
            for place in range(end, users):
                k = order[place]
                if lags[j, k] >= 0 or lags[k, j] >= 0:
                    order[place] = order[end]
                    order[end] = k
                    end = end + 1
        for a in range(first, end):
            j = order[a]
            for b in range(first, end):
                lags[users, j] += lags[j, order[b]] - lags[order[b], j]
            place = a
            while place > first and lags[users, order[place - 1]] > lags[users, j]:
                order[place] = order[place - 1]
                order[place - 1] = j
                place = place - 1
        width = 1
        for a in range(first, end):
            for b in range(first, end):
                width = max(width, lags[order[a], order[b]] * (end - first) + b - a + 1)
        sizes[groups] = end - first
        widths[groups] = width
        first = end
        groups = groups + 1
    return groups


@njit_no_alloc
def factor_group(
    gram: Complex,
    members: Integers,
    scale: Real,
    band: Band,
    still: bool,
    factor: Complex,
    sums: Sums,
) -> tuple[int, float]:
    """Fill ``factor`` with the Cholesky factor for the users ``members`` of one frame.

    Args:
        gram: ``[symbol or 1, user, user, lag]``.
        scale: ``[row]``, one over the root of the loaded diagonal.
        still: Whether every symbol has the same rows, so that the factor may converge.

    Returns:
        The last symbol with columns of its own, and the least squared pivot: 0 on failure.
    """
    m, width, step, span, symbols = band
    weights, places, block = sums
    reach = gram.shape[3] // 2
    least = 1.0
    settled = 0
    for n in range(symbols):
        row = min(n, len(gram) - 1)
        change = 0.0 if n else 1.0
        for j in range(m):
            i = n * m + j
            here = i * step
            for d in range(0, step, PACK):
                store(factor, here + d, broadcast(0.0))
            factor[here] = 1
            for lag in range(min(reach, span) + 1):
                for k in range(0 if lag else j + 1, min(m, width + j - lag * m)):
                    value = gram[row, members[j], members[k], reach + lag]
                    d = lag * m + k - j
                    factor[here + d] = scaled(value.conjugate(), scale[i] * scale[i + d])
            root = 0.0
            before = min(width - 1, i)
            for d in range(before, 0, -1):  # The newest column comes last, when it is ready.
                places[before - d] = here - d * step + d
                weights[before - d] = factor[np.uint64(here - d * step + d)].conjugate()
            for start in range(0, min(width, symbols * m - i), PACK):
                if start % BLOCK == 0:
                    first = max(before + 1 + start - width, 0)
                    sum_rows(block, 0, factor, start, weights[first:], places[first:before])
                store(factor, here + start, load(factor, here + start) - load(block, start % BLOCK))
                if not start:
                    if factor[here].real <= 0:
                        return 0, 0.0
                    least = min(least, factor[here].real)
                    root = 1 / math.sqrt(factor[here].real)
                store(factor, here + start, load(factor, here + start) * broadcast(root))
            factor[here] = root
            if still and change <= SAME_COLUMNS:
                change = max(change, abs(1 / root - 1 / factor[here - m * step].real))
                for d in range(1, width):
                    moved = factor[here + d] - factor[here - m * step + d]
                    change = max(change, abs(moved.real), abs(moved.imag))
        settled = settled + 1 if change <= SAME_COLUMNS else 0
        if still and settled >= span:
            return n, least
    return symbols - 1, least


@njit_no_alloc
def substitute(
    factor: Complex,
    band: Band,
    last: int,
    given: Complex,
    excess: Real,
    rounds: int,
    half: bool,
    faint: float,
    low: int,
    high: int,
    x: Complex,
) -> tuple[int, int]:
    """Solve for a pack of right sides, ``given[row, side]``, within symbols ``low`` to ``high``.

    ``x`` must be zero. The solution is followed until its power is ``faint``, and its range of
    symbols is returned. Each further round adds ``excess`` times it to the right sides.
    """
    m, width, step, span, symbols = band
    for _ in range(rounds):
        for i in range(low * m, high * m):
            store(x, i * PACK, load(given, i * PACK) + broadcast(excess[i]) * load(x, i * PACK))
        n = high if half else low
        settled = 0
        while n < high or (n < symbols and settled < span):
            power = broadcast(0.0)
            for j in range(m):
                here = (min(n, last) * m + j) * step
                at = (n * m + j) * PACK
                value = load(x, at) * broadcast(factor[here].real)
                turned = times_j(value)
                power = power + value * value
                store(x, at, value)
                for d in range(1, width):
                    entry = factor[np.uint64(here + d)]
                    ahead = at + d * PACK
                    left = load(x, ahead) - broadcast(entry.real) * value
                    store(x, ahead, left - broadcast(entry.imag) * turned)
            n += 1
            settled = (
                settled + 1 if n > high and total(power).real + total(power).imag < faint else 0
            )
        high = n
        settled = 0
        for i in range(high * m, high * m + width):
            store(x, i * PACK, broadcast(0.0))
        while n > low or (n > 0 and settled < span):
            n = n - 1
            power = broadcast(0.0)
            for j in range(m - 1, -1, -1):
                here = (min(n, last) * m + j) * step
                at = (n * m + j) * PACK
                real = load(x, at)
                imag = broadcast(0.0)
                for d in range(width - 1, 0, -1):
                    entry = factor[np.uint64(here + d)]
                    ahead = load(x, at + d * PACK)
                    real = real - broadcast(entry.real) * ahead
                    imag = imag + broadcast(entry.imag) * ahead
                value = (real + times_j(imag)) * broadcast(factor[here].real)
                power = power + value * value
                store(x, at, value)
            settled = (
                settled + 1 if n < low and total(power).real + total(power).imag < faint else 0
            )
        low = n
    return low, high


@njit_no_alloc
def takahashi(
    factor: Complex, band: Band, last: int, inverse: Complex, diagonal: Real, sums: Sums
) -> None:
    """Takahashi's recursion: the band of the inverse follows from the factor, last row first.

    Only a band's worth of the inverse is kept, by columns, in a square that wraps around.
    """
    m, width, step, span, symbols = band
    side = (width + PACK - 1) // PACK * PACK
    for place in range(0, side * side, PACK):
        store(inverse, place, broadcast(0.0))
    _, places, column = sums
    for place in range(side):
        places[place] = places[side + place] = place * side
    n = symbols
    new = 0
    settled = 0
    while n:
        n = n - 1
        settled = settled + 1
        for j in range(m - 1, -1, -1):
            i = n * m + j
            here = (min(n, last) * m + j) * step
            new = (new if new else side) - 1
            root = factor[here].real
            below = min(width, symbols * m - i)
            entries = factor[here + 1 :]
            columns = places[new + 1 : new + below]
            for start in range(0 if new + below > side else new // PACK * PACK, side, BLOCK):
                sum_rows(column, start, inverse, start, entries, columns)
            own = root
            for d in range(1, below):
                place = new + d - side if new + d >= side else new + d
                entry = factor[here + d]
                value = scaled(column[place], -root)
                inverse[new * side + place] = value
                inverse[place * side + new] = value.conjugate()
                own -= entry.real * value.real + entry.imag * value.imag
            inverse[new * side + new] = diagonal[i] = own * root
            if n == symbols - 1 or abs(diagonal[i] - diagonal[i + m]) > SAME_INVERSE * diagonal[i]:
                settled = 0
        if settled > span and n > last:  # It has converged, and stays so for as long as the factor.
            for i in range(n * m - 1, last * m - 1, -1):
                diagonal[i] = diagonal[i + m]
            n = last
