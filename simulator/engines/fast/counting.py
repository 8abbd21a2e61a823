"""Count the errors of single-user decisions without drawing most of the noise.

Take from the constellation's radius the most that an output's taps could add up to. Noise smaller
than that margin cannot cause an error, whatever the symbols. The power of complex Gaussian noise
is exponential, so the chance of passing the margin is known exactly, the symbols at which it does
can be reached by geometric jumps, and the power there is the margin's plus a new exponential.
Those symbols are decided as usual. Nothing is approximated, however far out in the tail.
Where the margin is small, it is quicker to work out every symbol.

BPSK errs only for real noise against the symbol's sign, which is far rarer. With d for the margin's
square over the variance, that tail of the Gaussian density lies under the density of the same sizes
drawn with the chance exp(-d) / (2 sqrt(pi d)). Keeping each with the chance margin / size leaves
exactly the tail (Marsaglia's method).
"""

import math

import numpy as np

from simulator.arrays import Bytes, Complex, Flags, Integers, Real
from simulator.engines.measures import LinearOutputs
from simulator.kernels.convolution import BLOCK, sum_taps
from simulator.kernels.gaussian import white_noise
from simulator.kernels.jit import njit, njit_helper, njit_no_alloc
from simulator.kernels.sums import power_of
from simulator.kernels.taps import Taps
from simulator.phy.modem import Constellation

# Margins are rounded down to a grid of margin^2 / variance, which only admits more noise.
STEPS = 8
DEEPEST = 40
SHALLOWEST = 2.0
SHALLOWEST_BINARY = 0.75
_DEPTHS = np.maximum(np.arange(STEPS * DEEPEST + 1), 1) / STEPS
HAZARDS = -np.log1p(-np.exp(-_DEPTHS))
BINARY_HAZARDS = -np.log1p(-np.exp(-_DEPTHS) / (2 * np.sqrt(np.pi * _DEPTHS)))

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
    binary = len(points) == 2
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
        BINARY_HAZARDS if binary else HAZARDS,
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
        pairs = (symbols + 1) // 2 if binary else symbols
        noise = white_noise(rng, (len(chosen), pairs), 1.0).view(np.float64)
        _count_all(
            taps, divisors, variances, labels, guard, points, radius, chosen, noise, room, errors
        )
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
        hazards: ``[level]``, -log(1 - p) for the chance p that noise is drawn beyond a margin
            whose square is ``level / STEPS`` times the variance.
        rng: The source of the noise.
        errors: ``[frame]``, which is filled with the bit errors.
        exposed: ``[frame, output]``, set where the margin is too small and nothing is counted.
    """
    own, starts, users, lags, values = taps
    frames, outputs = own.shape
    symbols = labels.shape[2] - 2 * guard
    binary = len(points) == 2
    shallowest = SHALLOWEST_BINARY if binary else SHALLOWEST
    at = np.uint64  # An index without a sign needs no test for counting from the end.
    wait = (
        rng.standard_exponential()
    )  # It has no memory, so what one output leaves serves the next.
    for frame in range(frames):
        wrong = 0
        for j in range(outputs):
            gain = divisors[frame, j]
            power = gain.real * gain.real + gain.imag * gain.imag
            if power == 0:  # A dead channel: any decision is a guess.
                for n in range(symbols):
                    wrong += _bits(np.int64(labels[frame, j, guard + n]))
                continue
            scale = 1 / power
            inverse = complex(gain.real * scale, -gain.imag * scale)
            variance = variances[frame, j] * scale
            first = at(starts[at(frame * outputs + j)])
            last = at(starts[at(frame * outputs + j + 1)])
            margin = radius
            gain_error = (own[frame, j] - gain) * inverse
            if gain_error:
                margin -= peak * abs(gain_error)
            if binary:
                for tap in range(first, last):
                    margin -= abs((values[tap] * inverse).real)
            else:
                for tap in range(first, last):
                    margin -= peak * math.sqrt(power_of(values[tap]) * scale)
            depth = min(margin * abs(margin) / variance, DEEPEST)
            if not depth >= shallowest:
                exposed[frame, j] = True
                continue

            level = int(depth * STEPS)
            n = 0
            hazard = hazards[at(level)]
            while wait < hazard * (symbols - n):
                n = min(n + int(wait / hazard), symbols - 1)
                square = level / STEPS + rng.standard_exponential()
                size = math.sqrt(variance * square)
                uniform = rng.random()
                label = labels[frame, j, at(guard + n)]
                error = 0j
                for tap in range(first, last):
                    sent = labels[frame, at(users[tap]), at(guard + n + lags[tap])]
                    error += values[tap] * points[sent]
                error = error * inverse + gain_error * points[label]
                if binary:
                    kept = uniform * uniform * square < level / STEPS
                    wrong += kept & (error.real * points[label].real - size < -1)
                else:
                    angle = 2 * math.pi * uniform
                    error += complex(size * math.cos(angle), size * math.sin(angle))
                    wrong += _wrong_bits(points, label, error)
                n = n + 1
                wait = rng.standard_exponential()
            wait -= hazard * (symbols - n)
        errors[frame] = wrong


@njit_no_alloc
def _count_all(
    taps: Taps,
    divisors: Complex,
    variances: Real,
    labels: Bytes,
    guard: int,
    points: Complex,
    radius: float,
    chosen: Integers,
    noise: Real,
    room: tuple[Complex, Integers, Complex],
    errors: Integers,
) -> None:
    """Count the errors at some outputs by working out every symbol.

    Args:
        taps, divisors, variances, labels, guard, points, radius: As for ``_count_rare``.
        chosen: The outputs, each as ``frame * outputs + output``, in rising order.
        noise: ``[chosen output, 2 * counted symbol + part]``, each of variance 1/2. BPSK needs
            only one value for each symbol.
        room: For one frame's symbols, ``[user, symbol + BLOCK]``; for where each tap of one output
            begins in them; and for its interference, ``[counted symbol + BLOCK]``.
        errors: ``[frame]``, to which the bit errors are added.
    """
    own, starts, users, lags, values = taps
    sent, offsets, interference = room
    symbols = labels.shape[2] - 2 * guard
    binary = len(points) == 2
    unpacked = np.uint64(len(labels))
    for index in range(len(chosen)):
        frame = np.uint64(chosen[index] // own.shape[1])
        j = np.uint64(chosen[index] % own.shape[1])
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
        if binary:
            for n in range(symbols):
                sign = 1.0 - 2.0 * labels[frame, j, np.uint64(guard + n)]
                x = (interference[n] * inverse).real + deviation * noise[index, n]
                wrong += x * sign + gain_error.real < -1
        else:
            for n in range(symbols):
                label = labels[frame, j, np.uint64(guard + n)]
                error = interference[n] * inverse + gain_error * points[label]
                x = error.real + deviation * noise[index, np.uint64(2 * n)]
                y = error.imag + deviation * noise[index, np.uint64(2 * n + 1)]
                if x * x + y * y >= radius * radius:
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
