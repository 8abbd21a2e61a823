"""The inner loops that several kernels share: sums of rows, inner products and phasors."""

import math
from typing import Any

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_fastmath, njit_inline
from simulator.kernels.packs import PACK, broadcast, imags, load, reals, store, times_j

BLOCK = 4 * PACK  # The values that are summed side by side.

# Taylor's series of the cosine, and of the sine over its angle, in the square of the angle.
COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(9)))
SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(9)))


@njit_inline
def sum_rows(
    out: Complex, start: int, rows: Complex, origin: int, weights: Complex, row_starts: Integers
) -> None:
    """Fill one block of values with a weighted sum of blocks. Indices are flat and not checked.

    Args:
        out: The array that takes the ``BLOCK`` sums.
        start: The index of the first of them.
        rows: The array that holds the blocks to be summed.
        origin: The index from which ``row_starts`` count.
        weights: ``[row]``, the factor on each block.
        row_starts: ``[row]``, where each block begins.
    """
    x0 = x1 = x2 = x3 = y0 = y1 = y2 = y3 = broadcast(0.0)
    for i in range(np.uint64(len(row_starts))):
        at = origin + row_starts[i]
        real = broadcast(weights[i].real)
        imag = broadcast(weights[i].imag)
        a = load(rows, at)
        b = load(rows, at + PACK)
        x0 = x0 + real * a
        y0 = y0 + imag * a
        x1 = x1 + real * b
        y1 = y1 + imag * b
        a = load(rows, at + 2 * PACK)
        b = load(rows, at + 3 * PACK)
        x2 = x2 + real * a
        y2 = y2 + imag * a
        x3 = x3 + real * b
        y3 = y3 + imag * b
    store(out, start, x0 + times_j(y0))
    store(out, start + PACK, x1 + times_j(y1))
    store(out, start + 2 * PACK, x2 + times_j(y2))
    store(out, start + 3 * PACK, x3 + times_j(y3))


@njit_inline
def inner_product(
    left: Complex, left_start: int, right: Complex, right_start: int, count: int, step: int
) -> Any:
    """Return the sum of conj(left) times right as a pack, whose ``total`` is the inner product.

    Args:
        left: The array that is conjugated.
        left_start: The flat index of its first value.
        right: The other array.
        right_start: The flat index of its first value.
        count: The number of values that are spanned. The last pack may overhang them.
        step: The distance from one pack to the next, which is ``PACK`` to take every value.
    """
    x = y = broadcast(0.0)
    for at in range(0, count, step):
        one = load(left, left_start + at)
        other = load(right, right_start + at)
        x = x + reals(one) * other
        y = y + imags(one) * other
    return x - times_j(y)


@njit_inline
def power_of(value: complex) -> float:
    """The squared magnitude of a ``value``. A ``**`` would compile a loop for any exponent."""
    return value.real * value.real + value.imag * value.imag


@njit_inline
def phasor(cycles: float) -> complex:
    """exp(j 2 pi cycles)."""
    return complex(math.cos(2 * math.pi * cycles), math.sin(2 * math.pi * cycles))


@njit_fastmath
def fill_phasors(out: Complex, cycles: Real) -> None:
    """Fill ``out`` with exp(j 2 pi cycles). Unlike the library's sine, this loop vectorises.

    >>> out = np.empty(3, complex)
    >>> fill_phasors(out, np.array([0.25, -7.5, 1 / 6]))
    >>> np.allclose(out, [1j, -1, 0.5 + 0.75**0.5 * 1j], rtol=0, atol=2e-15)
    True
    """
    for i in range(len(cycles)):
        angle = (cycles[i] - np.rint(cycles[i])) * (math.pi / 2)  # A quarter, doubled twice below.
        square = angle * angle
        x = 0.0
        y = 0.0
        for n in range(len(COSINE)):
            x = x * square + COSINE[n]
            y = y * square + SINE[n]
        cosine = x * x - square * y * y  # These two are of twice the angle.
        sine = 2 * x * y * angle
        out[i] = complex(cosine * cosine - sine * sine, 2 * cosine * sine)
