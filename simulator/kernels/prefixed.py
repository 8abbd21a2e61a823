"""The compiled loops for the taps of OFDM chips behind a cyclic prefix.

link/correlation/prefixed.py has the method. A *window* here is the FFT's: the part of a chip that
follows its prefix. Times are in chips.
"""

import math

import numpy as np

from simulator.arrays import ROUNDING, Complex, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    broadcast,
    load,
    product,
    store,
    total,
)
from simulator.kernels.sums import inner_product, phasor

SLIVER = 1e-12  # A share of a window that only the rounding of a delay can leave.

# The chips [code, subcarrier, chip] with a pack of zeros after each row, each user's index into
# them, its offset, and its gains [frame, user, antenna, path, subcarrier or 1].
Side = tuple[Complex, Integers, Real, Complex]
# The paths' delays, the rotation of subcarrier 1 for each, the prefix, and for how long an arriving
# chip is silent at its start.
Paths = tuple[Real, Complex, float, float]
# A code after its channel [antenna, subcarrier, window]; the factors on the code's rows in one
# window, [antenna, sent] and [antenna, sent, received]; and the result of ``_overlaps``.
Scratch = tuple[Complex, Complex, Complex, Complex]


@njit_no_alloc
def fill_taps(
    taps: Complex,
    filters: Side,
    arrivals: Side,
    paths: Paths,
    period: int,
    scratch: Scratch,
    sizes: Real,
) -> None:
    """Find each tap as the inner product of a filter with a code after its channel and the FFT.

    Args:
        taps: ``[frame, output, user, lag + reach]``. It starts as zeros, and those that are more
            than rounding are set.
        filters: Their codes, the offsets of their windows, and their weights.
        arrivals: The users' codes, offsets and true gains.
        paths: The paths' delays and rotations, and the prefix.
        period: The chips from one symbol to the next.
        scratch: Working arrays.
        sizes: ``[output]``, room for the largest weight of each filter.
    """
    wanted, wanted_codes, windows, weights = filters
    sent, sent_codes, offsets, gains = arrivals
    frames, outputs, users, lags = taps.shape
    received = scratch[0]
    antennas, rows, room = received.shape
    length = sent.shape[2] - PACK
    for frame in range(frames):
        for j in range(outputs):
            sizes[j] = _largest(weights[frame, j])
        for k in range(users):
            built = -1.0
            floor = ROUNDING * _largest(gains[frame, k])
            for j in range(outputs):
                delay = offsets[frame, k] - windows[frame, j]
                whole = math.floor(delay + SLIVER)
                if abs(delay - whole - built) > SLIVER:
                    built = delay - whole
                    code = sent[sent_codes[frame, k]]
                    _through_channel(scratch, code, gains[frame, k], built, paths)
                code = wanted[wanted_codes[frame, j]]
                for lag in range(lags):
                    shift = whole + (lag - lags // 2) * period
                    packed = broadcast(0.0)
                    first = max(shift, 0)
                    last = min(length, room - PACK + shift)
                    for antenna, m in np.ndindex(antennas if first < last else 0, rows):
                        a = m * (length + PACK) + first
                        b = (antenna * rows + m) * room + first - shift
                        sums = inner_product(code, a, received, b, last - first, PACK)
                        weight = weights[frame, j, antenna, 0, min(m, weights.shape[4] - 1)]
                        packed = packed + product(sums, broadcast(weight.conjugate()))
                    tap = total(packed)
                    if abs(tap.real) + abs(tap.imag) > floor * sizes[j]:
                        taps[frame, j, k, lag] = tap


@njit_inline
def _through_channel(
    scratch: Scratch, code: Complex, gains: Complex, delay: float, paths: Paths
) -> None:
    """Pass one code through its channel and the FFT of each window.

    Args:
        scratch: Working arrays, of which the first is filled with the result.
        code: ``[subcarrier, chip]``, with a pack of zeros after each row.
        gains: ``[antenna, path, subcarrier or 1]``.
        delay: The fraction of a chip by which the code begins after the chip of window 0.
        paths: The paths' delays and rotations, and the prefix.
    """
    received, direct, leaked, overlaps = scratch
    delays, rotations, prefix, silence = paths
    antennas, rows, room = received.shape
    length = code.shape[1] - PACK
    body = 1 - prefix
    for at in range(0, received.size, PACK):
        store(received, at, broadcast(0.0))
    # Tone 1 is the conjugate of a path's rotation where its chip ends, and this times that where it
    # begins.
    opening = phasor((silence - prefix) / body)
    for step in range(math.ceil(delays[-1]) + 2):
        met = leaks = False
        by_step = 0j
        for path in range(len(delays)):
            opens, closes = _covered(delay + delays[path] - step, prefix, silence)
            if closes - opens < SLIVER:
                continue
            if not met:
                met = True
                by_step = phasor((step - delay) / body)
                for at in range(direct.size):
                    direct.flat[at] = 0
            rotation = by_step * rotations[path]
            fills = closes - opens > 1 - SLIVER
            if not fills:
                for at in range(0 if leaks else leaked.size):
                    leaked.flat[at] = 0
                early = opening * rotation.conjugate() if opens > 0 else 1 + 0j
                last = rotation.conjugate() if closes < 1 else 1 + 0j
                _overlaps(overlaps, closes - opens, early, last)
                leaks = True
            for antenna in range(antennas):
                power = 1 + 0j
                for r in range(rows):
                    gain = gains[antenna, path, min(r, gains.shape[2] - 1)] * power
                    power *= rotation
                    if fills:
                        direct[antenna, r] += gain
                    for m in range(0 if fills or gain == 0 else rows):
                        leaked[antenna, r, m] += gain * overlaps[rows - 1 + r - m]
        for antenna, m in np.ndindex(antennas if met else 0, rows):
            row = (antenna * rows + m) * room + step
            for chip in range(0, length, PACK):
                own = load(code, m * (length + PACK) + chip)
                sums = load(received, row + chip) + product(broadcast(direct[antenna, m]), own)
                for r in range(rows if leaks else 0):
                    other = load(code, r * (length + PACK) + chip)
                    sums = sums + product(other, broadcast(leaked[antenna, r, m]))
                store(received, row + chip, sums)


@njit_inline
def _covered(delay: float, prefix: float, silence: float) -> tuple[float, float]:
    """Return from where to where a chip covers a window, as shares of the window.

    Args:
        delay: How long after the window's own chip it begins.
        prefix: The length of the prefix.
        silence: For how long the chip is silent at its start.
    """
    body = 1 - prefix
    return max((delay + silence - prefix) / body, 0.0), min((delay + 1 - prefix) / body, 1.0)


@njit_inline
def _overlaps(out: Complex, width: float, first: complex, last: complex) -> None:
    """Integrate exp(j 2 pi d t) over a part of a window, for subcarriers d apart.

    Args:
        out: ``[d + subcarriers - 1]``, which is filled.
        width: The length of that part, as a share of the window.
        first: exp(j 2 pi t) at its start.
        last: exp(j 2 pi t) at its end.
    """
    middle = len(out) // 2
    out[middle] = width
    early = 1 + 0j
    late = 1 + 0j
    for apart in range(1, middle + 1):
        early = early * first
        late = late * last
        out[middle + apart] = (late - early) * complex(0, -0.5 / (math.pi * apart))
        out[middle - apart] = out[middle + apart].conjugate()


@njit_inline
def _largest(gains: Complex) -> float:
    """Return the largest magnitude among the ``gains``, which may have any shape."""
    largest = 0.0
    for gain in gains.flat:
        largest = max(largest, gain.real**2 + gain.imag**2)
    return math.sqrt(largest)
