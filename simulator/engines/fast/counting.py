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
STEPS = 8
DEEPEST = 40
SHALLOWEST = 2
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
    taps = outputs.taps
    divisors = outputs.divisors
    variances = outputs.noise_gain * noise_density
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
    """The loop of ``count_errors``, which returns the bit errors in each frame.

    Args:
        taps: From the users' symbols to the measured outputs.
        divisors: ``[frame, output]``, the gain that the receiver divides each output by.
        variances: ``[frame, output]``, of the complex noise before that division.
        labels: ``[frame, user, symbol]``, the indices of the points that are sent.
        guard: The symbols at each end that are not counted.
        points: ``[label]``, the constellation.
        radius: Half the least distance between two points.
        hazards: ``[level]``, -log(1 - p) for the chance p that the noise passes a margin whose
            square is ``level / STEPS`` times the variance.
        rng: The source of the noise.
    """
    own, starts, users, lags, values = taps
    frames, outputs = own.shape
    symbols = labels.shape[2] - 2 * guard
    binary = len(points) == 2
    peak = np.abs(points).max()
    errors = np.zeros(frames, np.int64)
    sent = np.empty((2, labels.shape[1], labels.shape[2]))
    real = np.empty(symbols)
    imag = np.empty(symbols)
    for frame in range(frames):
        unpacked = False
        wrong = 0
        for j in range(outputs):
            gain = divisors[frame, j]
            power = gain.real**2 + gain.imag**2
            if power == 0:  # A dead channel: any decision is a guess.
                for n in range(symbols):
                    wrong += _bits(labels[frame, j, guard + n])
                continue
            inverse = complex(gain.real / power, -gain.imag / power)
            variance = variances[frame, j] / power
            first = starts[frame * outputs + j]
            last = starts[frame * outputs + j + 1]
            margin = radius
            gain_error = (own[frame, j] - gain) * inverse
            if gain_error:
                margin -= peak * abs(gain_error)
            for tap in range(first, last):
                value = values[tap] * inverse
                size = abs(value.real) if binary else math.sqrt(value.real**2 + value.imag**2)
                margin -= peak * size
            depth = min(margin * abs(margin) / variance, DEEPEST)

            if depth >= SHALLOWEST:
                level = int(depth * STEPS)
                n = 0
                hazard = hazards[level]
                wait = rng.standard_exponential()
                while wait < hazard * (symbols - n):
                    n = min(n + int(wait / hazard), symbols - 1)
                    size = math.sqrt(variance * (level / STEPS + rng.standard_exponential()))
                    angle = 2 * math.pi * rng.random()
                    error = 0j
                    for tap in range(first, last):
                        error += (
                            values[tap] * points[labels[frame, users[tap], guard + n + lags[tap]]]
                        )
                    error = error * inverse + complex(
                        size * math.cos(angle), size * math.sin(angle)
                    )
                    label = labels[frame, j, guard + n]
                    wrong += _wrong_bits(points, label, error + gain_error * points[label])
                    n = n + 1
                    wait = rng.standard_exponential()
                continue

            # With so small a margin it is quicker to work out every symbol.
            if not unpacked and last > first:
                unpacked = True
                for k in range(labels.shape[1]):
                    for n in range(labels.shape[2]):
                        point = points[labels[frame, k, n]]
                        sent[0, k, n] = point.real
                        sent[1, k, n] = point.imag
            sigma = math.sqrt(variance / 2)
            for n in range(symbols):
                real[n] = sigma * rng.standard_normal()
                imag[n] = 0.0 if binary else sigma * rng.standard_normal()
            for tap in range(first, last):
                value = values[tap] * inverse
                k = users[tap]
                start = np.uint64(guard + lags[tap])  # Unsigned indices let the loops vectorise.
                if binary:
                    for n in range(symbols):
                        real[n] += value.real * sent[0, k, start + np.uint64(n)]
                else:
                    for n in range(symbols):
                        x = sent[0, k, start + np.uint64(n)]
                        y = sent[1, k, start + np.uint64(n)]
                        real[n] += value.real * x - value.imag * y
                        imag[n] += value.real * y + value.imag * x
            for n in range(symbols if gain_error else 0):
                error = gain_error * points[labels[frame, j, guard + n]]
                real[n] = real[n] + error.real
                imag[n] = imag[n] + error.imag
            for n in range(symbols):
                label = labels[frame, j, guard + n]
                if binary:
                    wrong += real[n] * points[label].real < -1
                elif real[n] ** 2 + imag[n] ** 2 >= radius**2:
                    wrong += _wrong_bits(points, label, complex(real[n], imag[n]))
        errors[frame] = wrong
    return errors


@njit
def _wrong_bits(points: Complex, label: int, error: complex) -> int:
    """Count the bits lost when ``points[label]`` is received with this ``error`` added."""
    received = points[label] + error
    nearest = 0
    least = np.inf
    for other in range(len(points)):
        distance = (received.real - points[other].real) ** 2
        distance += (received.imag - points[other].imag) ** 2
        if distance < least:
            nearest = other
            least = distance
    return _bits(nearest ^ label)


@njit
def _bits(label: int) -> int:
    """The number of ones in a label."""
    count = 0
    rest = np.int64(label)
    while rest:
        count = count + int(rest & 1)
        rest = rest >> 1
    return count
