"""Gaussian noise from random words that were drawn in bulk, by Marsaglia and Tsang's ziggurat.

The method is NumPy's own. Here the usual case has no call to the generator and no branch on the
sign, which is several times quicker. Values have the resolution of single precision, except in the
tail, which has that of double precision and no bound.

The area under exp(-x^2 / 2), for x from 0, is covered by ``LAYERS`` rectangles of equal area that
lie one on another. The lowest also stands for the tail. A word chooses a layer and a point along
it, and that point is nearly always under the layer above, and so under the curve.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Real
from simulator.kernels.jit import njit

LAYERS = 256
TAIL = 3.6541528853610088  # Where the tail must begin for the last layer to end at the peak.


def _widths() -> Real:
    """``[layer]``: the width of each layer from the lowest, and a 0 for the peak."""
    height = math.exp(-(TAIL**2) / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = [area / height, TAIL]
    while len(widths) < LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


WIDTHS = _widths()


def add_normal(values: Real, deviations: Real, rng: np.random.Generator) -> None:
    """Add independent Gaussian noise to ``values[row, column]``, with ``deviations[row]``.

    >>> values = np.zeros((2, 100_000))
    >>> add_normal(values, np.array([1.0, 3.0]), np.random.default_rng(0))
    >>> values.std(axis=1).round(1).tolist()
    [1.0, 3.0]
    """
    words = rng.bit_generator.random_raw((values.size + 1) // 2).view(np.int32)[: values.size]
    _add_normal(values, deviations, words.reshape(values.shape), WIDTHS, rng)


@njit
def _add_normal(
    values: Real,
    deviations: Real,
    words: NDArray[np.int32],
    widths: Real,
    rng: np.random.Generator,
) -> None:
    """The loop of ``add_normal``.

    Args:
        values: ``[row, column]``, which is added to.
        deviations: ``[row]``, the standard deviation of the noise.
        words: ``[row, column]``, random bits. The lowest 8 choose the layer, and the highest 24
            the point and its sign.
        widths: ``[layer]``, as ``WIDTHS``.
        rng: The source of what the rare other cases need.
    """
    for row in range(len(values)):
        deviation = deviations[row]
        for column in range(values.shape[1]):
            word = words[row, column]
            layer = np.uint64(word & (LAYERS - 1))
            x = ((word >> 8) + 0.5) * 2.0**-23 * widths[layer]
            inner = widths[layer + np.uint64(1)]
            if abs(x) >= inner:
                x = _beside_curve(x, inner, widths[layer], rng)
            values[row, column] += deviation * x


@njit
def _beside_curve(x: float, inner: float, outer: float, rng: np.random.Generator) -> float:
    """Return a Gaussian value for a point that is not under the layer above its own.

    Args:
        x: The point.
        inner: The width of the layer above.
        outer: That of its own layer.
        rng: The source of its height, and of another value if it is rejected.
    """
    if outer > TAIL:
        while True:
            excess = rng.standard_exponential() / TAIL
            if 2 * rng.standard_exponential() > excess * excess:
                return math.copysign(TAIL + excess, x)
    bottom = math.exp(-outer * outer / 2)
    top = math.exp(-inner * inner / 2)
    if bottom + (top - bottom) * rng.random() < math.exp(-x * x / 2):
        return x
    return rng.standard_normal()
