"""Count the errors of single-user decisions without drawing most of the noise.

Take from the constellation's radius the most that an output's taps could add up to. Noise smaller
than that margin cannot cause an error, whatever the symbols. The power of complex Gaussian noise
is exponential, so the chance of passing the margin is known exactly, the symbols at which it does
can be reached by geometric jumps, and the power there is the margin's plus a new exponential.
Those symbols are decided as usual. Nothing is approximated, however far out in the tail.
"""

import math

import numpy as np

from simulator.arrays import Bytes, Complex, Integers, Real
from simulator.engines.measures import LinearOutputs
from simulator.kernels.jit import njit
from simulator.kernels.taps import Taps
from simulator.phy.modem import Constellation

# Margins are rounded down to a grid of margin^2 / variance, which only admits more noise.
STEPS, DEEPEST, SHALLOWEST = 8, 40, 2
HAZARDS = -np.log1p(-np.exp(-np.maximum(np.arange(STEPS * DEEPEST + 1), 1) / STEPS))


def count_errors(
    outputs: LinearOutputs,
    noise_density: float,
    labels: Bytes,
    guard: int,
    modem: Constellation,
    rng: np.random.Generator,
) -> Integers:
    """The bit errors in each frame.

    Args:
        labels: ``[frame, user, symbol]``, of which ``guard`` at each end are not counted.
    """
    taps, divisors, variances = outputs.taps, outputs.divisors, outputs.noise_gain * noise_density
    return _count(
        taps, divisors, variances, labels, guard, modem.points, modem.radius, HAZARDS, rng
    )


@njit
def _count(
    taps: Taps,
    divisors: Complex,
    variances: Real,
    labels: Bytes,
    guard: int,
    points: Complex,
    radius: float,
    hazards: Real,
    rng: np.random.Generator,
) -> Integers:
    """``[frame]``: the loop of ``count_errors``."""
    own, starts, users, lags, values = taps
    frames, outputs = own.shape
    symbols, binary, peak = labels.shape[2] - 2 * guard, len(points) == 2, np.abs(points).max()
    errors = np.zeros(frames, np.int64)
    sent = np.empty((2, labels.shape[1], labels.shape[2]))
    real, imag = np.empty(symbols), np.empty(symbols)
    for frame in range(frames):
        unpacked, wrong = False, 0
        for j in range(outputs):
            gain = divisors[frame, j]
            power = gain.real**2 + gain.imag**2
            if power == 0:  # A dead channel: any decision is a guess.
                for n in range(symbols):
                    wrong += _bits(labels[frame, j, guard + n])
                continue
            inverse = complex(gain.real / power, -gain.imag / power)
            variance = variances[frame, j] / power
            first, last = starts[frame * outputs + j], starts[frame * outputs + j + 1]
            margin, gain_error = radius, (own[frame, j] - gain) * inverse
            if gain_error:
                margin -= peak * abs(gain_error)
            for tap in range(first, last):
                value = values[tap] * inverse
                size = abs(value.real) if binary else math.sqrt(value.real**2 + value.imag**2)
                margin -= peak * size
            depth = min(margin * abs(margin) / variance, DEEPEST)

            if depth >= SHALLOWEST:
                level = int(depth * STEPS)
                n, hazard, wait = 0, hazards[level], rng.standard_exponential()
                while wait < hazard * (symbols - n):
                    n = min(n + int(wait / hazard), symbols - 1)
                    size = math.sqrt(variance * (level / STEPS + rng.standard_exponential()))
                    angle = 2 * math.pi * rng.random()
                    miss = 0j
                    for tap in range(first, last):
                        miss += (
                            values[tap] * points[labels[frame, users[tap], guard + n + lags[tap]]]
                        )
                    miss = miss * inverse + complex(size * math.cos(angle), size * math.sin(angle))
                    label = labels[frame, j, guard + n]
                    wrong += _wrong_bits(points, label, miss + gain_error * points[label])
                    n, wait = n + 1, rng.standard_exponential()
                continue

            # With so small a margin it is quicker to work out every symbol.
            if not unpacked and last > first:
                unpacked = True
                for k in range(labels.shape[1]):
                    for n in range(labels.shape[2]):
                        point = points[labels[frame, k, n]]
                        sent[0, k, n], sent[1, k, n] = point.real, point.imag
            sigma = math.sqrt(variance / 2)
            for n in range(symbols):
                real[n] = sigma * rng.standard_normal()
                imag[n] = 0.0 if binary else sigma * rng.standard_normal()
            for tap in range(first, last):
                value, k = values[tap] * inverse, users[tap]
                start = np.uint64(guard + lags[tap])  # Unsigned indices let the loops vectorise.
                if binary:
                    for n in range(symbols):
                        real[n] += value.real * sent[0, k, start + np.uint64(n)]
                else:
                    for n in range(symbols):
                        x, y = sent[0, k, start + np.uint64(n)], sent[1, k, start + np.uint64(n)]
                        real[n] += value.real * x - value.imag * y
                        imag[n] += value.real * y + value.imag * x
            for n in range(symbols if gain_error else 0):
                miss = gain_error * points[labels[frame, j, guard + n]]
                real[n], imag[n] = real[n] + miss.real, imag[n] + miss.imag
            for n in range(symbols):
                label = labels[frame, j, guard + n]
                if binary:
                    wrong += real[n] * points[label].real < -1
                elif real[n] ** 2 + imag[n] ** 2 >= radius**2:
                    wrong += _wrong_bits(points, label, complex(real[n], imag[n]))
        errors[frame] = wrong
    return errors


@njit
def _wrong_bits(points: Complex, label: int, miss: complex) -> int:
    """The bits lost when the point of ``label`` is received ``miss`` away."""
    received, nearest, least = points[label] + miss, 0, np.inf
    for other in range(len(points)):
        distance = (received.real - points[other].real) ** 2
        distance += (received.imag - points[other].imag) ** 2
        if distance < least:
            nearest, least = other, distance
    return _bits(nearest ^ label)


@njit
def _bits(label: int) -> int:
    """The number of ones in a label."""
    count, rest = 0, np.int64(label)
    while rest:
        count, rest = count + int(rest & 1), rest >> 1
    return count
