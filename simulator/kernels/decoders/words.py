"""Move codewords between ``[word, bit]``, symbols and lanes."""

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.kernels.decoders.lanes import LANES, Masks, Rows
from simulator.kernels.jit import njit

CERTAIN = 1e4  # Larger LLRs say no more, and would overflow the decoders' metrics.
_TILE = 128  # Rows that stay in the first cache while all their lanes are filled.


@njit
def interleave(words: Bytes, order: Integers, padding: Bytes, bits: int, labels: Bytes) -> None:
    """Reorder the bits of each codeword, and group them into the labels of symbols.

    Args:
        words: ``[word, coded bit]``.
        order: ``[sent bit]``, the coded bit that is sent there.
        padding: ``[word, bit]``, the bits that fill out the last symbol.
        bits: The bits in a symbol. The first is the highest of its label.
        labels: ``[word, symbol]``, which is filled.
    """
    whole = len(order) // bits
    for word in range(len(words)):
        if bits == 1:
            for n in range(whole):
                labels[word, n] = words[word, np.uint64(order[n])]
            continue
        for n in range(labels.shape[1]):
            label = 0
            for i in range(n * bits, min((n + 1) * bits, len(order))):
                label = 2 * label + words[word, np.uint64(order[np.uint64(i)])]
            labels[word, n] = label
        for i in range(padding.shape[1]):
            labels[word, whole] = 2 * labels[word, whole] + padding[word, i]


@njit
def deinterleave(llrs: Real, order: Integers, ordered: Real) -> None:
    """Undo ``interleave``, and limit the LLRs to ``CERTAIN`` in size.

    Args:
        llrs: ``[word, sent bit]``. Any padding at the end is dropped.
        order: ``[sent bit]``, the coded bit that was sent there.
        ordered: ``[word, coded bit]``, which is filled.
    """
    for word in range(len(llrs)):
        for i in range(len(order)):
            ordered[word, np.uint64(order[i])] = min(max(llrs[word, i], -CERTAIN), CERTAIN)


@njit
def to_lanes(llrs: Real, first: int, row_of_bit: Integers, rows: Rows) -> None:
    """Copy the LLRs of up to 16 words, each into a lane of its own.

    Args:
        llrs: ``[word, coded bit]``.
        first: The word that takes lane 0.
        row_of_bit: ``[coded bit]``, the row that it goes to.
        rows: ``[row, lane]``, which is written. Other rows, and lanes with no word, are left alone.
    """
    for start in range(0, len(row_of_bit), _TILE):
        for lane in range(min(LANES, len(llrs) - first)):
            for i in range(np.uint64(start), np.uint64(min(start + _TILE, len(row_of_bit)))):
                rows[np.uint64(row_of_bit[i]), lane] = llrs[np.uint64(first + lane), i]


@njit
def to_masks(words: Bytes, first: int, masks: Masks) -> None:
    """Pack up to 16 words, so that one operation on a mask acts on the same bit of them all.

    Args:
        words: ``[word, bit]``.
        first: The word that takes the lowest bit of each mask.
        masks: ``[bit]``, which is filled as far as a word is long.
    """
    for i in range(words.shape[1]):
        masks[i] = 0
    for lane in range(min(LANES, len(words) - first)):
        for i in range(words.shape[1]):
            masks[i] |= np.uint16(words[first + lane, i] << lane)


@njit
def from_masks(masks: Masks, first: int, words: Bytes) -> None:
    """Undo ``to_masks``.

    Args:
        masks: ``[bit]``, with that bit of 16 words.
        first: The word in the lowest bit of each mask.
        words: ``[word, bit]``, of which up to 16 are filled.
    """
    for lane in range(min(LANES, len(words) - first)):
        for i in range(words.shape[1]):
            words[first + lane, i] = masks[i] >> lane & 1
