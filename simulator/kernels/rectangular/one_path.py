"""The compiled loop behind coupling.py for a channel of one path; multipath.py sums many.

A path that arrives n + f chips after a finger, with 0 <= f < 1, correlates as (1 - f) times the
entry at shift n plus f times the entry at n + 1.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit
from simulator.kernels.rectangular.arguments import Timing
from simulator.kernels.taps import Taps


@njit
def one_path(
    slots: Integers,
    planes: Complex,
    codes: Integers,
    timing: Timing,
    filters: Complex,
    gains: Complex,
    found: Taps,
) -> None:
    """Fill ``found`` with the taps of one path that has one gain for all subcarriers.

    Args:
        slots, planes: Those of a ``Table`` with one layer.
        codes: ``[frame, user]``, places in that table.
        filters, gains: ``[frame, user, antenna, 1, 1]``, the fingers' weights and the true gains.
    """
    origins, offsets, period, length, reach = timing
    own, starts, users, lags, values = found
    frames, outputs = own.shape
    antennas = gains.shape[2]

    # For each whole difference of offsets, the range of the lags that meet a plane with anything in
    # it. The last place stands for all other differences.
    widest = period + 1 if period < 2 * length else 0
    firsts = np.full(2 * widest + 2, -reach)
    ends = np.full(2 * widest + 2, reach + 1)
    for place in range(2 * widest + 1):
        first = reach + 1
        end = -reach
        for lag in range(-reach, reach + 1):
            shift = place - widest + lag * period + length
            if 0 <= shift < 2 * length and slots[shift] + slots[shift + 1]:
                first = min(first, lag)
                end = lag + 1
        firsts[place] = first
        ends[place] = end

    # The pairs that meet are listed first, as a branch on their delays could not be predicted.
    count = 0
    pairs = np.empty((outputs * codes.shape[1] + 1, 3), np.uint32)
    for frame in range(frames):
        met = np.uint64(0)
        for j in range(outputs):
            for k in range(codes.shape[1]):
                whole = math.floor(offsets[frame, k] - origins[frame, j])
                at = min(np.uint64(whole + widest), np.uint64(2 * widest + 1))
                pairs[met, 0] = j
                pairs[met, 1] = k
                pairs[met, 2] = at
                met += np.uint64((firsts[at] < ends[at]) | (k == j))  # Each output has some pair.
        for pair in range(met):
            output = pairs[pair, 0]
            user = pairs[pair, 1]
            at = pairs[pair, 2]
            late = offsets[frame, user] - origins[frame, output]
            whole = math.floor(late)
            gain = 0j
            part = late - np.floor(late)
            a = np.uint64(codes[frame, output])
            b = np.uint64(codes[frame, user])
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
                    users[count] = user
                    lags[count] = lag
                    values[count] = entry * gain
                    count += 1
            starts[frame * outputs + output + 1] = count
