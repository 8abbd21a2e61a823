"""The encoder, the Viterbi decoder and the BCJR algorithm of the code with generators 171 and 133.

The register holds the last seven inputs, the newest as its highest bit. Its lower six bits are the
state before a step, and its upper six the state after. Step t has the outputs 2t and 2t + 1, and
``sent[coded bit]`` is the index of each output that is left after puncturing.
"""

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Integers, Real
from simulator.kernels.decoders.lanes import LANES, Masks, Rows, greatest, load, rows, store
from simulator.kernels.decoders.words import CERTAIN, from_masks, groups_of, to_lanes, to_masks
from simulator.kernels.jit import njit, njit_no_alloc

GENERATORS = (0o171, 0o133)
TAIL = 6
STATES = 64
LARGEST_INPUT = 50.0  # The BCJR algorithm limits its input LLRs to this size.
# The sum of the states' weights at each step. A state is six steps from the likeliest, and so has
# at least exp(-12 * 50) of its weight. At this scale a product of two weights fits a float64.
_TOTAL_WEIGHT = 1e140
# [register]: the output of 171 as the higher bit, and that of 133 as the lower.
_OUTPUTS = np.array(
    [[(x & generator).bit_count() % 2 for generator in GENERATORS] for x in range(2 * STATES)]
) @ [2, 1]


def encode(messages: Bytes, sent: Integers) -> Bytes:
    """``[word, coded bit]``: the outputs ``sent`` for ``messages[word, information bit]``."""
    masks = to_masks(messages)
    groups, block = masks.shape
    outputs = np.zeros((2, groups, block + TAIL), np.uint16)
    for output, generator in zip(outputs, GENERATORS, strict=True):
        for delay in range(TAIL + 1):
            if generator >> (TAIL - delay) & 1:
                output[:, delay : delay + block] ^= masks
    return from_masks(outputs[sent % 2, :, sent // 2].T, len(messages))


def decode(llrs: Real, sent: Integers, block: int) -> Bytes:
    """``[word, bit]``: the likeliest messages. An output that was not sent has an LLR of 0.

    Here ``sent`` may be in any order, which is that of the ``llrs``.
    """
    messages = np.empty((groups_of(len(llrs)), block), np.uint16)
    steps = block + TAIL
    survivors = np.empty((steps, STATES), np.uint16)
    received = rows(2 * steps)
    metrics = rows(2 * STATES)
    states = np.empty(LANES, np.uint64)
    _decode(llrs, sent, survivors, received, metrics, rows(4), states, messages)
    return from_masks(messages, len(llrs))


def extrinsic(llrs: Real, sent: Integers, block: int) -> Real:
    """``[word, coded bit]``: each bit's a posteriori LLR less its input in ``llrs``."""
    steps = block + TAIL
    unpunctured = np.zeros((len(llrs), 2 * steps))
    unpunctured[:, sent] = llrs.clip(-LARGEST_INPUT, LARGEST_INPUT)
    chances = 1 / (1 + np.exp(unpunctured.reshape(-1, steps, 2, 1) * [-1, 1]))
    weights = np.zeros_like(chances)
    _forward_backward(chances, np.empty((steps + 1, STATES)), np.empty((2, STATES)), weights)
    with np.errstate(divide="ignore"):  # In a very short block, some bits are 0 in every codeword.
        logs = np.log(weights.reshape(-1, 2 * steps, 2)[:, sent])
    return np.asarray((logs[..., 0] - logs[..., 1]).clip(-CERTAIN, CERTAIN))


@njit_no_alloc
def _decode(
    llrs: Real,
    sent: Integers,
    survivors: Masks,
    received: Rows,
    metrics: Rows,
    branches: Rows,
    states: NDArray[np.uint64],
    messages: Masks,
) -> None:
    """The Viterbi algorithm: add, compare and select for 16 words at a time, and trace back.

    Args:
        llrs: ``[word, coded bit]``.
        sent: ``[coded bit]``, its index among the outputs.
        survivors: ``[step, state]``, room for the mask of the words whose best path into the state
            came from an odd state.
        received: ``[2 * step + output, lane]``, zeros that take the LLRs. Punctured ones stay 0.
        metrics: ``[step % 2 * STATES + state, lane]``, room for the metric of each best path.
        branches: ``[pair of outputs, lane]``, room for the branch metrics of one step.
        states: ``[lane]``, room for each word's state while it is traced back.
        messages: ``[group, information bit]``, which takes the masks of the decisions.
    """
    half = STATES // 2
    block = messages.shape[1]
    for group in range(len(messages)):
        to_lanes(llrs, group, sent, received)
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
            decided = np.uint64(0)
            for lane in range(LANES):
                oldest = np.uint64(survivors[step, states[lane]] >> lane & 1)
                states[lane] = (states[lane] + states[lane] + oldest) & np.uint64(STATES - 1)
                decided |= oldest << np.uint64(lane)
            messages[group, step - TAIL] = decided


@njit
def _forward_backward(chances: Real, forward: Real, backward: Real, weights: Real) -> None:
    """Sum the probabilities of all paths on which an output is 0, and of those on which it is 1.

    Paths begin and end in state 0, which forces the tail to be zeros.

    Args:
        chances: ``[word, step, output, value]``, the probability that the output has that value.
        forward: ``[step, state]``, room for the weight of all paths from the start to the state.
        backward: ``[step % 2, state]``, room for the weight of all paths from there to the end.
        weights: ``[word, step, output, value]``, zeros to which the sums are added. Each leaves
            out its own output's chance, and the sums of one step share an arbitrary scale.
    """
    steps = chances.shape[1]
    branches = np.empty(4)  # The probability of each pair of outputs.
    through = np.empty(4)  # The weight of the paths with each pair, less this step's branch.
    for word in range(len(chances)):
        for state in range(STATES):
            forward[0, state] = 0.0 if state else _TOTAL_WEIGHT
            backward[steps % 2, state] = forward[0, state]
        for step in range(steps):
            for pair in range(4):
                branches[pair] = (
                    chances[word, step, 0, pair >> 1] * chances[word, step, 1, pair & 1]
                )
            total = 0.0
            for state in range(STATES):
                even = forward[step, 2 * state % STATES] * branches[_OUTPUTS[2 * state]]
                odd = forward[step, 2 * state % STATES + 1] * branches[_OUTPUTS[2 * state + 1]]
                forward[step + 1, state] = even + odd
                total += even + odd
            scale = _TOTAL_WEIGHT / total
            for state in range(STATES):
                forward[step + 1, state] *= scale
        for step in range(steps - 1, -1, -1):
            for pair in range(4):
                branches[pair] = (
                    chances[word, step, 0, pair >> 1] * chances[word, step, 1, pair & 1]
                )
                through[pair] = 0.0
            total = 0.0
            for state in range(STATES):
                onward = 0.0
                for register in (state, state + STATES):
                    after = backward[(step + 1) % 2, register >> 1]
                    through[_OUTPUTS[register]] += forward[step, state] * after
                    onward += branches[_OUTPUTS[register]] * after
                backward[step % 2, state] = onward
                total += onward
            scale = _TOTAL_WEIGHT / total
            for state in range(STATES):
                backward[step % 2, state] *= scale
            for pair in range(4):
                first = pair >> 1
                second = pair & 1
                weights[word, step, 0, first] += through[pair] * chances[word, step, 1, second]
                weights[word, step, 1, second] += through[pair] * chances[word, step, 0, first]
