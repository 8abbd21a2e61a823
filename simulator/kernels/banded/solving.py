"""The compiled loop behind ``Factored``: it factors one frame at a time, and solves with it."""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.banded.cholesky import (
    coupled_groups,
    factor_group,
    scaled,
    substitute,
    takahashi,
)
from simulator.kernels.jit import njit
from simulator.kernels.packs import PACK, broadcast, store
from simulator.kernels.sums import BLOCK

DECAYED = 1e-30  # A solution has died away at this share of its right side's power.


# The loading to solve under, the passes that take out the excess, and whether to apply only the
# inverse of the factor's adjoint.
Method = tuple[float, int, bool]


# The least pivots, the inverse's diagonal, the solutions and the inverse's rows at the probes.
Found = tuple[Real, Real, Complex, Complex]


@njit
def factor_and_solve(
    gram: Complex,
    energy: Real,
    loading: Real,
    right: Complex,
    probes: Integers,
    method: Method,
    found: Found,
) -> None:
    """Factor each frame's loaded Gram matrix, and fill those of ``found`` that are not empty.

    Args:
        gram: ``[frame, symbol or 1, user, user, lag]``.
        energy, loading: ``[frame, user, symbol or 1]``, its diagonal and what is added to that. A
            loading that is too small to factor with is raised in place.
        right: ``[frame, side, user, symbol]``, the right-hand sides.
        probes: ``[frame]``, the symbol whose rows of the inverse are wanted, or empty.
    """
    target, passes, half = method
    pivots, diagonal, solved, rows = found
    frames, sides, users, symbols = right.shape
    still = gram.shape[1] == 1 and loading.shape[2] == 1
    widest = min(gram.shape[4] // 2 + 1, symbols) * users + BLOCK + PACK
    longest = symbols * users + widest
    factor = np.empty(longest * widest, np.complex128)
    inverse = np.zeros(widest**2, np.complex128)
    sums = (
        np.zeros(widest, np.complex128),
        np.zeros(2 * widest, np.int64),
        np.zeros(widest, np.complex128),
    )
    given = np.zeros(longest * PACK, np.complex128)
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
        for group in range(coupled_groups(gram[frame], lags, order, sizes, widths)):
            m = sizes[group]
            width = min(widths[group], sizes[group] * symbols)
            members = order[first : first + m]
            first = first + m
            zeros = min(width + -width % PACK, BLOCK)  # After a column, for the sums to overhang.
            band = m, width, (width + 2) // PACK * PACK + zeros, (width + m - 2) // m, symbols
            while True:
                excessive = False
                for j in range(m):
                    root = over = 0.0
                    for n in range(symbols + band[3]):
                        if n < loading.shape[2]:
                            added = loading[frame, members[j], n]
                            root = 1 / math.sqrt(energy[frame, members[j], n] + added)
                            over = (added - target) * root**2
                            excessive |= over != 0
                        scale[n * m + j] = root
                        excess[n * m + j] = over
                last, least = factor_group(gram[frame], members, scale, band, still, factor, sums)
                if not least <= 0:
                    break
                for j in range(m):  # Paths that nearly cancel leave more rounding than usual.
                    for n in range(loading.shape[2]):
                        loading[frame, members[j], n] *= 10
            pivots[frame] = min(pivots[frame], least)
            rounds = 1 + passes * excessive

            if len(diagonal):
                takahashi(factor, band, last, inverse, unscaled, sums)
                for j in range(m):
                    for n in range(symbols):
                        diagonal[frame, members[j], n] = unscaled[n * m + j] * scale[n * m + j] ** 2

            side = 0
            while side < sides:  # A pack of sides at once, without those that are all zero.
                count = 0
                low = symbols
                high = -symbols
                weakest = math.inf
                while side < sides and count < PACK:
                    peak = 0.0
                    for j in range(m):
                        for n in range(symbols):
                            i = n * m + j
                            value = scaled(
                                right[frame, side, members[j], n], 1.0 if half else scale[i]
                            )
                            given[i * PACK + count] = value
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
                faint = DECAYED * weakest**2
                low, high = substitute(
                    factor, band, last, given, excess, rounds, half, faint, low, high, x
                )
                for lane in range(count):
                    for j in range(m):
                        for n in range(low, high):
                            value = scaled(x[(n * m + j) * PACK + lane], scale[n * m + j])
                            solved[frame, lanes[lane], members[j], n] = value
                for i in range(low * m, high * m):
                    store(given, i * PACK, broadcast(0.0))
                    store(x, i * PACK, broadcast(0.0))

            for start in range(0, m if len(probes) else 0, PACK):
                probe = probes[frame]
                count = min(PACK, m - start)
                for lane in range(count):
                    given[(probe * m + start + lane) * PACK + lane] = 1
                low, high = substitute(
                    factor, band, last, given, excess, rounds, half, DECAYED, probe, probe + 1, x
                )
                for lane in range(count):
                    user = members[start + lane]
                    root = scale[probe * m + start + lane]
                    given[(probe * m + start + lane) * PACK + lane] = 0
                    for j in range(m):
                        for n in range(low, high):
                            value = scaled(x[(n * m + j) * PACK + lane], root * scale[n * m + j])
                            rows[frame, user, members[j], n] = value.conjugate()
                for i in range(low * m, high * m):
                    store(x, i * PACK, broadcast(0.0))
