"""The adaptive receiver's weights: a least-squares fit of an array's outputs to known symbols."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex
from simulator.errors import InputError
from simulator.phy.detection import Detection, DetectorTraits, Observation
from simulator.phy.options import takes

# The diagonal loading, as an amplitude against all the outputs together. It is 240 dB down, so it
# matters only where the outputs leave some weights open.
LOADING = 1e-12
WELL_CONDITIONED = 1e7  # Up to this condition number, the normal equations keep nine digits.


@DetectorTraits(trains=True, trusted=True)
@takes(training=1024)
def adaptive(observation: Observation) -> Detection:
    """The adaptive receiver's entry among the detectors.

    It takes the place of the RAKE filters too, so an engine gives ``learn`` the chips instead.
    """
    raise InputError(
        "the adaptive receiver works on chips, so another receiver cannot call it on the filters' "
        "outputs; set receiver.type to adaptive"
    )


@dataclass(frozen=True, eq=False)
class Fit:
    """What one user's receiver has learnt.

    Attributes:
        weights: ``[weight]``. The output is the sum of these times the array's outputs.
        gain: That of the wanted symbol in the output, as far as the training tells.
        variance: That of the rest of the output, likewise; infinite if the training cannot tell.
    """

    weights: Complex
    gain: float
    variance: float = math.inf


def learn(outputs: Complex, known: Complex) -> Fit:
    """The weights w that minimise the sum of |outputs w - known|^2; of several, the least in norm.

    A fit flatters the symbols that it was made on. The gain therefore comes from the estimate that
    each known symbol gets from a fit to all the others.

    Args:
        outputs: ``[symbol, weight]``, the array's outputs during the training.
        known: ``[symbol]``, what the user sent.

    >>> known = np.array([1, -1, 1, 1], complex)
    >>> other = np.array([1, 1, -1, 1], complex)
    >>> fit = learn(np.stack([known + other, other], axis=1), known)
    >>> fit.weights.real.round(6), round(fit.gain, 6)
    (array([ 1., -1.]), 1.0)
    """
    count, size = outputs.shape
    scale = math.sqrt(np.vdot(outputs, outputs).real)
    if not scale:
        return Fit(np.zeros(size, np.complex128), 1.0)
    solve = _overdetermined if count > size else _least_norm
    weights, errors = solve(outputs * (1 / scale), known)
    if count == 1:  # No symbol is left to try the fit on.
        return Fit(weights / scale, 1.0)
    estimates = known - errors
    energy = float(np.vdot(known, known).real)
    gain = float(np.vdot(known, estimates).real) / energy
    variance = float(np.linalg.norm(estimates - gain * known)) ** 2 / (count - 1)
    # A gain that is lost in its own standard error must not turn the symbols over.
    gain = max(gain, math.sqrt(variance / energy), LOADING)
    return Fit(weights / scale, gain, variance)


def _overdetermined(outputs: Complex, known: Complex) -> tuple[Complex, Complex]:
    """The weights, and each symbol's error when it is left out, from more symbols than weights."""
    from scipy.linalg import blas, lapack

    # BLAS reads the transpose in place, so the Gram matrix and its factor are the conjugates.
    lower, failed = lapack.zpotrf(blas.zherk(1.0, outputs.T, lower=True), lower=True)
    inverse = lapack.ztrtri(lower, lower=True)[0]
    if not failed and np.linalg.norm(inverse) ** 2 < WELL_CONDITIONED:  # The trace is 1.
        basis = blas.ztrmm(1.0, inverse, outputs.T, lower=True)
        weights = (basis @ known.conj()).conj() @ inverse
    else:
        factor = _loaded_factor(np.column_stack([outputs, known]))
        weights = blas.ztrsv(factor[:-1, :-1], factor[:-1, -1])
        basis = blas.ztrsm(1.0, factor[:-1, :-1], outputs.T, trans_a=1)
    parts = basis.T.view(np.float64)
    leverages = np.einsum("nw,nw->n", parts, parts)
    return weights, (known - outputs @ weights) / np.maximum(1 - leverages, 1e-15)


def _least_norm(outputs: Complex, known: Complex) -> tuple[Complex, Complex]:
    """The weights and errors from no more symbols than weights, where the fit is exact."""
    inverse = np.linalg.inv(_loaded_factor(outputs.conj().T))
    whitened = inverse.conj().T @ known
    weights = (outputs.conj().T @ inverse) @ whitened
    return weights, inverse @ whitened / (np.abs(inverse) ** 2).sum(axis=1)


def _loaded_factor(matrix: Complex) -> Complex:
    """The triangular factor of the loaded Gram matrix, by QR, which bears any near-far ratio."""
    loaded = np.vstack([matrix, LOADING * np.eye(matrix.shape[1])])
    return np.asarray(np.linalg.qr(loaded, mode="r"))
