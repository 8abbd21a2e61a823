"""The taps of weighted sums of the filters' outputs, as a linear detector forms them."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit
from simulator.kernels.packs import PACK, broadcast, load, store, times_j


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
    _run(weights, coupling, np.zeros(len(weights), np.int64), weights.shape[1], taps)
    return taps


def weighted_sums(
    weights: Complex, coupling: Complex, probes: Integers, estimates: int
) -> WeightedSums:
    """Sum up ``weighted_taps`` for the first ``estimates`` users' symbols at ``probes[frame]``."""
    return _run(weights, coupling, probes, estimates, np.zeros((0, 0, 0, 0), np.complex128))


def _run(
    weights: Complex, coupling: Complex, probes: Integers, estimates: int, taps: Complex
) -> WeightedSums:
    own = np.zeros((len(weights), estimates), np.complex128)
    powers = np.zeros((3, *own.shape))
    weights, coupling = (np.ascontiguousarray(x, np.complex128) for x in (weights, coupling))
    _weighted_taps(weights, weights.view(np.int64), coupling, probes, own, powers, taps)
    return WeightedSums(own, *powers)


@njit
def _weighted_taps(
    weights: Complex,
    bits: Integers,
    coupling: Complex,
    probes: Integers,
    own: Complex,
    powers: Real,
    kept: Complex,
) -> None:
    """Pass the weights through the coupling, and sum up each estimate's taps.

    Only the outputs and symbols that have a weight cost any time. One estimate's taps are held
    flat, as ``[symbol + reach, user]``.

    Args:
        weights: ``[frame, estimate, output, symbol]``.
        bits: The weights viewed as integers, which is the quickest way to find rows of zeros.
        coupling: ``[frame, symbol or 1, output, user, lag + reach]``.
        probes: ``[frame]``, the symbol that is estimated.
        own: ``[frame, estimate]``, filled with that symbol's tap.
        powers: ``[3, frame, estimate]``, filled with the last three fields of ``WeightedSums``.
        kept: ``[frame, estimate, user, symbol]``, filled with the taps unless it is empty.
    """
    frames, rows, _, users, lags = coupling.shape
    symbols = weights.shape[3]
    reach = lags // 2
    length = (lags * users + PACK - 1) // PACK * PACK
    by_lag = np.zeros((rows, users, length), np.complex128)  # [symbol, output, lag * users + user]
    taps = np.zeros(symbols * users + length + PACK, np.complex128)
    live = np.zeros(users, np.int64)
    values = np.zeros(users, np.complex128)
    for frame in range(frames):
        for n in range(rows):
            for i in range(users):
                for k in range(users):
                    for lag in range(lags):
                        by_lag[n, i, lag * users + k] = coupling[frame, n, i, k, lag]
        for j in range(own.shape[1]):
            count = 0
            low = symbols
            high = 0
            for i in range(users):
                anything = 0
                for n in range(2 * symbols):
                    anything |= bits[frame, j, i, n]
                if anything << 1:  # The sign of a zero does not count.
                    first = 0
                    last = symbols
                    while first < low and weights[frame, j, i, first] == 0:
                        first += 1
                    while last > high and weights[frame, j, i, last - 1] == 0:
                        last -= 1
                    live[count] = i
                    count = count + 1
                    low = first
                    high = last
            for n in range(low, high):
                for index in range(count):
                    values[index] = weights[frame, j, live[index], n]
                row = min(n, rows - 1) * users
                for start in range(0, length, PACK):
                    real = imag = broadcast(0.0)
                    for index in range(count):
                        entries = load(by_lag, (row + live[index]) * length + start)
                        real = real + broadcast(values[index].real) * entries
                        imag = imag + broadcast(values[index].imag) * entries
                    at = n * users + start
                    store(taps, at, load(taps, at) + real + times_j(imag))
            others = itself = noise = 0.0
            for n in range(max(low - reach, 0), min(high + reach, symbols)):
                for k in range(users):
                    tap = taps[np.uint64((n + reach) * users + k)]
                    if k != j:
                        others += tap.real**2 + tap.imag**2
                    elif n != probes[frame]:
                        itself += tap.real**2 + tap.imag**2
                    else:
                        own[frame, j] = tap
                    if len(kept):
                        kept[frame, j, k, n] = tap
            for index in range(count):
                for n in range(low, high):
                    weight = weights[frame, j, live[index], n]
                    tap = taps[np.uint64((n + reach) * users + live[index])]
                    noise += tap.real * weight.real + tap.imag * weight.imag
            powers[0, frame, j] = others
            powers[1, frame, j] = itself
            powers[2, frame, j] = noise
            for at in range(low * users, (high - 1) * users + length, PACK):
                store(taps, at, broadcast(0.0))
