"""A coded link whose matched receiver knows the channel, straight from each output's taps.

A decoder hears one user, so that user's noise is drawn by itself, with its true correlation from
symbol to symbol. The measured users' noises are independent of one another, as in counting.py.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Complex, Integers, Real
from simulator.engines.data import Data
from simulator.engines.measures import LinearOutputs
from simulator.engines.memory import taps_bytes
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.frames import perfect_knowledge, true_channel
from simulator.link.jit import compiled
from simulator.link.model import Link
from simulator.link.transmitter.modulation import constellation

_RIDGE = 1e-11  # The share of a variance that keeps a singular covariance factorable.


def decodes_alone(link: Link) -> bool:
    """Whether ``count_coded`` can run a link."""
    receiver = link.receiver
    return bool(link.fec and link.knows_channel and not (receiver.multiuser or receiver.adapts))


def coded_bytes(link: Link) -> int:
    """About the most memory that one frame takes."""
    covariance = 24 * link.users**2 * (2 * link.reach + 1)
    streams = link.measured * link.window * (20 + 20 * link.bits_per_symbol)
    return taps_bytes(link) + covariance + streams


def count_coded(link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
    """Send random codewords through the frames of a draw, and count the errors."""
    data = Data.random(link, len(draw), rng)
    outputs, estimates, variances = matched_estimates(link, draw, data.labels, rng)
    return data.with_errors(outputs.tally(np.zeros(len(draw), np.int64)), estimates, variances)


def matched_estimates(
    link: Link, draw: Draw, labels: Bytes, rng: np.random.Generator
) -> tuple[LinearOutputs, Complex, Real]:
    """What the measured users' filters make of the symbols ``[frame, user, symbol]``.

    Returns:
        The filters' taps; the estimates over the window, of which only the counted are set, and
        for BPSK only their real parts; and their variances, ``[frame, user, 1]``.
    """
    bank, measured = perfect_knowledge(link, draw), (slice(None), slice(link.measured))
    filters = bank.filters[0]
    taps = link.waveform.couple(link.geometry, filters, true_channel(link, draw), link.measured)
    noise = (
        taps if bank.matched else link.waveform.noise_covariance(link.geometry, filters, filters)
    )
    lagged = _own_lags(noise.own, noise.starts, noise.users, noise.lags, noise.values, link.reach)
    lagged = np.ascontiguousarray(lagged[measured])
    outputs = LinearOutputs(taps, np.ascontiguousarray(lagged[..., 0].real))
    points = constellation(link.modulation).points
    parts = np.zeros((*taps.own.shape, link.window, 1 if len(points) == 2 else 2))
    variances = np.empty((*taps.own.shape, 1))
    arrays = taps.own, taps.starts, taps.users, taps.lags, taps.values
    _estimate(*arrays, lagged * link.noise_density, labels, points, rng, parts, variances)
    return outputs, (parts if len(points) == 2 else parts.view(np.complex128))[..., 0], variances


@compiled
def _own_lags(
    own: Complex,
    starts: Integers,
    users: NDArray[np.int32],
    lags: NDArray[np.int32],
    values: Complex,
    reach: int,
) -> Complex:
    """``[frame, output, d]``: each output's tap on its own user's symbol d places earlier."""
    frames, outputs = own.shape
    lagged = np.zeros((frames, outputs, reach + 1), np.complex128)
    for frame in range(frames):
        for j in range(outputs):
            lagged[frame, j, 0] = own[frame, j]
            for tap in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                if users[tap] == j and lags[tap] < 0:
                    lagged[frame, j, -lags[tap]] += values[tap]
    return lagged


@compiled
def _estimate(
    own: Complex,
    starts: Integers,
    users: NDArray[np.int32],
    lags: NDArray[np.int32],
    values: Complex,
    noise: Complex,
    labels: Bytes,
    points: Complex,
    rng: np.random.Generator,
    parts: Real,
    variances: Real,
) -> None:
    (frames, outputs), guard, binary = own.shape, noise.shape[2] - 1, len(points) == 2
    symbols = labels.shape[2] - 2 * guard
    sent, stream = np.empty((2, labels.shape[1], labels.shape[2])), np.zeros((2, symbols))
    work = np.empty((3, guard + 2), np.complex128)
    for frame in range(frames):
        for k in range(labels.shape[1]):
            for n in range(labels.shape[2] if binary else 0):
                sent[0, k, n] = 1.0 - 2.0 * labels[frame, k, n]
            for n in range(0 if binary else labels.shape[2]):
                point = points[labels[frame, k, n]]
                sent[0, k, n], sent[1, k, n] = point.real, point.imag
        for j in range(outputs):
            gain = own[frame, j] if own[frame, j] else 1 + 0j  # A dead channel leaves only noise.
            power = gain.real**2 + gain.imag**2
            inverse = complex(gain.real / power, -gain.imag / power)
            for part in range(1 if binary else 2):
                for n in range(symbols):
                    stream[part, n] = rng.standard_normal()
            _colour(stream, noise[frame, j], 0.5 / power, binary, work)
            first, last = starts[frame * outputs + j], starts[frame * outputs + j + 1]
            variance = noise[frame, j, 0].real / power
            for tap in range(first - 1, last):  # The wanted symbol, and then the taps.
                value, k, start = own[frame, j] * inverse, j, np.uint64(guard)
                if tap >= first:
                    value, k, start = (
                        values[tap] * inverse,
                        users[tap],
                        np.uint64(guard + lags[tap]),
                    )
                    variance += value.real**2 + value.imag**2
                for n in range(symbols if binary else 0):
                    stream[0, n] += value.real * sent[0, k, start + np.uint64(n)]
                for n in range(0 if binary else symbols):
                    x, y = sent[0, k, start + np.uint64(n)], sent[1, k, start + np.uint64(n)]
                    stream[0, n] += value.real * x - value.imag * y
                    stream[1, n] += value.real * y + value.imag * x
            variances[frame, j, 0] = variance
            for part in range(parts.shape[3]):
                for n in range(symbols):
                    parts[frame, j, np.uint64(guard + n), part] = stream[part, n]


@compiled
def _colour(stream: Real, covariance: Complex, scale: float, binary: bool, work: Complex) -> None:
    """Give white noise, ``[part, symbol]``, a covariance by lag times ``scale``.

    Schur's recursion gives the Cholesky factor of the Toeplitz matrix column by column. The
    columns soon stop changing. Only the real part of the covariance shapes real noise.
    """
    symbols, width = stream.shape[1], len(covariance)
    while width > 1 and not covariance[width - 1]:
        width -= 1
    variance = max(covariance[0].real * scale, 0.0) * (1 + _RIDGE)
    root = math.sqrt(variance)
    if width == 1 or not variance:
        for part in range(1 if binary else 2):
            for n in range(symbols):
                stream[part, n] *= root
        return
    for d in range(width):
        value = complex(covariance[d].real, 0.0 if binary else covariance[d].imag) * (scale / root)
        work[0, d], work[1, d], work[2, d] = value if d else root, value if d else 0, 0
    work[1, width] = work[2, width] = 0
    moving = True
    for n in range(symbols):  # The rows of work: the column, its counterpart, and partial sums.
        white = complex(stream[0, n], stream[1, n])
        now = work[2, 1] + work[0, 0] * white
        stream[0, n], stream[1, n] = now.real, 0.0 if binary else now.imag
        for d in range(1, width):
            work[2, d] = work[2, d + 1] + work[0, d] * white
        if moving:
            reflection, left = work[1, 1] * (1 / work[0, 0].real), 0.0
            shrink = 1 / math.sqrt(max(1 - reflection.real**2 - reflection.imag**2, _RIDGE))
            for d in range(width):
                a, b = work[0, d], work[1, d + 1]
                work[0, d] = (a - reflection.conjugate() * b) * shrink
                work[1, d] = (b - reflection * a) * shrink
                left += work[1, d].real ** 2 + work[1, d].imag ** 2
            moving = left > 1e-16 * variance
