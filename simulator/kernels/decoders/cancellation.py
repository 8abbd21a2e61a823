"""The polar transform, and successive cancellation with a list of paths.

The decoder walks the code's tree by a list of steps. A node of some size keeps each path's LLRs in
the rows from that size on, and leaves its own codeword among the path's bits. No path is ever
copied: a node notes which of the paths that entered it each survivor comes from, and its parent
reads through that.
"""

from collections.abc import Iterator

import numpy as np

from simulator.arrays import Bytes, Flags, Integers, Real
from simulator.kernels.decoders.lanes import (
    ALL,
    LANES,
    Masks,
    Rows,
    broadcast,
    equal,
    load,
    rows,
    store,
    where,
)
from simulator.kernels.decoders.logarithms import box_plus, penalty
from simulator.kernels.decoders.words import from_masks, to_lanes, to_masks
from simulator.kernels.jit import njit

LEFT, RIGHT, JOIN, FROZEN, FREE = range(5)
_NEVER = 1e30  # The metric of a path that does not exist yet.


def steps_for(frozen: Flags, paths: int) -> Integers:
    """``[step, 4]``: what is done, and the node's first input, size and slot among the origins."""

    def visit(first: int, size: int, depth: int, side: int) -> Iterator[tuple[int, ...]]:
        node = (first, size, 2 * depth + side)
        half = size // 2
        here = frozen[first : first + size]
        if here.all():
            yield FROZEN, *node
        elif size == 1 or (paths == 1 and not here.any()):  # One path would follow the signs.
            yield FREE, *node
        else:
            if paths > 1 or not here[:half].all():  # Frozen bits' LLRs only rank the paths.
                yield LEFT, *node
            yield from visit(first, half, depth + 1, 0)
            yield RIGHT, *node
            yield from visit(first + half, half, depth + 1, 1)
            yield JOIN, *node

    return np.array(list(visit(0, len(frozen), 0, 0)))


def encode(messages: Bytes, free: Integers, length: int) -> Bytes:
    """``[word, coded bit]``: the transform of the messages at the inputs ``free``."""
    words = np.empty((len(messages), length), np.uint8)
    _encode(messages, free, np.empty(length, np.uint16), np.empty(length, np.uint16), words)
    return words


def decode(llrs: Real, free: Integers, steps: Integers, paths: int) -> Bytes:
    """``[word, information bit]``: the likeliest of so many paths."""
    length = llrs.shape[1]
    messages = np.empty((len(llrs), len(free)), np.uint8)
    node_llrs = rows((paths + 1) * length)
    origins = rows(2 * length.bit_length() * paths)
    bits, joined = np.zeros((2, paths * length), np.uint16)
    places = paths * length + np.arange(length)  # All paths share the root, after their own rows.
    _decode(llrs, places, free, steps, node_llrs, origins, rows(2 * paths), bits, joined, messages)
    return messages


@njit
def _transform(bits: Masks, length: int) -> None:
    """The polar transform of the first ``length`` masks, in place. It is its own inverse."""
    half = 1
    while half < length:
        for i in range(length // 2):
            low = np.uint64(i + (i & -half))
            bits[low] ^= bits[low + np.uint64(half)]
        half *= 2


@njit
def _encode(messages: Bytes, free: Integers, masks: Masks, bits: Masks, words: Bytes) -> None:
    """Fill ``words[word, coded bit]``, 16 at a time. ``masks`` and ``bits`` are room to work in."""
    for first in range(0, len(messages), LANES):
        to_masks(messages, first, masks)
        for i in range(len(bits)):
            bits[i] = 0
        for i in range(len(free)):
            bits[free[i]] = masks[i]
        _transform(bits, len(bits))
        from_masks(bits, first, words)


@njit
def _decode(
    llrs: Real,
    places: Integers,
    free: Integers,
    steps: Integers,
    node_llrs: Rows,
    origins: Rows,
    metrics: Rows,
    bits: Masks,
    joined: Masks,
    messages: Bytes,
) -> None:
    """Fill ``messages[word, bit]`` from the best path through ``llrs[word, coded bit]``."""
    length = len(places)
    paths = len(metrics) // 2
    for first in range(0, len(llrs), LANES):
        to_lanes(llrs, first, places, node_llrs)
        for path in range(paths):
            store(metrics, path, _NEVER if path else 0.0)
        _walk(steps, length, node_llrs, origins, metrics, bits, joined)
        best = load(metrics, 0)
        for path in range(1, paths):
            better = load(metrics, path) < best
            best = where(better, load(metrics, path), best)
            for i in range(length):
                bits[i] ^= (bits[i] ^ bits[path * length + i]) & better
        _transform(bits, length)
        for i in range(len(free)):
            joined[i] = bits[free[i]]
        from_masks(joined, first, messages)


@njit
def _walk(
    steps: Integers,
    length: int,
    node_llrs: Rows,
    origins: Rows,
    metrics: Rows,
    bits: Masks,
    joined: Masks,
) -> None:
    """Run successive cancellation over the code's tree, for the 16 words in the lanes.

    Args:
        node_llrs: Row ``path * length + size + i`` is LLR i of that path's node of that size.
        origins: Row ``slot * paths + path`` is the path that this one descends from at a node.
        metrics: Each path's metric, and then each one's metric with its other bit.
        bits: ``[path * length + bit]``, the partial sums. ``joined`` is room for as many.
    """
    paths = len(metrics) // 2
    at = np.uint64
    for step in range(len(steps)):
        action = steps[step, 0]
        first = steps[step, 1]
        size = steps[step, 2]
        slot = steps[step, 3]
        half = size // 2
        own = slot * paths
        left = ((slot | 1) + 1) * paths
        node, stride = (paths * length, 0) if size == length else (size, length)
        for path in range(paths):
            mine = node + path * stride
            child = half + path * length
            word = first + path * length
            if action == LEFT:
                for i in range(half):
                    a = load(node_llrs, mine + i)
                    b = load(node_llrs, mine + half + i)
                    store(node_llrs, child + i, box_plus(a, b))
            elif action == RIGHT:
                for source in range(paths):
                    descends = equal(load(origins, left + path), source)
                    if descends:
                        theirs = node + source * stride
                        for i in range(half):
                            a = load(node_llrs, theirs + i)
                            b = load(node_llrs, theirs + half + i)
                            total = b + where(bits[at(word + i)], -a, a)
                            store(
                                node_llrs,
                                child + i,
                                where(descends, total, load(node_llrs, child + i)),
                            )
            elif action == JOIN:
                origin = broadcast(0)
                for i in range(half):
                    joined[at(word + i)] = bits[at(word + half + i)]
                for source in range(paths):
                    descends = equal(load(origins, left + paths + path), source)
                    if descends:
                        origin = where(descends, load(origins, left + source), origin)
                        for i in range(half):
                            joined[at(word + i)] ^= bits[at(first + source * length + i)] & descends
                store(origins, own + path, origin)
            else:
                metric = load(metrics, path)
                for i in range(size):
                    llr = load(node_llrs, mine + i)
                    bits[at(word + i)] = (llr < 0) & (ALL if action == FREE else 0)
                    if paths > 1:
                        metric = metric + penalty(abs(llr) if action == FREE else llr)
                store(metrics, path, metric)
                store(metrics, paths + path, metric + abs(load(node_llrs, mine)))
                store(origins, own + path, path)
        if action == JOIN:
            for path in range(paths):
                for i in range(first + path * length, first + path * length + half):
                    bits[at(i)] = joined[at(i)]
        # Each path has taken its likelier bit. While another bit of some path beats the worst
        # path, it takes that one's place. Those bits' metrics are the second half of the rows.
        while action == FREE and paths > 1:
            worst = load(metrics, 0)
            best = load(metrics, paths)
            loser = broadcast(0)
            parent = broadcast(0)
            ones = np.int64(bits[at(first)])
            for path in range(1, paths):
                kept = load(metrics, path)
                other = load(metrics, paths + path)
                worse = worst < kept
                better = other < best
                worst = where(worse, kept, worst)
                loser = where(worse, path, loser)
                best = where(better, other, best)
                parent = where(better, path, parent)
                ones ^= (ones ^ bits[at(first + path * length)]) & better
            swapped = best < worst
            if not swapped:
                break
            for path in range(paths):
                lost = swapped & equal(loser, path)
                bit = at(first + path * length)
                store(metrics, path, where(lost, best, load(metrics, path)))
                spent = lost | swapped & equal(parent, path)
                store(metrics, paths + path, where(spent, _NEVER, load(metrics, paths + path)))
                store(origins, own + path, where(lost, parent, load(origins, own + path)))
                bits[bit] ^= (bits[bit] ^ ~ones) & lost
