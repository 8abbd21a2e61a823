"""The compiled loops behind ``coupling``.

A path that arrives n + f chips after a finger, with 0 <= f < 1, correlates as (1 - f) times the
entry at shift n plus f times the entry at n + 1. Where subcarriers leak it adds the leakage
entry at n less that at n + 1. The loops fill the arrays of a ``Taps``.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.link.jit import compiled, inlined

TABLE, WALSH, CHIPS = range(3)

# The source, then a table's slots and planes, then the filters' and the arrivals' chips.
Entries = tuple[int, Integers, Complex, Complex, Complex]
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
def many_paths(
    entries: Entries,
    codes: Integers,
    timing: Timing,
    paths: Real,
    filters: Complex,
    gains: Complex,
    leaky: bool,
    own_only: bool,
    found: Found,
) -> None:
    """Any channel. With ``own_only``, only each output's own symbol.

    For each pair of users it first sums all pairs of paths into a response by whole shift, and
    then meets that with the correlations, once for each lag.
    """
    source, slots, planes, seen, sent = entries
    origins, offsets, period, length, reach = timing
    own, starts, users, lags, values = found
    frames, outputs = own.shape
    antennas, bands = gains.shape[2], gains.shape[4]
    depth = 2 * bands if leaky else bands
    margin = math.ceil(paths[-1]) + 1
    response = np.empty((2 * margin + 2, depth), np.complex128)
    count = 0
    for frame in range(frames):
        for j in range(outputs):
            for k in range(j if own_only else 0, j + 1 if own_only else codes.shape[1]):
                late = offsets[frame, k] - origins[frame, j]
                low = math.floor(late) - margin
                for step in range(len(response)):
                    for layer in range(depth):
                        response[step, layer] = 0
                for p in range(len(paths)):
                    for q in range(len(paths)):
                        apart = late + (paths[q] - paths[p])
                        whole = math.floor(apart)
                        step, part = whole - low, apart - whole
                        for m in range(bands):
                            product = 0j
                            for antenna in range(antennas):
                                weight = filters[frame, j, antenna, p, m].conjugate()
                                product += weight * gains[frame, k, antenna, q, m]
                            if part == 0:
                                response[step, m] += product
                            else:
                                later = complex(part * product.real, part * product.imag)
                                response[step, m] += product - later
                                response[step + 1, m] += later
                            if leaky:
                                response[step, bands + m] += product
                                response[step + 1, bands + m] -= product

                a, b = codes[frame, j], codes[frame, k]
                for lag in range(-reach, reach + 1):
                    first, value = low + lag * period, 0j
                    for step in range(
                        max(0, 1 - length - first), min(len(response), length - first)
                    ):
                        shift = first + step
                        if source == TABLE:
                            slot = slots[shift + length]
                            for layer in range(depth if slot else 0):
                                value += response[step, layer] * planes[slot, a, b, layer]
                            continue
                        for layer in range(depth):
                            if response[step, layer] == 0:
                                continue
                            if source == WALSH:
                                entry = complex(_walsh(a, b, shift, length))
                            else:
                                entry = _from_chips(seen, sent, a, b, shift, layer, depth, bands)
                            value += response[step, layer] * entry
                    if k == j and lag == 0:
                        own[frame, j] = value
                    elif value != 0:
                        users[count], lags[count], values[count] = k, lag, value
                        count += 1
            starts[frame * outputs + j + 1] = count


@inlined
def _walsh(a: int, b: int, shift: int, length: int) -> float:
    """The entry of two Sylvester rows, by adding the shift to the chip index bit by bit."""
    if (a ^ b) >= length:  # The rows' patterns across subcarriers are orthogonal.
        return 0.0
    if shift < 0:
        a, b, shift = b, a, -shift
    plain, carried, bit = 1, 0, 1
    while bit < length and (plain or carried):
        sign_a, sign_b = -1 if a & bit else 1, -1 if b & bit else 1
        both = 1 + sign_a * sign_b
        if shift & bit:
            plain, carried = plain * sign_a, plain * sign_b + carried * both
        else:
            plain, carried = plain * both + carried * sign_a, carried * sign_b
        bit *= 2
    return plain / length


@inlined
def _from_chips(
    seen: Complex, sent: Complex, a: int, b: int, shift: int, layer: int, depth: int, bands: int
) -> complex:
    """One layer of an entry, summed from the chips. Rows from ``bands`` on hold the leakage."""
    length = seen.shape[2]
    entry = 0j
    for row in range(seen.shape[1]) if depth == 1 else range(layer, layer + 1):
        for chip in range(max(shift, 0), length + min(shift, 0)):
            if layer < bands:
                entry += seen[a, row, chip].conjugate() * sent[b, row, chip - shift]
            else:
                entry += seen[a, row - bands, chip].conjugate() * sent[b, row, chip - shift]
                entry -= seen[a, row, chip].conjugate() * sent[b, row - bands, chip - shift]
    return entry if abs(entry.real) + abs(entry.imag) > 1e-14 else 0j
