"""Linear detectors behind filters that drop a cyclic prefix or extension.

The outputs are then A x plus noise of covariance N0 C, where the coupling A is not C. The LMMSE
estimate is A^H (A A^H + N0 C)^-1 times the outputs, and the decorrelator is its limit without
noise. The matrix in brackets is banded too, twice as widely.
"""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.banded.factored import Factored
from simulator.kernels.taps import convolve
from simulator.kernels.weighted import weighted_sums, weighted_taps
from simulator.phy.detection import Detection, Observation

PASSES = 2
COMB = 16  # Symbols so far apart hardly touch each other's gains, and share one solve.


def detect_unmatched(observation: Observation, loading: float) -> Detection:
    """The LMMSE detector for a ``loading`` of N0, and the decorrelator for 0."""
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
        heard = [convolve(coupling, each) for each in wanted.swapaxes(0, 1)]
        solved = factored.solve_under(0, np.stack([*heard, *more], axis=1), PASSES)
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
    if loading and coupling.shape[1] > 1:
        gains = np.zeros((frames, users, symbols))
        for tooth in range(min(COMB, symbols)):
            comb = np.zeros_like(units)
            comb[:, np.arange(users), np.arange(users), tooth::COMB] = 1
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
