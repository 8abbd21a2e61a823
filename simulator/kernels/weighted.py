"""The taps of weighted sums of the filters' outputs, as a linear detector forms them."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.convolution import BLOCK, contiguous, sum_taps
from simulator.kernels.jit import njit_no_alloc


class WeightedSums(NamedTuple):
    """What the taps of user j's estimate come to. Each is ``[frame, estimate]``.

    Attributes:
        own: The tap of its symbol at the probe.
        others, itself: The power in the taps of the other users, and of its own other symbols.
        noise_gain: The estimate's variance, if the coupling is the covariance of the outputs.
    """

    own: Complex
    others: Real
    itself: Real
    noise_gain: Real


def weighted_taps(weights: Complex, coupling: Complex) -> Complex:
    """The taps of weighted sums of the outputs.

    Args:
        weights: ``[frame, estimate, output, symbol]``.
        coupling: ``[frame, symbol or 1, output, user, lag]``.

    Returns:
        ``[frame, estimate, user, symbol]``.

    >>> coupling = np.array([1, 2, 3], complex).reshape(1, 1, 1, 1, 3)
    >>> weighted_taps(np.array([[[[0, 0, 2, 0j]]]]), coupling).real.ravel() + 0.0
    array([0., 2., 4., 6.])
    """
    taps = np.zeros(weights.shape, np.complex128)
    SparseWeights(weights, weights.shape[1]).sums(coupling, np.zeros(len(weights), np.int64), taps)
    return taps


def weighted_sums(
    weights: Complex, coupling: Complex, probes: Integers, estimates: int
) -> WeightedSums:
    """Sum up ``weighted_taps`` for the first ``estimates`` users' symbols at ``probes[frame]``."""
    return SparseWeights(weights, estimates).sums(coupling, probes)


def wiener_sums(weights: Complex, probes: Integers, noise_density: float) -> WeightedSums:
    """``weighted_sums`` through a Gram matrix G, for weights that are rows of (G + N0)^-1.

    Their taps are 1 at the wanted symbol less N0 times the weights, so G is not needed.

    >>> sums = wiener_sums(np.full((1, 1, 1, 1), 1 / (3 + 1) + 0j), np.array([0]), 1.0)
    >>> sums.own.real, sums.noise_gain
    (array([[0.75]]), array([[0.1875]]))
    """
    frames = np.arange(len(weights))
    each = np.arange(weights.shape[1])
    on_itself = weights[:, each, each]
    own = 1 - noise_density * on_itself[frames, :, probes]
    on_itself[frames, :, probes] = 0
    powers = np.vecdot(weights, weights).real
    powers[:, each, each] = 0
    others = noise_density**2 * powers.sum(axis=2)
    itself = noise_density**2 * np.vecdot(on_itself, on_itself).real
    return WeightedSums(own, others, itself, wiener_noise(own, others + itself, noise_density))


def wiener_noise(own: Complex, interference: Real, noise_density: float) -> Real:
    """The noise gain of Wiener weights, whose output has as much power as their ``own`` tap."""
    return np.asarray((own.real * (1 - own.real) - interference) / noise_density)


class SparseWeights:
    """Weights that have been searched for those that are not zero, as only these cost any time.

    Args:
        weights: ``[frame, estimate, output, symbol]``.
        estimates: So many of the estimates are wanted, from the first.
    """

    def __init__(self, weights: Complex, estimates: int) -> None:
        self._weights = contiguous(weights)
        frames, _, outputs, symbols = weights.shape
        self._outputs = np.empty((frames, estimates, outputs), np.int64)
        self._extents = np.empty((frames, estimates, 3), np.int64)
        room = np.empty(2 * symbols, np.int64)
        _find_weights(self._weights.view(np.int64), room, self._outputs, self._extents)

    def sums(
        self, coupling: Complex, probes: Integers, kept: Complex | None = None
    ) -> WeightedSums:
        """``weighted_sums`` for a coupling. The taps themselves go into ``kept``, if given."""
        _, rows, _, users, lags = coupling.shape
        width = users * lags
        own = np.zeros(self._outputs.shape[:2], np.complex128)
        powers = np.zeros((3, *own.shape))
        room = (
            np.zeros((rows * users + BLOCK, width), np.complex128),
            np.zeros((self._weights.shape[3] + lags) * users, np.complex128),
            np.empty(width + BLOCK, np.complex128),
            np.empty(users, np.complex128),
            np.empty(users, np.int64),
        )
        _weighted_taps(
            self._weights,
            self._outputs,
            self._extents,
            contiguous(coupling),
            np.array(probes, np.int64),
            room,
            own,
            powers,
            np.zeros((0, 0, 0, 0), np.complex128) if kept is None else kept,
        )
        return WeightedSums(own, *powers)


@njit_no_alloc
def _find_weights(bits: Integers, columns: Integers, outputs: Integers, extents: Integers) -> None:
    """Find the outputs and the symbols on which each estimate has weights.

    Args:
        bits: The weights viewed as integers, which is the quickest way to find zeros.
        columns: Room for one row of those.
        outputs: ``[frame, estimate, index]``, filled from the front with those outputs.
        extents: ``[frame, estimate, 3]``, filled with their number, the first of those symbols,
            and the symbol after the last.
    """
    frames, estimates, users = outputs.shape
    symbols = len(columns) // 2
    for frame in range(frames):
        for j in range(estimates):
            for n in range(len(columns)):
                columns[n] = 0
            count = 0
            for i in range(users):
                anything = 0
                for n in range(len(columns)):
                    word = bits[frame, j, i, n] << 1  # The sign of a zero does not count.
                    anything |= word
                    columns[n] |= word
                outputs[frame, j, count] = i
                count += anything != 0
            low = 0
            while low < symbols and not columns[2 * low] | columns[2 * low + 1]:
                low += 1
            high = symbols if count else 0
            while high > low and not columns[2 * high - 2] | columns[2 * high - 1]:
                high -= 1
            extents[frame, j, 0] = count
            extents[frame, j, 1] = low
            extents[frame, j, 2] = high


@njit_no_alloc
def _weighted_taps(
    weights: Complex,
    outputs: Integers,
    extents: Integers,
    coupling: Complex,
    probes: Integers,
    room: tuple[Complex, Complex, Complex, Complex, Integers],
    own: Complex,
    powers: Real,
    kept: Complex,
) -> None:
    """Pass the weights through the coupling, and sum up each estimate's taps.

    Args:
        weights: ``[frame, estimate, output, symbol]``.
        outputs, extents: As ``_find_weights`` fills them.
        coupling: ``[frame, symbol or 1, output, user, lag + reach]``.
        probes: ``[frame]``, the symbol that is estimated.
        room: For a coupling, as ``[symbol * users + output, (lag + reach) * users + user]``;
            for one estimate's taps, as ``[(symbol + reach) * users + user]``, which must be zero;
            for what one symbol's weights add to those; for these weights; and for where their rows
            of the coupling begin.
        own: ``[frame, estimate]``, filled with that symbol's tap.
        powers: ``[3, frame, estimate]``, filled with the last three fields of ``WeightedSums``.
        kept: ``[frame, estimate, user, symbol]``, filled with the taps unless it is empty.
    """
    frames, rows, _, users, lags = coupling.shape
    by_lag, taps, added, values, starts = room
    symbols = weights.shape[3]
    reach = lags // 2
    width = lags * users
    for frame in range(frames):
        first = rows - 1
        last = 1
        for j in range(own.shape[1]):
            first = min(first, extents[frame, j, 1])
            last = max(last, extents[frame, j, 2])
        for n in range(first, min(last, rows)):
            for i in range(users):
                for k in range(users):
                    for lag in range(lags):
                        value = coupling[frame, np.uint64(n), i, k, lag]
                        by_lag[np.uint64(n * users + i), np.uint64(lag * users + k)] = value
        for j in range(own.shape[1]):
            count = extents[frame, j, 0]
            low = extents[frame, j, 1]
            high = extents[frame, j, 2]
            for n in range(low, high):
                for index in range(count):
                    i = outputs[frame, j, index]
                    values[index] = weights[frame, j, np.uint64(i), np.uint64(n)]
                    starts[index] = (min(n, rows - 1) * users + i) * width
                sum_taps(values, starts, count, by_lag, added, width)
                for index in range(width):
                    taps[np.uint64(n * users + index)] += added[index]
            noise = 0.0
            for index in range(count):
                i = outputs[frame, j, index]
                for n in range(low, high):
                    weight = weights[frame, j, np.uint64(i), np.uint64(n)]
                    tap = taps[np.uint64((n + reach) * users + i)]
                    noise += tap.real * weight.real + tap.imag * weight.imag
            others = 0.0
            itself = 0.0
            for n in range(low - reach, high + reach):
                for k in range(users):
                    at = np.uint64((n + reach) * users + k)
                    tap = taps[at]
                    taps[at] = 0
                    if n < 0 or n >= symbols:
                        continue
                    power = tap.real * tap.real + tap.imag * tap.imag
                    if k != j:
                        others += power
                    elif n != probes[frame]:
                        itself += power
                    else:
                        own[frame, j] = tap
                    if len(kept):
                        kept[frame, j, k, n] = tap
            powers[0, frame, j] = others
            powers[1, frame, j] = itself
            powers[2, frame, j] = noise
