"""Move codewords between ``[word, bit]``, symbols and lanes."""

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.kernels.decoders.lanes import LANES, Masks, Rows
from simulator.kernels.jit import njit

CERTAIN = 1e4  # Larger LLRs say no more, and would overflow the decoders' metrics.
_TILE = 128  # Rows that stay in the first cache while all their lanes are filled.


@njit
def interleave(words: Bytes, order: Integers, padding: Bytes, bits: int, labels: Bytes) -> None:
    """Fill ``[word, symbol]`` with each word's bits in ``order``, and then its padding."""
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
    """Undo ``interleave`` on ``[word, bit]``, and limit the LLRs to ``CERTAIN``."""
    for word in range(len(llrs)):
        for i in range(len(order)):
            ordered[word, np.uint64(order[i])] = min(max(llrs[word, i], -CERTAIN), CERTAIN)


@njit
def to_lanes(llrs: Real, first: int, places: Integers, rows: Rows) -> None:
    """Give a lane to each word from ``first`` on. Bit i goes to the row ``places[i]``."""
    for start in range(0, len(places), _TILE):
        for lane in range(min(LANES, len(llrs) - first)):
            for i in range(np.uint64(start), np.uint64(min(start + _TILE, len(places)))):
                rows[np.uint64(places[i]), lane] = llrs[np.uint64(first + lane), i]


@njit
def to_masks(words: Bytes, first: int, masks: Masks) -> None:
    """Fill ``masks[bit]`` with that bit of the 16 ``words[word, bit]`` from ``first`` on."""
    for i in range(words.shape[1]):
        masks[i] = 0
    for lane in range(min(LANES, len(words) - first)):
        for i in range(words.shape[1]):
            masks[i] |= np.uint16(words[first + lane, i] << lane)


@njit
def from_masks(masks: Masks, first: int, words: Bytes) -> None:
    """Undo ``to_masks``."""
    for lane in range(min(LANES, len(words) - first)):
        for i in range(words.shape[1]):
            words[first + lane, i] = masks[i] >> lane & 1
