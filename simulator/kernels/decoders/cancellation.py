"""The polar transform, and successive cancellation with a list of paths.

The decoder walks the code's tree by a list of steps. A node of some size keeps each path's LLRs in
the rows from that size on, and leaves its own codeword among the path's bits. No path is ever
copied: a node notes which of the paths that entered it each survivor comes from, and its parent
reads through that. A single path needs none of this, and has a short loop of its own.
"""

from collections.abc import Iterator

import numpy as np

from simulator.arrays import Bytes, Flags, Integers, Real
from simulator.kernels.decoders.lanes import (
    ALL,
    Masks,
    Rows,
    box_plus,
    broadcast,
    equal,
    load,
    penalty,
    rows,
    store,
    times_sign,
    where,
)
from simulator.kernels.decoders.words import from_masks, groups_of, to_lanes, to_masks
from simulator.kernels.jit import njit_helper, njit_no_alloc

# What a step does at a node of the tree.
LEFT = 0  # Give its left child the LLRs of the sum of its two halves.
RIGHT = 1  # Give its right child LLRs, now that the left child's codeword is decided.
JOIN = 2  # Combine the children's codewords into its own.
FROZEN = 3  # Set its bits to 0.
FREE = 4  # Decide its bits, and let the paths branch.
_NEVER = 1e30  # The metric of a path that does not exist yet.


def steps_for(frozen: Flags, paths: int) -> Integers:
    """The decoder's walk over the tree of a code.

    Args:
        frozen: ``[input]``, whether it is frozen.
        paths: The size of the list.

    Returns:
        ``[step, 4]``: the action, and the node's first input, size and slot. The slot is twice the
        node's depth, and one more for a right child.
    """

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
    inputs = np.zeros((length, groups_of(len(messages))), np.uint16)
    inputs[free] = to_masks(messages).T
    _transform(inputs)
    return from_masks(inputs.T, len(messages))


def decode(llrs: Real, order: Integers, free: Integers, steps: Integers, paths: int) -> Bytes:
    """``[word, information bit]``: the likeliest of so many paths.

    Args:
        llrs: ``[word, sent bit]``.
        order: ``[sent bit]``, the coded bit that was sent there.
        free: ``[information bit]``, the input of the transform that carries it.
        steps: From ``steps_for``.
    """
    length = len(order)
    codewords = np.empty((groups_of(len(llrs)), length), np.uint16)
    node_llrs = rows((paths + 1) * length)
    root_rows = paths * length + order
    if paths == 1:
        _decode_one_path(llrs, root_rows, steps, node_llrs, rows(length), codewords)
    else:
        origins = rows(2 * length.bit_length() * paths)
        bits = np.zeros(paths * length, np.uint16)
        joined = np.zeros_like(bits)
        metrics = rows(2 * paths)
        _decode_list(llrs, root_rows, steps, node_llrs, origins, metrics, bits, joined, codewords)
    inputs = np.ascontiguousarray(codewords.T)
    _transform(inputs)
    return from_masks(inputs[free].T, len(llrs))


@njit_no_alloc
def _transform(bits: Masks) -> None:
    """Apply the polar transform in place to ``bits[bit, group]``. It is its own inverse."""
    half = 1
    while half < len(bits):
        for i in range(len(bits) // 2):
            low = np.uint64(i + (i & -half))
            for group in range(bits.shape[1]):
                bits[low, group] ^= bits[low + np.uint64(half), group]
        half *= 2


@njit_no_alloc
def _decode_one_path(
    llrs: Real, root_rows: Integers, steps: Integers, node_llrs: Rows, signs: Rows, codewords: Masks
) -> None:
    """Decode 16 words at a time by plain successive cancellation.

    Args:
        llrs: ``[word, sent bit]``.
        root_rows: ``[sent bit]``, its row in ``node_llrs``.
        steps: ``[step, 4]``, from ``steps_for``.
        node_llrs: ``[size + i, lane]``, room for LLR i of the node of that size.
        signs: ``[bit, lane]``, room for the partial sums, as 1 for a 0 and -1 for a 1.
        codewords: ``[group, coded bit]``, which takes the masks of the decided codewords.
    """
    for group in range(len(codewords)):
        to_lanes(llrs, group, root_rows, node_llrs)
        for step in range(len(steps)):
            action = steps[step, 0]
            first = steps[step, 1]
            size = steps[step, 2]
            half = size >> 1
            if action == LEFT:
                for i in range(half):
                    a = load(node_llrs, size + i)
                    b = load(node_llrs, size + half + i)
                    store(node_llrs, half + i, box_plus(a, b))
            elif action == RIGHT:
                for i in range(half):
                    a = load(node_llrs, size + i)
                    b = load(node_llrs, size + half + i)
                    store(node_llrs, half + i, b + a * load(signs, first + i))
            elif action == JOIN:
                for i in range(first, first + half):
                    store(signs, i, load(signs, i) * load(signs, half + i))
            elif action == FREE:
                for i in range(size):  # Adding 0 turns -0 into 0, so that a tie always gives a 0.
                    store(signs, first + i, times_sign(1, load(node_llrs, size + i) + 0))
            else:
                for i in range(size):
                    store(signs, first + i, 1)
        for i in range(len(signs)):
            codewords[group, i] = load(signs, i) < 0


@njit_no_alloc
def _decode_list(
    llrs: Real,
    root_rows: Integers,
    steps: Integers,
    node_llrs: Rows,
    origins: Rows,
    metrics: Rows,
    bits: Masks,
    joined: Masks,
    codewords: Masks,
) -> None:
    """Decode 16 words at a time, and keep the likeliest path of each.

    Args:
        llrs: ``[word, sent bit]``.
        root_rows: ``[sent bit]``, its row in ``node_llrs``.
        steps, node_llrs, origins, metrics, bits, joined: As for ``_walk``.
        codewords: ``[group, coded bit]``, which takes the masks of the decided codewords.
    """
    length = len(root_rows)
    paths = len(metrics) // 2
    for group in range(len(codewords)):
        to_lanes(llrs, group, root_rows, node_llrs)
        for path in range(paths):
            store(metrics, path, _NEVER if path else 0.0)
        _walk(steps, length, node_llrs, origins, metrics, bits, joined)
        best = broadcast(np.inf)
        for path in range(paths):
            better = load(metrics, path) < best
            best = where(better, load(metrics, path), best)
            for i in range(length):
                bit = bits[np.uint64(path * length + i)]
                codewords[group, i] ^= (codewords[group, i] ^ bit) & better


@njit_helper
def _walk(
    steps: Integers,
    length: int,
    node_llrs: Rows,
    origins: Rows,
    metrics: Rows,
    bits: Masks,
    joined: Masks,
) -> None:
    """Run successive cancellation with a list over the code's tree, for the 16 words in the lanes.

    Args:
        steps: ``[step, 4]``, from ``steps_for``.
        length: The bits in a codeword.
        node_llrs: ``[path * length + size + i, lane]``, LLR i of the path's node of that size. The
            root's are shared, and follow those of the last path.
        origins: ``[slot * paths + path, lane]``, the path that this one descends from at a node.
        metrics: ``[path, lane]``, minus the logarithm of each path's probability. As many rows
            follow with the metric that it would have with its latest bit flipped.
        bits: ``[path * length + bit]``, the masks of the partial sums.
        joined: Room for as many masks as ``bits``.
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
        # Where path 0 keeps this node's LLRs, and the rows to the next path's. All share the root.
        node = paths * length if size == length else size
        stride = 0 if size == length else length
        for path in range(paths):
            path_row = node + path * stride
            child = half + path * length
            word = first + path * length
            if action == LEFT:
                for i in range(half):
                    a = load(node_llrs, path_row + i)
                    b = load(node_llrs, path_row + half + i)
                    store(node_llrs, child + i, box_plus(a, b))
            elif action == RIGHT:
                origin = load(origins, left + path)
                for i in range(half):
                    a = load(node_llrs, node + i)
                    b = load(node_llrs, node + half + i)
                    for source in range(1, paths if stride else 1):
                        descends = equal(origin, source)
                        row = node + source * stride + i
                        a = where(descends, load(node_llrs, row), a)
                        b = where(descends, load(node_llrs, row + half), b)
                    store(node_llrs, child + i, b + where(bits[at(word + i)], -a, a))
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
                    llr = load(node_llrs, path_row + i)
                    bits[at(word + i)] = (llr < 0) & (ALL if action == FREE else 0)
                    metric = metric + penalty(abs(llr) if action == FREE else llr)
                store(metrics, path, metric)
                store(metrics, paths + path, metric + abs(load(node_llrs, path_row)))
                store(origins, own + path, path)
        if action == JOIN:
            for path in range(paths):
                for i in range(first + path * length, first + path * length + half):
                    bits[at(i)] = joined[at(i)]
        # Each path has taken its likelier bit. While another bit of some path beats the worst
        # path, it takes that one's place. Those bits' metrics are the second half of the rows.
        while action == FREE:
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
