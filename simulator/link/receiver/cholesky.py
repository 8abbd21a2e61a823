"""The compiled loops behind ``banded``.

Users that no chain of couplings joins are separate problems, so each group of a frame is factored
by itself, scaled to a unit diagonal. Its rows run by symbol and then by user. The factor is kept
by columns: the reciprocal of the pivot, the entries below it, and then zeros.

A still channel's matrix repeats along the band, so its factor converges. Once the columns of
successive symbols agree to rounding, the last of them serve the rest of the frame.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.jit import compiled
from simulator.link.packs import PACK, load, spread, store, times_j, total

SAME_COLUMNS = 4e-16
SAME_INVERSE = 1e-14
DECAYED = 1e-30  # A solution has died away at this share of its right side's power.

# A group's users, the band's width, the step between columns, the symbols that the band spans
# beyond a row's own, and all the symbols.
Band = tuple[int, int, int, int, int]
# The loading to solve under, the passes that take out the excess, and whether to apply only the
# inverse of the factor's adjoint.
Method = tuple[float, int, bool]
# The least pivots, the inverse's diagonal, the solutions and the inverse's rows at the probes.
Found = tuple[Real, Real, Complex, Complex]


@compiled
def factor_and_solve(
    gram: Complex,
    energy: Real,
    loading: Real,
    right: Complex,
    probes: Integers,
    method: Method,
    found: Found,
) -> None:
    """Fill those of ``found`` that are not empty, and raise a ``loading`` that is too small."""
    (target, passes, half), (pivots, diagonal, solved, rows) = method, found
    frames, sides, users, symbols = right.shape
    still = gram.shape[1] == 1 and loading.shape[2] == 1
    widest = min(gram.shape[4] // 2 + 1, symbols) * users + 2 * PACK
    longest = symbols * users + widest
    factor, inverse = np.empty(longest * widest, np.complex128), np.empty(widest**2, np.complex128)
    given, x = np.zeros(longest * PACK, np.complex128), np.zeros(longest * PACK, np.complex128)
    scale, excess, lifted = np.zeros(longest), np.zeros(longest), np.zeros(longest)
    order, sizes, widths = np.zeros((3, users), np.int64)
    lags, lanes = np.zeros((users + 1, users), np.int64), np.zeros(PACK, np.int64)
    for frame in range(frames):
        first, pivots[frame] = 0, 1.0
        for group in range(_groups(gram[frame], lags, order, sizes, widths)):
            m, width = sizes[group], min(widths[group], sizes[group] * symbols)
            members, first = order[first : first + m], first + m
            band = m, width, (width + 2) // PACK * PACK + PACK, (width + m - 2) // m, symbols
            while True:
                rounds = 1
                for j in range(m):
                    root = over = 0.0
                    for n in range(symbols + band[3]):
                        if n < loading.shape[2]:
                            added = loading[frame, members[j], n]
                            root = 1 / math.sqrt(energy[frame, members[j], n] + added)
                            over = (added - target) * root**2
                            rounds = passes + 1 if over else rounds
                        scale[n * m + j], excess[n * m + j] = root, over
                last, least = _factor(gram[frame], members, scale, band, still, factor)
                if not least <= 0:
                    break
                for j in range(m):  # Paths that nearly cancel leave more rounding than usual.
                    for n in range(loading.shape[2]):
                        loading[frame, members[j], n] *= 10
            pivots[frame] = min(pivots[frame], least)

            if len(diagonal):
                _inverse_diagonal(factor, band, last, inverse, lifted)
                for j in range(m):
                    for n in range(symbols):
                        diagonal[frame, members[j], n] = lifted[n * m + j] * scale[n * m + j] ** 2

            side = 0
            while side < sides:  # A pack of sides at once, without those that are all zero.
                count, low, high, weakest = 0, symbols, 0, math.inf
                while side < sides and count < PACK:
                    peak = 0.0
                    for j in range(m):
                        for n in range(symbols):
                            i = n * m + j
                            value = _times(
                                right[frame, side, members[j], n], 1.0 if half else scale[i]
                            )
                            given[i * PACK + count] = value
                            if value != 0:
                                peak = max(peak, abs(value.real) + abs(value.imag))
                                low, high = min(low, n), max(high, n + 1)
                    lanes[count], count, side = side, count + (peak != 0), side + 1
                    weakest = min(weakest, peak) if peak else weakest
                if not count:
                    break
                faint = DECAYED * weakest**2
                low, high = _solve(
                    factor, band, last, given, excess, rounds, half, faint, low, high, x
                )
                for lane in range(count):
                    for j in range(m):
                        for n in range(low, high):
                            value = _times(x[(n * m + j) * PACK + lane], scale[n * m + j])
                            solved[frame, lanes[lane], members[j], n] = value
                for i in range(low * m, high * m):
                    store(given, i * PACK, spread(0.0))
                    store(x, i * PACK, spread(0.0))

            for start in range(0, m if len(probes) else 0, PACK):
                probe, count = probes[frame], min(PACK, m - start)
                for lane in range(count):
                    given[(probe * m + start + lane) * PACK + lane] = 1
                low, high = _solve(
                    factor, band, last, given, excess, rounds, half, DECAYED, probe, probe + 1, x
                )
                for lane in range(count):
                    user, root = members[start + lane], scale[probe * m + start + lane]
                    given[(probe * m + start + lane) * PACK + lane] = 0
                    for j in range(m):
                        for n in range(low, high):
                            value = _times(x[(n * m + j) * PACK + lane], root * scale[n * m + j])
                            rows[frame, user, members[j], n] = value.conjugate()
                for i in range(low * m, high * m):
                    store(x, i * PACK, spread(0.0))


@compiled
def _times(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@compiled
def _groups(
    gram: Complex, lags: Integers, order: Integers, sizes: Integers, widths: Integers
) -> int:
    """List the users group by group, and count the groups.

    A late user meets the next symbols of early ones. So a group is sorted by how many more of
    those a user meets than meet it, which is the order of the delays and halves the band.
    """
    users, reach = len(order), gram.shape[3] // 2
    for j in range(users):
        order[j], lags[users, j] = j, 0
        for k in range(users):
            lags[j, k] = -1
            for lag in range(reach + 1):
                for n in range(len(gram)):
                    if gram[n, j, k, reach + lag] != 0:
                        lags[j, k] = lag
                        break
    first = groups = 0
    while first < users:
        here, end = first, first + 1
        while here < end:
            j, here = order[here], here + 1
            for place in range(end, users):
                k = order[place]
                if lags[j, k] >= 0 or lags[k, j] >= 0:
                    order[place], order[end], end = order[end], k, end + 1
        for a in range(first, end):
            j = order[a]
            for b in range(first, end):
                lags[users, j] += lags[j, order[b]] - lags[order[b], j]
            place = a
            while place > first and lags[users, order[place - 1]] > lags[users, j]:
                order[place], order[place - 1], place = order[place - 1], j, place - 1
        width = 1
        for a in range(first, end):
            for b in range(first, end):
                width = max(width, lags[order[a], order[b]] * (end - first) + b - a + 1)
        sizes[groups], widths[groups], first, groups = end - first, width, end, groups + 1
    return groups


@compiled
def _factor(
    gram: Complex, members: Integers, scale: Real, band: Band, still: bool, factor: Complex
) -> tuple[int, float]:
    """The last symbol with columns of its own, and the least squared pivot: 0 on failure."""
    m, width, step, span, symbols = band
    reach, least, calm = gram.shape[3] // 2, 1.0, 0
    for n in range(symbols):
        row, change = min(n, len(gram) - 1), 0.0 if n else 1.0
        for j in range(m):
            i = n * m + j
            here = i * step
            for d in range(0, step, PACK):
                store(factor, here + d, spread(0.0))
            factor[here] = 1
            for lag in range(min(reach, span) + 1):
                for k in range(0 if lag else j + 1, min(m, width + j - lag * m)):
                    value, d = gram[row, members[j], members[k], reach + lag], lag * m + k - j
                    factor[here + d] = _times(value.conjugate(), scale[i] * scale[i + d])
            root = 0.0
            for start in range(0, width, PACK):
                real, imag = load(factor, here + start), spread(0.0)
                for d in range(min(width - 1 - start, i), 0, -1):
                    place = here - d * step + d
                    value, below = factor[place], load(factor, place + start)
                    real = real - spread(value.real) * below
                    imag = imag + spread(value.imag) * below
                store(factor, here + start, real + times_j(imag))
                if not start:
                    if factor[here].real <= 0:
                        return 0, 0.0
                    least, root = min(least, factor[here].real), 1 / math.sqrt(factor[here].real)
                store(factor, here + start, load(factor, here + start) * spread(root))
            factor[here] = root
            if still and change <= SAME_COLUMNS:
                change = max(change, abs(1 / root - 1 / factor[here - m * step].real))
                for d in range(1, width):
                    moved = factor[here + d] - factor[here - m * step + d]
                    change = max(change, abs(moved.real), abs(moved.imag))
        calm = calm + 1 if change <= SAME_COLUMNS else 0
        if still and calm >= span:
            return n, least
    return symbols - 1, least


@compiled
def _solve(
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
    """Solve into zeros for a pack of sides that lie in a range of symbols; give the new range."""
    m, width, step, span, symbols = band
    for _ in range(rounds):
        for i in range(low * m, high * m):
            store(x, i * PACK, load(given, i * PACK) + spread(excess[i]) * load(x, i * PACK))
        n, calm = high if half else low, 0
        while n < high or (n < symbols and calm < span):
            power = spread(0.0)
            for j in range(m):
                here, at = (min(n, last) * m + j) * step, (n * m + j) * PACK
                value = load(x, at) * spread(factor[here].real)
                turned, power = times_j(value), power + value * value
                store(x, at, value)
                for d in range(1, width):
                    entry, ahead = factor[np.uint64(here + d)], at + d * PACK
                    left = load(x, ahead) - spread(entry.real) * value
                    store(x, ahead, left - spread(entry.imag) * turned)
            n += 1
            calm = calm + 1 if n > high and total(power).real + total(power).imag < faint else 0
        high, calm = n, 0
        for i in range(high * m, high * m + width):
            store(x, i * PACK, spread(0.0))
        while n > low or (n > 0 and calm < span):
            n, power = n - 1, spread(0.0)
            for j in range(m - 1, -1, -1):
                here, at = (min(n, last) * m + j) * step, (n * m + j) * PACK
                real, imag = load(x, at), spread(0.0)
                for d in range(width - 1, 0, -1):
                    entry, ahead = factor[np.uint64(here + d)], load(x, at + d * PACK)
                    real = real - spread(entry.real) * ahead
                    imag = imag + spread(entry.imag) * ahead
                value = (real + times_j(imag)) * spread(factor[here].real)
                power = power + value * value
                store(x, at, value)
            calm = calm + 1 if n < low and total(power).real + total(power).imag < faint else 0
        low = n
    return low, high


@compiled
def _inverse_diagonal(
    factor: Complex, band: Band, last: int, inverse: Complex, diagonal: Real
) -> None:
    """Takahashi's recursion: the band of the inverse follows from the factor, last row first.

    Only a band's worth of the inverse is kept, by columns, in a square that wraps around.
    """
    m, width, step, span, symbols = band
    side = (width + PACK - 1) // PACK * PACK
    for place in range(0, side * side, PACK):
        store(inverse, place, spread(0.0))
    n, new, calm = symbols, 0, 0
    while n:
        n, calm = n - 1, calm + 1
        for j in range(m - 1, -1, -1):
            i, here, new = n * m + j, (min(n, last) * m + j) * step, (new if new else side) - 1
            root, below = factor[here].real, min(width, symbols * m - i)
            for start in range(0, side, PACK):
                real = imag = spread(0.0)
                for d in range(below - 1, 0, -1):
                    place = new + d - side if new + d >= side else new + d
                    entry, column = factor[np.uint64(here + d)], load(inverse, place * side + start)
                    real = real + spread(entry.real) * column
                    imag = imag + spread(entry.imag) * column
                store(inverse, new * side + start, (real + times_j(imag)) * spread(-root))
            own = root
            for d in range(1, below):
                place = new + d - side if new + d >= side else new + d
                entry, value = factor[here + d], inverse[new * side + place]
                own -= entry.real * value.real + entry.imag * value.imag
            for place in range(side):
                inverse[place * side + new] = inverse[new * side + place].conjugate()
            inverse[new * side + new] = diagonal[i] = own * root
            if n == symbols - 1 or abs(diagonal[i] - diagonal[i + m]) > SAME_INVERSE * diagonal[i]:
                calm = 0
        if calm > span and n > last:  # It has converged, and stays so for as long as the factor.
            for i in range(n * m - 1, last * m - 1, -1):
                diagonal[i] = diagonal[i + m]
            n = last
