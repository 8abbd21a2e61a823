"""Follow a narrow-band quantity along a frame from its values at a few symbols."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.intercarrier import interpolated_products

MOST_SNAPSHOTS = 32


class Snapshots(NamedTuple):
    """Some symbols of a frame, near Chebyshev's nodes, and the polynomial through them.

    Attributes:
        picks: ``[pick]``, the symbols.
        basis: ``[pick, symbol]``, Lagrange's polynomials, or ``None`` if all symbols are picked.
        highest: ``[pick]``, the weights that give the polynomial's last term in Chebyshev's series.
    """

    picks: Integers
    basis: Real | None
    highest: Real

    def along(self, values: Any) -> Any:
        """From ``[..., pick]`` to ``[..., symbol]``."""
        if self.basis is None:
            return values
        return (values.reshape(-1, len(self.picks)) @ self.basis).reshape(*values.shape[:-1], -1)

    def apply(self, matrices: Any, vectors: Complex) -> Complex:
        """Multiply each symbol's vector by the matrix that is interpolated for it.

        Args:
            matrices: ``[row, pick, output, input]``.
            vectors: ``[row, input, symbol]``. Further inputs than the matrices have are ignored.

        Returns:
            ``[row, output, symbol]``.
        """
        if self.basis is None:
            by_symbol = vectors[:, : matrices.shape[-1]].swapaxes(1, 2)[..., None]
            return times(matrices, by_symbol)[..., 0].swapaxes(1, 2)
        return interpolated_products(matrices, self.basis, vectors)


@lru_cache(maxsize=32)
def snapshots(symbols: int, cycles: float, tolerance: float) -> Snapshots:
    """The fewest snapshots that interpolate every tone of up to so many cycles a symbol so well.

    With n of them, the error at symbol s is at most (2 pi cycles)^n / n! times the product of the
    distances from s to the picks, in each of the real and the imaginary part.

    >>> snapshots(64, 2e-4, 1e-6).picks.tolist(), len(snapshots(64, 0.2, 1e-6).picks)
    ([2, 19, 44, 61], 64)
    """
    every = np.arange(symbols)
    for count in range(2, min(MOST_SNAPSHOTS, symbols // 2) + 1):
        nodes = -np.cos(np.pi * (np.arange(count) + 0.5) / count)
        picks = np.rint((symbols - 1) * (1 + nodes) / 2).astype(np.int64)
        product = np.abs((2 * np.pi * cycles * (every - picks[:, None])).prod(axis=0)).max()
        if np.diff(picks).all() and math.sqrt(2) * product / math.factorial(count) < tolerance:
            series = np.polynomial.chebyshev.chebvander(2 * every / (symbols - 1) - 1, count - 1)
            inverse = np.linalg.inv(series[picks])
            return Snapshots(picks, np.ascontiguousarray((series @ inverse).T), inverse[-1])
    return Snapshots(every, None, np.zeros(symbols))


def times(matrices: Any, columns: Complex) -> Complex:
    """``matrices @ columns``, which takes half as long for real matrices."""
    if np.iscomplexobj(matrices):
        return np.asarray(matrices @ columns)
    if columns.strides[-1] != columns.itemsize:
        columns = columns.copy()
    return np.asarray(matrices @ columns.view(np.float64)).view(np.complex128)
