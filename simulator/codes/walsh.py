"""Walsh codes: rows of the Sylvester Hadamard matrix, folded onto subcarriers."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.boolean import parity


@dataclass(frozen=True)
class WalshRows:
    """Generates rows of the matrix of order M L, whose entry (r, n) is (-1)^popcount(r & n).

    Entry n lands on subcarrier n // L, at chip n % L.

    >>> WalshRows(subcarriers=2, length=2)(np.array([3])).real
    array([[[ 1., -1.],
            [-1.,  1.]]])
    """

    subcarriers: int
    length: int

    def __call__(self, indices: Integers) -> Complex:
        """Chips of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        high, low = np.divmod(indices[:, None], self.length)
        across = 1 - 2 * parity(high & np.arange(self.subcarriers))
        along = 1 - 2 * parity(low & np.arange(self.length))
        chips = np.zeros((len(indices), self.subcarriers, self.length), dtype=np.complex128)
        np.multiply(across[:, :, None], along[:, None, :], out=chips.real)
        return chips
