"""The exact chance that noise and interference pass a threshold.

For X with log moment generating function K, P(X > d) is 1 / pi times the integral over w > 0 of
Re[exp(K(s) - s d) / s], at s = s0 + j w. With s0 at the saddle point the integrand is of the size
of the answer, so the midpoint rule keeps its relative accuracy however small that is. A step h
adds the chances of thresholds 2 pi / h away, weighted; the step is chosen so that Chernoff's bound
on those is negligible, and the nodes go on until the noise has damped the integrand away.

A linear detector leaves long tails of tiny taps. Those whose fourth cumulant cannot show in any
answer above underflow are added to the noise. Where the noise is too weak to end the integral in
good time, the few taps that dominate are enumerated, and a crowd of unequal ones ends it instead.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Real
from simulator.kernels.jit import njit
from simulator.kernels.taps import Taps
from simulator.link.theory import boundary_weights
from simulator.phy.modem import constellation

NEGLIGIBLE = 42.0  # Terms this many nepers below Chernoff's bound on the answer are left out.
UNDERFLOW = -745.0
# In taps times nodes.
QUICK_WORK = 1e5
MOST_WORK = 2e8
GAUSSIAN = 1e-15  # Taps join the noise while their fourth powers sum to this share of its own.


def bit_error_rates(
    taps: Taps, variances: Real, modulation: str, divisors: Complex | None = None
) -> Real:
    """The exact BER of each output, for BPSK or square QAM.

    Args:
        variances: ``[frame, output]``, of the complex noise.
        divisors: ``[frame, output]``, the gains that the receiver expects, if not the true ones.

    Returns:
        ``[frame, output]``; NaN where the noise is too weak for the integral to be done.
    """
    divisors = taps.own if divisors is None else divisors
    radius = constellation(modulation).radius
    weights = boundary_weights(modulation)
    return _rates(taps, divisors, variances, radius, weights)


def mixture_tail(
    log_mgf: Callable[[float, Real], Complex], threshold: float, variance: float, most_nodes: int
) -> float | None:
    """P(X + noise > threshold), given the log of E[exp(s X)] as a function of Re s and Im s.

    Returns ``None`` where that takes more than ``most_nodes``, or would lose too many digits.
    """
    from scipy.optimize import minimize_scalar

    def exponent(s: float, w: Real) -> Complex:
        z = s + 1j * w
        return log_mgf(s, w) + z * (variance * z / 2 - threshold)

    def bound(s: float) -> float:
        return float(exponent(s, np.zeros(1))[0].real)

    highest = math.log(threshold / variance + variance**-0.5)
    search = minimize_scalar(
        lambda u: bound(math.exp(u)) - u, bounds=(-20, highest), method="bounded"
    )
    saddle = math.exp(search.x)
    peak = bound(saddle)
    if peak < UNDERFLOW:
        return 0.0
    step, nodes = _grid(saddle, peak, bound(2 * saddle), variance)
    if not nodes <= most_nodes:
        return None
    w = np.linspace(step / 2, step * (int(nodes) - 0.5), int(nodes))
    share = (
        step / np.pi * float((np.exp(exponent(saddle, w) - peak) / (saddle + 1j * w)).real.sum())
    )
    return math.exp(peak) * share if share > 1e-8 else None


@njit
def _grid(saddle: float, peak: float, peak_at_twice: float, variance: float) -> tuple[float, float]:
    """Return the step and the number of nodes of the midpoint rule.

    Args:
        saddle: The real part of s along the path of integration.
        peak: The log of Chernoff's bound there.
        peak_at_twice: The log of that bound at twice the saddle.
        variance: That of the real noise.
    """
    step = 2 * math.pi * saddle / (NEGLIGIBLE - peak + max(peak_at_twice, 0.0))
    return step, math.sqrt(2 * NEGLIGIBLE / variance) / step + 1


@njit
def _rates(taps: Taps, divisors: Complex, variances: Real, radius: float, weights: Real) -> Real:
    """The loop of ``bit_error_rates``, which returns ``[frame, output]``.

    A level of square QAM is a sum of signs times 1, 2, 4, so a tap is several binary ones.

    Args:
        taps: From the users' symbols to the outputs.
        divisors: ``[frame, output]``, the gain that the receiver divides each output by.
        variances: ``[frame, output]``, of the complex noise before that division.
        radius: Half the least distance between two points of the constellation.
        weights: ``[level, i]``, what passing a boundary 2 i + 1 radii away adds to the BER.
    """
    own, starts, _, _, values = taps
    frames, outputs = own.shape
    quadrature = radius < 1
    levels = len(weights)
    summed = weights.sum(axis=0)
    digits = round(math.log2(levels))
    binary = np.empty(2 * digits * (1 + np.diff(starts).max()))
    rates = np.zeros((frames, outputs))
    for frame in range(frames):
        for j in range(outputs):
            gain = divisors[frame, j] * radius
            if gain == 0:
                rates[frame, j] = 0.5
                continue
            variance = variances[frame, j] / 2 / abs(gain) ** 2
            count = 0
            first = starts[frame * outputs + j]
            last = starts[frame * outputs + j + 1]
            crowd = 2 * digits * max(last - first, 1)
            inverse = 1 / divisors[frame, j]
            least = (GAUSSIAN / crowd) ** 0.25 * math.sqrt(variance)
            gain_error = (own[frame, j] - divisors[frame, j]) * inverse
            for tap in range(first, last + (gain_error != 0)):
                # A wrong phase lets in the wanted symbol's other axis, as one more tap.
                value = values[tap] * inverse if tap < last else 1j * gain_error.imag
                for part in (abs(value.real), abs(value.imag) * quadrature):
                    for digit in range(digits):
                        size = part * (1 << digit)
                        if size > least:
                            binary[count] = size
                            count += 1
                        else:
                            variance += size * size
            for level in range(levels if gain_error.real else 1):
                moved = gain_error.real * (2 * level + 1 - levels)
                for index, weight in enumerate(weights[level] if gain_error.real else summed):
                    if weight:
                        distance = 2.0 * index + 1 - moved
                        tail = _tail(binary[:count], abs(distance), variance)
                        rates[frame, j] += weight * (tail if distance >= 0 else 1 - tail)
    return rates


@njit
def _tail(taps: NDArray[np.float64], threshold: float, variance: float) -> float:
    """Return P(sum of random signs times the taps, plus noise, > threshold).

    Args:
        taps: ``[tap]``, the positive sizes of the binary interferers.
        threshold: The distance to the decision boundary, which is not negative.
        variance: That of the real noise.
    """
    chance = _integral(taps, threshold, variance, QUICK_WORK, False)
    if not math.isnan(chance):
        return chance

    taps = np.sort(taps)
    powers = np.cumsum(taps**2)
    chance = 0.0
    branches = 0
    distinct = 1 + (np.diff(taps) > 1e-9 * taps[1:]).sum()
    unequal = 4 * distinct > len(taps)  # Equal taps make a lattice, whose integrand revives.
    pending = [(len(taps), threshold)]
    while pending:
        left, distance = pending.pop()
        dominant = left > 0 and branches < 4096 and taps[left - 1] ** 2 > powers[left - 1] / 4
        work = QUICK_WORK if dominant else MOST_WORK / (1 + branches) ** 0.5
        found = _integral(taps[:left], abs(distance), variance, work, unequal)
        if not math.isnan(found):
            chance += 0.5 ** (len(taps) - left) * (found if distance >= 0 else 1 - found)
        elif dominant:
            branches += 1
            pending.append((left - 1, distance - taps[left - 1]))
            pending.append((left - 1, distance + taps[left - 1]))
        else:
            return _integral(taps, threshold, variance, MOST_WORK, unequal)
    return chance


@njit
def _integral(
    taps: NDArray[np.float64], threshold: float, variance: float, work: float, may_die: bool
) -> float:
    """Return the chance of ``_tail`` from the integral, or NaN if that takes too long.

    Args:
        taps: ``[tap]``, the positive sizes of the binary interferers.
        threshold: The distance to the decision boundary, which is not negative.
        variance: That of the real noise.
        work: The most taps times nodes that may be spent.
        may_die: Whether the integral may end once the taps have kept the integrand negligible
            for three quarters of the way.
    """
    count = len(taps)
    if count <= 6:
        return _enumerate(taps, threshold, variance)
    if threshold - taps.sum() > math.sqrt(-2 * UNDERFLOW * variance):
        return 0.0

    # The exponent's slope is concave, so Newton's method climbs to the saddle from below.
    total = variance + (taps**2).sum()
    s = (threshold + math.sqrt(threshold**2 + 4 * total)) / (2 * total)
    slopes = np.empty(count)
    for _ in range(200):
        slope = variance * s - threshold - 1 / s
        curve = variance + 1 / s**2
        for i in range(count):
            slopes[i] = math.tanh(s * taps[i])
            slope += taps[i] * slopes[i]
            curve += taps[i] ** 2 * (1 - slopes[i] ** 2)
        if slope**2 < 0.01 * curve:
            break
        s -= slope / curve
    peak = s * (variance * s / 2 - threshold)
    peak_at_twice = 2 * s * (variance * s - threshold)
    for i in range(count):
        slopes[i] = math.tanh(s * taps[i])
        log_cosh = s * taps[i] - math.log1p(slopes[i])
        peak += log_cosh
        peak_at_twice += 2 * log_cosh + math.log1p(slopes[i] ** 2)
    if peak < UNDERFLOW:
        return 0.0
    step, nodes = _grid(s, peak, peak_at_twice, variance)
    if 8 * 2.0**count < min(nodes * count, work):
        return _enumerate(taps, threshold, variance)
    if not (nodes * count < work or may_die):
        return np.nan

    # cosh((s + j w) t) / cosh(s t) is cos(w t) + j tanh(s t) sin(w t); each angle steps on.
    angles = np.exp(0.5j * step * taps)
    rotations = angles**2
    share = 0.0
    alive = 0
    for node in range(int(min(nodes, work))):
        if node * count > work:
            return np.nan
        w = step * (node + 0.5)
        term = np.exp(complex(-variance * w * w / 2, w * (variance * s - threshold))) / complex(
            s, w
        )
        for i in range(count):
            term *= complex(angles[i].real, slopes[i] * angles[i].imag)
            angles[i] *= rotations[i]
        share += term.real
        if abs(term.real) + abs(term.imag) > 1e-11 * abs(share):
            alive = node
        elif may_die and node > 4 * alive + 64:
            break
    return math.exp(peak) * share * step / math.pi


@njit
def _enumerate(taps: NDArray[np.float64], threshold: float, variance: float) -> float:
    """Return the chance of ``_tail``, as the mean Gaussian tail over all patterns of signs.

    Args:
        taps: ``[tap]``, the positive sizes of the binary interferers.
        threshold: The distance to the decision boundary, which is not negative.
        variance: That of the real noise.
    """
    total = 0.0
    scale = 1 / math.sqrt(2 * variance)
    for signs in range(1 << len(taps)):
        distance = threshold
        for i in range(len(taps)):
            distance += taps[i] if signs >> i & 1 else -taps[i]
        total += math.erfc(distance * scale)
    return total / (2 << len(taps))
