"""The compiled loops behind coupling.py."""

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
def fill_own_gains(out: Complex, gains: Complex, lates: Real, paths: Paths) -> None:
    """Add to ``out[frame, user, antenna, subcarrier]`` each path's rotated share of the window.

    Args:
        gains: ``[frame, user, antenna, path, subcarrier or 1]``.
        lates: ``[frame, user]``, how many chips after its window's own each user's chip begins.
    """
    delays, rotations, prefix, _ = paths
    frames, users, antennas, rows = out.shape
    for frame, k in np.ndindex(frames, users):
        late = float(lates[frame, k])
        by_user = phasor(-late / (1 - prefix))
        for antenna, path in np.ndindex(antennas, len(delays)):
            opens, closes = _covered(late + float(delays[path]), prefix, 0.0)
            factor = complex(max(closes - opens, 0.0) * math.sqrt(1 - prefix))
            for m in range(rows):
                gain = gains[frame, k, antenna, path, min(m, gains.shape[4] - 1)]
                out[frame, k, antenna, m] += gain * factor
                factor *= by_user * complex(rotations[path])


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
    """Set those of ``taps[frame, output, user, lag]`` that are more than rounding.

    Each is the inner product of a filter's code with an arriving code after its channel and FFT.
    ``sizes[output]`` is room to work in.
    """
    wanted, wanted_places, windows, weights = filters
    sent, sent_places, offsets, gains = arrivals
    frames, outputs, users, lags = taps.shape
    heard = scratch[0]
    antennas, rows, room = heard.shape
    length = sent.shape[2] - PACK
    for frame in range(frames):
        for j in range(outputs):
            sizes[j] = _largest(weights[frame, j])
        for k in range(users):
            built = -1.0
            floor = ROUNDING * _largest(gains[frame, k])
            for j in range(outputs):
                late = offsets[frame, k] - windows[frame, j]
                whole = math.floor(late + SLIVER)
                if abs(late - whole - built) > SLIVER:
                    built = late - whole
                    code = sent[sent_places[frame, k]]
                    _through_channel(scratch, code, gains[frame, k], built, paths)
                code = wanted[wanted_places[frame, j]]
                for lag in range(lags):
                    shift = whole + (lag - lags // 2) * period
                    packed = broadcast(0.0)
                    first = max(shift, 0)
                    last = min(length, room - PACK + shift)
                    for antenna, m in np.ndindex(antennas if first < last else 0, rows):
                        a = m * (length + PACK) + first
                        b = (antenna * rows + m) * room + first - shift
                        sums = inner_product(code, a, heard, b, last - first, PACK)
                        weight = weights[frame, j, antenna, 0, min(m, weights.shape[4] - 1)]
                        packed = packed + product(sums, broadcast(weight.conjugate()))
                    tap = total(packed)
                    if abs(tap.real) + abs(tap.imag) > floor * sizes[j]:
                        taps[frame, j, k, lag] = tap


@njit_inline
def _through_channel(
    scratch: Scratch, code: Complex, gains: Complex, late: float, paths: Paths
) -> None:
    """Fill the first of ``scratch`` for a code that arrives ``late`` in window 0."""
    heard, direct, leaked, overlaps = scratch
    delays, rotations, prefix, lead = paths
    antennas, rows, room = heard.shape
    length = code.shape[1] - PACK
    body = 1 - prefix
    for at in range(0, heard.size, PACK):
        store(heard, at, broadcast(0.0))
    # Tone 1 is the conjugate of a path's rotation where its chip ends, and this times that where it
    # begins.
    opening = phasor((lead - prefix) / body)
    for step in range(math.ceil(delays[-1]) + 2):
        met = leaks = False
        by_step = 0j
        for path in range(len(delays)):
            opens, closes = _covered(late + delays[path] - step, prefix, lead)
            if closes - opens < SLIVER:
                continue
            if not met:
                met = True
                by_step = phasor((step - late) / body)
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
                sums = load(heard, row + chip) + product(broadcast(direct[antenna, m]), own)
                for r in range(rows if leaks else 0):
                    other = load(code, r * (length + PACK) + chip)
                    sums = sums + product(other, broadcast(leaked[antenna, r, m]))
                store(heard, row + chip, sums)


@njit_inline
def _covered(lag: float, prefix: float, lead: float) -> tuple[float, float]:
    """From where to where a chip that is ``lag`` late covers a window, as shares of the window."""
    body = 1 - prefix
    return max((lag + lead - prefix) / body, 0.0), min((lag + 1 - prefix) / body, 1.0)


@njit_inline
def _overlaps(out: Complex, width: float, first: complex, last: complex) -> None:
    """The integrals of exp(j 2 pi d t), with d = 0 in the middle, given both ends for d = 1."""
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
    """The largest magnitude among the gains."""
    largest = 0.0
    for gain in gains.flat:
        largest = max(largest, gain.real**2 + gain.imag**2)
    return math.sqrt(largest)
