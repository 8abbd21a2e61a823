"""Linear algebra on the Gram matrix of all the symbols in a frame, at a cost linear in its length.

Ordered by symbol and then by user, the matrix is banded. The frames of a batch follow one
another down the diagonal of one such matrix, so that a batch takes one call of LAPACK.
"""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from simulator.arrays import Complex, Flags, Real
from simulator.link.fading import complex_normal
from simulator.link.jit import compiled
from simulator.link.taps import convolve

RIDGE = 1e-9  # Added to the unit diagonal, so that dependent signatures can be factored.


class Factored:
    """The Cholesky factor of a Gram matrix plus ``loading`` times the identity.

    Args:
        gram: ``[frame, symbol or 1, user, user, lag]``, Hermitian.
        symbols: The symbols in a frame.
    """

    def __init__(self, gram: Complex, symbols: int, loading: float = 0.0) -> None:
        frames, _, users, _, lags = gram.shape
        self.gram, self.shape, reach = gram, (frames, symbols, users), lags // 2
        energy = np.einsum("fnjj->fnj", gram[..., reach]).real
        self.scale = np.broadcast_to(np.where(energy > 0, energy, 1.0) ** -0.5, self.shape).ravel()

        # Row (n, j) holds (n + lag, k) at distance lag * users + k - j from the diagonal.
        later = gram[..., reach:].swapaxes(3, 4).reshape(frames, -1, users, (reach + 1) * users)
        width = min((reach + 1) * users, symbols * users)
        band = np.zeros((*self.shape, width), np.complex128)
        for j in range(users):
            row = later[:, :, j, j : j + width].conj()
            band[:, :, j, : row.shape[-1]] = row
        rows = np.arange(symbols * users)[:, None]
        band = band.reshape(frames, -1, width)
        band *= rows + np.arange(width) < len(rows)
        band = band.reshape(-1, width)
        ahead = np.lib.stride_tricks.sliding_window_view(np.pad(self.scale, (0, width - 1)), width)
        band *= self.scale[:, None] * ahead
        self.loading = loading * self.scale**2
        band[:, 0] = 1 + RIDGE + self.loading
        self.factor = cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)

    def solve(self, right: Complex) -> Complex:
        """Solve for each of ``[frame, side, user, symbol]``; least squares where singular."""
        frames, symbols, users = self.shape
        columns = right.transpose(1, 0, 3, 2).reshape(right.shape[1], -1) * self.scale
        rough = cho_solve_banded((self.factor, True), columns.T, check_finite=False)
        # A second pass takes the ridge back out of all but the dependent directions.
        exact = rough + RIDGE * cho_solve_banded((self.factor, True), rough, check_finite=False)
        solved = (exact.T * self.scale).reshape(-1, frames, symbols, users)
        return np.asarray(solved.transpose(1, 0, 3, 2))

    def noise(self, rng: np.random.Generator) -> Complex:
        """``[frame, user, symbol]`` with the Gram matrix as covariance, also where singular."""
        white = complex_normal(rng, (len(self.scale), 1))
        solved, _ = lapack.ztbtrs(self.factor, white, uplo="L", trans="C")
        return convolve(self.gram, self._by_user(solved[:, 0] * self.scale))

    def inverse_diagonal(self) -> tuple[Real, Real]:
        """The diagonal of the inverse, and the share of each symbol that solving loses.

        Returns:
            Two of ``[frame, user, symbol]``.
        """
        diagonal = _inverse_diagonal(np.ascontiguousarray(self.factor.T))
        lost = (RIDGE + self.loading) * diagonal
        return self._by_user(diagonal * self.scale**2).real, self._by_user(lost).real

    @property
    def dependent(self) -> Flags:
        """``[frame]``: whether some signature is a combination of the others."""
        pivots = self.factor[0].real.reshape(self.shape[0], -1) ** 2
        return np.asarray(pivots.min(axis=1) < 1000 * RIDGE)

    def _by_user(self, values: Complex | Real) -> Complex:
        return np.asarray(values.reshape(self.shape).swapaxes(1, 2))


@compiled
def _inverse_diagonal(factor: Complex) -> Real:
    """Takahashi's recursion: the band of the inverse follows from the factor, last row first.

    ``factor[i, d]`` is the lower factor's entry (i + d, i). Only a band's worth of the inverse
    is kept, in a square that wraps around.
    """
    size, width = factor.shape
    inverse = np.zeros((width, width), np.complex128)
    column = np.zeros(width, np.complex128)
    diagonal = np.empty(size)
    for i in range(size - 1, -1, -1):
        here, pivot = i % width, factor[i, 0].real
        for d in range(width):
            place = here + d - width if here + d >= width else here + d
            column[place] = factor[i, d] / pivot if 0 < d < size - i else 0
        total = 1 / pivot**2
        for a in range(width):
            entry = 0j
            for b in range(width):
                entry -= inverse[a, b] * column[b]
            inverse[a, here] = entry
            total -= (entry.conjugate() * column[a]).real
        for a in range(width):
            inverse[here, a] = inverse[a, here].conjugate()
        inverse[here, here] = diagonal[i] = total
    return diagonal
