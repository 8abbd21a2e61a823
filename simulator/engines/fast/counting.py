"""Count the errors of single-user decisions without drawing most of the noise.

Take from the constellation's radius the most that an output's taps could add up to. Noise smaller
than that margin cannot cause an error, whatever the symbols. The power of complex Gaussian noise
is exponential, so the chance of passing the margin is known exactly, the symbols at which it does
can be reached by geometric jumps, and the power there is the margin's plus a new exponential.
Those symbols are decided as usual. Nothing is approximated, however far out in the tail.
Where the margin is small, it is quicker to work out every symbol.
"""

import math

import numpy as np

from simulator.arrays import Bytes, Complex, Flags, Integers, Real
from simulator.engines.measures import LinearOutputs
from simulator.kernels.convolution import BLOCK, sum_taps
from simulator.kernels.gaussian import white_noise
from simulator.kernels.jit import njit, njit_helper, njit_no_alloc
from simulator.kernels.taps import Taps
from simulator.phy.modem import Constellation

# Margins are rounded down to a grid of margin^2 / variance, which only admits more noise.
STEPS = 8
DEEPEST = 40
SHALLOWEST = 2
HAZARDS = -np.log1p(-np.exp(-np.maximum(np.arange(STEPS * DEEPEST + 1), 1) / STEPS))

NOISE_AT_ONCE = 2**17  # In symbols, for the outputs at which every symbol is worked out.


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
    points = modem.points
    radius = modem.radius
    peak = float(np.abs(points).max())
    errors = np.zeros(len(labels), np.int64)
    exposed = np.zeros(divisors.shape, np.bool_)
    _count_rare(
        taps,
        divisors,
        variances,
        labels,
        guard,
        points,
        radius,
        peak,
        HAZARDS,
        rng,
        errors,
        exposed,
    )
    _, users, window = labels.shape
    symbols = window - 2 * guard
    most_taps = int(np.diff(taps.starts).max())
    room = (
        np.zeros((users, window + BLOCK), np.complex128),
        np.empty(most_taps, np.int64),
        np.empty(symbols + BLOCK, np.complex128),
    )
    remaining = np.flatnonzero(exposed)
    step = max(1, NOISE_AT_ONCE // symbols)
    # There is always one pass, so that its loops compile with the first frame and not in mid-run.
    for first in range(0, max(len(remaining), 1), step):
        chosen = remaining[first : first + step]
        noise = white_noise(rng, (len(chosen), symbols), 1.0)
        _count_all(taps, divisors, variances, labels, points, radius, chosen, noise, room, errors)
    return errors


@njit
def _count_rare(
    taps: Taps,
    divisors: Complex,
    variances: Real,
    labels: Bytes,
    guard: int,
    points: Complex,
    radius: float,
    peak: float,
    hazards: Real,
    rng: np.random.Generator,
    errors: Integers,
    exposed: Flags,
) -> None:
    """Count the errors at the outputs that have a margin, and flag the others.

    Args:
        taps: From the users' symbols to the measured outputs.
        divisors: ``[frame, output]``, the gain that the receiver divides each output by.
        variances: ``[frame, output]``, of the complex noise before that division.
        labels: ``[frame, user, symbol]``, the indices of the points that are sent.
        guard: The symbols at each end that are not counted.
        points: ``[label]``, the constellation.
        radius: Half the least distance between two points.
        peak: The largest magnitude of a point.
        hazards: ``[level]``, -log(1 - p) for the chance p that the noise passes a margin whose
            square is ``level / STEPS`` times the variance.
        rng: The source of the noise.
        errors: ``[frame]``, which is filled with the bit errors.
        exposed: ``[frame, output]``, set where the margin is too small and nothing is counted.
    """
    own, starts, users, lags, values = taps
    frames, outputs = own.shape
    symbols = labels.shape[2] - 2 * guard
    binary = len(points) == 2
    for frame in range(frames):
        wrong = 0
        for j in range(outputs):
            gain = divisors[frame, j]
            power = gain.real * gain.real + gain.imag * gain.imag
            if power == 0:  # A dead channel: any decision is a guess.
                for n in range(symbols):
                    wrong += _bits(np.int64(labels[frame, j, guard + n]))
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
                x = value.real
                size = abs(x) if binary else math.sqrt(x * x + value.imag * value.imag)
                margin -= peak * size
            depth = min(margin * abs(margin) / variance, DEEPEST)
            if not depth >= SHALLOWEST:
                exposed[frame, j] = True
                continue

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
                    error += values[tap] * points[labels[frame, users[tap], guard + n + lags[tap]]]
                error = error * inverse + complex(size * math.cos(angle), size * math.sin(angle))
                label = labels[frame, j, guard + n]
                wrong += _wrong_bits(points, label, error + gain_error * points[label])
                n = n + 1
                wait = rng.standard_exponential()
        errors[frame] = wrong


@njit_no_alloc
def _count_all(
    taps: Taps,
    divisors: Complex,
    variances: Real,
    labels: Bytes,
    points: Complex,
    radius: float,
    chosen: Integers,
    noise: Complex,
    room: tuple[Complex, Integers, Complex],
    errors: Integers,
) -> None:
    """Count the errors at some outputs by working out every symbol.

    Args:
        taps, divisors, variances, labels, points, radius: As for ``_count_rare``.
        chosen: The outputs, each as ``frame * outputs + output``, in rising order.
        noise: ``[chosen output, counted symbol]``, of unit variance.
        room: For one frame's symbols, ``[user, symbol + BLOCK]``; for where each tap of one output
            begins in them; and for its interference, ``[counted symbol + BLOCK]``.
        errors: ``[frame]``, to which the bit errors are added.
    """
    own, starts, users, lags, values = taps
    sent, offsets, interference = room
    symbols = noise.shape[1]
    guard = (labels.shape[2] - symbols) // 2
    binary = len(points) == 2
    unpacked = -1
    for index in range(len(chosen)):
        frame = chosen[index] // own.shape[1]
        j = chosen[index] % own.shape[1]
        first = starts[chosen[index]]
        count = starts[chosen[index] + 1] - first
        if count and unpacked != frame:
            unpacked = frame
            for k in range(labels.shape[1]):
                for n in range(labels.shape[2]):
                    sent[k, n] = points[labels[frame, k, n]]
        for tap in range(count):
            offsets[tap] = users[first + tap] * sent.shape[1] + guard + lags[first + tap]
        sum_taps(values[first:], offsets, count, sent, interference, symbols)
        gain = divisors[frame, j]
        power = gain.real * gain.real + gain.imag * gain.imag
        inverse = complex(gain.real / power, -gain.imag / power)
        gain_error = (own[frame, j] - gain) * inverse
        deviation = math.sqrt(variances[frame, j] / power)
        wrong = 0
        for n in range(symbols):
            label = labels[frame, j, np.uint64(guard + n)]
            error = interference[n] * inverse + gain_error * points[label]
            x = error.real + deviation * noise[index, n].real
            y = error.imag + deviation * noise[index, n].imag
            if binary:
                wrong += x * points[label].real < -1
            elif x * x + y * y >= radius * radius:
                wrong += _wrong_bits(points, label, complex(x, y))
        errors[frame] += wrong


@njit_helper
def _wrong_bits(points: Complex, label: int, error: complex) -> int:
    """Count the bits lost when ``points[label]`` is received with this ``error`` added."""
    received = points[label] + error
    nearest = 0
    least = np.inf
    for other in range(len(points)):
        gap = received - points[other]
        distance = gap.real * gap.real + gap.imag * gap.imag
        if distance < least:
            nearest = other
            least = distance
    return _bits(nearest ^ label)


@njit_helper
def _bits(label: int | np.int64) -> int:
    """The number of ones in a label."""
    count = 0
    rest = np.int64(label)
    while rest:
        count = count + int(rest & 1)
        rest = rest >> 1
    return count
