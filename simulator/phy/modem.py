"""Gray constellations of unit mean energy. A symbol's label is its bits read as a number."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.kernels.jit import njit

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
_RUN = 256  # Values that the kernels take side by side.


@dataclass(frozen=True, eq=False)
class Constellation:
    """The points of a modulation.

    Attributes:
        points: ``[label]``.
        levels: For square QAM, the levels of either axis by their half of the label. The
            in-phase axis has the higher half.
    """

    points: Complex
    levels: Real | None = None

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
        if len(self.points) == 2:
            return np.asarray(estimates.real < 0).view(np.uint8)
        labels = _nearest(*self._coordinates(estimates))
        if self.levels is not None:
            labels = labels[::2] * np.uint8(len(self.levels)) + labels[1::2]
        return labels.reshape(estimates.shape)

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
        if len(self.points) == 2:
            return np.asarray(estimates.real * (4 / variances))
        x, y, across, up = self._coordinates(estimates)
        values = _distance_gaps(x, y, across, up, len(across).bit_length() - 1)
        values = values.reshape(*estimates.shape, -1)
        values /= variances[..., None]
        return values.reshape(*estimates.shape[:-1], -1)

    soft_values = llrs  # The name that users' receivers may know it by.

    def _coordinates(self, estimates: Complex) -> tuple[Real, Real, Real, Real]:
        """Those of the estimates and of the points. Square QAM is two values on a line."""
        flat = np.ascontiguousarray(estimates, np.complex128).ravel()
        if self.levels is not None:
            return flat.view(np.float64), flat.view(np.float64), self.levels, 0 * self.levels
        return flat.real.copy(), flat.imag.copy(), self.points.real.copy(), self.points.imag.copy()


@cache
def constellation(name: str) -> Constellation:
    """The constellation of one of the names in ``BITS_PER_SYMBOL``.

    >>> (constellation("16qam").points[[0, 1, 14]] * 10**0.5).round().tolist()
    [(-3-3j), (-3-1j), (1+3j)]
    """
    bits = BITS_PER_SYMBOL[name]
    if bits == 1:
        return Constellation(np.array([1, -1], np.complex128))
    count = 2**bits if bits % 2 else 2 ** (bits // 2)
    steps = np.arange(count)
    places = np.argsort(steps ^ (steps >> 1))
    if bits % 2:
        return Constellation(np.exp(2j * np.pi * places / count))
    levels = (2 * places - (count - 1)) / np.sqrt(2 * (count**2 - 1) / 3)
    return Constellation((levels[:, None] + 1j * levels).ravel(), levels)


def random_labels(rng: np.random.Generator, shape: tuple[int, ...], bits: int) -> Bytes:
    """Labels of ``bits`` fair and independent bits each."""
    count = int(np.prod(shape))
    labels = rng.bit_generator.random_raw(-(-count // 8)).view(np.uint8)[:count]
    labels &= 2**bits - 1
    return labels.reshape(shape)


@njit
def _nearest(x: Real, y: Real, across: Real, up: Real) -> Bytes:
    """``[value]``: the label of the point (across, up)[label] nearest to each (x, y)[value]."""
    labels = np.empty(len(x), np.uint8)
    least = np.empty(_RUN)
    for first in range(0, len(x), _RUN):
        xs = x[first : first + _RUN]
        ys = y[first : first + _RUN]
        found = labels[first:]
        for n in range(len(xs)):
            least[n] = np.inf
            found[n] = 0
        for label in range(len(across)):
            a = across[label]
            b = up[label]
            for n in range(len(xs)):
                distance = a * a + b * b - 2 * a * xs[n] - 2 * b * ys[n]
                before = least[n]
                found[n] = max(found[n], np.uint8(label * (distance < before)))
                least[n] = distance if distance < before else before
    return labels


@njit
def _distance_gaps(x: Real, y: Real, across: Real, up: Real, bits: int) -> Real:
    """``[value, bit]``: the least squared distance to a point with a 1, less that with a 0."""
    gaps = np.empty((len(x), bits))
    least = np.empty((2 * bits, _RUN))
    for first in range(0, len(x), _RUN):
        xs = x[first : first + _RUN]
        ys = y[first : first + _RUN]
        least.fill(np.inf)
        for label in range(len(across)):
            a = across[label]
            b = up[label]
            for bit in range(bits):
                row = 2 * bit + (label >> (bits - 1 - bit) & 1)
                for n in range(len(xs)):
                    distance = a * a + b * b - 2 * a * xs[n] - 2 * b * ys[n]
                    before = least[row, n]
                    least[row, n] = distance if distance < before else before
        for bit in range(bits):
            for n in range(len(xs)):
                gaps[first + n, bit] = least[2 * bit + 1, n] - least[2 * bit, n]
    return gaps
