"""The compiled loops behind coupling.py. table.py gives the formula of a tap.

A *ray* is one arriving user's path at one node. Its symbols times its gains are a row, and what a
finger hears is the sum of such rows, each times a fixed tap. The paths are taken a few at a time,
so that their rows stay in the processor's nearest cache.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
    broadcast,
    conjugates,
    load,
    product,
    store,
)
from simulator.kernels.sums import BLOCK, sum_rows

LEAST_AT_ONCE = 8  # Paths.
CACHED_VALUES = 1536  # More paths are taken if their rows have no more than this.


class TableArrays(NamedTuple):
    """A ``TimeVaryingTable`` as the loops take it.

    Attributes:
        table, slots, ramp, spacing, prefix: As there.
        sizes: The table's arriving codes, slots, cases of f < g, and terms.
    """

    table: Complex
    slots: Integers
    ramp: Complex
    sizes: tuple[int, int, int, int]
    spacing: float
    prefix: float
    period: int


class Side(NamedTuple):
    """The filters or the arrivals.

    Attributes:
        codes: ``[frame, user]``, places on the side's axis of the table.
        offsets: ``[frame, user]``.
        paths: ``[path]``.
        offset_turns, path_turns: exp(-j 2 pi s t) for each of those times t.
    """

    codes: Integers
    offsets: Real
    paths: Real
    offset_turns: Complex
    path_turns: Complex


class Scratch(NamedTuple):
    """The arrays that ``add_outputs`` works in, with room for a last pack or block to overhang.

    Attributes:
        rows: ``[antenna, path, band, node, symbol]``.
        taps, places: ``[ray]``, to one finger, and where its row begins.
        finger: ``[symbol]``, that finger's output.
        shifts, parts, turns: ``[path]``: n + L, f - g and exp(-j 2 pi s f), behind that finger.
        ramps: ``[path, node in whole packs]``, ramp(f - g).
    """

    rows: Complex
    taps: Complex
    places: Integers
    finger: Complex
    shifts: Integers
    parts: Real
    turns: Complex
    ramps: Complex


def scratch_for(gains: Complex, lead: int) -> Scratch:
    """The scratch for these gains, and a ``lead`` as in ``add_outputs``."""
    antennas, paths, bands, nodes, symbols = gains.shape[2:]
    paths = min(paths, max(LEAST_AT_ONCE, CACHED_VALUES // (nodes * max(symbols, BLOCK))))
    room = (symbols + 2 * lead) // BLOCK * BLOCK + 2 * BLOCK
    rows = aligned_empty(antennas, paths, bands, nodes, room)
    rows[:] = 0
    places = (np.arange(paths)[:, None] * bands * nodes + np.arange(nodes)).ravel() * room
    by_path = np.empty(paths, np.int64), np.empty(paths), np.empty(paths, np.complex128)
    taps = aligned_empty(len(places) + PACK)
    ramps = aligned_empty(paths, nodes + -nodes % PACK)
    return Scratch(rows, taps, places, aligned_empty(room), *by_path, ramps)


@njit_no_alloc
def add_outputs(
    chips: TableArrays,
    filters: Side,
    weights: Complex,
    arrivals: Side,
    gains: Complex,
    symbols: Complex,
    probes: Integers,
    span: tuple[int, int],
    lead: int,
    scratch: Scratch,
    heard: Complex,
    taps: Complex,
) -> None:
    """Add the filters' outputs to ``heard[frame, output, user or 1, lag or 1, symbol]``.

    Args:
        weights: ``[frame, output, antenna, finger, group, symbol]``.
        gains: ``[frame, user, antenna, path, band, node, symbol]``.
        symbols: ``[frame, user, symbol]``.
        taps: ``[frame, output, user, lag]``, to which each part at ``probes[frame]`` is added.
        span: The first symbol that is wanted, and how many are.
        lead: The reach, if the symbols are a stream. With 0 they are any that were sent, and the
            weights' last axis holds, lag after lag, those of the outputs that hear them.
    """
    rows = scratch.rows
    finger = scratch.finger
    frames, outputs, users, lags = taps.shape
    count = symbols.shape[2]
    antennas, fingers, groups = weights.shape[2:5]
    _, at_once, bands, nodes, room = rows.shape
    reach = lags // 2
    size, slots, cases, terms = chips.sizes
    for frame in range(frames):
        probe = probes[frame]
        for k in range(users):
            for first in range(0, len(arrivals.paths), at_once):
                paths = arrivals.paths[first : first + at_once]
                turns = arrivals.path_turns[first:]
                _modulate(rows, gains[frame, k], first, len(paths), symbols[frame, k], lead)
                for j in range(outputs):
                    late = arrivals.offsets[frame, k] - filters.offsets[frame, j]
                    turn = arrivals.offset_turns[frame, k] / filters.offset_turns[frame, j]
                    pair = filters.codes[frame, j] * size + arrivals.codes[frame, k]
                    for p, group, lag in np.ndindex(fingers, groups, lags):
                        if not (group or lag):
                            turned = turn * filters.path_turns[p].conjugate()
                            _place(scratch, chips, paths, turns, late - filters.paths[p], turned)
                        plane = (pair * groups + group) * slots * cases * terms * 2 * nodes
                        later = (lag - reach) * chips.period
                        low, high = _ray_taps(scratch, chips, plane, len(paths), later)
                        places = scratch.places[low:high]
                        stream = (frame * outputs + j) * heard.shape[2] + min(k, heard.shape[2] - 1)
                        stream = (stream * heard.shape[3] + min(lag, heard.shape[3] - 1)) * count
                        for a in range(antennas if len(places) else 0):
                            origin = (a * at_once * bands + min(group, bands - 1)) * nodes * room
                            origin += span[0] + (lag if lead else 0)
                            for n in range(0, span[1], BLOCK):
                                sum_rows(finger, n, rows, origin + n, scratch.taps, places)
                            weight = weights[frame, j, a, p, group][0 if lead else lag * count :]
                            _combine(heard, stream, weight, finger, span)
                            at_probe = weight[probe].conjugate() * finger[probe - span[0]]
                            taps[frame, j, k, lag] += at_probe


@njit_inline
def _modulate(
    rows: Complex, gains: Complex, first: int, paths: int, symbols: Complex, lead: int
) -> None:
    """Fill the rows of some of a user's paths, after ``lead`` symbols of silence."""
    antennas, at_once, bands, nodes, room = rows.shape
    count = len(symbols)
    for a in range(antennas):
        for ray in range(paths * bands * nodes):
            source = ((a * gains.shape[1] + first) * bands * nodes + ray) * count
            row = (a * at_once * bands * nodes + ray) * room + lead
            for n in range(0, count - PACK + 1, PACK):
                store(rows, row + n, product(load(gains, source + n), load(symbols, n)))
            for n in range(count - count % PACK, count):
                rows.flat[row + n] = gains.flat[source + n] * symbols[n]


@njit_inline
def _place(
    scratch: Scratch, chips: TableArrays, paths: Real, turns: Complex, late: float, turn: complex
) -> None:
    """Fill in where the paths lie behind a finger, if a delay of 0 is so ``late`` and so turned."""
    parts = scratch.parts
    ramps = scratch.ramps
    powers, width = chips.ramp.shape
    for q in range(np.uint64(len(paths))):
        whole = np.floor(late + paths[q])
        scratch.shifts[q] = int(whole) + len(chips.slots) // 2
        scratch.turns[q] = turn * turns[q]
        parts[q] = late + paths[q] - whole - chips.prefix
        if chips.prefix:  # Only then does a whole chip turn the subcarriers.
            angle = -2 * math.pi * chips.spacing * (late + paths[q] - whole)
            scratch.turns[q] = complex(math.cos(angle), math.sin(angle))
    for node in range(0, width, PACK):
        for power in range(powers):
            term = load(chips.ramp, power * width + node)
            for q in range(len(paths)):
                value = load(ramps, q * width + node) + term if power else term
                store(ramps, q * width + node, value * broadcast(parts[np.uint64(q)]))


@njit_inline
def _ray_taps(
    scratch: Scratch, chips: TableArrays, plane: int, paths: int, later: int
) -> tuple[int, int]:
    """Fill in the taps of the rays that reach the finger, and return the range of those rays.

    Args:
        plane: Where the table's entries for these two codes and this group begin.
        later: The whole chips by which the symbol is later than the finger's own.
    """
    shifts = scratch.shifts
    slots = chips.slots
    table = chips.table
    cases, terms = chips.sizes[2:]
    nodes = scratch.rows.shape[3]
    width = scratch.ramps.shape[1]
    first = 0
    last = paths
    if shifts[0] + later >= len(slots) or shifts[last - 1] + later < 0:
        last = 0
    while first < last and not _held(slots, shifts[first] + later):
        first += 1
    while first < last and not _held(slots, shifts[last - 1] + later):
        last -= 1
    # Lanes past the nodes fall on the next path's first pack, which is written after them.
    for node in range(width - PACK, -1, -PACK):
        for q in range(first, last):
            path = np.uint64(q)
            entry = slots[np.uint64(shifts[path] + later)] * cases + (scratch.parts[path] < 0)
            at = plane + (entry * terms + terms - 1) * 2 * nodes + node
            ramp = load(scratch.ramps, q * width + node)
            turn = broadcast(scratch.turns[path])
            tap = load(table, at) + product(ramp, load(table, at + nodes))
            for _ in range(terms - 1):
                at -= 2 * nodes
                tap = load(table, at) + product(ramp, load(table, at + nodes)) + product(turn, tap)
            store(scratch.taps, (q - first) * nodes + node, tap)
    return first * nodes, last * nodes


@njit_inline
def _held(slots: Integers, shift: int) -> bool:
    """Whether the table has a shift. It has all that lie between two paths that it has."""
    return bool(0 <= shift < len(slots) and slots[shift] >= 0)


@njit_inline
def _combine(
    heard: Complex, stream: int, weights: Complex, finger: Complex, span: tuple[int, int]
) -> None:
    """Add a finger's output, times its conjugate weights, to the stream at that flat index."""
    first, count = span
    for n in range(0, count - PACK + 1, PACK):
        at = stream + first + n
        weight = conjugates(load(weights, first + n))
        store(heard, at, load(heard, at) + product(weight, load(finger, n)))
    for n in range(count - count % PACK, count):
        heard.flat[stream + first + n] += weights[first + n].conjugate() * finger[n]
