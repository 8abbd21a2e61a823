"""Gray constellations of unit mean energy. A symbol's label is its bits read as a number."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.link._commpy import commpy

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}


@dataclass(frozen=True, eq=False)
class Constellation:
    """The points of a modulation.

    Attributes:
        points: ``[label]``.
        modem: The commpy modulator that they come from.
    """

    points: Complex
    modem: Any

    @cached_property
    def radius(self) -> float:
        """Half the least distance between two points: a smaller disturbance causes no error."""
        distances = np.abs(self.points[:, None] - self.points)
        return float(distances[distances > 0].min() / 2)

    def decide(self, estimates: Complex) -> Bytes:
        """The label of the nearest point, in the shape of ``estimates``.

        >>> constellation("bpsk").decide(np.array([0.2 + 3j, -0.1])).tolist()
        [0, 1]
        """
        labels = np.zeros(estimates.shape, np.uint8)
        best = np.full(estimates.shape, -np.inf)
        for label, point in enumerate(self.points):
            score = (estimates * point.conjugate()).real - abs(point) ** 2 / 2
            labels[score > best] = label
            np.maximum(best, score, out=best)
        return labels

    def llrs(self, estimates: Complex, variances: Real) -> Real:
        """Max-log likelihood ratios, log(P(bit = 0) / P(bit = 1)).

        Args:
            estimates: Unbiased symbol estimates, ``[..., symbol]``.
            variances: The complex variance of the disturbance on each, broadcast likewise.

        Returns:
            ``[..., bit]``, each symbol's highest bit first.

        >>> constellation("bpsk").llrs(np.array([0.5 + 0j]), np.array([1.0])).round(9)
        array([2.])
        """
        values = self.modem.soft_demodulate(estimates.ravel(), 1.0)
        scaled: Real = values.reshape(*estimates.shape, -1) / variances[..., None]
        return scaled.reshape(*estimates.shape[:-1], -1)

    soft_values = llrs  # The name that users' receivers may know it by.


@cache
def constellation(name: str) -> Constellation:
    """The constellation of one of the names in ``BITS_PER_SYMBOL``."""
    bits = BITS_PER_SYMBOL[name]
    modem = (commpy().MPSKModulator if bits % 2 else commpy().MQAMModulator)(2**bits)
    points = np.empty(2**bits, np.complex128)
    points[modem.bit_labels @ (1 << np.arange(bits)[::-1])] = modem.constellation
    return Constellation(points.real + 0j if bits == 1 else points, modem)


def random_labels(rng: np.random.Generator, shape: tuple[int, ...], bits: int) -> Bytes:
    """Labels of ``bits`` fair and independent bits each."""
    count = int(np.prod(shape))
    labels = rng.bit_generator.random_raw(-(-count // 8)).view(np.uint8)[:count]
    labels &= 2**bits - 1
    return labels.reshape(shape)
