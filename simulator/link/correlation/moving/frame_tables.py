"""The tables of table.py for each frame's own codes, where the pool is too large for one."""

import math
from collections.abc import Iterator

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
    broadcast,
    load,
    padded,
    product,
    store,
    total,
)
from simulator.kernels.sums import inner_product
from simulator.link.correlation.moving.table import TimeVaryingTable
from simulator.link.correlation.response import Response

MOST_BYTES = 32 * 2**20  # Of the tables and the chips of one group of frames.
WIDEST = 32  # In chips. Past this delay spread, an FFT of every shift is quicker than the sums.

# The chips [code, row, chip] with a pack of zeros after each row, and [frame, user] their index and
# their offset.
Side = tuple[Complex, Integers, Real]


def frame_tables(
    plan: TimeVaryingTable, filters: Response, arrivals: Response
) -> Iterator[tuple[slice, Complex]]:
    """Some frames at a time, and their tables one after another, with users in place of codes.

    Only the entries that each frame meets need be filled, and the next group may overwrite them.
    """
    frames, users = arrivals.codes.shape
    pool = arrivals.signatures
    if plan.spacing or arrivals.paths[-1] > WIDEST:
        for frame, codes in enumerate(arrivals.codes):
            table = plan.build(filters.signatures.take(codes), pool.take(codes))
            yield slice(frame, frame + 1), table
        return
    rows, length = pool.shape
    shape = plan.shape(users)
    step = min(max(1, MOST_BYTES // (plan.bytes(users) + 32 * users * rows * length)), frames)
    flat = np.zeros(step * math.prod(shape) + PACK, np.complex128)
    table = flat[:-PACK].reshape(step, *shape)[:, :, :, :, :, 0, 0]
    tones = padded(plan.tones)
    weights = plan.weights[0][:, 0, :, :, 0, 0].copy()
    shifted = aligned_empty(len(tones), rows, length + PACK)
    timing = filters.paths[-1], arrivals.paths[-1], plan.geometry.period, plan.geometry.reach
    for start in range(0, frames, step):
        part = slice(start, start + step)
        used, places = np.unique(arrivals.codes[part], return_inverse=True)
        places = places.reshape(-1, users)
        sent = padded(pool.take(used))
        wanted = sent if filters.signatures is pool else padded(filters.signatures.take(used))
        sides = (
            (wanted, places, filters.offsets[part].copy()),
            (sent, places, arrivals.offsets[part].copy()),
        )
        _fill(table, plan.slots, weights, tones, *sides, timing, shifted)
        yield part, flat


@njit_no_alloc
def _fill(
    table: Complex,
    slots: Integers,
    weights: Complex,
    tones: Complex,
    filters: Side,
    arrivals: Side,
    timing: tuple[float, float, int, int],
    shifted: Complex,
) -> None:
    """Fill ``table[frame, output, user, group, slot, A or B, node]`` for separate bands.

    Args:
        weights: ``[shift n or n + 1, A or B, node]``.
        timing: The delays of the last finger and of the last path, the period and the reach.
        shifted: Room for a code at each node's frequency.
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
            late = offsets[frame, k] - origins[frame, j]
            whole = (lag - reach) * period
            first = max(math.floor(late - last_finger) + whole, -length)
            last = min(math.floor(late + last_path) + whole + 1, length)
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
