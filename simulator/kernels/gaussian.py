"""Gaussian random numbers, for noise and for fading.

Noise comes from Box and Muller's method: for uniform u and v, sqrt(-2 log u) exp(j 2 pi v) is a
pair of independent Gaussian values. It has no branch, so its loops vectorise. The uniform numbers
come from ``STREAMS`` SFC64 generators that run side by side, each with a state that is drawn from
the caller's generator. Everything is in double precision, and u is resolved to 2^-52.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Real
from simulator.kernels.jit import njit_fastmath, njit_helper
from simulator.kernels.sums import COSINE, SINE

STREAMS = 128

# The series of log((1 + s) / (1 - s)) / s in the square of s, which is at most 0.03 here.
LOGARITHM = tuple(2 / (2 * n + 1) for n in reversed(range(10)))
LN2 = math.log(2)

# The bit patterns of some numbers, and the mask of a number's 52 bits of fraction.
ONE = np.float64(1).view(np.uint64)
ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
TWO_TO_52 = np.float64(2**52).view(np.uint64)
FRACTION = np.uint64(2**52 - 1)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Circular Gaussian values of unit variance."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def white_noise(rng: np.random.Generator, shape: tuple[int, ...], variance: float) -> Complex:
    """Circular Gaussian values from a compiled loop, which is quicker for thousands of them.

    >>> noise = white_noise(np.random.default_rng(0), (100, 1000), 3.0)
    >>> round(float(noise.var()), 1)
    3.0
    """
    noise = np.empty((1, math.prod(shape)), np.complex128)
    _draw(noise.view(np.float64), np.array([math.sqrt(variance / 2)]), rng, adds=False)
    return noise.reshape(shape)


def add_normal(values: Real, deviations: Real, rng: np.random.Generator) -> None:
    """Add independent Gaussian noise to ``values[row, column]``, with ``deviations[row]``.

    >>> values = np.zeros((2, 100_000))
    >>> add_normal(values, np.array([1.0, 3.0]), np.random.default_rng(0))
    >>> values.std(axis=1).round(1).tolist()
    [1.0, 3.0]
    """
    _draw(values, deviations, rng, adds=True)


def _draw(values: Real, deviations: Real, rng: np.random.Generator, *, adds: bool) -> None:
    states = rng.integers(2**64, size=4 * STREAMS, dtype=np.uint64)
    _normal(values, deviations, adds, states, np.empty(2 * STREAMS))


@njit_fastmath
def _normal(
    values: Real, deviations: Real, adds: bool, states: NDArray[np.uint64], pool: Real
) -> None:
    """Fill an array with Gaussian noise, or add the noise to it.

    Args:
        values: ``[row, column]``.
        deviations: ``[row]``, the standard deviation of the noise.
        adds: Whether the noise is added to the values.
        states: As for ``_fill_pool``.
        pool: Room for ``2 * STREAMS`` values.
    """
    used = 2 * STREAMS
    for row in range(len(values)):
        deviation = deviations[row]
        column = 0
        while column < values.shape[1]:
            if used == 2 * STREAMS:
                _fill_pool(pool, states)
                used = 0
            count = min(2 * STREAMS - used, values.shape[1] - column)
            for i in range(count):
                at = np.uint64(column + i)  # Unsigned indices let the loop vectorise.
                before = values[row, at] if adds else 0.0
                values[row, at] = before + deviation * pool[np.uint64(used + i)]
            used += count
            column += count


@njit_helper  # It takes its caller's leave to reorder sums.
def _fill_pool(pool: Real, states: NDArray[np.uint64]) -> None:
    """Draw two Gaussian values of unit variance from each generator.

    Args:
        pool: ``[2 * STREAMS]``, which is filled.
        states: ``[word * STREAMS + stream]``, the a, b, c and counter of each generator.
    """
    for half in range(2):
        for i in range(STREAMS):
            b = states[STREAMS + i]
            c = states[2 * STREAMS + i]
            word = states[i] + b + states[3 * STREAMS + i]
            states[i] = b ^ (b >> np.uint64(11))
            states[STREAMS + i] = c + (c << np.uint64(3))
            states[2 * STREAMS + i] = (c << np.uint64(24) | c >> np.uint64(40)) + word
            states[3 * STREAMS + i] += np.uint64(1)
            pool[half * STREAMS + i] = 2 - np.uint64(word & FRACTION | ONE).view(np.float64)
    for i in range(STREAMS):
        # u is a power of two times a mantissa between sqrt(1/2) and sqrt(2).
        bits = np.float64(pool[i]).view(np.uint64) + (ONE - ROOT_HALF)
        biased = np.uint64(bits >> np.uint64(52) | TWO_TO_52).view(np.float64)
        exponent = np.rint(biased - (2.0**52 + 1023))  # The rounding forbids a reordered sum.
        mantissa = np.uint64((bits & FRACTION) + ROOT_HALF).view(np.float64)
        s = (mantissa - 1) / (mantissa + 1)
        series = 0.0
        for n in range(len(LOGARITHM)):
            series = series * (s * s) + LOGARITHM[n]
        pool[i] = math.sqrt(-2 * (exponent * LN2 + s * series))
    for i in range(STREAMS):
        angle = (pool[STREAMS + i] - 0.5) * (math.pi / 2)  # A quarter, doubled twice below.
        square = angle * angle
        x = 0.0
        y = 0.0
        for n in range(len(COSINE)):
            x = x * square + COSINE[n]
            y = y * square + SINE[n]
        cosine = x * x - square * y * y
        sine = 2 * x * y * angle
        pool[STREAMS + i] = pool[i] * 2 * cosine * sine
        pool[i] *= cosine * cosine - sine * sine
