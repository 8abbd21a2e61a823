"""The sum-product decoder of an LDPC code.

A lane whose word satisfies every check takes the next word at once, so a word that fails holds up
no other. A word's result does not depend on its lane or its neighbours.
"""

from typing import Any

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.kernels.decoders.lanes import (
    ALL,
    LANES,
    Masks,
    Rows,
    broadcast,
    least,
    load,
    log_ratio,
    odds,
    rows,
    store,
    times_sign,
    where,
)
from simulator.kernels.decoders.parity_checks import ParityChecks
from simulator.kernels.decoders.words import CERTAIN, limited, to_lanes
from simulator.kernels.jit import njit_no_alloc

LARGEST_MESSAGE = 28.3  # The largest LLR that a check sends: odds of 5e-13.


def decode(
    llrs: Real,
    checks: ParityChecks,
    sent: Integers,
    known: Integers,
    wanted: Integers,
    rounds: int,
    *,
    layered: bool,
) -> Bytes:
    """Decode until every check holds, or for so many rounds.

    Args:
        llrs: ``[word, sent bit]``.
        checks: The parity-check matrix.
        sent: ``[sent bit]``, its column of the matrix.
        known: The columns that are known to be 0. Any others that were not sent are unknown.
        wanted: ``[information bit]``, its column.
        rounds: The most iterations that a word gets.
        layered: Whether a check uses the messages of those before it in the same round.

    Returns:
        ``[word, information bit]``.
    """
    messages = np.empty((len(llrs), len(wanted)), np.uint8)
    priors = rows(checks.length)
    posteriors = rows(checks.length)
    extrinsics = rows(len(checks.columns))
    priors[known] = CERTAIN
    sums = posteriors if layered else rows(checks.length)
    scratch = rows(4 * int(np.diff(checks.starts).max()))
    _decode(
        llrs,
        checks.starts,
        checks.columns,
        sent,
        wanted,
        rounds,
        layered,
        priors,
        posteriors,
        sums,
        extrinsics,
        scratch,
        np.full(LANES, -1),
        np.zeros(LANES, np.int64),
        np.empty(checks.length, np.uint16),
        messages,
    )
    return messages


def extrinsic(
    llrs: Real, checks: ParityChecks, sent: Integers, known: Integers, rounds: int, *, layered: bool
) -> Real:
    """``[word, coded bit]``: the sum of the checks' messages to each bit after all the rounds.

    The arguments are those of ``decode``.
    """
    added = np.empty(llrs.shape)
    priors = rows(checks.length)
    priors[known] = CERTAIN
    posteriors = rows(checks.length)
    sums = posteriors if layered else rows(checks.length)
    extrinsics = rows(len(checks.columns))
    scratch = rows(4 * int(np.diff(checks.starts).max()))
    graph = checks.starts, checks.columns
    for first in range(0, len(llrs), LANES):
        to_lanes(llrs, first // LANES, sent, priors)
        sums[:] = priors
        for done in range(rounds):
            if not layered:
                posteriors[:] = sums
                sums[:] = priors
            fresh = 0 if done else ALL
            _iterate(*graph, fresh, layered, posteriors, sums, extrinsics, scratch)
        # Taking the priors off the sums would lose a small message beside a large prior.
        totals = np.zeros((checks.length, LANES), np.float32)
        np.add.at(totals, checks.columns, extrinsics)
        added[first : first + LANES] = totals[sent].T[: len(llrs) - first]
    return added


@njit_no_alloc
def _decode(
    llrs: Real,
    starts: Integers,
    columns: Integers,
    sent: Integers,
    wanted: Integers,
    rounds: int,
    layered: bool,
    priors: Rows,
    posteriors: Rows,
    sums: Rows,
    extrinsics: Rows,
    scratch: Rows,
    words: Integers,
    ages: Integers,
    signs: Masks,
    messages: Bytes,
) -> None:
    """Decode by belief propagation, with a word in each of the 16 lanes.

    Args:
        llrs: ``[word, sent bit]``.
        starts: ``[check]``, where its edges begin in ``columns``, and one more for the end.
        columns: ``[edge]``, the column of each one in the matrix.
        sent: ``[sent bit]``, its column.
        wanted: ``[information bit]``, its column.
        rounds: The most iterations that a word gets.
        layered: Whether a check uses the messages of those before it in the same round.
        priors: ``[column, lane]``, which takes the channel's LLRs. Columns that are not sent keep
            the values that they come with.
        posteriors: ``[column, lane]``, the total LLRs that a round reads.
        sums: ``[column, lane]``, the totals that it writes. If ``layered``, the same array.
        extrinsics: ``[edge, lane]``, the messages from checks to bits.
        scratch: ``[4 * k + item, lane]``, room for a check's kth bit: its incoming LLR, its odds,
            and the weights of an even and of an odd number of wrong decisions before it.
        words: ``[lane]``, the word in each, or -1 for none, as at the start.
        ages: ``[lane]``, the rounds that its word has had.
        signs: ``[column]``, room for the masks of the hard decisions.
        messages: ``[word, information bit]``, which is filled.
    """
    begun = 0
    finished = 0
    while finished < len(llrs):
        fresh: Any = np.int64(0)  # A plain 0 would compile a variant of ``_iterate``.
        for lane in range(LANES):
            if words[lane] < 0 and begun < len(llrs):
                for i in range(len(sent)):
                    priors[np.uint64(sent[i]), lane] = limited(llrs[begun, i])
                words[lane] = begun
                ages[lane] = 0
                fresh = fresh | 1 << lane
                begun = begun + 1
        for bit in range(len(priors)):
            prior = load(priors, bit)
            store(posteriors, bit, where(fresh, prior, load(sums, bit)))
            if not layered:
                store(sums, bit, prior)
        _iterate(starts, columns, fresh, layered, posteriors, sums, extrinsics, scratch)
        for bit in range(len(priors)):
            signs[bit] = load(sums, bit) < 0
        unsatisfied = 0
        for check in range(len(starts) - 1):
            parity = 0
            for edge in range(starts[check], starts[check + 1]):
                parity ^= signs[np.uint64(columns[np.uint64(edge)])]
            unsatisfied |= parity
        for lane in range(LANES):
            word = words[lane]
            ages[lane] = ages[lane] + 1
            if word >= 0 and (ages[lane] == rounds or not unsatisfied >> lane & 1):
                for i in range(len(wanted)):
                    messages[word, i] = signs[np.uint64(wanted[i])] >> lane & 1
                words[lane] = -1
                finished = finished + 1


@njit_no_alloc
def _iterate(
    starts: Integers,
    columns: Integers,
    fresh: int,
    layered: bool,
    posteriors: Rows,
    sums: Rows,
    extrinsics: Rows,
    scratch: Rows,
) -> None:
    """Run one round: update every check's messages to its bits, and add them to ``sums``.

    A message weighs an even number of wrong decisions among the other bits against an odd number.
    Both are sums of products of odds, in which nothing cancels, so float32 is enough.

    Args:
        starts: ``[check]``, where its edges begin in ``columns``, and one more for the end.
        columns: ``[edge]``, the column of each one in the matrix.
        fresh: The mask of the lanes that hold new words, whose old messages count as 0.
        layered: Whether a check uses the messages of those before it in the same round.
        posteriors: ``[column, lane]``, the total LLRs that a round reads.
        sums: ``[column, lane]``, the totals that it writes. If ``layered``, the same array.
        extrinsics: ``[edge, lane]``, the messages from checks to bits.
        scratch: ``[4 * k + item, lane]``, room for a check's kth bit: its incoming LLR, its odds,
            and the weights of an even and of an odd number of wrong decisions before it.
    """
    for check in range(len(starts) - 1):
        first = starts[check]
        degree = starts[check + 1] - starts[check]
        even = broadcast(1)
        odd = broadcast(2.0**-60)
        sign = broadcast(1)
        for k in range(degree):
            bit = columns[np.uint64(first + k)]
            incoming = load(posteriors, bit) - where(fresh, 0, load(extrinsics, first + k))
            against = odds(abs(incoming))
            store(scratch, 4 * k, incoming)
            store(scratch, 4 * k + 1, against)
            store(scratch, 4 * k + 2, even)
            store(scratch, 4 * k + 3, odd)
            next_even = even + odd * against
            odd = odd + even * against
            even = next_even
            sign = times_sign(sign, incoming)
            if k & 31 == 31:  # Each bit can double the sums, so rescale them.
                odd = odd / even
                even = broadcast(1)
        even = broadcast(1)
        odd = broadcast(0)
        for k in range(degree - 1, -1, -1):
            incoming = load(scratch, 4 * k)
            against = load(scratch, 4 * k + 1)
            a = load(scratch, 4 * k + 2)
            b = load(scratch, 4 * k + 3)
            size = least(log_ratio(a * even + b * odd, a * odd + b * even), LARGEST_MESSAGE)
            extrinsic = times_sign(size, times_sign(sign, incoming))
            bit = columns[np.uint64(first + k)]
            store(extrinsics, first + k, extrinsic)
            store(sums, bit, extrinsic + (incoming if layered else load(sums, bit)))
            next_even = even + odd * against
            odd = odd + even * against
            even = next_even
            if k & 31 == 31:
                odd = odd / even
                even = broadcast(1)
