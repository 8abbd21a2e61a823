"""Gray constellations of unit mean energy. A symbol's label is its bits read as a number."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.arrays import Bytes, Complex, Real
from simulator.caching import cached_property
from simulator.errors import InputError, suggest
from simulator.kernels.jit import njit
from simulator.phy.arguments import bit_array, complex_array, llr_array, power_array

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
_RUN = 256  # Values that the kernels take side by side.
LEAST_VARIANCE = 1e-30  # It keeps the LLRs of a noiseless link finite.


@dataclass(frozen=True)
class Modem:
    """Maps bits to Gray-coded symbols of unit mean energy, and estimates back to bits or LLRs.

    BPSK sends 0 as +1. QAM takes the first half of a symbol's bits for the in-phase axis. The LLR
    of a bit is the max-log one, positive for a 0: for an estimate y whose error has the variance v,

        LLR = (least |y - s|^2 over symbols s with a 1, less that over those with a 0) / v.

    Attributes:
        modulation: ``bpsk``, ``qpsk``, ``8psk``, ``16qam``, ``64qam`` or ``256qam``.

    >>> modem = Modem("16qam")
    >>> bits = np.random.default_rng(1).integers(0, 2, (3, 8))
    >>> symbols = modem.map(bits)
    >>> symbols.shape, bool((modem.decide(symbols) == bits).all())
    ((3, 2), True)
    >>> Modem("bpsk").llrs([0.5, -1.0], 2.0).tolist()
    [1.0, -2.0]
    """

    modulation: str

    def __post_init__(self) -> None:
        if not isinstance(self.modulation, str) or self.modulation not in BITS_PER_SYMBOL:
            advice = suggest(str(self.modulation), BITS_PER_SYMBOL)
            raise InputError(f"unknown modulation {self.modulation!r}; {advice}", "modulation")

    @property
    def bits_per_symbol(self) -> int:
        """The bits that one symbol carries."""
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def points(self) -> Complex:
        """``[label]``: the symbols, each at the number that its bits spell, highest bit first."""
        return constellation(self.modulation).points.copy()

    def map(self, bits: ArrayLike) -> Complex:
        """Turn ``[..., bit]`` into ``[..., symbol]``. The bits must fill whole symbols."""
        labels = self._by_symbol(bit_array(bits, "bits"), "bits") @ (1 << self._bit_shifts)
        return np.asarray(constellation(self.modulation).points[labels])

    def decide(self, estimates: ArrayLike) -> Bytes:
        """Turn unbiased estimates ``[..., symbol]`` into the nearest symbols' ``[..., bit]``."""
        given = complex_array(estimates, "estimates", ["symbol"])
        labels = constellation(self.modulation).decide(given)
        bits = (labels[..., None] >> self._bit_shifts) & 1
        return np.asarray(bits.reshape(*given.shape[:-1], -1), np.uint8)

    def llrs(self, estimates: ArrayLike, variances: ArrayLike) -> Real:
        """The log-likelihood ratios, log(P(bit = 0) / P(bit = 1)).

        Args:
            estimates: ``[..., symbol]``, unbiased.
            variances: The complex variance of their errors: a number such as N0, or an array that
                broadcasts to them.

        Returns:
            ``[..., bit]``.
        """
        given = complex_array(estimates, "estimates", ["symbol"])
        powers = np.atleast_1d(power_array(variances, "variances", given.shape))
        return constellation(self.modulation).llrs(given, np.maximum(powers, LEAST_VARIANCE))

    def soft_symbols(self, llrs: ArrayLike) -> tuple[Complex, Real]:
        """The mean and variance of each symbol, given the LLRs of its bits.

        The bits are taken to be independent, so a point s has the probability P(s) that is the
        product of its bits', with P(bit = 0) = 1 / (1 + exp(-LLR)). Then

            m = sum of P(s) s, and v = sum of P(s) |s - m|^2.

        Args:
            llrs: ``[..., bit]``, filling whole symbols. An unknown bit has 0, and a certain one
                may be infinite.

        Returns:
            The means and the variances, both ``[..., symbol]``, as `soft_cancellation` takes them.

        >>> means, variances = Modem("bpsk").soft_symbols([0, np.log(3), -np.inf])
        >>> means.real.round(6).tolist(), variances.round(6).tolist()
        ([0.0, 0.5, -1.0], [1.0, 0.75, 0.0])
        """
        grouped = self._by_symbol(llr_array(llrs, "llrs"), "llrs")
        leanings = np.tanh(grouped / 2)  # P(0) - P(1), as [..., symbol, bit].
        points = self.points
        signs = 1 - 2.0 * ((np.arange(len(points))[:, None] >> self._bit_shifts) & 1)
        probabilities = np.ones((*grouped.shape[:-1], len(points)))
        for bit in range(self.bits_per_symbol):
            probabilities *= (1 + leanings[..., bit, None] * signs[:, bit]) / 2
        means = np.einsum("...p,p->...", probabilities, points)
        distances = np.abs(points - means[..., None]) ** 2
        return means, np.einsum("...p,...p->...", probabilities, distances)

    def _by_symbol(self, values: NDArray[Any], name: str) -> NDArray[Any]:
        """The argument ``name``, from ``[..., bit]`` to ``[..., symbol, bit]``."""
        size = self.bits_per_symbol
        if values.shape[-1] % size:
            raise InputError(
                f"{name} has {values.shape[-1]} on its last axis, but {self.modulation} takes "
                f"{size} for each symbol; add {-values.shape[-1] % size} as padding",
                name,
            )
        return values.reshape(*values.shape[:-1], -1, size)

    @property
    def _bit_shifts(self) -> Bytes:
        """``[bit]``: where each of a symbol's bits lies in its label."""
        return np.arange(self.bits_per_symbol, dtype=np.uint8)[::-1]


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
        if self._is_qpsk:
            signs = np.greater(_axes(estimates), 0, order="C").view("<u2")  # In-phase is lower.
            signs *= 0x0201  # The high byte becomes twice the low one plus itself.
            signs >>= 8
            return signs.astype(np.uint8).reshape(estimates.shape)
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
        if self._is_qpsk:  # Each axis sends a 0 as -1 / sqrt(2).
            scales = -np.sqrt(8) / variances
            if scales.shape[-1:] in ((), (1,)):
                return np.asarray(_axes(estimates) * scales)
            return _axes(estimates * scales)
        x, y, point_x, point_y = self._coordinates(estimates)
        values = _distance_gaps(x, y, point_x, point_y, len(point_x).bit_length() - 1)
        values = values.reshape(*estimates.shape, -1)
        values /= variances[..., None]
        return values.reshape(*estimates.shape[:-1], -1)

    soft_values = llrs  # The name that users' receivers may know it by.

    @property
    def _is_qpsk(self) -> bool:
        return len(self.points) == 4 and self.levels is not None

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
    positions = np.argsort(steps ^ (steps >> 1))
    if bits % 2:
        return Constellation(np.exp(2j * np.pi * positions / count))
    levels = (2 * positions - (count - 1)) / np.sqrt(2 * (count**2 - 1) / 3)
    return Constellation((levels[:, None] + 1j * levels).ravel(), levels)


def _axes(values: Complex) -> Real:
    """``[..., 2 * symbol + axis]``: the real and imaginary parts, if possible without a copy."""
    values = np.atleast_1d(np.asarray(values, np.complex128))
    if not values.flags.c_contiguous and values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    return values.view(np.float64)


def random_labels(rng: np.random.Generator, shape: tuple[int, ...], bits: int) -> Bytes:
    """Labels of ``bits`` fair and independent bits each."""
    count = math.prod(shape)
    if bits == 1:
        words = rng.bit_generator.random_raw(-(-count // 64))
        return np.unpackbits(words.view(np.uint8), count=count).reshape(shape)
    labels = rng.bit_generator.random_raw(-(-count // 8)).view(np.uint8)[:count]
    labels &= 2**bits - 1
    return labels.reshape(shape)


@njit
def _nearest(x: Real, y: Real, point_x: Real, point_y: Real) -> Bytes:
    """``[value]``: the label of the point that is nearest to each value.

    Args:
        x, y: ``[value]``, the coordinates of the estimates.
        point_x, point_y: ``[label]``, those of the points.
    """
    labels = np.empty(len(x), np.uint8)
    least = np.empty(_RUN)
    for first in range(0, len(x), _RUN):
        xs = x[first : first + _RUN]
        ys = y[first : first + _RUN]
        found = labels[first:]
        for n in range(len(xs)):
            least[n] = np.inf
            found[n] = 0
        for label in range(len(point_x)):
            a = point_x[label]
            b = point_y[label]
            for n in range(len(xs)):
                distance = a * a + b * b - 2 * a * xs[n] - 2 * b * ys[n]
                before = least[n]
                found[n] = max(found[n], np.uint8(label * (distance < before)))
                least[n] = distance if distance < before else before
    return labels


@njit
def _distance_gaps(x: Real, y: Real, point_x: Real, point_y: Real, bits: int) -> Real:
    """``[value, bit]``: the least squared distance to a point with a 1, less that with a 0.

    Args:
        x, y, point_x, point_y: As for `_nearest`.
        bits: Those in a label. The highest comes first.
    """
    gaps = np.empty((len(x), bits))
    least = np.empty((2 * bits, _RUN))
    for first in range(0, len(x), _RUN):
        xs = x[first : first + _RUN]
        ys = y[first : first + _RUN]
        least.fill(np.inf)
        for label in range(len(point_x)):
            a = point_x[label]
            b = point_y[label]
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
