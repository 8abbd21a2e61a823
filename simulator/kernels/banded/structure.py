"""Where the entries of a frame's Gram matrix lie: its groups of users, and the shape of each band.

Users that no chain of couplings joins are separate problems, so each group is factored by itself.
Row ``n * size + j`` of a group's matrix is symbol n of its j-th member. ``size`` is the number of
members, rounded up to whole packs with rows that couple to nothing.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK

# The columns of ``Groups.shapes``: a group's frame, its members, the rows of one symbol, the
# distance between the stored rows of its factor, and how many later symbols a row can reach.
FRAME, MEMBERS, SIZE, STRIDE, SPAN = range(5)


class Groups(NamedTuple):
    """The groups of some frames.

    Attributes:
        shapes: ``[group, 5]``, with the columns that are named above.
        members: ``[group, user]``, its users in the order of its rows. The last is repeated.
        widths: ``[group, tile]``, for each tile on the diagonal within one symbol, the columns from
            its first to the end of the band.
        heights: ``[group, tile]``, the rows of the band above that tile.
    """

    shapes: Integers
    members: Integers
    widths: Integers
    heights: Integers

    def part(self, first: int, end: int) -> "Groups":
        """Those from ``first`` up to ``end``."""
        return Groups(*(each[first:end] for each in self))


def stored_rows(rows: int, symbols: int, beyond: int) -> Integers:
    """``[symbol + beyond]``: which of an array's rows serves each symbol, also after the frame.

    If there are fewer rows than symbols, the middle row stands for all those in the middle.

    >>> stored_rows(3, 6, 1)
    array([0, 1, 1, 1, 1, 2, 2])
    """
    each = np.arange(symbols + beyond)
    return np.maximum(np.minimum(each, rows // 2), np.minimum(each + rows - symbols, rows - 1))


def find_groups(gram: Complex, zero_lag: int, reach: int) -> Groups:
    """The groups of ``[frame, row, user, user, lag]``, from its lags between 0 and ``reach``."""
    frames, rows, users = gram.shape[:3]
    size = users + -users % PACK
    most = frames * size // PACK
    bits = gram.view(np.int64)
    groups = Groups(
        shapes=np.empty((most, 5), np.int64),
        members=np.empty((most, size), np.int64),
        widths=np.empty((most, size // PACK), np.int64),
        heights=np.empty((most, size // PACK), np.int64),
    )
    lags = np.empty((frames, users, users), np.int64)
    anywhere = bits[:, 0] if rows == 1 else np.bitwise_or.reduce(bits, axis=1)
    _largest_lags(anywhere, zero_lag, reach, lags)
    count = _join(lags, np.empty(users, np.int64), np.empty(users, np.int64), *groups[:2])
    groups = groups.part(0, count)
    _outline(lags, *groups)
    return groups


@njit_no_alloc
def _largest_lags(bits: Integers, zero_lag: int, reach: int, lags: Integers) -> None:
    """Find the largest lag at which each pair of users couples.

    Args:
        bits: ``[frame, user, user, 2 * lag + part]``, the bits that are set in any row.
        zero_lag: The index of lag 0 among the lags.
        reach: The largest lag that counts.
        lags: ``[frame, user, user]``, filled with those lags, or with -1 for none.
    """
    for frame in range(len(lags)):
        for j in range(lags.shape[1]):
            for k in range(lags.shape[1]):
                pair = bits[frame, j, k]
                lag = reach
                at = 2 * (zero_lag + reach)
                while lag >= 0 and not (pair[at] | pair[at + 1]) << 1:  # A zero may have a sign.
                    lag -= 1
                    at -= 2
                lags[frame, j, k] = lag


@njit_no_alloc
def _join(
    lags: Integers, order: Integers, keys: Integers, shapes: Integers, members: Integers
) -> int:
    """List the members of each group, and count the groups.

    Groups of fewer than a pack of users are joined. A late user overlaps the next symbols of early
    ones. Each group is therefore sorted by the lags that a user has to the others, less theirs to
    it. That is the order of the delays, and it halves the band.

    Args:
        lags: As ``_largest_lags`` leaves them.
        order: Work space, ``[user]``, for the users of one group after another.
        keys: Work space, ``[user]``, for the keys of the sort.
        shapes: As in ``Groups``. The first three columns are filled.
        members: As in ``Groups``, to be filled.
    """
    users = len(order)
    count = 0
    for frame in range(len(lags)):
        for j in range(users):
            order[j] = j
        first = 0
        end = 0
        for here in range(users):
            end = max(end, here + 1)
            j = order[here]
            key = 0
            for index in range(users):  # Gather all who couple with this member.
                k = order[index]
                key += lags[frame, j, k] - lags[frame, k, j]
                if index >= end and max(lags[frame, j, k], lags[frame, k, j]) >= 0:
                    order[index] = order[end]
                    order[end] = k
                    end += 1
            keys[j] = key
            index = here  # Sort by insertion.
            while index > first and keys[order[index - 1]] > key:
                order[index] = order[index - 1]
                index -= 1
            order[index] = j
            if end == here + 1 and end >= min(first + PACK, users):
                shapes[count, FRAME] = frame
                shapes[count, MEMBERS] = end - first
                shapes[count, SIZE] = (end - first + PACK - 1) // PACK * PACK
                for index in range(shapes[count, SIZE]):
                    members[count, index] = order[min(first + index, here)]
                first = end
                count += 1
    return count


@njit_no_alloc
def _outline(
    lags: Integers, shapes: Integers, members: Integers, widths: Integers, heights: Integers
) -> None:
    """Find how far each band extends from the tiles on its diagonal.

    Args:
        lags: As ``_largest_lags`` leaves them.
        shapes: As in ``Groups``. The last two columns are filled.
        members: As in ``Groups``.
        widths, heights: As in ``Groups``, to be filled.
    """
    for group in range(len(shapes)):
        size = shapes[group, SIZE]
        tiles = size // PACK
        end = 0
        for j in range(shapes[group, MEMBERS]):
            own = lags[shapes[group, FRAME], members[group, j]]
            column = j
            for k in range(shapes[group, MEMBERS]):
                column = max(column, own[members[group, k]] * size + k)
            end = max(end, column // PACK * PACK + PACK)
            widths[group, j // PACK] = end
        widest = 0
        for tile in range(tiles):  # A row of the factor extends as far as any before it.
            widths[group, tile] = max(widths[group, tile], end - size) - tile * PACK
            widest = max(widest, widths[group, tile])
        for tile in range(tiles):
            above = 0
            while widths[group, (tile - above // PACK - 1) % tiles] > above + PACK:
                above += PACK
            heights[group, tile] = above
        shapes[group, STRIDE] = (widest + PACK) | PACK  # Odd packs spread rows over the cache.
        shapes[group, SPAN] = (end - 1) // size
