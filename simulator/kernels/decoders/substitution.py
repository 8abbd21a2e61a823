"""The encoder of an LDPC code, which follows an ``EncodingPlan`` on masks of 16 words."""

import numpy as np

from simulator.arrays import Bytes, Integers
from simulator.kernels.decoders.lanes import LANES, Masks
from simulator.kernels.decoders.parity_checks import EncodingPlan
from simulator.kernels.decoders.words import from_masks, to_masks
from simulator.kernels.jit import njit


def encode(messages: Bytes, plan: EncodingPlan, sent: Integers) -> Bytes:
    """``[word, coded bit]``: the columns ``sent``. Free columns beyond the message are 0."""
    words = np.empty((len(messages), len(sent)), np.uint8)
    checks = plan.checks
    _encode(
        messages,
        checks.starts,
        checks.columns,
        plan.free,
        plan.solving,
        plan.solved,
        plan.spare,
        plan.gap,
        plan.gap_inverse,
        sent,
        np.zeros(checks.length, np.uint16),
        np.zeros(checks.length, np.uint16),
        np.zeros(256, np.uint16),
        words,
    )
    return words


@njit
def _encode(
    messages: Bytes,
    starts: Integers,
    columns: Integers,
    free: Integers,
    solving: Integers,
    solved: Integers,
    spare: Integers,
    gap: Integers,
    gap_inverse: Bytes,
    sent: Integers,
    bits: Masks,
    masks: Masks,
    table: Masks,
    words: Bytes,
) -> None:
    """Find the parity bits by back substitution, for 16 words at a time.

    Args:
        messages: ``[word, information bit]``.
        starts: ``[check]``, where its edges begin in ``columns``, and one more for the end.
        columns: ``[edge]``, the column of each one in the matrix.
        free: ``[information bit]``, its column.
        solving: ``[step]``, the check that is solved.
        solved: ``[step]``, the column that this check gives.
        spare: ``[spare check]``, the checks that give no column.
        gap: ``[guess]``, the columns that are guessed.
        gap_inverse: ``[spare check // 8, guess]``, with a bit for each of eight checks: whether the
            guess is flipped when that check fails.
        sent: ``[coded bit]``, its column.
        bits: ``[column]``, zeros that take the masks of the codewords.
        masks: Room for as many masks: the message, then the spare checks, then the bits as sent.
        table: 256 zeros, which take the sum of each subset of eight spare checks.
        words: ``[word, coded bit]``, which is filled.
    """
    for first in range(0, len(messages), LANES):
        to_masks(messages, first, masks)
        for i in range(messages.shape[1]):
            bits[free[i]] = masks[i]
        for again in range(2 if len(gap) else 1):
            if again:  # Set the gap's bits so that the spare checks hold too, eight at a time.
                for i in range(len(spare)):
                    masks[i] = _parity(bits, starts, columns, spare[i])
                for group in range(len(gap_inverse)):
                    for k in range(min(8, len(spare) - 8 * group)):
                        for i in range(1 << k):
                            table[(1 << k) + i] = table[i] ^ masks[8 * group + k]
                    for i in range(len(gap)):
                        bits[np.uint64(gap[i])] ^= table[gap_inverse[group, i]]
            for i in range(len(solving)):
                bits[solved[i]] ^= _parity(bits, starts, columns, solving[i])
        for i in range(len(sent)):
            masks[i] = bits[sent[i]]
        from_masks(masks, first, words)


@njit
def _parity(bits: Masks, starts: Integers, columns: Integers, check: int) -> int:
    """The mask of the words in which a check fails.

    Args:
        bits: ``[column]``, the masks of 16 words.
        starts: ``[check]``, where its edges begin in ``columns``, and one more for the end.
        columns: ``[edge]``, the column of each one in the matrix.
        check: The row of the matrix.
    """
    parity = 0
    for edge in range(starts[check], starts[check + 1]):
        parity ^= bits[np.uint64(columns[np.uint64(edge)])]
    return parity
