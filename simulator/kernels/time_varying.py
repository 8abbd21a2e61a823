"""The compiled loops for the taps of rectangular chips under Doppler or a frequency offset.

link/correlation/time_varying/table.py gives the formula of a tap and its symbols. The loops index
that table flat, as ``[filter's code, arriving code, group, slot, f < g, term, A or B, node]``.

A *ray* is one arriving user's path at one node. Its symbols times its gains are a row, and a
finger's output is the sum of such rows, each times a fixed tap. The paths are taken a few at a
time, so that their rows stay in the processor's nearest cache.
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
    total,
)
from simulator.kernels.sums import BLOCK, inner_product, sum_rows

LEAST_AT_ONCE = 8  # Paths.
CACHED_VALUES = 1536  # More paths are taken if their rows have no more than this.

# The chips [code, row, chip] with a pack of zeros after each row, and each user's index into them
# and its offset, both [frame, user].
FrameCodes = tuple[Complex, Integers, Real]


class TableArrays(NamedTuple):
    """A ``TimeVaryingTable`` as the loops take it.

    Attributes:
        table: A and B, flat, with a spare pack at the end.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        ramp: ``[power, node in whole packs]``, the series of ramp(x) / x from its highest power.
        sizes: The table's arriving codes, slots, cases of f < g, and terms.
        spacing: s, the subcarriers' spacing in cycles per chip, or 0 for separate bands.
        prefix: g, the share of each chip that the filters skip.
        period: The chips from one symbol to the next.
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
        codes: ``[frame, user]``, indices on the side's axis of the table.
        offsets: ``[frame, user]``.
        paths: ``[path]``.
        offset_rotations, path_rotations: exp(-j 2 pi s t) for each of those times t.
    """

    codes: Integers
    offsets: Real
    paths: Real
    offset_rotations: Complex
    path_rotations: Complex


class Scratch(NamedTuple):
    """The arrays that ``add_outputs`` works in, with room for a last pack or block to overhang.

    Attributes:
        rows: ``[antenna, path, band, node, symbol]``.
        taps: ``[ray]``, each ray's tap to one finger.
        row_starts: ``[ray]``, the flat index at which its row begins.
        finger: ``[symbol]``, that finger's output.
        shifts, fractions, rotations: ``[path]``: n + L, f - g and exp(-j 2 pi s f), for the delay
            after that finger.
        ramps: ``[path, node in whole packs]``, ramp(f - g).
    """

    rows: Complex
    taps: Complex
    row_starts: Integers
    finger: Complex
    shifts: Integers
    fractions: Real
    rotations: Complex
    ramps: Complex


def scratch_for(gains: Complex, lead: int) -> Scratch:
    """The scratch for these gains, and a ``lead`` as in ``add_outputs``."""
    antennas, paths, bands, nodes, symbols = gains.shape[2:]
    paths = min(paths, max(LEAST_AT_ONCE, CACHED_VALUES // (nodes * max(symbols, BLOCK))))
    room = (symbols + 2 * lead) // BLOCK * BLOCK + 2 * BLOCK
    rows = aligned_empty(antennas, paths, bands, nodes, room)
    rows[:] = 0
    row_starts = (np.arange(paths)[:, None] * bands * nodes + np.arange(nodes)).ravel() * room
    by_path = np.empty(paths, np.int64), np.empty(paths), np.empty(paths, np.complex128)
    taps = aligned_empty(len(row_starts) + PACK)
    ramps = aligned_empty(paths, nodes + -nodes % PACK)
    return Scratch(rows, taps, row_starts, aligned_empty(room), *by_path, ramps)


@njit_no_alloc
def add_outputs(
    correlations: TableArrays,
    filters: Side,
    weights: Complex,
    arrivals: Side,
    gains: Complex,
    symbols: Complex,
    probes: Integers,
    span: tuple[int, int],
    lead: int,
    scratch: Scratch,
    received: Complex,
    taps: Complex,
) -> None:
    """Add each user's contribution to the outputs of the filters.

    Args:
        correlations: The table and its sizes.
        filters: The filters' codes and delays.
        weights: ``[frame, output, antenna, finger, group, symbol]``.
        arrivals: The arriving codes and delays.
        gains: ``[frame, user, antenna, path, band, node, symbol]``.
        symbols: ``[frame, user, symbol]``.
        probes: ``[frame]``, the symbol at which the contributions are kept apart.
        span: The first symbol that is wanted, and how many are.
        lead: The reach, if the symbols are a stream. With 0 they are any that were sent, and the
            weights' last axis holds, lag after lag, those of the outputs that they reach.
        scratch: Working arrays from ``scratch_for``.
        received: ``[frame, output, user or 1, lag or 1, symbol]``, to which the outputs are added.
            An axis of length 1 is summed over.
        taps: ``[frame, output, user, lag]``, to which each contribution at the probe is added.
    """
    rows = scratch.rows
    finger = scratch.finger
    frames, outputs, users, lags = taps.shape
    count = symbols.shape[2]
    antennas, fingers, groups = weights.shape[2:5]
    _, at_once, bands, nodes, room = rows.shape
    reach = lags // 2
    size, slots, cases, terms = correlations.sizes
    for frame in range(frames):
        probe = probes[frame]
        for k in range(users):
            for first in range(0, len(arrivals.paths), at_once):
                paths = arrivals.paths[first : first + at_once]
                rotations = arrivals.path_rotations[first:]
                _modulate(rows, gains[frame, k], first, len(paths), symbols[frame, k], lead)
                for j in range(outputs):
                    delay = arrivals.offsets[frame, k] - filters.offsets[frame, j]
                    rotation = (
                        arrivals.offset_rotations[frame, k] / filters.offset_rotations[frame, j]
                    )
                    pair = filters.codes[frame, j] * size + arrivals.codes[frame, k]
                    for p, group, lag in np.ndindex(fingers, groups, lags):
                        if not (group or lag):
                            finger_rotation = rotation * filters.path_rotations[p].conjugate()
                            _split_delays(
                                scratch,
                                correlations,
                                paths,
                                rotations,
                                delay - filters.paths[p],
                                finger_rotation,
                            )
                        plane = (pair * groups + group) * slots * cases * terms * 2 * nodes
                        later = (lag - reach) * correlations.period
                        low, high = _ray_taps(scratch, correlations, plane, len(paths), later)
                        row_starts = scratch.row_starts[low:high]
                        stream = (frame * outputs + j) * received.shape[2] + min(
                            k, received.shape[2] - 1
                        )
                        stream = (
                            stream * received.shape[3] + min(lag, received.shape[3] - 1)
                        ) * count
                        for a in range(antennas if len(row_starts) else 0):
                            origin = (a * at_once * bands + min(group, bands - 1)) * nodes * room
                            origin += span[0] + (lag if lead else 0)
                            for n in range(0, span[1], BLOCK):
                                sum_rows(finger, n, rows, origin + n, scratch.taps, row_starts)
                            weight = weights[frame, j, a, p, group][0 if lead else lag * count :]
                            _combine(received, stream, weight, finger, span)
                            at_probe = weight[probe].conjugate() * finger[probe - span[0]]
                            taps[frame, j, k, lag] += at_probe


@njit_inline
def _modulate(
    rows: Complex, gains: Complex, first: int, paths: int, symbols: Complex, lead: int
) -> None:
    """Fill the rows of some of a user's paths with its symbols times their gains.

    Args:
        rows: ``[antenna, path, band, node, symbol]``, which is filled.
        gains: The user's ``[antenna, path, band, node, symbol]``.
        first: The first of those paths.
        paths: How many there are.
        symbols: ``[symbol]``, which the user sends.
        lead: The symbols of silence at the start of each row.
    """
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
def _split_delays(
    scratch: Scratch,
    correlations: TableArrays,
    paths: Real,
    rotations: Complex,
    delay: float,
    rotation: complex,
) -> None:
    """Split each path's delay after this finger into whole chips and a fraction.

    Args:
        scratch: Its shifts, fractions, rotations and ramps are filled.
        correlations: The table and its sizes.
        paths: ``[path]``, the delays in chips.
        rotations: ``[path]``, exp(-j 2 pi s t) for each of those delays t.
        delay: The chips by which a path of delay 0 arrives after the finger.
        rotation: exp(-j 2 pi s t) for that delay t.
    """
    fractions = scratch.fractions
    ramps = scratch.ramps
    powers, width = correlations.ramp.shape
    for q in range(np.uint64(len(paths))):
        whole = np.floor(delay + paths[q])
        scratch.shifts[q] = int(whole) + len(correlations.slots) // 2
        scratch.rotations[q] = rotation * rotations[q]
        fractions[q] = delay + paths[q] - whole - correlations.prefix
        if correlations.prefix:  # Only then does a whole chip rotate the subcarriers.
            angle = -2 * math.pi * correlations.spacing * (delay + paths[q] - whole)
            scratch.rotations[q] = complex(math.cos(angle), math.sin(angle))
    for node in range(0, width, PACK):
        for power in range(powers):
            term = load(correlations.ramp, power * width + node)
            for q in range(len(paths)):
                value = load(ramps, q * width + node) + term if power else term
                store(ramps, q * width + node, value * broadcast(fractions[np.uint64(q)]))


@njit_inline
def _ray_taps(
    scratch: Scratch, correlations: TableArrays, plane: int, paths: int, later: int
) -> tuple[int, int]:
    """Fill in the taps of the rays that reach the finger, and return the range of those rays.

    Args:
        scratch: As ``_split_delays`` left it. Its taps are filled from the first of those rays on.
        correlations: The table and its sizes.
        plane: The flat index at which the entries for these two codes and this group begin.
        paths: The number of paths in the scratch.
        later: The whole chips by which the symbol is later than the finger's own.
    """
    shifts = scratch.shifts
    slots = correlations.slots
    table = correlations.table
    cases, terms = correlations.sizes[2:]
    nodes = scratch.rows.shape[3]
    width = scratch.ramps.shape[1]
    first = 0
    last = paths
    if shifts[0] + later >= len(slots) or shifts[last - 1] + later < 0:
        last = 0
    while first < last and not _has_shift(slots, shifts[first] + later):
        first += 1
    while first < last and not _has_shift(slots, shifts[last - 1] + later):
        last -= 1
    # Lanes past the nodes fall on the next path's first pack, which is written after them.
    for node in range(width - PACK, -1, -PACK):
        for q in range(first, last):
            path = np.uint64(q)
            entry = slots[np.uint64(shifts[path] + later)] * cases + (scratch.fractions[path] < 0)
            at = plane + (entry * terms + terms - 1) * 2 * nodes + node
            ramp = load(scratch.ramps, q * width + node)
            rotation = broadcast(scratch.rotations[path])
            tap = load(table, at) + product(ramp, load(table, at + nodes))
            for _ in range(terms - 1):
                at -= 2 * nodes
                tap = (
                    load(table, at)
                    + product(ramp, load(table, at + nodes))
                    + product(rotation, tap)
                )
            store(scratch.taps, (q - first) * nodes + node, tap)
    return first * nodes, last * nodes


@njit_inline
def _has_shift(slots: Integers, shift: int) -> bool:
    """Whether the table with these ``slots`` has a ``shift``, which is given as n + L.

    If it has the shifts of two paths, it also has all that lie between them.
    """
    return bool(0 <= shift < len(slots) and slots[shift] >= 0)


@njit_inline
def _combine(
    received: Complex, stream: int, weights: Complex, finger: Complex, span: tuple[int, int]
) -> None:
    """Add a finger's output, times its conjugate weights, to one stream of outputs.

    Args:
        received: The outputs, whose last axis is the symbol.
        stream: The flat index of that stream's symbol 0.
        weights: ``[symbol]``, from symbol 0 on.
        finger: ``[symbol]``, the finger's output from the first wanted symbol on.
        span: The first symbol that is wanted, and how many are.
    """
    first, count = span
    for n in range(0, count - PACK + 1, PACK):
        at = stream + first + n
        weight = conjugates(load(weights, first + n))
        store(received, at, load(received, at) + product(weight, load(finger, n)))
    for n in range(count - count % PACK, count):
        received.flat[stream + first + n] += weights[first + n].conjugate() * finger[n]


@njit_no_alloc
def fill_frame_tables(
    table: Complex,
    slots: Integers,
    weights: Complex,
    tones: Complex,
    filters: FrameCodes,
    arrivals: FrameCodes,
    timing: tuple[float, float, int, int],
    shifted: Complex,
) -> None:
    """Fill the entries of each frame's own table that its delays can meet, for separate bands.

    Args:
        table: ``[frame, output, user, group, slot, A or B, node]``, which is filled.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        weights: ``[shift n or n + 1, A or B, node]``, what a correlation adds to an entry.
        tones: ``[node, chip]``, each node's tone, with a pack of zeros after each row.
        filters: The filters' codes and offsets.
        arrivals: The arriving codes and offsets.
        timing: The delays of the last finger and of the last path, the period and the reach.
        shifted: ``[node, row, chip]``, room for one code at each node's frequency.
    """
    wanted, codes, origins = filters
    sent, _, offsets = arrivals
    nodes, rows, room = shifted.shape
    last_finger, last_path, period, reach = timing
    frames, users = codes.shape
    length = room - PACK
    groups = table.shape[3]
    for frame, k in np.ndindex(frames, users):
        for node, row in np.ndindex(nodes, rows):
            for chip in range(0, room, PACK):
                at = min(chip, length)
                code = load(sent, (codes[frame, k] * rows + row) * room + at)
                tone = load(tones, node * room + at)
                store(shifted, (node * rows + row) * room + at, product(code, tone))
        for j, lag, group, node in np.ndindex(users, 2 * reach + 1, groups, nodes):
            delay = offsets[frame, k] - origins[frame, j]
            whole = (lag - reach) * period
            first = max(math.floor(delay - last_finger) + whole, -length)
            last = min(math.floor(delay + last_path) + whole + 1, length)
            before = 0j
            for shift in range(first, last + 1):
                left = codes[frame, j] * rows * room + max(shift, 0)
                right = node * rows * room + max(-shift, 0)
                sums = broadcast(0.0)
                chips = length - abs(shift)
                for row in range(group, group + 1 if groups > 1 else rows):
                    at = row * room
                    sums = sums + inner_product(wanted, left + at, shifted, right + at, chips, PACK)
                now = total(sums)
                slot = slots[shift - 1 + length] if shift > first else -1
                for kind in range(2 if slot >= 0 else 0):
                    value = weights[0, kind, node] * before + weights[1, kind, node] * now
                    table[frame, j, k, group, slot, kind, node] = value
                before = now
