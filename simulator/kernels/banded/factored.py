"""Linear algebra on the Gram matrix of all the symbols in a frame, at a cost linear in its length.

Ordered by symbol and then by user, the matrix is banded. Its Cholesky factor is quick to find and
large to keep, so each call finds it anew, one frame at a time.
"""

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.banded.cholesky import factor_and_solve
from simulator.kernels.gaussian import white_noise
from simulator.kernels.taps import own_taps

RIDGE = 1e-11  # The least loading, over a symbol's energy, with which any Gram matrix factors.
DEPENDENT = 1e-6  # A signature with less than this share of its energy to itself is dependent.


def energies(gram: Complex) -> Real:
    """``[frame, user, symbol or 1]``: the diagonal of a Gram matrix, with 1 for a dead channel."""
    energy = own_taps(gram).real
    return np.ascontiguousarray(np.where(energy > 0, energy, 1.0))


class Factored:
    """A Gram matrix with a loading on its diagonal, to be solved through its Cholesky factor.

    Args:
        gram: ``[frame, symbol or 1, user, user, lag]``, Hermitian. Lags below 0 are not factored.
        symbols: The symbols in a frame.
        loading: ``[frame, user, symbol or 1]``, at least ``RIDGE`` times the diagonal, as by
            default.

    >>> gram = np.array([[2, 1], [1, 2]], complex).reshape(1, 1, 2, 2, 1)
    >>> Factored(gram, 1).solve(np.full((1, 1, 2, 1), 3 + 0j)).real.round(9).ravel()
    array([1., 1.])
    """

    def __init__(self, gram: Complex, symbols: int, loading: Real | None = None) -> None:
        self.gram = np.ascontiguousarray(gram, np.complex128)
        energy = energies(gram)
        self.shape = (*energy.shape[:2], symbols)
        both = np.broadcast_arrays(energy, RIDGE * energy if loading is None else loading)
        self.energy = np.array(both[0], float, order="C")
        self._loading = np.array(both[1], float, order="C")
        self._pivots: Real | None = None

    @classmethod
    def of_matrices(cls, matrices: Complex) -> "Factored":
        """Treat each Hermitian matrix of ``[..., row, column]`` as a frame of one symbol."""
        return cls(matrices.reshape(-1, 1, *matrices.shape[-2:], 1), 1)

    @property
    def loading(self) -> Real:
        """``[frame, user, symbol or 1]``: as given, or more where rounding called for it."""
        self._least_pivots()
        return self._loading

    @property
    def dependent(self) -> Flags:
        """``[frame]``: whether some signature is a combination of the others."""
        return self._least_pivots() < DEPENDENT

    def solve(self, right: Complex) -> Complex:
        """The loaded matrix's inverse times each of ``[frame, side, user, symbol]``."""
        return self._run(right)[1]

    def solve_under(self, loading: float, right: Complex, passes: int) -> Complex:
        """Solve under a smaller loading. Each further pass takes out more of the excess."""
        return self._run(right, loading=loading, passes=passes)[1]

    def inverse_diagonal(self) -> Real:
        """``[frame, user, symbol]``: the diagonal of the loaded matrix's inverse."""
        return self._run(diagonal=True)[0]

    def invert_under(
        self, loading: float, right: Complex, probes: Integers | None = None
    ) -> tuple[Real, Complex, Complex]:
        """``inverse_diagonal``, ``solve_under`` with one pass, and rows of that inverse.

        The rows are every user's at symbol ``probes[frame]``, as ``[frame, user, user, symbol]``.
        """
        return self._run(right, probes, loading, 1, diagonal=True)

    def noise_symbols(self, rng: np.random.Generator, sides: int, density: float) -> Complex:
        """``[frame, side, user, symbol]``: random symbols that stand for noise.

        The Gram matrix times them has ``density`` times that matrix as its covariance, also where
        it is singular.
        """
        white = white_noise(rng, (self.shape[0], sides, *self.shape[1:]), density)
        return self._run(white, adjoint_only=True)[1]

    def _least_pivots(self) -> Real:
        if self._pivots is None:
            self._run()
        assert self._pivots is not None
        return self._pivots

    def _run(
        self,
        right: Complex | None = None,
        probes: Integers | None = None,
        loading: float = 0.0,
        passes: int = 0,
        *,
        adjoint_only: bool = False,
        diagonal: bool = False,
    ) -> tuple[Real, Complex, Complex]:
        """Call ``factor_and_solve``, and return its ``diagonal``, ``solved`` and ``rows``."""
        frames, users, symbols = self.shape
        right = np.zeros((frames, 0, users, symbols), np.complex128) if right is None else right
        probes = np.zeros(0, np.int64) if probes is None else probes
        pivots = np.empty(frames)
        diagonals = np.empty((frames * diagonal, users, symbols))
        solved = np.zeros(right.shape, np.complex128)
        rows = np.zeros((len(probes), users, users, symbols), np.complex128)
        factor_and_solve(
            self.gram,
            self.energy,
            self._loading,
            np.ascontiguousarray(right, np.complex128),
            np.ascontiguousarray(probes, np.int64),
            (float(loading), passes, adjoint_only),
            (pivots, diagonals, solved, rows),
        )
        self._pivots = pivots
        return diagonals, solved, rows
