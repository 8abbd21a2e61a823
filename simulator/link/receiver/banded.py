"""Linear algebra on the Gram matrix of all the symbols in a frame, at a cost linear in its length.

Ordered by symbol and then by user, the matrix is banded. The frames of a batch follow one
another down the diagonal of one such matrix, so that a batch takes one call of LAPACK.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded, lapack

from simulator.arrays import Complex, Flags, Real
from simulator.link.correlation.taps import convolve
from simulator.link.gaussian import complex_normal
from simulator.link.jit import compiled

RIDGE = 1e-11  # The least loading, over a symbol's energy, with which any Gram matrix factors.
DEPENDENT = 1e-6  # A signature with less than this share of its energy to itself is dependent.


def energies(gram: Complex, symbols: int) -> Real:
    """``[frame, user, symbol]``: the diagonal of a Gram matrix, with 1 for a dead channel."""
    frames, _, users, _, lags = gram.shape
    energy = np.einsum("fnjj->fjn", gram[..., lags // 2]).real
    return np.broadcast_to(np.where(energy > 0, energy, 1.0), (frames, users, symbols))


class Factored:
    """The Cholesky factor of a Gram matrix with a loading on its diagonal.

    Args:
        gram: ``[frame, symbol or 1, user, user, lag]``, Hermitian.
        symbols: The symbols in a frame.
        loading: ``[frame, user, symbol]``, at least ``RIDGE`` times the diagonal, as by default.
    """

    def __init__(self, gram: Complex, symbols: int, loading: Real | None = None) -> None:
        frames, _, users, _, lags = gram.shape
        self.gram, self.shape, reach = gram, (frames, symbols, users), lags // 2
        energy = energies(gram, symbols)
        self.loading = RIDGE * energy if loading is None else loading
        self.scale = energy.swapaxes(1, 2).ravel() ** -0.5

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
        while True:
            band[:, 0] = 1 + (self.loading / energy).swapaxes(1, 2).ravel()
            try:
                self.factor = cholesky_banded(band.T, lower=True, check_finite=False)
                return
            except LinAlgError:  # Paths that nearly cancel leave more rounding error than usual.
                self.loading = 10 * self.loading

    def solve(self, right: Complex) -> Complex:
        """The loaded matrix's inverse times each of ``[frame, side, user, symbol]``."""
        frames, symbols, users = self.shape
        columns = right.transpose(1, 0, 3, 2).reshape(right.shape[1], -1) * self.scale
        solved = cho_solve_banded((self.factor, True), columns.T, check_finite=False)
        solved = (solved.T * self.scale).reshape(-1, frames, symbols, users)
        return np.asarray(solved.transpose(1, 0, 3, 2))

    def solve_under(self, loading: float, right: Complex, passes: int) -> Complex:
        """Solve under a smaller loading. Each further pass takes out more of the excess."""
        excess, solved = (self.loading - loading)[:, None], self.solve(right)
        for _ in range(passes * bool(excess.any())):
            solved = self.solve(right + excess * solved)
        return solved

    def noise(self, rng: np.random.Generator) -> Complex:
        """``[frame, user, symbol]`` with the Gram matrix as covariance, also where singular."""
        white = complex_normal(rng, (len(self.scale), 1))
        solved, _ = lapack.ztbtrs(self.factor, white, uplo="L", trans="C")
        return convolve(self.gram, self._by_user(solved[:, 0] * self.scale))

    def inverse_diagonal(self) -> Real:
        """``[frame, user, symbol]``: the diagonal of the loaded matrix's inverse."""
        diagonal = _inverse_diagonal(np.ascontiguousarray(self.factor.T))
        return self._by_user(diagonal * self.scale**2).real

    @property
    def dependent(self) -> Flags:
        """``[frame]``: whether some signature is a combination of the others."""
        pivots = self.factor[0].real.reshape(self.shape[0], -1) ** 2
        return np.asarray(pivots.min(axis=1) < DEPENDENT)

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
