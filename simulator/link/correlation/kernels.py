"""The compiled loops behind ``coupling`` for each path alone; multipath.py sums many.

A path that arrives n + f chips after a finger, with 0 <= f < 1, correlates as (1 - f) times the
entry at shift n plus f times the entry at n + 1. Where subcarriers leak it adds the leakage
entry at n less that at n + 1. ``Found`` holds the arrays of a ``Taps``.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.link.jit import compiled

# The filters' and the arrivals' offsets [frame, user], the period, the code length and the reach.
Timing = tuple[Real, Real, int, int, int]
Found = tuple[Complex, Integers, NDArray[np.int32], NDArray[np.int32], Complex]


@compiled
def one_path(
    slots: Integers,
    planes: Complex,
    codes: Integers,
    timing: Timing,
    filters: Complex,
    gains: Complex,
    found: Found,
) -> None:
    """One path, one gain for all subcarriers, and a table: two look-ups a tap."""
    origins, offsets, period, length, reach = timing
    own, starts, users, lags, values = found
    (frames, outputs), antennas = own.shape, gains.shape[2]

    # For each whole difference of offsets, the lags that meet a plane with anything in it.
    widest = period + 1 if period < 2 * length else 0
    live = np.ones(2 * widest + 1, np.bool_)
    for whole in range(-widest, widest + 1):
        live[whole + widest] = widest == 0
        for lag in range(-reach, reach + 1):
            shift = whole + lag * period
            if -length <= shift < length and slots[shift + length] + slots[shift + length + 1]:
                live[whole + widest] = True

    count = 0
    for frame in range(frames):
        for j in range(outputs):
            weight = filters[frame, j, 0, 0, 0].conjugate()
            a, origin = codes[frame, j], origins[frame, j]
            for k in range(codes.shape[1]):
                late = offsets[frame, k] - origin
                whole = math.floor(late)
                if -widest <= whole <= widest and not live[whole + widest]:
                    continue
                part, b = late - whole, codes[frame, k]
                for lag in range(-reach, reach + 1):
                    shift = whole + lag * period + length
                    if not 0 <= shift < 2 * length:
                        continue
                    entry = planes[slots[shift], a, b, 0]
                    if part:
                        entry += part * (planes[slots[shift + 1], a, b, 0] - entry)
                    if entry == 0:
                        continue
                    value = entry * weight * gains[frame, k, 0, 0, 0]
                    for antenna in range(1, antennas):
                        other = filters[frame, j, antenna, 0, 0].conjugate()
                        value += entry * other * gains[frame, k, antenna, 0, 0]
                    if k == j and lag == 0:
                        own[frame, j] = value
                    else:
                        users[count], lags[count], values[count] = k, lag, value
                        count += 1
            starts[frame * outputs + j + 1] = count


@compiled
def rotate(gains: Complex, offsets: Real, paths: Real, bands: int, out: Complex) -> None:
    """Fill ``out`` with the gains on each subcarrier, with the rotation that the delay gives it.

    Args:
        out: ``[frame, user, antenna, path, width]``, with zeros after the ``bands`` subcarriers.
    """
    frames, users, antennas, count, given = gains.shape
    by_path = np.empty(count, np.complex128)
    for p in range(count):
        by_path[p] = _turn(paths[p])
    for frame in range(frames):
        for k in range(users):
            by_user = _turn(offsets[frame, k])
            for antenna in range(antennas):
                for p in range(count):
                    step, rotation = by_user * by_path[p], 1 + 0j
                    for m in range(bands):
                        gain = gains[frame, k, antenna, p, min(m, given - 1)]
                        out[frame, k, antenna, p, m] = gain * rotation
                        rotation *= step
                    for m in range(bands, out.shape[4]):
                        out[frame, k, antenna, p, m] = 0


@compiled
def _turn(delay: float) -> complex:
    angle = -2 * math.pi * (delay - math.floor(delay + 0.5))
    return complex(math.cos(angle), math.sin(angle))
