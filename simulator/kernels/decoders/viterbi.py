"""The shift register and the soft Viterbi decoder of the code with generators 171 and 133.

A window holds the last seven inputs, the newest as its highest bit, and a state the last six.
"""

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.kernels.decoders.lanes import LANES, Masks, Rows, greatest, load, rows, store
from simulator.kernels.decoders.words import to_lanes
from simulator.kernels.jit import njit

TAIL = 6
STATES = 64
_OUTPUTS = np.array(
    [(x & 0o171).bit_count() % 2 * 2 + (x & 0o133).bit_count() % 2 for x in range(2 * STATES)]
)


def encode(messages: Bytes, sent: Integers) -> Bytes:
    """``[word, coded bit]``: the outputs at the places ``sent``, of two for each step."""
    words = np.empty((len(messages), len(sent)), np.uint8)
    _encode(messages, sent, np.empty(2 * (messages.shape[1] + TAIL), np.uint8), words)
    return words


def decode(llrs: Real, sent: Integers, block: int) -> Bytes:
    """``[word, bit]``: the likeliest messages. An output that was not sent has an LLR of 0."""
    messages = np.empty((len(llrs), block), np.uint8)
    steps = block + TAIL
    survivors = np.empty((steps, STATES), np.uint16)
    scratch = rows(2 * steps), rows(2 * STATES), rows(4), np.empty(LANES, np.int64)
    _decode(llrs, sent, survivors, *scratch, messages)
    return messages


@njit
def _encode(messages: Bytes, sent: Integers, outputs: Bytes, words: Bytes) -> None:
    """Fill ``words[word, coded bit]`` from the shift register, with ``outputs`` to work in."""
    block = messages.shape[1]
    for word in range(len(messages)):
        window = np.int64(0)
        for step in range(block + TAIL):
            window = window >> 1 | (np.int64(messages[word, step]) << TAIL if step < block else 0)
            pair = _OUTPUTS[window & 127]
            outputs[2 * step] = pair >> 1
            outputs[2 * step + 1] = pair & 1
        for i in range(len(sent)):
            words[word, i] = outputs[np.uint64(sent[i])]


@njit
def _decode(
    llrs: Real,
    sent: Integers,
    survivors: Masks,
    received: Rows,
    metrics: Rows,
    branches: Rows,
    states: Integers,
    messages: Bytes,
) -> None:
    """Add, compare and select for 16 words at a time, and trace back to ``messages[word, bit]``.

    Args:
        survivors: ``[step, state]``, the mask of the words whose survivor came from an odd state.
        received: Row ``2 * step + output`` has that output's LLRs.
        metrics, branches: The states' metrics before and after a step, and its four branches'.
    """
    half = STATES // 2
    block = messages.shape[1]
    for first in range(0, len(llrs), LANES):
        to_lanes(llrs, first, sent, received)
        for state in range(STATES):
            store(metrics, state, -1e30 if state else 0.0)
        for step in range(block + TAIL):
            old = step % 2 * STATES
            new = (step + 1) % 2 * STATES
            a = load(received, 2 * step)
            b = load(received, 2 * step + 1)
            level = load(metrics, old)  # Taking it off keeps the metrics small, and so precise.
            store(branches, 0, a + b - level)
            store(branches, 1, a - b - level)
            store(branches, 2, b - a - level)
            store(branches, 3, -a - b - level)
            # Both generators tap both ends, so a butterfly has one pair of outputs and its inverse.
            for state in range(half):
                pair = _OUTPUTS[2 * state]
                same = load(branches, pair)
                inverse = load(branches, 3 - pair)
                even = load(metrics, old + 2 * state)
                odd = load(metrics, old + 2 * state + 1)
                survivors[step, state] = even + same < odd + inverse
                survivors[step, state + half] = even + inverse < odd + same
                store(metrics, new + state, greatest(odd + inverse, even + same))
                store(metrics, new + state + half, greatest(odd + same, even + inverse))
        for lane in range(LANES):
            states[lane] = 0
        for step in range(block + TAIL - 1, TAIL - 1, -1):
            for lane in range(min(LANES, len(llrs) - first)):
                oldest = survivors[step, np.uint64(states[lane])] >> lane & 1
                states[lane] = (2 * states[lane] + np.int64(oldest)) & (STATES - 1)
                messages[np.uint64(first + lane), np.uint64(step - TAIL)] = oldest
