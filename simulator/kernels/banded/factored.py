"""Linear algebra on the Gram matrix of all the symbols in a frame, at a cost linear in its length.

Ordered by symbol and then by user, the matrix is banded. Its Cholesky factor is quick to find and
can be large to keep. Unless all the frames' factors are small, each call finds them anew, for a few
frames at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.banded.cholesky import Factors, factor_groups, invert_groups
from simulator.kernels.banded.structure import FRAME, SIZE, STRIDE, Groups, find_groups, stored_rows
from simulator.kernels.banded.substitution import ROUNDING, solve_columns, solve_sides
from simulator.kernels.gaussian import white_noise
from simulator.kernels.packs import PACK, aligned_empty
from simulator.kernels.taps import own_taps

RIDGE = 1e-11  # The least loading, over a symbol's energy, with which any Gram matrix factors.
DEPENDENT = 1e-6  # A signature with less than this share of its energy to itself is dependent.
NOISE_ACCURACY = 1e-7  # The relative error that the covariance of drawn noise may have.
CONVERGED = 1e-3  # A factor or an inverse repeats once it changes by this share of the accuracy.
KEPT_VALUES = 2**17  # Factors are found until they have so many values, and are then used.


class Results(NamedTuple):
    """What ``Factored.run`` finds. Those that were not asked for are empty. Z is the inverse.

    Attributes:
        diagonal: ``[frame, user, symbol]``, that of Z.
        solved: ``[frame, side, user, symbol]``, Z times each right-hand side.
        rows: ``[frame, user, user, symbol]``, a^H Z for each user's column a at the probe.
        forms: ``[frame, user, symbol]``, a^H Z a for every column a.
    """

    diagonal: Real
    solved: Complex
    rows: Complex
    forms: Real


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
        one_sided: Whether ``gram`` holds only the lags from 0 on, as from ``output_covariance``.

    >>> gram = np.array([[2, 1], [1, 2]], complex).reshape(1, 1, 2, 2, 1)
    >>> Factored(gram, 1).solve(np.full((1, 1, 2, 1), 3 + 0j)).real.round(9).ravel()
    array([1., 1.])
    """

    def __init__(
        self, gram: Complex, symbols: int, loading: Real | None = None, *, one_sided: bool = False
    ) -> None:
        self.gram = _plain(gram)
        self._zero_lag = 0 if one_sided else gram.shape[-1] // 2
        energy = energies(gram[..., self._zero_lag, None])
        self.shape = (*energy.shape[:2], symbols)
        both = np.broadcast_arrays(energy, RIDGE * energy if loading is None else loading)
        self.energy = np.array(both[0], float, order="C")
        self._loading = np.array(both[1], float, order="C")
        self._kept: tuple[Groups, Factors, Real] | None = None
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
        return self.run(right).solved

    def solve_under(self, loading: float, right: Complex, passes: int) -> Complex:
        """Solve under a smaller loading. Each further pass takes out more of the excess."""
        return self.run(right, loading=loading, passes=passes).solved

    def inverse_diagonal(self) -> Real:
        """``[frame, user, symbol]``: the diagonal of the loaded matrix's inverse."""
        return self.run(diagonal=True).diagonal

    def noise_symbols(self, rng: np.random.Generator, sides: int, density: float) -> Complex:
        """``[frame, side, user, symbol]``: random symbols that stand for noise.

        The Gram matrix times them has ``density`` times that matrix as its covariance, also where
        it is singular.
        """
        white = white_noise(rng, (self.shape[0], sides, *self.shape[1:]), density)
        return self.run(white, adjoint_only=True, accuracy=NOISE_ACCURACY).solved

    def _least_pivots(self) -> Real:
        if self._pivots is None:
            self.run()
        assert self._pivots is not None
        return self._pivots

    def run(
        self,
        right: Complex | None = None,
        probes: Integers | None = None,
        *,
        coupling: Complex | None = None,
        diagonal: bool = False,
        forms: bool = False,
        loading: float = 0.0,
        passes: int = 0,
        adjoint_only: bool = False,
        accuracy: Real | float = ROUNDING,
    ) -> Results:
        """Factor once, and find all that is asked for. By default it is exact but for rounding.

        Args:
            right: ``[frame, side, user, symbol]``, the right-hand sides.
            probes: ``[frame]``, the symbol whose ``rows`` are wanted. The ``forms`` need one too.
            coupling: The matrix whose columns give the ``rows`` and the ``forms``, laid out as a
                Gram matrix. By default it is the identity.
            diagonal, forms: Whether these ``Results`` are wanted.
            loading: The loading under which the solutions and the rows are wanted.
            passes: The rounds of refinement that take out the excess over it, where that matters.
            adjoint_only: As in ``solve_sides``.
            accuracy: ``[frame]`` or one value, the relative error that the rows may have.
        """
        frames, users, symbols = self.shape
        right = np.zeros((frames, 0, users, symbols), np.complex128) if right is None else right
        probes = np.zeros(0, np.int64) if probes is None else probes
        if coupling is None:
            coupling = np.eye(users, dtype=np.complex128)[None, None, :, :, None]
        results = Results(
            diagonal=np.zeros((frames * diagonal, users, symbols)),
            solved=np.zeros(right.shape, np.complex128),
            rows=np.zeros((len(probes), users, users, symbols), np.complex128),
            forms=np.zeros((frames * forms, users, symbols)),
        )
        right = _plain(right)
        coupling = _plain(coupling)
        probes = np.array(probes, np.int64)
        accuracies = np.full(frames, accuracy)
        length = (symbols + self.gram.shape[-1]) * (users + -users % PACK) + 2
        x = aligned_empty(length * (PACK if len(probes) else 1))
        x.fill(0)
        for groups, factors, pivots in self._factors(CONVERGED * accuracies):
            if diagonal:
                stride = int(groups.shapes[:, STRIDE].max())
                window = aligned_empty(stride * (stride + PACK))
                invert_groups(groups, factors, window, results.diagonal)
            excess = factors.roots  # It is not read unless there are rounds of refinement.
            rounds = np.zeros(len(pivots), np.int64)
            if passes:
                owners = groups.shapes[:, FRAME]
                some = slice(owners[0], owners[-1] + 1)
                excess = np.empty_like(factors.roots)
                excess[some] = (self._loading[some] - loading) * factors.roots[some] ** 2
                most = np.abs(excess[some]).max(axis=(1, 2))[owners - owners[0]]
                # An excess changes a solution by about its ratio to the least eigenvalue. The
                # square of the least pivot stands for that, with a margin where it is small.
                rounds[most > accuracies[owners] * pivots**2] = passes
            if right.size:
                solve_sides(groups, factors, right, excess, rounds, adjoint_only, x, results.solved)
            if len(probes):
                wanted = results.rows, results.forms
                solve_columns(
                    groups, factors, coupling, probes, accuracies, excess, rounds, x, *wanted
                )
        return results

    def _factors(self, tolerances: Real) -> Iterator[tuple[Groups, Factors, Real]]:
        """Yield some groups at a time, factors that last until the next, and their least pivots."""
        if self._kept and (self._kept[1].tolerances <= tolerances).all():
            yield self._kept
            return
        frames, users, symbols = self.shape
        _, rows, _, _, lags = self.gram.shape
        reach = min(lags - self._zero_lag, symbols) - 1
        groups = find_groups(self.gram, self._zero_lag, reach)
        shapes = groups.shapes
        largest = symbols * int((shapes[:, SIZE] * (shapes[:, STRIDE] + 1)).max(initial=0))
        room = min(KEPT_VALUES + largest, len(shapes) * largest)
        factors = Factors(
            values=aligned_empty(room + 2 * PACK),
            starts=np.empty((len(shapes), symbols), np.int64),
            roots=1 / np.sqrt(self.energy + self._loading),
            rows=stored_rows(self.energy.shape[2], symbols, reach + 1),
            tolerances=tolerances,
        )
        gram = self.gram.reshape(frames, rows, users, users * lags)
        gram_rows = stored_rows(rows, symbols, 0)
        columns = np.empty((reach + 1) * (users + PACK), np.int64)
        scales = np.empty(len(columns))
        pivots = np.ones(len(shapes))
        done = 0
        while done < len(shapes):
            rest = groups.part(done, len(shapes))
            count = factor_groups(
                gram,
                gram_rows,
                self._zero_lag,
                rest,
                factors,
                KEPT_VALUES,
                columns,
                scales,
                pivots[done:],
            )
            if count == len(shapes) and factors.starts[-1, -1] <= KEPT_VALUES:
                self._kept = groups, factors, pivots
            if count:
                yield rest.part(0, count), factors, pivots[done : done + count]
            done += count
            if done < len(shapes) and pivots[done] == 0:
                # Paths that nearly cancel leave more rounding than usual.
                failed = shapes[done, FRAME], groups.members[done, : shapes[done, SIZE]]
                self._loading[failed] *= 10
                factors.roots[failed] = 1 / np.sqrt(self.energy[failed] + self._loading[failed])
        self._pivots = np.ones(frames)
        np.minimum.at(self._pivots, shapes[:, FRAME], pivots)


def _plain(values: Complex) -> Complex:
    """The values in the one kind of array for which the loop is compiled."""
    return np.require(values, np.complex128, ["C", "W"])
