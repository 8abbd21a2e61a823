"""The compiled loops for the taps of OFDM chips behind a cyclic prefix.

link/correlation/prefixed.py has the method. A *window* here is the FFT's: the part of a chip that
follows its prefix. Times are in chips.

A code is held flat as ``[chip, subcarrier]`` with a pack of zeros at its end, so that the chips on
which two codes overlap are one run of values. Code 0 is silent, and gives code 1 zeros before it
too. A row of factors on the subcarriers has a *width* of whole packs, and zeros after the last
subcarrier. One or two subcarriers instead repeat to fill their pack, which serves several chips.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import ROUNDING, Complex, Integers, Real
from simulator.kernels.collecting import append_frame, norm
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, product, store, times_j, total
from simulator.kernels.sums import inner_product, phasor
from simulator.kernels.taps import Taps

SLIVER = 1e-12  # A share of a window that only the rounding of a delay can leave.

# The chips [code, chip and subcarrier], each user's index into them and its offset [frame, user],
# and its gains [frame, user, antenna, path, width or 1]. A filter has one path, and the width.
Side = tuple[Complex, Integers, Real, Complex]


class Paths(NamedTuple):
    """What the windows see of the paths, whatever their gains.

    Attributes:
        delays: ``[path]``.
        rotations: ``[path, width]``, what each delay does to each subcarrier.
        leakage: ``[closing or opening, sent subcarrier, width]``: the factors by which an edge of a
            chip leaks onto each subcarrier.
        prefix: Its length.
        silence: For how long an arriving chip is silent at its start.
    """

    delays: Real
    rotations: Complex
    leakage: Complex
    prefix: float
    silence: float


class Scratch(NamedTuple):
    """The arrays that ``fill_taps`` works in.

    Attributes:
        filters: ``[output, antenna, chip and subcarrier]``, the codes times their weights.
        norms: ``[output]``, of those weights.
        received: ``[antenna, window and subcarrier]``, one code after its channel and the FFT.
        sums: ``[4, width]``, the rows that are named below.
        leaked: ``[sent subcarrier, width]``, what one chip leaks in one window.
        taps: ``[output, user, lag + reach]``, those of one frame.
    """

    filters: Complex
    norms: Real
    received: Complex
    sums: Complex
    leaked: Complex
    taps: Complex


# The rows of ``Scratch.sums``: the rotation that the window's place gives; the sums of the rotated
# gains of the paths whose chips begin within the window, and of those that end within it; and the
# gain from each subcarrier to itself over all the paths.
TURN, OPENING, CLOSING, DIRECT = range(4)


@njit_no_alloc
def fill_taps(
    found: Taps,
    filters: Side,
    arrivals: Side,
    paths: Paths,
    period: int,
    own_only: bool,
    scratch: Scratch,
) -> None:
    """Find each tap as the inner product of a filter with a code after its channel and the FFT.

    Args:
        found: Filled with the taps. It starts as zeros, and has room for every possible tap.
        filters: Their codes, the offsets of their windows, and their weights.
        arrivals: The users' codes, offsets and true gains.
        paths: The paths' delays and rotations, and the prefix.
        period: The chips from one symbol to the next.
        own_only: Whether only each output's own symbol is wanted.
        scratch: Working arrays.
    """
    wanted, wanted_codes, windows, weights = filters
    sent, sent_codes, offsets, gains = arrivals
    weighted, norms, received, _, _, taps = scratch
    outputs, _, lags = taps.shape
    frames, users, antennas, count, bands = gains.shape
    rows, width = scratch.leaked.shape
    size = sent.shape[1]
    length = (size - PACK) // rows
    each = antennas * count * bands
    for frame in range(frames):
        for j in range(outputs):
            first_weight = (frame * weights.shape[1] + j) * antennas * width
            norms[j] = norm(weights, first_weight, antennas * width)
            code = wanted_codes[frame, j] * size
            for antenna in range(antennas):
                out = (j * antennas + antenna) * size
                store(weighted, out + size - PACK, broadcast(0.0))
                for chip in range(0, size - PACK, rows if rows > 2 else PACK):
                    for m in range(0, width, PACK):  # The next chip overwrites what overhangs.
                        weight = load(weights, first_weight + antenna * width + m)
                        chips = load(wanted, code + chip + m)
                        store(weighted, out + chip + m, product(weight, chips))
        for k in range(outputs if own_only else users):
            first_gain = (frame * users + k) * each
            floor = ROUNDING * norm(gains, first_gain, each)
            built = -1.0
            first_window = 0
            end_window = 0
            for j in range(k if own_only else 0, k + 1 if own_only else outputs):
                delay = offsets[frame, k] - windows[frame, j]
                whole = math.floor(delay + SLIVER)
                if abs(delay - whole - built) > SLIVER:
                    built = delay - whole
                    first_window, end_window = _through_channel(
                        scratch, sent, sent_codes[frame, k] * size, gains, first_gain, built, paths
                    )
                for lag in range(lags):
                    shift = whole + (lag - lags // 2) * period
                    first = max(shift + first_window, 0)
                    values = (min(shift + end_window, length) - first) * rows
                    sums = broadcast(0.0)
                    for antenna in range(antennas if values > 0 else 0):
                        a = (j * antennas + antenna) * size + first * rows
                        b = antenna * received.shape[1] + (first - shift) * rows
                        sums = sums + inner_product(weighted, a, received, b, values, PACK)
                    tap = total(sums)
                    if abs(tap.real) + abs(tap.imag) <= floor * norms[j]:
                        tap = 0j
                    taps[j, 0 if own_only else k, lag] = tap
        append_frame(found, frame, taps, own_only)


@njit_inline
def _through_channel(
    scratch: Scratch,
    chips: Complex,
    code: int,
    gains: Complex,
    first_gain: int,
    delay: float,
    paths: Paths,
) -> tuple[int, int]:
    """Pass one code through its channel and the FFT of each window.

    Args:
        scratch: Working arrays, of which ``received`` is filled with the result.
        chips: ``[code, chip and subcarrier]``.
        code: The flat index of the code's first value.
        gains: ``[frame, user, antenna, path, width or 1]``.
        first_gain: The flat index of the user's first gain.
        delay: The fraction of a chip by which the code begins after the chip of window 0.
        paths: The paths' delays and rotations, and the prefix.

    Returns:
        The first window that the code reaches, and the one after the last.
    """
    _, _, received, sums, leaked, _ = scratch
    delays, rotations, _, prefix, silence = paths
    antennas, room = received.shape
    rows, width = leaked.shape
    count, bands = gains.shape[3:]
    body = 1 - prefix
    length = (chips.shape[1] - PACK) // rows
    steps = math.ceil(delays[count - 1]) + 2
    for at in range(0, received.size, PACK):
        store(received, at, broadcast(0.0))
    first_window = steps
    end_window = 0
    first = 0  # The paths from the first to the last cover some of the window.
    last = 0
    for step in range(steps):
        late = delay - step
        while first < count and late + delays[first] + body < SLIVER * body:
            first += 1
        while last < count and late + delays[last] + silence < 1 - SLIVER * body:
            last += 1
        if first >= last:
            continue
        first_window = min(first_window, step)
        end_window = step + length
        by_step = phasor(-late / body)
        turn = 1 + 0j
        for m in range(width):
            sums[TURN, m] = turn
            turn = turn * by_step if rows > 2 or (m + 1) % rows else 1 + 0j
        for antenna in range(antennas):
            leaks = False
            for m in range(0, width, PACK):
                store(sums, DIRECT * width + m, broadcast(0.0))
            together = last - first if bands == 1 else 1  # The paths whose edges leak alike.
            for start in range(first, last, together):
                gain_at = first_gain + antenna * count * bands
                has_edges = False
                for m in range(0, width, PACK):
                    covered = opening = closing = broadcast(0.0)
                    for path in range(np.uint64(start), np.uint64(start + together)):
                        term = load(rotations, np.int64(path) * width + m)
                        if bands == 1:
                            term = product(term, broadcast(gains.flat[gain_at + np.int64(path)]))
                        opens = max(late + delays[path] + silence - prefix, 0.0)
                        closes = min(late + delays[path], 0.0)
                        covered = covered + broadcast(1 + (closes - opens) * (1 / body)) * term
                        if opens > SLIVER:
                            opening = opening + term
                            has_edges = True
                        if closes < -SLIVER:
                            closing = closing + term
                            has_edges = True
                    turns = load(sums, TURN * width + m)
                    covered = product(turns, covered)
                    if bands > 1:
                        covered = product(covered, load(gains, gain_at + start * bands + m))
                    store(sums, DIRECT * width + m, load(sums, DIRECT * width + m) + covered)
                    store(sums, OPENING * width + m, product(turns, opening))
                    store(sums, CLOSING * width + m, product(turns, closing))
                if has_edges and rows > 1:
                    _add_edges(scratch, gains, gain_at + start * bands, paths.leakage, leaks)
                    leaks = True
            _add_chips(scratch, antenna * room + step * rows, chips, code, leaks)
    return first_window, end_window


@njit_inline
def _add_edges(
    scratch: Scratch, gains: Complex, first_gain: int, leakage: Complex, adds: bool
) -> None:
    """Work out what leaks between the subcarriers where some paths' chips begin or end.

    Args:
        scratch: Working arrays. Its ``sums`` are read, and ``leaked`` takes the result.
        gains: ``[frame, user, antenna, path, width or 1]``. With a width of 1 the sums hold them.
        first_gain: The flat index of the path's first gain.
        leakage: ``[closing or opening, sent subcarrier, width]``.
        adds: Whether ``leaked`` already holds that of other paths.
    """
    _, _, _, sums, leaked, _ = scratch
    rows, width = leaked.shape
    for r in range(rows):
        at_window = broadcast(sums[OPENING, r] - sums[CLOSING, r])
        for m in range(0, width, PACK):
            at = r * width + m
            term = product(at_window + load(sums, CLOSING * width + m), load(leakage, at))
            term = term - product(load(sums, OPENING * width + m), load(leakage, leaked.size + at))
            if gains.shape[4] > 1:
                term = product(broadcast(gains.flat[first_gain + r]), term)
            store(leaked, at, term + load(leaked, at) if adds else term)


@njit_inline
def _add_chips(scratch: Scratch, out: int, chips: Complex, code: int, leaks: bool) -> None:
    """Add what each chip of a code puts on the window that lies a fixed number of chips later.

    Args:
        scratch: Working arrays. ``received`` is added to.
        out: The flat index there of the window of chip 0.
        chips: ``[code, chip and subcarrier]``.
        code: The flat index of the code's first value.
        leaks: Whether ``leaked`` applies, beside the direct gains.
    """
    _, _, received, sums, leaked, _ = scratch
    rows, width = leaked.shape
    values = chips.shape[1] - PACK
    if rows <= 2:
        direct = load(sums, DIRECT * width)
        for at in range(0, values, PACK):
            x = load(received, out + at) + product(direct, load(chips, code + at))
            if leaks:  # The other subcarrier is the value before, or the one after.
                x = x + product(load(leaked, 0), load(chips, code + at - 1))
                x = x + product(load(leaked, PACK), load(chips, code + at + 1))
            store(received, out + at, x)
        return
    # A pack that overhangs its chip would stall the next load, so such chips are taken in turns.
    turns = 1 if rows == width else 2
    for m in range(0, width, PACK):
        direct = load(sums, DIRECT * width + m)
        for turn in range(turns):
            for chip in range(turn * rows, values, turns * rows):
                x = load(received, out + chip + m) + product(direct, load(chips, code + chip + m))
                y = broadcast(0.0)
                for r in range(rows if leaks else 0):
                    value = chips.flat[code + chip + r]
                    factors = load(leaked, r * width + m)
                    x = x + broadcast(value.real) * factors
                    y = y + broadcast(value.imag) * factors
                store(received, out + chip + m, x + times_j(y))
