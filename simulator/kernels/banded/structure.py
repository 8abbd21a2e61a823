"""Which entries of a frame's Gram matrix matter: its groups of users, and the shape of each band.

Users that no chain of couplings joins are separate problems, so each group is factored by itself.
Row ``n * size + j`` of a group's matrix is symbol n of its j-th member. ``size`` is the number of
members, rounded up to whole packs with rows that couple to nothing.
"""

import math

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK


@njit_inline
def stored_row(symbol: int, rows: int, symbols: int) -> int:
    """Which of an array's ``rows`` serves a ``symbol``, in a frame of so many ``symbols``.

    If there are fewer rows than symbols, the middle row stands for all those in the middle.
    """
    return max(min(symbol, rows // 2), min(symbol + rows - symbols, rows - 1))


@njit_no_alloc
def find_peaks(gram: Complex, zero_lag: int, energy: Real, inverse: Real, peaks: Real) -> None:
    """Find how strongly each pair of users couples at each lag.

    Args:
        gram: ``[row, user, user * lags + lag]``, of one frame.
        zero_lag: The index of lag 0 among the lags.
        energy: ``[user, row]``, its diagonal.
        inverse: Work space, ``[user, row + lag]``.
        peaks: ``[user, user, lag]`` for the lags from 0 on. It is filled with the largest squared
            magnitude at any symbol, over the two symbols' energies.
    """
    users, _, count = peaks.shape
    lags = gram.shape[2] // users
    for j in range(users):
        for n in range(inverse.shape[1]):
            inverse[j, n] = 1 / energy[j, min(n, energy.shape[1] - 1)]
        for k in range(users):
            for lag in range(count):
                peaks[j, k, lag] = 0
    for n in range(len(gram)):
        for j in range(users):
            own = inverse[j, n]
            for lag in range(count):
                line = gram[n, j, zero_lag + lag :]
                later = inverse[:, n + lag]
                for k in range(users):
                    value = line[k * lags]
                    share = (value.real * value.real + value.imag * value.imag) * own * later[k]
                    peaks[j, k, lag] = max(peaks[j, k, lag], share)


@njit_no_alloc
def next_group(peaks: Real, order: Integers, first: int, lags: Integers) -> int:
    """Move the members of the next group to ``order[first:end]``, and return ``end``.

    Groups of fewer than a pack of users are joined. A late user overlaps the next symbols of early
    ones. Each group is therefore sorted by the lags that a user has to the others, less theirs to
    it. That is the order of the delays, and it halves the band.

    Args:
        peaks: As ``find_peaks`` leaves them.
        order: ``[user]``. It is filled when ``first`` is 0.
        first: How many users the earlier groups have.
        lags: Work space, ``[user + 1, user]``. It keeps each pair's largest lag, or -1 for none,
            and in its last row the keys of the sort.
    """
    users = len(order)
    for j in range(0 if first else users):
        order[j] = j
        lags[users, j] = 0
        for k in range(users):
            lag = peaks.shape[2] - 1
            while lag >= 0 and peaks[j, k, lag] == 0:
                lag -= 1
            lags[j, k] = lag
    here = first
    end = first
    while here < end or end < min(first + PACK, users):
        end = max(end, here + 1)
        j = order[here]
        for index in range(users):  # Gather all who couple with this member.
            k = order[index]
            lags[users, j] += lags[j, k] - lags[k, j]
            if index >= end and max(lags[j, k], lags[k, j]) >= 0:
                order[index] = order[end]
                order[end] = k
                end += 1
        index = here  # Sort by insertion.
        while index > first and lags[users, order[index - 1]] > lags[users, j]:
            order[index] = order[index - 1]
            order[index - 1] = j
            index -= 1
        here += 1
    return end


@njit_no_alloc
def far_norm(peaks: Real, members: Integers, near: int) -> float:
    """A bound on the norm of the lags beyond ``near``, in the matrix with a unit diagonal.

    It is twice the sum of the Frobenius norms of those lags' ``peaks`` among the ``members``.
    """
    norm = 0.0
    for lag in range(near + 1, peaks.shape[2]):
        squares = 0.0
        for j in members:
            for k in members:
                squares += peaks[j, k, lag]
        norm += 2 * math.sqrt(squares)
    return norm


@njit_no_alloc
def outline(peaks: Real, members: Integers, size: int, near: int, extents: Integers) -> int:
    """Find how far the band extends from each tile on its diagonal, and return the widest extent.

    Args:
        peaks: As ``find_peaks`` leaves them.
        members: The group's users, in the order of its rows.
        size: The rows of one symbol.
        near: The largest lag that is kept.
        extents: ``[2, tile]``, for the tiles of ``near + 1`` symbols. The first row is filled with
            the columns from the tile's first to the band's end, and the second with the rows of
            the band above the tile.
    """
    tiles = size // PACK
    end = 0
    widest = 0
    for _ in range(2):  # A row of the factor extends as far as any before it, also a symbol back.
        end -= size
        for j in range(len(members)):
            column = j
            for lag in range(near + 1):
                for k in range(len(members) - 1, max(end - lag * size, 0) - 1, -1):
                    if peaks[members[j], members[k], lag] != 0:
                        column = max(column, lag * size + k)
                        break
            end = max(end, column // PACK * PACK + PACK)
            extents[0, j // PACK] = end - j // PACK * PACK
            widest = max(widest, extents[0, j // PACK])
    for tile in range(tiles):
        above = 0
        while extents[0, (tile - above // PACK - 1) % tiles] > above + PACK:
            above += PACK
        for symbol in range(near + 1):
            extents[1, symbol * tiles + tile] = above
    return widest
