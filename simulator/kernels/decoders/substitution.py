"""The encoder of an LDPC code, which follows an ``EncodingPlan`` on masks of 16 words."""

import numpy as np

from simulator.arrays import Bytes, Integers
from simulator.kernels.decoders.lanes import Masks
from simulator.kernels.decoders.parity_checks import EncodingPlan
from simulator.kernels.decoders.words import from_masks, to_masks
from simulator.kernels.jit import njit_inline, njit_no_alloc


def encode(messages: Bytes, plan: EncodingPlan, sent: Integers) -> Bytes:
    """``[word, coded bit]``: the columns ``sent``. Free columns beyond the message are 0."""
    checks = plan.checks
    masks = to_masks(messages)
    bits = np.zeros((len(masks), checks.length), np.uint16)
    bits[:, plan.free[: messages.shape[1]]] = masks
    _encode(
        checks.starts,
        checks.columns,
        plan.solving,
        plan.solved,
        plan.spare,
        plan.gap,
        plan.gap_inverse,
        np.empty(len(plan.spare), np.uint16),
        np.zeros(256, np.uint16),
        bits,
    )
    return from_masks(bits.take(sent, axis=1), len(messages))


@njit_no_alloc
def _encode(
    starts: Integers,
    columns: Integers,
    solving: Integers,
    solved: Integers,
    spare: Integers,
    gap: Integers,
    gap_inverse: Bytes,
    failed: Masks,
    table: Masks,
    codewords: Masks,
) -> None:
    """Find the parity bits by back substitution, for 16 words at a time.

    Args:
        starts: ``[check]``, where its edges begin in ``columns``, and one more for the end.
        columns: ``[edge]``, the column of each one in the matrix.
        solving: ``[step]``, the check that is solved.
        solved: ``[step]``, the column that this check gives.
        spare: ``[spare check]``, the checks that give no column.
        gap: ``[guess]``, the columns that are guessed.
        gap_inverse: ``[spare check // 8, guess]``, with a bit for each of eight checks: whether the
            guess is flipped when that check fails.
        failed: ``[spare check]``, room for the mask of the words in which it fails.
        table: 256 zeros, which take the sum of each subset of eight spare checks.
        codewords: ``[group, column]``, masks that hold the message and zeros, and are completed.
    """
    for index in range(len(codewords)):
        bits = codewords[index]
        for again in range(2 if len(gap) else 1):
            if again:  # Set the gap's bits so that the spare checks hold too, eight at a time.
                for i in range(len(spare)):
                    failed[i] = _parity(bits, starts, columns, spare[i])
                for group in range(len(gap_inverse)):
                    for k in range(min(8, len(spare) - 8 * group)):
                        for i in range(1 << k):
                            table[(1 << k) + i] = table[i] ^ failed[8 * group + k]
                    for i in range(len(gap)):
                        bits[np.uint64(gap[i])] ^= table[gap_inverse[group, i]]
            for i in range(len(solving)):
                bits[solved[i]] ^= _parity(bits, starts, columns, solving[i])


@njit_inline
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
