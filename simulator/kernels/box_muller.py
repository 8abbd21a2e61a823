"""Gaussian noise in single precision, by Box and Muller's method, in loops that have no branch.

A decoder needs noise on every coded bit, and drawing it one value at a time takes longer than
decoding. The decoders work in single precision, in which the method of gaussian.py takes a third of
the time. Many generators run side by side in the vector registers. Each is NumPy's SFC64, seeded
from the caller's generator, and each of its 64-bit words gives two values:

    sqrt(-2 log u) cos(t)  and  sqrt(-2 log u) sin(t),

where 40 bits make u uniform on (0, 1), and 24 make t uniform on the circle. The series are good to
a millionth. The radius ends at 7.5, which a true pair passes with the probability 5e-13.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from simulator.kernels.jit import njit_fastmath, njit_no_alloc

GENERATORS = 128

Singles: TypeAlias = NDArray[np.float32]

_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))  # Its bits.
_LOG_4 = math.log(4)
_ANGLE_STEP = math.pi / 2**23


def standard_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Singles:
    """Independent real Gaussian values of unit variance.

    >>> values = standard_normal(np.random.default_rng(0), (3, 100_000))
    >>> values.var(axis=1, dtype=float).round(1).tolist()
    [1.0, 1.0, 1.0]
    """
    count = math.prod(shape)
    values = np.empty((-(-count // (2 * GENERATORS)), 2 * GENERATORS), np.float32)
    states = rng.bit_generator.random_raw(3 * GENERATORS)
    _fill(states, np.empty(2 * GENERATORS, np.int32), values)
    return values.ravel()[:count].reshape(shape)


@njit_no_alloc
def next_words(states: NDArray[np.uint64], counter: int, halves: NDArray[np.int32]) -> None:
    """Take one step of every generator.

    Args:
        states: ``[item * GENERATORS + generator]``, the three words of each state, which advance.
        counter: The number of this step.
        halves: ``[half * GENERATORS + generator]``, which takes the lower and the higher 32 bits
            of each generator's output.
    """
    for i in range(GENERATORS):
        b = states[GENERATORS + i]
        c = states[2 * GENERATORS + i]
        word = states[i] + b + np.uint64(counter)
        states[i] = b ^ b >> np.uint64(11)
        states[GENERATORS + i] = c + (c << np.uint64(3))
        states[2 * GENERATORS + i] = (c << np.uint64(24) | c >> np.uint64(40)) + word
        halves[i] = np.int32(word)
        halves[GENERATORS + i] = np.int32(word >> np.uint64(32))


@njit_fastmath
def to_normal(halves: NDArray[np.int32], values: Singles, row: int) -> None:
    """Turn each generator's word into two Gaussian values.

    Args:
        halves: As ``next_words`` fills them. The lowest bit of a word is the sign of the cosine,
            the next 23 are the angle within a half circle, and the highest 40 are u.
        values: ``[row, cosine or sine * GENERATORS + generator]``.
        row: The one that is filled.
    """
    single = np.float32  # Any other number would widen the arithmetic, and halve its speed.
    for i in range(GENERATORS):
        low = np.uint32(halves[i])
        high = np.uint32(halves[GENERATORS + i])
        fine = single(np.int32((high & 255) << 8 | low >> 24)) + single(0.5)
        u = single(np.int32(high >> 8)) * single(2.0**-24) + fine * single(2.0**-40)
        # Write u as m 2^e with m within a factor sqrt(2) of 1. Then log m = 2 atanh z.
        bits = single(u).view(np.int32)
        e = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
        m = np.int32(bits - (e << 23)).view(np.float32)
        z = (m - single(1)) / (m + single(1))
        s = z * z
        series = single(4) + s * (single(4 / 3) + s * (single(4 / 5) + s * single(4 / 7)))
        radius = math.sqrt(abs(single(e) * single(_LOG_4) + z * series))
        t = (single(np.int32(np.int32(low << 8) >> 9)) + single(0.5)) * single(_ANGLE_STEP)
        s = t * t
        sine = single(1 / 362880) - s * single(1 / 39916800)
        sine = single(1 / 120) - s * (single(1 / 5040) - s * sine)
        sine = t * (single(1) - s * (single(1 / 6) - s * sine))
        cosine = single(1 / 40320) - s * single(1 / 3628800)
        cosine = single(1 / 24) - s * (single(1 / 720) - s * cosine)
        cosine = single(1) - s * (single(1 / 2) - s * cosine)
        sign = single(np.int32(1 - 2 * np.int32(low & 1)))
        values[row, i] = radius * cosine * sign
        values[row, GENERATORS + i] = radius * sine


@njit_no_alloc
def _fill(states: NDArray[np.uint64], halves: NDArray[np.int32], values: Singles) -> None:
    """Fill each row of ``values`` from one step of the ``states``, with ``halves`` as room."""
    for row in range(len(values)):
        next_words(states, row, halves)
        to_normal(halves, values, row)
