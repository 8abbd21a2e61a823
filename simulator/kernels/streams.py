"""Each user's stream of estimates by itself: the symbols through the taps, and coloured noise.

The loops take a stream as real numbers, in which a complex symbol has its two parts side by side.
The *width* is the numbers for each symbol: 2, or 1 where only real parts are wanted.
"""

import math

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.kernels.box_muller import Singles, standard_normal
from simulator.kernels.jit import njit_fastmath
from simulator.kernels.taps import Taps

_RIDGE = 1e-11  # The share of a variance that keeps a singular covariance factorable.


def through_taps(
    taps: Taps, gains: Complex, labels: Bytes, points: Complex, reach: int, *, real: bool
) -> Complex:
    """``[frame, output, symbol]``: the outputs over their gains, with silence around the symbols.

    Args:
        gains: ``[frame, output]``, none of them 0.
        labels: ``[frame, user, symbol]``, of the constellation ``points``.
        reach: The largest lag of any tap.
        real: Whether only the real parts are wanted, which is for BPSK alone.
    """
    _, users, symbols = labels.shape
    width = 1 if real else 2
    sent = np.zeros((width, users, width * (symbols + 2 * reach)))
    streams = np.empty((*taps.own.shape, width * symbols))
    _through_taps(taps, 1 / gains, labels, points, reach, sent, streams)
    return streams if real else streams.view(np.complex128)


def add_noise(estimates: Complex, covariance: Complex, rng: np.random.Generator) -> None:
    """Add circular Gaussian noise to each stream; to a real array, only its real part.

    Args:
        estimates: ``[frame, output, symbol]``, contiguous.
        covariance: ``[frame, output, symbol or 1, d]``, the mean of the noise on a symbol times
            the conjugate of that d symbols earlier.
    """
    frames, outputs, symbols = estimates.shape
    streams = estimates.view(np.float64).reshape(frames * outputs, -1)
    width = streams.shape[1] // symbols
    halves = (covariance.real if width == 1 else covariance) / 2
    halves = np.ascontiguousarray(halves, np.complex128).reshape(-1, *covariance.shape[2:])
    white = standard_normal(rng, (len(streams), width, symbols))
    ring = 1 << (covariance.shape[3] - 1).bit_length()
    _add_coloured(streams, halves, white, np.zeros((ring, ring), np.complex128), np.zeros(ring))


@njit_fastmath
def _through_taps(
    taps: Taps,
    inverses: Complex,
    labels: Bytes,
    points: Complex,
    reach: int,
    sent: Real,
    streams: Real,
) -> None:
    """The loop of ``through_taps``.

    Args:
        taps: From the users' symbols to the outputs.
        inverses: ``[frame, output]``, one over each output's gain.
        labels: ``[frame, user, symbol]``, the indices of the points that are sent.
        points: ``[label]``, the constellation.
        reach: The largest lag of any tap.
        sent: ``[width, user, width * (reach + symbol) + part]``, zeros that take a frame's symbols
            and, if they are complex, the same times j.
        streams: ``[frame, output, width * symbol + part]``, which is filled.
    """
    own, starts, users, lags, values = taps
    frames, outputs, size = streams.shape
    width = len(sent)
    at = np.uint64  # An index without a sign needs no test for counting from the end.
    for frame in range(frames):
        for k in range(labels.shape[1]):
            if width == 1:
                for n in range(size):
                    sent[0, k, at(reach + n)] = 1.0 - 2.0 * labels[frame, k, n]
            else:
                for n in range(labels.shape[2]):
                    point = points[labels[frame, k, n]]
                    index = 2 * (reach + n)
                    sent[0, k, at(index)] = point.real
                    sent[0, k, at(index + 1)] = point.imag
                    sent[1, k, at(index)] = -point.imag
                    sent[1, k, at(index + 1)] = point.real
        for j in range(outputs):
            value = own[frame, j] * inverses[frame, j]
            turned = value.imag if width == 2 else 0.0
            for i in range(size):
                index = at(width * reach + i)
                total = value.real * sent[0, j, index] + turned * sent[at(width - 1), j, index]
                streams[frame, j, i] = total
            for tap in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                value = values[tap] * inverses[frame, j]
                k = users[tap]
                start = width * (reach + lags[tap])
                if width == 1:
                    for i in range(size):
                        streams[frame, j, i] += value.real * sent[0, k, at(start + i)]
                else:
                    for i in range(size):
                        index = at(start + i)
                        total = value.real * sent[0, k, index] + value.imag * sent[1, k, index]
                        streams[frame, j, i] += total


@njit_fastmath
def _add_coloured(
    streams: Real, covariance: Complex, white: Singles, factor: Complex, inverses: Real
) -> None:
    """Add white noise times the banded Cholesky factor of the covariance.

    On a static channel the factor's rows soon repeat, and the rest is a fixed filter.

    Args:
        streams: ``[stream, width * symbol + part]``, which is added to.
        covariance: ``[stream, symbol or 1, d]``, of each part with that d symbols earlier.
        white: ``[stream, part, symbol]``, of unit variance.
        factor: ``[symbol % ring, d]``, room for the factor's last rows. The ring's size is a power
            of two, and at least the number of lags.
        inverses: ``[symbol % ring]``, room for one over the diagonal of those rows.
    """
    _, width, symbols = white.shape
    rows = covariance.shape[1]
    last = len(factor) - 1
    at = np.uint64  # An index without a sign needs no test for counting from the end.
    for stream in range(len(streams)):
        band = 1
        for row in range(rows):
            for d in range(band, covariance.shape[2]):
                band = d + 1 if covariance[stream, row, at(d)] else band
        now = at(0)
        settled = 0
        n = 0
        while n < symbols and settled < band:
            now = at(n & last)
            row = at(min(n, rows - 1))
            variance = max(covariance[stream, row, 0].real, 1e-300)
            rest = variance * (1 + _RIDGE)
            change = 0.0
            noise = 0j
            for d in range(min(band - 1, n), 0, -1):
                value = covariance[stream, row, at(d)]
                then = at((n - d) & last)
                for e in range(d + 1, min(band, n + 1)):
                    value -= factor[now, at(e)] * factor[then, at(e - d)].conjugate()
                value = complex(value.real * inverses[then], value.imag * inverses[then])
                step = value - factor[at((n - 1) & last), at(d)]
                change += step.real * step.real + step.imag * step.imag
                factor[now, at(d)] = value
                rest -= value.real * value.real + value.imag * value.imag
                x = np.float64(white[stream, 0, at(n - d)])
                noise += value * complex(x, white[stream, 1, at(n - d)] if width == 2 else 0.0)
            root = math.sqrt(max(rest, _RIDGE * variance))
            factor[now, 0] = root
            inverses[now] = 1 / root
            streams[stream, at(width * n)] += noise.real + root * white[stream, 0, at(n)]
            if width == 2:
                streams[stream, at(2 * n + 1)] += noise.imag + root * white[stream, 1, at(n)]
            repeats = rows == 1 and (band == 1 or (n >= band and change < 1e-18 * variance))
            settled = settled + 1 if repeats else 0
            n += 1
        for d in range(band):
            value = factor[now, d]
            if width == 1:
                for i in range(symbols - n):
                    streams[stream, at(n + i)] += value.real * white[stream, 0, at(n + i - d)]
            else:
                for i in range(symbols - n):
                    x = white[stream, 0, at(n + i - d)]
                    y = white[stream, 1, at(n + i - d)]
                    streams[stream, at(2 * (n + i))] += value.real * x - value.imag * y
                    streams[stream, at(2 * (n + i) + 1)] += value.real * y + value.imag * x
