"""Linear algebra on the Gram matrix of all the symbols in a frame, at a cost linear in its length.

Ordered by symbol and then by user, the matrix is banded. Its Cholesky factor is quick to find and
large to keep, so each call finds it anew, one frame at a time.
"""

import math

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.link.gaussian import white_noise
from simulator.link.jit import compiled
from simulator.link.packs import PACK, spread, store
from simulator.link.receiver.cholesky import (
    coupled_groups,
    factor_group,
    scaled,
    substitute,
    takahashi,
)
from simulator.link.sums import BLOCK

RIDGE = 1e-11  # The least loading, over a symbol's energy, with which any Gram matrix factors.
DEPENDENT = 1e-6  # A signature with less than this share of its energy to itself is dependent.
DECAYED = 1e-30  # A solution has died away at this share of its right side's power.

# The loading to solve under, the passes that take out the excess, and whether to apply only the
# inverse of the factor's adjoint.
Method = tuple[float, int, bool]
# The least pivots, the inverse's diagonal, the solutions and the inverse's rows at the probes.
Found = tuple[Real, Real, Complex, Complex]


def energies(gram: Complex) -> Real:
    """``[frame, user, symbol or 1]``: the diagonal of a Gram matrix, with 1 for a dead channel."""
    energy = np.einsum("fnjj->fjn", gram[..., gram.shape[-1] // 2]).real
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
        self.gram, energy = np.ascontiguousarray(gram, np.complex128), energies(gram)
        self.shape = (*energy.shape[:2], symbols)
        both = np.broadcast_arrays(energy, RIDGE * energy if loading is None else loading)
        self.energy, self._loading = (np.array(each, float, order="C") for each in both)
        self._pivots: Real | None = None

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
        return self._run(white, half=True)[1]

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
        half: bool = False,
        diagonal: bool = False,
    ) -> tuple[Real, Complex, Complex]:
        frames, users, symbols = self.shape
        right = np.zeros((frames, 0, users, symbols), np.complex128) if right is None else right
        probes = np.zeros(0, np.int64) if probes is None else probes
        pivots, lifts = np.empty(frames), np.empty((frames * diagonal, users, symbols))
        solved = np.zeros(right.shape, np.complex128)
        rows = np.zeros((len(probes), users, users, symbols), np.complex128)
        _factor_and_solve(
            self.gram,
            self.energy,
            self._loading,
            np.ascontiguousarray(right, np.complex128),
            np.ascontiguousarray(probes, np.int64),
            (float(loading), passes, half),
            (pivots, lifts, solved, rows),
        )
        self._pivots = pivots
        return lifts, solved, rows


@compiled
def _factor_and_solve(
    gram: Complex,
    energy: Real,
    loading: Real,
    right: Complex,
    probes: Integers,
    method: Method,
    found: Found,
) -> None:
    """Fill those of ``found`` that are not empty, and raise a ``loading`` that is too small."""
    (target, passes, half), (pivots, diagonal, solved, rows) = method, found
    frames, sides, users, symbols = right.shape
    still = gram.shape[1] == 1 and loading.shape[2] == 1
    widest = min(gram.shape[4] // 2 + 1, symbols) * users + BLOCK + PACK
    longest = symbols * users + widest
    factor, inverse = np.empty(longest * widest, np.complex128), np.zeros(widest**2, np.complex128)
    sums = (
        np.zeros(widest, np.complex128),
        np.zeros(2 * widest, np.int64),
        np.zeros(widest, np.complex128),
    )
    given, x = np.zeros(longest * PACK, np.complex128), np.zeros(longest * PACK, np.complex128)
    scale, excess, lifted = np.zeros(longest), np.zeros(longest), np.zeros(longest)
    order, sizes, widths = np.zeros((3, users), np.int64)
    lags, lanes = np.zeros((users + 1, users), np.int64), np.zeros(PACK, np.int64)
    for frame in range(frames):
        first, pivots[frame] = 0, 1.0
        for group in range(coupled_groups(gram[frame], lags, order, sizes, widths)):
            m, width = sizes[group], min(widths[group], sizes[group] * symbols)
            members, first = order[first : first + m], first + m
            zeros = min(width + -width % PACK, BLOCK)  # After a column, for the sums to overhang.
            band = m, width, (width + 2) // PACK * PACK + zeros, (width + m - 2) // m, symbols
            while True:
                excessive = False
                for j in range(m):
                    root = over = 0.0
                    for n in range(symbols + band[3]):
                        if n < loading.shape[2]:
                            added = loading[frame, members[j], n]
                            root = 1 / math.sqrt(energy[frame, members[j], n] + added)
                            over = (added - target) * root**2
                            excessive |= over != 0
                        scale[n * m + j], excess[n * m + j] = root, over
                last, least = factor_group(gram[frame], members, scale, band, still, factor, sums)
                if not least <= 0:
                    break
                for j in range(m):  # Paths that nearly cancel leave more rounding than usual.
                    for n in range(loading.shape[2]):
                        loading[frame, members[j], n] *= 10
            pivots[frame], rounds = min(pivots[frame], least), 1 + passes * excessive

            if len(diagonal):
                takahashi(factor, band, last, inverse, lifted, sums)
                for j in range(m):
                    for n in range(symbols):
                        diagonal[frame, members[j], n] = lifted[n * m + j] * scale[n * m + j] ** 2

            side = 0
            while side < sides:  # A pack of sides at once, without those that are all zero.
                count, low, high, weakest = 0, symbols, -symbols, math.inf
                while side < sides and count < PACK:
                    peak = 0.0
                    for j in range(m):
                        for n in range(symbols):
                            i = n * m + j
                            value = scaled(
                                right[frame, side, members[j], n], 1.0 if half else scale[i]
                            )
                            given[i * PACK + count] = value
                            if value != 0:
                                peak = max(peak, abs(value.real) + abs(value.imag))
                                low, high = min(low, n), max(high, n + 1)
                    lanes[count], count, side = side, count + (peak != 0), side + 1
                    weakest = min(weakest, peak) if peak else weakest
                if not count:
                    break
                faint = DECAYED * weakest**2
                low, high = substitute(
                    factor, band, last, given, excess, rounds, half, faint, low, high, x
                )
                for lane in range(count):
                    for j in range(m):
                        for n in range(low, high):
                            value = scaled(x[(n * m + j) * PACK + lane], scale[n * m + j])
                            solved[frame, lanes[lane], members[j], n] = value
                for i in range(low * m, high * m):
                    store(given, i * PACK, spread(0.0))
                    store(x, i * PACK, spread(0.0))

            for start in range(0, m if len(probes) else 0, PACK):
                probe, count = probes[frame], min(PACK, m - start)
                for lane in range(count):
                    given[(probe * m + start + lane) * PACK + lane] = 1
                low, high = substitute(
                    factor, band, last, given, excess, rounds, half, DECAYED, probe, probe + 1, x
                )
                for lane in range(count):
                    user, root = members[start + lane], scale[probe * m + start + lane]
                    given[(probe * m + start + lane) * PACK + lane] = 0
                    for j in range(m):
                        for n in range(low, high):
                            value = scaled(x[(n * m + j) * PACK + lane], root * scale[n * m + j])
                            rows[frame, user, members[j], n] = value.conjugate()
                for i in range(low * m, high * m):
                    store(x, i * PACK, spread(0.0))
