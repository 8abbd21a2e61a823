"""Move codewords between ``[word, bit]``, symbols, masks and lanes.

A *group* is 16 consecutive words. An array of masks, ``[group, bit]``, holds the same bit of a
group's words in each number, the first word lowest, so that one operation acts on them all.
"""

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.kernels.decoders.lanes import (
    COLUMNS,
    LANES,
    Masks,
    Rows,
    columns,
    greatest,
    least,
    store,
)
from simulator.kernels.jit import njit_inline, njit_no_alloc

CERTAIN = 1e4  # Larger LLRs say no more, and would overflow the decoders' metrics.


def groups_of(words: int) -> int:
    """The groups that hold so many words."""
    return -(-words // LANES)


def to_masks(words: Bytes) -> Masks:
    """Pack ``[word, bit]`` into ``[group, bit]``."""
    masks = np.zeros((groups_of(len(words)), words.shape[1]), np.uint16)
    _pack(np.require(words, np.uint8, ["C", "W"]), masks)
    return masks


def from_masks(masks: Masks, words: int, bits_per_symbol: int = 1) -> Bytes:
    """Unpack ``[group, bit]`` into so many words, ``[word, symbol]``.

    Each run of ``bits_per_symbol`` bits makes the label of a symbol, with the first bit highest.

    >>> from_masks(to_masks(np.array([[1, 0, 1, 1], [0, 1, 0, 0]])), 2, 2).tolist()
    [[2, 3], [1, 0]]
    """
    symbols = masks.shape[1] // bits_per_symbol
    planes = masks.reshape(len(masks), symbols, bits_per_symbol).swapaxes(1, 2)
    labels = np.zeros((words, symbols), np.uint8)
    _unpack(np.ascontiguousarray(planes), labels)
    return labels


@njit_no_alloc
def _pack(words: Bytes, masks: Masks) -> None:
    """Set the bits of ``words[word, bit]`` in ``masks[group, bit]``, which begin as zeros."""
    for word in range(len(words)):
        weight = np.uint16(1 << word % LANES)
        for i in range(words.shape[1]):
            masks[word // LANES, i] |= np.uint16(words[word, i] * weight)


@njit_no_alloc
def _unpack(planes: Masks, labels: Bytes) -> None:
    """Shift the bits of each symbol into its label.

    Args:
        planes: ``[group, bit of a symbol, symbol]``, masks.
        labels: ``[word, symbol]``, which begin as zeros.
    """
    for word in range(len(labels)):
        weight = np.uint16(1 << word % LANES)
        for bit in range(planes.shape[1]):
            for n in range(labels.shape[1]):
                one = np.uint16(planes[word // LANES, bit, n] & weight) != 0
                labels[word, n] = 2 * labels[word, n] + one


@njit_inline
def limited(llr: float) -> float:
    """The ``llr``, or ``CERTAIN`` with its sign if it is larger."""
    return min(max(llr, -CERTAIN), CERTAIN)


@njit_no_alloc
def to_lanes(llrs: Real, group: int, row_of_bit: Integers, rows: Rows) -> None:
    """Copy the LLRs of a group's words, each into a lane of its own, and limit them to ``CERTAIN``.

    Args:
        llrs: ``[word, bit]``. Any bits beyond those in ``row_of_bit`` are padding.
        group: Which words are copied. Lanes beyond the last word repeat it.
        row_of_bit: ``[bit]``, the row that it goes to.
        rows: ``[row, lane]``, which is written. Other rows are left alone.
    """
    first = group * LANES
    whole = len(row_of_bit) // COLUMNS * COLUMNS
    for start in range(0, whole, COLUMNS):
        block = columns(llrs, first, start)
        for i in range(COLUMNS):
            row = row_of_bit[np.uint64(start + i)]
            store(rows, row, least(greatest(block[i], -CERTAIN), CERTAIN))
    for i in range(whole, len(row_of_bit)):
        for lane in range(LANES):
            rows[row_of_bit[i], lane] = limited(llrs[min(first + lane, len(llrs) - 1), i])
