"""The decorrelator and the LMMSE detector, also for signatures that are linearly dependent.

Both apply the inverse of the Gram matrix G plus a loading: none, or N0. Where G is singular the
decorrelator is its pseudo-inverse, which is the limit of the LMMSE detector as N0 vanishes.

A small loading D blows up whatever lies in the null space of G, and rounding then ruins the rest.
The matrix Z = (G + D)^-1 D is 1 on the null space and nearly 0 off it, so a polynomial in Z takes
that part out, with nothing but banded solves.

Behind filters that drop a cyclic prefix or extension, the outputs are A x plus noise of covariance
N0 C, where the coupling A is not C. The LMMSE estimate is then A^H (A A^H + N0 C)^-1 times the
outputs, and the decorrelator is its limit without noise. The matrix in brackets is banded too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.banded.factored import RIDGE, Factored, energies
from simulator.kernels.banded.products import output_covariance
from simulator.kernels.banded.substitution import ROUNDING
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.sums import power_of
from simulator.kernels.weighted import weighted_sums, weighted_taps
from simulator.phy.detection import Detection, DetectorTraits, Observation
from simulator.phy.options import takes

ILL_CONDITIONED = 1e4  # A frame with so much noise enhancement in some symbol takes more care.
WIDEST_POWERS = 1e4  # In a pseudo-inverse, users weaker than this ratio count as this weak.
WIDEST_LOADINGS = 1e8  # The largest ratio between two users' loadings, each over its energy.
SINGULAR_WEIGHTS = 2**16  # Such frames take much memory, so only so many weights are found at once.
REFINEMENTS = 2  # The passes that take out a loading which was added only against rounding.
WEIGHT_ACCURACY = 1e-5  # The error in the LMMSE weights, over the interference that they leave.
WIENER_RANGE = 1e6  # With energies farther from N0, rounding would show in ``wiener_sums``.


@DetectorTraits(linear=True, inverts=True, zero_forcing=True, compiled=True, trusted=True)
@takes()
def decorrelator(observation: Observation) -> Detection:
    """Solve for the symbols as if there were no noise: the pseudo-inverse of the Gram matrix."""
    return _detect(observation, 0.0)


@DetectorTraits(linear=True, inverts=True, compiled=True, trusted=True)
@takes()
def lmmse(observation: Observation) -> Detection:
    """The linear estimate of least mean square error, with its bias taken out."""
    return _detect(observation, observation.noise_density)


def _detect(observation: Observation, loading: float) -> Detection:
    """The LMMSE detector for a ``loading`` of N0, and the decorrelator for 0."""
    if observation.covariance is not None:
        return _detect_unmatched(observation, loading)
    outputs = observation.outputs
    energy = energies(observation.coupling)
    factored = Factored(observation.coupling, outputs.shape[2], np.maximum(loading, RIDGE * energy))
    results = factored.run(
        outputs[:, None],
        observation.probes,
        diagonal=True,
        loading=loading,
        passes=1,
        accuracy=_accuracy(energy, loading),
    )
    diagonal = results.diagonal
    estimates = results.solved[:, 0]
    weights = results.rows
    variances = np.empty(outputs.shape)
    noise_density = float(observation.noise_density)
    flags = np.zeros(len(diagonal), np.bool_)
    added = factored.loading
    _unbias(energy, added, diagonal, float(loading), noise_density, estimates, variances, flags)
    ill_conditioned = np.flatnonzero(flags)
    step = max(1, SINGULAR_WEIGHTS // (outputs.shape[1] ** 2 * outputs.shape[2]))
    for start in range(0, len(ill_conditioned), step):
        frames = ill_conditioned[start : start + step]
        selected = replace(
            observation,
            outputs=outputs[frames],
            coupling=observation.coupling[frames],
            noise_gain=observation.noise_gain[frames],
            probes=observation.probes[frames],
        )
        estimates[frames], variances[frames], weights[frames] = _detect_singular(selected, loading)
    unsettled = _unsettled(observation, weights, diagonal)
    as_loaded = not len(ill_conditioned) and bool((factored.loading == loading).all())
    wiener = as_loaded and energy.max() / WIENER_RANGE < loading < energy.min() * WIENER_RANGE
    return Detection(estimates, variances, weights, unsettled=unsettled, wiener=bool(wiener))


def _accuracy(energy: Real, loading: float) -> Real:
    """``[frame]``: the relative error in the weights that no measure of interference would show.

    The LMMSE detector leaves a share of about N0 / E of a user with energy E, and the decorrelator
    leaves nothing. A user far below the noise needs more accuracy too, as its own tap is small.

    Args:
        energy: ``[frame, user, symbol or 1]``.
        loading: N0, or 0 for the decorrelator.
    """
    left = loading / (loading + energy.max(axis=(1, 2)))
    weakest = energy.min(axis=(1, 2))
    own = np.sqrt(weakest / (loading + weakest))
    return np.asarray(np.maximum(WEIGHT_ACCURACY * np.minimum(left, own), ROUNDING))


@njit_no_alloc
def _unbias(
    energy: Real,
    added: Real,
    diagonal: Real,
    loading: float,
    noise_density: float,
    estimates: Complex,
    variances: Real,
    ill_conditioned: Flags,
) -> None:
    """Unbias the estimates, fill in their variances, and flag ill-conditioned frames.

    Args:
        energy: ``[frame, user, symbol or 1]``, the Gram matrix's diagonal.
        added: The loading with which it was factored, in the same shape.
        diagonal: ``[frame, user, symbol]``, that of the loaded matrix's inverse.
        loading: The detector's own loading: N0 for the LMMSE detector, and otherwise 0.
        noise_density: N0.
        estimates: ``[frame, user, symbol]``, divided in place by their gain, 1 - added * diagonal.
        variances: ``[frame, user, symbol]``, to be filled.
        ill_conditioned: ``[frame]``, all false at first, set where it needs ``_detect_singular``.
    """
    frames, users, symbols = diagonal.shape
    for frame in range(frames):
        for j in range(users):
            worst = 0.0
            own = 0.0
            share = 0.0
            extra = 0.0
            for n in range(symbols):
                if n < energy.shape[2]:
                    own = energy[frame, j, n]
                    extra = added[frame, j, n]
                    share = own / (own + loading)
                entry = diagonal[frame, j, n]
                value = estimates[frame, j, n]
                inverse = 1 / max(1 - extra * entry, 1e-12)
                estimates[frame, j, n] = complex(value.real * inverse, value.imag * inverse)
                variances[frame, j, n] = noise_density * entry * inverse
                # Either the noise is enhanced, or stronger users nearly span the signature.
                worst = max(worst, max(entry * own, share * inverse))
            ill_conditioned[frame] |= worst > ILL_CONDITIONED


def _detect_singular(observation: Observation, loading: float) -> tuple[Complex, Real, Complex]:
    """The estimates, variances and weights of frames whose Gram matrix may be singular."""
    gram = observation.coupling
    symbols = observation.outputs.shape[-1]
    energy = energies(gram)
    strongest = energy.max(axis=(1, 2), keepdims=True)
    weakest = energy.min(axis=(1, 2), keepdims=True)
    # The loading is as even as rounding allows: that picks the solution of least norm.
    least = RIDGE * np.minimum(strongest, WIDEST_POWERS * energy)
    least = np.maximum(least, energy * np.minimum(loading / weakest, 1) / WIDEST_LOADINGS)
    factored = Factored(gram, symbols, np.maximum(loading, least))
    shrink = RIDGE / (factored.loading / energy).min(axis=(1, 2), keepdims=True)
    projector = Factored(gram, symbols, shrink * factored.loading)
    ridge = projector.loading[:, None]

    probes = _without_null_space(observation.unit_symbols(), lambda x: ridge * projector.solve(x))
    solved = factored.solve_under(
        loading, np.concatenate([probes, observation.outputs[:, None]], 1), 2
    )
    estimates = _without_null_space(solved[:, -1:], lambda x: projector.solve(ridge * x))[:, 0]
    weights = solved[:, :-1].conj()

    diagonal = factored.inverse_diagonal()
    lost = factored.loading * diagonal  # The share of each symbol that others can mimic.
    gain = np.maximum(1 - lost, 1e-12)
    variances = observation.noise_density * diagonal / gain
    # Under a loading that is not N0, the diagonal says nothing of the noise; the probe's does.
    noise_gain = weighted_sums(weights, gram, observation.probes, weights.shape[1]).noise_gain
    mixed = lost / gain + observation.noise_density * noise_gain[..., None] / gain**2
    by_probe = (factored.loading > loading) & projector.dependent[:, None, None]
    return estimates / gain, np.where(by_probe, mixed, variances), weights


def _without_null_space(vectors: Complex, null_part: Callable[[Complex], Complex]) -> Complex:
    """Apply (1 - Z)^4 (1 + 4 Z + 10 Z^2), which is flat at both Z = 0 and Z = 1."""
    vectors = vectors + null_part(4 * vectors + 10 * null_part(vectors))
    for _ in range(4):
        vectors = vectors - null_part(vectors)
    return vectors


def _unsettled(observation: Observation, weights: Complex, diagonal: Real) -> Flags:
    """``[frame]``: whether the answer in the middle of a frame depends on its ends."""
    reaches_ends = _reaches_ends(weights, np.ascontiguousarray(observation.gains.real))
    if observation.coupling.shape[1] == 1:  # In a long frame the weights can fade out too slowly.
        symbols = diagonal.shape[-1]
        reaches_ends |= diagonal[..., symbols // 4] < 0.99 * diagonal[..., symbols // 2]
    return np.asarray(reaches_ends.any(axis=1) & (observation.reach > 0))


def _reaches_ends(weights: Complex, gains: Real) -> Flags:
    """``[frame, user]``: whether the weights at either end are within 50 dB of their peak.

    Args:
        weights: ``[frame, user, output, symbol]``, as in ``Detection``.
        gains: ``[frame, output, symbol or 1]``, by which each output's squared weight counts.
    """
    reaches = np.zeros(weights.shape[:2], np.bool_)
    _flag_ends(weights, gains, reaches)
    return reaches


@njit_no_alloc
def _flag_ends(weights: Complex, gains: Real, reaches: Flags) -> None:
    """Fill ``reaches`` with ``_reaches_ends`` of the ``weights`` and ``gains``."""
    frames, users, _, symbols = weights.shape
    for frame in range(frames):
        for j in range(users):
            ends = 0.0
            for step in range(symbols):
                n = step - 1 if step else symbols - 1  # The two ends come first.
                power = 0.0
                for k in range(users):
                    weight = weights[frame, j, k, n]
                    gain = gains[frame, k, min(n, gains.shape[2] - 1)]
                    power += power_of(weight) * gain
                ends = max(ends, power) if step < 2 else ends
                reaches[frame, j] = ends > 1e-5 * power
                if step and not reaches[frame, j]:
                    break


def _detect_unmatched(observation: Observation, loading: float) -> Detection:
    """``_detect`` for outputs whose coupling A is not their noise's covariance C."""
    coupling = observation.coupling
    covariance = observation.covariance
    assert covariance is not None
    probes = observation.probes
    _, users, symbols = observation.outputs.shape
    levels: Real | float = 1.0
    if not loading:  # Without noise the users' powers do not matter, and are better left out.
        amplitudes = np.sqrt(observation.noise_gain.mean(axis=-1, keepdims=True))
        levels = np.where(amplitudes > 0, amplitudes, 1.0)
        coupling = coupling / levels[:, None, None]
    total = output_covariance(coupling, covariance, loading, symbols)
    factored = Factored(total, symbols, one_sided=True)
    noise_variances = observation.noise_variances
    accuracy = _accuracy(1 / noise_variances, loading)
    varying = bool(loading) and coupling.shape[1] > 1  # Each symbol then has its own bias.
    results = factored.run(
        observation.outputs[:, None],
        probes,
        coupling=coupling,
        forms=varying,
        passes=REFINEMENTS,
        accuracy=accuracy,
    )
    weights = results.rows
    gains = results.forms if varying else _gains_at_probe(weights, coupling, probes)[..., None]
    gains = gains.clip(1e-12, 1)

    solved = np.conjugate(results.solved, out=results.solved)
    estimates = weighted_taps(solved, coupling)[:, 0].conj() * (1 / (gains * levels))
    variances: Real = (1 - gains) / gains
    if loading:
        variances = np.maximum(variances, loading * noise_variances)
    else:
        noise = weighted_sums(weights, covariance, probes, users).noise_gain[..., None]
        at_probe = np.take_along_axis(
            noise_variances, probes[:, None, None] % coupling.shape[1], axis=2
        )
        noise = noise / levels**2 * noise_variances / at_probe
        variances = variances + observation.noise_density * noise / gains**2
    reaches_ends = _reaches_ends(weights, np.array(observation.noise_gain, float, order="C"))
    unsettled = np.asarray(reaches_ends.any(axis=1) & (observation.reach > 0))
    wiener = bool(loading * noise_variances.min() * WIENER_RANGE > 1)
    return Detection(estimates, variances, weights, unsettled=unsettled, wiener=wiener)


def _gains_at_probe(weights: Complex, coupling: Complex, probes: Integers) -> Real:
    """``[frame, user]``: the tap that each user's weights have on its own symbol at the probe."""
    frames, users, _, symbols = weights.shape
    each = np.arange(frames)
    reach = coupling.shape[-1] // 2
    gains = np.zeros((frames, users))
    for lag in range(-reach, reach + 1):
        heard = np.clip(probes - lag, 0, symbols - 1)
        taps = coupling[each, heard % coupling.shape[1], :, :, reach + lag]
        part = np.einsum("fji,fij->fj", weights[each, :, :, heard], taps).real
        gains += part * (heard == probes - lag)[:, None]
    return gains
