"""The compiled loops behind ``Factored``: group the users, factor, substitute and invert.

Users that no chain of couplings joins are separate problems, so each group of a frame is factored
by itself as L L^H, after it has been scaled to a unit diagonal. The work arrays are flat:

- Row ``n * size + j`` is symbol n of the group's j-th user, where ``size`` counts its users.
- Column i of L starts at ``factor[i * step]``. It holds 1 / L[i, i], then L[i + d, i] for d from 1
  to ``width - 1``, and then zeros.
- ``PACK`` right-hand sides are solved side by side, with row i of each at ``i * PACK + lane``.

A static channel's matrix repeats along the band, so its factor converges. Once the columns of
successive symbols agree to rounding, those of that symbol, ``last``, serve the rest of the frame.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, times_j, total
from simulator.kernels.sums import BLOCK, sum_rows

SAME_COLUMNS = 4e-16  # The factor has converged when no entry changes by more than this.
SAME_INVERSE = 1e-14  # So has the inverse's diagonal, at this relative change.
DECAYED = 1e-30  # A solution has died away at this share of its right-hand side's power.

# The shape of a group's matrix, as (size, width, step, span, symbols): its users, the entries of a
# column from the diagonal down, the distance between stored columns, the later symbols that a
# column reaches, and the symbols in the frame.
Band = tuple[int, int, int, int, int]
# Work space for ``sum_rows``: the weights of some columns, their flat offsets, and their sum.
Sums = tuple[Complex, Integers, Complex]


@njit
def factor_and_solve(
    gram: Complex,
    energy: Real,
    loading: Real,
    right: Complex,
    probes: Integers,
    method: tuple[float, int, bool],
    results: tuple[Real, Real, Complex, Complex],
) -> None:
    """Factor each frame's loaded Gram matrix, and solve with the factor.

    Args:
        gram: ``[frame, symbol or 1, user, user, lag]``, with lag 0 in the middle.
        energy: ``[frame, user, symbol or 1]``, its diagonal.
        loading: What is added to the diagonal, in the shape of ``energy``. A loading that is too
            small to factor with is raised in place.
        right: ``[frame, side, user, symbol]``, the right-hand sides.
        probes: ``[frame]``, the symbol whose rows of the inverse are wanted, or empty.
        method: ``target``, the loading under which the solutions are wanted; ``passes``, the
            rounds of refinement that take out the excess over it; and ``adjoint_only``, whether to
            solve with L^H alone, which turns white noise into noise of the inverse's covariance.
        results: The arrays to fill. ``pivots``, ``[frame]``, gets the least squared pivot.
            ``diagonal``, ``[frame, user, symbol]`` or empty, gets the inverse's. ``solved``, in
            the shape of ``right``, gets the solutions, and ``rows``, ``[frame, user, user,
            symbol]``, the inverse's rows at the probes. The last two must start as zeros.
    """
    target, passes, adjoint_only = method
    pivots, diagonal, solved, rows = results
    frames, sides, users, symbols = right.shape
    static = gram.shape[1] == 1 and loading.shape[2] == 1
    widest = min(gram.shape[4] // 2 + 1, symbols) * users + BLOCK + PACK
    longest = symbols * users + widest
    factor = np.empty(longest * widest, np.complex128)
    inverse = np.zeros(widest**2, np.complex128)
    sums = (
        np.zeros(widest, np.complex128),
        np.zeros(2 * widest, np.int64),
        np.zeros(widest, np.complex128),
    )
    packed = np.zeros(longest * PACK, np.complex128)
    x = np.zeros(longest * PACK, np.complex128)
    scale = np.zeros(longest)
    excess = np.zeros(longest)
    unscaled = np.zeros(longest)
    order, sizes, widths = np.zeros((3, users), np.int64)
    lags = np.zeros((users + 1, users), np.int64)
    lanes = np.zeros(PACK, np.int64)
    for frame in range(frames):
        first = 0
        pivots[frame] = 1.0
        for group in range(_coupled_groups(gram[frame], lags, order, sizes, widths)):
            size = sizes[group]
            width = min(widths[group], sizes[group] * symbols)
            members = order[first : first + size]
            first = first + size
            zeros = min(width + -width % PACK, BLOCK)  # After a column, for the sums to overhang.
            band = (
                size,
                width,
                (width + 2) // PACK * PACK + zeros,
                (width + size - 2) // size,
                symbols,
            )
            while True:  # Until the loading is large enough to factor with.
                excessive = False
                for j in range(size):
                    root = 0.0
                    surplus = 0.0
                    for n in range(symbols + band[3]):
                        if n < loading.shape[2]:
                            added = loading[frame, members[j], n]
                            root = 1 / math.sqrt(energy[frame, members[j], n] + added)
                            surplus = (added - target) * root**2
                            excessive |= surplus != 0
                        scale[n * size + j] = root
                        excess[n * size + j] = surplus
                last, least = _factor_group(gram[frame], members, scale, band, static, factor, sums)
                if not least <= 0:
                    break
                for j in range(size):  # Paths that nearly cancel leave more rounding than usual.
                    for n in range(loading.shape[2]):
                        loading[frame, members[j], n] *= 10
            pivots[frame] = min(pivots[frame], least)
            rounds = 1 + passes * excessive

            if len(diagonal):
                _takahashi(factor, band, last, inverse, unscaled, sums)
                for j in range(size):
                    for n in range(symbols):
                        diagonal[frame, members[j], n] = (
                            unscaled[n * size + j] * scale[n * size + j] ** 2
                        )

            side = 0
            while side < sides:  # A pack of sides at once, without those that are all zero.
                count = 0
                low = symbols
                high = -symbols
                weakest = math.inf
                while side < sides and count < PACK:
                    peak = 0.0
                    for j in range(size):
                        for n in range(symbols):
                            i = n * size + j
                            value = _scaled(
                                right[frame, side, members[j], n], 1.0 if adjoint_only else scale[i]
                            )
                            packed[i * PACK + count] = value
                            if value != 0:
                                peak = max(peak, abs(value.real) + abs(value.imag))
                                low = min(low, n)
                                high = max(high, n + 1)
                    lanes[count] = side
                    count = count + (peak != 0)
                    side = side + 1
                    weakest = min(weakest, peak) if peak else weakest
                if not count:
                    break
                negligible = DECAYED * weakest**2
                low, high = _substitute(
                    factor,
                    band,
                    last,
                    packed,
                    excess,
                    rounds,
                    adjoint_only,
                    negligible,
                    low,
                    high,
                    x,
                )
                for lane in range(count):
                    for j in range(size):
                        for n in range(low, high):
                            value = _scaled(x[(n * size + j) * PACK + lane], scale[n * size + j])
                            solved[frame, lanes[lane], members[j], n] = value
                for i in range(low * size, high * size):
                    store(packed, i * PACK, broadcast(0.0))
                    store(x, i * PACK, broadcast(0.0))

            # A row of the inverse is the conjugate of the solution for a unit vector.
            for start in range(0, size if len(probes) else 0, PACK):
                probe = probes[frame]
                count = min(PACK, size - start)
                for lane in range(count):
                    packed[(probe * size + start + lane) * PACK + lane] = 1
                low, high = _substitute(
                    factor,
                    band,
                    last,
                    packed,
                    excess,
                    rounds,
                    adjoint_only,
                    DECAYED,
                    probe,
                    probe + 1,
                    x,
                )
                for lane in range(count):
                    user = members[start + lane]
                    root = scale[probe * size + start + lane]
                    packed[(probe * size + start + lane) * PACK + lane] = 0
                    for j in range(size):
                        for n in range(low, high):
                            value = _scaled(
                                x[(n * size + j) * PACK + lane], root * scale[n * size + j]
                            )
                            rows[frame, user, members[j], n] = value.conjugate()
                for i in range(low * size, high * size):
                    store(x, i * PACK, broadcast(0.0))


@njit_no_alloc
def _scaled(value: complex, factor: float) -> complex:
    """The complex ``value`` times the real ``factor``, in two products and not four."""
    return complex(value.real * factor, value.imag * factor)


@njit_no_alloc
def _coupled_groups(
    gram: Complex, lags: Integers, order: Integers, sizes: Integers, widths: Integers
) -> int:
    """List the users group by group, and count the groups.

    A late user overlaps the next symbols of early ones. Each group is therefore sorted by the lags
    that a user has to the others, less theirs to it. That is the order of the delays, and it
    halves the band.

    Args:
        gram: ``[symbol or 1, user, user, lag]``, of one frame.
        lags: Work space, ``[user + 1, user]``. It gets each pair's largest lag, or -1 for none,
            and in its last row the keys of the sort.
        order: ``[user]``, filled with the users of each group in turn.
        sizes: ``[group]``, filled with the number of users in each.
        widths: ``[group]``, filled with the width of each one's band.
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
    first = 0
    groups = 0
    while first < users:
        here = first
        end = first + 1
        while here < end:  # Gather all who couple with a member of the group so far.
            j = order[here]
            here = here + 1
            for index in range(end, users):
                k = order[index]
                if lags[j, k] >= 0 or lags[k, j] >= 0:
                    order[index] = order[end]
                    order[end] = k
                    end = end + 1
        for a in range(first, end):  # Sort by insertion.
            j = order[a]
            for b in range(first, end):
                lags[users, j] += lags[j, order[b]] - lags[order[b], j]
            index = a
            while index > first and lags[users, order[index - 1]] > lags[users, j]:
                order[index] = order[index - 1]
                order[index - 1] = j
                index = index - 1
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
def _factor_group(
    gram: Complex,
    members: Integers,
    scale: Real,
    band: Band,
    static: bool,
    factor: Complex,
    sums: Sums,
) -> tuple[int, float]:
    """Fill ``factor`` with the Cholesky factor for the users ``members`` of one frame.

    Args:
        gram: ``[symbol or 1, user, user, lag]``.
        members: ``[size]``, the group's users, in the order of its rows.
        scale: ``[row]``, one over the root of the loaded diagonal.
        band: The shape of the group's matrix.
        static: Whether every symbol has the same rows, so that the factor may converge.
        factor: The flat columns of L, to be filled.
        sums: Work space.

    Returns:
        The last symbol with columns of its own, and the least squared pivot: 0 on failure.
    """
    size, width, step, span, symbols = band
    weights, offsets, block = sums
    reach = gram.shape[3] // 2
    least = 1.0
    converged = 0
    for n in range(symbols):
        row = min(n, len(gram) - 1)
        change = 0.0 if n else 1.0
        for j in range(size):
            i = n * size + j
            here = i * step
            for d in range(0, step, PACK):
                store(factor, here + d, broadcast(0.0))
            factor[here] = 1
            for lag in range(min(reach, span) + 1):
                for k in range(0 if lag else j + 1, min(size, width + j - lag * size)):
                    value = gram[row, members[j], members[k], reach + lag]
                    d = lag * size + k - j
                    factor[here + d] = _scaled(value.conjugate(), scale[i] * scale[i + d])
            root = 0.0
            before = min(width - 1, i)
            for d in range(before, 0, -1):  # The newest column comes last, when it is ready.
                offsets[before - d] = here - d * step + d
                weights[before - d] = factor[np.uint64(here - d * step + d)].conjugate()
            for start in range(0, min(width, symbols * size - i), PACK):
                if start % BLOCK == 0:
                    first = max(before + 1 + start - width, 0)
                    sum_rows(block, 0, factor, start, weights[first:], offsets[first:before])
                store(factor, here + start, load(factor, here + start) - load(block, start % BLOCK))
                if not start:
                    if factor[here].real <= 0:
                        return 0, 0.0
                    least = min(least, factor[here].real)
                    root = 1 / math.sqrt(factor[here].real)
                store(factor, here + start, load(factor, here + start) * broadcast(root))
            factor[here] = root
            if static and change <= SAME_COLUMNS:
                change = max(change, abs(1 / root - 1 / factor[here - size * step].real))
                for d in range(1, width):
                    difference = factor[here + d] - factor[here - size * step + d]
                    change = max(change, abs(difference.real), abs(difference.imag))
        converged = converged + 1 if change <= SAME_COLUMNS else 0
        if static and converged >= span:
            return n, least
    return symbols - 1, least


@njit_no_alloc
def _substitute(
    factor: Complex,
    band: Band,
    last: int,
    packed: Complex,
    excess: Real,
    rounds: int,
    adjoint_only: bool,
    negligible: float,
    low: int,
    high: int,
    x: Complex,
) -> tuple[int, int]:
    """Solve L L^H x = b for a pack of right-hand sides, by forward and then back substitution.

    Args:
        factor: The flat columns of L.
        band: The shape of the group's matrix.
        last: The last symbol with columns of its own.
        packed: b, as flat ``[row, lane]``.
        excess: ``[row]``, the scaled loading beyond that under which the solution is wanted.
        rounds: How often to solve. Each further round adds ``excess`` times x to b.
        adjoint_only: Whether to leave out the forward substitution, and solve L^H x = b.
        negligible: The power in a symbol below which the solution is not followed further.
        low: The first symbol at which b is not zero.
        high: One past the last such symbol.
        x: Flat ``[row, lane]``, zeros that are replaced by the solutions.

    Returns:
        ``low`` and ``high`` for x.
    """
    size, width, step, span, symbols = band
    for _ in range(rounds):
        for i in range(low * size, high * size):
            store(x, i * PACK, load(packed, i * PACK) + broadcast(excess[i]) * load(x, i * PACK))
        n = high if adjoint_only else low
        converged = 0
        while n < high or (n < symbols and converged < span):
            power = broadcast(0.0)
            for j in range(size):
                here = (min(n, last) * size + j) * step
                at = (n * size + j) * PACK
                value = load(x, at) * broadcast(factor[here].real)
                rotated = times_j(value)
                power = power + value * value
                store(x, at, value)
                for d in range(1, width):
                    entry = factor[np.uint64(here + d)]
                    ahead = at + d * PACK
                    left = load(x, ahead) - broadcast(entry.real) * value
                    store(x, ahead, left - broadcast(entry.imag) * rotated)
            n += 1
            converged = (
                converged + 1
                if n > high and total(power).real + total(power).imag < negligible
                else 0
            )
        high = n
        converged = 0
        for i in range(high * size, high * size + width):
            store(x, i * PACK, broadcast(0.0))
        while n > low or (n > 0 and converged < span):
            n = n - 1
            power = broadcast(0.0)
            for j in range(size - 1, -1, -1):
                here = (min(n, last) * size + j) * step
                at = (n * size + j) * PACK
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
            converged = (
                converged + 1
                if n < low and total(power).real + total(power).imag < negligible
                else 0
            )
        low = n
    return low, high


@njit_no_alloc
def _takahashi(
    factor: Complex, band: Band, last: int, inverse: Complex, diagonal: Real, sums: Sums
) -> None:
    """Takahashi's recursion: the band of the inverse follows from the factor, last row first.

    Args:
        factor: The flat columns of L.
        band: The shape of the group's matrix.
        last: The last symbol with columns of its own.
        inverse: Work space for the latest ``width`` rows and columns of the inverse, which are all
            that the recursion needs. It is a flat square whose indices wrap around.
        diagonal: ``[row]``, filled with the diagonal of the scaled matrix's inverse.
        sums: Work space.
    """
    size, width, step, span, symbols = band
    side = (width + PACK - 1) // PACK * PACK
    for index in range(0, side * side, PACK):
        store(inverse, index, broadcast(0.0))
    _, offsets, column = sums
    for index in range(side):
        offsets[index] = offsets[side + index] = index * side
    n = symbols
    new = 0
    converged = 0
    while n:
        n = n - 1
        converged = converged + 1
        for j in range(size - 1, -1, -1):
            i = n * size + j
            here = (min(n, last) * size + j) * step
            new = (new if new else side) - 1
            root = factor[here].real
            below = min(width, symbols * size - i)
            entries = factor[here + 1 :]
            columns = offsets[new + 1 : new + below]
            for start in range(0 if new + below > side else new // PACK * PACK, side, BLOCK):
                sum_rows(column, start, inverse, start, entries, columns)
            own = root
            for d in range(1, below):
                index = new + d - side if new + d >= side else new + d
                entry = factor[here + d]
                value = _scaled(column[index], -root)
                inverse[new * side + index] = value
                inverse[index * side + new] = value.conjugate()
                own -= entry.real * value.real + entry.imag * value.imag
            inverse[new * side + new] = diagonal[i] = own * root
            if (
                n == symbols - 1
                or abs(diagonal[i] - diagonal[i + size]) > SAME_INVERSE * diagonal[i]
            ):
                converged = 0
        # Once it has converged, it stays so for as long as the factor does.
        if converged > span and n > last:
            for i in range(n * size - 1, last * size - 1, -1):
                diagonal[i] = diagonal[i + size]
            n = last
