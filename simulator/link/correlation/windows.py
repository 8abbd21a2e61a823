"""The exact coupling of OFDM chips to FFT windows that skip a cyclic prefix.

Each user's code is passed through its channel once for every fraction of a chip at which some
window lies, and the filters are then inner products. A path whose chip fills the window only
rotates each subcarrier. One that covers a part of it also leaks between them.
"""

import cmath
import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.jit import compiled
from simulator.link.transmitter.signatures import ROUNDING

SLIVER = 1e-12  # A share of a window that only the rounding of a delay can leave.

# The chips [code, subcarrier, chip], each user's index into them, its offset, and its gains.
Side = tuple[Complex, Integers, Real, Complex]


def window_taps(
    geometry: Geometry,
    filters: Response,
    arrivals: Response,
    outputs: int,
    prefix: float,
    *,
    bodies_only: bool = False,
) -> Complex:
    """``[frame, output, user, lag]``: the taps to the first ``outputs`` filters.

    Args:
        filters: With one finger each, which is the window.
        prefix: Its length in chips.
        bodies_only: Whether the arrivals are filters too, which are silent during the prefix.
    """
    frames, users = arrivals.codes.shape
    taps = np.zeros((frames, outputs, users, 2 * geometry.reach + 1), np.complex128)
    sides = _side(filters, geometry), _side(arrivals, geometry)
    _fill(taps, *sides, arrivals.paths, geometry.period, prefix, prefix * bodies_only)
    return taps if bodies_only else taps * math.sqrt(1 - prefix)


def _side(response: Response, geometry: Geometry) -> Side:
    used, places = np.unique(response.codes, return_inverse=True)
    shape = (*response.gains.shape[:-1], geometry.subcarriers)
    return (
        response.signatures.take(used),
        places.reshape(response.codes.shape),
        np.array(response.offsets, order="C"),
        np.array(np.broadcast_to(response.weights, shape), order="C"),
    )


@compiled
def _fill(
    taps: Complex,
    filters: Side,
    arrivals: Side,
    paths: Real,
    period: int,
    prefix: float,
    lead: float,
) -> None:
    wanted, wanted_places, windows, weights = filters
    sent, sent_places, offsets, gains = arrivals
    frames, outputs, users, lags = taps.shape
    antennas, (rows, length) = gains.shape[2], sent.shape[1:]
    steps = math.ceil(paths[-1]) + 2
    heard = np.empty((antennas, rows, length + steps), np.complex128)
    for frame in range(frames):
        sizes = [np.abs(weights[frame, j]).max() for j in range(outputs)]
        for k in range(users):
            built, floor = -1.0, ROUNDING * np.abs(gains[frame, k]).max()
            for j in range(outputs):
                late = offsets[frame, k] - windows[frame, j]
                whole = math.floor(late + SLIVER)
                if abs(late - whole - built) > SLIVER:
                    built = late - whole
                    code = sent[sent_places[frame, k]]
                    _through_channel(heard, code, gains[frame, k], built, paths, prefix, lead)
                code = wanted[wanted_places[frame, j]]
                for lag in range(lags):
                    shift, tap = whole + (lag - lags // 2) * period, 0j
                    first, last = max(shift, 0), min(length, length + steps + shift)
                    for antenna in range(antennas if first < last else 0):
                        for m in range(rows):
                            total = 0j
                            for chip in range(first, last):
                                total += code[m, chip].conjugate() * heard[antenna, m, chip - shift]
                            tap += weights[frame, j, antenna, 0, m].conjugate() * total
                    if abs(tap.real) + abs(tap.imag) > floor * sizes[j]:
                        taps[frame, j, k, lag] = tap


@compiled
def _through_channel(
    heard: Complex,
    code: Complex,
    gains: Complex,
    late: float,
    paths: Real,
    prefix: float,
    lead: float,
) -> None:
    """Fill ``heard[antenna, subcarrier, window]`` for a code that arrives ``late`` in window 0."""
    antennas, rows, length, body = len(gains), code.shape[0], code.shape[1], 1 - prefix
    heard[:] = 0
    direct, leaked = (
        np.empty((antennas, rows), np.complex128),
        np.empty((antennas, rows, rows), np.complex128),
    )
    rotations, overlaps = np.empty(rows, np.complex128), np.empty(2 * rows - 1, np.complex128)
    for step in range(heard.shape[2] - length):
        fills = leaks = False
        for path in range(len(paths)):
            lag = late + paths[path] - step
            opens = max((lag + lead - prefix) / body, 0.0)
            closes = min((lag + 1 - prefix) / body, 1.0)
            if closes - opens < SLIVER:
                continue
            _powers(rotations, cmath.exp(-2j * math.pi * lag / body))
            if closes - opens > 1 - SLIVER:
                if not fills:
                    fills, direct[:] = True, 0
                for antenna in range(antennas):
                    for r in range(rows):
                        direct[antenna, r] += gains[antenna, path, r] * rotations[r]
                continue
            if not leaks:
                leaks, leaked[:] = True, 0
            _overlaps(overlaps, opens, closes)
            for antenna in range(antennas):
                for r in range(rows):
                    gain = gains[antenna, path, r] * rotations[r]
                    for m in range(rows if gain else 0):
                        leaked[antenna, r, m] += gain * overlaps[rows - 1 + r - m]
        for antenna in range(antennas):
            for r in range(rows):
                for chip in range(length if fills else 0):
                    heard[antenna, r, step + chip] += direct[antenna, r] * code[r, chip]
                for m in range(rows if leaks else 0):
                    for chip in range(length):
                        heard[antenna, m, step + chip] += leaked[antenna, r, m] * code[r, chip]


@compiled
def _powers(out: Complex, base: complex) -> None:
    out[0] = 1
    for index in range(1, len(out)):
        out[index] = out[index - 1] * base


@compiled
def _overlaps(out: Complex, opens: float, closes: float) -> None:
    """The integrals of exp(j 2 pi d t) from ``opens`` to ``closes``, with d = 0 in the middle."""
    middle = len(out) // 2
    first, last = cmath.exp(2j * math.pi * opens), cmath.exp(2j * math.pi * closes)
    out[middle], early, late = closes - opens, 1 + 0j, 1 + 0j
    for apart in range(1, middle + 1):
        early, late = early * first, late * last
        out[middle + apart] = (late - early) * (-0.5j / (math.pi * apart))
        out[middle - apart] = out[middle + apart].conjugate()
