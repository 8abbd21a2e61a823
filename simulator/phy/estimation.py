"""Least-squares and LMMSE estimates of a channel's gains from pilots."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Flags, Real
from simulator.errors import InputError, suggest
from simulator.kernels.banded.factored import RIDGE
from simulator.kernels.dense import HALF_SOLVE, SOLVE, apply_factors, times
from simulator.phy.arguments import check_batch, complex_array, real_number

ESTIMATORS = ("ls", "lmmse")
RANK_TOLERANCE = 1e-9  # An eigenvalue below this share of the largest counts as zero.
WELL_CONDITIONED = 1e8  # Below this condition number, a plain solution is that of least norm.
FEWEST_PIVOTED_ROWS = 32  # Smaller matrices are quicker to decompose all in one call.


class Estimates(NamedTuple):
    """Unbiased estimates, and how far they can be trusted. `Modem.llrs` takes the two in turn.

    Attributes:
        values: The estimates.
        variances: The complex variance of each one's error, in the same shape. It is infinite
            where the input says nothing of the value.
    """

    values: Complex
    variances: Real


def estimate_channel(
    received: ArrayLike,
    pilots: ArrayLike,
    n0: float,
    *,
    estimator: str = "ls",
    covariance: ArrayLike | None = None,
) -> Estimates:
    """Estimate the gains h in y = P h + n. By default the method is least squares:

        h = (P^H P)^-1 P^H y, with the variances N0 diag((P^H P)^-1).

    The gains may be those of users, paths or subcarriers, or of all these together. If the pilots
    cannot tell some gains apart, the estimate is that of least norm, and the variances of those
    gains are infinite. Eigenvalues of P^H P below 1e-9 of the largest count as zero, so the
    result for many close paths of a shaped pulse depends on that threshold; use ``lmmse`` there.

    The ``lmmse`` estimator knows that the gains have the covariance R = E[h h^H]:

        h = R P^H (P R P^H + N0 I)^-1 y, with the variances diag(R - R P^H (P R P^H + N0 I)^-1 P R).

    Unlike other `Estimates` it is shrunk towards 0, which is what a detector should be given.

    Args:
        received: y, as ``[..., sample]``.
        pilots: P, as ``[..., sample, gain]``. A column is what would be received if its gain were
            1 and the others 0. Its batch axes broadcast to those of ``received``.
        n0: The complex variance of the white noise on each sample.
        estimator: ``ls`` or ``lmmse``.
        covariance: For ``lmmse``, R as ``[..., gain, gain]``, which may be singular. For paths of
            mean powers p it is diag(p). For subcarriers it is F diag(p) F^H, where F[m, l] is
            exp(-j 2 pi m d[l] / N) for delays of d samples.

    Returns:
        ``[..., gain]``.

    >>> rng = np.random.default_rng(1)
    >>> pilots = np.array([[1, 1], [1, -1], [1, 1], [1, -1]])
    >>> received = pilots @ [0.5, -2.0] + rng.normal(0, 0.01, 4)
    >>> gains, variances = estimate_channel(received, pilots, n0=0.2)
    >>> gains.real.round(1).tolist(), variances.round(6).tolist()
    ([0.5, -2.0], [0.05, 0.05])
    >>> prior = np.diag([0.05, 4.0])
    >>> found = estimate_channel(received, pilots, 0.2, estimator="lmmse", covariance=prior)
    >>> (found.values / gains).real.round(3).tolist(), found.variances.round(3).tolist()
    ([0.5, 0.988], [0.025, 0.049])
    """
    samples = complex_array(received, "received", ["sample"])
    known = complex_array(pilots, "pilots", ["sample", "gain"])
    noise_density = real_number(n0, "n0", least=0)
    if known.shape[-2] != samples.shape[-1]:
        raise InputError(
            f"pilots has shape {known.shape}, but its axes are [..., sample, gain] and received "
            f"has {samples.shape[-1]} samples",
            "pilots",
        )
    check_batch(known.shape[:-2], "pilots", samples.shape[:-1], "received")
    if not isinstance(estimator, str) or estimator not in ESTIMATORS:
        advice = suggest(str(estimator), ESTIMATORS)
        raise InputError(f"unknown estimator {estimator!r}; {advice}", "estimator")
    if (covariance is None) != (estimator == "ls"):
        raise InputError(
            'estimator="lmmse" needs the covariance of the gains, and "ls" takes none; give both '
            "arguments or neither",
            "covariance",
        )
    if covariance is not None:
        factor = _covariance_factor(covariance, known.shape[-1], samples.shape[:-1])
        return _lmmse(samples, known, factor, noise_density)
    adjoint = known.conj().swapaxes(-1, -2)
    gram = adjoint @ known
    identity = np.broadcast_to(np.eye(gram.shape[-1], dtype=np.complex128), gram.shape)
    inverse = solve_normal_equations(gram[None], identity[None], hermitian=True)[0][0]
    gains = (inverse @ (adjoint @ samples[..., None]))[..., 0]
    # The share of each gain that reaches its own estimate is 1 unless the pilots confuse it.
    resolved = np.einsum("...jk,...kj->...j", inverse, gram).real > 1 - 1e-6
    variances = np.where(resolved, noise_density * np.einsum("...jj->...j", inverse).real, np.inf)
    return Estimates(gains, np.broadcast_to(variances, gains.shape).copy())


def _covariance_factor(covariance: ArrayLike, gains: int, batch: tuple[int, ...]) -> Complex:
    """A matrix F with F F^H = R, once R is found to be a covariance of so many gains."""
    given = complex_array(covariance, "covariance", ["gain", "gain"])
    if given.shape[-2:] != (gains, gains):
        raise InputError(
            f"covariance has shape {given.shape}, but its axes are [..., gain, gain] and pilots "
            f"has {gains} gains",
            "covariance",
        )
    check_batch(given.shape[:-2], "covariance", batch, "received")
    values, vectors = np.linalg.eigh(given)
    slack = 1e-6 * np.abs(values).max()
    if values.min() < -slack or np.abs(given - given.conj().swapaxes(-1, -2)).max() > slack:
        raise InputError("covariance must be Hermitian, with no negative eigenvalue", "covariance")
    return np.asarray(vectors * np.sqrt(values.clip(0))[..., None, :])


def _lmmse(samples: Complex, pilots: Complex, factor: Complex, noise_density: float) -> Estimates:
    """The LMMSE estimates of gains that are ``factor`` times uncorrelated values of unit power."""
    responses = pilots @ factor
    adjoint = responses.conj().swapaxes(-1, -2)
    gram = adjoint @ responses
    identity = np.broadcast_to(np.eye(gram.shape[-1], dtype=np.complex128), gram.shape)
    # The floor lets a noiseless problem keep the variance of what its pilots do not show.
    floor = RIDGE * np.einsum("...jj->...", gram).real[..., None, None]
    loading = np.maximum(noise_density, np.maximum(floor, 1e-300))
    weights = factor @ np.linalg.inv(gram + loading * identity)
    gains = (weights @ (adjoint @ samples[..., None]))[..., 0]
    variances = (loading * weights * factor.conj()).real.sum(axis=-1).clip(0)
    return Estimates(gains, np.broadcast_to(variances, gains.shape).copy())


def whiten(coupling: Complex, covariance: Complex) -> tuple[Complex, Complex]:
    """Restate outputs A x plus noise of covariance N0 C as those of matched filters.

    Dependent filters make C singular, but then neither A nor the outputs reach its null space.

    Args:
        coupling: A, as ``[..., output, unknown]``.
        covariance: C, as ``[..., output, output]``. The batch axes of the two broadcast.

    Returns:
        The Gram matrix A^H C^-1 A, and A^H C^-1, by which the outputs are to be multiplied.
    """
    energies = np.einsum("...kk->...k", covariance).real
    ridge = np.where(energies > 0, RIDGE * energies, 1.0)
    loaded = covariance + ridge[..., None] * np.eye(energies.shape[-1])
    adjoint = np.linalg.solve(loaded, coupling).conj().swapaxes(-1, -2)
    gram = adjoint @ coupling
    return (gram + gram.conj().swapaxes(-1, -2)) / 2, np.asarray(adjoint, np.complex128)


def solve_loaded(gram: Real | Complex, correlations: Complex, loading: float | Real) -> Complex:
    """Solve (G + diag(loading)) h = c for h, laid out as c.

    Args:
        gram: G, as ``[frame or 1, ..., gain, gain]``, Hermitian.
        correlations: c, as ``[frame, ..., gain, column]``.
        loading: Above 0. One for all, or ``[frame or 1, ..., gain]``.
    """
    batch = np.broadcast_shapes(gram.shape[:-1], np.shape(loading))
    loaded: Any = np.broadcast_to(gram, (*batch, gram.shape[-1])).copy()
    diagonal = np.einsum("...jj->...j", loaded)
    diagonal += loading + RIDGE * diagonal.real
    if len(loaded) < len(correlations):  # One inverse serves all the frames.
        units = np.broadcast_to(np.eye(gram.shape[-1], dtype=np.complex128), loaded.shape)
        return apply_factors(loaded, units, SOLVE)[0] @ correlations
    return apply_factors(loaded, correlations, SOLVE)[0]


def solve_normal_equations(
    gram: Complex, correlations: Complex, hermitian: bool
) -> tuple[Complex, Flags]:
    """Solve G h = c for h, taking the solution of least norm where G is singular.

    Args:
        gram: G, as ``[..., finger, gain]``, square and with at least one batch axis.
        correlations: c, as ``[..., finger, column]``, with the same batch axes.
        hermitian: Whether G is Hermitian, as it is if the fingers are matched to the pilots.

    Returns:
        The solutions, ``[..., gain, column]``, and ``[...]``, whether each G was singular.
    """
    if hermitian:
        solutions, singular = solve_in_groups(gram[..., None, :, :], correlations[..., None, :, :])
        return solutions[..., 0, :, :], singular
    singular = np.zeros(gram.shape[:-2], np.bool_)
    extended = _with_probe(correlations)
    try:
        solved = np.linalg.solve(gram, extended)
    except np.linalg.LinAlgError:  # Some matrix has a pivot of exactly 0.
        with np.errstate(divide="ignore", invalid="ignore"):
            regular = np.abs(np.linalg.slogdet(gram).sign) > 0
        solved = np.full(extended.shape, np.nan, np.complex128)
        solved[regular] = np.linalg.solve(gram[regular], extended[regular])
    solutions = np.asarray(solved[..., :-1], np.complex128)
    with np.errstate(over="ignore", invalid="ignore"):
        probed = np.asarray(solved[..., -1], np.complex128)
        condition = _norms(gram.reshape(*singular.shape, -1)) * _norms(probed)
    doubtful = ~(condition < WELL_CONDITIONED)
    for index in zip(*np.nonzero(doubtful), strict=True):
        if (plain := _solve_with_clear_rank(gram[index], correlations[index])) is not None:
            solutions[index], singular[index] = plain
            doubtful[index] = False
    if doubtful.any():
        left, values, adjoint = np.linalg.svd(gram[doubtful])
        kept = values > RANK_TOLERANCE * values[:, :1]
        components = left.conj().swapaxes(1, 2) @ correlations[doubtful]
        components *= (kept / np.where(kept, values, 1))[..., None]
        solutions[doubtful] = adjoint.conj().swapaxes(1, 2) @ components
        singular[doubtful] = ~kept.all(axis=1)
    return solutions, singular


def _solve_with_clear_rank(gram: Complex, columns: Complex) -> tuple[Complex, bool] | None:
    """The solution of least norm by a QR decomposition with pivoting, and whether G is singular.

    For a large matrix that takes under half as long as its singular values do, but it only
    estimates them. So the answer is ``None`` unless all lie far from ``RANK_TOLERANCE``.
    """
    if len(gram) < FEWEST_PIVOTED_ROWS:
        return None
    from scipy.linalg import lapack

    size = len(gram)
    order = np.zeros(size, np.int32)
    room = 64 * (size + columns.shape[1])
    triangle, solved, _, rank, _ = lapack.zgelsy(gram, columns, order, RANK_TOLERANCE / 1e3, room)
    if not rank:
        return None
    kept = np.triu(triangle[:rank, :rank])
    condition = np.linalg.norm(kept) * np.linalg.norm(lapack.ztrtri(kept)[0])
    return (solved, rank < size) if condition < WELL_CONDITIONED else None


def solve_in_groups(
    gram: Real | Complex, columns: Complex, white: Complex | None = None, *, of_gains: bool = False
) -> tuple[Complex, Flags]:
    """``solve_normal_equations`` for Hermitian matrices that are zero outside diagonal blocks.

    A simulation need not form c = G h + n. For G = U^H U and n = U^H w, the solution is h + U^-1 w.

    Args:
        gram: The blocks, ``[..., group, gain, gain]``.
        columns: c, as ``[..., group, gain, column]``.
        white: w, laid out likewise, if noise of its variance times G is to be added to c.
        of_gains: Whether the columns hold h, and stand for G h.

    Returns:
        The solutions, laid out as ``columns``, and ``[...]``, whether each matrix was singular.
    """
    width = columns.shape[-1]
    sides = [columns[..., :0] if of_gains else columns] + ([] if white is None else [white])
    extended = _with_probe(np.concatenate(sides, axis=-1))
    operations = [SOLVE] * sides[0].shape[-1]
    operations += [HALF_SOLVE] * (extended.shape[-1] - len(operations))
    solved, failed = apply_factors(gram, extended, operations)
    solutions = np.array(columns if of_gains else solved[..., :width])
    if white is not None:
        solutions += solved[..., -1 - width : -1]

    # The traces of G and of its inverse bound the largest eigenvalue and the least.
    trace = np.einsum("...gjj->...", gram).real
    with np.errstate(over="ignore", invalid="ignore"):
        condition = trace * _norms(solved[..., -1].reshape(*trace.shape, -1)) ** 2
    doubtful = ~(condition < WELL_CONDITIONED) | failed.any(axis=-1)
    singular = np.zeros(trace.shape, np.bool_)
    if doubtful.any():
        values, vectors = np.linalg.eigh(gram[doubtful])
        kept = values > RANK_TOLERANCE * values.max(axis=(1, 2), keepdims=True)
        inverses = (kept / np.where(kept, values, 1))[..., None]
        components = times(vectors.conj().swapaxes(2, 3), columns[doubtful])
        components *= kept[..., None] if of_gains else inverses
        if white is not None:
            components += np.sqrt(inverses) * white[doubtful]
        solutions[doubtful] = times(vectors, components)
        singular[doubtful] = ~kept.all(axis=(1, 2))
    return solutions, singular


def _with_probe(columns: Complex) -> Complex:
    """``[..., row, column]`` with one more column, whose solution tells a matrix's condition.

    Its values have modulus 1 and phases with no pattern that codes could share. So a matrix's
    inverse gives it about the Frobenius norm of that inverse. ``WELL_CONDITIONED`` leaves a factor
    of ten or more for error. Past that, a nearly singular matrix just gets its plain solution.
    """
    rows = columns.shape[-2]
    extended = np.empty((*columns.shape[:-1], columns.shape[-1] + 1), np.complex128)
    extended[..., :-1] = columns
    extended[..., -1] = np.exp(1j * np.arange(1, rows + 1) ** 2.5)
    return extended


def _norms(vectors: Complex) -> Real:
    return np.asarray(np.sqrt(np.vecdot(vectors, vectors).real))
