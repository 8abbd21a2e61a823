"""The impulse response from one user's chips to another's RAKE filter, at whole shifts.

It is the sum over all pairs of a finger and a path. For a few paths, ``sum_pairs`` does just that.
For many, profile.py is quicker.

Gains are ``[frame, user, antenna, path, width]``, where the width is 1, or the bands with zeros up
to whole packs. An impulse response is flat, ``[direct or leaked, step, width]``. For a *margin* of
the last path's delay rounded up, it has 2 margin + 2 steps and a spare pack of them, and step
``margin`` is the whole part of the users' offset.
"""

import math

from simulator.arrays import Complex, Real
from simulator.kernels.jit import njit_inline
from simulator.kernels.packs import (
    PACK,
    broadcast,
    imags,
    load,
    reals,
    store,
    times_j,
)


@njit_inline
def sum_pairs(
    impulse: Complex,
    filters: Complex,
    seen: int,
    gains: Complex,
    sent: int,
    paths: Real,
    late: float,
    margin: int,
) -> None:
    """Fill ``impulse`` from every pair of a finger and a path.

    Args:
        seen, sent: The flat indices of the two users' first gains.
        late: The fraction of a chip in their offset.
    """
    _, _, antennas, count, width = gains.shape
    leak = len(impulse) // 2
    for at in range(0, (2 * margin + 2) * width, PACK):
        store(impulse, at, broadcast(0.0))
        store(impulse, leak + at, broadcast(0.0))
    for p in range(count):
        for q in range(count):
            apart = late + (paths[q] - paths[p])
            whole = min(math.floor(apart), margin)
            at = (whole + margin) * width
            part = apart - whole
            if width == 1:
                one = 0j
                for ray in range(0, antennas * count, count):
                    one += filters.flat[seen + ray + p].conjugate() * gains.flat[sent + ray + q]
                impulse[at] += one * (1 - part)
                impulse[at + 1] += one * part
                continue
            for m in range(0, width, PACK):
                four = broadcast(0.0)
                here = at + m
                for ray in range(0, antennas * count, count):
                    weight = load(filters, seen + (ray + p) * width + m)
                    gain = load(gains, sent + (ray + q) * width + m)
                    four = four + reals(weight) * gain - times_j(imags(weight) * gain)
                store(impulse, here, load(impulse, here) + broadcast(1 - part) * four)
                store(impulse, here + width, load(impulse, here + width) + broadcast(part) * four)
                here += leak
                store(impulse, here, load(impulse, here) + four)
                store(impulse, here + width, load(impulse, here + width) - four)
