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

from simulator.arrays import Complex, Flags, Real
from simulator.kernels.banded.factored import RIDGE, Factored, energies
from simulator.kernels.jit import njit
from simulator.kernels.taps import convolve
from simulator.kernels.weighted import weighted_sums, weighted_taps
from simulator.phy.detection import Detection, DetectorTraits, Observation
from simulator.phy.options import takes

ILL_CONDITIONED = 1e4  # A frame with so much noise enhancement in some symbol takes more care.
WIDEST_POWERS = 1e4  # In a pseudo-inverse, users weaker than this ratio count as this weak.
WIDEST_LOADINGS = 1e8  # The largest ratio between two users' loadings, each over its energy.
SINGULAR_WEIGHTS = 2**16  # Such frames take much memory, so only so many weights are found at once.
REFINEMENTS = 2  # The passes that take out a loading which was added only against rounding.
COMB_SPACING = 16  # Symbols so far apart hardly touch each other's gains, and share one solve.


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
    diagonal, solved, weights = factored.invert_under(loading, outputs[:, None], observation.probes)
    estimates = solved[:, 0]
    variances = np.empty(outputs.shape)
    noise_density = float(observation.noise_density)
    ill_conditioned = np.flatnonzero(
        _unbias(
            energy, factored.loading, diagonal, float(loading), noise_density, estimates, variances
        )
    )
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
    return Detection(
        estimates, variances, weights, unsettled=_unsettled(observation, weights, diagonal)
    )


@njit
def _unbias(
    energy: Real,
    added: Real,
    diagonal: Real,
    loading: float,
    noise_density: float,
    estimates: Complex,
    variances: Real,
) -> Flags:
    """Unbias the estimates, fill in their variances, and flag ill-conditioned frames.

    Args:
        energy: ``[frame, user, symbol or 1]``, the Gram matrix's diagonal.
        added: The loading with which it was factored, in the same shape.
        diagonal: ``[frame, user, symbol]``, that of the loaded matrix's inverse.
        loading: The detector's own loading: N0 for the LMMSE detector, and otherwise 0.
        noise_density: N0.
        estimates: ``[frame, user, symbol]``, divided in place by their gain, 1 - added * diagonal.
        variances: ``[frame, user, symbol]``, to be filled.

    Returns:
        ``[frame]``, whether it needs ``_detect_singular``.
    """
    frames, users, symbols = diagonal.shape
    ill_conditioned = np.zeros(frames, np.bool_)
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
    return ill_conditioned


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


@njit
def _reaches_ends(weights: Complex, gains: Real) -> Flags:
    """``[frame, user]``: whether the weights at either end are within 50 dB of their peak.

    Args:
        weights: ``[frame, user, output, symbol]``, as in ``Detection``.
        gains: ``[frame, output, symbol or 1]``, by which each output's squared weight counts.
    """
    frames, users, _, symbols = weights.shape
    reaches = np.zeros((frames, users), np.bool_)
    for frame in range(frames):
        for j in range(users):
            ends = 0.0
            for step in range(symbols):
                n = step - 1 if step else symbols - 1  # The two ends come first.
                power = 0.0
                for k in range(users):
                    weight = weights[frame, j, k, n]
                    gain = gains[frame, k, min(n, gains.shape[2] - 1)]
                    power += (weight.real**2 + weight.imag**2) * gain
                ends = max(ends, power) if step < 2 else ends
                reaches[frame, j] = ends > 1e-5 * power
                if step and not reaches[frame, j]:
                    break
    return reaches


def _detect_unmatched(observation: Observation, loading: float) -> Detection:
    """``_detect`` for outputs whose coupling A is not their noise's covariance C."""
    coupling = observation.coupling
    covariance = observation.covariance
    assert covariance is not None
    frames, users, symbols = observation.outputs.shape
    # Without noise the users' powers do not matter, and are better left out.
    levels = np.sqrt(observation.noise_gain.mean(axis=-1, keepdims=True))
    levels = np.where((levels > 0) & (loading == 0), levels, 1.0)
    coupling = coupling / levels[:, None, None]
    factored = Factored(_output_covariance(coupling, loading * covariance, symbols), symbols)

    def filters(wanted: Complex, *more: Complex) -> Complex:
        """The weights for the ``wanted`` symbols, and the conjugate solutions for ``more``."""
        responses = [convolve(coupling, each) for each in wanted.swapaxes(0, 1)]
        solved = factored.solve_under(0, np.stack([*responses, *more], axis=1), REFINEMENTS)
        return np.conjugate(solved, out=solved)

    units = observation.unit_symbols()
    solved = filters(units, observation.outputs)
    weights = np.ascontiguousarray(solved[:, :-1])
    gains = weighted_sums(weights, coupling, observation.probes, users).own.real[..., None]
    noise = weighted_sums(weights, covariance, observation.probes, users).noise_gain[..., None]
    at_probe = np.take_along_axis(
        observation.noise_variances, observation.probes[:, None, None] % coupling.shape[1], axis=2
    )
    noise = noise / levels**2 * observation.noise_variances / at_probe
    if loading and coupling.shape[1] > 1:  # On time-varying gains, each symbol has its own bias.
        gains = np.zeros((frames, users, symbols))
        for tooth in range(min(COMB_SPACING, symbols)):
            comb = np.zeros_like(units)
            comb[:, np.arange(users), np.arange(users), tooth::COMB_SPACING] = 1
            gains += (weighted_taps(filters(comb), coupling) * comb).real.sum(axis=2)
    gains = gains.clip(1e-12, 1)

    estimates = weighted_taps(solved[:, -1:], coupling)[:, 0].conj() / (gains * levels)
    variances: Real = (1 - gains) / gains
    if loading:
        variances = np.maximum(variances, loading * observation.noise_variances)
    else:
        variances = variances + observation.noise_density * noise / gains**2
    power = (np.abs(weights) ** 2 * observation.noise_gain[:, None]).sum(axis=2)
    unsettled = np.maximum(power[..., 0], power[..., -1]) > 1e-5 * power.max(axis=-1)
    return Detection(
        estimates, variances, weights, unsettled=unsettled.any(axis=1) & (observation.reach > 0)
    )


def _output_covariance(coupling: Complex, noise: Complex, symbols: int) -> Complex:
    """A A^H plus the noise's, over a frame outside of which nothing is sent.

    Only the lags from 0 on are filled, as the rest follow from them.
    """
    frames, rows, users, _, lags = coupling.shape
    reach = lags // 2
    if rows == 1 and symbols > 2 * lags:  # Away from the ends, every symbol's row is the same.
        short = _output_covariance(coupling, noise, 2 * lags)
        middle = np.arange(symbols) - np.clip(np.arange(symbols) - reach, 0, symbols - 2 * lags)
        return np.asarray(short.take(middle, axis=1))
    total = np.zeros((frames, symbols, users, users, 4 * reach + 1), np.complex128)
    total[..., 2 * reach : 3 * reach + 1] = noise[..., reach:]
    for lag in range(-reach, reach + 1):
        for apart in range(lag + reach + 1):
            # Output n and output n + apart both hear symbol n + lag.
            first = max(0, -lag)
            last = min(symbols, symbols - lag, symbols - apart)
            if first >= last:
                continue
            one = slice(first, last)
            other = slice(first + apart, last + apart)
            early = coupling[:, one if rows > 1 else slice(1), :, :, reach + lag]
            late = coupling[:, other if rows > 1 else slice(1), :, :, reach + lag - apart]
            total[:, one, :, :, 2 * reach + apart] += early @ late.conj().swapaxes(2, 3)
    return total
