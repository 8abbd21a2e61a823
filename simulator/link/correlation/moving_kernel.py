"""The compiled loops behind ``moving``. moving_table.py gives the formula of a tap.

A *ray* is one arriving user's path at one node. Its symbols times its gains are a row, and what a
finger hears is the sum of such rows, each times a fixed tap. The paths are taken a few at a time,
so that their rows stay in the processor's nearest cache.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.jit import borrowing, embedded
from simulator.link.packs import PACK, aligned_empty, conjugates, load, product, spread, store
from simulator.link.sums import BLOCK, sum_rows

PATHS_AT_ONCE = 8


class Chips(NamedTuple):
    """A ``MovingTable`` as the loops take it.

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


# The rays' rows [antenna, path, band, node, symbol], their taps and places, and a finger's output.
Scratch = tuple[Complex, Complex, Integers, Complex]


def scratch_for(gains: Complex, reach: int) -> Scratch:
    """The arrays that ``hear`` works in. Each has room for the last pack or block to overhang."""
    antennas, paths, bands, nodes, symbols = gains.shape[2:]
    paths, room = min(paths, PATHS_AT_ONCE), (symbols + 2 * reach) // BLOCK * BLOCK + 2 * BLOCK
    rows = aligned_empty(antennas, paths, bands, nodes, room)
    rows[:] = 0
    rays = paths * nodes
    return rows, aligned_empty(rays + PACK), np.empty(rays, np.int64), aligned_empty(room)


@borrowing
def hear(
    chips: Chips,
    filters: Side,
    weights: Complex,
    arrivals: Side,
    gains: Complex,
    symbols: Complex,
    probes: Integers,
    span: tuple[int, int],
    scratch: Scratch,
    heard: Complex,
    taps: Complex,
) -> None:
    """Add to ``heard[frame, output, user or 1, lag or 1, symbol]``, and to the taps at the probes.

    Args:
        span: The first symbol that is wanted, and how many are.
    """
    rows, ray_taps, places, finger = scratch
    (frames, outputs, users, lags), count = taps.shape, symbols.shape[2]
    antennas, fingers, groups = weights.shape[2:5]
    (_, at_once, bands, nodes, room), reach = rows.shape, lags // 2
    size, slots, cases, terms = chips.sizes
    for frame in range(frames):
        probe = probes[frame]
        for k in range(users):
            for first in range(0, len(arrivals.paths), at_once):
                paths = arrivals.paths[first : first + at_once]
                turns = arrivals.path_turns[first:]
                _modulate(rows, gains[frame, k], first, len(paths), symbols[frame, k], reach)
                for j in range(outputs):
                    late = arrivals.offsets[frame, k] - filters.offsets[frame, j]
                    turn = arrivals.offset_turns[frame, k] / filters.offset_turns[frame, j]
                    pair = filters.codes[frame, j] * size + arrivals.codes[frame, k]
                    for p, group, lag in np.ndindex(fingers, groups, lags):
                        delay = late - filters.paths[p], turn * filters.path_turns[p].conjugate()
                        plane = (pair * groups + group) * slots * cases * terms * 2 * nodes
                        used = _ray_taps(scratch, chips, plane, paths, turns, delay, lag - reach)
                        stream = (frame * outputs + j) * heard.shape[2] + min(k, heard.shape[2] - 1)
                        stream = (stream * heard.shape[3] + min(lag, heard.shape[3] - 1)) * count
                        for a in range(antennas if used else 0):
                            origin = (a * at_once * bands + min(group, bands - 1)) * nodes * room
                            for n in range(span[0], span[0] + span[1], BLOCK):
                                at = n - span[0]
                                sum_rows(
                                    finger, at, rows, origin + n + lag, ray_taps, places[:used]
                                )
                            weight = weights[frame, j, a, p, group]
                            _combine(heard, stream, weight, finger, span)
                            at_probe = weight[probe].conjugate() * finger[probe - span[0]]
                            taps[frame, j, k, lag] += at_probe


@embedded
def _modulate(
    rows: Complex, gains: Complex, first: int, paths: int, symbols: Complex, reach: int
) -> None:
    """Fill the rows of some of a user's paths, after ``reach`` symbols of silence."""
    (antennas, at_once, bands, nodes, room), count = rows.shape, len(symbols)
    for a in range(antennas):
        for ray in range(paths * bands * nodes):
            source = ((a * gains.shape[1] + first) * bands * nodes + ray) * count
            row = (a * at_once * bands * nodes + ray) * room + reach
            for n in range(0, count - PACK + 1, PACK):
                store(rows, row + n, product(load(gains, source + n), load(symbols, n)))
            for n in range(count - count % PACK, count):
                rows.flat[row + n] = gains.flat[source + n] * symbols[n]


@embedded
def _ray_taps(
    scratch: Scratch,
    chips: Chips,
    plane: int,
    paths: Real,
    turns: Complex,
    delay: tuple[float, complex],
    lag: int,
) -> int:
    """List the taps and the rows of the rays that reach a finger, and return their number.

    Args:
        plane: Where the table's entries for these two codes and this group begin.
        delay: That of the first path behind the finger, and its turn.
    """
    rows, taps, places, _ = scratch
    (bands, nodes, room), (cases, terms) = rows.shape[2:], chips.sizes[2:]
    table, ramp, used = chips.table, chips.ramp, 0
    for q in range(len(paths)):
        apart = delay[0] + paths[q]
        whole = math.floor(apart)
        shift = whole + lag * chips.period + len(chips.slots) // 2
        if not 0 <= shift < len(chips.slots) or chips.slots[shift] < 0:
            continue
        x, turn = apart - whole - chips.prefix, delay[1] * turns[q]
        if chips.prefix:  # Only then does a whole chip turn the subcarriers.
            angle = 2 * math.pi * chips.spacing * (whole - apart)
            turn = complex(math.cos(angle), math.sin(angle))
        entry = plane + (chips.slots[shift] * cases + (x < 0)) * terms * 2 * nodes
        for node in range(0, nodes, PACK):
            slope = tap = spread(0.0)
            for at in range(node, ramp.size, ramp.shape[1]):
                slope = (slope + load(ramp, at)) * spread(x)
            for term in range(terms - 1, -1, -1):
                at = entry + term * 2 * nodes + node
                value = load(table, at) + product(slope, load(table, at + nodes))
                tap = value + product(spread(turn), tap)
            store(taps, used + node, tap)  # The next path overwrites the lanes past the nodes.
        for node in range(nodes):
            places[np.uint64(used + node)] = (q * bands * nodes + node) * room
        used += nodes
    return used


@embedded
def _combine(
    heard: Complex, stream: int, weights: Complex, finger: Complex, span: tuple[int, int]
) -> None:
    """Add a finger's output, times its conjugate weights, to the stream at that flat index."""
    first, count = span
    for n in range(0, count - PACK + 1, PACK):
        at, weight = stream + first + n, conjugates(load(weights, first + n))
        store(heard, at, load(heard, at) + product(weight, load(finger, n)))
    for n in range(count - count % PACK, count):
        heard.flat[stream + first + n] += weights[first + n].conjugate() * finger[n]
