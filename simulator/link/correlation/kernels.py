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

    # For each whole difference of offsets, the range of the lags that meet a plane with anything in
    # it. The last place stands for all other differences.
    widest = period + 1 if period < 2 * length else 0
    firsts, ends = np.full(2 * widest + 2, -reach), np.full(2 * widest + 2, reach + 1)
    for place in range(2 * widest + 1):
        first, end = reach + 1, -reach
        for lag in range(-reach, reach + 1):
            shift = place - widest + lag * period + length
            if 0 <= shift < 2 * length and slots[shift] + slots[shift + 1]:
                first, end = min(first, lag), lag + 1
        firsts[place], ends[place] = first, end

    # The pairs that meet are listed first, as a branch on their delays could not be predicted.
    count, pairs = 0, np.empty((outputs * codes.shape[1] + 1, 3), np.uint32)
    for frame in range(frames):
        met = np.uint64(0)
        for j in range(outputs):
            for k in range(codes.shape[1]):
                whole = math.floor(offsets[frame, k] - origins[frame, j])
                at = min(np.uint64(whole + widest), np.uint64(2 * widest + 1))
                pairs[met, 0], pairs[met, 1], pairs[met, 2] = j, k, at
                met += np.uint64((firsts[at] < ends[at]) | (k == j))  # Each output has some pair.
        for pair in range(met):
            output, user, at = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
            late = offsets[frame, user] - origins[frame, output]
            whole, gain = math.floor(late), 0j
            part, a, b = (
                late - np.floor(late),
                np.uint64(codes[frame, output]),
                np.uint64(codes[frame, user]),
            )
            for antenna in range(antennas):
                weight = filters[frame, output, antenna, 0, 0].conjugate()
                gain += weight * gains[frame, user, antenna, 0, 0]
            for lag in range(firsts[at], ends[at]):
                shift = whole + lag * period + length
                if not 0 <= shift < 2 * length:
                    continue
                entry = planes[slots[shift], a, b, 0]
                if part:
                    entry += part * (planes[slots[shift + 1], a, b, 0] - entry)
                if user == output and lag == 0:
                    own[frame, output] = entry * gain
                elif entry != 0:
                    users[count], lags[count], values[count] = user, lag, entry * gain
                    count += 1
            starts[frame * outputs + output + 1] = count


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
